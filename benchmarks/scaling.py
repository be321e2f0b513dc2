"""The wake stage on two workers against one: the demo's areas at 3 D, on the exact engine.

Weather and inflow are stored beforehand, and workers are started and warmed up. The stage runs
from the first task to the last finished product, audits included. The cluster that is not being
timed is suspended, since even an idle one takes a tenth of a core. Exits with 1 below the target.

python -m benchmarks.scaling
"""

import shutil
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import psutil

from tests.local_servers.servers import dask_processes
from windcloud.demo import STUDY
from windcloud.run.plan import Plan, plan_study
from windcloud.run.runner import Run
from windcloud.store.objects import Store

TARGET, ROUNDS = 1.7, 3


def wake_seconds(plan: Plan, store: Path, scheduler: str) -> float:
    shutil.rmtree(store / "products/energy", ignore_errors=True)
    run = Run(plan, Store.at(store), only=["energy"], scheduler=scheduler)
    with run, ThreadPoolExecutor(64) as pool:
        run.settle()
        energy = [key for key in run.steps if key.startswith("energy/")]
        for key in (key for key in run.steps if key not in energy):
            run.step(key)
        started = time.monotonic()
        list(pool.map(run.step, energy))
        return time.monotonic() - started


@contextmanager
def suspended(processes: set[psutil.Process]) -> Iterator[None]:
    for process in processes:
        process.suspend()
    try:
        yield
    finally:
        for process in processes:
            process.resume()


def plan_at(spacing: float, study: Path) -> Plan:
    energy_alone = STUDY.read_text().partition("[spacing]")[0]
    text = energy_alone.replace("[energy]\n", '[energy]\nengine = "direct"\n')
    (study / STUDY.name).write_text(text.replace("spacing = 5.0", f"spacing = {spacing}"))
    return plan_study(study)


def main() -> float:
    def children() -> set[psutil.Process]:
        return set(psutil.Process().children(recursive=True))

    with TemporaryDirectory() as name, ExitStack() as stack:
        study, store = shutil.copytree(STUDY.parent, Path(name, "study")), Path(name, "store")
        warm_up, plan = plan_at(12, study), plan_at(3, study)
        one, of_one = stack.enter_context(dask_processes(study, workers=1)), children()
        two, of_two = (
            stack.enter_context(dask_processes(Path(name), workers=2)),
            children() - of_one,
        )
        for scheduler in (one, two):
            wake_seconds(warm_up, store, scheduler)
        ratios = []
        for _ in range(ROUNDS):
            with suspended(of_two):
                alone = wake_seconds(plan, store, one)
            with suspended(of_one):
                together = wake_seconds(plan, store, two)
            ratios.append(alone / together)
            print(f"one: {alone:.1f} s, two: {together:.1f} s, {ratios[-1]:.2f} times", flush=True)
    return median(ratios)


if __name__ == "__main__":
    print(f"Two workers are {(ratio := main()):.2f} times as fast as one (target {TARGET})")
    sys.exit(None if ratio >= TARGET else "The target was missed.")
