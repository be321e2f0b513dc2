"""Bringing the store's copy of a service's files up to date."""

import logging
from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np
from rich import filesize

from windcloud.errors import InputError, concerning
from windcloud.sources.era5 import service
from windcloud.sources.services import PROVIDERS
from windcloud.sources.services.provider import Piece, Provider
from windcloud.steps.step import Compute, plural, shares
from windcloud.steps.versions import DOWNLOAD_VERSION
from windcloud.store.downloads import Shelf
from windcloud.store.fingerprint import fingerprint
from windcloud.store.objects import Store
from windcloud.study.series import Series
from windcloud.wind.timing import DAY

MOST_NAMED = 6  # pieces in a note

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Download:
    key: str
    provider: Provider
    fingerprint: str  # of its shelf, which all periods share
    first: np.datetime64  # days; the last is no later than today
    last: np.datetime64

    @property
    def pieces(self) -> list[Piece]:
        return self.provider.pieces(self.first, self.last)

    def wanted(self, store: Store | None) -> list[Piece]:
        """The pieces that the store lacks, or has from before they had settled."""
        contents = Shelf(store, self.fingerprint).contents() if store else {}
        final = {name: kept.final_through for name, kept in contents.items()}
        return [
            each
            for each in self.pieces
            if final.get(each.name, "") < str(min(each.last, self.last))
        ]

    def is_final(self, store: Store) -> bool:
        return not self.wanted(store)

    def cost_notes(self, store: Store) -> list[str]:
        if not (wanted := self.wanted(store)):
            return []
        size = sum(map(self.provider.download_size, wanted))
        amount = f", from downloads of roughly {filesize.decimal(int(size))}" * bool(size)
        return [
            f"to fetch from {self.provider.settings.source}: {plural(len(wanted), 'file')}{amount}"
        ]

    def held(self, store: Store | None) -> tuple[list[str], list[str]]:
        """The URLs of the period's pieces in the store, and a note of those that it lacks."""
        if store is None:
            return [], []
        shelf, pieces = Shelf(store, self.fingerprint), self.pieces
        contents = shelf.contents()
        held = [piece for piece in pieces if piece.name in contents]
        lacking = [
            piece.name
            for piece in pieces
            if not any(other.first <= piece.first and piece.last <= other.last for other in held)
        ]
        listed = ", ".join(lacking[:MOST_NAMED]) + " and more" * (len(lacking) > MOST_NAMED)
        notes = [f"there is no file from {self.provider.settings.source} for {listed}"] * bool(
            lacking
        )
        return shelf.checked_urls({piece.name: contents[piece.name] for piece in held}), notes

    def run(self, store: Store, compute: Compute) -> None:
        threads, wanted = self.provider.client_threads, self.wanted(store)
        groups = [(piece,) for piece in wanted] if threads else shares(wanted)
        calls = [partial(self.fetch_pieces, store, group) for group in groups]
        counts = sum(compute(calls, here=threads), Counter[str]())
        log.info(
            "Fetched %s: %s",
            self.key,
            ", ".join(f"{plural(n, 'file')} {how}" for how, n in counts.items()),
        )

    def fetch_pieces(self, store: Store, pieces: tuple[Piece, ...]) -> Counter[str]:
        """A task. A piece that the service lacks is asked for again by every run."""
        shelf, site, counts = Shelf(store, self.fingerprint), self.provider.site(), Counter[str]()
        settled = (service.today() - (self.provider.settles_days + 1) * DAY).astype("M8[D]")
        for piece in pieces:
            with concerning(piece.name):
                delivery = self.provider.fetch(piece, site)
            if delivery:
                shelf.add(piece.name, delivery.data, str(settled) if delivery.is_whole else "")
            counts["kept" if delivery else "not there"] += 1
        return counts


def plan_download(key: str, settings: Series) -> Download:
    assert settings.period
    provider, today = PROVIDERS[settings.source](settings), service.today().astype("M8[D]")
    first, last = np.array(settings.period, "M8[D]")
    if not np.datetime64(provider.first_day) <= first <= today:
        raise InputError(
            f"{settings.source} runs from {provider.first_day} to today, and the period begins on "
            f"{first}; correct it"
        )
    identity = fingerprint(DOWNLOAD_VERSION, provider.content)
    return Download(key, provider, identity, first, min(last, today))
