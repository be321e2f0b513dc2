"""The Gaussian wake of Bastankhah and Porté-Agel (2014), compiled.

The equations are those of PyWake's `Bastankhah_PorteAgel_2014`. With lengths in rotor diameters,
a turbine that meets speed u with thrust coefficient Ct slows the wind at (x, y) behind it by

    u (1 − √(1 − Ct / 8σ²)) exp(−y² / 2σ²),   σ = k x + 0.2 √β,   β = (1 + √(1 − Ct)) / 2√(1 − Ct)

and deficits add. Cases of nearly equal direction run side by side as the lanes of one batch.
They share one downwind order and one list of the pairs that matter, so the innermost loop is
plain float32 arithmetic that the compiler turns into vector instructions.

In a table, a batch is all the speeds of one direction. A pair's lanes then differ by u and Ct
alone, and far behind a turbine the deficit is so smooth in Ct that five knots stand for them all.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numba
import numpy as np
from numpy import float32 as f32

from windcloud.farm.turbine import Turbine
from windcloud.farm.wakes.model import Batches, Farm

LANES = 256
VECTOR = 32
# Within a batch, only turbines that stand abreast of the wind can swap places in the downwind
# order. At two diameters or more apart, those do not feel each other.
WIDEST_BATCH = 8.0  # degrees
# In wake widths σ. Beyond 5, a deficit is under four millionths of that on the centre line.
REACH = 5.0
# With the free wind at cut-in, even less than that decides whether a turbine runs.
REACH_AT_CUT_IN = 7.0
THRUST_LIMIT = 0.899  # PyWake's cap on Ct inside β
WIDEST_START = 0.288  # 0.2 √β at that cap
# From k x = FAR on, a table interpolates between these thrusts, to 2e-4 of a wake's depth.
FAR = 0.5
KNOTS = np.array([0.2, 0.6, 0.81, THRUST_LIMIT, 1.2], f32)
BINS_PER_UNIT_SPEED = 64

compiled = numba.njit(
    cache=True, nogil=True, error_model="numpy", fastmath={"contract", "nnan", "ninf", "nsz"}
)


class Curves(NamedTuple):
    """Power and thrust as straight pieces, with an index that finds a speed's piece at once."""

    piece_of_bin: np.ndarray
    pieces: np.ndarray  # rows of: start, end, power, its slope, thrust, its slope
    cut_in: float


class Geometry(NamedTuple):
    """The farm as one batch sees it, in rotor diameters along and across its mean direction."""

    order: np.ndarray  # the turbines, from upwind
    down: np.ndarray  # in that order
    across: np.ndarray
    cos: np.ndarray  # by lane, of its direction less the mean
    sin: np.ndarray
    mouth: float  # every lane's wake lies within |across| < mouth + slope × down of its source
    slope: float
    far: float  # the distance from which wakes are interpolated between knots


def solve(farm: Farm, speed: np.ndarray, direction: np.ndarray) -> Batches:
    """Solve cases in which the turbine runs, each exactly."""
    curves = _curves(farm.turbine)
    at_cut_in = speed <= curves.cut_in + 1e-3
    for chosen, reach in ((~at_cut_in, REACH), (at_cut_in, REACH_AT_CUT_IN)):
        for cases in _batches(np.flatnonzero(chosen), direction, WIDEST_BATCH):
            geometry = _geometry(farm, direction[cases], reach, far=np.inf)
            yield cases, _propagate(geometry, curves, speed[cases], f32(farm.wake.k))


def fill(farm: Farm, speed: np.ndarray, direction: np.ndarray) -> Batches:
    """Solve a table's cases, of which many share each direction."""
    curves = _curves(farm.turbine)
    for cases in _batches(np.arange(len(speed)), direction, 0):
        geometry = _geometry(farm, direction[cases], REACH, far=FAR / farm.wake.k)
        yield cases, _propagate(geometry, curves, speed[cases], f32(farm.wake.k))


def _batches(cases: np.ndarray, direction: np.ndarray, degrees: float) -> Iterator[np.ndarray]:
    """The cases in runs of ascending direction, none wider than `degrees`."""
    left = cases[np.argsort(direction[cases], kind="stable")]
    while len(left):
        candidates = direction[left[:LANES]]
        count = np.count_nonzero(candidates <= candidates[0] + degrees)
        yield left[:count]
        left = left[count:]


