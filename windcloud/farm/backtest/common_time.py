"""A meter and a model are compared over the same intervals, each the longer of their two."""

from datetime import date

import numpy as np

from windcloud.wind.intervals import Intervals
from windcloud.wind.timing import DAY, HOUR

# The share of an interval that a series must cover. A year on a local clock is hours off UTC's.
WHOLE = 0.99
LARGEST_OFFSET = 14 * HOUR  # of any clock from UTC


def common_intervals(meter: Intervals, origin: np.datetime64, step: np.timedelta64) -> Intervals:
    """Return unbroken intervals that span a meter's rows, given the start of one model step.

    A row that lasts a step or more is an interval by itself. Shorter rows are gathered in steps.
    """
    long = meter.take(meter.end - meter.start >= step)
    edges = [long.start, long.end]
    if (meter.end - meter.start <= step).any():
        first, last = (meter.start[0] - origin) // step, -((origin - meter.end[-1]) // step)
        steps = origin + step * np.arange(first, last + 1)
        rows_begun = np.searchsorted(long.start, steps, "left")
        edges.append(steps[rows_begun == np.searchsorted(long.end, steps, "right")])
    common = Intervals.of_edges(np.unique(np.concatenate(edges)))
    return common.take((common.end > meter.start[0]) & (common.start < meter.end[-1]))


def means(series: Intervals, values: np.ndarray, common: Intervals) -> np.ndarray:
    """Return a series' mean over each common interval, or NaN where it does not cover one."""
    is_known = np.isfinite(values)
    if not is_known.any():
        return np.full(len(common.start), np.nan)
    mean, covered = series.take(is_known).between(values[is_known], common.edges)
    return np.where(covered >= WHOLE, mean, np.nan)


def touched(series: Intervals, is_marked: np.ndarray, common: Intervals) -> np.ndarray:
    """Tell which common intervals hold any part of a series' marked rows."""
    return series.between(is_marked, common.edges)[0] > 0


def on_days(common: Intervals, first: date, last: date) -> np.ndarray:
    """Tell which intervals reach into some UTC days, by more than their time zone would explain."""
    start, end = np.datetime64(first, "s"), np.datetime64(last, "s") + DAY
    return common.time_within(start, end) > _leeway(common)


def first_days(common: Intervals) -> np.ndarray:
    """Return the first day of each interval, so that a year on any clock starts on 1 January."""
    return (common.start + _leeway(common)).astype("M8[D]")


def _leeway(common: Intervals) -> np.ndarray:
    return np.minimum((common.end - common.start) // 2, LARGEST_OFFSET)
