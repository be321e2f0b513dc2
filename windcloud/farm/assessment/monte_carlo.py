"""A farm's energy in a record whose every hour is given an error, compiled.

Each hour's wind becomes model + mean + offset + spread × noise, and its power is interpolated in
the farm's table and taken through the hour's losses. This is our own method.
Speeds are in m/s, directions in degrees and power in MW.
"""

from typing import NamedTuple

import numba
import numpy as np

from windcloud.compiler import kernel_compiler
from windcloud.farm.wakes import table
from windcloud.farm.wakes.model import Farm
from windcloud.statistics.exceedance import ratio

SPEEDS = 256
SECTORS, CLASSES = 72, 32  # of direction and of speed, by which the neighbours' wakes are taken

compiled = kernel_compiler(error_model="numpy", fastmath={"contract", "nnan", "ninf"})


class Surface(NamedTuple):
    """The farm's power is on even steps of direction and speed, with a spare row and column."""

    power: np.ndarray
    cut_in: float
    cut_out: float
    restart: float  # the speed to which the wind must fall after a storm


class Record(NamedTuple):
    """The wind is at the hub. Errors are truth less model, by (speed or direction, hour)."""

    speed: np.ndarray
    direction: np.ndarray
    year: np.ndarray  # from 0, ascending
    speed_class: np.ndarray
    mean: np.ndarray
    spread: np.ndarray
    density_factor: np.ndarray  # the equivalent speed over the true one
    kept: np.ndarray  # the share of the waked power that the stated losses and prices leave
    most: np.ndarray  # the most net power that the hour can have


def surface(farm: Farm, losses: np.ndarray, restart: float) -> Surface:
    speeds, nodes = np.linspace(farm.cut_in, farm.cut_out, SPEEDS), table.speed_nodes(farm)
    power = farm.gross_power(speeds) - [np.interp(speeds, nodes, row) for row in losses]
    padded = np.pad(np.r_[power, power[:1]], ((0, 1), (0, 1)), "edge")
    return Surface(padded.clip(0).astype(np.float32), farm.cut_in, farm.cut_out, restart)


def among_neighbours(
    farm: Surface, speed: np.ndarray, direction: np.ndarray, alone: np.ndarray, waked: np.ndarray
) -> Surface:
    """Return the surface less the neighbours' wakes, from some hours' power without and with them.

    Each class of equivalent speed and of direction loses the share that its hours lose. An empty
    class loses what its speed does over all directions.
    """
    edges = np.linspace(0, 360, SECTORS + 1), np.linspace(farm.cut_in, farm.cut_out, CLASSES + 1)
    before, after = (
        np.histogram2d(direction % 360, speed, edges, weights=each)[0] for each in (alone, waked)
    )
    by_speed = ratio(after.sum(axis=0), before.sum(axis=0))
    kept = np.where(before > 0, ratio(after, before), by_speed)
    directions = len(farm.power) - 2
    rows = np.arange(directions + 2) % directions * SECTORS // directions
    columns = np.minimum(np.arange(SPEEDS + 1) * CLASSES // (SPEEDS - 1), CLASSES - 1)
    return farm._replace(power=(farm.power * kept[rows][:, columns]).astype(np.float32))


@compiled
def yearly_totals(
    farm: Surface,
    record: Record,
    gain: float,
    offsets: np.ndarray,
    speed_noise: np.ndarray,
    direction_noise: np.ndarray,
    starts: np.ndarray,
    block: int,
) -> np.ndarray:
    """Return net power summed by year, with errors of speed and then with those of direction too.

    An error is the hour's mean, its class's offset, and its spread times the noise, which is read
    on from a new start for each block of hours. `gain` scales the speed.
    """
    columns = (SPEEDS - 1) / (farm.cut_out - farm.cut_in)
    totals, mean, spread = np.zeros((2, record.year[-1] + 1)), record.mean, record.spread
    is_stormbound = False
    for first in range(0, len(record.speed), block):
        at = starts[first // block]
        for hour in range(first, min(first + block, len(record.speed))):
            at = at + 1 if at + 1 < len(speed_noise) else 0
            kind = record.speed_class[hour]
            error = mean[0, hour] + offsets[0, kind] + spread[0, hour] * speed_noise[at]
            speed = gain * (record.speed[hour] + error)
            is_stormbound = speed > (farm.restart if is_stormbound else farm.cut_out)
            if is_stormbound or speed < farm.cut_in:
                continue
            turn = mean[1, hour] + offsets[1, kind] + spread[1, hour] * direction_noise[at]
            equivalent = min(max(speed * record.density_factor[hour], farm.cut_in), farm.cut_out)
            column = (equivalent - farm.cut_in) * columns
            year, direction = record.year[hour], record.direction[hour]
            kept, most = record.kept[hour], record.most[hour]
            totals[0, year] += min(kept * _power(farm.power, direction, column), most)
            totals[1, year] += min(kept * _power(farm.power, direction + turn, column), most)
    return totals


@numba.njit(inline="always")
def _power(power: np.ndarray, direction: float, column: float) -> float:
    turns = direction * (1 / 360)
    row = (turns - np.floor(turns)) * (power.shape[0] - 2)
    i, j = np.uint32(row), np.uint32(column)
    near = power[i, j] + (column - j) * (power[i, j + 1] - power[i, j])
    far = power[i + 1, j] + (column - j) * (power[i + 1, j + 1] - power[i + 1, j])
    return near + (row - i) * (far - near)
