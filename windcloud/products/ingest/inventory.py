"""What a weather product is made from: a study's files, or a mirror's pages."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from windcloud.errors import InputError
from windcloud.notes import Note
from windcloud.sources.conventions.air import AIR
from windcloud.sources.conventions.names import Quantity
from windcloud.sources.weather import weather_files
from windcloud.sources.weather.air_cover import air_cover
from windcloud.sources.weather.field import EXTRAS, Extra, Field
from windcloud.sources.weather.lattice import Lattice, lay_out
from windcloud.sources.weather.weather_files import WeatherFile
from windcloud.step.phrases import plural
from windcloud.store.fetched.mirror import PROVISIONAL, Days, Mirror, Page
from windcloud.store.fingerprint import fingerprint
from windcloud.study.ingest import Weather
from windcloud.wind.timing import DAY

PageQuantity = Quantity | Extra


@dataclass(frozen=True, eq=False)
class PageInput:
    """This is small enough to hand to a worker, which reads the page for itself."""

    mirror: Mirror
    page: Page
    quantities: tuple[PageQuantity, ...]
    heights: tuple[float, ...]
    latitude: np.ndarray
    longitude: np.ndarray

    def fields(self) -> list[Field]:
        values = cache(lambda: self.mirror.values(self.page))
        axes = self.page.time, self.page.states == PROVISIONAL, self.latitude, self.longitude

        def read(at: tuple, steps: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
            return values()[at][steps][:, rows][:, :, columns]

        return [
            Field(quantity, quantity, height, *axes, partial(read, np.s_[kind, :, level]))
            for kind, quantity in enumerate(self.quantities)
            for level, height in enumerate(self.heights)
        ]

    def span(self, days: Days) -> "Span":
        first, last = self.page.time[[0, -1]]
        start, tile = first.astype("M8[D]"), self.page.tile

        def digests(time: np.ndarray) -> list[str]:
            first_day, last_day = time[[0, -1]].astype("M8[D]")
            skip, stop = (max(int((day - start) / DAY), 0) for day in (first_day, last_day + DAY))
            touched = enumerate(days[skip:stop], skip)
            return [f"{tile} {start} {at} {digest}" for at, digest in touched if digest]

        return Span(self, first, last, digests)


Input = WeatherFile | PageInput


class Span(NamedTuple):
    """A span is an input with the times that it covers."""

    input: Input
    first: np.datetime64
    last: np.datetime64
    digests: Callable[[np.ndarray], list[str]]  # which change when its values at some times do

    def meets(self, time: np.ndarray) -> bool:
        return bool(self.first <= time[-1] and self.last >= time[0])


@dataclass(frozen=True, eq=False)
class WeatherInventory:
    lattice: Lattice
    stamps: np.ndarray  # the times that there are values for
    speed_heights: tuple[float, ...]
    direction_heights: tuple[float, ...]
    spans: list[Span]
    origin: str  # in words
    provenance: dict[str, str]
    credits: list[str]
    pending: np.ndarray  # hours that a fetch is yet to add or replace
    notes: tuple[Note, ...] = ()
    extras: Mapping[str, np.ndarray] = field(default_factory=dict)  # each one's stamps, by name
    faults: Mapping[str, str] = field(default_factory=dict)  # why files' air is absent, by name
    windless: np.ndarray | None = None  # stamps whose wind is known to be blank, as their air is
    vane_heights: tuple[float, ...] = ()  # whose directions are read as such, and not from u and v

    @classmethod
    def expected(cls, lattice: Lattice, source: str) -> "WeatherInventory":
        """Return the inventory of a lattice whose wind is all yet to be fetched from a source."""
        time, heights = lattice.time, lattice.heights
        return cls(lattice, time, heights, heights, [], source, {}, [], pending=time)

    def during(self, time: np.ndarray) -> tuple[tuple[Input, ...], list[str]]:
        """Return the inputs that have any of these times, and digests of what they have there."""
        spans = (span for span in self.spans if span.meets(time))
        found = [(span.input, digests) for span in spans if (digests := span.digests(time))]
        digests = [digest for _, each in found for digest in each]
        if ((self.pending >= time[0]) & (self.pending <= time[-1])).any():
            digests.append("pending")
        return tuple(source for source, _ in found), digests


def of_files(settings: Weather, folder: Path, notes: tuple[Note, ...] = ()) -> WeatherInventory:
    scanned = weather_files.scan(settings, folder)
    by_name = [(file.name, found) for file, found in scanned.items()]
    lattice, stamps = lay_out(by_name, settings)
    air = air_cover(by_name, lattice, settings)
    fields = [field for found in scanned.values() for field in found]
    is_own = settings.source == "files"  # and not a service's
    if is_own and settings.heights and {*settings.heights} != {*lattice.heights}:
        raise InputError("heights is for WRF's files, and others have their own; remove it")

    def heights(*quantities: str) -> tuple[float, ...]:
        return tuple(sorted({field.height for field in fields if field.quantity in quantities}))

    spans = [
        _file_span(file, times)
        for file, found in scanned.items()
        if (times := [field.time for field in found if len(field.time)])
    ]
    used = {span.input for span in spans if span.meets(lattice.time)}
    named = sorted((file.name, file.digest) for file in scanned if file in used)
    extras = {name: stamps for name in EXTRAS if name not in AIR and heights(name)} | air.stamps
    fields = [each for each in fields if each.quantity in extras or each.quantity not in AIR]
    said = sorted({note for field in fields for note in field.notes}, key=str)
    return WeatherInventory(
        lattice,
        stamps,
        heights("u", "speed"),
        heights("u", "direction"),
        spans,
        origin=plural(len(scanned), "file") if is_own else settings.source,
        provenance={f"sha256:{digest}": name for name, digest in named},
        credits=sorted({field.credit for field in fields if field.credit}),
        pending=stamps[:0],
        notes=(*notes, *said, *air.notes),
        extras=extras,
        faults=air.faults,
        windless=air.windless,
        vane_heights=heights("direction") if is_own else (),
    )


def _file_span(file: WeatherFile, times: list[np.ndarray]) -> Span:
    digests = [file.digest, *map(fingerprint, file.shifts)]
    first, last = min(time.min() for time in times), max(time.max() for time in times)
    return Span(file, first, last, lambda time: digests)
