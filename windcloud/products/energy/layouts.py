"""A layout of turbines: where they stand, and how the farm reaches the workers and later steps."""

import json
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np
import shapely

from windcloud.farm import layout
from windcloud.farm.area import Area, LocalMap
from windcloud.farm.turbine import AIR_DENSITY, Turbine
from windcloud.farm.wakes.model import Engine, Farm, WakeModel
from windcloud.notes import Note
from windcloud.products.energy.inflow import InflowStep
from windcloud.step import Context, Step
from windcloud.store.arrays import Arrays
from windcloud.study.energy import Energy, Scenario
from windcloud.wind.timing import Wind


@dataclass(frozen=True, eq=False)
class Layout:
    """This is what planning knows of one area in one scenario."""

    farm: Farm
    outline: shapely.Geometry  # on the area's map
    map: LocalMap
    engine: Engine
    hours: int  # the number of time steps
    is_fixed: bool  # its positions are the user's, and fill no outline
    is_guess: bool = False  # the spacing awaits a sweep, so the farm serves for estimates alone


EnergyStep = Step[Layout]


def farm_arrays(farm: Farm, outline: shapely.Geometry) -> dict[str, Any]:
    """Return a farm as a step's given arrays."""
    return {"x": farm.x, "y": farm.y, "outline": outline.wkt, **asdict(farm.turbine)}


def given_farm(context: Context, wake: WakeModel) -> tuple[Farm, str]:
    """Return the farm that a step was given, and its outline as WKT."""
    values: dict[str, Any] = {
        name: array if array.ndim else array.item() for name, array in context.given().items()
    }
    turbine = Turbine(*(values[each.name] for each in fields(Turbine)))
    return Farm(values["x"], values["y"], turbine, wake), values["outline"]


def farm_of(energy: Arrays) -> Farm:
    """Return the farm that an energy product simulated, whose curves take equivalent speeds."""
    settings = json.loads(energy.attrs["settings"])
    x, y, *curves = (
        energy.whole(name).copy()
        for name in ("x", "y", "curve_speed", "curve_power", "curve_thrust")
    )
    size = [settings[key] for key in ("turbine", "rotor_diameter", "hub_height", "rated_power")]
    wake = WakeModel(*map(settings.get, ("wake", "turbulence_intensity", "wake_expansion")))
    return Farm(x, y, Turbine(*size, *curves), wake)


def hours_of(wind: Arrays) -> Wind:
    """Return the true wind of an inflow or of an energy product."""
    return Wind(wind.times(), wind.whole("wind_speed"), wind.whole("wind_direction"))


def density_of(wind: Arrays) -> np.ndarray:
    """Return by time the kg/m3 for which to read the curves, of an inflow or an energy product.

    Where the density is not hourly the curves are for the site's air already, and this is 1.225.
    """
    if "air_density" not in wind:
        return np.full(len(wind.times()), AIR_DENSITY)
    density = wind.whole("air_density")
    return np.where(np.isnan(density), np.nanmean(density), density)  # NaN where there is no wind


def equivalent_hours(wind: Arrays, turbine: Turbine) -> Wind:
    """Return the hours with the speed at which to read a turbine's curves and solve its wakes."""
    time, speed, direction = hours_of(wind)
    return Wind(time, turbine.equivalent_speed(speed, density_of(wind)), direction)


def farm_in_mean_air(energy: Arrays) -> Farm:
    """Return an energy product's farm for true speeds that are not those of its own hours."""
    farm = farm_of(energy)
    if "air_density" not in energy:
        return farm
    return replace(farm, turbine=farm.turbine.in_air(float(density_of(energy).mean())))


def mean_air_note(wind: Arrays, subject: str) -> list[Note]:
    """Say that some results are for the mean of an hourly density, if there is one."""
    if "air_density" not in wind:
        return []
    text = f"{subject} for the mean air density of {density_of(wind).mean():.3f} kg/m3"
    return [Note("mean-density", text)]


def stored_outline(area: Area) -> shapely.Geometry:
    outline = area.outline.simplify(1)
    if area.positions is not None:  # a row's hull is a sliver, which snapping would do away with
        return shapely.set_precision(outline, 0.1, mode="pointwise").convex_hull
    return shapely.set_precision(outline, 0.1)


def positions_in(area: Area, scenario: Scenario | None, turbine: Turbine) -> list[np.ndarray]:
    """Return x and y on the area's map, in m. An area of fixed positions has no scenario."""
    diameter = turbine.rotor_diameter
    if area.positions is not None:
        positions = area.positions
        layout.check_positions(*positions, rotor_diameter=diameter)
    else:
        assert scenario is not None
        if scenario.density is not None:
            spacing = layout.spacing_for_density(scenario.density, turbine.rated_power)
        else:
            spacing = scenario.spacing_m or diameter * (scenario.spacing or 0)
        positions = layout.fill(
            area.outline,
            spacing,
            rotor_diameter=diameter,
            rotation=scenario.rotation,
            corridor=scenario.corridor,
        )
    # To the millimetre, so that the last bits of a library's arithmetic change no fingerprint.
    return [np.round(axis, 3) + 0.0 for axis in positions]


def described_settings(
    farm: Farm, scenario: Scenario | None, inflow: InflowStep, settings: Energy
) -> dict[str, Any]:
    """Return the settings as they took effect, with defaults and without names or paths."""
    turbine, wake = farm.turbine, farm.wake
    described = {
        "turbine": turbine.name,
        "rated_power": turbine.rated_power,
        "rotor_diameter": turbine.rotor_diameter,
        "hub_height": turbine.hub_height,
        "shear_exponent": settings.shear_exponent,
        "air_density": settings.air_density,
        "mcp": inflow.inputs["mcp"].product.fingerprint if "mcp" in inflow.inputs else None,
        "period": np.datetime_as_string(inflow.preview.time[[0, -1]], "D").tolist(),
        "engine": settings.engine,
        "wake": wake.name,
        "wake_expansion": wake.k if wake.has_fixed_expansion else None,
        "turbulence_intensity": wake.turbulence_intensity,
    }
    described |= scenario.model_dump() if scenario else {}
    return {name: value for name, value in described.items() if value is not None}
