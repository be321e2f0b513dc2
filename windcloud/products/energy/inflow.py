"""`inflow/<area>`: one series of hub-height wind for an area, shared by all its scenarios."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise

import numpy as np
import xarray as xr

from windcloud.errors import InputError, concerning
from windcloud.farm.area import Area
from windcloud.farm.wakes.engines import is_known
from windcloud.notes import Note, warning
from windcloud.products.energy.air import FOR_DENSITY, check_air, dry_notes, hub_density
from windcloud.products.energy.areas import read_areas, read_turbines
from windcloud.products.ingest.coverage_notes import (
    MEAN_SPEED,
    gap_note,
    held_note,
    provisional_note,
    shear_notes,
)
from windcloud.products.ingest.gridded import (
    BLOCK_STEPS,
    BYTES_PER_SECOND,
    GriddedWeather,
    WeatherStep,
)
from windcloud.products.ingest.weather import on_a_grid
from windcloud.products.validation.mcp import MCP, McpSpec, correction_of
from windcloud.sources.conventions.period import check_period, within
from windcloud.sources.weather.canonical import WIND_ATTRS
from windcloud.statistics.validation.corrected_wind import ModelWind
from windcloud.step import Context, Estimate, Kind, Planning, Result, Step
from windcloud.step.phrases import plural, span
from windcloud.step.variables import box_around, described
from windcloud.study.energy import Energy
from windcloud.study.values import FROM_WEATHER
from windcloud.wind.coverage import held
from windcloud.wind.sampling import Sampling, distance_km, sample_area
from windcloud.wind.shear import FAR_RATIO, Profile, height_ratio, mean_ratio
from windcloud.wind.timing import LONGEST_STEP

READ_BYTES = 50e6
HUB_SHEAR = "hub_shear_exponent"  # an attribute, where an area's hubs differ in height


@dataclass(frozen=True)
class InflowSpec:
    sampling: Sampling
    speed_heights: tuple[float, ...]
    direction_heights: tuple[float, ...]
    hub_height: float
    shear_exponent: float | None
    step_hours: float
    content: str  # a fingerprint of the weather in the inflow's own hours


@dataclass(frozen=True, eq=False)
class Inflow:
    """This is what planning knows of an area's wind."""

    spec: InflowSpec
    time: np.ndarray
    may_have_wind: np.ndarray  # by time; false where the weather is known to have a gap


InflowStep = Step[Inflow]


def energy_weather(planning: Planning) -> WeatherStep:
    with concerning("energy"):
        return on_a_grid(planning, planning.study.energy_weather())


def inflow_at(planning: Planning, area: str, height: float) -> InflowStep:
    """Plan an area's wind at another height than its hub's, in m, for the planner to yield."""
    return replace(
        _step(planning, area, height), key=INFLOW.key(area=area, height=f"{height:g}m"), notes=()
    )


def _plan(planning: Planning) -> Iterator[InflowStep]:
    planning.read(read_areas)  # a faulty area is refused even if nothing uses it
    if settings := planning.study.energy:
        weather = energy_weather(planning)
        with concerning("energy"):
            _check_weather(weather, settings)
        for area, fleet in planning.read(read_turbines).items():
            step = _step(planning, area, fleet.turbine.hub_height)
            if len(hubs := sorted({each.hub_height for each in fleet.turbines})) > 1:
                step = replace(step, settings={"hub_heights": [hubs[0], hubs[-1]]})
            yield _with_density(step) if settings.has_hourly_density else step


def _with_density(step: InflowStep) -> InflowStep:
    weather = step.inputs["weather"]
    with concerning("energy.air_density"):
        check_air(weather, step.preview.time[step.preview.may_have_wind])
    notes = [*step.notes, *dry_notes(weather)]
    return replace(step, settings={**step.settings, "air_density": FROM_WEATHER}, notes=notes)


def _check_weather(weather: WeatherStep, settings: Energy) -> None:
    """Refuse weather from which no area could get its energy."""
    if not weather.preview.inventory.direction_heights:
        raise InputError(
            f"{weather.key} has no wind direction, which wakes need; "
            'add direction = { 100 = "column" }, or u and v'
        )
    if (hours := weather.preview.lattice.step_hours) > LONGEST_STEP:
        raise InputError(
            f"{weather.key} has one value every {hours:g} hours, and power from such means would "
            f"be wrong; use hourly weather, or at least every {LONGEST_STEP} hours"
        )
    if settings.period:
        check_period(settings.period, weather.preview.inventory.stamps)


