"""Stopping a command and its workers in good order on SIGTERM or Ctrl-C. Internal."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing import resource_tracker


class Terminated(KeyboardInterrupt):
    """SIGTERM arrived, as from `kill`, a service manager or Kubernetes."""


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Raise `Terminated` in the main thread, so that workers are ended and leases given up."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    is_stopping = False

    def stop(number: int, frame: object) -> None:
        nonlocal is_stopping
        if not is_stopping:  # `timeout` sends two, and the second must not cut the stop short
            is_stopping = True
            raise Terminated

    before = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def prepare_for_workers() -> None:
    """Keep the worker processes that this thread goes on to start quiet when a run is stopped."""
    if sys.platform == "win32":
        return
    # A worker that is ended in mid-task leaves semaphores. Python's tracker of them removes them,
    # and needs to warn nobody.
    filters = os.environ.get("PYTHONWARNINGS")
    os.environ["PYTHONWARNINGS"] = "ignore:resource_tracker:UserWarning"
    try:
        resource_tracker.ensure_running()
    finally:
        del os.environ["PYTHONWARNINGS"]
        os.environ.update({} if filters is None else {"PYTHONWARNINGS": filters})
    # Ctrl-C reaches every process of a terminal, and each worker would print a traceback. They
    # inherit this mask, which must be set last, since starting the tracker clears it.
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
