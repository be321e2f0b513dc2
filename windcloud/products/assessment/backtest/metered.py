"""A meter as planning prepares it: checked, on the model's time, and with its own flags."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from windcloud.errors import InputError
from windcloud.farm.backtest import common_time, flags
from windcloud.farm.backtest.flags import FLAGS, MEANINGS, Flag
from windcloud.farm.backtest.plausibility import check_meter
from windcloud.notes import Note, warning
from windcloud.products.assessment.prices import study_prices, time_steps
from windcloud.products.energy.layouts import EnergyStep
from windcloud.sources.meter import Meter, read_meter
from windcloud.step import Planning
from windcloud.step.phrases import span
from windcloud.study.assessment import Production
from windcloud.study.values import FIRST_DAY
from windcloud.wind.intervals import Intervals
from windcloud.wind.timing import SECOND

ABOVE_RATING = 1.02  # of the capacity; a meter that is often beyond it is of larger turbines


class Metered(NamedTuple):
    intervals: Intervals  # unbroken, and common to the meter and the model
    power: np.ndarray  # MW, and NaN in a gap
    flags: np.ndarray
    has_start: bool  # whether these begin where the meter's record does
    unit: str  # of its file
    row_hours: float  # the median length of its file's rows
    notes: list[Note]


def metered(planning: Planning, energy: EnergyStep, commissioned: date | None) -> Metered:
    """Return the part of a farm's meter that lies within the wind's record."""
    settings, capacity = planning.study.production[energy.key.area], energy.preview.farm.capacity
    meter, steps = planning.read(_read, energy.key.area), time_steps(planning)
    overlaps = _overlap(meter.intervals, steps)
    rows, power = meter.intervals.take(overlaps), meter.power[overlaps]
    check_meter(power, rows.hours, meter.unit, capacity)
    common = common_time.common_intervals(rows, steps.start[0], steps.end[0] - steps.start[0])
    by_row = {
        Flag.PADDING: flags.padding(meter.intervals, meter.power)[overlaps],
        Flag.ABOVE_CAPACITY: power > flags.HIGHEST * capacity,
        Flag.FAR_BELOW_ZERO: power < flags.LOWEST * capacity,
    }
    mean = common_time.means(rows, power, common)
    wind = np.where(energy.inputs["inflow"].preview.may_have_wind, 1, np.nan)
    marks = {flag: common_time.touched(rows, each, common) for flag, each in by_row.items()} | {
        Flag.GAP: np.isnan(mean),
        Flag.NO_WIND: np.isnan(common_time.means(steps, wind, common)),
        Flag.EXCLUDED: _excluded(common, settings),
    }
    if commissioned:
        _check_built(commissioned, common, settings)
        last = commissioned - timedelta(days=1)
        marks[Flag.COMMISSIONING] = common_time.on_days(common, FIRST_DAY, last)
    if settings.price_above is not None:
        marks[Flag.PRICE] = _at_low_prices(planning, common, settings.price_above)
    raised = np.array(sum(int(flag) * each for flag, each in marks.items()), np.uint16)
    compared(raised, settings.keep, common)
    notes = [*meter.notes, *_rating_warning(power / capacity, capacity)]
    has_start = not meter.power[: overlaps.argmax()].any()
    return Metered(common, mean, raised, has_start, meter.unit, float(np.median(rows.hours)), notes)


def compared(raised: np.ndarray, keep: Sequence[str], intervals: Intervals) -> np.ndarray:
    """Tell which intervals have no flag but those that are kept, and refuse if none is left."""
    dropped = raised & ~np.uint16(sum({FLAGS[name] for name in keep}))
    if (dropped == 0).any():
        return dropped == 0
    causes = [
        f"{MEANINGS[flag]} take {np.count_nonzero(dropped & flag):,}"
        for flag in Flag
        if (dropped & flag).any()
    ]
    raise InputError(
        f"none of its {len(raised):,} intervals of about {np.median(intervals.hours):,.4g} h is "
        f"left to compare, as {' and '.join(causes)}; an interval counts only whole, so use a "
        "finer meter or a longer record, or leave less out"
    )


def _read(planning: Planning, area: str) -> Meter:
    return read_meter(planning.study.production[area], planning.folder)


def _overlap(rows: Intervals, steps: Intervals) -> np.ndarray:
    # A year on a local clock may reach an hour into the wind's record, which is no overlap.
    inside = rows.time_within(steps.start[0], steps.end[-1])
    overlaps = inside / (rows.end - rows.start) > 1 - common_time.WHOLE
    if not overlaps.any():
        meter, wind = (span(np.array([at.start[0], at.end[-1] - SECOND])) for at in (rows, steps))
        raise InputError(
            f"the meter is for another period than the wind: it runs from {meter} in UTC, and the "
            f"energy's wind from {wind}; use weather and an energy.period that reach the meter"
        )
    return overlaps


def _check_built(day: date, common: Intervals, settings: Production) -> None:
    if np.datetime64(day) >= common.end[-1] and "commissioning" not in settings.keep:
        raise InputError(
            f"the area is commissioned on {day}, after all of the meter that has wind; correct "
            "the area's commissioned, or use a later meter"
        )


def _excluded(common: Intervals, settings: Production) -> np.ndarray:
    found = np.zeros(len(common.start), bool)
    for period in settings.exclude:
        found |= common_time.on_days(common, *period)
    return found


def _at_low_prices(planning: Planning, common: Intervals, limit: float) -> np.ndarray:
    """Tell which intervals have any price that is not above the limit, or lack a price."""
    prices = planning.read(study_prices)
    return ~(common_time.means(prices.intervals, 1.0 * (prices.values <= limit), common) == 0)


def _rating_warning(share: np.ndarray, capacity: float) -> list[Note]:
    if (peak := np.quantile(share[share <= flags.HIGHEST], 0.99)) <= ABOVE_RATING:
        return []
    text = (
        f"the meter often reaches {peak * capacity:,.4g} MW, and the area's capacity is "
        f"{capacity:,.5g} MW; its turbines may have a higher rating than the study gives them"
    )
    return [warning("meter-above-rating", text)]
