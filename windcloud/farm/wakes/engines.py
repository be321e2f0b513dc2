"""This is the one way in to the three engines: hours of wind go in, and power in MW comes out."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from windcloud.errors import InputError
from windcloud.farm.layout import MOST_TURBINES
from windcloud.farm.wakes import pywake, table
from windcloud.farm.wakes.model import Batches, Engine, Farm, WakeModel
from windcloud.wind.vectors import CALM

Solver = Callable[[Farm, np.ndarray, np.ndarray], Batches]

# These are CPU seconds for each turbine squared: of a case by itself, and of one among many.
SINGLE_SECONDS = 3e-9
TUNED_PAIR_SECONDS, TUNED_TABLE_SECONDS, PYWAKE_PAIR_SECONDS = 5e-11, 1.5e-11, 1e-7
PYWAKE_CALL_SECONDS = 6e-7  # per pair too, however few hours a call has


class Simulation(NamedTuple):
    power: np.ndarray  # MW by hour, with wakes; NaN where the wind is missing
    gross_power: np.ndarray  # the same without wakes
    turbine_totals: np.ndarray  # by (group, turbine): power summed over the group's known hours
    table_rows: np.ndarray  # MW lost, by (direction, speed), in the rows that were asked for


def simulate(
    farm: Farm,
    speed: np.ndarray,
    direction: np.ndarray,
    *,
    engine: Engine,
    groups: np.ndarray | None = None,
    table_rows: range = range(0),
) -> Simulation:
    """Return the power in hub-height winds, in m/s and in the degrees from which they come.

    `groups` is a boolean array of (group, hour), such as the seasons; the default is one group of
    all hours. An hour's power does not depend on the other hours, so a record may be simulated in
    parts and the turbine totals added. The table engine also solves all of `table_rows`.
    """
    speed, direction = np.asarray(speed, float), np.asarray(direction, float) % 360
    groups = np.ones((1, len(speed)), bool) if groups is None else groups
    known = is_known(speed, direction)
    running = known & farm.runs_at(speed)
    speed, direction, groups = speed[running], direction[running], groups[:, running].astype(float)

    solver, kept = solver_of(farm, engine), np.empty((0, 0))
    if engine == "table":
        # The table holds the loss, so the power curve itself is never smoothed by it.
        speeds, directions, weights = table.interpolation(farm, speed, direction, table_rows)
        node_loss, turbine_loss = _losses(solver, farm, speeds, directions, groups @ weights)
        loss = table.weighted_loss(weights, node_loss)
        is_kept = np.isin(table.cells(farm, speeds, directions)[0], table_rows)
        kept = node_loss[is_kept].reshape(len(table_rows), len(table.speed_nodes(farm)))
    else:
        loss, turbine_loss = _losses(solver, farm, speed, direction, groups)

    gross = np.where(known, 0.0, np.nan)
    gross[running] = farm.gross_power(speed)
    power = gross.copy()
    power[running] = np.maximum(gross[running] - loss, 0)
    unwaked = farm.by_turbine(farm.unwaked(speed) @ groups.T).T
    return Simulation(power, gross, unwaked - turbine_loss, kept)


def engine_for(farm: Farm, engine: Engine) -> Engine:
    """Return the engine for a farm's hours. One of several types takes "direct" for "table".

    Its power jumps in a storm, when one type's wakes keep another running, and a table would smooth
    that. The kernel for several types also solves decades of hours about as fast as a table.
    """
    return "direct" if engine == "table" and farm.others else engine


def look_up(farm: Farm, losses: np.ndarray, speed: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Return the table engine's power in MW, from a whole table of losses by (direction, speed)."""
    power = np.where(is_known(speed, direction), farm.gross_power(speed), np.nan)
    running = np.isfinite(power) & farm.runs_at(speed)
    *nodes, weights = table.interpolation(farm, speed[running], direction[running] % 360)
    power[running] -= table.weighted_loss(weights, losses[table.cells(farm, *nodes)])
    return np.maximum(power, 0)


def quick_loss(
    farm: Farm, speed: np.ndarray, direction: np.ndarray, *, is_grid: bool = False
) -> np.ndarray:
    """Return the farm's wake loss in MW, by its fastest solver. In a grid, directions repeat."""
    solver = solver_of(farm, "table" if is_grid else "direct")
    loss, runs = np.zeros(len(speed)), farm.runs_at(speed)
    none = np.empty((0, runs.sum()))
    loss[runs] = _losses(solver, farm, speed[runs], direction[runs] % 360, none)[0]
    return loss


