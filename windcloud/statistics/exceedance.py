"""P-values: the energy of years to come is normal about P50, and Pxx is what xx % of it exceeds.

Independent errors add as the root of their squares' sum. Spreads and factors have no unit.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

LEVELS = (50, 75, 90, 99)  # per cent chance of more
FEWEST_YEARS = 4  # from fewer, the tails of Student's t would be all that is seen
USUAL_YEAR_TO_YEAR = 0.06


class Chances(NamedTuple):
    """Each draw has a number from 0 to 1 for each thing that is drawn once."""

    outcome: np.ndarray
    first_year: np.ndarray
    energy: np.ndarray


class Variability(NamedTuple):
    share: float  # the standard deviation of a year's energy, over its mean
    whole_years: int | None  # from which it is estimated, unless it is taken as known

    def of_mean(self, years: float | np.ndarray) -> np.ndarray:
        """Return the σ of the mean energy over so many years.

        Few years may show too little variability, so it is widened until P90 is Student's.
        """
        widening = stdtrit(self.whole_years - 1, 0.9) / ndtri(0.9) if self.whole_years else 1.0
        return widening * self.share / np.sqrt(years)


def chances(samples: int, seed: int) -> Chances:
    """Return a Latin hypercube, which steadies the tails."""
    rng = np.random.default_rng(seed)
    return Chances(
        *((rng.permutation(samples) + rng.random(samples)) / samples for _ in Chances._fields)
    )


def variability(
    annual: np.ndarray, totals: np.ndarray, plain: np.ndarray, stated: float | None
) -> Variability:
    """Estimate it from each whole year's mean power, as the errors would change that."""
    if stated is not None:
        return Variability(stated, None)
    whole = (annual * ratio(totals[:, 1].mean(axis=0), plain))[np.isfinite(annual)]
    if len(whole) < FEWEST_YEARS or not whole.any():
        return Variability(USUAL_YEAR_TO_YEAR, None)
    return Variability(float(whole.std(ddof=1) / whole.mean()), len(whole))


def hourly_spreads(
    totals: np.ndarray, first_year: np.ndarray, is_whole: np.ndarray, horizons: Sequence[int]
) -> np.ndarray:
    """Return the σ of the energy from hourly errors, by (speed or direction, horizon).

    `totals` is the energy by (draw, 2, year), with errors of speed and then with both errors.
    """
    expected, found = totals.mean(axis=0), []
    for horizon in horizons:
        taken = _years_taken(first_year[: len(totals)], is_whole, horizon)[:, None]
        speed, both = ratio((totals * taken).sum(axis=2), (expected * taken).sum(axis=2)).T
        found.append([speed.std(), ratio(both, speed).std()])
    return np.array(found).T


def blend(values: np.ndarray) -> float:
    """Return the mean of a value that has an equal chance to lie between each two neighbours."""
    ordered = np.sort(values)
    return float(np.mean(ordered[1:] + ordered[:-1]) / 2 if len(values) > 1 else values[0])


def root_sum_square(sigmas: np.ndarray) -> np.ndarray:
    """Return the σ of a sum of independent terms, which lie along the last axis."""
    return np.sqrt(np.square(sigmas).sum(axis=-1))


def exceeded(p50: float, spread: np.ndarray, level: float) -> np.ndarray:
    """Return the energy that has a chance of `level` per cent to be exceeded, such as P90."""
    return np.maximum(p50 * (1 - ndtri(level / 100) * spread), 0)


def normal_scores(chance: np.ndarray) -> np.ndarray:
    """Return standard normal values in the order of `chance`, whose quantiles are exact."""
    last = len(chance) - 1
    return ndtri(np.clip(chance.argsort().argsort(), 0.2, last - 0.2) / last)


def variance_shares(sigmas: np.ndarray) -> np.ndarray:
    """Return each term's share of the variance along the last axis, or NaN if nothing varies."""
    total = np.square(sigmas).sum(axis=-1, keepdims=True)
    return np.square(sigmas) / np.where(total > 1e-24, total, np.nan)


def ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """Return a ratio of energies, which is 1 where there is no energy to compare with."""
    return np.divide(above, below, out=np.ones(np.shape(above)), where=below > 0)


def _years_taken(chance: np.ndarray, is_whole: np.ndarray, horizon: int) -> np.ndarray:
    """Choose by (draw, year) as many whole years as the horizon has, or else all the record."""
    if (count := is_whole.sum()) <= horizon:
        return np.ones((len(chance), len(is_whole)), bool)
    return is_whole & (
        (is_whole.cumsum() + (chance[:, None] * count).astype(int)) % count < horizon
    )