def _step(planning: Planning, name: str, height: float) -> InflowStep:
    settings, area = planning.study.energy, planning.read(read_areas)[name]
    assert settings
    inputs: dict[str, Step] = {"weather": energy_weather(planning)}
    weather: GriddedWeather = inputs["weather"].preview
    lattice, inventory = weather.lattice, weather.inventory
    with concerning(f"areas.{name}"):
        sampling = sample_area(
            lattice.y,
            lattice.x,
            area.outline_degrees,
            (area.map.longitude, area.map.latitude),
            max_distance_km=weather.settings.max_distance_km,
            projection=lattice.projection,
        )
    steps = np.flatnonzero(within(lattice.time, settings.period))
    time, cells, notes = lattice.time[steps], len(sampling.rows), list(sampling.notes)
    spec = InflowSpec(
        sampling,
        inventory.speed_heights,
        inventory.direction_heights,
        height,
        settings.shear_exponent,
        lattice.step_hours,
        weather.content(time),
    )
    if settings.mcp:
        inputs["mcp"] = planning.step(MCP, name=settings.mcp)
        notes += _correction_notes(inputs["mcp"].preview, spec, area)
    how = "from" if cells == 1 else "between" if sampling.weights else "mean of"
    stamped = np.full(len(lattice.time), np.nan)
    stamped[np.searchsorted(lattice.time, inventory.stamps)] = 1
    return Step(
        key=INFLOW.key(area=name),
        description=f"{height:g} m, {how} {plural(cells, 'point')}, {span(time)}",
        estimate=Estimate(16 * len(time), 16 * len(time) * cells / BYTES_PER_SECOND),
        inputs=inputs,
        covered=["weather"],  # so that weather that grows outside these hours changes no energy
        spec=spec,
        assemble=partial(_assemble, steps=range(steps[0], steps[-1] + 1)),
        notes=[*notes, *shear_notes(spec.speed_heights, height, settings.shear_exponent)],
        preview=Inflow(spec, time, ~np.isnan(held(stamped[steps], lattice.step_hours))),
    )


def _correction_notes(correction: McpSpec, spec: InflowSpec, area: Area) -> list[Note]:
    """A correction far from the hub leaves the hub's wind to a shear that it has not checked."""
    km = distance_km(*correction.station.position, area.map.latitude, area.map.longitude)
    note = Note("corrected", f"its wind is corrected by measurements {km:,.0f} km from its centre")
    measured = correction.station.height
    reached = spec.hub_height if spec.shear_exponent is None else correction.height
    if height_ratio(measured, reached) <= FAR_RATIO:
        return [note]
    text = (
        f"the wind is corrected by measurements at {measured:g} m, and the weather's "
        f"shear to {reached:g} m is not. Near a coast that shear is partly the land's, and can "
        "move energy by 10 % or more; measure nearer the hub, or state energy.shear_exponent"
    )
    return [note, warning("uncorrected-shear", text)]


def _assemble(context: Context[InflowSpec], steps: range) -> Result:
    """Take the area's wind in some of the weather's steps to the hub."""
    spec, (model, air, provisional, bbox) = context.spec, _read(context, steps)
    correction = correction_of(context.arrays("mcp")) if "mcp" in context.inputs else None
    time, *at_hub = model.at(spec.hub_height, spec.shear_exponent, correction)
    speed, direction = (held(each, spec.step_hours) for each in at_hub)
    variables = {
        "wind_speed": ("time", speed, WIND_ATTRS["wind_speed"]),
        "wind_direction": ("time", direction, WIND_ATTRS["wind_direction"]),
        "provisional": ("time", provisional.values, provisional.attrs),
    }
    missing = int((~is_known(speed, direction)).sum())
    if missing == len(time):
        raise InputError(f"there is no wind here from {span(time)}{_lack(model, spec.hub_height)}")
    notes = [gap_note(missing, time, ", and so have no power")] if missing else []
    notes += _missing_direction_warning(speed, direction)
    notes += held_note(at_hub[0] + at_hub[1], speed + direction)
    notes += provisional_note(int(provisional.sum()))
    dataset, figures = xr.Dataset(variables, {"time": time}), {}
    if "air_density" in context.settings:
        density, blows = np.full(len(time), np.nan), np.isfinite(speed)
        air = {name: values[blows] for name, values in air.items()}
        with concerning("energy.air_density"):
            density[blows], found = hub_density(air, time[blows], spec.hub_height)
        notes += found
        figures["mean_air_density"] = mean = density[blows].mean()
        dataset["air_density"] = described("time", density, "kg m-3", "at hub height")
        dataset["mean_air_density"] = described((), mean, "kg m-3", "at hub height")
    if hubs := context.settings.get("hub_heights"):
        low, high = (model.at(height, spec.shear_exponent, correction).speed for height in hubs)
        exponent = np.log(mean_ratio(high, low)) / np.log(hubs[1] / hubs[0])
        dataset.attrs[HUB_SHEAR] = float(exponent)
        text = (
            f"its hubs are at {hubs[0]:g} to {hubs[1]:g} m; the wind is that at "
            f"{spec.hub_height:g} m, and the record's mean shear exponent of {exponent:.3f} takes "
            "it to the others"
        )
        notes.append(Note("hub-shear", text))
    coverage = 1 - missing / len(time)
    return Result(dataset, figures, notes=notes, period=time, bbox=bbox, coverage=coverage)


