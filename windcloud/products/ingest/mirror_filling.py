"""Filling one mirror of ERA5: the hours that it lacks, and final values for provisional ones."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from fractions import Fraction
from functools import partial
from typing import ClassVar, NamedTuple

import numpy as np

from windcloud.errors import InputError
from windcloud.products.ingest.inventory import PageInput, PageQuantity, Span
from windcloud.sources.conventions.air import AIR
from windcloud.sources.services.era5.provider import (
    NEEDED_AIR,
    Cost,
    Era5Provider,
    Offer,
    Request,
    Subject,
)
from windcloud.sources.services.era5.tiling import Chunking, Tiling, tile_box
from windcloud.sources.weather.field import Field
from windcloud.sources.weather.grid import source_indices
from windcloud.sources.weather.lattice import Lattice
from windcloud.sources.weather.merge import Mosaic
from windcloud.store.fetched.mirror import (
    EMPTY,
    FINAL,
    PROVISIONAL,
    Mirror,
    Values,
    page_name,
    states_of,
)
from windcloud.store.objects import Store
from windcloud.wind.timing import HOUR

TILING = "layout"  # the name that a mirror stores its tiling under


class Want(NamedTuple):
    hours: np.ndarray  # a whole window
    tile: int
    is_wanted: np.ndarray  # by hour


class Holding(NamedTuple):
    """This is what a mirror has of the period."""

    spans: list[Span]
    anywhere: np.ndarray  # by hour: whether any tile is filled
    everywhere: dict[PageQuantity, np.ndarray]  # by hour: whether every point has the quantity


@dataclass(frozen=True, eq=False)
class Filling(ABC):
    provider: Era5Provider
    fingerprint: str  # of the mirror

    subject: ClassVar[Subject]
    quantities: ClassVar[tuple[PageQuantity, ...]]  # in the order of its pages
    outcome: ClassVar[str]  # what to log of some hours, given what became of them

    def tiling(self, store: Store | None) -> Tiling:
        """Return the mirror's tiling or, before there is one, that of the documented chunks."""
        stored = Mirror(store, self.fingerprint).document(TILING) if store else None
        return Tiling(**stored) if stored else self._tiled(self.provider.documented)

    def wants(self, store: Store | None, offer: Offer) -> Iterator[Want]:
        tiling = self.tiling(store)
        records = Mirror(store, self.fingerprint).contents() if store else {}
        for hours in tiling.windows(self.provider.first_hour, self.provider.last_hour):
            for tile in range(len(tiling.tiles)):
                states = states_of(hours, tile, records.get)
                if (is_wanted := self._is_wanted(hours, states, offer)).any():
                    yield Want(hours, tile, is_wanted)

    def pending(self, store: Store | None, offer: Offer) -> np.ndarray:
        """Tell for each hour of the period whether a fetch would ask for it."""
        flags = np.zeros(len(self.provider.times(HOUR)), bool)
        for want in self.wants(store, offer):
            flags[self._in_period(want.hours[want.is_wanted])] = True
        return flags

    def is_final(self, store: Store) -> bool:
        first, last = self.provider.first_hour, self.provider.last_hour
        return not any(self.wants(store, Offer(first, last, last, last)))

    def cost(self, store: Store | None, offer: Offer) -> Cost:
        cost = partial(self.provider.cost, self.subject, self.tiling(store))
        return Cost.of_all([cost(want.is_wanted, want.tile) for want in self.wants(store, offer)])

    def holding(self, store: Store | None) -> Holding:
        tiling, spans, hours = self.tiling(store), [], len(self.provider.times(HOUR))
        anywhere = np.zeros(hours, bool)
        tiles = {quantity: np.zeros(hours, int) for quantity in self.quantities}
        if store:
            mirror = Mirror(store, self.fingerprint)
            for record in mirror.contents().values():
                page, axes = record.page, tiling.tile_axes(record.page.tile)
                source = PageInput(mirror, page, self.quantities, self._heights, *axes)
                spans.append(source.span(record.days))
                anywhere[self._in_period(page.time[page.states != EMPTY])] = True
                for at, counts in enumerate(tiles.values()):
                    counts[self._in_period(page.time[record.has(at)])] += 1
        everywhere = {quantity: counts == len(tiling.tiles) for quantity, counts in tiles.items()}
        return Holding(spans, anywhere, everywhere)

    def survey(self, store: Store) -> Offer:
        """Ask what the service has, and tile a new mirror along the service's chunks."""
        offer, chunking = self.provider.survey(self.subject)
        mirror = Mirror(store, self.fingerprint)
        if mirror.document(TILING) is None:
            mirror.set_document(TILING, asdict(self._tiled(chunking)))
        return offer

    def fetch(self, store: Store, offer: Offer, start: np.datetime64, tile: int) -> Counter[str]:
        """Fill one window at one tile. It is looked at afresh, so a repeated task asks nothing."""
        mirror, tiling = Mirror(store, self.fingerprint), self.tiling(store)
        hours, counts = next(tiling.windows(start, start)), Counter[str]()
        before = states_of(hours, tile, mirror.record)
        if not (is_wanted := self._is_wanted(hours, before, offer)).any():
            return counts
        job = f"jobs/{page_name(start, tile)}"
        memory = partial(mirror.document, job), partial(mirror.set_document, job)
        request = Request(self.subject, hours[is_wanted], *tiling.tile_axes(tile), *memory)
        for fields in self.provider.deliver(request):
            mirror.add(hours, tile, request.hours, *self._read(fields, request, offer))
        before, after = before[is_wanted], states_of(hours, tile, mirror.record)[is_wanted]
        outcomes = {
            "added": (before == EMPTY) & (after != EMPTY),
            "made final": (before == PROVISIONAL) & (after == FINAL),
            "not there yet, for a later run": after == EMPTY,
        }
        share = Fraction(1, len(tiling.tiles))  # of an hour of the box, for an hour at one tile
        counts.update(
            {self.outcome.format(how): int(flags.sum()) * share for how, flags in outcomes.items()}
        )
        return counts

    @property
    @abstractmethod
    def _heights(self) -> tuple[float, ...]: ...

    @abstractmethod
    def _chosen(self, fields: list[Field]) -> list[Field]:
        """Return those of a service's fields that are kept, and refuse too few."""

    @abstractmethod
    def _values(self, mosaic: Mosaic) -> tuple[Values, Values]:
        """Return all quantities by (hour, height, row, column), and those that an hour needs."""

    def _read(
        self, fields: list[Field], request: Request, offer: Offer
    ) -> tuple[Values, np.ndarray]:
        """Return the values, and each hour's state. One with a gap in what it needs is empty."""
        axes, fields = (request.latitude, request.longitude), self._chosen(fields)
        mosaic = Mosaic(Lattice(request.hours, self._heights, *axes))
        for field in fields:
            if any((at < 0).any() for at in source_indices((field.y, field.x), *axes)):
                raise InputError(f'the service sent "{field.name}" on another grid; check url')
            mosaic.add(field)
        values, needed = self._values(mosaic)
        provisional = mosaic.provisional
        if not all(field.states_version for field in fields):
            provisional = provisional | (request.hours > offer.final_through)
        is_empty = np.any([np.isnan(each).any(axis=(1, 2, 3)) for each in needed], axis=0)
        return values, np.where(is_empty, EMPTY, np.where(provisional, PROVISIONAL, FINAL))

    def _tiled(self, chunking: Chunking) -> Tiling:
        assert self.provider.settings.box
        variables = self.provider.variable_count(self.subject)
        return tile_box(chunking, self.provider.settings.box, variables)

    def _is_wanted(self, hours: np.ndarray, states: np.ndarray, offer: Offer) -> np.ndarray:
        first = max(self.provider.first_hour, offer.first)
        is_offered = (hours >= first) & (hours <= min(self.provider.last_hour, offer.last))
        may_be_final = (states == PROVISIONAL) & (hours <= offer.ask_again_through)
        return is_offered & ((states == EMPTY) | may_be_final)

    def _in_period(self, hours: np.ndarray) -> np.ndarray:
        """Return the indices into the period of those hours that lie in it."""
        first, last = self.provider.first_hour, self.provider.last_hour
        return (hours[(hours >= first) & (hours <= last)] - first) // HOUR


