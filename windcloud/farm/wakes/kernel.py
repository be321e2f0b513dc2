"""The Gaussian wake of Bastankhah and Porté-Agel (2014), compiled.

The equations are those of PyWake's `Bastankhah_PorteAgel_2014`. With lengths in rotor diameters,
a turbine that meets speed u with thrust coefficient Ct slows the wind at (x, y) behind it by

    u (1 − √(1 − Ct / 8σ²)) exp(−y² / 2σ²),   σ = k x + 0.2 √β,   β = (1 + √(1 − Ct)) / 2√(1 − Ct)

and deficits add. This kernel is for that model alone and one type of turbine, and is the fastest.
"""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from windcloud.farm.wakes import lanes
from windcloud.farm.wakes.lanes import Curves, compiled, find_waked, gaussian, read_curves
from windcloud.farm.wakes.model import Batches, Farm

# Within a batch, only turbines that stand abreast of the wind can swap places in the downwind
# order. At two diameters or more apart, those do not feel each other.
WIDEST_BATCH = 8.0  # degrees
THRUST_LIMIT = 0.899  # PyWake's cap on Ct inside β
WIDEST_START = 0.288  # 0.2 √β at that cap


class Geometry(NamedTuple):
    """This is the farm in rotor diameters, along and across one batch's mean direction."""

    order: np.ndarray  # the turbines, from upwind
    down: np.ndarray  # in that order
    across: np.ndarray
    cos: np.ndarray  # by lane, of its direction less the mean
    sin: np.ndarray
    mouth: float  # every lane's wake lies within |across| < mouth + slope × down of its source
    slope: float


def solve(farm: Farm, speed: np.ndarray, direction: np.ndarray) -> Batches:
    """Solve cases in which the turbine runs, each exactly."""
    curves = lanes.curves_of(farm.turbine)
    for cases, reach in lanes.batches_with_reach(farm, speed, direction, WIDEST_BATCH):
        geometry = _geometry(farm, direction[cases], reach)
        yield cases, _propagate(geometry, curves, speed[cases], f32(farm.wake.k))


def _geometry(farm: Farm, direction: np.ndarray, reach: float) -> Geometry:
    x, y = farm.x / farm.turbine.rotor_diameter, farm.y / farm.turbine.rotor_diameter
    count = lanes.whole_vectors(len(direction))
    order, down, across, veer = lanes.along_the_wind(x, y, direction, count)
    half_angle = np.arctan(reach * farm.wake.k) - veer[0]
    cos, sin = np.cos(veer).astype(f32), np.sin(veer).astype(f32)
    mouth, slope = reach * WIDEST_START / np.cos(half_angle), np.tan(half_angle)
    return Geometry(order, down, across, cos, sin, mouth, slope)


@compiled
def _propagate(geometry: Geometry, curves: Curves, speed: np.ndarray, k: f32) -> np.ndarray:
    """Walk downwind: each turbine reads its curves, then adds its wake to those behind it."""
    down, across, cos, sin = geometry.down, geometry.across, geometry.cos, geometry.sin
    turbines, count = len(down), len(cos)
    power = np.empty((turbines, len(speed)), f32)
    deficit = np.zeros((turbines, count), f32)
    state = np.zeros((3, count), f32)
    met, thrust, width = state[0], state[1], state[2]
    waked = np.empty(turbines, np.uint32)
    for source in range(turbines):
        read_curves(curves, speed, deficit[source], met, thrust, power[geometry.order[source]])
        for lane in range(count):
            width[lane] = first_width(thrust[lane])
        for at in range(find_waked(down, across, source, geometry.mouth, geometry.slope, waked)):
            target = waked[at]
            x, y = f32(down[target] - down[source]), f32(across[target] - across[source])
            for lane in range(count):
                dx, dy = x * cos[lane] - y * sin[lane], x * sin[lane] + y * cos[lane]
                wake = wake_share(k * abs(dx) + width[lane], dy, thrust[lane])
                deficit[target, lane] += met[lane] * wake
    return power


@compiled
def wake_share(sigma: f32, beside: f32, thrust: f32) -> f32:
    """Return the share of a turbine's wind that is lost where its wake is σ wide."""
    spread = f32(1) / (sigma * sigma)
    load = min(f32(0.125) * thrust * spread, f32(1))
    return (f32(1) - np.sqrt(f32(1) - load)) * gaussian(beside * beside * spread)


@compiled
def first_width(thrust: f32) -> f32:
    """Return the wake's σ at the rotor, which is 0.2 √β."""
    return np.sqrt(f32(0.02) + f32(0.02) / np.sqrt(f32(1) - min(thrust, f32(THRUST_LIMIT))))
