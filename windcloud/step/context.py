"""What a task is told, and how it reads its inputs and the parts that are done."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import astuple, dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np
import xarray as xr

from windcloud.errors import RunError
from windcloud.notes import Note
from windcloud.step.parts import part_name
from windcloud.store import products
from windcloud.store.arrays import Arrays
from windcloud.store.checksums import Checksums
from windcloud.store.objects import Store
from windcloud.store.products import Product
from windcloud.store.summary import Summary

GIVEN = "given"

Spec = TypeVar("Spec")
Work = dict[str, np.ndarray]


class FilesElsewhereError(Exception):
    """A worker lacks the files that a task reads, so the client must do the task."""


@dataclass(frozen=True, eq=False)
class Context(Generic[Spec]):
    """An input is named by its role in the step, or by the product that the spec holds."""

    store: Store
    product: Product
    inputs: Mapping[str, Product]
    settings: Mapping[str, Any]
    spec: Spec
    part_counts: Mapping[str, int] = field(default_factory=dict)  # by group of tasks
    is_client: bool = False
    written: Checksums = field(default_factory=dict)  # the product's chunks that this task wrote

    def arrays(self, source: str | Product) -> Arrays:
        """Open an input as plain arrays, which is the quickest way."""
        return Arrays(self.store, self._input(source))

    def dataset(self, source: str | Product) -> xr.Dataset:
        """Open an input with its labels."""
        return products.open_checked(self.store, self._input(source))

    def summary(self, source: str | Product) -> Summary:
        """Return an input's figures, with the notes that came of computing it."""
        product = self._input(source)
        if (summary := products.summary_of(self.store, product)) is None:
            raise RunError(f"its {product.kind} was found damaged; run again, which repairs it")
        return summary

    def given(self) -> Work:
        return self.load(GIVEN)

    def part(self, group: str, index: int = 0) -> Work:
        """Return what one task of an earlier stage returned."""
        return self.load(part_name(group, index, self.part_counts[group]))

    def parts(self, group: str) -> Iterator[Work]:
        """Yield what each task of a group returned, in the tasks' order."""
        return (self.part(group, index) for index in range(self.part_counts[group]))

    def joined(self, group: str) -> Work:
        """Return a group's arrays, each joined along its first axis."""
        parts = list(self.parts(group))
        return {name: np.concatenate([part.pop(name) for part in parts]) for name in list(parts[0])}

    def save(self, name: str, arrays: Mapping[str, Any]) -> None:
        """Keep arrays under a name of their own, for a task that makes several pieces."""
        products.save_work(self.store, self.product, name, **arrays)

    def load(self, name: str) -> Work:
        return products.load_work(self.store, self.product, name)

    def write(self, name: str, values: np.ndarray, *, start: tuple[int, ...]) -> None:
        """Fill whole chunks of one variable of the step's layout."""
        self.written.update(
            products.write_region(self.store, self.product, name, values, start=start)
        )

    def require_files(self, are_at_hand: Iterable[bool]) -> None:
        """Hand this task to the client, if this worker lacks the files that the client read."""
        if not (self.is_client or all(are_at_hand)):
            raise FilesElsewhereError

    def _input(self, source: str | Product) -> Product:
        return self.inputs[source] if isinstance(source, str) else source


def packed(notes: Iterable[Note]) -> np.ndarray:
    """Return notes as an array with a row for each, which a task can return and parts can join."""
    return np.array([astuple(note) for note in notes], str).reshape(-1, 4)


def unpacked(notes: np.ndarray) -> list[Note]:
    return [Note(*row) for row in notes.tolist()]
