"""A back-test's energies and ratios by year, month, wind speed and direction.

A table has only the intervals that are short enough to belong to one of its rows.
"""

import numpy as np

from windcloud.farm.backtest import common_time
from windcloud.farm.backtest.agreement import Pairs, quotient
from windcloud.step.variables import Variables, axis, described
from windcloud.wind.intervals import Intervals
from windcloud.wind.timing import LONGEST_STEP, Wind
from windcloud.wind.vectors import bearing_of, components, sector_of

LONGEST_MONTH, LONGEST_YEAR = 31 * 24 + 1, 366 * 24 + 1  # hours, with a change of clocks


def mean_wind(steps: Intervals, wind: Wind, common: Intervals) -> Wind:
    """Return the model's wind at the hub, as a mean over each common interval."""
    series = wind.speed, *components(1.0, np.nan_to_num(wind.direction))
    speed, east, north = (common_time.means(steps, each, common) for each in series)
    return Wind(common.start, speed, bearing_of(east, north))


def in_time(pairs: Pairs) -> Variables:
    variables: Variables = {}
    if (fits := pairs.intervals.hours <= LONGEST_YEAR).any():
        middle = pairs.intervals.middle[fits]
        years, year = np.unique(middle.astype("M8[Y]").astype(int) + 1970, return_inverse=True)
        variables |= axis("year", years, "1", "calendar year")
        variables |= _table(pairs.take(fits), "annual", "year", year, len(years))
    if (fits := pairs.intervals.hours <= LONGEST_MONTH).any():
        months, month = np.unique(pairs.intervals.middle[fits].astype("M8[M]"), return_inverse=True)
        variables["month"] = "month", months.astype("M8[s]")
        variables |= _table(pairs.take(fits), "monthly", "month", month, len(months))
    return variables


def in_wind(pairs: Pairs, wind: Wind, sectors: int) -> Variables:
    """Return the tables by the model's speed, in bins of 1 m/s, and by its direction."""
    fits = (pairs.intervals.hours <= LONGEST_STEP) & np.isfinite(wind.direction)
    if not fits.any():
        return {}
    short, speed = pairs.take(fits), wind.speed[fits].round().astype(int)
    sector, speeds = sector_of(wind.direction[fits], sectors).astype(int), speed.max() + 1
    return (
        axis("speed", np.arange(speeds, dtype=float), "m s-1", "modelled, at the hub")
        | axis("direction", np.arange(sectors) * 360 / sectors, "degree", "middle of the sector")
        | _table(short, "speed", "speed", speed, speeds)
        | _table(short, "sector", "direction", sector, sectors)
    )


def _table(pairs: Pairs, prefix: str, dim: str, group: np.ndarray, count: int) -> Variables:
    hours, measured, modelled = pairs.totals(group, count)
    both, ratio = ("wake_model", dim), quotient(measured, modelled)
    return {
        f"{prefix}_hours": described(dim, hours, "h", "time compared"),
        f"{prefix}_measured_energy": described(dim, measured, "MWh", "in the time compared"),
        f"{prefix}_modelled_energy": described(both, modelled, "MWh", "in the time compared"),
        f"{prefix}_ratio": described(both, ratio, "1", "measured over modelled energy"),
    }
