"""Weather in GRIB, one message to a quantity, height and hour. Needs the `grib` extra."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np

from windcloud.errors import InputError, suggest
from windcloud.sources.field import (
    ERA5_CREDIT,
    Field,
    NoWindError,
    Quantity,
    to_canonical,
    wind_variables,
)
from windcloud.study.settings import Weather

WIND_UNITS = ("m s**-1", "Degree true")
ABSENT = 1e30  # what ecCodes is told to put where a message has no value


class Series(NamedTuple):
    """The messages of one variable on one grid."""

    name: str
    latitude: np.ndarray
    longitude: np.ndarray
    is_era5: bool
    offset: np.ndarray  # bytes into the file
    length: np.ndarray
    time: np.ndarray
    provisional: np.ndarray


def read_fields(path: Path, settings: Weather) -> list[Field]:
    names, wind = _index(path, path.stat().st_mtime_ns, path.stat().st_ctime_ns)
    variables = wind_variables(names, settings)
    if not variables:
        raise NoWindError.among(names)
    fields = []
    for name, quantity, height in variables:
        if not (found := [series for series in wind if series.name == name]):
            hint = suggest(name, [series.name for series in wind])
            raise InputError(f'there is no wind variable "{name}"; {hint}')
        fields += [_field(path, series, quantity, height, settings) for series in found]
    return fields


def _field(
    path: Path, series: Series, quantity: Quantity, height: float, settings: Weather
) -> Field:
    def read(steps: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        raw = np.empty((len(steps), len(rows), len(columns)), np.float32)
        cut = np.ix_(rows, columns)
        with _eccodes() as eccodes, path.open("rb", buffering=0) as file:
            for at, step in enumerate(steps):
                file.seek(series.offset[step])
                message = eccodes.codes_new_from_message(file.read(series.length[step]))
                eccodes.codes_set(message, "missingValue", ABSENT)
                raw[at] = eccodes.codes_get_values(message).reshape(-1, len(series.longitude))[cut]
                eccodes.codes_release(message)
        return to_canonical(
            raw,
            quantity,
            factor=1.0,
            missing=[ABSENT, *settings.missing],
            place=lambda step: f'"{series.name}" at {series.time[steps[step]]}',
        )

    axes = series.time, series.provisional, series.latitude, series.longitude
    credit = ERA5_CREDIT if series.is_era5 else None
    return Field(series.name, quantity, height, *axes, read, credit, series.is_era5)


def require_extra() -> ModuleType:
    try:
        import eccodes
    except (ImportError, RuntimeError):
        raise InputError('GRIB needs an extra; run pip install "windcloud[grib]"') from None
    return eccodes


@contextmanager
def _eccodes() -> Iterator[ModuleType]:
    eccodes = require_extra()
    try:
        yield eccodes
    except eccodes.CodesInternalError as error:
        raise InputError(f"it cannot be read as GRIB ({error}); fetch it again") from None


@lru_cache(maxsize=8)
def _index(path: Path, *stamps: int) -> tuple[list[str], list[Series]]:
    """The names of all variables, and where the messages of wind are. `stamps` key the cache."""
    names, grids, entries = set(), {}, defaultdict(list)
    with _eccodes() as eccodes, path.open("rb") as file:
        while (message := eccodes.codes_grib_new_from_file(file)) is not None:
            try:
                name = eccodes.codes_get(message, "shortName")
                names.add(name)
                if eccodes.codes_get(message, "units") in WIND_UNITS:
                    key = name, eccodes.codes_get(message, "md5GridSection")
                    if key not in grids:
                        grids[key] = _grid(eccodes, message)
                    entries[key].append(_entry(eccodes, message))
            finally:
                eccodes.codes_release(message)
    wind = [
        Series(key[0], *grids[key], *map(np.array, zip(*entries[key], strict=True)))
        for key in entries
    ]
    return sorted(names), wind


def _grid(eccodes: ModuleType, message: int) -> tuple[np.ndarray, np.ndarray, bool]:
    kind = eccodes.codes_get(message, "gridType")
    if kind not in ("regular_ll", "regular_gg") or eccodes.codes_get(
        message, "jPointsAreConsecutive"
    ):
        raise InputError(f"its grid is {kind}; fetch it on a regular latitude-longitude grid")
    width = eccodes.codes_get(message, "Ni")
    latitude = eccodes.codes_get_array(message, "latitudes")[::width]
    longitude = eccodes.codes_get_array(message, "longitudes")[:width]
    return latitude, longitude, _optional(eccodes, message, "class") == "ea"


def _entry(eccodes: ModuleType, message: int) -> tuple[int, int, np.datetime64, bool]:
    day, clock = (eccodes.codes_get(message, key) for key in ("validityDate", "validityTime"))
    stamp = (
        f"{day // 10000:04}-{day // 100 % 100:02}-{day % 100:02}T{clock // 100:02}:{clock % 100:02}"
    )
    return (
        int(eccodes.codes_get(message, "offset")),
        eccodes.codes_get(message, "totalLength"),
        np.datetime64(stamp, "s"),
        _optional(eccodes, message, "expver") == "0005",
    )


def _optional(eccodes: ModuleType, message: int, key: str) -> str | None:
    return eccodes.codes_get(message, key, str) if eccodes.codes_is_defined(message, key) else None
