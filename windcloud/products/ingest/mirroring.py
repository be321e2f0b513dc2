"""Keeping ERA5 in mirrors: one of its wind and, for a study that needs it, one of its air."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, Self, cast

import numpy as np
from rich import filesize

from windcloud.errors import InputError
from windcloud.notes import Note
from windcloud.products.ingest.fetch import Fetch, FetchTask
from windcloud.products.ingest.gridded import plan_gridded
from windcloud.products.ingest.inventory import WeatherInventory
from windcloud.products.ingest.mirror_filling import AirFilling, Filling, WindFilling
from windcloud.sources.conventions.air import AIR
from windcloud.sources.services import PROVIDERS
from windcloud.sources.services.era5.provider import NEEDED_AIR, Cost, Era5Provider, Offer
from windcloud.sources.weather.dialects import ERA5_CREDIT
from windcloud.sources.weather.lattice import Lattice
from windcloud.step import Key, Planning, Step
from windcloud.step.phrases import plural
from windcloud.store.fingerprint import fingerprint
from windcloud.store.objects import Store
from windcloud.study.ingest import Series
from windcloud.study.values import LATEST
from windcloud.wind.timing import DAY, HOUR

# A source is costly past this many bytes and this many times the cheapest, or past this many jobs.
COSTLY_BYTES, COSTLY_FACTOR, COSTLY_JOBS = 20e9, 5, 24
CHEAP = {"era5-ecmwf": "with a key", "era5-earthmover": "with no account, but months behind"}
WIND_KEYS = ("u", "v", "units")  # which do not shape the air
# A service may have its newest wind before that wind's air, by as much as one monthly file.
AIR_LAG = 31 * DAY


class Place(NamedTuple):
    start: np.datetime64  # a window's first hour
    tile: int
    filling: Filling
    offer: Offer


@dataclass(frozen=True, eq=False)
class Mirroring(Fetch[Era5Provider]):
    has_air: bool = False

    version, counted = 1, "hour"

    @classmethod
    def of(cls, planning: Planning, key: Key, settings: Series) -> Self:
        fetch = super().of(planning, key, settings)
        planning.fetches[str(key)] = replace(fetch, has_air=planning.study.needs_air(key.name))
        return cast(Self, planning.fetches[str(key)])

    @property
    def fingerprints(self) -> list[str]:
        return [filling.fingerprint for filling in self._fillings]

    def step(
        self, planning: Planning, held: Callable[[Store], Step | None], foreseen: Callable[[], Step]
    ) -> Step:
        step = super().step(planning, held, foreseen)
        if not self.has_air or planning.fetched is None:
            return step
        inventory = step.preview.inventory
        if self.key not in planning.fetched:  # this run leaves the air to a later one
            hoped = {**inventory.extras, **dict.fromkeys(NEEDED_AIR, inventory.stamps)}
            preview = replace(step.preview, inventory=replace(inventory, extras=hoped))
            return replace(step, preview=preview)
        if not inventory.extras:
            raise InputError(
                "the store has no pressure and temperature for this period from "
                f"{self.provider.settings.source}; run without --offline, or if the source has "
                "none choose another source or give air_density in [energy] as a number"
            )
        return step

    def is_due(self, store: Store) -> bool:
        return self.cost(store).requests > 0

    def is_final(self, store: Store) -> bool:
        return all(filling.is_final(store) for filling in self._fillings)

    def cost(self, store: Store | None) -> Cost:
        """Estimate what is left to fetch, without asking the service."""
        return Cost.of_all(self._costs(store))

    def cost_in_words(self, store: Store) -> tuple[str, list[Note]]:
        wind, *air = costs = self._costs(store)
        cost = Cost.of_all(costs)
        words = f"{self._amount(cost)} before compression" if cost.requests else ""
        if cost != wind:
            share = self._amount(air[0]) if wind.requests else "all"
            words += f", of which the air takes {share}"
        return words, self._cheaper_sources(cost)

    def begin(self, store: Store) -> tuple[FetchTask, list[Place]]:
        """Both are surveyed first, so that a service without air is refused before any fetch."""
        offers = {each: each.survey(store) for each in self._fillings if not each.is_final(store)}
        places = [
            Place(want.hours[0], want.tile, filling, offer)
            for filling, offer in offers.items()
            for want in filling.wants(store, offer)
        ]
        return partial(_fetch_places, store), sorted(places, key=lambda place: place.start)

    def held_weather(self, key: Key, store: Store) -> Step | None:
        inventory = self._inventory(store, foresee=False)
        return plan_gridded(key, self.provider.settings, inventory) if inventory else None

    def foreseen_weather(self, key: Key, store: Store | None) -> Step:
        inventory = self._inventory(store, foresee=True)
        assert inventory  # every hour is either held or hoped for
        return plan_gridded(key, self.provider.settings, inventory)

    @property
    def _wind(self) -> Filling:
        return WindFilling(self.provider, self.fingerprint)

    @property
    def _air(self) -> Filling:
        content = {key: at for key, at in self.provider.content.items() if key not in WIND_KEYS}
        return AirFilling(self.provider, fingerprint(self.version, content, AirFilling.quantities))

    @property
    def _fillings(self) -> list[Filling]:
        return [self._wind, self._air] if self.has_air else [self._wind]

    def _costs(self, store: Store | None) -> list[Cost]:
        offer = self.provider.expected()
        costs = [self._wind.cost(store, offer)]
        if self.has_air:
            stamps = self.provider.times(HOUR)[self._wind.holding(store).anywhere]
            costs.append(self._air.cost(store, self._air_offer(stamps)))
        return costs

    def _air_offer(self, stamps: np.ndarray) -> Offer:
        """Expect air for all stamps of wind, which may go further than the calendar suggests."""
        offer = self.provider.expected()
        return offer._replace(last=max([offer.last, *stamps[-1:]]))

    def _without_lead(self, stamps: np.ndarray, store: Store | None) -> np.ndarray:
        """Return the wind's stamps, less the newest ones if their air is only a little late."""
        air = self.provider.times(HOUR)[self._air.holding(store).everywhere[NEEDED_AIR[0]]]
        is_late = len(air) and air[-1] >= max(stamps[0], stamps[-1] - AIR_LAG)
        return stamps[stamps <= air[-1]] if is_late else stamps

    def _cheaper_sources(self, cost: Cost) -> list[Note]:
        settings, better = self.provider.settings, []
        is_slow = self.provider.client_threads and cost.requests > COSTLY_JOBS
        if not (is_slow or cost.size > COSTLY_BYTES):
            return []
        for source in (source for source in CHEAP if source != settings.source):
            changed = settings.model_copy(update={"source": source, "u": {}, "v": {}})
            other = replace(self, provider=cast(Era5Provider, PROVIDERS[source](changed)))
            less = other.cost(None)
            if less.size and (is_slow or less.size < cost.size / COSTLY_FACTOR):
                better.append(f'source = "{source}" takes {other._amount(less)} ({CHEAP[source]})')
        why = "each job can queue for hours" if is_slow else "most of that lies outside the box"
        return [Note("cheaper-source", f"{why}; {', and '.join(better)}")] if better else []

    def _amount(self, cost: Cost) -> str:
        requests = plural(cost.requests, self.provider.request_noun)
        return f"{requests} for {filesize.decimal(int(cost.size))}"

    def _inventory(self, store: Store | None, *, foresee: bool) -> WeatherInventory | None:
        """Return what the mirrors have of the period or, with `foresee`, what a fetch leaves."""
        provider, tiling = self.provider, self._wind.tiling(store)
        period, (spans, held, _) = provider.times(HOUR), self._wind.holding(store)
        pending = np.zeros(len(period), bool)
        if foresee:
            offer = provider.expected()
            # With nothing held there is no telling how far a slow source has come, so hope for all.
            hope = offer if held.any() else offer._replace(last=provider.last_hour)
            pending = self._wind.pending(store, hope)
        if len(stamps := period[held | pending]) == 0:
            return None
        assert provider.settings.period
        (_, end), source, notes = provider.settings.period, provider.settings.source, []
        if self.has_air and end == LATEST and not foresee:
            stamps = self._without_lead(stamps, store)
        time = period[period <= stamps[-1]]  # hours that are yet to come are no gap
        if end != LATEST and time[-1] < np.datetime64(end) + DAY - HOUR:
            text = f"the record stops short of {end}, and a later run adds what has come since"
            notes.append(Note("short-record", text))
        axes = np.array(tiling.latitude), np.array(tiling.longitude)
        inventory = replace(
            WeatherInventory.expected(Lattice(time, provider.heights, *axes), source),
            stamps=stamps,
            spans=spans,
            provenance={f"mirror:{self.fingerprint}": source},
            credits=[ERA5_CREDIT],
            notes=tuple(notes),
            pending=period[pending],
        )
        return self._with_air(inventory, store, foresee=foresee) if self.has_air else inventory

    def _with_air(
        self, wind: WeatherInventory, store: Store | None, *, foresee: bool
    ) -> WeatherInventory:
        period, (spans, _, has) = self.provider.times(HOUR), self._air.holding(store)
        pending = np.zeros(len(period), bool)
        if foresee:
            pending = self._air.pending(store, self._air_offer(wind.stamps))
        is_kept, source = period <= wind.stamps[-1], self.provider.settings.source
        stamps = {name: period[(has[name] | pending) & is_kept] for name in AIR}
        absent = [name for name in AIR if not len(stamps[name])]
        notes = [
            Note("air-left-out", f"the {AIR[name].words} is left out: {source} sent none")
            for name in absent
        ]
        fault = (
            f"the store has none from {source}; each run without --offline asks again, or else "
            "choose another period or source"
        )
        return replace(
            wind,
            spans=[*wind.spans, *spans],
            provenance=wind.provenance | {f"mirror:{self._air.fingerprint}": f"{source}, air"},
            pending=np.concatenate([wind.pending, period[pending]]),
            notes=(*wind.notes, *notes),
            extras={name: at for name, at in stamps.items() if name not in absent},
            faults=dict.fromkeys(NEEDED_AIR, fault),
        )


def _fetch_places(store: Store, places: Sequence[Place]) -> Counter[str]:
    counts = (filling.fetch(store, offer, start, tile) for start, tile, filling, offer in places)
    return sum(counts, Counter[str]())
