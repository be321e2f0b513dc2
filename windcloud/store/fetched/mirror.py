"""The store's copy of one service's wind, or of its air, for one box. Weather is made from it.

It is cut into pages: up to a year of hours at a tile of points. A page's record says which
hours it has. The fields of `Page` are stored under their names.
"""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numcodecs import Blosc

from windcloud.store import checksums
from windcloud.store.fetched.copy import FetchedCopy
from windcloud.store.fingerprint import sealed, unsealed
from windcloud.store.objects import from_json, to_json
from windcloud.wind.timing import HOUR

EMPTY, PROVISIONAL, FINAL = range(3)  # the states of an hour, from worst to best
PAGE_HOURS = 8760  # a longer window is several pages
CODEC = Blosc("zstd", clevel=1, shuffle=Blosc.SHUFFLE)


@dataclass(frozen=True)
class Page:
    """A page's values are float32 by (quantity, hour, height, row, column)."""

    start: str  # ISO 8601, UTC
    tile: int
    shape: list[int]
    checksum: str
    runs: list[list[int]]  # a state, and for how many hours it holds

    @property
    def time(self) -> np.ndarray:
        return np.datetime64(self.start, "s") + np.arange(self.shape[1]) * HOUR

    @property
    def states(self) -> np.ndarray:
        return np.repeat(*np.array(self.runs).T)


# A digest for each UTC day that a page touches, which is blank for an empty day. They tell
# whether a change to the page matters to a given period.
Days = list[str]
Values = Sequence[np.ndarray]  # by quantity, such as speed and direction


class PageRecord(NamedTuple):
    page: Page
    days: Days
    gaps: list[list[int]]  # a quantity, and the first and end of a run of hours with NaN in it

    def has(self, quantity: int) -> np.ndarray:
        """Tell for each hour whether the page has a quantity at all of its points."""
        flags = self.page.states != EMPTY
        for which, first, end in self.gaps:
            if which == quantity:
                flags[first:end] = False
        return flags


class Mirror(FetchedCopy[PageRecord]):
    description = "fetched ERA5"
    root, records_folder, data_folder = "mirrors", "pages", "values"

    def document(self, name: str) -> Any:
        """Return a small document that fetching keeps here, or None."""
        return self.store.get_json(f"{self.folder}/{name}.json")

    def set_document(self, name: str, document: Any) -> None:
        if document is None:
            self.store.remove(f"{self.folder}/{name}.json")
        else:
            self.store.put_json(f"{self.folder}/{name}.json", document)

    def record(self, name: str) -> PageRecord | None:
        """Return one page's record, if that is sound and its values are there."""
        return self._usable(self.store.get_json(self._record_path(name)))

    def add(
        self, window: np.ndarray, tile: int, hours: np.ndarray, values: Values, states: np.ndarray
    ) -> None:
        """Store some hours of a window, where their state is better than the mirror's."""
        for at in range(0, len(window), PAGE_HOURS):
            time = window[at : at + PAGE_HOURS]
            here = slice(*np.searchsorted(hours, [time[0], time[-1] + HOUR]))
            part = [quantity[here] for quantity in values]
            offsets = (hours[here] - time[0]) // HOUR
            while not self._merge(time, tile, offsets, part, states[here]):
                pass  # another run changed the page, and can only have bettered it

    def values(self, page: Page) -> np.ndarray:
        data = self.store.get(path := self._values_path(page))
        if data is None or checksums.of(data) != page.checksum:
            self._discard([path])
        return np.frombuffer(CODEC.decode(data), np.float32).reshape(page.shape)

    def _values_path(self, page: Page) -> str:
        return f"{self.folder}/{self.data_folder}/{page.checksum}"

    def _decoded(self, document: Any) -> PageRecord | None:
        if (record := unsealed(document)) is None:
            return None
        return PageRecord(Page(**record["page"]), record["days"], record.get("gaps", []))

    def _data(self, name: str, record: PageRecord) -> tuple[str, str]:
        return self._values_path(record.page), record.page.checksum

    def _usable(self, document: Any) -> PageRecord | None:
        record = self._decoded(document)
        return record if record and self.store.exists(self._values_path(record.page)) else None

    def _merge(
        self, time: np.ndarray, tile: int, at: np.ndarray, sent: Values, new: np.ndarray
    ) -> bool:
        """Merge values into one page. Return False if another writer changed it meanwhile."""
        if not new.any():
            return True
        path = self._record_path(page_name(time[0], tile))
        before = self.store.version(path)
        old = self._usable(from_json(before.data))
        states = old.page.states if old else np.full(len(time), EMPTY)
        if not (better := new > states[at]).any():
            return True
        shape = [len(sent), len(time), *sent[0].shape[1:]]
        values = self.values(old.page).copy() if old else np.full(shape, np.nan, np.float32)
        states[at[better]] = new[better]
        for quantity, fetched in zip(values, sent, strict=True):
            quantity[at[better]] = fetched[better]
        data = CODEC.encode(values)
        runs = [[state, len(list(hours))] for state, hours in groupby(states.tolist())]
        page = Page(str(time[0]), tile, shape, checksums.of(data), runs)
        record = {"page": asdict(page), "days": _days(page, values), "gaps": _gaps(values)}
        self.store.put({self._values_path(page): data})
        return self.store.replace(path, to_json(sealed(record)), before)


def page_name(start: np.datetime64, tile: int) -> str:
    return f"{start.astype('datetime64[h]')}-{tile:04}"


def states_of(
    window: np.ndarray, tile: int, record_of: Callable[[str], PageRecord | None]
) -> np.ndarray:
    """Return the state of each of a window's hours, given each page's record by its name."""
    states = np.full(len(window), EMPTY)
    for at in range(0, len(window), PAGE_HOURS):
        if record := record_of(page_name(window[at], tile)):
            states[at : at + PAGE_HOURS] = record.page.states
    return states


def _gaps(values: np.ndarray) -> list[list[int]]:
    gaps = []
    for at, quantity in enumerate(values):
        is_gap = np.isnan(quantity).any(axis=(1, 2, 3))
        edges = np.flatnonzero(np.diff(is_gap, prepend=False, append=False))
        gaps += [[at, *run] for run in edges.reshape(-1, 2).tolist()]
    return gaps


def _days(page: Page, values: np.ndarray) -> Days:
    day, states = page.time.astype("datetime64[D]"), page.states
    edges = [*np.unique(day, return_index=True)[1], len(day)]
    digests = []
    for hours in map(slice, edges, edges[1:]):
        digest = hashlib.sha256(states[hours].astype(np.uint8).tobytes())
        for quantity in values:
            digest.update(quantity[hours].data)
        digests.append(digest.hexdigest()[:16] if states[hours].any() else "")
    return digests
