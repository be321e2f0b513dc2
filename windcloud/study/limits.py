"""The limits on a study's size that hold for every key, and on the messages that quote one.

The limits on single numbers are with their keys.
"""

import re
from typing import Any

from windcloud.errors import InputError, without_secrets

LONGEST_STUDY = 1_000_000  # characters
DEEPEST = 20  # brackets within brackets, or parts of a dotted key
LONGEST_WORD = 200  # characters in a key or a number
LONGEST_TEXT = 10_000  # characters; a signed URL or a crs in WKT has a few thousand
LONGEST_LIST, LARGEST_TABLE = 10_000, 1_000
LONGEST_MESSAGE = 1_200  # characters

# A string that is never closed matches too, so that no text is scanned twice.
STRING_OR_COMMENT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r'|"(?:[^"\\\n]|\\.)*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*+",
    re.DOTALL,
)


def check_toml(text: str) -> None:
    """Refuse TOML on which the parser would exhaust its stack, its memory or its time."""
    if len(text) > LONGEST_STUDY:
        raise InputError(
            f"it has {len(text):,} characters, past the limit of {LONGEST_STUDY:,} for a study; "
            "check that it is a study file, and name many files by a pattern"
        )
    code = STRING_OR_COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text)
    depth = 0
    for number, line in enumerate(code.split("\n"), start=1):
        for piece in re.findall(r"[\[\]{}]|[^\[\]{}=,]+", line):
            depth += (piece in "[{") - (piece in "]}")
            if max(depth, piece.count(".") + 1) > DEEPEST:
                raise InputError(
                    f"line {number} is nested past the limit of {DEEPEST} levels; "
                    "check its brackets and the dots in its key"
                )
            if max(map(len, piece.split()), default=0) > LONGEST_WORD:
                raise InputError(
                    f"line {number} has a key or a number past the limit of {LONGEST_WORD} "
                    "characters; shorten it, or put text in quotes"
                )


def check_sizes(value: Any, place: tuple[str, ...] = ()) -> None:
    """Refuse text, lists and tables that are larger than any key needs."""
    where = f"{'.'.join(place)}: " if place else ""
    for kind, limit, unit in (
        (str, LONGEST_TEXT, "characters"),
        (list, LONGEST_LIST, "items"),
        (dict, LARGEST_TABLE, "entries"),
    ):
        if isinstance(value, kind) and len(value) > limit:
            raise InputError(
                f"{where}it has {len(value):,} {unit}, past the limit of {limit:,}; shorten it"
            )
    if isinstance(value, str) and "\0" in value:
        raise InputError(f"{where}it has a null character; remove it")
    if isinstance(value, list):
        for each in value:
            check_sizes(each, place)
    if isinstance(value, dict):
        for key, each in value.items():
            if len(str(key)) > LONGEST_WORD:
                raise InputError(
                    f"{where}a key is past the limit of {LONGEST_WORD} characters; shorten it"
                )
            check_sizes(each, (*place, str(key)))


def shortened(message: str) -> str:
    """A message without the middle of a very long value that it quotes."""
    if len(message) <= LONGEST_MESSAGE:
        return message
    # Half a secret would no longer be recognised as one.
    message = without_secrets(message)
    return f"{message[:300]} ... {message[-200:]}"
