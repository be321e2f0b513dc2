"""Weather in GRIB, one field to a quantity, height and hour. Needs the `grib` extra."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np

from windcloud.errors import InputError
from windcloud.notes import Note
from windcloud.sources.conventions.air import (
    NEAR_SURFACE,
    AirQuantity,
    air_conversion,
    air_named,
    air_variables,
    mapped_air,
)
from windcloud.sources.conventions.contradictions import refuse_keys
from windcloud.sources.conventions.names import (
    NoWindError,
    Quantity,
    variables_held,
    wind_variables,
)
from windcloud.sources.conventions.units import Conversion, Label
from windcloud.sources.io.table import bare
from windcloud.sources.weather import dialects
from windcloud.sources.weather.air_fields import air_fields, converted
from windcloud.sources.weather.field import Field, as_wind
from windcloud.sources.weather.grib_grids import MessageGrid, grid_of
from windcloud.study.ingest import FILE_KEYS, Weather
from windcloud.wind.timing import HOUR

WIND_UNITS = ("m s**-1", "Degree true")
NOT_WIND = r"fg|gust|zust"  # the names of gusts and of the friction velocity
ABSENT = 1e30  # what ecCodes is told to put where a message has no value
DATA_SECTION, SAME_BITMAP = 7, bytes([6, 254])  # of GRIB 2
CENTRES: dict[str | None, str] = {"kwbc": dialects.NCEP_CREDIT, "cwao": dialects.ECCC_CREDIT}


class Messages(NamedTuple):
    """The messages of one variable on one grid."""

    name: str
    unit: str
    grid: MessageGrid
    credit: str | None
    offset: np.ndarray  # bytes into the file
    length: np.ndarray
    part: np.ndarray  # which of the message's fields
    time: np.ndarray
    lead: np.ndarray  # hours
    provisional: np.ndarray


class Index(NamedTuple):
    names: list[str]  # of all variables
    wind: list[Messages]
    air: list[Messages]
    faults: dict[str, str]  # why a variable of the air cannot be read, by its name


def read_fields(path: Path, settings: Weather) -> list[Field]:
    status, mapped = path.stat(), frozenset(mapped_air(settings).values())
    index = _index(path, mapped, status.st_mtime_ns, status.st_ctime_ns)
    air = air_fields(
        air_variables(index.names, settings), settings, partial(_air, path, index, settings)
    )
    try:
        wind = _wind(path, index, settings)
    except NoWindError:
        if not air or any(not re.search(NOT_WIND, series.name) for series in index.wind):
            raise
        wind = []
    return [replace(field, names_in_file=(*index.names,)) for field in (*wind, *air)]


def _wind(path: Path, index: Index, settings: Weather) -> list[Field]:
    variables = wind_variables(index.names, settings)
    if not variables:
        raise NoWindError.among(index.names)
    refuse_keys(settings, *FILE_KEYS, because="GRIB's wind is in m/s and in degrees from north")
    if settings.units not in (None, "m/s"):
        raise InputError("GRIB's wind is in m/s; remove units")
    held, fields = tuple(dict.fromkeys(series.name for series in index.wind)), []
    conversion, stated = Conversion(missing=(ABSENT, *settings.missing)), settings.grid_relative
    for name, quantity, height in variables_held(held, variables, settings):
        for series in (series for series in index.wind if series.name == name):
            field = as_wind(_raw_field(path, series, quantity, height), quantity, conversion)
            follows_grid = series.grid.is_grid_relative if stated is None else stated
            fields.append(replace(field, is_grid_relative=field.may_follow_grid and follows_grid))
    return fields


def _air(
    path: Path, index: Index, settings: Weather, name: str, quantity: AirQuantity
) -> list[Field]:
    if name in index.faults:
        raise InputError(index.faults[name])
    fields = []
    for series in (series for series in index.air if series.name == name):
        raw, notes = _raw_field(path, series, quantity, 0.0), list[Note]()
        first = partial(raw.read, *np.zeros((3, 1), int))
        convert = air_conversion(Label(name, series.unit), quantity, settings, notes, first)
        trusted = np.ones(len(raw.time), bool)  # to look would be to unpack every message
        raw = replace(raw, notes=(*notes,), has_values=trusted)
        fields.append(converted(raw, convert, settings))
    return fields


def _raw_field(
    path: Path, series: Messages, quantity: Quantity | AirQuantity, height: float
) -> Field:
    """Return a field that reads its values as the messages have them, with ABSENT for gaps."""
    grid = series.grid

    def read(steps: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        raw = np.empty((len(steps), len(rows), len(columns)), np.float32)
        cut = np.ix_(rows, columns)
        with _eccodes() as eccodes, path.open("rb", buffering=0) as file:
            for at, step in enumerate(steps):
                file.seek(series.offset[step])
                part = _parts(file.read(series.length[step]))[series.part[step]]
                message = eccodes.codes_new_from_message(part)
                eccodes.codes_set(message, "missingValue", ABSENT)
                raw[at] = eccodes.codes_get_values(message).reshape(-1, len(grid.x))[cut]
                eccodes.codes_release(message)
        return raw

    return Field(
        series.name,
        quantity,
        height,
        series.time,
        series.provisional,
        grid.y,
        grid.x,
        read,
        series.credit,
        states_version=series.credit == dialects.ERA5_CREDIT,
        projection=grid.projection,
        lead=series.lead,
    )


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
def _index(path: Path, mapped: frozenset[str], *changed: int) -> Index:
    """Return a file's messages of wind, and of air by known or mapped names.

    `changed` keys the cache.
    """
    names, grids, entries, faults = set(), {}, defaultdict(list), dict[str, str]()
    with _eccodes() as eccodes:
        for place, message in _messages(eccodes, path):
            names.add(name := _name(eccodes, message))
            is_wind = (unit := eccodes.codes_get(message, "units")) in WIND_UNITS
            if not (is_wind or bare(name) in map(bare, mapped) or air_named(name)):
                continue
            try:
                if not is_wind:
                    _check_surface(eccodes, message, name)
                key = name, unit, eccodes.codes_get(message, "md5GridSection")
                if key not in grids:
                    grids[key] = grid_of(eccodes, message), _credit(eccodes, message)
                entries[key].append((*place, *_times(eccodes, message)))
            except (InputError, eccodes.CodesInternalError) as error:
                if is_wind:
                    raise
                faults[name] = str(error)
    index = Index(sorted(names), [], [], faults)
    for key, found in entries.items():
        head, columns = (*key[:2], *grids[key]), list(map(np.array, zip(*found, strict=True)))
        series = Messages(*head, *columns)
        used = ~dialects.is_spin_up(series.lead) | bool(series.grid.projection)
        if series.credit == dialects.NCEP_CREDIT and not series.grid.projection:
            # Step 0 in a file of its own then gives way to the last step of the cycle before.
            series.lead[series.lead == 0] = dialects.CFS_CYCLE + 0.5
        kept = Messages(*head, *(values[used] for values in columns))
        (index.wind if series.unit in WIND_UNITS else index.air).append(kept)
    return index


def _check_surface(eccodes: ModuleType, message: int, name: str) -> None:
    kind, level = (eccodes.codes_get(message, key) for key in ("typeOfLevel", "level"))
    if level > (NEAR_SURFACE if kind == "heightAboveGround" else 0):
        raise InputError(f'"{name}" is at {kind} {level}; fetch it at the surface or at 2 m')


def _messages(eccodes: ModuleType, path: Path) -> Iterator[tuple[tuple[int, int, int], int]]:
    """Yield each field's offset, length and part, and its handle, which lasts until the next."""
    with path.open("rb") as file:
        while (whole := eccodes.codes_grib_new_from_file(file)) is not None:
            offset = int(eccodes.codes_get(whole, "offset"))
            length = eccodes.codes_get(whole, "totalLength")
            if len(parts := _parts(os.pread(file.fileno(), length, offset))) > 1:
                eccodes.codes_release(whole)
            for at, part in enumerate(parts):
                message = eccodes.codes_new_from_message(part) if len(parts) > 1 else whole
                try:
                    yield (offset, length, at), message
                finally:
                    eccodes.codes_release(message)


