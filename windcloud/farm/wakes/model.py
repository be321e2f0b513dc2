"""The engines simulate a farm: turbines at positions, under a named wake model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np

from windcloud.errors import InputError, suggest
from windcloud.farm.layout import closest_pair
from windcloud.farm.turbine import AIR_DENSITY, Turbine
from windcloud.farm.wakes.definitions import WAKE_MODELS, Definition, WakeName

Engine = Literal["table", "direct", "pywake"]
# A solver yields these in any order: the indices of some cases, and MW by (turbine, case).
Batches = Iterator[tuple[np.ndarray, np.ndarray]]
CLEARANCE = 1e-6  # m/s from a cut-in or cut-out, so that no rounding crosses it


@dataclass(frozen=True)
class WakeModel:
    name: WakeName
    turbulence_intensity: float
    expansion: float | None = None

    def __post_init__(self) -> None:
        if self.name not in WAKE_MODELS:
            raise InputError(f'"{self.name}" is no wake model; {suggest(self.name, WAKE_MODELS)}')

    @property
    def definition(self) -> Definition:
        return WAKE_MODELS[self.name]

    @property
    def has_fixed_expansion(self) -> bool:
        """Tell whether wakes widen at the rate `k`, and not with the turbulence intensity."""
        return self.definition.has_fixed_expansion

    @property
    def k(self) -> float:
        """Return the metres of wake width gained per metre downwind, where that rate is fixed."""
        if (rate := self.expansion or self.definition.expansion) is None:
            raise ValueError(f'"{self.name}" has no fixed expansion rate')
        return rate


@dataclass(frozen=True, eq=False)
class Farm:
    """The turbines stand at least two rotor diameters apart; x is east and y north, in m.

    A wind is stated at the hub of `turbine`. A case is one such speed and its direction.
    """

    x: np.ndarray
    y: np.ndarray
    turbine: Turbine
    wake: WakeModel
    others: tuple[Turbine, ...] = ()  # the other types, of its own or of its neighbours
    type_of_turbine: np.ndarray | None = None  # each turbine's place in `types`, if they differ
    shear_exponent: float = 0.0  # between the hubs of different types

    @property
    def size(self) -> int:
        return len(self.x)

    @property
    def types(self) -> tuple[Turbine, ...]:
        return (self.turbine, *self.others)

    @property
    def type_index(self) -> np.ndarray:
        return np.zeros(self.size, int) if self.type_of_turbine is None else self.type_of_turbine

    @property
    def shear(self) -> np.ndarray:
        """Return the free speed at each type's hub, over that at the hub of `turbine`."""
        heights = np.array([each.hub_height for each in self.types])
        return (heights / self.turbine.hub_height) ** self.shear_exponent

    @property
    def counts(self) -> np.ndarray:
        """Return the number of turbines of each type."""
        return np.bincount(self.type_index, minlength=len(self.types))

    @property
    def rated_powers(self) -> np.ndarray:
        """Return each turbine's rated power in MW."""
        return np.array([each.rated_power for each in self.types])[self.type_index]

    @property
    def capacity(self) -> float:
        """Return the installed power in MW."""
        if self.others:
            return float(self.rated_powers.sum())
        return self.size * self.turbine.rated_power

    @property
    def ranges(self) -> np.ndarray:
        """Return each type's cut-in and cut-out by (type, 2), in m/s at the hub of `turbine`."""
        return np.array([(each.cut_in, each.cut_out) for each in self.types]) / self.shear[:, None]

    @property
    def cut_in(self) -> float:
        """Return the m/s at which the first of its types starts."""
        return float(self.ranges.min())

    @property
    def cut_out(self) -> float:
        """Return the m/s at which the last of its types stops."""
        return float(self.ranges.max())

    def runs_at(self, speed: np.ndarray) -> np.ndarray:
        return (speed >= self.cut_in) & (speed <= self.cut_out)

    def unwaked(self, speed: np.ndarray) -> np.ndarray:
        """Return the MW of one turbine of each type in the free wind, by (type, case)."""
        pairs = zip(self.types, self.shear, strict=True)
        return np.array([turbine.power_at(speed * shear) for turbine, shear in pairs])

    def gross_power(self, speed: np.ndarray) -> np.ndarray:
        """Return the farm's MW without wakes, which is NaN where the speed is."""
        return (self.counts[:, None] * self.unwaked(speed)).sum(axis=0)

    def by_turbine(self, by_type: np.ndarray) -> np.ndarray:
        """Return values by type as values by turbine. One type's are left to be broadcast."""
        return by_type[self.type_index] if self.others else by_type

    def equivalent_speed(self, speed: np.ndarray, density: np.ndarray | float) -> np.ndarray:
        """Return what `Turbine.equivalent_speed` does. Every type runs as in the true speed."""
        if not self.others:
            return self.turbine.equivalent_speed(speed, density)
        scaled = speed * (density / AIR_DENSITY) ** (1 / 3)
        for cut_in, cut_out in self.ranges:
            for limit, is_above in ((cut_in, speed >= cut_in), (cut_out, speed > cut_out)):
                least = np.where(is_above, np.minimum(limit + CLEARANCE, speed), 0)
                most = np.where(is_above, np.inf, np.maximum(limit - CLEARANCE, speed))
                scaled = np.clip(scaled, least, most)
        return scaled

    def in_air(self, density: float) -> "Farm":
        """Return the farm with its curves for air of another density in kg/m3."""
        first, *others = (each.in_air(density) for each in self.types)
        return replace(self, turbine=first, others=tuple(others))

    @cached_property
    def closest(self) -> float:
        """Return the distance between the two closest turbines, in rotor diameters."""
        return closest_pair(self.x, self.y)[0] / self.turbine.rotor_diameter

    def middle(self, count: int) -> "Farm":
        """Return the part of the farm that has the `count` turbines around its most central."""
        if self.size <= count:
            return self
        first = np.hypot(self.x, self.y).argmin()
        distance = np.hypot(self.x - self.x[first], self.y - self.y[first])
        return self.part(np.argsort(distance, kind="stable")[:count])

    def part(self, chosen: np.ndarray) -> "Farm":
        types = self.type_index[chosen] if self.others else None
        return replace(self, x=self.x[chosen], y=self.y[chosen], type_of_turbine=types)

    def of_one_type(self) -> "Farm":
        """Return the farm with `turbine` at every position."""
        return replace(self, others=(), type_of_turbine=None)