class WindFilling(Filling):
    subject, quantities, outcome = "wind", ("speed", "direction"), "{}"

    @property
    def _heights(self) -> tuple[float, ...]:
        return self.provider.heights

    def _chosen(self, fields: list[Field]) -> list[Field]:
        sent = {(field.quantity, field.height) for field in fields}
        for part, height in sorted({(part, at) for part in "uv" for at in self._heights} - sent):
            raise InputError(f"the service sent no {part} at {height:g} m; check u and v")
        return [field for field in fields if field.height in self._heights]

    def _values(self, mosaic: Mosaic) -> tuple[Values, Values]:
        speed, direction = mosaic.wind()
        return [speed, direction], [speed]


class AirFilling(Filling):
    """An hour needs pressure and temperature. A gap in the others is kept, and not asked about."""

    subject, quantities, outcome = "air", tuple(AIR), "of air {}"

    @property
    def _heights(self) -> tuple[float, ...]:
        return (0.0,)

    def _chosen(self, fields: list[Field]) -> list[Field]:
        return self.provider.air_among(fields)

    def _values(self, mosaic: Mosaic) -> tuple[Values, Values]:
        values = {quantity: mosaic.extra(quantity)[:, None] for quantity in self.quantities}
        return list(values.values()), [values[quantity] for quantity in NEEDED_AIR]
