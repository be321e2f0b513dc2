"""`bootstrap`: how far a campaign's mean speed and energy may lie from the long-term values."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial

import numpy as np

from windcloud.errors import InputError
from windcloud.farm.energy import HOURS_PER_YEAR, LONG_TERM_YEARS, is_long_term
from windcloud.notes import Note
from windcloud.products.ingest.coverage_notes import shear_notes
from windcloud.products.longterm import analysis, parts
from windcloud.products.longterm.analysis import AnalysisSettings
from windcloud.products.longterm.explained import BOUNDS, MONTHS, ExplainedDataset
from windcloud.products.longterm.grids import Patch, WeatherGrid, cells_of, grid_of, thinning_note
from windcloud.products.longterm.places import (
    GridPlace,
    Hub,
    SitePlace,
    grouped,
    named_notes,
    site_coords,
    sites_of,
    too_coarse,
)
from windcloud.statistics.longterm.resampling import YEAR_DAYS, Campaign, Months, Replay, errors
from windcloud.statistics.longterm.sufficiency import LEAST_VALUES, no_spread
from windcloud.step import Context, Estimate, Kind, Planning, Result, Step, Work
from windcloud.step.phrases import plural
from windcloud.step.tables import by_label
from windcloud.step.variables import described, labels
from windcloud.store.fingerprint import fingerprint
from windcloud.study.longterm import Bootstrap
from windcloud.wind.time_axis import RegularTimeAxis, months_of

SCHEMES = {"hourly": "", "block": "block_", "year": "year_"}  # with their variables' prefixes
QUANTITIES = {"mean_speed": "m s-1", "aep": "MWh"}
SLACK_DAYS = 7
LEAST_YEARS = {"block": 3, "year": 5}
MOST_DRAWS = 10_000_000  # of all cells together
MOST_SITES, MOST_CELLS = 200, 12  # with figures of their own in the catalogue
A_YEAR = [date(2021, 1, 1), date(2021, 12, 31)]  # the campaign where there is no other
SECONDS_A_DRAW, SECONDS_A_STEP = 2e-9, 1e-7
COLUMNS = (
    ("Hours", "hours", 1, ",.0f"),
    ("Record's mean m/s", "mean_speed", 1, ".2f"),
    ("One turbine's GWh/year", "aep", 1e-3, ",.1f"),
    ("Energy bias %", "aep_bias", 100, "+z.1f"),
    ("SD from hours %", "hourly_sd", 100, ".1f"),
    ("SD from blocks %", "block_sd", 100, ".1f"),
    ("SD from years %", "year_sd", 100, ".1f"),
)

Schedule = SitePlace | RegularTimeAxis  # when a campaign measures: as a site did, or at every step


@dataclass(frozen=True)
class BootstrapSpec:
    grid: WeatherGrid
    hub: Hub
    height: float  # m
    campaigns: str  # a fingerprint, since each task is given only its own


def _plan(planning: Planning, section: Bootstrap, settings: AnalysisSettings) -> Iterator[Step]:
    """Resample the weather at each site as that site measured, or else one campaign everywhere."""
    weather, hub = analysis.chosen_weather(planning, section.weather), settings.hub
    grid, sites = grid_of(weather, section.period), analysis.site_places(planning)
    steps, samples, height = grid.time_axis.count, section.samples, section.height or hub.height
    if sites and not section.campaign:
        pairs = [(site, analysis.weather_at(site, weather, section)) for site in sites]
        if not (located := [place for _, place in pairs if isinstance(place, GridPlace)]):
            raise InputError(f"no site can be resampled; sites.{sites[0].name}: {pairs[0][1]}")
        given, notes, campaigns = sites_of(sites), named_notes(located), fingerprint(sites, located)
        hours = sum(site.time_axis.count * site.time_axis.hours for site in sites)
        runs = parts.task_shares(pairs, 10 * steps * len(sites))
        tasks = [partial(_resample_sites, sites=run) for run in runs]
    else:
        schedule, times = _schedule(section.campaign or A_YEAR, sites)
        sites = [schedule] if isinstance(schedule, SitePlace) else []
        patches = grid.patches(stride := grid.stride_for(MOST_DRAWS // samples))
        given, campaigns = cells_of(weather.preview.lattice, patches), fingerprint(schedule)
        notes = thinning_note(stride, f"all cells together may have {MOST_DRAWS:,} samples")
        hours = times.count * times.hours * len(given["site"])
        groups = parts.task_shares(patches, len(given["site"]) * (steps + 1e3 * samples))
        tasks = [partial(_resample_cells, patches=group, schedule=schedule) for group in groups]
    if reason := too_coarse(grid.time_axis):
        raise InputError(f"weather: {reason}; choose an hourly product")
    if not is_long_term(years := steps * grid.time_axis.hours / HOURS_PER_YEAR):
        text = f"the weather spans {years:.1f} years, and a sound reference takes {LONG_TERM_YEARS}"
        notes.append(Note("short-reference", text))
    count = len(given["site"])
    seconds = SECONDS_A_DRAW * hours * samples + SECONDS_A_STEP * count * steps
    yield Step(
        key=BOOTSTRAP.key(),
        description=f"{samples:,} resamples in three ways at {plural(count, 'place')}",
        estimate=Estimate(24 * count * samples, seconds),
        inputs={"weather": weather} | analysis.inputs_of(planning, sites),
        settings=settings.published | {"height": height},
        spec=BootstrapSpec(grid, hub, height, campaigns),
        given=given,
        credits=settings.credits,
        stages=[{"places": tasks}],
        assemble=partial(_assemble, most_rows=MOST_SITES if len(sites) == count else MOST_CELLS),
        notes=[*notes, *shear_notes(grid.speed_heights, hub.height, hub.exponent), *settings.notes],
    )


def _schedule(campaign: str | list, sites: list[SitePlace]) -> tuple[Schedule, RegularTimeAxis]:
    """Return the site that a campaign names, or every hour of its period, and the time axis."""
    if isinstance(campaign, str):
        by_name = {site.name: site for site in sites}
        site = by_name[analysis.chosen("campaign", campaign, "sites", by_name)]
        return site, site.time_axis
    start, end = np.array(campaign, "M8[D]").astype(int).tolist()
    hours = RegularTimeAxis(86400 * start + 1800, 3600, 24 * (end - start + 1))
    return hours, hours


def _resample_sites(context: Context, sites: tuple[tuple[SitePlace, GridPlace | str], ...]) -> Work:
    """Resample each site. It comes with the weather there, or the reason why there is none."""
    hub = context.spec.hub.in_air(context)
    heights, rows = (context.spec.height, hub.height), []
    for site, weather in sites:
        campaign, lack = _campaign(context, site)
        if isinstance(weather, str):
            wind, lack = np.empty((2, 0)), lack or weather
        else:
            speeds = weather.levels(context.store)[0]
            wind = np.array([weather.at(speeds, at, hub.exponent) for at in heights])
        rows.append(_resampled(context, hub, campaign, lack, *wind))
    return parts.stacked(rows)


def _resample_cells(context: Context, patches: tuple[Patch, ...], schedule: Schedule) -> Work:
    grid, hub, height = context.spec.grid, context.spec.hub.in_air(context), context.spec.height
    campaign, lack = _campaign(context, schedule)
    arrays, rows = context.arrays("weather"), []
    for patch in patches:
        series = {at: grid.series(arrays, patch, at, hub.exponent) for at in {height, hub.height}}
        for wind in zip(series[height], series[hub.height], strict=True):
            rows.append(_resampled(context, hub, campaign, lack, *wind))
    return parts.stacked(rows)


def _campaign(context: Context[BootstrapSpec], schedule: Schedule) -> tuple[Campaign, str]:
    """Return the weather's steps that a campaign covers, and any reason why it is of no use."""
    spec, weather = context.spec, context.spec.grid.time_axis
    if isinstance(schedule, RegularTimeAxis):
        own, is_known, lack = schedule, np.ones(schedule.count, bool), ""
    else:
        speed = schedule.at(schedule.levels(context.store)[0], spec.height, spec.hub.exponent)
        own, is_known, lack = schedule.time_axis, ~np.isnan(speed), schedule.lack
    steps = weather.over(own.first - own.step // 2, own.last + own.step // 2)
    is_measured = steps.covered(own, is_known)
    skipped = int(is_measured.argmax()) if is_measured.any() else 0
    first = (steps.first - weather.first) // steps.step + skipped
    if (count := is_measured.sum()) < LEAST_VALUES:
        lack = lack or f"it covers {count} of the weather's steps, and {LEAST_VALUES} are needed"
    return Campaign(first, is_measured[skipped:]), lack


def _resampled(
    context: Context, hub: Hub, campaign: Campaign, lack: str, speed: np.ndarray, at_hub: np.ndarray
) -> dict:
    """Draw from one place's long record of speed, at the stated height and at the hub."""
    steps, settings = context.spec.grid.time_axis, context.settings
    samples, seed = settings["samples"], settings["seed"]
    moments = steps.first + steps.step * (campaign.first + np.flatnonzero(campaign.is_measured))
    counts = np.bincount(months_of(moments.view("M8[s]")), minlength=12)
    draws = np.full((len(SCHEMES), samples, 2), np.nan, np.float32)
    found = {"draws": draws, "means": np.full((2, 2), np.nan), "hours": counts * steps.hours}
    if not lack and (reason := no_spread(speed)):
        lack = f"the weather cannot be resampled: {reason}"
    if not lack:
        energy = hub.turbine.power_at(at_hub) * HOURS_PER_YEAR
        record = np.column_stack([speed, energy]).astype(np.float32)
        months = Months(record, months_of(steps.time))
        if (months.counts < LEAST_VALUES).any():
            lack = "the weather lacks some calendar months, and so has no annual mean"
    if lack:
        return found | {"reason": [lack] * len(SCHEMES)}
    found["means"] = np.array([months.mean(), months.mean(counts)])
    draws[0], reasons = months.draw(counts, samples, seed), [""]
    replay = Replay(record, 24 / steps.hours)
    lengths = {"block": (settings["block_days"], SLACK_DAYS), "year": (YEAR_DAYS, 0)}
    for at, (scheme, length) in enumerate(lengths.items(), 1):
        drawn, years = replay.draw(campaign, *length, samples, seed)
        least = LEAST_YEARS[scheme]
        reason = f"{scheme}s need {least} years of weather on its dates, and it has {years}"
        draws[at] = np.nan if years < least else drawn
        reasons.append(reason if years < least else "")
    return found | {"reason": reasons}


def _assemble(context: Context, most_rows: int) -> Result:
    given = context.given()
    found = ExplainedDataset(site_coords(given) | BOUNDS | MONTHS)
    found.coords["scheme"] = labels("scheme", list(SCHEMES))
    found.coords["quantity"] = labels("quantity", list(QUANTITIES))
    work = {name: each[given["order"]] for name, each in context.joined("places").items()}
    draws, (long_term, matched) = work["draws"], work["means"].swapaxes(0, 1)
    interval, spread, bias = errors(draws, long_term, matched, context.settings["confidence"])
    dims = "site", "scheme", "quantity"
    error = "a campaign's value over the whole record's, less 1"
    seasonal = "the error that its months alone make"
    variables = {
        "error_interval": described((*dims, "bound"), interval, "1", error),
        "error_sd": described(dims, spread, "1", error),
        "seasonal_bias": described(("site", "quantity"), bias, "1", seasonal),
        "hours": described(("site", "calendar_month"), work["hours"], "hour", "measured"),
    }
    for at, (name, units) in enumerate(QUANTITIES.items()):
        meaning = "of the weather, with each calendar month at its length"
        variables[f"long_term_{name}"] = described("site", long_term[:, at], units, meaning)
        for index, (scheme, prefix) in enumerate(SCHEMES.items()):
            values, meaning = draws[:, index, :, at], f"from {scheme} resampling"
            variables[prefix + name] = described(("site", "sample"), values, units, meaning)
    found.add(variables, "see the variable reason")
    found.add({"reason": labels(("site", "scheme"), work["reason"].tolist())})
    sites = given["site"][given["order"]].tolist()
    found.notes += grouped(
        (site, Note("not-resampled", f"NaN, as {reason}"))
        for site, reasons in zip(sites, work["reason"], strict=True)
        for reason in filter(None, dict.fromkeys(reasons))
    )
    columns = {"hours": work["hours"].sum(axis=1), "mean_speed": long_term[:, 0]}
    columns |= {"aep": long_term[:, 1], "speed_bias": bias[:, 0], "aep_bias": bias[:, 1]}
    columns |= {f"{scheme}_sd": spread[:, at, 1] for at, scheme in enumerate(SCHEMES)}
    if len(sites) > most_rows:
        known = {name: each[~np.isnan(each)] for name, each in columns.items()}
        medians = {name: np.median(each) if len(each) else np.nan for name, each in known.items()}
        return found.result({f"median of {len(sites):,}": medians})
    return found.result(parts.rows_of(sites, columns))


BOOTSTRAP: Kind = Kind(
    "bootstrap",
    version=2,
    plan=partial(analysis.plan_section, "bootstrap", _plan),
    order=2,
    table=by_label("Bootstrap at", COLUMNS, names_product=False),
    exports={
        "sample": ("site", "sample"),
        "site": ("site",),
        "scheme": ("site", "scheme", "quantity", "bound"),
        "quantity": ("site", "quantity"),
        "calendar_month": ("site", "calendar_month"),
    },
)
