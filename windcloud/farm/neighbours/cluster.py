"""A cluster is several neighbouring farms on one map, each simulated in its own wind.

As in Pryor and Barthelmie (2024), a farm's wake loss is partly internal and partly external, from
its neighbours. Power is in MW, speed in m/s, direction in degrees and position in m.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from windcloud.errors import InputError
from windcloud.farm.area import LocalMap
from windcloud.farm.layout import CLOSEST_SPACING, LARGEST_ROTOR_RATIO, MOST_TURBINES
from windcloud.farm.turbine import Turbine
from windcloud.farm.wakes import engines, table
from windcloud.farm.wakes.model import Engine, Farm, WakeModel

BIN_DEGREES = 2


class Member(NamedTuple):
    name: str
    farm: Farm
    map: LocalMap


class Output(NamedTuple):
    """This is one member's power over some hours."""

    power: np.ndarray  # MW by hour; NaN where the wind is missing
    totals: np.ndarray  # by turbine: power summed over the hours
    idle: np.ndarray  # by turbine: the hours in which it has wind data and no power


class Bins(NamedTuple):
    """These are a few thousand winds that stand for all the hours in which a turbine runs."""

    speed: np.ndarray
    direction: np.ndarray
    hours: np.ndarray  # how many each stands for
    of_hour: np.ndarray  # −1 where the turbine is stopped or the wind is missing


@dataclass(frozen=True, eq=False)
class Joined:
    """The members form one farm on the first one's map, with speeds stated at that one's hubs."""

    farm: Farm
    turbines: list[slice]  # by member
    turns: list[float]  # by member: where its true north points on the map, in degrees

    def on_map(self, member: int, direction: np.ndarray) -> np.ndarray:
        return (direction + self.turns[member]) % 360

    def member(self, index: int) -> Farm:
        """Return the first member by itself, or another that has the same types."""
        own = self.farm.part(np.arange(self.farm.size)[self.turbines[index]])
        return replace(own, others=own.others[: own.type_index.max()])


def join(members: Sequence[Member], wake: WakeModel, shear_exponent: float) -> Joined:
    """Join some farms. If the first has several types, its own shear exponent holds for all."""
    home, types, indices, places, turns = members[0].map, list[Turbine](), [], [], []
    if members[0].farm.others:
        shear_exponent = members[0].farm.shear_exponent
    for _, farm, own in members:
        indices.append(np.array([_place_of(each, types) for each in farm.types])[farm.type_index])
        x, y = np.r_[farm.x, 0, 0], np.r_[farm.y, 0, 100]  # with its centre, and north of that
        if own != home:
            x, y = home.to_metres(*own.to_degrees(x, y))
        places.append(np.column_stack([x[:-2], y[:-2]]))
        turns.append(float(np.degrees(np.arctan2(x[-1] - x[-2], y[-1] - y[-2]))))
    _check(members, places)
    sizes = [len(each) for each in places]
    x, y = np.concatenate(places).T.copy()
    farm = Farm(x, y, types[0], wake, tuple(types[1:]), np.concatenate(indices), shear_exponent)
    ends = np.cumsum(sizes)
    return Joined(farm, list(map(slice, ends - sizes, ends)), turns)


def _place_of(turbine: Turbine, types: list[Turbine]) -> int:
    """Return a turbine's index among the types, to which it is added if it is new."""
    for at, other in enumerate(types):
        if all(np.array_equal(value, vars(other)[name]) for name, value in vars(turbine).items()):
            return at
    types.append(turbine)
    return len(types) - 1


def _check(members: Sequence[Member], places: list[np.ndarray]) -> None:
    if (count := sum(map(len, places))) > MOST_TURBINES:
        raise InputError(
            f"{', '.join(each.name for each in members)} have {count:,} turbines, past the limit "
            f"of {MOST_TURBINES:,} in one simulation; lower reach_km, or choose other scenarios"
        )
    for (one, here), (other, there) in combinations(zip(members, places, strict=True), 2):
        small, *_, large = sorted(at.rotor_diameter for at in (*one.farm.types, *other.farm.types))
        if large > LARGEST_ROTOR_RATIO * small:
            raise InputError(
                f"the rotors of {one.name} and {other.name} are {small:g} m and {large:g} m, and "
                f"the wake models hold up to a ratio of {LARGEST_ROTOR_RATIO}; leave one out"
            )
        if (gap := KDTree(here).query(there)[0].min()) < 0.995 * CLOSEST_SPACING * large:
            raise InputError(
                f"turbines of {one.name} and {other.name} stand {gap:.0f} m apart, under the "
                f"{CLOSEST_SPACING:g} D from which the wake models hold; if the areas adjoin give "
                f"each setback = {CLOSEST_SPACING * large / 2:g}, and if they overlap leave one out"
            )


