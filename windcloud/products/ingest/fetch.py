"""Bringing the store's copy of any provider's wind up to date, and planning on that wind."""

import logging
import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, ClassVar, Generic, NoReturn, Self, TypeVar, cast

from windcloud.errors import InputError, RunError
from windcloud.notes import Note
from windcloud.sources.services.provider import PROVIDERS, Provider
from windcloud.step import Compute, Context, Key, OnClient, Planning, Step, shares
from windcloud.step.phrases import plural
from windcloud.store.fingerprint import fingerprint
from windcloud.store.objects import Store
from windcloud.study.ingest import Series

AnyProvider = TypeVar("AnyProvider", bound=Provider)
# A task fetches some of what is wanted, and counts it by what became of it.
FetchTask = Callable[[Any], Counter[str]]

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Fetch(ABC, Generic[AnyProvider]):
    """A subclass is one way of keeping wind in the store. A fetch travels with its tasks."""

    key: str
    provider: AnyProvider

    version: ClassVar[int]  # raising it makes every store fetch such wind again
    counted: ClassVar[str]  # what its tasks count

    @classmethod
    def of(cls, planning: Planning, key: Key, settings: Series) -> Self:
        """Enter a section's fetch in the plan. Planning again keeps it, and so its last day."""
        provider = cast(AnyProvider, PROVIDERS[settings.source](settings))
        return cast(Self, planning.fetches.setdefault(str(key), cls(str(key), provider)))

    @property
    def fingerprint(self) -> str:
        return fingerprint(self.version, self.provider.content)

    @property
    def fingerprints(self) -> list[str]:
        return [self.fingerprint]

    def step(
        self, planning: Planning, held: Callable[[Store], Step | None], foreseen: Callable[[], Step]
    ) -> Step:
        """Plan on the wind that the store holds or, until it is fetched, on what is foreseen."""
        store, fetched = planning.store, planning.fetched
        if store and (fetched is not None or not self.is_due(store)) and (step := held(store)):
            return step
        if self.key in (fetched or ()):
            raise InputError(
                f"the store has no hour of this period from {self.provider.settings.source}; run "
                "without --offline, or if the source has none choose another period or source"
            )
        return replace(foreseen(), layout=None, stages=(), assemble=OnClient(_refuse))

    def cost_notes(self, store: Store) -> list[Note]:
        cost, advice = self.cost_in_words(store)
        text = f"to fetch from {self.provider.settings.source}: {cost}"
        return [Note("fetch-cost", text), *advice] if cost else advice

    def run(self, store: Store, compute: Compute) -> None:
        (task, wanted), threads = self.begin(store), self.provider.client_threads
        groups = [(each,) for each in wanted] if threads else shares(wanted)
        try:
            results = compute([partial(task, group) for group in groups], here=threads)
        finally:
            self.provider.stop()
        counts = sum(results, Counter[str]()).items()
        outcomes = [f"{plural(math.ceil(count), self.counted)} {how}" for how, count in counts]
        log.info("Fetched %s: %s", self.key, ", ".join(outcomes) or "there is nothing new")

    @abstractmethod
    def is_due(self, store: Store) -> bool:
        """Tell whether the service is expected to have anything new today, without asking it."""

    @abstractmethod
    def is_final(self, store: Store) -> bool: ...

    @abstractmethod
    def cost_in_words(self, store: Store) -> tuple[str, list[Note]]:
        """Return what is left to fetch, or "" if nothing is, and any advice on the source."""

    @abstractmethod
    def begin(self, store: Store) -> tuple[FetchTask, Sequence[Any]]:
        """Return the task, and all that is wanted of the service."""

    @abstractmethod
    def held_weather(self, key: Key, store: Store) -> Step | None:
        """Plan weather on what the store has of the period, if it has any."""

    @abstractmethod
    def foreseen_weather(self, key: Key, store: Store | None) -> Step: ...


def _refuse(context: Context) -> NoReturn:
    raise RunError("its wind is only foreseen; fetch it, and then plan again")
