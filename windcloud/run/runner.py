"""Running a plan: fetching, each step whose product the store lacks, and the publication."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import FIRST_EXCEPTION, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any, Self

from windcloud.errors import concerning
from windcloud.run.plan import Plan
from windcloud.run.publish import Publisher
from windcloud.run.workers import Workers
from windcloud.step import Compute, execute
from windcloud.store import leases, products
from windcloud.store.objects import Store
from windcloud.store.products import Product
from windcloud.store.publication import Publication

STEPS_AT_ONCE = 64

# It is told a step's key, how many of its tasks are done, and how many it has so far.
Progress = Callable[[str, int, int], None]

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    publication: Publication
    computed: list[str]  # keys of the steps that this run had to do
    left_out: list[str]  # keys of the plan that are neither chosen nor in the store
    is_new: bool  # whether readers now see something else than before


class Run:
    """A run carries out a plan, once.

    The command line calls `everything`. A flow calls its stages: `fetch` for each of `fetches`,
    `settle`, `step` for each of `steps`, and `publish`.
    """

    def __init__(
        self,
        plan: Plan,
        store: Store,
        *,
        only: Iterable[str] = (),
        scheduler: str | None = None,
        workers: int | None = None,
        offline: bool = False,
        progress: Progress | None = None,
    ) -> None:
        self.plan, self.store = plan, store
        self.steps = plan.select(only)
        self.fetches = [] if offline else [key for key in plan.fetches if key in self.steps]
        self._lease = leases.Lease(store, "run")
        self._workers = Workers(store, self._lease.path, scheduler=scheduler, workers=workers)
        self._progress = progress or (lambda key, done, total: None)
        self._computed: list[str] = []
        self._unchanged: Publication | None = None
        # Two keys with the same settings and inputs share a product, which must have one writer.
        self._writers: dict[Product, threading.Lock] = defaultdict(threading.Lock)

    def __enter__(self) -> Self:
        self.store.prepare()
        self._publisher = Publisher(self.store, self.plan.study)
        return self

    def __exit__(self, failure: type[BaseException] | None, *details: object) -> None:
        try:
            self._workers.close()
            if not failure and len(self.steps) == len(self.plan.steps):
                self._lease.take_over()
        finally:
            self._lease.release(is_unfinished=failure is not None)

    def everything(self) -> Outcome:
        for key in self.fetches:
            self.fetch(key)
        self.settle()
        futures: dict[str, Future[None]] = {}

        def after_its_needs(key: str) -> None:
            for needed in self.steps[key].needs:
                futures[needed].result()
            self.step(key)

        pool = ThreadPoolExecutor(STEPS_AT_ONCE, thread_name_prefix="windcloud")
        try:
            for key in self.steps:
                futures[key] = pool.submit(after_its_needs, key)
            done, _ = wait(futures.values(), return_when=FIRST_EXCEPTION)
            for future in (future for future in futures.values() if future in done):
                future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
        return self.publish()

    def fetch(self, key: str) -> None:
        """Bring the store's copy of a service's wind up to date."""
        fetch = self.plan.fetches[key]
        with concerning(key):
            if not fetch.is_final(self.store):
                self._hold()
                fetch.run(self.store, self._compute_for(key))

    def settle(self) -> None:
        """Fix the plan on the wind that the store has now, and keep prune off what it needs."""
        self.plan = self.plan.on(self.store, fetched=list(self.steps))
        self.steps = {key: self.plan.steps[key] for key in self.steps}
        self._unchanged = self._publisher.unchanged(self.plan, self.steps)
        if self._unchanged is None:
            self._hold()

    def step(self, key: str) -> None:
        """Make one product, unless the store has it. The steps that it needs must be done."""
        step = self.plan.steps[key]
        with self._writers[step.product], concerning(key):
            if self._unchanged or products.summary_of(self.store, step.product):
                return
            started = time.monotonic()
            try:
                execute(step, self.store, self._compute_for(key))
            except FileNotFoundError:
                # Another run finished the same product first, and cleared its parts away.
                if not products.summary_of(self.store, step.product):
                    raise
        self._computed.append(key)
        log.info("Computed %s in %.1f s", key, time.monotonic() - started)

    def publish(self) -> Outcome:
        """Publish those of the plan's products that the store has."""
        publication, is_new = self._unchanged, False
        if publication is None:
            self._hold()
            publication, is_new = self._publisher.publish(self.plan, self.steps)
        published = (key for key, step in self.plan.steps.items() if step.key.kind.is_published)
        left_out = [key for key in published if key not in publication.assets]
        return Outcome(publication, self._computed, left_out, is_new)

    def _hold(self) -> None:
        self._lease.hold(
            [
                leases.for_study(self.plan.study),
                *(name for fetch in self.plan.fetches.values() for name in fetch.fingerprints),
                *(step.product.fingerprint for step in self.plan.steps.values()),
            ]
        )
        leases.wait_for_prunes(self.store)

    def _compute_for(self, key: str) -> Compute:
        done = total = 0

        def one_done() -> None:
            nonlocal done
            done += 1
            self._progress(key, done, total)

        def compute(calls: Sequence[Callable[[], Any]], *, here: int = 0) -> list[Any]:
            nonlocal total
            total += len(calls)
            self._progress(key, done, total)
            if here:
                return self._workers.compute_here(calls, threads=here, on_done=one_done)
            return self._workers.compute(calls, label=key, on_done=one_done)

        return compute