def _parts(data: bytes) -> list[bytes]:
    """Return each field as a message of its own. NCEP packs u and v into one, sharing sections.

    ecCodes can unpack these too, but only by a switch for the whole process and in order.
    """
    if data[7] != 2:
        return [data]
    sections, parts, at = {}, [], 16
    while (length := int.from_bytes(data[at : at + 4])) >= 5 and at + length < len(data):
        section = data[at : (at := at + length)]
        if section[4:6] != SAME_BITMAP:
            sections[section[4]] = section
        if section[4] == DATA_SECTION:
            body = b"".join(sections[number] for number in sorted(sections)) + b"7777"
            parts.append(data[:8] + (16 + len(body)).to_bytes(8) + body)
    return parts or [data]


def _name(eccodes: ModuleType, message: int) -> str:
    """Return a message's name, as in 10u. ecCodes has such names only for the usual heights."""
    name = eccodes.codes_get(message, "shortName")
    is_wind = name in ("u", "v", "ws", "wdir")
    if is_wind and _optional(eccodes, message, "typeOfLevel") == "heightAboveGround":
        return f"{eccodes.codes_get(message, 'level')}{name}"
    return name


def _credit(eccodes: ModuleType, message: int) -> str | None:
    if _optional(eccodes, message, "class") == "ea":
        return dialects.ERA5_CREDIT
    return CENTRES.get(_optional(eccodes, message, "centre"))


def _times(eccodes: ModuleType, message: int) -> tuple[np.datetime64, float, bool]:
    """Return a message's valid time, its lead in hours, and whether it is provisional."""

    def stamp(kind: str) -> np.datetime64:
        day, clock = (eccodes.codes_get(message, f"{kind}{key}") for key in ("Date", "Time"))
        date = f"{day // 10000:04}-{day // 100 % 100:02}-{day % 100:02}"
        return np.datetime64(f"{date}T{clock // 100:02}:{clock % 100:02}", "s")

    valid, is_provisional = stamp("validity"), _optional(eccodes, message, "expver") == "0005"
    return valid, float((valid - stamp("data")) / HOUR), is_provisional


def _optional(eccodes: ModuleType, message: int, key: str) -> str | None:
    return eccodes.codes_get(message, key, str) if eccodes.codes_is_defined(message, key) else None
