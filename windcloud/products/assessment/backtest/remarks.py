"""What is said beside a back-test: likely faults, what was flagged, and how to read the ratio."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from windcloud.farm.backtest.agreement import Pairs
from windcloud.farm.backtest.common_time import first_days
from windcloud.farm.backtest.flags import FLAGS, MEANINGS, Flag
from windcloud.farm.backtest.plausibility import mistaken_quantity
from windcloud.farm.energy import HOURS_PER_YEAR
from windcloud.notes import Note, warning
from windcloud.statistics.validation.faults import Clock, Spell, days_in
from windcloud.wind.intervals import Intervals
from windcloud.wind.timing import DAY

USUAL_RATIO = 0.6, 1.25
LEAST_CORRELATION, ENOUGH_PAIRS = 0.6, 6
MOST_SPELLS = 3  # that a warning lists
LIKELY_FAULTS = Flag.ABOVE_CAPACITY | Flag.FAR_BELOW_ZERO | Flag.STUCK
REMEDIES = {
    Flag.OUTAGE: "to leave out such stops, and months far below the usual, add keep = []",
    Flag.COMMISSIONING: 'if the farm was whole by then, add "commissioning" to keep',
}


def clock_warnings(clock: Clock, intervals: Intervals) -> Iterator[Note]:
    if not clock.spells:
        return
    days = (intervals.end[-1] - intervals.start[0]) / DAY
    if len(clock.spells) == 1 and days_in(clock.spells[0]) >= 0.9 * days:
        found = (
            f"{_apart(clock.spells[0])} (r is {clock.correlation:.3f} as they are, and "
            f"{clock.best_correlation:.3f} when shifted)"
        )
    else:
        spells = [f"{_apart(at)} from about {at.first} to {at.last}" for at in clock.spells]
        more = ", and at other times" if spells[MOST_SPELLS:] else ""
        found = ", and ".join(spells[:MOST_SPELLS]) + more
    text = (
        f"a clock may be out: against the weather's, the meter's stamps are {found}; nothing is "
        "shifted, so check its timezone and stamp"
    )
    yield warning("clock-offset", text)


def _apart(spell: Spell) -> str:
    return f"{abs(spell.offset):g} h {'late' if spell.offset > 0 else 'early'}"


def ratio_warnings(figures: Mapping[str, float], unit: str, row_hours: float) -> Iterator[Note]:
    """Warn of a ratio that no sound meter of this farm would give."""
    ratio, (low, high) = np.fmax(figures["ratio_without_outages"], figures["ratio"]), USUAL_RATIO
    if not low <= ratio <= high:
        factor, cause = mistaken_quantity(row_hours, unit)
        if not low <= ratio * factor <= high:
            cause = "check its units, its column, and that the layout has all the farm's turbines"
        text = f"the meter's values give {ratio:.2f} times the modelled energy; {cause}"
        yield warning("odd-ratio", text)


def correlation_warnings(running: Pairs) -> Iterator[Note]:
    """Warn of a meter that does not follow the model even outside its outages."""
    if len(running.measured) >= ENOUGH_PAIRS and not running.pearson[0] >= LEAST_CORRELATION:
        text = (
            f"the meter hardly follows the wind (r is {np.nan_to_num(running.pearson[0]):.2f}); it "
            "may be of another place or period, or its dates may be misread, as when they are the "
            'intervals\' ends and stamp = "end" is missing'
        )
        yield warning("weak-correlation", text)


def flag_notes(intervals: Intervals, raised: np.ndarray, keep: list[str]) -> Iterator[Note]:
    for name, flag in FLAGS.items():
        if not (marked := raised & flag > 0).any():
            continue
        first = first_days(intervals)[marked][0]
        text = (
            f"{MEANINGS[flag]} take {intervals.hours[marked].sum():,.0f} h, the first on {first}, "
            f"and {'count' if name in keep else 'are left out'}"
        )
        # Each remedy undoes what is done by default.
        if flag in REMEDIES and (name in keep) == (flag is Flag.OUTAGE):
            text += f"; {REMEDIES[flag]}"
        yield Note(f"flagged-{name}", text, "warning" if flag & LIKELY_FAULTS else "note")


def reading_notes(
    figures: Mapping[str, float], settings: Mapping[str, Any], is_long_term: bool
) -> Iterator[Note]:
    """Say what the ratio and the implied energy can and cannot tell."""
    has_losses = any(np.any(share) for share in settings["losses"].values())
    modelled = "the study's stated losses" if has_losses else "no stated loss"
    yield Note(
        "ratio-meaning",
        f"the model has wakes and {modelled}. Without availability records the ratio mixes "
        "outages, electrical loss, the weather's bias and the wake model, so it cannot rank wake "
        "models, and it changes no other result",
    )
    if not is_long_term:
        text = f"the implied energy is that of {figures['wind_years']:.1f} years of wind"
        yield Note("implied-not-long-term", f"{text}, so it is not long-term")
    if round(figures["hours"] / HOURS_PER_YEAR, 1) < 1:
        text = (
            "less than a year is compared, so the implied energy takes that ratio for all seasons"
        )
        yield Note("short-meter", text)
    if settings["price_above"] is not None:
        text = "low prices are left out of the ratio, so the implied energy has no stops for them"
        yield Note("implied-at-all-prices", f"{text} but those of revenue.stop_below")
