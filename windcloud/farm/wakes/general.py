"""This kernel casts the wakes of shapes.py, among mixed turbine types and onto points between."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from windcloud.farm.wakes import lanes, shapes
from windcloud.farm.wakes.definitions import BASTANKHAH, JENSEN, NIAYIFAR, TURBOPARK
from windcloud.farm.wakes.kernel import THRUST_LIMIT
from windcloud.farm.wakes.lanes import Curves, compiled
from windcloud.farm.wakes.model import Batches, Farm

WIDEST_BATCH = 3.0  # degrees
FEW_LANES = 5  # so few are quicker one by one than in a vector
POINTS_AT_ONCE = 50_000
LEAST_THRUST = 1e-6
NOWHERE = np.empty(0)
SQUARED_SUMS = (TURBOPARK, JENSEN)  # the equations whose deficits add as squares


class Physics(NamedTuple):
    """The arrays are by turbine type. The last type is a point at the farm's own hub height."""

    equations: int
    k: f32
    turbulence: f32
    diameter: np.ndarray
    height: np.ndarray
    shear: np.ndarray  # the free speed at that height, over the stated one
    piece_of_bin: np.ndarray
    pieces: np.ndarray
    limits: np.ndarray  # cut-in and cut-out


class Geometry(NamedTuple):
    """These are the turbines and points as one batch sees them: from upwind, in metres."""

    order: np.ndarray
    down: np.ndarray
    across: np.ndarray
    type_index: np.ndarray
    cos: np.ndarray  # by lane, of its direction less the mean
    sin: np.ndarray
    veer: float  # the most that a lane has, in radians
    reach: float


def solve(farm: Farm, speed: np.ndarray, direction: np.ndarray) -> Batches:
    for cases, power, _, _ in _solved(farm, speed, direction, NOWHERE, NOWHERE):
        yield cases, power


def speeds_at(
    farm: Farm, speed: np.ndarray, direction: np.ndarray, x: np.ndarray, y: np.ndarray
) -> np.ndarray:
    """Return what `engines.speeds_at` does, for a model that has a kernel."""
    met = np.empty((len(speed), farm.size + len(x)), f32)
    is_squared = _equations(farm) in SQUARED_SUMS
    for first in range(0, max(len(x), 1), POINTS_AT_ONCE):
        part = slice(first, first + POINTS_AT_ONCE)
        columns = np.r_[np.arange(farm.size), farm.size + np.arange(len(x))[part]]
        shear = np.r_[farm.shear[farm.type_index], np.ones(len(columns) - farm.size)].astype(f32)
        for cases, _, order, lost in _solved(farm, speed, direction, x[part], y[part]):
            lost = lost.T[: len(cases)]
            free = speed[cases, None].astype(f32)
            deficit = free * np.sqrt(lost) if is_squared else lost
            met[np.ix_(cases, columns[order])] = np.maximum(free * shear[order] - deficit, 0)
    return met


def _solved(
    farm: Farm, speed: np.ndarray, direction: np.ndarray, x: np.ndarray, y: np.ndarray
) -> Iterator[tuple[np.ndarray, ...]]:
    physics, types = _physics(farm), np.r_[farm.type_index, np.full(len(x), len(farm.types))]
    x, y = np.r_[farm.x, x], np.r_[farm.y, y]  # a point on a rotor comes after it, in its wake
    for cases, reach in lanes.batches_with_reach(farm, speed, direction, WIDEST_BATCH):
        count = len(cases) if len(cases) <= FEW_LANES else lanes.whole_vectors(len(cases))
        order, down, across, veer = lanes.along_the_wind(x, y, direction[cases], count)
        cos, sin = np.cos(veer).astype(f32), np.sin(veer).astype(f32)
        geometry = Geometry(order, down, across, types[order], cos, sin, -veer[0], reach)
        power, lost = _propagate(physics, geometry, speed[cases].astype(float), farm.size)
        yield cases, power, order, lost


def _equations(farm: Farm) -> int:
    if (kernel := farm.wake.definition.kernel) is None:
        raise ValueError(f'"{farm.wake.name}" has no compiled kernel; solve it through engines.py')
    return kernel.equations


