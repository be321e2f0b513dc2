"""`demand`: how well each supply follows the load, by local hour and by month."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from windcloud.notes import Note
from windcloud.products.ingest.coverage_notes import CAPACITY_FACTOR, unevenness
from windcloud.products.longterm import analysis, parts
from windcloud.products.longterm.analysis import AnalysisSettings
from windcloud.products.longterm.explained import HOURS, MONTHS, ExplainedDataset
from windcloud.products.longterm.places import Hub, Place, grouped, named_notes
from windcloud.sources.load import Load, read_load
from windcloud.statistics.longterm.sufficiency import LEAST_VALUES, mean, no_spread
from windcloud.statistics.longterm.variability import PEAK_SHARE, cycle, cycle_errors, load_match
from windcloud.step import Context, Estimate, Kind, Planning, Result, Step, Work, packed, unpacked
from windcloud.step.phrases import plural, span
from windcloud.step.tables import by_label
from windcloud.step.variables import described, labels
from windcloud.store.fingerprint import fingerprint
from windcloud.study.longterm import Demand
from windcloud.study.values import parse_timezone
from windcloud.wind.quality import FULL_MONTH
from windcloud.wind.time_axis import RegularTimeAxis
from windcloud.wind.timing import Wind, interpolated, local_clock, standard_zone

# The dimensions of each cycle, and the fewest hours that one of its means needs.
CYCLES = {
    "hour": (("hour",), LEAST_VALUES),
    "month": (("calendar_month",), FULL_MONTH),
    "month_hour": (("calendar_month", "hour"), FULL_MONTH // 24),
}
COLUMNS = (
    ("MAE by hour", "hour_mae", 1, ".3f"),
    ("MAE by month", "month_mae", 1, ".3f"),
    ("Shared hours", "overlap_hours", 1, ",.0f"),
    ("Correlation", "correlation", 1, "+z.2f"),
    ("Capacity factor %", "overlap_capacity_factor", 100, ".1f"),
    ("In peak hours %", "peak_capacity_factor", 100, ".1f"),
)


@dataclass(frozen=True)
class DemandSpec:
    hub: Hub
    load_hours: RegularTimeAxis
    zone: str  # of the local clock
    supplies: str  # a fingerprint, since each task is given only its own


def _plan(planning: Planning, section: Demand, settings: AnalysisSettings) -> Iterator[Step]:
    load, supplies = planning.read(_read_load), list[Place]()
    supplies += analysis.site_places(planning, section.period)
    supplies += analysis.farm_places(planning, section.period)
    if section.weather or not supplies:
        supplies += analysis.weather_places(planning, section)
    supplies = [replace(each, name=each.label) for each in supplies]
    notes = [*load.notes, *named_notes(supplies, settings.hub), *settings.notes]
    zone = section.local_timezone or section.timezone or "UTC"
    if section.local_timezone is None and zone.upper() == "UTC":
        zone = standard_zone(next((each.position[1] for each in supplies if not each.lack), 0))
        text = f"local hours are those of UTC{zone}, with no summer time; give local_timezone"
        notes.append(Note("assumed-local-timezone", text))
    period, steps = span(load.time_axis.time), sum(supply.time_axis.count for supply in supplies)
    runs = parts.task_shares(supplies, 10 * steps)
    yield Step(
        key=DEMAND.key(),
        description=f"{plural(len(supplies), 'source')} against the load of {period}",
        estimate=Estimate(3e3 * len(supplies), 0.5 + 1e-6 * steps),
        inputs=analysis.inputs_of(planning, supplies),
        settings=settings.published | {"local_timezone": zone, "load_period": period},
        spec=DemandSpec(settings.hub, load.time_axis, zone, fingerprint(supplies)),
        given={"load": load.values, "supply": np.array([supply.name for supply in supplies])},
        credits=[*settings.credits, *load.credits],
        stages=[{"supplies": [partial(_match, supplies=run) for run in runs]}],
        assemble=_assemble,
        notes=notes,
    )


def _read_load(planning: Planning) -> Load:
    assert planning.study.demand
    return read_load(planning.study.demand, planning.folder)


def _cycles(hours: RegularTimeAxis, values: np.ndarray, zone: str) -> Work:
    clock = local_clock(hours.time, parse_timezone(zone))
    hour, month = clock.hour.to_numpy(), clock.month.to_numpy() - 1
    phases = (hour, (24,)), (month, (12,)), (24 * month + hour, (12, 24))
    return {
        name: cycle(values, phase, shape, least)
        for (name, (_, least)), (phase, shape) in zip(CYCLES.items(), phases, strict=True)
    }


def _match(context: Context[DemandSpec], supplies: tuple[Place, ...]) -> Work:
    """Match each supply on the load's hours, which are extended over its whole record."""
    spec, load, rows, notes = context.spec, context.given()["load"], [], list[Note]()
    hub = spec.hub.in_air(context)
    for supply in supplies:
        output, own = supply.output(context, hub), supply.time_axis
        hours = spec.load_hours.over(own.first, own.last)
        if own.step > hours.step and own.count > 1:
            output = interpolated(Wind(own.time, output, output * np.nan), hours.time).speed
        else:
            output = hours.speeds(own.time, output)
        match = load_match(spec.load_hours.speeds(hours.time, output), load)
        rows.append(_cycles(hours, output, spec.zone) | match | {"capacity_factor": mean(output)})
        faults = unevenness(hours, output, CAPACITY_FACTOR)
        if lack := supply.no_power or no_spread(output):
            faults.append(Note("not-matched", f"not matched, as {lack}"))
        elif match["overlap_hours"] < LEAST_VALUES:
            text = f"only cycles are matched, as under {LEAST_VALUES} hours have both"
            faults.append(Note("short-overlap", text))
        notes += [replace(fault, subject=supply.name) for fault in faults]
    return parts.stacked(rows) | {"notes": packed(notes)}


