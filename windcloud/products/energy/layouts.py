"""A layout of turbines: where they stand, and how the farm reaches the workers and later steps."""

import json
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np
import shapely

from windcloud.farm import layout
from windcloud.farm.area import Area, LocalMap
from windcloud.farm.turbine import AIR_DENSITY, CURVES, SIZES, Turbine, stacked, unstacked
from windcloud.farm.wakes.engines import engine_for
from windcloud.farm.wakes.model import Engine, Farm, WakeModel
from windcloud.notes import Note
from windcloud.products.energy.inflow import HUB_SHEAR, InflowStep
from windcloud.sources.turbines import Fleet
from windcloud.step import Context, Step
from windcloud.step.turbine_types import stored_turbine, stored_types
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
    arrays = {"x": farm.x, "y": farm.y, "outline": outline.wkt, **asdict(farm.turbine)}
    if farm.others:
        arrays |= {"type_index": farm.type_index, "others": [each.name for each in farm.others]}
        arrays |= {f"other_{name}": values for name, values in stacked(farm.others).items()}
    return arrays


def given_farm(context: Context, wake: WakeModel) -> tuple[Farm, str]:
    """Return the farm that a step was given, and its outline as WKT."""
    values: dict[str, Any] = {
        name: array if array.ndim else array.item() for name, array in context.given().items()
    }
    turbine = Turbine(*(values[each.name] for each in fields(Turbine)))
    farm = Farm(values["x"], values["y"], turbine, wake)
    if "others" in values:
        curves = {name: values[f"other_{name}"] for name in (*SIZES, *CURVES)}
        others = unstacked(values["others"].tolist(), curves)
        farm = _with_types(farm, others, values["type_index"], context.arrays("inflow"))
    return farm, values["outline"]


def farm_of(energy: Arrays) -> Farm:
    """Return the farm that an energy product simulated, whose curves take equivalent speeds."""
    settings = json.loads(energy.attrs["settings"])
    x, y = (energy.whole(name).copy() for name in "xy")
    wake = WakeModel(*map(settings.get, ("wake", "turbulence_intensity", "wake_expansion")))
    farm = Farm(x, y, stored_turbine(settings, energy.whole), wake)
    if "turbine_types" not in settings:
        return farm
    _, *others = stored_types([at["turbine"] for at in settings["turbine_types"]], energy.whole)
    return _with_types(farm, others, energy.whole("type_index").copy(), energy)


def _with_types(farm: Farm, others: list[Turbine], type_index: np.ndarray, wind: Arrays) -> Farm:
    """Give a farm its other types, and the shear between their hubs that its inflow has."""
    exponent = wind.attrs.get(HUB_SHEAR, 0.0)
    return replace(farm, others=tuple(others), type_of_turbine=type_index, shear_exponent=exponent)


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


def equivalent_hours(wind: Arrays, farm: Farm) -> Wind:
    """Return the hours with the speed at which to read a farm's curves and solve its wakes."""
    time, speed, direction = hours_of(wind)
    return Wind(time, farm.equivalent_speed(speed, density_of(wind)), direction)


def farm_in_mean_air(energy: Arrays) -> Farm:
    """Return an energy product's farm for true speeds that are not those of its own hours."""
    farm = farm_of(energy)
    if "air_density" not in energy:
        return farm
    return farm.in_air(float(density_of(energy).mean()))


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


def positions_in(area: Area, scenario: Scenario | None, fleet: Fleet) -> list[np.ndarray]:
    """Return x and y on the area's map, in m. An area of fixed positions has no scenario."""
    turbine, diameter = fleet.turbine, fleet.turbine.rotor_diameter
    if area.positions is not None:
        positions = area.positions
        diameters = np.array([each.rotor_diameter for each in fleet.turbines])
        layout.check_positions(*positions, rotor_diameter=diameters[fleet.type_index])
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
    wake, counts = farm.wake, farm.counts.tolist()
    types = [_described(at) | {"count": n} for at, n in zip(farm.types, counts, strict=True)]
    described = _described(farm.turbine) | {
        "turbine_types": types if farm.others else None,
        "shear_exponent": settings.shear_exponent,
        "air_density": settings.air_density,
        "mcp": inflow.inputs["mcp"].product.fingerprint if "mcp" in inflow.inputs else None,
        "period": np.datetime_as_string(inflow.preview.time[[0, -1]], "D").tolist(),
        "engine": engine_for(farm, settings.engine),
        "wake": wake.name,
        "wake_expansion": wake.k if wake.has_fixed_expansion else None,
        "turbulence_intensity": wake.turbulence_intensity,
    }
    described |= scenario.model_dump() if scenario else {}
    return {name: value for name, value in described.items() if value is not None}


def _described(turbine: Turbine) -> dict[str, Any]:
    return {
        "turbine": turbine.name,
        "rated_power": turbine.rated_power,
        "rotor_diameter": turbine.rotor_diameter,
        "hub_height": turbine.hub_height,
    }
