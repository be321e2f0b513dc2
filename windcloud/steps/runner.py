"""Running a plan: each step whose product the store lacks, and then the publication."""

import logging
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from typing import Any, Self

from windcloud.errors import concerning
from windcloud.steps.cluster import Cluster
from windcloud.steps.plan import Plan
from windcloud.steps.step import Compute, Step
from windcloud.store import catalogue, products
from windcloud.store.objects import Store
from windcloud.store.products import Product, Summary

STEPS_AT_ONCE = 64

# Told a step's key, its tasks done and its tasks so far.
Progress = Callable[[str, int, int], None]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    publication: catalogue.Publication
    computed: list[str]  # keys of the steps that this run had to do
    left_out: list[str]  # keys of the plan that are neither chosen nor in the store
    is_new: bool  # whether readers now see something else than before


class Run:
    """One run of a plan. The command line calls `everything`; a flow calls `step` and `publish`."""

    def __init__(
        self,
        plan: Plan,
        store: Store,
        *,
        only: Iterable[str] = (),
        scheduler: str | None = None,
        workers: int | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.plan, self.store = plan, store
        self.steps = plan.select(only)
        self._cluster = Cluster(store, scheduler=scheduler, workers=workers)
        self._progress = progress or (lambda key, done, total: None)
        self._computed: list[str] = []
        # Two keys with the same settings and inputs share a product, which must have one writer.
        self._writers: dict[Product, threading.Lock] = {
            step.product: threading.Lock() for step in self.steps
        }

    def __enter__(self) -> Self:
        self.store.prepare()
        return self

    def __exit__(self, *failure: object) -> None:
        self._cluster.close()

    def everything(self) -> Outcome:
        futures: dict[str, Future[Summary]] = {}

        def after_its_needs(step: Step) -> Summary:
            for key in step.needs:
                futures[key].result()
            return self.step(step.key)

        pool = ThreadPoolExecutor(STEPS_AT_ONCE, thread_name_prefix="windcloud")
        try:
            for step in self.steps:
                futures[step.key] = pool.submit(after_its_needs, step)
            done, _ = wait(futures.values(), return_when=FIRST_EXCEPTION)
            for future in (future for future in futures.values() if future in done):
                future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
        return self.publish()

    def step(self, key: str) -> Summary:
        """Make one product, unless the store has it. The steps that it needs must be done."""
        step = self.plan.steps[key]
        with self._writers[step.product], concerning(key):
            if summary := products.summary_of(self.store, step.product):
                return summary
            started = time.monotonic()
            try:
                summary = step.run(self.store, self._compute_for(key))
            except FileNotFoundError:
                # Another run finished the same product first, and cleared its parts away.
                if not (summary := products.summary_of(self.store, step.product)):
                    raise
        self._computed.append(key)
        log.info("Computed %s in %.1f s", key, time.monotonic() - started)
        return summary

    def publish(self) -> Outcome:
        """Publish those of the plan's products that the store has."""
        assets, left_out = {}, []
        for step in (step for step in self.plan.steps.values() if step.is_published):
            if summary := products.summary_of(self.store, step.product):
                assets[step.key] = step.product, summary
            else:
                left_out.append(step.key)
        if is_new := not catalogue.is_published(self.store, self.plan.study, assets):
            from windcloud.report.page import render  # matplotlib is slow to import

            catalogue.publish(
                self.store, self.plan.study, assets, render(self.store, self.plan.study, assets)
            )
        publication = catalogue.published(self.store, self.plan.study)
        return Outcome(replace(publication, assets=assets), self._computed, left_out, is_new)

    def _compute_for(self, key: str) -> Compute:
        done = total = 0

        def one_done() -> None:
            nonlocal done
            done += 1
            self._progress(key, done, total)

        def compute(calls: Sequence[Callable[[], Any]]) -> list[Any]:
            nonlocal total
            total += len(calls)
            self._progress(key, done, total)
            return self._cluster.compute(calls, label=key, on_done=one_done)

        return compute
