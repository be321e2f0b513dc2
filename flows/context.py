"""What every flow runs within: credentials, windcloud's log in Prefect's, and retries."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from prefect import get_run_logger, task
from prefect.blocks.system import Secret
from prefect.cache_policies import NO_CACHE
from prefect.states import State

from windcloud.errors import SECRET_VARIABLES, InputError

Result = TypeVar("Result")


def attempt(name: str, work: Callable[[], Result], retries: int, delay_seconds: int) -> Result:
    """Do a flow's work as a task, since only a task can retry some failures and not others."""

    def once() -> Result:
        load_credentials()
        with _log_relayed():
            return work()

    return task(
        name=name,
        cache_policy=NO_CACHE,
        persist_result=False,
        retries=retries,
        retry_delay_seconds=delay_seconds,
        retry_condition_fn=_may_pass,
    )(once)()


def load_credentials() -> None:
    """Fill what the environment lacks from Secret blocks: aws-access-key-id, and so on."""
    for variable in SECRET_VARIABLES:
        if not os.environ.get(variable):
            with suppress(ValueError):  # there is no such block
                block: Any = Secret.load(variable.lower().replace("_", "-"))
                os.environ[variable] = str(block.get())


def _may_pass(task: Any, task_run: Any, state: State) -> bool:
    """A wrong study, a bad key or an unaccepted licence is the same on every try."""
    return not isinstance(state.data, InputError)


@contextmanager
def _log_relayed() -> Iterator[None]:
    run_log, log = get_run_logger(), logging.getLogger("windcloud")

    class Relay(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            run_log.log(record.levelno, record.getMessage())

    relay, level, propagates = Relay(), log.level, log.propagate
    log.addHandler(relay)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        yield
    finally:
        log.removeHandler(relay)
        log.setLevel(level)
        log.propagate = propagates