def _geometry(farm: Farm, direction: np.ndarray, reach: float, *, far: float) -> Geometry:
    heading = np.radians((direction[0] + direction[-1]) / 2)
    east, north = np.array([np.sin(heading), np.cos(heading)]) / farm.turbine.rotor_diameter
    down, across = -farm.x * east - farm.y * north, farm.x * north - farm.y * east
    order = np.argsort(down)
    veer = np.zeros(-(-len(direction) // VECTOR) * VECTOR)  # spare lanes get no thrust
    veer[: len(direction)] = np.radians(direction) - heading
    half_angle = np.arctan(reach * farm.wake.k) - veer[0]
    return Geometry(
        order,
        down[order],
        across[order],
        np.cos(veer).astype(f32),
        np.sin(veer).astype(f32),
        mouth=reach * WIDEST_START / np.cos(half_angle),
        slope=np.tan(half_angle),
        far=far,
    )


def _curves(turbine: Turbine) -> Curves:
    start, width = turbine.speed[:-1], np.diff(turbine.speed)
    columns = [start, np.r_[start[1:], np.inf]]
    for values in (turbine.power, turbine.thrust):
        columns += [values[:-1], np.diff(values) / width]
    bins = np.arange(int(turbine.cut_out * BINS_PER_UNIT_SPEED) + 2) / BINS_PER_UNIT_SPEED
    piece_of_bin = np.searchsorted(start[1:], bins, side="right").astype(np.uint32)
    return Curves(piece_of_bin, np.column_stack(columns).astype(f32), turbine.cut_in)


@compiled
def _propagate(geometry: Geometry, curves: Curves, speed: np.ndarray, k: f32) -> np.ndarray:
    """Walk downwind: each turbine reads its curves, then adds its wake to those behind it."""
    down, across, cos, sin = geometry.down, geometry.across, geometry.cos, geometry.sin
    turbines, lanes = len(down), len(cos)
    power = np.empty((turbines, len(speed)), f32)
    deficit = np.zeros((turbines, lanes), f32)
    state = np.zeros((3, lanes), f32)
    met, thrust, width = state[0], state[1], state[2]
    waked = np.empty(turbines, np.uint32)
    offsets = np.empty((2, turbines), f32)
    behind, beside = offsets[0], offsets[1]
    weights, at_knots = np.empty((len(KNOTS), lanes), f32), np.empty((len(KNOTS), turbines), f32)
    for source in range(turbines):
        _read_curves(curves, speed, deficit[source], met, thrust, power[geometry.order[source]])
        for lane in range(lanes):
            width[lane] = _initial_width(thrust[lane])
        count, near = _find_waked(geometry, source, waked), 0
        for index in range(count):
            behind[index] = down[waked[index]] - down[source]
            beside[index] = across[waked[index]] - across[source]
            near += behind[index] < geometry.far
        for index in range(near):
            target, x, y = waked[index], behind[index], beside[index]
            for lane in range(lanes):
                dx, dy = x * cos[lane] - y * sin[lane], x * sin[lane] + y * cos[lane]
                wake = _wake(k * abs(dx) + width[lane], dy, thrust[lane])
                deficit[target, lane] += met[lane] * wake
        if near < count:
            _knot_weights(met, thrust, weights)
            _knot_wakes(k, behind[near:count], beside[near:count], at_knots)
            _add_products(at_knots, weights, waked[near:count], deficit)
    return power


@compiled
def _wake(sigma: f32, beside: f32, thrust: f32) -> f32:
    """The share of a turbine's wind that is lost where its wake is σ wide."""
    spread = f32(1) / (sigma * sigma)
    load = min(f32(0.125) * thrust * spread, f32(1))
    return (f32(1) - np.sqrt(f32(1) - load)) * _gaussian(beside * beside * spread)


@compiled
def _knot_wakes(k: f32, behind: np.ndarray, beside: np.ndarray, wakes: np.ndarray) -> None:
    """Fill in the wake for each unit of thrust, by (knot, target)."""
    for knot, thrust in enumerate(KNOTS):
        width = _initial_width(thrust)
        for at in range(len(behind)):
            wakes[knot, at] = _wake(k * behind[at] + width, beside[at], thrust) / thrust


@compiled
def _knot_weights(met: np.ndarray, thrust: np.ndarray, weights: np.ndarray) -> None:
    """Fill in u Ct times each knot's share, by (knot, lane): cubic in 1/β, linear past the cap."""
    a, b = _inverse_beta(KNOTS[0]), _inverse_beta(KNOTS[1])
    c, d = _inverse_beta(KNOTS[2]), _inverse_beta(KNOTS[3])
    over_a, over_b = f32(1) / ((a - b) * (a - c) * (a - d)), f32(1) / ((b - a) * (b - c) * (b - d))
    over_c, over_d = f32(1) / ((c - a) * (c - b) * (c - d)), f32(1) / ((d - a) * (d - b) * (d - c))
    over_excess = f32(1) / (KNOTS[4] - KNOTS[3])
    for lane in range(len(met)):
        z, scale = _inverse_beta(thrust[lane]), met[lane] * thrust[lane]
        excess = max(thrust[lane] - KNOTS[3], f32(0)) * over_excess
        weights[0, lane] = scale * (z - b) * (z - c) * (z - d) * over_a
        weights[1, lane] = scale * (z - a) * (z - c) * (z - d) * over_b
        weights[2, lane] = scale * (z - a) * (z - b) * (z - d) * over_c
        weights[3, lane] = scale * ((z - a) * (z - b) * (z - c) * over_d - excess)
        weights[4, lane] = scale * excess


@compiled
def _add_products(
    wakes: np.ndarray, weights: np.ndarray, targets: np.ndarray, deficit: np.ndarray
) -> None:
    """A matrix product into scattered rows."""
    for at, target in enumerate(targets):
        a, b, c, d, e = wakes[0, at], wakes[1, at], wakes[2, at], wakes[3, at], wakes[4, at]
        for lane in range(deficit.shape[1]):
            first = a * weights[0, lane] + b * weights[1, lane] + c * weights[2, lane]
            deficit[target, lane] += first + d * weights[3, lane] + e * weights[4, lane]


@compiled
def _read_curves(
    curves: Curves,
    speed: np.ndarray,
    deficit: np.ndarray,
    met: np.ndarray,
    thrust: np.ndarray,
    power: np.ndarray,
) -> None:
    """Fill in the speed that one turbine meets, its thrust and its power, lane by lane."""
    pieces = curves.pieces
    for lane in range(len(speed)):
        exact = speed[lane] - deficit[lane]
        if exact < curves.cut_in - 5e-9:  # PyWake switches on over the last 1e-8 m/s
            thrust[lane] = power[lane] = 0
            continue
        u = met[lane] = f32(exact)
        piece = curves.piece_of_bin[np.uint32(u * f32(BINS_PER_UNIT_SPEED))]
        while u > pieces[piece, 1]:
            piece += np.uint32(1)
        along = u - pieces[piece, 0]
        power[lane] = pieces[piece, 2] + pieces[piece, 3] * along
        thrust[lane] = pieces[piece, 4] + pieces[piece, 5] * along


@compiled
def _find_waked(geometry: Geometry, source: int, found: np.ndarray) -> int:
    """List in `found` the turbines inside the source's cone, and return how many there are."""
    down, across, slope = geometry.down, geometry.across, geometry.slope
    count = np.uint32(0)
    centre, offset = across[source], geometry.mouth - slope * down[source]
    for target in range(np.uint32(source + 1), np.uint32(len(down))):
        found[count] = target  # always written and seldom kept, since a branch would mispredict
        count += np.uint32(abs(across[target] - centre) < offset + slope * down[target])
    return int(count)


@compiled
def _initial_width(thrust: f32) -> f32:
    """0.2 √β."""
    return np.sqrt(f32(0.02) + f32(0.02) / np.sqrt(f32(1) - min(thrust, f32(THRUST_LIMIT))))


@compiled
def _inverse_beta(thrust: f32) -> f32:
    root = np.sqrt(f32(1) - min(thrust, f32(THRUST_LIMIT)))
    return f32(2) * root / (f32(1) + root)


@compiled
def _gaussian(z_squared: f32) -> f32:
    """exp(−z²/2) to 2e-7. A call to the library's exp would keep the loop from vectorising."""
    exponent = max(z_squared * f32(-0.5 / np.log(2)), f32(-60))
    whole = np.floor(exponent)
    part = exponent - whole
    # A Chebyshev fit of 2^part on [0, 1], times 2^whole written straight into the exponent bits.
    series = f32(0.008949590) + part * f32(0.001893754)
    series = f32(0.055860337) + part * series
    series = f32(0.240141818) + part * series
    series = f32(0.693154490) + part * series
    series = f32(0.999999898) + part * series
    return series * np.int32((np.int32(whole) + np.int32(127)) << np.int32(23)).view(f32)
