"""Flags mark the intervals in which a meter is not that of a whole farm at work.

They stand beside the data and change none of it. Here power is a share of the farm's capacity.
"""

from enum import IntFlag

import numpy as np

from windcloud.wind.intervals import Intervals


class Flag(IntFlag):
    GAP = 1
    NO_WIND = 2
    PADDING = 4
    ABOVE_CAPACITY = 8
    FAR_BELOW_ZERO = 16
    OUTAGE = 32
    COMMISSIONING = 64
    EXCLUDED = 128
    PRICE = 256
    STUCK = 512


FLAGS = {str(flag.name).lower(): flag for flag in Flag}
MEANINGS = {
    Flag.GAP: "gaps in the meter",
    Flag.NO_WIND: "gaps in the wind",
    Flag.PADDING: "zeros that pad the record's ends",
    Flag.ABOVE_CAPACITY: "values above capacity",
    Flag.FAR_BELOW_ZERO: "values far below zero",
    Flag.OUTAGE: "long outages",
    Flag.COMMISSIONING: "commissioning",
    Flag.EXCLUDED: "dates that the study leaves out",
    Flag.PRICE: "low or unknown prices",
    Flag.STUCK: "values that do not change with the wind",
}

# Turbines are often run a few percent above their rating, and an idle farm draws a little.
HIGHEST, LOWEST = 1.1, -0.05
LONG_HOURS = 24  # for a stop to be an outage, or for zeros to be padding
STUCK_HOURS, LEAST_STUCK, LULLS = 48, 6, 0.1  # a stuck run's hours, intervals and share of lulls
STOPPED, WINDY = 0.01, 0.1
LEAST_MONTH_HOURS, LEAST_MONTHS = 168, 3  # for a month's ratio, and the usual one, to be judged
# These are shares of the usual ratio of measured to modelled energy, in a month.
PARTLY_OUT, BEING_BUILT, BUILT = 2 / 3, 0.5, 0.9


def padding(meter: Intervals, power: np.ndarray) -> np.ndarray:
    """Tell which rows are in a long run of exact zeros at either end of a record."""
    leading = np.logical_and.accumulate(power == 0)
    trailing = np.logical_and.accumulate(power[::-1] == 0)[::-1]
    ends = [run & (meter.hours[run].sum() >= LONG_HOURS) for run in (leading, trailing)]
    return ends[0] | ends[1]


def stops(hours: np.ndarray, measured: np.ndarray, modelled: np.ndarray) -> np.ndarray:
    """Tell which intervals are in a long run of no output, for which a calm is no excuse."""
    is_stopped = measured <= STOPPED
    run = np.cumsum(np.diff(is_stopped, prepend=False))
    length, expected = (np.bincount(run, each)[run] for each in (hours, hours * modelled))
    return is_stopped & (length >= LONG_HOURS) & (expected >= WINDY * length)


def stuck(hours: np.ndarray, measured: np.ndarray, modelled: np.ndarray) -> np.ndarray:
    """Tell which intervals are in a long run of one value above zero, that lasts through lulls.

    A farm at its rating or at a limit is steady too, but only while the wind holds.
    """
    run = np.cumsum(~np.isclose(np.diff(measured, prepend=np.nan), 0, atol=1e-9))
    is_lull = modelled < measured / 2
    count, length, lulls = (np.bincount(run, at)[run] for at in (None, hours, hours * is_lull))
    is_long = (length >= STUCK_HOURS) & (count >= LEAST_STUCK)
    return (measured > STOPPED) & is_long & (lulls >= LULLS * length)


def month_standing(common: Intervals, measured: np.ndarray, modelled: np.ndarray) -> np.ndarray:
    """Return for each interval its month's ratio over the usual one, or NaN if that is unsure.

    The usual ratio is the median of the later half of the months, when any building is over.
    An interval that is longer than a month takes the place of its month.
    """
    month = np.unique(common.middle.astype("M8[M]"), return_inverse=True)[1]
    hours, made, expected = (
        np.bincount(month, common.hours * at) for at in (1, measured, modelled)
    )
    is_judged = (hours >= LEAST_MONTH_HOURS) & (expected >= WINDY * hours)
    ratio = made / np.where(is_judged, expected, np.nan)
    judged = ratio[is_judged]
    usual = np.median(judged[len(judged) // 2 :]) if len(judged) >= LEAST_MONTHS else np.nan
    return ratio[month] / (usual if usual > 0 else np.nan)


def commissioning(standing: np.ndarray, *, is_new: bool) -> np.ndarray:
    """Tell which intervals come before a farm's first month at about its usual ratio.

    That counts only if the farm is known to be new, or if its record starts far below the usual.
    """
    judged = standing[np.isfinite(standing)]
    is_starting = len(judged) > 0 and (is_new or judged[0] < BEING_BUILT)
    last_low = np.flatnonzero((standing < BUILT) & ~np.logical_or.accumulate(standing >= BUILT))
    return is_starting & (np.arange(len(standing)) <= last_low.max(initial=-1))
