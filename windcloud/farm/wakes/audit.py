"""The audit compares a sample of a fast engine's hours with PyWake, in shares of capacity."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from windcloud.farm.wakes import pywake
from windcloud.farm.wakes.engines import is_known, quick_loss
from windcloud.farm.wakes.model import Engine, Farm

SEED = 0
FEWEST_HOURS, MOST_HOURS = 12, 200
PAIR_BUDGET = 2e7  # hours × turbines², a few seconds of PyWake
BELOW_RATED_SHARE = 0.75
# Farm power truly jumps where a row of turbines switches on, so a few hours err far more than
# the rest. One of them in a small sample says little about the record; they get their own limit.
SET_ASIDE_SHARE = 0.05
BIAS_CONFIDENCE = 0.9999


@dataclass(frozen=True)
class Errors:
    """These are differences from PyWake, or their limits, as shares of the farm's capacity."""

    rms: float  # without the hours set aside
    bias: float  # the part of the mean difference that the sample's scatter cannot explain
    worst: float


def tolerance(farm: Farm, engine: Engine) -> Errors:
    if engine == "direct":
        return Errors(rms=1e-5, bias=1e-5, worst=0.02)
    # A bias of 1e-4 of capacity is 0.02 % of the energy at a capacity factor of one half.
    return Errors(rms=3e-3 if farm.size < 200 else 1e-3, bias=1e-4, worst=0.1)


def sample_size(farm: Farm) -> int:
    return int(np.clip(PAIR_BUDGET / farm.size**2, FEWEST_HOURS, MOST_HOURS))


def call_count(farm: Farm) -> int:
    """Count the calls of PyWake that the sample needs. Each may be a task at no further cost."""
    return -(-sample_size(farm) // pywake.hours_per_call(farm))


def sample_hours(farm: Farm, speed: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Return a seeded sample of hours with distinct winds, most of them below rated power."""
    known = np.flatnonzero(is_known(speed, direction))
    wind = speed[known] + 1j * np.nan_to_num(direction[known])
    distinct = known[np.unique(wind, return_index=True)[1]]
    shuffled = np.random.default_rng(SEED).permutation(distinct)
    below = (speed[shuffled] >= farm.turbine.cut_in) & (speed[shuffled] < farm.turbine.rated_speed)
    size = sample_size(farm)
    others = shuffled[~below][: size - min(below.sum(), round(BELOW_RATED_SHARE * size))]
    return np.sort(np.r_[shuffled[below][: size - len(others)], others])


def pywake_power(farm: Farm, speed: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Return the farm's power in MW straight from PyWake, with none of the engines' shortcuts."""
    total = np.full(len(speed), np.nan)
    for cases, power in pywake.solve(farm, speed, np.nan_to_num(direction)):
        total[cases] = power.sum(axis=0)
    return total


def errors(farm: Farm, power: np.ndarray, reference: np.ndarray) -> Errors:
    difference = (power - reference) / farm.capacity
    count = len(difference)
    set_aside = int(np.ceil(SET_ASIDE_SHARE * count)) if count >= FEWEST_HOURS else 0
    kept = np.sort(np.abs(difference))[: count - set_aside]
    bias = 0.0
    if count > 1:
        scatter = stdtrit(count - 1, BIAS_CONFIDENCE) * difference.std(ddof=1) / np.sqrt(count)
        bias = max(abs(difference.mean()) - scatter, 0.0)
    return Errors(float(np.sqrt(np.mean(kept**2))), float(bias), float(np.abs(difference).max()))


def quick_breaches(farm: Farm, speed: np.ndarray, direction: np.ndarray) -> list[str]:
    """Audit `quick_loss`. The limits allow for PyWake's tabulated rotor averages."""
    direction = np.nan_to_num(direction)
    power = farm.gross_power(speed) - quick_loss(farm, speed, direction)
    found = errors(farm, power, pywake_power(farm, speed, direction))
    return breaches(found, Errors(rms=1e-4, bias=1e-4, worst=0.02))


def breaches(found: Errors, allowed: Errors) -> list[str]:
    """Return one phrase for each limit that is broken. A NaN breaks every limit."""
    return [
        f"{name} difference {100 * value:.3g} % of capacity, over the {100 * limit:g} % allowed"
        for name, value, limit in (
            ("RMS", found.rms, allowed.rms),
            ("systematic", found.bias, allowed.bias),
            ("largest", found.worst, allowed.worst),
        )
        if not value <= limit
    ]
