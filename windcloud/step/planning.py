"""What the planner of a kind is given: the study, its files, and the steps planned so far."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, TypeVar

from windcloud.notes import Note
from windcloud.step.execution import Compute
from windcloud.step.kind import Kind, Preview
from windcloud.step.step import Step
from windcloud.store.objects import Store
from windcloud.study.settings import Study

Found = TypeVar("Found")


class Fetching(Protocol):
    """A fetch brings the store's copy of a service's wind up to date, before any step runs."""

    @property
    def fingerprints(self) -> list[str]:
        """The names of the copies in the store."""

    def is_final(self, store: Store) -> bool:
        """Tell whether the store has the whole period for good, so that no service is asked."""

    def cost_notes(self, store: Store) -> list[Note]:
        """Say what is left to fetch, without asking the service."""

    def run(self, store: Store, compute: Compute) -> None: ...


@dataclass(frozen=True, eq=False)
class Planning:
    """A study is planned again once its services' wind is fetched, but no file is read twice."""

    study: Study
    folder: Path  # where the study's relative paths start
    store: Store | None = None  # without one, a service's wind is taken to be as documented
    fetched: Collection[str] | None = None  # keys that must have wind by now; None before fetching
    already_read: dict[Any, Any] = field(default_factory=dict)
    fetches: dict[str, Fetching] = field(default_factory=dict)  # by key
    planned: dict[Kind, dict[str, Step]] = field(default_factory=dict)

    def read(self, reader: Callable[..., Found], *names: str) -> Found:
        """Return `reader(planning, *names)`, which is called only once for the study."""
        if (reader, names) not in self.already_read:
            self.already_read[reader, names] = reader(self, *names)
        return self.already_read[reader, names]

    def steps(self, kind: Kind[Preview]) -> list[Step[Preview]]:
        """Return the steps of a kind that comes earlier in the order of planning."""
        return list(self._of(kind).values())

    def step(self, kind: Kind[Preview], **parts: str) -> Step[Preview]:
        return self._of(kind)[str(kind.key(**parts))]

    def _of(self, kind: Kind) -> dict[str, Step]:
        if kind not in self.planned:
            raise TypeError(f'"{kind.name}" is not planned yet; give its Kind a lower order')
        return self.planned[kind]
