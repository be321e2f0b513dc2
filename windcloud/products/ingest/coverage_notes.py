"""What a product says of a record that covers time unevenly, or lacks a height."""

from typing import NamedTuple

import numpy as np

from windcloud.notes import Note, warning
from windcloud.step.phrases import plural
from windcloud.wind.coverage import Coverage
from windcloud.wind.shear import DEFAULT_EXPONENT, Profile
from windcloud.wind.time_axis import RegularTimeAxis, common_intervals


class Mean(NamedTuple):
    """This names a mean over a record, and the share by which it must be off to be warned of."""

    name: str
    noted_bias: float


ANNUAL_ENERGY = Mean("annual energy", 0.01)
CAPACITY_FACTOR = Mean("capacity factor", 0.01)
MEAN_SPEED = Mean("mean speed", 0.005)


def coverage_warnings(coverage: Coverage, mean: Mean) -> list[Note]:
    """Warn of each cause for which a mean is not that of a whole year."""
    if not coverage.known.any():
        return []
    causes = _seasonal_causes(coverage, mean)
    if hours := coverage.thin_hours():
        causes.append(
            f"the record has little or no wind in {hours} of the day's 24 hours, so its "
            f"{mean.name} is that of the others"
        )
    return [warning("uneven-record", cause) for cause in causes]


def unevenness(axis: RegularTimeAxis, values: np.ndarray, mean: Mean) -> list[Note]:
    """Warn where the mean of a series at even steps is not that of a whole year."""
    return coverage_warnings(Coverage.of(axis.time, values, axis.hours), mean)


def seasonal_factor(coverage: Coverage) -> float:
    """Return what takes a record's mean to that of an even year. It must have every month."""
    of_gaps, of_span = coverage.seasonal_biases()
    return 1 / ((1 + of_gaps) * (1 + of_span))


def has_seasonal_bias(coverage: Coverage, mean: Mean) -> bool:
    """Tell whether a record has every month, but so unevenly that its mean is warned of."""
    return not coverage.absent_months and abs(sum(coverage.seasonal_biases())) > mean.noted_bias


def _seasonal_causes(coverage: Coverage, mean: Mean) -> list[str]:
    if absent := coverage.absent_months:
        names = ", ".join(absent) if len(absent) < 12 else "every month"
        return [
            f"the record has little or no wind in {names}, so its {mean.name} rests on a part "
            "of the year, and so does all that follows from it"
        ]
    if not has_seasonal_bias(coverage, mean):
        return []
    of_gaps, of_span = coverage.seasonal_biases()
    months, share = coverage.gappiest_months()
    causes = {
        f"the record has gaps, and wind for only {share:.0%} of the time in {', '.join(months)}, "
        f"which moves its {mean.name} by {of_gaps:+.1%}; fill the gaps, or choose a period "
        "without them": of_gaps,
        f"the record has more of some months than of others, which moves its {mean.name} by "
        f"{of_span:+.1%}; choose a period of whole years": of_span,
    }
    return [cause for cause, bias in causes.items() if abs(bias) > mean.noted_bias / 2]


def gap_note(missing: int, time: np.ndarray, outcome: str = "") -> Note:
    share = f"{100 * missing / len(time):.3g} %"
    return Note("gaps", f"{missing:,} of {len(time):,} time steps ({share}) lack wind{outcome}")


def provisional_note(count: int) -> list[Note]:
    text = f"{plural(count, 'time step')} of preliminary data (ERA5T)"
    return [Note("preliminary-data", text)] if count else []


def held_note(values: np.ndarray, filled: np.ndarray) -> list[Note]:
    """Say how much of a series `coverage.held` has filled."""
    count = int(np.isnan(values).sum() - np.isnan(filled).sum())
    text = (
        "its records are further apart in some stretches, so each is weighted by the time that it "
        f"stands for: {count:,} time steps take the nearest record's wind"
    )
    return [Note("weighted-by-time", text)] if count else []


def interval_note(stamps: np.ndarray) -> list[Note]:
    """Say that a record's interval changes, if it does."""
    change = _change(common_intervals(stamps))
    return [Note("changing-interval", change)] if change else []


def interval_warning(stamps: np.ndarray, window_hours: float) -> list[Note]:
    """Warn of a change of interval, unless averaging over windows of this length evens it out."""
    seconds = common_intervals(stamps)
    if not (change := _change(seconds)) or seconds.max() <= 3600 * window_hours:
        return []
    text = f"{change}, and the comparison counts each pair alike, so it leans to the former"
    return [warning("changing-interval", text)]


def _change(seconds: np.ndarray) -> str:
    if len(minutes := seconds // 60) < 2:
        return ""
    return f"its records are {minutes[0]} minutes apart in some months and {minutes[-1]} in others"


def shear_notes(levels: tuple[float, ...], height: float, exponent: float | None) -> list[Note]:
    """Say what is assumed where one level must give the wind at another height, in m."""
    profile = Profile(height)
    if not levels or exponent is not None or not profile.is_assumed(levels):
        return []
    level = profile.nearest(levels)
    text = f"a shear exponent of {DEFAULT_EXPONENT} takes its {level:g} m to {height:g} m"
    return [Note("assumed-shear", text)]