def speeds_at(
    farm: Farm, speed: np.ndarray, direction: np.ndarray, x: np.ndarray, y: np.ndarray
) -> np.ndarray:
    """Return by case the m/s that each turbine meets, and then the m/s at each hub-height point."""
    if farm.wake.definition.kernel is None:
        return pywake.speeds_at(farm, speed, direction, x, y)
    from windcloud.farm.wakes import general  # numba is slow to import

    return general.speeds_at(farm, speed, direction, x, y)


def is_known(speed: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Tell which hours have a power, even if that is zero."""
    return np.isfinite(speed) & (np.isfinite(direction) | (speed < CALM))


def check_size(wake: WakeModel, turbines: float) -> None:
    """Refuse a grid that only a kernel could solve. Only a sweep of spacings has one so large."""
    if wake.definition.kernel is None and turbines > MOST_TURBINES:
        raise InputError(
            f'"{wake.name}" has no compiled kernel, and {turbines:,.0f} turbines pass the limit of '
            f"{MOST_TURBINES:,} for PyWake; begin the range at a wider spacing"
        )


def cpu_seconds(farm: Farm, hours: int, engine: Engine) -> float:
    """Return a rough cost, good for cutting the work into parts and telling minutes from days."""
    cases, each = hours, pair_seconds(farm)
    if engine == "table":
        cases = min(6 * hours, len(table.speed_nodes(farm)) * table.direction_count(farm))
        each = TUNED_TABLE_SECONDS if _is_tuned(farm) else each
    elif engine == "pywake":
        each = _pywake_seconds(farm)
    return cases * (farm.size + 100) * farm.size * each


def pair_seconds(farm: Farm) -> float:
    """Return the CPU seconds of one case among many, for each turbine squared."""
    if (kernel := farm.wake.definition.kernel) is None:
        return _pywake_seconds(farm)
    return TUNED_PAIR_SECONDS if _is_tuned(farm) else kernel.pair_seconds


def single_seconds(farm: Farm) -> float:
    """Return the CPU seconds of a case by itself, for each turbine squared."""
    return SINGLE_SECONDS if farm.wake.definition.kernel else _pywake_seconds(farm)


def _pywake_seconds(farm: Farm) -> float:
    return PYWAKE_PAIR_SECONDS + PYWAKE_CALL_SECONDS / pywake.hours_per_call(farm)


def split_hours(direction: np.ndarray, parts: int, engine: Engine) -> np.ndarray:
    """Return each hour's part, from 0. Parts are sectors, since like directions share work."""
    direction = np.nan_to_num(direction) % 360
    if engine == "table":
        return (direction * parts // 360).astype(int) % parts
    rank = np.argsort(np.argsort(direction, kind="stable"))
    return rank * parts // len(direction)


def solver_of(farm: Farm, engine: Engine) -> Solver:
    """Return the engine's solver, which takes only cases in which some turbine runs."""
    if engine == "pywake" or farm.wake.definition.kernel is None:
        return pywake.solve
    from windcloud.farm.wakes import general, kernel, table_kernel  # numba is slow to import

    if not _is_tuned(farm):
        return general.solve
    return table_kernel.fill if engine == "table" else kernel.solve


def _is_tuned(farm: Farm) -> bool:
    kernel = farm.wake.definition.kernel
    return kernel is not None and kernel.is_tuned and len(farm.types) == 1


def _losses(
    solver: Solver, farm: Farm, speed: np.ndarray, direction: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the MW lost: the farm's by case, and each turbine's under (group, case) weights."""
    farm_loss = np.zeros(len(speed))
    turbine_loss = np.zeros((len(weights), farm.size))
    unwaked = farm.unwaked(speed)
    for cases, power in solver(farm, speed, direction):
        # In the solver's own precision, since the kernel's float32 halves the memory traffic.
        loss = np.subtract(farm.by_turbine(unwaked[:, cases].astype(power.dtype)), power, out=power)
        farm_loss[cases] = loss.sum(axis=0, dtype=float)
        turbine_loss += weights[:, cases].astype(power.dtype) @ loss.T
    return farm_loss, turbine_loss
