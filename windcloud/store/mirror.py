"""The store's copy of one service's wind for one box, from which weather products are made.

It is cut into pages: up to a year of hours at a tile of points. A page's values lie in an object
named for its checksum, and its record says which hours it has. To add or replace hours is to
write new values and then the record, so a run that read the old record can still read its values.
"""

import hashlib
from dataclasses import asdict, dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numcodecs import Blosc

from windcloud.errors import RunError
from windcloud.store import checksums
from windcloud.store.objects import Store, at_once, from_json, to_json
from windcloud.store.seals import sealed, unsealed
from windcloud.wind.timing import HOUR

EMPTY, PROVISIONAL, FINAL = range(3)  # the states of an hour, from worst to best
PAGE_HOURS = 8760  # a longer window is several pages
CODEC = Blosc("zstd", clevel=1, shuffle=Blosc.SHUFFLE)


@dataclass(frozen=True)
class Page:
    """Its values are float32 by (speed or direction, hour, height, row, column)."""

    start: str  # ISO 8601, UTC
    tile: int
    shape: list[int]
    checksum: str
    runs: list[list[int]]  # a state, and for how many hours it holds

    @property
    def name(self) -> str:
        return page_name(np.datetime64(self.start), self.tile)

    @property
    def time(self) -> np.ndarray:
        return np.datetime64(self.start, "s") + np.arange(self.shape[1]) * HOUR

    @property
    def states(self) -> np.ndarray:
        return np.repeat(*np.array(self.runs).T)


# A digest for each UTC day that a page touches, which is blank for a day without wind. They tell
# whether a change to the page matters to a given period.
Days = list[str]


@dataclass(frozen=True)
class Mirror:
    store: Store
    fingerprint: str

    @property
    def folder(self) -> str:
        return f"mirrors/{self.fingerprint}"

    def note(self, name: str) -> Any:
        """A small document that the fetching side keeps here, or None."""
        return self.store.get_json(f"{self.folder}/{name}.json")

    def set_note(self, name: str, document: Any) -> None:
        if document is None:
            self.store.remove(f"{self.folder}/{name}.json")
        else:
            self.store.put_json(f"{self.folder}/{name}.json", document)

    def pages(self) -> list[tuple[Page, Days]]:
        """Those whose record is sound and whose values are there, in order of time and tile."""
        records = at_once(self._record, self._page_names())
        present = {f"{self.folder}/values/{name}" for name in self._value_names()}
        return [each for each in records if each and self.values_path(each[0]) in present]

    def states(self, window: np.ndarray, tile: int) -> np.ndarray:
        """The state of each of a window's hours."""
        states = np.full(len(window), EMPTY)
        for at in range(0, len(window), PAGE_HOURS):
            if page := self._usable(self.note(f"pages/{page_name(window[at], tile)}")):
                states[at : at + PAGE_HOURS] = page.states
        return states

    def add(
        self,
        window: np.ndarray,
        tile: int,
        hours: np.ndarray,
        wind: tuple[np.ndarray, np.ndarray],
        states: np.ndarray,
    ) -> None:
        """Take those of some hours of a window whose state is better than the mirror's."""
        for at in range(0, len(window), PAGE_HOURS):
            time = window[at : at + PAGE_HOURS]
            here = slice(*np.searchsorted(hours, [time[0], time[-1] + HOUR]))
            values = [quantity[here] for quantity in wind]
            while not self._merge(
                time, tile, (hours[here] - time[0]) // HOUR, values, states[here]
            ):
                pass  # another run changed the page, and can only have bettered it

    def values(self, page: Page) -> np.ndarray:
        data = self.store.get(path := self.values_path(page))
        if data is None or checksums.of(data) != page.checksum:
            self.store.remove(path)
            raise RunError(f"{self.store}/{path} is damaged; run again, which fetches it anew")
        return np.frombuffer(CODEC.decode(data), np.float32).reshape(page.shape)

    def values_path(self, page: Page) -> str:
        return f"{self.folder}/values/{page.checksum}"

    def faults(self) -> dict[str, str]:
        """Read every page, and say what is wrong with the objects that fail."""
        names, found, expected = self._page_names(), {}, {}
        for name, record in zip(names, at_once(self._record, names), strict=True):
            if record:
                expected[self.values_path(record[0])] = record[0].checksum
            else:
                found[f"{self.folder}/pages/{name}.json"] = "cannot be read"
        return found | checksums.faults(self.store, expected)

    def superseded(self) -> dict[str, int]:
        """The bytes of the values that no page has any more, by path."""
        sizes = self.store.sizes(f"{self.folder}/values")
        in_use = {page.checksum for page, _ in self.pages()}
        return {f"{self.folder}/values/{name}": sizes[name] for name in sizes.keys() - in_use}

    def _page_names(self) -> list[str]:
        names = self.store.objects(f"{self.folder}/pages")
        return sorted(name.removesuffix(".json") for name in names)

    def _value_names(self) -> list[str]:
        return self.store.objects(f"{self.folder}/values")

    def _record(self, name: str) -> tuple[Page, Days] | None:
        return _unsealed(self.note(f"pages/{name}"))

    def _usable(self, document: Any) -> Page | None:
        record = _unsealed(document)
        return record[0] if record and self.store.exists(self.values_path(record[0])) else None

    def _merge(
        self, time: np.ndarray, tile: int, at: np.ndarray, wind: list[np.ndarray], new: np.ndarray
    ) -> bool:
        """False if another writer came between."""
        if not new.any():
            return True
        path = f"{self.folder}/pages/{page_name(time[0], tile)}.json"
        before = self.store.version(path)
        old = self._usable(from_json(before.data))
        states = old.states if old else np.full(len(time), EMPTY)
        if not (better := new > states[at]).any():
            return True
        shape = [2, len(time), *wind[0].shape[1:]]
        values = self.values(old).copy() if old else np.full(shape, np.nan, np.float32)
        states[at[better]] = new[better]
        for quantity, fetched in zip(values, wind, strict=True):
            quantity[at[better]] = fetched[better]
        data = CODEC.encode(values)
        runs = [[state, len(list(hours))] for state, hours in groupby(states.tolist())]
        page = Page(str(time[0]), tile, shape, checksums.of(data), runs)
        record = {"page": asdict(page), "days": _days(page, values)}
        self.store.put({self.values_path(page): data})
        return self.store.replace(path, to_json(sealed(record)), before)


def mirrors(store: Store) -> list[Mirror]:
    return [Mirror(store, name) for name in store.names("mirrors")]


def page_name(start: np.datetime64, tile: int) -> str:
    return f"{start.astype('datetime64[h]')}-{tile:04}"


def _unsealed(document: Any) -> tuple[Page, Days] | None:
    if (record := unsealed(document)) is None:
        return None
    return Page(**record["page"]), record["days"]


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
