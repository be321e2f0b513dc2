"""How well a model's power agrees with a meter's, where each interval counts by its length."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import ndtri, stdtrit

from windcloud.wind.intervals import Intervals
from windcloud.wind.timing import DAY

CONFIDENCE, DRAWS, SEED = 0.95, 2000, 1
LEAST_BLOCKS = LEAST_PAIRS = 3  # for an interval, and for a correlation


@dataclass(frozen=True)
class Pairs:
    """These are mean powers in MW over intervals that both have. `modelled` has a row a model."""

    intervals: Intervals
    measured: np.ndarray
    modelled: np.ndarray

    def take(self, index: np.ndarray) -> Self:
        return type(self)(self.intervals.take(index), self.measured[index], self.modelled[:, index])

    def totals(self, group: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each group's hours, its measured MWh, and its modelled MWh by (model, group)."""
        hours = self.intervals.hours
        sums = [np.bincount(group, hours * at, count) for at in (1, self.measured, *self.modelled)]
        return sums[0], sums[1], np.array(sums[2:])

    @property
    def ratio(self) -> np.ndarray:
        """Measured over modelled energy."""
        return quotient(self.measured @ self.intervals.hours, self.modelled @ self.intervals.hours)

    @property
    def rmse(self) -> np.ndarray:
        return np.sqrt(self._mean((self.modelled - self.measured) ** 2))

    @property
    def pearson(self) -> np.ndarray:
        if len(self.measured) < LEAST_PAIRS or np.ptp(self.measured) == 0:
            return np.full(len(self.modelled), np.nan)
        measured, modelled = (
            at - self._mean(at)[..., None] for at in (self.measured, self.modelled)
        )
        spread = np.sqrt(self._mean(measured**2) * self._mean(modelled**2))
        return quotient(self._mean(measured * modelled), spread * (np.ptp(modelled, axis=1) > 0))

    def ratio_interval(self, block_days: float) -> np.ndarray:
        """Return the ratio's low and high ends by (end, model), from a bootstrap of blocks of time.

        Errors persist for days, so whole blocks are drawn. With few blocks the drawn spread is too
        narrow, and it is widened as Student's t is over the normal.
        """
        days = (self.intervals.middle - self.intervals.start[0]) / DAY
        blocks, block = np.unique(days // block_days, return_inverse=True)
        if (count := len(blocks)) < LEAST_BLOCKS:
            return np.full((2, len(self.modelled)), np.nan)
        _, measured, modelled = self.totals(block, count)
        random, tail = np.random.default_rng(SEED), (1 + CONFIDENCE) / 2
        draws = (random.integers(count, size=count) for _ in range(DRAWS))
        drawn = [quotient(measured[at].sum(), modelled[:, at].sum(axis=1)) for at in draws]
        widening = stdtrit(count - 1, tail) / ndtri(tail) * np.sqrt(count / (count - 1))
        return self.ratio + widening * (np.quantile(drawn, [1 - tail, tail], axis=0) - self.ratio)

    def _mean(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(np.average(values, axis=-1, weights=self.intervals.hours))


def quotient(above: np.ndarray | float, below: np.ndarray) -> np.ndarray:
    """Divide, with NaN where there is nothing to divide by."""
    return above / np.where(below > 0, below, np.nan)
