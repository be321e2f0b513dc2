"""What a worker does for a back-test: it models the meter's intervals, and compares the two."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from windcloud.farm.backtest import common_time, flags
from windcloud.farm.backtest.agreement import Pairs, quotient
from windcloud.farm.backtest.flags import FLAGS, Flag
from windcloud.farm.energy import HOURS_PER_YEAR, is_long_term
from windcloud.products.assessment.backtest import breakdowns, remarks
from windcloud.products.assessment.backtest.metered import compared
from windcloud.products.assessment.backtest.waked_power import read_power
from windcloud.products.assessment.chain import chain_of
from windcloud.products.energy.layouts import farm_of, hours_of
from windcloud.products.ingest.coverage_notes import ANNUAL_ENERGY, coverage_warnings
from windcloud.statistics.validation.faults import Clock, check_clock
from windcloud.step import Context, Result
from windcloud.step.variables import Variables, described, labels
from windcloud.wind.coverage import Coverage
from windcloud.wind.intervals import Intervals
from windcloud.wind.timing import LONGEST_STEP, SECOND

MODEL = "wake_model"
# Each is published for the study's own model, and for all as wake_model_<name>.
BY_MODEL = {
    "ratio": ("1", "measured over modelled energy"),
    "ratio_low": ("1", "low end of the ratio's 95 % interval"),
    "ratio_high": ("1", "high end of the ratio's 95 % interval"),
    "ratio_without_outages": ("1", "the ratio in the time that has no long outage"),
    "pearson": ("1", "correlation of measured and modelled power"),
    "rmse": ("MW", "root mean square difference of modelled from measured power"),
    "modelled_energy": ("MWh", "in the time compared"),
    "modelled_aep": ("MWh", "over the wind's record, with the last neighbours, per 8,760 h"),
    "implied_aep": ("MWh", "modelled_aep times the ratio"),
}
SINGLE = {
    "count": ("1", "intervals compared"),
    "hours": ("h", "time compared"),
    "interval_hours": ("h", "median length of the intervals compared"),
    "measured_energy": ("MWh", "in the time compared"),
    "capacity": ("MW", "installed power"),
    "gross_pearson": ("1", "correlation of measured power with that of unwaked turbines"),
    "outage_hours": ("h", "time in long outages"),
    "outage_loss": ("1", "share of the energy that long outages take"),
    "clock_offset": ("h", "by which the meter's stamps are later than the weather's"),
    "wind_years": ("1", "years of wind on which modelled_aep rests"),
}


@dataclass(frozen=True)
class BacktestSpec:
    area: str
    era_starts: tuple[str, ...]  # days
    roles: tuple[tuple[str, ...], ...]  # by (era, wake model): the input that has the power
    may_be_starting: bool  # whether the farm may be in commissioning where the comparison starts
    is_new: bool  # whether its date says that it is
    unit: str  # of the meter's file
    row_hours: float  # the median length of that file's rows


def assemble(context: Context[BacktestSpec]) -> Result:
    given, settings, energy = context.given(), context.settings, context.arrays("energy")
    common, steps = (Intervals.of_edges(given[name]) for name in ("edges", "step_edges"))
    net, last_era = _net_power(context, steps)
    modelled = np.array([common_time.means(steps, each, common) for each in net])
    series, capacity = Pairs(common, given["power"], modelled), farm_of(energy).capacity
    raised = _with_model_flags(series, given["flags"], capacity, context.spec)
    is_compared = compared(raised, settings["keep"], common)
    # These would be compared, were no outage left out.
    is_whole = compared(raised, [*settings["keep"], "outage"], common)
    is_out = is_whole & (raised & Flag.OUTAGE > 0)
    pairs, running = series.take(is_compared), series.take(is_whole & ~is_out)

    gross = common_time.means(steps, energy.whole("gross_power"), common)
    unwaked = Pairs(pairs.intervals, pairs.measured, gross[None, is_compared])
    hours, clock = pairs.intervals.hours, _clock(running)
    by_model = _by_model(pairs, running, last_era, settings["block_days"])
    figures = {name: values[0] for name, values in by_model.items()} | {
        "count": len(hours),
        "hours": hours.sum(),
        "interval_hours": np.median(hours),
        "measured_energy": pairs.measured @ hours,
        "capacity": capacity,
        "gross_pearson": unwaked.pearson[0],
        "outage_hours": common.hours[is_out].sum(),
        "outage_loss": 1 - quotient(series.take(is_whole).ratio, running.ratio)[0],
        "clock_offset": clock.offset,
        "wind_years": steps.hours[np.isfinite(last_era[0])].sum() / HOURS_PER_YEAR,
    }
    meanings, models = BY_MODEL | SINGLE, settings["wake_models"]
    wind = breakdowns.mean_wind(steps, hours_of(energy), common).take(is_compared)
    dataset = xr.Dataset(
        {name: described((), value, *meanings[name]) for name, value in figures.items()}
        | {
            f"{MODEL}_{name}": described(MODEL, at, *meanings[name])
            for name, at in by_model.items()
        }
        | _series_variables(series, gross, raised, is_compared)
        | breakdowns.in_time(pairs)
        | breakdowns.in_wind(pairs, wind, settings["sectors"]),
        {MODEL: labels(MODEL, models), "time": common.start},
    )
    coverage = Coverage.of(energy.times(), last_era[0], float(steps.hours[0]))
    notes = [
        *remarks.clock_warnings(clock, running.intervals),
        *remarks.ratio_warnings(figures, context.spec.unit, context.spec.row_hours),
        *remarks.correlation_warnings(running),
        *remarks.flag_notes(common, raised, settings["keep"]),
        *remarks.reading_notes(figures, settings, is_long_term(figures["wind_years"])),
        *coverage_warnings(coverage, ANNUAL_ENERGY._replace(name="implied energy")),
    ]
    rows = {model: {k: v[at] for k, v in by_model.items()} for at, model in enumerate(models)}
    period = pairs.intervals.start[0], pairs.intervals.end[-1] - SECOND
    share = hours.sum() / common.hours.sum()
    return Result(dataset, figures, rows, notes, period=period, coverage=share)


def _net_power(context: Context[BacktestSpec], steps: Intervals) -> tuple[np.ndarray, np.ndarray]:
    """Return MW by (model, step): among each step's own neighbours, and among the last of them."""
    spec, chain, models = context.spec, chain_of(context), context.settings["wake_models"]
    net = np.full((len(models), len(steps.start)), np.nan)
    for start, roles in zip(spec.era_starts, spec.roles, strict=True):
        pairs = zip(roles, models, strict=True)
        waked = (read_power(context, role, spec.area, model) for role, model in pairs)
        era = np.array([chain._replace(waked=each).net for each in waked])
        net = np.where(steps.end > np.datetime64(start), era, net)
    return net, era


