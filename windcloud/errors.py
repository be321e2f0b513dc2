"""The failures that a user is told about in one message, without a traceback."""

import difflib
import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

SECRET_VARIABLES = (
    "AWS_ACCESS_KEY_ID",
    "AWS_SECRET_ACCESS_KEY",
    "AWS_SESSION_TOKEN",
    "CDSAPI_KEY",
    "EARTHDATA_TOKEN",
    "ECMWF_DATASTORES_KEY",
)
SHORTEST_SECRET = 8  # a stand-in such as "test" would be found in every other path


class InputError(ValueError):
    """The study or one of its inputs is wrong. The message names the place and the remedy."""


class RunError(RuntimeError):
    """Sound input could not be run: an audit failed, or a store or cluster is out of reach."""


@contextmanager
def concerning(place: str) -> Iterator[None]:
    """Put a study key or a file name in front of any of our errors raised inside."""
    try:
        yield
    except (InputError, RunError) as error:
        raise type(error)(f"{place}: {error}") from None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest valid one, or else the valid ones."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if close := difflib.get_close_matches(word.casefold(), by_folded, n=1):
        return f'did you mean "{by_folded[close[0]]}"?'
    names = [f'"{name}"' if "," in name else name for name in by_folded.values()]
    if not names:
        return "there are none"
    return "choose from " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")


def without_secrets(text: str, *keys: str) -> str:
    """The text without the environment's keys or those given, which a server may echo."""
    for key in (*keys, *(os.environ.get(name, "").strip() for name in SECRET_VARIABLES)):
        if len(key) >= SHORTEST_SECRET:
            text = text.replace(key, "***")
    return with_bare_urls(text)


def with_bare_urls(text: str) -> str:
    """The text with the passwords and query strings of its URLs taken out."""
    text = re.sub(r"(?<=://)[^/\s]*@", "", text)
    return re.sub(r"(https?://[^\s?]*)\?[^\s'\"]*[^\s'\":,;]", r"\1", text)
