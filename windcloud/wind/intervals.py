"""Values that each hold for an interval of time, and their means over other steps.

Times are UTC, as datetime64[s].
"""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from windcloud.wind.timing import DAY, HOUR, SECOND, monthly_steps

LEAST_RUN = 3  # equal distances in a row, for them to be a record's own interval and not gaps
# Beside shorter rows it takes more, as missing rows make such runs by chance, above all in between.
LEAST_AT_AN_END, LEAST_IN_BETWEEN = 8, 24


class Intervals(NamedTuple):
    """These ascend and never overlap. Each has its start and not its end."""

    start: np.ndarray
    end: np.ndarray

    @classmethod
    def of_edges(cls, edges: np.ndarray) -> Self:
        return cls(edges[:-1], edges[1:])

    @property
    def edges(self) -> np.ndarray:
        """The starts and then the last end, of intervals that have no gaps between them."""
        return np.concatenate([self.start, self.end[-1:]])

    @property
    def hours(self) -> np.ndarray:
        return (self.end - self.start) / HOUR

    @property
    def middle(self) -> np.ndarray:
        return self.start + (self.end - self.start) // 2

    def take(self, index: np.ndarray) -> Self:
        return type(self)(self.start[index], self.end[index])

    def time_within(self, start: np.datetime64, end: np.datetime64) -> np.ndarray:
        """Return how long each lies within a period, which is negative for one outside it."""
        return np.asarray(np.minimum(self.end, end) - np.maximum(self.start, start))

    def between(self, values: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the mean of `values` from each bound to the next, and the share that they cover.

        A mean is over the part of its step that is covered, and is NaN where none is.
        """
        edges = np.unique(np.concatenate([*self, bounds]))
        edges = edges[(edges >= bounds[0]) & (edges <= bounds[-1])]
        own = np.searchsorted(self.start, edges[:-1], side="right") - 1
        is_covered = (own >= 0) & (edges[:-1] < self.end[own])
        into = np.searchsorted(bounds, edges[:-1][is_covered], side="right") - 1
        seconds, count = (np.diff(edges) / SECOND)[is_covered], len(bounds) - 1
        covered = np.bincount(into, seconds, count)
        means = np.bincount(into, values[own[is_covered]] * (seconds / covered[into]), count)
        return np.where(covered > 0, means, np.nan), covered / (np.diff(bounds) / SECOND)


def around(stamps: np.ndarray, marks: str) -> Intervals:
    """Return the intervals whose "start", "middle" or "end" some distinct, ascending stamps mark.

    The interval may change along the record. It never stretches over a missing row.
    """
    if len(stamps) == 1:
        after = before = np.array([HOUR])
    else:
        distances, usual = np.diff(stamps), monthly_steps(stamps)
        after = _lengths(distances, usual[:-1])
        before = _lengths(distances[::-1], usual[:0:-1])[::-1]
    if marks == "start":
        return Intervals(stamps, stamps + after)
    if marks == "end":
        return Intervals(stamps - before, stamps)
    half = np.minimum(before, after) // 2
    return Intervals(stamps - half, stamps + half)


def _lengths(distances: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """Return how far each stamp's interval reaches, from the distance of each to the next."""
    run = np.cumsum(np.r_[True, distances[1:] != distances[:-1]])
    is_own = (np.bincount(run)[run] >= LEAST_RUN) & ((distances <= HOUR) | (distances == usual))
    for length in np.unique(distances[is_own]):
        if (is_shorter := 2 * distances <= length).any():
            spell, is_equal = np.cumsum(is_shorter), distances == length
            least = np.where(np.isin(spell, [0, spell[-1]]), LEAST_AT_AN_END, LEAST_IN_BETWEEN)
            is_own &= ~is_equal | (np.bincount(spell, is_equal)[spell] >= least)
    own = pd.Series(distances).where(is_own).ffill().bfill().fillna(distances.min())
    lengths = own.to_numpy("m8[s]")
    slack = HOUR * (lengths >= DAY - HOUR)  # for the day on which the clocks go back
    return np.r_[np.where(distances <= lengths + slack, distances, lengths), lengths[-1:]]