def _with_model_flags(
    series: Pairs, stated: np.ndarray, capacity: float, spec: BacktestSpec
) -> np.ndarray:
    """Add the flags that only the study's own model can tell, to those of the meter by itself."""
    raised = stated | np.isnan(series.modelled[0]) * np.uint16(Flag.NO_WIND)

    def shares(at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return series.measured[at] / capacity, series.modelled[0, at] / capacity

    known = np.flatnonzero(raised == 0)
    raised[known[flags.stuck(series.intervals.hours[known], *shares(known))]] = Flag.STUCK
    sound = np.flatnonzero(raised == 0)
    is_stopped = flags.stops(series.intervals.hours[sound], *shares(sound))
    if spec.may_be_starting:
        standing = flags.month_standing(series.intervals.take(sound), *shares(sound))
        is_starting = flags.commissioning(standing, is_new=spec.is_new)
        raised[sound[is_starting]] = Flag.COMMISSIONING
        is_stopped &= ~is_starting
    raised[sound[is_stopped]] = Flag.OUTAGE
    rest = np.flatnonzero(raised == 0)
    standing = flags.month_standing(series.intervals.take(rest), *shares(rest))
    raised[rest[standing < flags.PARTLY_OUT]] = Flag.OUTAGE
    return raised


def _clock(running: Pairs) -> Clock:
    short = running.take(running.intervals.hours <= LONGEST_STEP)
    return check_clock(short.intervals.start, short.modelled[0], short.measured)


def _by_model(
    pairs: Pairs, running: Pairs, whole_record: np.ndarray, block_days: float
) -> dict[str, np.ndarray]:
    low, high = pairs.ratio_interval(block_days)
    aep = HOURS_PER_YEAR * np.nanmean(whole_record, axis=1)
    return {
        "ratio": pairs.ratio,
        "ratio_low": low,
        "ratio_high": high,
        "ratio_without_outages": running.ratio,
        "pearson": pairs.pearson,
        "rmse": pairs.rmse,
        "modelled_energy": pairs.modelled @ pairs.intervals.hours,
        "modelled_aep": aep,
        "implied_aep": pairs.ratio * aep,
    }


def _series_variables(
    series: Pairs, gross: np.ndarray, raised: np.ndarray, is_compared: np.ndarray
) -> Variables:
    flag_attrs = {"flag_masks": [*map(int, FLAGS.values())], "flag_meanings": " ".join(FLAGS)}
    return {
        "duration": described("time", series.intervals.hours, "h", "of the interval from time"),
        "measured_power": described("time", series.measured, "MW", "the meter's mean"),
        "modelled_power": described((MODEL, "time"), series.modelled, "MW", "after all losses"),
        "gross_power": described("time", gross, "MW", "modelled, with no wakes and no loss"),
        "flag": ("time", raised, {"units": "1", "long_name": "sum of the flags"} | flag_attrs),
        "is_compared": described("time", is_compared, "1", "it counts in the results"),
    }
