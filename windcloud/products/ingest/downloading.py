"""Keeping a service's whole files in a download cache."""

from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

from rich import filesize

from windcloud.errors import InputError, concerning
from windcloud.notes import Note, warning
from windcloud.products.ingest.fetch import Fetch, FetchTask
from windcloud.products.ingest.gridded import plan_gridded
from windcloud.products.ingest.inventory import WeatherInventory
from windcloud.products.ingest.swath import foresee_swath, plan_grid_or_swath
from windcloud.sources.conventions.air import AIR
from windcloud.sources.services.provider import FileProvider, Piece
from windcloud.step import Key, Step
from windcloud.step.phrases import plural
from windcloud.store.fetched.downloads import DownloadCache
from windcloud.store.objects import Store
from windcloud.wind.timing import DAY

MOST_NAMED = 6  # pieces in a note
# A kept piece is not asked for again in its last days on offer. The service may have deleted part
# of it by then, and the answer would replace more hours with fewer.
EXPIRY_MARGIN = 2  # days


class Downloading(Fetch[FileProvider]):
    version, counted = 1, "file"

    def is_due(self, store: Store) -> bool:
        return bool(self._wanted(store))

    def is_final(self, store: Store) -> bool:
        return not self.is_due(store) and not self._is_all_lost(store)

    def cost_in_words(self, store: Store) -> tuple[str, list[Note]]:
        wanted = self._wanted(store)
        cost = plural(len(wanted), "file") if wanted else ""
        if size := sum(map(self.provider.download_size, wanted)):
            cost += f", from downloads of roughly {filesize.decimal(int(size))}"
        return cost, [warning("expired", self._loss_in_words(store))] if self._lost(store) else []

    def begin(self, store: Store) -> tuple[FetchTask, list[Piece]]:
        if self._is_all_lost(store):
            raise InputError(self._loss_in_words(store))
        return partial(self._fetch_pieces, store), self._wanted(store)

    def held(self, store: Store) -> tuple[list[str], list[Note]]:
        """Return the URLs of the period's pieces in the store, and a note of those it lacks."""
        cache, pieces = DownloadCache(store, self.fingerprint), self.provider.pieces()
        contents = cache.contents()
        held = [piece for piece in pieces if piece.name in contents]
        lacking = [
            piece.name
            for piece in pieces
            if not any(other.first <= piece.first and piece.last <= other.last for other in held)
        ]
        listed = ", ".join(lacking[:MOST_NAMED]) + (" and more" if lacking[MOST_NAMED:] else "")
        text = f"there is no file from {self.provider.settings.source} for {listed}"
        urls = cache.checked_urls({piece.name: contents[piece.name] for piece in held})
        return urls, [Note("no-file", text)] if lacking else []

    def held_weather(self, key: Key, store: Store) -> Step | None:
        urls, notes = self.held(store)
        settings = self.provider.settings.model_copy(update={"paths": urls})
        return plan_grid_or_swath(key, settings, Path(), notes) if urls else None

    def foreseen_weather(self, key: Key, store: Store | None) -> Step:
        provider, settings = self.provider, self.provider.settings
        if lattice := provider.expected_lattice():
            reason = "of the services, only those of ERA5 give it; choose one"
            faults: dict[str, str] = dict.fromkeys(AIR, reason)
            inventory = replace(WeatherInventory.expected(lattice, settings.source), faults=faults)
            return plan_gridded(key, settings, inventory)
        return foresee_swath(key, settings, provider.first_day, provider.last_day)

    def _wanted(self, store: Store) -> list[Piece]:
        """Return the pieces on offer that the store lacks, or has from before they had settled."""
        contents = DownloadCache(store, self.fingerprint).contents()

        def is_wanted(piece: Piece) -> bool:
            if (kept := contents.get(piece.name)) is None:
                return not self._has_expired(piece)
            is_settled = kept.final_through >= str(min(piece.last, self.provider.last_day))
            return not is_settled and not self._has_expired(piece, margin=EXPIRY_MARGIN)

        return list(filter(is_wanted, self.provider.pieces()))

    def _fetch_pieces(self, store: Store, pieces: tuple[Piece, ...]) -> Counter[str]:
        """This task keeps nothing of a piece that the service lacks, so every run asks again."""
        provider, cache = self.provider, DownloadCache(store, self.fingerprint)
        server, counts = provider.server(), Counter[str]()
        settled = (provider.today() - (provider.settles_days + 1) * DAY).astype("M8[D]")
        for piece in pieces:
            with concerning(piece.name):
                delivery = provider.fetch(piece, server)
            if delivery:
                cache.add(piece.name, delivery.data, str(settled) if delivery.is_whole else "")
            counts["kept" if delivery else "not there"] += 1
        return counts

    def _has_expired(self, piece: Piece, margin: int = 0) -> bool:
        """Tell whether the service has deleted the piece, or will within so many days."""
        if (retention := self.provider.retention) is None:
            return False
        return bool(piece.last < self.provider.today() - (retention.days - margin) * DAY)

    def _lost(self, store: Store) -> list[Piece]:
        """Return the pieces that neither the store nor the service has any more."""
        expired = list(filter(self._has_expired, self.provider.pieces()))
        contents = DownloadCache(store, self.fingerprint).contents() if expired else {}
        return [piece for piece in expired if piece.name not in contents]

    def _is_all_lost(self, store: Store) -> bool:
        return 0 < len(self._lost(store)) == len(self.provider.pieces())

    def _loss_in_words(self, store: Store) -> str:
        lost, retention = self._lost(store), self.provider.retention
        assert retention
        return (
            f"{self.provider.url} keeps only {retention.days} days, so {plural(len(lost), 'file')} "
            f"from {lost[0].first} to {lost[-1].last} cannot be fetched; {retention.remedy}"
        )
