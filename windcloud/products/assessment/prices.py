"""`prices`: the study's prices on the energy's time steps, and when they stop the farms."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from windcloud.errors import InputError, concerning
from windcloud.notes import Note
from windcloud.products.energy.inflow import INFLOW, energy_weather
from windcloud.sources.prices import Prices, read_prices
from windcloud.step import Context, Estimate, Kind, Planning, Result, Step
from windcloud.step.phrases import span
from windcloud.step.variables import described
from windcloud.wind.intervals import Intervals
from windcloud.wind.timing import DAY, SECOND

MOST_GAPS = 0.02  # of the time that may have wind
# A year of prices on a local clock starts and ends some hours away from a year in UTC.
MOST_SHORT = DAY


def _plan(planning: Planning) -> Iterator[Step]:
    if (settings := planning.study.revenue) is None:
        return
    inflow = planning.steps(INFLOW)[0].preview
    time, steps = inflow.time.astype("M8[s]"), time_steps(planning)
    starts, step = steps.start, steps.end[0] - steps.start[0]
    with concerning("revenue"):
        prices = planning.read(study_prices)
        price, covered = prices.intervals.between(prices.values, steps.edges)
        windy = inflow.may_have_wind
        notes = _coverage_notes(prices.intervals, starts[windy], step, covered[windy])
    runs = prices.values >= (-np.inf if settings.stop_below is None else settings.stop_below)
    stopped, earned = (
        prices.intervals.between(values, steps.edges)[0]
        for values in (~runs, np.where(runs, prices.values, 0))
    )
    running = (1 - np.nan_to_num(stopped)).round(12)
    yield Step(
        key=PRICES.key(),
        description=f"{prices.currency} per MWh, {span(time)}",
        estimate=Estimate(32 * len(time), 0.1),
        settings={"currency": prices.currency, "stop_below": settings.stop_below},
        given={"time": time, "price": price, "running": running, "earned": earned},
        credits=[settings.credit] if settings.credit else [],
        assemble=_assemble,
        notes=[*prices.notes, *notes],
    )


def study_prices(planning: Planning) -> Prices:
    assert planning.study.revenue
    return read_prices(planning.study.revenue, planning.folder)


def time_steps(planning: Planning) -> Intervals:
    """Return the interval for which each of the energy's time steps stands."""
    inflow = planning.steps(INFLOW)[0].preview
    time, step = inflow.time.astype("M8[s]"), round(3600 * inflow.spec.step_hours) * SECOND
    starts = time - step // 2 if _are_middles(planning, time, step) else time
    return Intervals(starts, starts + step)


def _are_middles(planning: Planning, time: np.ndarray, step: np.timedelta64) -> bool:
    """Tell whether the weather is of means that are stamped at their middles, such as half past."""
    is_moved = any(note.code == "stamps-centred" for note in energy_weather(planning).notes)
    return is_moved or (time[0] - np.datetime64(0, "s")) % step == step // 2


def _coverage_notes(
    priced: Intervals, starts: np.ndarray, step: np.timedelta64, covered: np.ndarray
) -> list[Note]:
    """Refuse prices that do not cover the steps at `starts`, and note any gaps that pass."""
    if (covered == 1).all():
        return []
    first, end, lacking = priced.start[0], priced.end[-1], 1 - covered.mean()
    short = max(first - starts[0], starts[-1] + step - end)
    spans = (
        f"the prices run from {span(np.array([first, end - SECOND]))} in UTC, "
        f"and the energy's wind from {span(starts)}"
    )
    is_gappy = lacking > MOST_GAPS + 1e-12
    if short > MOST_SHORT or (is_gappy and short / step > MOST_GAPS * len(starts)):
        days = max(first + DAY - SECOND, starts[0]), min(end - DAY, starts[-1])
        since, until = (each.astype("M8[D]") for each in days)
        remedy = f"set energy.period = [{since}, {until}]"
        if since > until:
            remedy = "use weather and an energy.period that they cover"
        raise InputError(f"{spans}; add prices, or {remedy}")
    gaps = starts[covered < 1]
    text = (
        f"{len(gaps):,} of {len(starts):,} time steps lack a price in whole or in part "
        f"({100 * lacking:.3g} % of the time), the first at {gaps[0].item():%Y-%m-%d %H:%M} UTC"
    )
    if is_gappy:
        raise InputError(
            f"{spans}, but {text}; that is past the limit of {100 * MOST_GAPS:g} %, so fill the "
            "gaps, or set an energy.period without them"
        )
    return [Note("price-gaps", text)]


def _assemble(context: Context) -> Result:
    given, units = context.given(), f"{context.settings['currency']} MWh-1"
    meanings = {
        "price": (units, "mean price over the step"),
        "running": ("1", "share of the step in which the price does not stop the farm"),
        "earned": (units, "mean over the step of the price while running, and zero while stopped"),
    }
    variables = {name: described("time", given[name], *each) for name, each in meanings.items()}
    dataset = xr.Dataset(variables, {"time": given["time"]})
    return Result(dataset, period=given["time"], coverage=np.isfinite(given["price"]).mean())


PRICES: Kind = Kind("prices", version=2, plan=_plan, order=0, is_published=False)