def _physics(farm: Farm) -> Physics:
    wake, curves = farm.wake, [lanes.curves_of(each) for each in farm.types]

    def stacked(arrays: list[np.ndarray]) -> np.ndarray:
        longest = max(map(len, arrays))
        return np.array([np.resize(each, (longest, *each.shape[1:])) for each in arrays])

    return Physics(
        _equations(farm),
        f32(wake.k if wake.has_fixed_expansion else 0),
        f32(wake.turbulence_intensity),
        np.array([*(each.rotor_diameter for each in farm.types), 0], float),
        np.array([each.hub_height for each in (*farm.types, farm.turbine)], float),
        np.r_[farm.shear, 1],
        stacked([each.piece_of_bin for each in curves]),
        stacked([each.pieces for each in curves]),
        np.array([(each.cut_in, each.cut_out) for each in curves]),
    )


@compiled
def _propagate(
    physics: Physics, geometry: Geometry, speed: np.ndarray, turbines: int
) -> tuple[np.ndarray, np.ndarray]:
    """Walk downwind: each turbine reads its curves, then adds its wake to all behind it.

    Return the power, and in the downwind order the summed deficits. Those are in m/s, or for
    SQUARED_SUMS the squares of their shares of the stated speed.
    """
    model, places, count = physics.equations, len(geometry.down), len(geometry.cos)
    power, lost = np.empty((turbines, len(speed)), f32), np.zeros((places, count), f32)
    added_turbulence = np.zeros((places if model == NIAYIFAR else 1, count), f32)
    rotor, work = np.zeros((5, count), f32), np.zeros((8, count), f32)
    met, thrust, deficit = rotor[0], rotor[1], np.empty(count, f32)
    free, waked = np.empty(len(speed)), np.empty(places, np.uint32)
    for source in range(places):
        if geometry.order[source] >= turbines:
            continue
        own = geometry.type_index[source]
        for lane in range(len(speed)):
            free[lane], deficit[lane] = speed[lane] * physics.shear[own], lost[source, lane]
            if model in SQUARED_SUMS:
                deficit[lane] = speed[lane] * np.sqrt(deficit[lane])
        cut_in, cut_out = physics.limits[own, 0], physics.limits[own, 1]
        curves = Curves(physics.piece_of_bin[own], physics.pieces[own], cut_in, cut_out)
        lanes.read_curves(curves, free, deficit, met, thrust, power[geometry.order[source]])
        _start_wakes(physics, rotor, added_turbulence[source if model == NIAYIFAR else 0])
        _cast(physics, geometry, source, rotor, work, waked, lost, added_turbulence)
    return power, lost


@compiled
def _start_wakes(physics: Physics, rotor: np.ndarray, added_turbulence: np.ndarray) -> None:
    """Fill in each lane's first width, its rate of widening and its model's extra term.

    Every wake starts here, so no unknown code reaches the branches of `_cast`.
    """
    model, ambient = physics.equations, physics.turbulence
    thrust, width, rate, extra = rotor[1], rotor[2], rotor[3], rotor[4]
    if model == BASTANKHAH:
        for lane in range(len(thrust)):
            width[lane], rate[lane] = shapes.first_width(thrust[lane], 0.2, THRUST_LIMIT), physics.k
    elif model == TURBOPARK:
        for lane in range(len(thrust)):
            width[lane] = shapes.first_width(thrust[lane], 0.25, 0.96)
            rate[lane] = f32(shapes.TURBOPARK_RATE) * ambient
            extra[lane] = np.sqrt(max(thrust[lane], f32(LEAST_THRUST)))
    elif model == NIAYIFAR:
        for lane in range(len(thrust)):
            width[lane] = shapes.first_width(thrust[lane], 0.2, THRUST_LIMIT)
            rate[lane] = shapes.niayifar_rate(ambient, added_turbulence[lane])
            extra[lane] = shapes.added_turbulence(thrust[lane], ambient)
    elif model == JENSEN:
        for lane in range(len(thrust)):
            ct, width[lane], rate[lane] = thrust[lane], f32(0.5), physics.k
            extra[lane] = ct * (f32(0.246) + ct * (f32(0.0586) + ct * f32(0.0883)))  # the induction
    else:
        raise ValueError("no equations are compiled under this code")


