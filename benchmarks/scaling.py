"""The wake stage on two workers against one: the demo's three areas, with the exact engine.

Weather and inflow are stored beforehand, and workers are started and warmed up. The stage runs
from the first task to the last finished product, audits included. Exits with 1 below the target.

python -m benchmarks.scaling
"""

import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from tests.servers import dask_processes
from windcloud.demo import STUDY
from windcloud.steps.plan import Plan, plan_study
from windcloud.steps.runner import Run
from windcloud.store.objects import Store

TARGET, ROUNDS = 1.7, 9


def wake_seconds(plan: Plan, store: Path, scheduler: str) -> float:
    shutil.rmtree(store / "products/energy", ignore_errors=True)
    with Run(plan, Store.at(store), scheduler=scheduler) as run, ThreadPoolExecutor(64) as pool:
        run.settle()
        energy = [key for key in plan.steps if key.startswith("energy/")]
        for key in (key for key in plan.steps if key not in energy):
            run.step(key)
        started = time.monotonic()
        list(pool.map(run.step, energy))
        return time.monotonic() - started


def main() -> float:
    with TemporaryDirectory() as name:
        study, store = shutil.copytree(STUDY.parent, Path(name, "study")), Path(name, "store")
        text = STUDY.read_text().replace("[energy]\n", '[energy]\nengine = "direct"\n')
        (study / STUDY.name).write_text(text)
        plan = plan_study(study)
        with dask_processes(study, workers=1) as one, dask_processes(Path(name), workers=2) as two:
            ratios = []
            for is_warm in [False] + [True] * ROUNDS:
                alone, together = (wake_seconds(plan, store, each) for each in (one, two))
                if is_warm:
                    ratios.append(alone / together)
                    print(
                        f"one: {alone:.1f} s, two: {together:.1f} s, {ratios[-1]:.2f} times",
                        flush=True,
                    )
    return median(ratios)


if __name__ == "__main__":
    print(f"Two workers are {(ratio := main()):.2f} times as fast as one (target {TARGET})")
    sys.exit(None if ratio >= TARGET else "The target was missed.")
