"""`resource/...`: one place's wind climate and energy, with its power quality and profiles."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from functools import partial

import numpy as np

from windcloud.farm.assessment import costs
from windcloud.farm.energy import HOURS_PER_YEAR
from windcloud.farm.turbine import AIR_DENSITY
from windcloud.products.ingest.coverage_notes import MEAN_SPEED, held_note, unevenness
from windcloud.products.ingest.sites import SITES
from windcloud.products.longterm import analysis, power_quality
from windcloud.products.longterm.analysis import AnalysisSettings
from windcloud.products.longterm.explained import BOUNDS, HOURS, MONTHS, ExplainedDataset
from windcloud.products.longterm.grids import Levels
from windcloud.products.longterm.places import GridPlace, Hub, WindPlace, too_coarse
from windcloud.sources.conventions.period import within
from windcloud.statistics.longterm import weibull
from windcloud.statistics.longterm.frequencies import wind_rose
from windcloud.statistics.longterm.sufficiency import (
    LEAST_VALUES,
    group_means,
    mean,
    no_spread,
    share,
    too_few,
)
from windcloud.step import Context, Estimate, Kind, Planning, Result, Step
from windcloud.step.phrases import span
from windcloud.step.tables import by_product
from windcloud.step.variables import Variables, axis, described, labels, position_coords
from windcloud.study.longterm import Resource
from windcloud.study.values import parse_timezone
from windcloud.wind.coverage import best_common_year
from windcloud.wind.power_density import power_density
from windcloud.wind.quality import FULL_MONTH
from windcloud.wind.shear import Profile
from windcloud.wind.time_axis import months_of
from windcloud.wind.timing import DAY, MONTH, local_clock, standard_zone

WEEK = 7 * 86400  # s, after which wind is taken to have forgotten itself
SITINGS = ("onshore", "offshore")
COLUMNS = (
    ("Mean m/s", "mean_speed", 1, ".2f"),
    ("A m/s", "weibull_scale", 1, ".2f"),
    ("k", "weibull_shape", 1, ".3f"),
    ("W/m²", "energy_density", 1, ",.0f"),
    ("Energy GWh/year", "aep", 1e-3, ",.1f"),
    ("Capacity factor %", "capacity_factor", 100, ".1f"),
    ("Onshore USD/MWh", ("lcoe", "onshore"), 1, ",.1f"),
    ("Offshore USD/MWh", ("lcoe", "offshore"), 1, ",.1f"),
)


@dataclass(frozen=True)
class ResourceSpec:
    place: WindPlace
    hub: Hub
    height: float  # m
    confidence: float
    best_year: list[date] | None  # its first and last day


def _plan(planning: Planning, section: Resource, settings: AnalysisSettings) -> Iterator[Step]:
    places: list[WindPlace] = [*analysis.site_places(planning, section.period)]
    if section.weather or not places:
        places += analysis.weather_places(planning, section)
    hub, inputs = settings.hub, analysis.inputs_of(planning, places)
    height = section.height or hub.height
    best_year = best_common_year(
        (site.record.time, site.is_usable.any(axis=1) & within(site.record.time, section.period))
        for site in (step.preview for step in planning.steps(SITES))
    )
    for place in places:
        wind, point = inputs[place.key], place.name if isinstance(place, GridPlace) else ""
        assumed = [*place.assumptions(height, hub), *place.assumptions(hub.height, hub)]
        yield Step(
            key=RESOURCE.key(source=wind.key.kind.name, name=wind.key.name, place=point),
            description=f"wind climate and power quality at {height:g} m",
            estimate=Estimate(3e4, 0.3 + 3e-6 * place.time_axis.count),
            inputs={"wind": wind},
            settings=settings.published,
            spec=ResourceSpec(place, hub, height, section.confidence, best_year),
            credits=settings.credits,
            assemble=_assemble,
            notes=[*place.notes, *dict.fromkeys(assumed), *settings.notes],
        )


def _assemble(context: Context[ResourceSpec]) -> Result:
    spec, settings = replace(context.spec, hub=context.spec.hub.in_air(context)), context.settings
    place, hub, height, time_axis = spec.place, spec.hub, spec.height, spec.place.time_axis
    time, no_power, recorded = time_axis.time, too_coarse(time_axis), place.recorded(context.store)
    speeds, directions = map(place.weighted, recorded)
    speed, hub_speed = (place.at(speeds, each, hub.exponent) for each in (height, hub.height))
    at_hub = np.full_like(hub_speed, np.nan) if no_power else hub_speed
    output = hub.output(at_hub)
    # Counts, and changes from step to step, are of true records, and of no weighted ones.
    sampled, sampled_hub = (place.at(recorded[0], at, hub.exponent) for at in (height, hub.height))
    sampled_output = np.where(np.isnan(sampled_hub), np.nan, output)

    found = ExplainedDataset(BOUNDS | MONTHS | HOURS | position_coords((), *place.position))
    found.coords["siting"] = labels("siting", list(SITINGS))
    found.coords["height"] = (), height, {"units": "m"}
    found.notes += held_note(sampled, speed)
    if too_few(speed):
        missing = "wind climate"
    else:
        missing = "Weibull fit" if no_spread(speed) else "Weibull fit interval"
        found.notes += unevenness(time_axis, speed, MEAN_SPEED)
    found.add(*_climate(spec, speed, sampled, time), noted_as="" if place.lack else missing)
    lack = no_power or too_few(at_hub)
    missing = "energy" if lack and not too_few(speed) else ""
    found.add(_energy(spec, speed, at_hub), lack or "there is no Weibull fit", noted_as=missing)
    energy = mean(output) * HOURS_PER_YEAR  # from each MW
    lcoe = np.array([costs.lcoe(energy, 1, 0, cable=0, **settings[each]) for each in SITINGS])
    cost = described("siting", lcoe, "USD MWh-1", "of one turbine with no losses")
    found.add({"lcoe": cost}, "it has no energy, or too little wind to tell")
    _add_best_year(found, spec, speed, sampled, at_hub)
    _add_levels(found, speeds, recorded[0], spec.confidence)
    direction = Profile(height).direction(directions) if directions else speed * np.nan
    _add_rose(found, speed, direction, settings["sectors"])
    zone = settings.get("timezone") or standard_zone(place.position[1])
    _add_cycles(found, place, speed, output, zone)
    power_quality.add_ramps(found, time_axis, sampled, sampled_output)
    power_quality.add_persistence(found, time_axis, sampled, sampled_output)
    power_quality.add_shear(found, speeds, hub_speed, hub, settings.get("shear_heights"))
    power_quality.add_jets(found, speeds, time)
    rows = {siting: {"lcoe": each} for siting, each in zip(SITINGS, lcoe, strict=True)}
    return found.result(rows, height=height)


def _climate(
    spec: ResourceSpec, speed: np.ndarray, sampled: np.ndarray, time: np.ndarray
) -> tuple[Variables, str]:
    """Return the mean speed and the Weibull fit, with the reason for any NaN."""
    fit = weibull.fit(speed, time.view(np.int64) // WEEK, spec.confidence)
    variables = {
        "count": described((), np.count_nonzero(~np.isnan(sampled)), "1", "speeds"),
        "mean_speed": described((), mean(speed), "m s-1", "mean speed"),
    }
    parameters = ("scale", fit.scale, "m s-1"), ("shape", fit.shape, "1")
    for at, (name, value, units) in enumerate(parameters):
        variables |= {
            f"weibull_{name}": described((), value, units, "by maximum likelihood"),
            f"weibull_{name}_interval": described(
                "bound", fit.interval[at], units, "allowing for persistence"
            ),
            f"weibull_{name}_independent_interval": described(
                "bound", fit.independent_interval[at], units, "as if the speeds were independent"
            ),
        }
    return variables, fit.reason


def _energy(spec: ResourceSpec, speed: np.ndarray, at_hub: np.ndarray) -> Variables:
    turbine = spec.hub.turbine
    if too_coarse(spec.place.time_axis):
        speed = np.full_like(speed, np.nan)
    fit, hub_fit = (weibull.fit(each, np.zeros(len(each)), 0.5) for each in (speed, at_hub))
    blowing = share(speed > 0, speed)  # the fits leave calms out
    density = power_density(mean(speed**3), AIR_DENSITY)
    fitted_density = blowing * weibull.energy_density(fit.scale, fit.shape, AIR_DENSITY)
    power = mean(turbine.power_at(at_hub))
    fitted = blowing * turbine.power_at(weibull.quantiles(hub_fit.scale, hub_fit.shape)).mean()
    states = {
        "below_cut_in": at_hub < turbine.cut_in,
        "above_cut_out": at_hub > turbine.cut_out,
        "at_rated": (at_hub >= turbine.rated_speed) & (at_hub <= turbine.cut_out),
    }
    return {
        "energy_density": described((), density, "W m-2", "from the mean cube of speed"),
        "weibull_energy_density": described((), fitted_density, "W m-2", "from the fit"),
        "aep": described((), power * HOURS_PER_YEAR, "MWh", "of one turbine, per 8,760 h"),
        "weibull_aep": described((), fitted * HOURS_PER_YEAR, "MWh", "from a fit at the hub"),
        "capacity_factor": described((), power / turbine.rated_power, "1", "with no losses"),
    } | {
        name: described((), share(is_in, at_hub), "1", "share of the time")
        for name, is_in in states.items()
    }


def _add_best_year(found: ExplainedDataset, spec: ResourceSpec, *series: np.ndarray) -> None:
    """Add the main figures again, from the weighted, sampled and hub speeds of the best year."""
    time_axis, time, year = spec.place.time_axis, spec.place.time_axis.time, spec.best_year
    inside = within(time, year) if year else np.zeros(len(time), bool)
    speed, sampled, at_hub = (each[inside] for each in series)
    variables, reason = _climate(spec, speed, sampled, time[inside])
    energy = _energy(spec, speed, at_hub)
    variables |= {name: energy[name] for name in ("energy_density", "aep")}
    if year:
        found.attrs |= {"best_year_start": str(year[0]), "best_year_end": str(year[1])}
        coverage = np.isfinite(speed).sum() * time_axis.hours / HOURS_PER_YEAR
        period, reason = span(np.array(year, "M8[D]")), reason or too_coarse(time_axis)
    else:
        coverage, period, reason = np.nan, "the best year", "the sites' records span under 365 days"
    variables["coverage"] = described((), coverage, "1", f"share of {period} with wind")
    found.add({f"best_year_{name}": each for name, each in variables.items()}, reason)


def _add_levels(
    found: ExplainedDataset, speeds: Levels, sampled: Levels, confidence: float
) -> None:
    fits = [weibull.fit(each, np.zeros(len(each)), confidence) for each in speeds.values()]
    columns = {
        "count": ([np.count_nonzero(~np.isnan(each)) for each in sampled.values()], "1"),
        "mean_speed": (list(map(mean, speeds.values())), "m s-1"),
        "weibull_scale": ([fit.scale for fit in fits], "m s-1"),
        "weibull_shape": ([fit.shape for fit in fits], "1"),
    }
    variables = {
        f"level_{name}": described("level", np.array(values, float), units, "at its own heights")
        for name, (values, units) in columns.items()
    }
    found.add(variables, f"that level has under {LEAST_VALUES} speeds, or they are all the same")
    found.coords |= axis("level", list(speeds), "m", "height of the record")


def _add_rose(
    found: ExplainedDataset, speed: np.ndarray, direction: np.ndarray, sectors: int
) -> None:
    tops, by_speed, joint = wind_rose(speed, direction, sectors)
    found.add({"speed_frequency": described("speed_bin", by_speed, "1", "of all")}, too_few(speed))
    meaning = "share of the speeds that have a direction"
    variables = {
        "frequency": described(("sector", "speed_bin"), joint, "1", meaning),
        "sector_frequency": described("sector", joint.sum(axis=1), "1", "the wind rose"),
    }
    found.add(variables, f"too few speeds have a direction: {too_few(speed + direction)}")
    found.coords |= axis("sector", np.arange(sectors) * 360 / sectors, "degree", "its middle")
    found.coords |= axis("speed_bin", tops, "m s-1", "the speed that it goes up to")


def _add_cycles(
    found: ExplainedDataset, place: WindPlace, speed: np.ndarray, output: np.ndarray, zone: str
) -> None:
    steps, monthly, hourly = place.time_axis, {}, {}
    time, no_power = steps.time, too_coarse(steps)
    month, hour = months_of(time), local_clock(time, parse_timezone(zone)).hour.to_numpy()
    for name, values, units in (("speed", speed, "m s-1"), ("capacity_factor", output, "1")):
        means = group_means(values, month, 12, FULL_MONTH / steps.hours)
        monthly[f"monthly_{name}"] = described("calendar_month", means, units, "mean")
        means = group_means(values, hour, 24, np.inf if no_power else LEAST_VALUES)
        hourly[f"hourly_{name}"] = described("hour", means, units, f"mean, by the clock of {zone}")
    found.add(monthly, no_power or f"that month has under {FULL_MONTH} hours of wind")
    found.add(hourly, no_power or f"that hour has under {LEAST_VALUES} speeds")
    found.attrs["local_timezone"] = zone
    months, index = np.unique(time.astype("M8[M]"), return_inverse=True)
    days = ((months + MONTH).astype("M8[D]") - months.astype("M8[D]")) / DAY
    covered = np.bincount(index, ~np.isnan(speed), len(months)) * steps.hours / 24
    shares = (covered / days).clip(max=1)
    found.add({"availability": described("month", shares, "1", "share of the month that has wind")})
    totals = np.bincount(months.astype(int) % 12, shares, 12)
    meaning = "the calendar month's share of the record"
    spread = described("calendar_month", totals / (totals.sum() or np.nan), "1", meaning)
    found.add({"record_share": spread}, "the record has no wind")
    found.coords["month"] = "month", months.astype("M8[s]"), {}


RESOURCE: Kind = Kind(
    "resource",
    version=2,
    plan=partial(analysis.plan_section, "resource", _plan),
    order=1,
    table=by_product(COLUMNS),
    exports={"summary": ()}
    | {name: (name,) for name in ("calendar_month", "hour", "month", "level", "sector")}
    | {"speed_bin": ("sector", "speed_bin")}
    | {name: (name,) for name in ("speed_ramp", "power_ramp", "lag", "shear", "siting", "bound")},
    formats=(".tab",),
)
