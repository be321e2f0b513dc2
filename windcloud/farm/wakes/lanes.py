"""The compiled kernels solve cases side by side, in lanes, with arithmetic that vectorises.

Cases of nearly equal direction are the lanes of one batch. They share one downwind order and one
list of the pairs that matter, so the innermost loops are plain float32 arithmetic. A call to the
library's exp, log or arccos would keep such a loop from vectorising.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from windcloud.compiler import kernel_compiler
from windcloud.farm.turbine import Turbine
from windcloud.farm.wakes.model import Farm

LANES = 256
VECTOR = 32
# In wake widths σ. Beyond 5, a deficit is under four millionths of that on the centre line.
REACH = 5.0
# With the free wind at cut-in, even less than that decides whether a turbine runs.
REACH_AT_CUT_IN = 7.0
BINS_PER_UNIT_SPEED = 64

compiled = kernel_compiler(error_model="numpy", fastmath={"contract", "nnan", "ninf", "nsz"})


class Curves(NamedTuple):
    """These are power and thrust as straight pieces, with an index to each speed's piece."""

    piece_of_bin: np.ndarray
    pieces: np.ndarray  # rows of: start, end, power, its slope, thrust, its slope
    cut_in: float
    cut_out: float


def curves_of(turbine: Turbine) -> Curves:
    start, width = turbine.speed[:-1], np.diff(turbine.speed)
    columns = [start, np.r_[start[1:], np.inf]]
    for values in (turbine.power, turbine.thrust):
        columns += [values[:-1], np.diff(values) / width]
    bins = np.arange(int(turbine.cut_out * BINS_PER_UNIT_SPEED) + 2) / BINS_PER_UNIT_SPEED
    piece_of_bin = np.searchsorted(start[1:], bins, side="right").astype(np.uint32)
    pieces = np.column_stack(columns).astype(f32)
    return Curves(piece_of_bin, pieces, turbine.cut_in, turbine.cut_out)


def batches(cases: np.ndarray, direction: np.ndarray, degrees: float) -> Iterator[np.ndarray]:
    """Yield the cases in runs of ascending direction, none wider than `degrees`."""
    left = cases[np.argsort(direction[cases], kind="stable")]
    while len(left):
        candidates = direction[left[:LANES]]
        count = np.count_nonzero(candidates <= candidates[0] + degrees)
        yield left[:count]
        left = left[count:]


def batches_with_reach(
    farm: Farm, speed: np.ndarray, direction: np.ndarray, degrees: float
) -> Iterator[tuple[np.ndarray, float]]:
    at_cut_in = (abs(speed - farm.ranges[:, :1]) <= 1e-3).any(axis=0)
    for chosen, reach in ((~at_cut_in, REACH), (at_cut_in, REACH_AT_CUT_IN)):
        for cases in batches(np.flatnonzero(chosen), direction, degrees):
            yield cases, reach


def along_the_wind(
    x: np.ndarray, y: np.ndarray, direction: np.ndarray, lanes: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the order from upwind, and in it the distances along and across the batch's mean wind.

    The last result is each lane's direction less that mean, in radians.
    """
    heading = np.radians((direction[0] + direction[-1]) / 2)
    east, north = np.sin(heading), np.cos(heading)
    down, across = -x * east - y * north, x * north - y * east
    order = np.argsort(down, kind="stable")
    veer = np.zeros(lanes)  # spare lanes get no thrust
    veer[: len(direction)] = np.radians(direction) - heading
    return order, down[order], across[order], veer


def whole_vectors(count: int) -> int:
    return -(-count // VECTOR) * VECTOR


@compiled
def read_curves(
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
        # PyWake switches on over the last 1e-8 m/s.
        if exact < curves.cut_in - 5e-9 or exact > curves.cut_out:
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
def find_waked(
    down: np.ndarray, across: np.ndarray, source: int, mouth: float, slope: float, found: np.ndarray
) -> int:
    """List in `found` all that lies in a cone behind the source, and return how many there are."""
    count = np.uint32(0)
    centre, offset = across[source], mouth - slope * down[source]
    for target in range(np.uint32(source + 1), np.uint32(len(down))):
        found[count] = target  # always written and seldom kept, since a branch would mispredict
        count += np.uint32(abs(across[target] - centre) < offset + slope * down[target])
    return int(count)


@compiled
def gaussian(z_squared: f32, least_power_of_two: int = -60) -> f32:
    """Return exp(−z²/2), to within 2e-7."""
    exponent = max(z_squared * f32(-0.5 / np.log(2)), f32(least_power_of_two))
    whole = np.floor(exponent)
    part = exponent - whole
    # A Chebyshev fit of 2^part on [0, 1], times 2^whole written straight into the exponent bits.
    series = f32(0.008949590) + part * f32(0.001893754)
    series = f32(0.055860337) + part * series
    series = f32(0.240141818) + part * series
    series = f32(0.693154490) + part * series
    series = f32(0.999999898) + part * series
    return series * np.int32((np.int32(whole) + np.int32(127)) << np.int32(23)).view(f32)


@compiled
def log(x: f32) -> f32:
    """Return ln x, from the exponent bits and the series of artanh for the rest, about 1."""
    bits = f32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - np.int32(0x3F3504F3)) >> np.int32(23))  # those of √½
    rest = np.int32(bits - np.int32(exponent << np.int32(23))).view(f32)
    t = (rest - f32(1)) / (rest + f32(1))
    square = t * t
    series = f32(2) + square * (f32(2 / 3) + square * (f32(2 / 5) + square * f32(2 / 7)))
    return f32(exponent) * f32(np.log(2)) + t * series


@compiled
def angle(sin: f32, cos: f32) -> f32:
    """Return the angle from 0 to π, by the series for the arctangent of its quarter."""
    half = sin / (f32(1) + abs(cos))
    t = half / (f32(1) + np.sqrt(f32(1) + half * half))
    square = t * t
    series = f32(1 / 9) - square * (f32(1 / 11) - square * f32(1 / 14.7))  # 13, less the tail
    series = f32(1 / 3) - square * (f32(1 / 5) - square * (f32(1 / 7) - square * series))
    acute = f32(4) * t * (f32(1) - square * series)
    return acute if cos >= 0 else f32(np.pi) - acute
