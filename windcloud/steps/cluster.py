"""The Dask cluster of one run: someone's scheduler, or local workers started when first needed."""

import logging
import sys
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from importlib.machinery import ModuleSpec
from typing import Any

from dask.system import CPU_COUNT
from distributed import Client, KilledWorker, LocalCluster, as_completed
from distributed.system import MEMORY_LIMIT

from windcloud.errors import InputError, RunError, without_secrets
from windcloud.store.objects import Store

WORKER_BYTES = 2e9
CONNECT_SECONDS = 15
WORKER_WAIT_SECONDS = 600  # an adaptive cluster may have to start machines

log = logging.getLogger(__name__)


class Cluster:
    def __init__(self, store: Store, *, scheduler: str | None, workers: int | None) -> None:
        if workers is not None and (workers < 1 or scheduler is not None):
            raise InputError(
                "workers is the size of a local cluster; give 1 or more, and no scheduler"
            )
        self._store, self._scheduler = store, scheduler
        self._workers = workers or max(min(CPU_COUNT, int(MEMORY_LIMIT // WORKER_BYTES)), 1)
        self._resources = ExitStack()
        self._lock = threading.Lock()
        self._client: Client | None = None
        self._failure: Exception | None = None

    def compute(
        self, calls: Sequence[Callable[[], Any]], *, label: str, on_done: Callable[[], None]
    ) -> list[Any]:
        """Run the calls and return their results in order. Safe to call from many threads."""
        if not calls:
            return []
        client = self._connected()
        futures = [
            client.submit(_guarded, _Opaque(call), key=f"{label}-{uuid.uuid4().hex}")
            for call in calls
        ]
        try:
            for future in as_completed(futures, loop=client.loop):
                if isinstance(result := future.result(), InputError | RunError):
                    raise result
                on_done()
            return [future.result() for future in futures]
        except KilledWorker:
            raise RunError(
                "its workers kept dying, most likely for lack of memory; allow each 2 GB"
            ) from None
        finally:
            for future in futures:
                future.release()

    def close(self) -> None:
        with self._lock:
            self._failure = RunError("the run was stopped")
            self._resources.close()

    def _connected(self) -> Client:
        with self._lock:
            if self._failure is not None:
                raise self._failure
            if self._client is None:
                try:
                    self._client = self._connect() if self._scheduler else self._start()
                    self._check_workers(self._client)
                except (InputError, RunError) as error:
                    self._failure = error
                    raise
            return self._client

    def _start(self) -> Client:
        self._resources.enter_context(_main_left_alone())
        cluster = LocalCluster(
            n_workers=self._workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            memory_limit=max(MEMORY_LIMIT / self._workers, WORKER_BYTES),
            silence_logs=logging.CRITICAL,
        )
        self._resources.enter_context(cluster)
        return self._resources.enter_context(Client(cluster, set_as_default=False))

    def _connect(self) -> Client:
        address = without_secrets(self._scheduler or "")
        try:
            client = Client(self._scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
        except ValueError:
            raise InputError(
                f'"{address}" is no scheduler address; write tcp://HOST:PORT'
            ) from None
        except OSError:
            raise RunError(f"no Dask scheduler answers at {address}; check that it runs") from None
        return self._resources.enter_context(client)

    def _check_workers(self, client: Client) -> None:
        """Fail now, and not after hours of work written where nobody will find it."""
        if not client.nthreads():
            log.info("Waiting for the cluster's first worker")
        try:
            seen = client.submit(self._store.check_format, pure=False).result(WORKER_WAIT_SECONDS)
        except TimeoutError:
            raise RunError("the cluster has no free worker; start some, and run again") from None
        except ImportError:
            raise RunError("the cluster's workers lack windcloud; install it there") from None
        if not seen:
            raise InputError(
                f"the workers cannot see the store {self._store}; "
                "use a shared folder or an s3:// URL"
            )


class _Opaque:
    """Keeps Dask from searching a call's arguments for its own collections."""

    def __init__(self, call: Callable[[], Any]) -> None:
        self.call = call


def _guarded(task: _Opaque) -> Any:
    """Return our own errors, since a worker would log raised ones with a traceback."""
    try:
        return task.call()
    except (InputError, RunError) as error:
        return error


@contextmanager
def _main_left_alone() -> Iterator[None]:
    """Keep worker processes from running the user's script again, so it needs no main guard."""
    main = sys.modules["__main__"]
    spec = getattr(main, "__spec__", None)
    main.__spec__ = ModuleSpec("__main__", None)
    try:
        yield
    finally:
        main.__spec__ = spec
