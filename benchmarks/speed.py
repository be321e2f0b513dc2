"""CPU time for 31 years of hours, ours against PyWake's. Exits with 1 if a target is missed.

python -m benchmarks.speed [TURBINES ...]
"""

import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from benchmarks.cases import grid_farm, random_hours, real_wind
from tests.reference import iea_15mw_model
from windcloud.farm.wakes import audit, pywake
from windcloud.farm.wakes.engines import simulate
from windcloud.farm.wakes.model import Engine, Farm

TARGETS: dict[Engine, int] = {"direct": 300, "table": 1000}
PYWAKE_MEMORY = 12e9  # bytes, six times what a worker of ours gets
USUAL_SPEEDS, USUAL_DIRECTIONS = np.arange(3.0, 26), 360  # PyWake's default grid


def cpu_time(call: Callable[[], Any], *, repeat_for: float = 2) -> float:
    """The least of as many tries as fit in `repeat_for` seconds."""
    tries: list[float] = []
    while not tries or sum(tries) < repeat_for:
        started = time.process_time()
        call()
        tries.append(time.process_time() - started)
    return min(tries)


def chunk_sizes(farm: Farm, *, speeds: int, most: int) -> Iterator[int]:
    """Powers of two, up to what fits in memory."""
    each = (pywake.GEOMETRY_BYTES + speeds * pywake.DEFICIT_BYTES) * farm.size**2
    return (2**power for power in range(12) if 2**power <= min(PYWAKE_MEMORY / each, most))


def best(mode: str, seconds_by_chunk: dict[int, float]) -> float:
    tried = ", ".join(f"{size}: {1e3 * each:.3g}" for size, each in seconds_by_chunk.items())
    print(f"  PyWake {mode}: {tried}")
    return min(seconds_by_chunk.values())


def series_seconds(farm: Farm, speed: np.ndarray, direction: np.ndarray) -> float:
    """PyWake's time for one hour of a series, at its best chunk size."""
    model, seconds = iea_15mw_model(), {}
    for size in chunk_sizes(farm, speeds=1, most=2048):
        hours = random_hours(size, len(speed))
        call = partial(model, farm.x, farm.y, ws=speed[hours], wd=direction[hours], time=True)
        seconds[size] = cpu_time(call) / size
    return best("time series, ms an hour by hours in a call", seconds)


def grid_seconds(farm: Farm) -> float:
    """PyWake's time for one direction of its default grid, at its best chunk size."""
    model, seconds = iea_15mw_model(), {}
    for size in chunk_sizes(farm, speeds=len(USUAL_SPEEDS), most=USUAL_DIRECTIONS):
        directions = random_hours(size, USUAL_DIRECTIONS)
        call = partial(model, farm.x, farm.y, ws=USUAL_SPEEDS, wd=np.sort(directions))
        seconds[size] = cpu_time(call) / size
    return best("speed by direction, ms for 23 speeds by directions in a call", seconds)


def compare(turbines: int) -> bool:
    farm, (speed, direction) = grid_farm(turbines), real_wind()
    print(f"{turbines:,} turbines, {len(speed):,} hours")
    series = len(speed) * series_seconds(farm, speed, direction)
    grid = USUAL_DIRECTIONS * grid_seconds(farm)
    per_case = grid / USUAL_DIRECTIONS / len(USUAL_SPEEDS)
    print(f"  PyWake time series, scaled to all hours: {series:,.0f} s")
    print(f"  PyWake speed by direction, scaled to 360 × 23 cases: {grid:,.1f} s")

    simulate(farm, speed[:9], direction[:9], engine="direct")  # compiles, once per installation
    sample = audit.sample_hours(farm, speed, direction)
    auditing = cpu_time(partial(audit.pywake_power, farm, speed[sample], direction[sample]))
    print(f"  the audit, {len(sample)} hours in PyWake: {auditing:.1f} s")
    met = True
    for engine, target in TARGETS.items():
        ours = cpu_time(partial(simulate, farm, speed, direction, engine=engine), repeat_for=30)
        print(
            f"  {engine}: {ours:.2f} s; {series / ours:,.0f} × the time series (target {target:,}; "
            f"{series / (ours + auditing):,.0f} × with the audit); {grid / ours:.1f} × the grid"
        )
        if engine == "direct":
            print(f"    for one case, {per_case * len(speed) / ours:,.0f} × the grid")
        met &= series / ours >= target
    return met


if __name__ == "__main__":
    met = [compare(int(turbines)) for turbines in sys.argv[1:] or (550, 3300)]
    sys.exit(None if all(met) else "A target is missed.")