def _assemble(context: Context[DemandSpec]) -> Result:
    given, work, spec = context.given(), context.joined("supplies"), context.spec
    supplies = given["supply"].tolist()
    found = ExplainedDataset(MONTHS | HOURS | {"supply": labels("supply", supplies)})
    found.attrs["local_timezone"] = spec.zone
    found.notes += grouped((note.subject, note) for note in unpacked(work["notes"]))
    demand = _cycles(spec.load_hours, given["load"], spec.zone)
    for name, (dims, least) in CYCLES.items():
        work[f"{name}_mae"] = error = cycle_errors(work[name], demand[name])
        meaning = "over the mean of the cycle"
        variables = {
            f"demand_by_{name}": described(dims, demand[name], "1", meaning),
            f"supply_by_{name}": described(("supply", *dims), work[name], "1", meaning),
            f"{name}_mae": described("supply", error, "1", "between the two cycles"),
        }
        found.add(variables, f"part of a cycle has under {least} hours, or there is no power")
    meanings = {
        "capacity_factor": "in its whole record",
        "correlation": "Spearman's, hour by hour",
        "overlap_capacity_factor": "in the hours that have both",
        "peak_capacity_factor": f"in the {100 * PEAK_SHARE:g} % of those with most demand",
    }
    variables = {
        name: described("supply", work[name], "1", text) for name, text in meanings.items()
    }
    variables["overlap_hours"] = described("supply", work["overlap_hours"], "hour", "with both")
    found.add(variables, f"it has under {LEAST_VALUES} such hours, or they are all the same")
    columns = {name: work[name] for name in ("hour_mae", "month_mae", *variables)}
    return found.result(parts.rows_of(supplies, columns))


DEMAND: Kind = Kind(
    "demand",
    version=2,
    plan=partial(analysis.plan_section, "demand", _plan),
    order=4,
    table=by_label("Demand met by", COLUMNS, names_product=False),
    exports={"supply": ("supply",)} | {by: ("supply", by) for by in ("hour", "calendar_month")},
)
