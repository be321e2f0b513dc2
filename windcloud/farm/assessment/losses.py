"""The chain of losses takes a farm from gross power to net, one time step at a time.

Each item takes its share of what the items before it have left. Power is in MW.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from windcloud.farm.wakes.model import Farm
from windcloud.statistics.residuals import calendar_month

# The items in the order in which they apply, each with the group that it counts in.
ITEMS = {
    "own_wakes": "wakes",
    "neighbours": "wakes",
    "blockage": "wakes",
    "availability": "availability",
    "turbine_performance": "other",
    "high_wind_restart": "other",
    "environmental": "other",
    "electrical": "electrical",
    "curtailment": "other",
    "other": "other",
    "export_limit": "other",
    "low_prices": "other",
}
GROUPS = ("wakes", "availability", "electrical", "other")

Stated = Mapping[str, float | list[float]]  # shares lost by item; a list is by calendar month


class Chain(NamedTuple):
    """These are a farm's power and its losses, by time step. Power is NaN where the wind is."""

    gross: np.ndarray
    alone: np.ndarray  # with its own wakes
    waked: np.ndarray  # with its neighbours' wakes too
    kept: Mapping[str, np.ndarray]  # by stated item: the share that it leaves
    restart_speed: float  # m/s; the highest of its types', where a cut-out stands for none
    stormbound: np.ndarray  # the share of the power that awaits a restart
    export_limit: float  # infinite if there is none
    running: np.ndarray  # the share of the step in which low prices do not stop the farm

    @property
    def share_kept(self) -> np.ndarray:
        """The share of the power that the stated losses leave."""
        return np.prod(list(self.kept.values()), axis=0)

    @property
    def exportable(self) -> np.ndarray:
        """The power that the grid connection takes while the farm runs."""
        return np.minimum(self.waked * (1 - self.stormbound) * self.share_kept, self.export_limit)

    @property
    def net(self) -> np.ndarray:
        return self.exportable * self.running

    def mean_powers(self) -> np.ndarray:
        """Return the mean gross power, and then the mean power that each of `ITEMS` leaves."""
        power, left = self.waked, {"own_wakes": self.alone, "neighbours": self.waked}
        kept = {**self.kept, "high_wind_restart": 1 - self.stormbound}
        for item in (item for item in ITEMS if item in kept):
            power = left[item] = power * kept[item]
        left |= {"export_limit": np.minimum(power, self.export_limit)}
        left |= {"low_prices": left["export_limit"] * self.running}
        return np.array([np.nanmean(each) for each in (self.gross, *map(left.__getitem__, ITEMS))])


def kept_by_step(stated: Stated, time: np.ndarray) -> dict[str, np.ndarray]:
    """Return the share that each stated loss leaves, at times in UTC."""
    month = calendar_month(time)
    return {item: 1 - np.broadcast_to(lost, 12)[month] for item, lost in stated.items()}


def mean_share_kept(stated: Stated) -> float:
    """Return the share that the stated losses leave, if every month has the same energy."""
    return float(np.prod([1 - np.mean(lost) for lost in stated.values()]))


def awaits_restart(speed: np.ndarray, cut_out: float, restart: float) -> np.ndarray:
    """Tell at which steps a storm has stopped the turbines, and the wind is still above `restart`.

    Speeds are in m/s. The turbines are taken to be running at the start, and after a gap.
    """
    is_decided = ~((speed > restart) & (speed <= cut_out))
    last_decided = np.maximum.accumulate(np.where(is_decided, np.arange(len(speed)), 0))
    return speed[last_decided] > cut_out


def stormbound_share(farm: Farm, speed: np.ndarray, restarts: np.ndarray) -> np.ndarray:
    """Return the share of a farm's gross power that is of turbines which await their restart.

    `restarts` is by type. All speeds are in m/s at the hub of the farm's first type.
    """
    waits = np.array(
        [awaits_restart(speed, *limits) for limits in zip(farm.ranges[:, 1], restarts, strict=True)]
    )
    gross = farm.counts[:, None] * farm.unwaked(speed)
    total, share = gross.sum(axis=0), np.array(waits.all(axis=0), float)
    return np.divide((gross * waits).sum(axis=0), total, out=share, where=total > 0)


def shares_lost(left: np.ndarray) -> np.ndarray:
    """Return the share lost between each amount and the next, or NaN if there is none to lose."""
    return 1 - left[1:] / np.where(left[:-1] > 0, left[:-1], np.nan)


def left_by_group(left: np.ndarray) -> np.ndarray:
    """Return the gross amount and what each of `GROUPS` leaves, from the same for `ITEMS`."""
    kept, group = 1 - np.nan_to_num(shares_lost(left)), np.array(list(ITEMS.values()))
    return left[0] * np.cumprod([1, *(kept[group == each].prod() for each in GROUPS)])
