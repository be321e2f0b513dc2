"""A short name for settings and content: the same in every process and on every machine."""

import dataclasses
import hashlib
import json
import re
from datetime import date
from typing import Any

import numpy as np

LENGTH = 20  # hexadecimal digits


def fingerprint(*parts: Any) -> str:
    text = json.dumps(parts, sort_keys=True, default=_plain)
    return hashlib.sha256(text.encode()).hexdigest()[:LENGTH]


def fingerprints_in(text: str) -> set[str]:
    return set(re.findall(rf"\b[0-9a-f]{{{LENGTH}}}\b", text))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, date | np.datetime64 | range):
        return str(value)
    if isinstance(value, np.generic):
        return value.item()
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    raise TypeError(f"{type(value).__name__} has no fingerprint")