def _missing_direction_warning(speed: np.ndarray, direction: np.ndarray) -> list[Note]:
    """Stations report light winds as variable, so the steps with a direction are the windier."""
    known = is_known(speed, direction)
    bias = speed[known].mean() / (np.nanmean(speed) or np.nan) - 1
    if not abs(bias) > MEAN_SPEED.noted_bias:
        return []
    text = (
        f"{np.isfinite(speed[~known]).sum():,} time steps have a speed and no direction, "
        f"and leaving them out moves the mean speed by {bias:+.1%}; give them a direction"
    )
    return [warning("missing-directions", text)]


def _lack(model: ModelWind, hub_height: float) -> str:
    """Name an empty level that the hub needs, if others have wind, and give the remedy."""
    empty = [height for height, speed in model.speeds.items() if np.isnan(speed).all()]
    needed = [at for at in Profile(hub_height).levels(model.speeds) if at in empty]
    if needed and len(empty) < len(model.speeds):
        return (
            f", since the hub needs the weather's level at {needed[0]:g} m, which is empty then; "
            "choose another period, or a column map without that level"
        )
    return "; use other weather or another period"


def _read(
    context: Context[InflowSpec], steps: range
) -> tuple[ModelWind, dict[str, np.ndarray], xr.DataArray, list[float]]:
    """Return the area's wind, any air that it needs, the provisional steps and its cells' box."""
    spec = context.spec
    cells = [np.array(at) for at in (spec.sampling.rows, spec.sampling.columns)]
    rows, columns = (at - at.min() for at in cells)
    with context.dataset("weather") as weather:
        cuts = (slice(at.min(), at.max() + 1) for at in cells)
        box = weather.isel(dict(zip(weather["wind_speed"].dims[2:], cuts, strict=True)))
        stride = BLOCK_STEPS * max(int(READ_BYTES / box.isel(time=slice(BLOCK_STEPS)).nbytes), 1)
        inner = range((steps.start // stride + 1) * stride, steps.stop, stride)
        wanted = FOR_DENSITY if "air_density" in context.settings else ()
        parts, air = [], {name: list[np.ndarray]() for name in wanted if name in box}
        for start, stop in pairwise([steps.start, *inner, steps.stop]):
            values = (box[name][start:stop].values[:, :, rows, columns] for name in WIND_ATTRS)
            parts.append(spec.sampling.combine(*(each.astype(float) for each in values)))
            for name, pieces in air.items():
                by_cell = box[name][start:stop].values[:, rows, columns].astype(float)
                pieces.append(np.average(by_cell, axis=1, weights=spec.sampling.weights))
        provisional = box["provisional"][steps.start : steps.stop].load()
        bbox = box_around(box["latitude"].values, box["longitude"].values)
    speed, direction = (
        dict(zip(box["height"].values.tolist(), np.concatenate(each).T, strict=True))
        for each in zip(*parts, strict=True)
    )
    model = ModelWind(
        provisional["time"].values,
        {height: speed[height] for height in spec.speed_heights},
        {height: direction[height] for height in spec.direction_heights},
    )
    return model, {name: np.concatenate(each) for name, each in air.items()}, provisional, bbox


INFLOW: Kind[Inflow] = Kind("inflow", version=2, plan=_plan, order=1, is_published=False)