@compiled
def _cast(
    physics: Physics,
    geometry: Geometry,
    source: int,
    rotor: np.ndarray,
    work: np.ndarray,
    waked: np.ndarray,
    lost: np.ndarray,
    added_turbulence: np.ndarray,
) -> None:
    """Add one turbine's wake to all that it reaches."""
    model, own = physics.equations, geometry.type_index[source]
    down, across = geometry.down, geometry.across
    met, thrust, width, rate, extra = rotor[0], rotor[1], rotor[2], rotor[3], rotor[4]
    behind, beside, sigma = work[0], work[1], work[2]
    spread, centre, mean = work[3], work[4], work[5]
    cos, sin, count, series = geometry.cos, geometry.sin, len(met), work[6:]
    narrowest, widest, slowest, fastest = f32(9), f32(0), f32(9), f32(0)
    for lane in range(count):
        if thrust[lane] > 0:
            narrowest, widest = min(narrowest, width[lane]), max(widest, width[lane])
            slowest, fastest = min(slowest, rate[lane]), max(fastest, rate[lane])
    if widest == 0:
        return
    diameter, reach = physics.diameter[own], 1.0 if model == JENSEN else geometry.reach
    half_angle = np.arctan(reach * fastest) + geometry.veer
    mouth = reach * (widest + (shapes.TURBOPARK_GROWTH if model == TURBOPARK else 0.0)) * diameter
    mouth = (mouth + physics.diameter.max() / 2) / np.cos(half_angle)
    for index in range(lanes.find_waked(down, across, source, mouth, np.tan(half_angle), waked)):
        target = waked[index]
        other = geometry.type_index[target]
        x = f32((down[target] - down[source]) / diameter)
        y = f32((across[target] - across[source]) / diameter)
        above = f32((physics.height[other] - physics.height[own]) / diameter)
        radius = f32(physics.diameter[other] / diameter / 2)
        start = f32(1e-6) if radius else f32(-1e-6)
        for lane in range(count):
            dx, dy = x * cos[lane] - y * sin[lane], x * sin[lane] + y * cos[lane]
            behind[lane], beside[lane] = dx, dy
            sigma[lane] = width[lane] + rate[lane] * abs(behind[lane])
        if model == JENSEN:
            scale = f32(physics.shear[own] / 2)
            for lane in range(count):
                apart = np.sqrt(beside[lane] * beside[lane] + above * above)
                share = shapes.share_in_disc(sigma[lane], radius, apart)
                share *= scale * extra[lane] / (sigma[lane] * sigma[lane])
                lost[target, lane] += share * share if behind[lane] > start else f32(0)
            continue
        if model == TURBOPARK:
            for lane in range(count):
                growth = shapes.turbopark_growth(abs(behind[lane]), extra[lane], physics.turbulence)
                sigma[lane] = width[lane] + growth
        for lane in range(count):
            spread[lane] = f32(0.5) / (sigma[lane] * sigma[lane])
            slowing = shapes.depth(f32(0.25) * thrust[lane] * spread[lane])
            centre[lane] = slowing if behind[lane] > start else f32(0)
        disc = f32(0) if model == BASTANKHAH else radius
        nearest = max(0.99 * float(x) - abs(float(y)) * geometry.veer, 0.0)
        least_width = float(narrowest + slowest * nearest)
        terms = shapes.series_terms(float(disc), least_width) if disc else 0
        shapes.mean_gaussian(disc, beside, above, spread, terms, series, mean)
        if model == TURBOPARK:
            below = f32((physics.height[other] + physics.height[own]) / diameter)
            shapes.mean_gaussian(disc, beside, below, spread, terms, series, behind)  # the image
            for lane in range(count):
                slowing = centre[lane] * f32(physics.shear[other])
                lost[target, lane] += (slowing * mean[lane]) ** 2 + (slowing * behind[lane]) ** 2
            continue
        for lane in range(count):
            lost[target, lane] += met[lane] * centre[lane] * mean[lane]
        edge = 2 * (widest + fastest * (x + abs(y) * geometry.veer)) + radius
        if model == NIAYIFAR and radius and 0.99 * abs(y) - x * geometry.veer < edge:
            for lane in range(count):
                apart = np.sqrt(beside[lane] * beside[lane] + above * above)
                added = extra[lane] * shapes.share_in_disc(f32(2) * sigma[lane], radius, apart)
                added *= lanes.gaussian(f32(0.64) * lanes.log(np.maximum(behind[lane], start)))
                added = added if behind[lane] > start else f32(0)
                added_turbulence[target, lane] = max(added_turbulence[target, lane], added)
