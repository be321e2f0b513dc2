"""The Gaussian wake of Bastankhah and Porté-Agel (2014), compiled.

The equations are those of PyWake's `Bastankhah_PorteAgel_2014`. With lengths in rotor diameters,
a turbine that meets speed u with thrust coefficient Ct slows the wind at (x, y) behind it by

    u (1 − √(1 − Ct / 8σ²)) exp(−y² / 2σ²),   σ = k x + 0.2 √β,   β = (1 + √(1 − Ct)) / 2√(1 − Ct)

and deficits add. Cases of nearly equal direction run side by side as the lanes of one batch.
They share one downwind order and one list of the pairs that matter, so the innermost loop is
plain float32 arithmetic that the compiler turns into vector instructions.
"""

from typing import NamedTuple

import numba
import numpy as np
from numpy import float32 as f32

from windcloud.farm.turbine import Turbine
from windcloud.farm.wakes.model import Batches, Farm

LANES = 128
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

    down: np.ndarray  # by turbine, ascending
    across: np.ndarray
    cos: np.ndarray  # by lane, of its direction less the mean
    sin: np.ndarray
    mouth: float  # every lane's wake lies within |across| < mouth + slope × down of its source
    slope: float


def solve(farm: Farm, speed: np.ndarray, direction: np.ndarray) -> Batches:
    """Solve cases in which the turbine runs, batch by batch."""
    curves = _curves(farm.turbine)
    by_direction = np.argsort(direction, kind="stable")
    ascending = direction[by_direction]
    first = 0
    while first < len(speed):
        candidates = ascending[first : first + LANES]
        end = first + int(np.count_nonzero(candidates <= candidates[0] + WIDEST_BATCH))
        cases = by_direction[first:end]
        reach = REACH if speed[cases].min() > curves.cut_in + 1e-3 else REACH_AT_CUT_IN
        order, geometry = _geometry(farm, direction[cases], reach)
        power = np.empty((farm.size, len(cases)), f32)
        _propagate(geometry, curves, speed[cases], f32(farm.wake.k), order, power)
        yield cases, power
        first = end


def _geometry(farm: Farm, direction: np.ndarray, reach: float) -> tuple[np.ndarray, Geometry]:
    """The turbines' downwind order, and the geometry in that order."""
    heading = np.radians((direction[0] + direction[-1]) / 2)
    east, north = np.array([np.sin(heading), np.cos(heading)]) / farm.turbine.rotor_diameter
    down, across = -farm.x * east - farm.y * north, farm.x * north - farm.y * east
    order = np.argsort(down)
    veer = np.zeros(-(-len(direction) // VECTOR) * VECTOR)  # spare lanes get no thrust
    veer[: len(direction)] = np.radians(direction) - heading
    half_angle = np.arctan(reach * farm.wake.k) - veer[0]
    return order, Geometry(
        down[order],
        across[order],
        np.cos(veer).astype(f32),
        np.sin(veer).astype(f32),
        mouth=reach * WIDEST_START / np.cos(half_angle),
        slope=np.tan(half_angle),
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
def _propagate(
    geometry: Geometry,
    curves: Curves,
    speed: np.ndarray,
    k: f32,
    order: np.ndarray,
    power: np.ndarray,
) -> None:
    """Walk downwind: each turbine reads its curves, then adds its wake to those behind it."""
    down, across, cos, sin = geometry.down, geometry.across, geometry.cos, geometry.sin
    turbines, lanes = len(down), len(cos)
    deficit = np.zeros((turbines, lanes), f32)
    state = np.zeros((3, lanes), f32)
    met, thrust, width = state[0], state[1], state[2]
    waked = np.empty(turbines, np.uint32)
    for source in range(turbines):
        _read_curves(curves, speed, deficit[source], met, thrust, power[order[source]])
        for lane in range(lanes):
            width[lane] = _initial_width(thrust[lane])
        for index in range(_find_waked(geometry, source, waked)):
            target = waked[index]
            behind = f32(down[target] - down[source])
            beside = f32(across[target] - across[source])
            for lane in range(lanes):
                dx = behind * cos[lane] - beside * sin[lane]
                dy = behind * sin[lane] + beside * cos[lane]
                sigma = k * abs(dx) + width[lane]
                spread = f32(1) / (sigma * sigma)
                load = min(f32(0.125) * thrust[lane] * spread, f32(1))
                centre = met[lane] * (f32(1) - np.sqrt(f32(1) - load))
                deficit[target, lane] += centre * _gaussian(dy * dy * spread)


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
    root = np.sqrt(f32(1) - min(thrust, f32(THRUST_LIMIT)))
    return f32(0.2) * np.sqrt((f32(1) + root) / (f32(2) * root))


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
