"""Leases, by which runs and `prune` keep out of each other's way.

Each side writes its own lease before it reads the other's. So either a prune sees what a run
needs, or the run sees the prune, and waits for its end before relying on anything.
"""

import logging
import threading
import uuid
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from time import sleep
from typing import Literal

from windcloud.errors import RunError
from windcloud.store.objects import Store, at_once

Kind = Literal["run", "prune"]

# A run that died keeps its finished parts for a day. A prune that died holds runs up briefly.
TERMS: dict[Kind, timedelta] = {"run": timedelta(days=1), "prune": timedelta(minutes=5)}
RENEW_SECONDS = 30

log = logging.getLogger(__name__)


class Lease:
    def __init__(self, store: Store, kind: Kind) -> None:
        self.path = f"leases/{kind}-{uuid.uuid4().hex}.json"
        self._store, self._term = store, TERMS[kind]
        self._needs: set[str] = set()
        self._until: datetime | None = None
        self._had_gap = False
        self._lock, self._ended = threading.Lock(), threading.Event()

    def hold(self, needs: Iterable[str] = ()) -> None:
        """Take or renew the lease, and add fingerprints of products and mirrors to it."""
        with self._lock:
            if self._ended.is_set():
                return
            self._needs |= set(needs)
            until = datetime.now(UTC) + self._term
            record = {"until": until.isoformat(), "needs": sorted(self._needs)}
            self._store.put_json(self.path, record)
            if self._until is None:
                threading.Thread(target=self._keep_renewing, daemon=True).start()
            self._had_gap = self.has_lapsed
            self._until = until

    @property
    def has_lapsed(self) -> bool:
        """Whether others may have taken the holder for dead, as after a machine's sleep."""
        return self._had_gap or (self._until is not None and datetime.now(UTC) > self._until)

    def release(self) -> None:
        self.abandon()
        if self._until is not None:
            with suppress(RunError):  # it runs out by itself
                self._store.remove(self.path)

    def abandon(self) -> None:
        """Let the lease run to its term."""
        with self._lock:
            self._ended.set()

    def _keep_renewing(self) -> None:
        while not self._ended.wait(RENEW_SECONDS):
            with suppress(RunError):
                self.hold()


def survey(store: Store, kind: Kind) -> tuple[list[set[str]], list[str]]:
    """What each current lease of a kind needs, and the paths of those that have run out."""
    paths = [f"leases/{name}" for name in store.names("leases") if name.startswith(kind)]
    current, ended = [], []
    for path, record in zip(paths, at_once(store.get_json, paths), strict=True):
        if record and datetime.fromisoformat(record["until"]) > datetime.now(UTC):
            current.append(set(record["needs"]))
        else:
            ended.append(path)
    return current, ended


def wait_for_prunes(store: Store) -> None:
    if survey(store, "prune")[0]:
        log.info("Waiting for a prune of the store to end")
        while survey(store, "prune")[0]:
            sleep(1)


def for_study(study: str) -> str:
    """How a lease names the study that its run will publish."""
    return f"study {study}"
