"""The table engine solves a farm on this grid of speeds in m/s and directions in degrees."""

import numpy as np
from scipy import sparse

from windcloud.farm.wakes.model import CLEARANCE, Farm

DENSE = 2.5  # rotor diameters; any closer and near wakes make power jump with direction
# Pairs of (up to this many m/s above rated speed, step in m/s). Losses fade as the wind rises past
# rated, and the denser the farm the later.
SPEED_STEPS = ((5.0, 0.1), (9.0, 0.25), (np.inf, 0.5))


def direction_count(farm: Farm) -> int:
    """Count steps of half a degree, or of a quarter where power turns sharply with direction."""
    wake = farm.wake
    narrow = wake.definition.has_narrow_wakes or (wake.has_fixed_expansion and wake.k < 0.025)
    return 1440 if narrow or is_dense(farm) else 720


def speed_nodes(farm: Farm) -> np.ndarray:
    """Return speeds from exactly cut-in to exactly cut-out, so that no cell straddles either.

    Where types start or stop at different speeds, there is a node on either side of each.
    """
    turbine, fineness = farm.turbine, 2 if is_dense(farm) else 1
    bands, start = [], farm.cut_in
    for above_rated, step in SPEED_STEPS:
        end = min(turbine.rated_speed + above_rated, farm.cut_out)
        count = fineness * round((end - start) / step)
        bands.append(np.linspace(start, end, count, endpoint=False))
        start = end
    limits = np.unique(farm.ranges)[1:-1]
    nodes = np.concatenate([*bands, limits - CLEARANCE, limits + CLEARANCE, [farm.cut_out]])
    return np.unique(nodes)


def interpolation(
    farm: Farm, speed: np.ndarray, direction: np.ndarray, whole_rows: range = range(0)
) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
    """Return the speeds and directions of the nodes that these hours need, and their weights.

    The weights are a matrix of (hour, node), linear in speed and cubic in direction, which halves
    the error at no extra nodes. Every speed must be one at which the turbine runs. The nodes
    ascend by direction and then by speed, and include all of the table's `whole_rows`.
    """
    speeds, directions = speed_nodes(farm), direction_count(farm)
    column = np.interp(speed, speeds, np.arange(len(speeds)))
    row = direction * (directions / 360)
    rows = (row.astype(int)[:, None] + np.arange(-1, 3)) % directions
    left = np.minimum(column.astype(int), len(speeds) - 2)
    corner = (rows * len(speeds) + left[:, None])[:, :, None] + np.arange(2)
    along = np.column_stack([left + 1 - column, column - left])
    weight = np.column_stack(_cubic_weights(row % 1))[:, :, None] * along[:, None]
    used = weight != 0
    corner, is_needed = corner[used], np.zeros(directions * len(speeds), bool)
    is_needed[corner] = True
    is_needed[whole_rows.start * len(speeds) : whole_rows.stop * len(speeds)] = True
    nodes = np.flatnonzero(is_needed)
    starts = np.r_[0, np.cumsum(used.sum(axis=(1, 2)))]
    matrix = sparse.csr_array(
        (weight[used], (np.cumsum(is_needed) - 1)[corner], starts), shape=(len(speed), len(nodes))
    )
    return speeds[nodes % len(speeds)], nodes // len(speeds) * (360 / directions), matrix


def sector_rows(farm: Farm, part: int, parts: int) -> range:
    """Return the table's rows that lie in one of `parts` equal sectors."""
    count = direction_count(farm)
    return range(count * part // parts, count * (part + 1) // parts)


def weighted_loss(weights: sparse.csr_array, node_loss: np.ndarray) -> np.ndarray:
    # A cubic overshoots beside a steep wake, which must not show as a gain.
    least = np.minimum.reduceat(node_loss[weights.indices], weights.indptr[:-1])
    return np.maximum(weights @ node_loss, np.minimum(least, 0))


def cells(farm: Farm, speed: np.ndarray, direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows and columns of some nodes in the table."""
    rows = np.rint(direction * direction_count(farm) / 360).astype(int)
    return rows, np.searchsorted(speed_nodes(farm), speed)


def is_dense(farm: Farm) -> bool:
    return farm.closest < DENSE


def _cubic_weights(t: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the Lagrange weights of the nodes at −1, 0, 1 and 2 for a point at t in [0, 1)."""
    return (
        -t * (t - 1) * (t - 2) / 6,
        (t + 1) * (t - 1) * (t - 2) / 2,
        -(t + 1) * t * (t - 2) / 2,
        (t + 1) * t * (t - 1) / 6,
    )
