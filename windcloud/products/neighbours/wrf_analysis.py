"""What workers do for WRF's runs: sum stretches of time, and weigh the periods together."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np
import xarray as xr

from windcloud.errors import InputError, concerning
from windcloud.farm.neighbours import mesoscale, shadow
from windcloud.farm.neighbours.cluster import Member
from windcloud.farm.neighbours.performance import TurbineMeans
from windcloud.farm.neighbours.periods import frequencies, weighted_mean
from windcloud.notes import Note, warning
from windcloud.products.energy.layouts import mean_air_note
from windcloud.products.neighbours.farm_variables import MODEL, farm_variables, result_by_model
from windcloud.products.neighbours.shadow import MAPS, edge_notes, map_coords, shadow_variables
from windcloud.products.neighbours.stored_layouts import StoredLayout, footprint_km2, outlines_of
from windcloud.products.neighbours.wrf_runs import PREDICTORS, AnalysedCells, Frame
from windcloud.sources.weather import weather_files
from windcloud.sources.weather.field import EXTRAS, Field
from windcloud.statistics import paired
from windcloud.step import Context, Result, Work
from windcloud.step.variables import Variables, described
from windcloud.study.ingest import Weather
from windcloud.wind.timing import DAY

CELLS_AT_ONCE = 2e6  # times steps
STRAY_POWER = 0.001  # of the total
ODD_POWER, WRONG_POWER = 0.05, 0.25  # of what the curves give in the run's own wind
PERIOD_MAPS = MODEL, "period", "y", "x"

Fields = dict[tuple[str, float], np.ndarray]  # by quantity and height; each by (step, y, x)


@dataclass(frozen=True, eq=False)
class WrfSpec:
    content: str  # a fingerprint of the files, and of the time steps that are taken from each
    layouts: tuple[StoredLayout, ...]  # the first lends its centre and its hub height
    has_power: dict[str, bool]  # by run with turbines
    has_predictors: bool
    weights: tuple[float, ...]  # by period, if they are stated
    cells: AnalysedCells = field(compare=False)  # which follow from the content and the settings
    reading: Weather = field(compare=False)  # which has the hub heights of other areas too


def tally(context: Context[WrfSpec], time: np.ndarray, frames: list[list[Frame]]) -> Work:
    """Return a stretch's series, and its sums as one row each. `frames` are by run, free first."""
    context.require_files(frame.file.is_at_hand for run in frames for frame in run)
    spec, cells = context.spec, context.spec.cells
    members = [each.member_in_mean_air(context) for each in spec.layouts]
    places, km2 = np.rint(cells.places(members)).astype(int), cells.areas()
    hub, home = members[0].farm.turbine.hub_height, members[0].map
    centre = np.rint(cells.place(np.array(home.latitude), np.array(home.longitude))).astype(int)
    sums: dict[str, Any] = defaultdict(float)
    series, previous = defaultdict(list, time=[time]), dict[int, np.ndarray]()
    stride = max(int(CELLS_AT_ONCE // km2.size), 1)
    for first in range(0, len(time), stride):
        runs = (_read(spec, run[first : first + stride]) for run in frames)
        free = next(runs)
        if free.get(("farm_power", 0), np.zeros(1)).any():
            raise InputError("the free run has turbines that make power; swap free and farms")
        speed, gross = _speed(free, hub), _curve_power(free, members, places)
        sums["gross"] += gross.sum(axis=0)
        series["gross_power"].append(gross.sum(axis=1))
        series["wind_speed"].append(speed[:, *centre])
        if spec.has_predictors:
            series["tke"].append(free["tke", hub][:, *centre])
            series["boundary_layer_height"].append(free["boundary_layer_height", 0][:, *centre])
        for at, (fields, has_power) in enumerate(zip(runs, spec.has_power.values(), strict=True)):
            deficit = mesoscale.deficit(_speed(fields, hub), speed)
            terms = mesoscale.deficit_terms(deficit, previous.get(at, deficit[:1]))
            previous[at] = deficit[-1:]
            curve = _curve_power(fields, members, places)
            power = fields["farm_power", 0] if has_power else curve
            for name, values in dict(terms, power=power, curve=curve, idle=power <= 0).items():
                sums[f"{name}-{at}"] += values.sum(axis=0, dtype=float)
            series[f"area-{at}"].append(shadow.waked_area(terms["waked"], km2))
            series[f"total-{at}"].append(power.reshape(len(power), -1).sum(axis=1, dtype=float))
    rows = {name: values[None] for name, values in sums.items()}
    return rows | {name: np.concatenate(parts) for name, parts in series.items()}


def _read(spec: WrfSpec, frames: list[Frame]) -> Fields:
    parts = defaultdict(list)
    with weather_files.Reader(spec.reading) as reader:
        for file, group in groupby(frames, lambda frame: frame.file):
            steps = np.array([frame.step for frame in group])

            def take(found: Field, steps: np.ndarray = steps) -> None:
                values = found.read(steps, spec.cells.rows, spec.cells.columns)
                if (lost := np.isnan(values).any(axis=(1, 2))).any():
                    raise InputError(
                        f"its {found.quantity} has missing values at "
                        f"{found.time[steps][lost][0]}; leave that time out of every run"
                    )
                parts[found.quantity, found.height].append(values)

            reader.pass_fields(file, take)
    return {key: np.concatenate(each) for key, each in parts.items()}


def _speed(fields: Fields, height: float) -> np.ndarray:
    return np.hypot(fields["u", height], fields["v", height], dtype=float)


def _curve_power(fields: Fields, members: list[Member], places: np.ndarray) -> np.ndarray:
    """Return the power curves' MW by (step, turbine), at the speed in each turbine's cell."""
    ends, powers = np.cumsum([each.farm.size for each in members]), []
    for member, (rows, columns) in zip(members, np.split(places, ends[:-1], axis=1), strict=True):
        by_type = []
        for turbine in member.farm.types:
            u, v = (fields[part, turbine.hub_height][:, rows, columns] for part in "uv")
            by_type.append(turbine.power_at(np.hypot(u, v)))
        powers.append(np.array(by_type)[member.farm.type_index, :, np.arange(len(rows))].T)
    return np.hstack(powers)


def assemble(context: Context[WrfSpec]) -> Result:
    spec, periods = context.spec, [_period(context, group) for group in context.part_counts]
    steps = np.array([len(each["time"]) for each in periods])
    starts = np.array([each["time"][0] for each in periods])
    frequency, notes = _frequencies(context, starts, steps)
    weights = frequency / frequency.sum()

    def mean(name: str) -> np.ndarray:
        return weighted_mean([each[name] for each in periods], steps, weights)

    def series(name: str) -> np.ndarray:
        return np.concatenate([each[name] for each in periods])

    def by_run(read: Callable[[str], np.ndarray], name: str) -> np.ndarray:
        return np.array([read(f"{name}-{at}") for at in range(len(spec.has_power))])

    models, time, km2 = list(spec.has_power), series("time"), footprint_km2(context, spec.layouts)
    variables: Variables = {
        "weight": described("period", weights, "1", "the period's share in every mean"),
        "wind_speed": described("time", series("wind_speed"), "m s-1", "free, at the first area"),
        "gross_power": described("time", series("gross_power"), "MW", "power in the free wind"),
    }
    if spec.has_predictors:
        variables |= {name: ("time", series(name), EXTRAS[name]) for name in PREDICTORS}
    coords: Variables = {
        "time": ("time", time),
        "period": ("period", starts),
        "period_of_time": described("time", np.repeat(range(len(steps)), steps), "1", "from 0"),
    }
    if models:
        gross, by_turbine = mean("gross"), []
        for at, name in enumerate(models):
            power, idle = mean(f"power-{at}"), mean(f"idle-{at}")
            with concerning(f"farms.{name}"):
                total = power.sum()
                if spec.has_power[name]:
                    power, idle = _of_turbines(context, power, idle, gross)
                notes += _check_power(name, total, mean(f"curve-{at}").sum())
            by_turbine.append((power, idle))
        means = TurbineMeans(gross, *np.stack(by_turbine, axis=1))
        farm, farm_coords = farm_variables(context, spec.layouts, means, models)
        deficit, waked = by_run(mean, "deficit"), by_run(mean, "waked")
        extent, power = by_run(series, "area") / km2, by_run(series, "total")
        variables |= farm | _significance(periods, weights, len(models))
        variables |= shadow_variables(deficit, waked, extent, spec.cells.areas(), km2)
        variables["power"] = described((MODEL, "time"), power, "MW", "power with all wakes")
        coords |= farm_coords | map_coords(*spec.cells.positions())
        notes += edge_notes(waked, models, "a larger domain would hold it")
        text = "has no POWER, so its power is the curve's at the speed in each turbine's cell"
        notes += [Note("no-power", f"{at} {text}") for at in models if not spec.has_power[at]]
    for each in spec.layouts:
        notes += mean_air_note(context.arrays(each.energy), f"the curves of {each.name} are")
    dataset = xr.Dataset(variables, coords, {"outlines": outlines_of(context, spec.layouts)})
    result = result_by_model(dataset, notes)
    figures = {**result.figures, "total_footprint": km2}
    return replace(result, figures=figures, period=[time.min(), time.max()], coverage=1.0)


def _period(context: Context, group: str) -> Work:
    """Return a period's series, its sums, and how many changes between time steps were summed."""
    joined = context.joined(group)
    pairs = np.array(max(len(joined["time"]) - context.part_counts[group], 1))
    sums = {name: rows.sum(axis=0) for name, rows in joined.items() if rows.ndim > 1}
    return joined | sums | {"pairs": pairs}


def _frequencies(
    context: Context, starts: np.ndarray, steps: np.ndarray
) -> tuple[np.ndarray, list[Note]]:
    """Weigh the periods as stated, or as the flow scenarios that they are, or else by length."""
    if context.spec.weights:
        return np.array(context.spec.weights), []
    if "flow_scenarios" in context.inputs:
        cases = context.arrays("flow_scenarios")
        if len(weights := frequencies(starts, cases.times("start"), cases.whole("frequency"))):
            text = (
                f"its periods are weighted as flow scenarios, which hold {100 * weights.sum():.0f} "
                "% of the record's hours"
            )
            return weights, [Note("weighted-periods", text)]
    text = "every time step counts alike, so its figures are of these periods and no climate"
    return steps, [Note("unweighted-periods", text)]


def _of_turbines(
    context: Context[WrfSpec], power: np.ndarray, idle: np.ndarray, gross: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return each turbine's share of the maps of power and idle time, if they fit the layouts."""
    members = [each.member(context) for each in context.spec.layouts]
    rated = np.concatenate([each.farm.rated_powers for each in members])
    cells = mesoscale.turbine_cells(context.spec.cells.places(members), power)
    stray = np.delete(power, cells).sum()
    dead = int(((power.flat[cells] == 0) & (gross / rated > 0.1)).sum())
    if stray > STRAY_POWER * power.sum() or dead:
        raise InputError(
            f"its turbines are not the scenario's: {stray:,.1f} MW come from cells where that has "
            f"none, and {dead:,} of its turbines never make power; check scenario, or leave other "
            "farms out with box"
        )
    return mesoscale.turbine_power(power, cells, rated), idle.flat[cells]


def _check_power(name: str, power: float, curves: float) -> list[Note]:
    """Compare POWER with the curves, since more turbines or larger ones may fill the same cells."""
    found = (
        f"POWER averages {power:,.1f} MW, and the scenario's turbines would make {curves:,.1f} MW "
        "in the same wind"
    )
    if abs(power - curves) > WRONG_POWER * curves:
        raise InputError(
            f"its turbines are not the scenario's: {found}; check scenario and turbine"
        )
    text = f"in {name}, {found}; the difference is counted as wake loss"
    return [warning("odd-power", text)] if abs(power - curves) > ODD_POWER * curves else []


def _significance(periods: list[Work], weights: np.ndarray, runs: int) -> Variables:
    """Return each period's mean deficit, and where that and the weighted mean differ from zero."""
    deficit, apart, together = [], [], []
    for at in range(runs):
        means = []
        for each in periods:
            sums = each[f"deficit-{at}"], each[f"squares-{at}"]
            count, days = len(each["time"]), np.ptp(each["time"]) / DAY
            means.append(paired.mean_of(*sums, each[f"changes-{at}"] / each["pairs"], count, days))
        deficit.append([each.value for each in means])
        apart.append([paired.is_significant(each) for each in means])
        together.append(paired.is_significant(paired.weighted(means, weights)))
    meaning = "the mean deficit differs from zero"
    return {
        "period_deficit": described(PERIOD_MAPS, np.array(deficit, "f4"), "1", "mean deficit"),
        "period_is_significant": described(PERIOD_MAPS, np.array(apart), "1", meaning),
        "is_significant": described(MAPS, np.array(together), "1", meaning),
    }
