"""A stratified sample of a farm's hours shows how many MW it loses under another wake model."""

from dataclasses import replace

import numpy as np

from windcloud.farm.wakes import audit, engines
from windcloud.farm.wakes.definitions import WakeName
from windcloud.farm.wakes.model import Farm, WakeModel

PAIR_BUDGET = 4e8  # hours × turbines², about a second
FEWEST_STRATA, MOST_STRATA = 16, 48
AUDIT_TURBINES, AUDIT_HOURS = 50, 12


def under(farm: Farm, name: WakeName) -> Farm:
    """Return the farm under a model, which has its default expansion unless it is its own."""
    own = name == farm.wake.name
    return farm if own else replace(farm, wake=WakeModel(name, farm.wake.turbulence_intensity))


def strata(farm: Farm) -> int:
    return int(np.clip(np.sqrt(PAIR_BUDGET) / farm.size, FEWEST_STRATA, MOST_STRATA))


def sampled_loss(farm: Farm, speed: np.ndarray, direction: np.ndarray) -> float:
    """Return the mean wake loss in MW of hours with known wind. All models share one sample."""
    hours, weights = _sample(farm, speed, direction)
    return float(weights @ engines.quick_loss(farm, speed[hours], direction[hours])) / len(speed)


def breaches(farm: Farm, speed: np.ndarray, direction: np.ndarray) -> list[str]:
    """Return the audit's limits that are broken on the turbines nearest the centre."""
    part = farm.middle(AUDIT_TURBINES)
    sample = audit.sample_hours(part, speed, direction)
    hours = np.random.default_rng(audit.SEED).permutation(sample)[:AUDIT_HOURS]
    return audit.quick_breaches(part, speed[hours], direction[hours])


def _sample(farm: Farm, speed: np.ndarray, direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return hours, evenly by direction in each band of speed, and how many each stands for."""
    running, count = np.flatnonzero(farm.runs_at(speed)), strata(farm)
    if len(running) <= count**2:
        return running, np.ones(len(running))
    hours, weights = [], []
    bands = np.array_split(running[np.argsort(speed[running], kind="stable")], count)
    for at, band in enumerate(bands):
        # A grid's rows recur every 90°. The golden ratio keeps the bands' directions apart.
        by_bearing = band[np.argsort(direction[band] % 90, kind="stable")]
        places = (np.arange(count) + (at + 0.5) * 0.618034 % 1) * len(band) / count
        hours.append(by_bearing[places.astype(int)])
        weights.append(np.full(count, len(band) / count))
    return np.concatenate(hours), np.concatenate(weights)