def simulate(
    joined: Joined, winds: Mapping[int, tuple[np.ndarray, np.ndarray]], engine: Engine
) -> dict[int, Output]:
    """Return some members' output, each with its own wind blowing over the whole cluster.

    These members have the first one's turbine, so they share the nodes of a table. A member of
    several types is simulated for itself alone, and not by table.
    """
    farm, members = joined.farm, {member: joined.member(member) for member in winds}
    running, nodes, weights = {}, [], {}
    for member, (speed, direction) in winds.items():
        runs = running[member] = engines.is_known(speed, direction) & members[member].runs_at(speed)
        speed, direction = speed[runs], joined.on_map(member, direction[runs])
        weights[member] = sparse.eye_array(len(speed), format="csr")
        if engine == "table":
            speed, direction, weights[member] = table.interpolation(
                farm.of_one_type(), speed, direction
            )
        nodes.append(direction + 1j * speed)
    cases = np.unique(np.concatenate(nodes))
    own = {member: np.searchsorted(cases, each) for member, each in zip(winds, nodes, strict=True)}
    hours = {each: np.bincount(own[each], weights[each].sum(axis=0), len(cases)) for each in winds}
    loss = {member: np.zeros(len(cases)) for member in winds}
    lost, idle = np.zeros((2, farm.size))
    unwaked = joined.member(0).unwaked(cases.imag)
    for at, power in engines.solver_of(farm, engine)(farm, cases.imag.copy(), cases.real.copy()):
        for member in winds:
            part, weight = joined.turbines[member], hours[member][at].astype(power.dtype)
            shortfall = members[member].by_turbine(unwaked[:, at].astype(power.dtype)) - power[part]
            loss[member][at] = shortfall.sum(axis=0, dtype=float)
            lost[part] += shortfall @ weight
            idle[part] += (power[part] <= 0) @ weight
    outputs = {}
    for member, (speed, direction) in winds.items():
        part, runs, alone = joined.turbines[member], running[member], members[member]
        known = engines.is_known(speed, direction)
        power = np.where(known, 0.0, np.nan)
        wakes = table.weighted_loss(weights[member], loss[member][own[member]])
        power[runs] = np.maximum(alone.gross_power(speed[runs]) - wakes, 0)
        totals = alone.by_turbine(alone.unwaked(speed[runs]).sum(axis=1)) - lost[part]
        outputs[member] = Output(power, totals, (known & ~runs).sum() + idle[part])
    return outputs


def binned(farm: Farm, speed: np.ndarray, direction: np.ndarray, classes: int) -> Bins:
    """Gather the hours by direction and in equally full classes of speed, each at its mean."""
    runs = engines.is_known(speed, direction) & farm.runs_at(speed)
    speed, of_hour = speed[runs], np.full(len(runs), -1)
    edges = np.quantile(speed, np.arange(1, classes) / classes) if len(speed) else []
    column = np.searchsorted(edges, speed)
    means = np.bincount(column, speed) / np.bincount(column).clip(1)
    row = np.rint(direction[runs] / BIN_DEGREES).astype(int) % (360 // BIN_DEGREES)
    used, of_hour[runs], hours = np.unique(
        row * classes + column, return_inverse=True, return_counts=True
    )
    means = means.clip(farm.cut_in, farm.cut_out)  # which rounding could pass
    return Bins(means[used % classes], used // classes * float(BIN_DEGREES), hours, of_hour)


def binned_energy(joined: Joined, bins: Bins) -> float:
    """Return the first member's power in MW, summed over the hours."""
    solved = engines.solver_of(joined.farm, "table")(joined.farm, bins.speed, bins.direction)
    own = joined.turbines[0]
    return sum(float(power[own].sum(axis=0, dtype=float) @ bins.hours[at]) for at, power in solved)


def apportioned(total: float, apart: np.ndarray) -> np.ndarray:
    """Share a loss among neighbours, in proportion to the loss that each causes by itself."""
    shares = np.maximum(apart, 0) if (apart > 0).any() else np.ones(len(apart))
    return total * shares / shares.sum()
