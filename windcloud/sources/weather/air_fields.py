"""The fields of the air beside the wind. A fault in them stops no study that did not name them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from windcloud.errors import InputError
from windcloud.sources.conventions.air import AIR, AirConversion, AirQuantity, AirVariable
from windcloud.sources.io.files import is_url
from windcloud.sources.weather.field import Field
from windcloud.sources.weather.lattice import wanted_indices
from windcloud.study.ingest import Weather

READ_IN_PLANNING = 500_000  # values; of a larger field on a grid, planning reads a few
PROBES = 3  # along each axis
SPEEDS = ("speed", "u")  # the quantities of which a step with wind has one


def air_fields(
    variables: list[AirVariable],
    settings: Weather,
    fields_of: Callable[[str, AirQuantity], list[Field]],
) -> list[Field]:
    """Return the variables' fields. One that cannot be read has no times, and says why."""
    fields = []
    for name, quantity in variables:
        try:
            fields += fields_of(name, quantity)
        except InputError as error:
            if getattr(settings, quantity):
                raise InputError(f"{quantity}: {error}") from None
            time, flags, axis = np.empty(0, "M8[s]"), np.empty(0, bool), np.empty(0)
            fields.append(
                Field(name, quantity, 0.0, time, flags, axis, axis, _gaps, fault=str(error))
            )
    return fields


def converted(
    raw: Field, convert: AirConversion, settings: Weather, *, is_store: bool = False
) -> Field:
    """Return a field in our units from one in a file's own. A damaged part of it is a gap.

    It is an error if the study names the variable, or if it is remote, where a failure may pass.
    """
    is_remote = settings.source != "files" or (is_store and any(map(is_url, settings.paths)))
    is_strict = is_remote or getattr(settings, convert.quantity)

    def read(*indices: np.ndarray) -> np.ndarray:
        try:
            return convert(raw.read(*indices))
        except InputError:
            if is_strict:
                raise
            return _gaps(*indices)

    return replace(raw, read=read)


def surveyed(fields: list[Field], settings: Weather) -> list[Field]:
    """Return a file's fields with the times at which they have values, as a cheap read shows.

    The wind is read only if the air has gaps, since a step that is wholly blank needs no air.
    """
    fields = [_surveyed(each, settings) if each.quantity in AIR else each for each in fields]
    if all(each.has_values is None or each.has_values.all() for each in fields):
        return fields
    return [
        _surveyed(each, settings) if each.quantity in SPEEDS and _is_small(each) else each
        for each in fields
    ]


def _is_small(field: Field) -> bool:
    points = len(field.y) * len(field.x)
    return points == 1 or points * len(field.time) <= READ_IN_PLANNING


def _surveyed(field: Field, settings: Weather) -> Field:
    if field.fault or field.has_values is not None:
        return field
    if not (wanted := wanted_air(field, settings)):
        return field
    has_values = np.zeros(len(field.time), bool)
    if _is_small(field):
        has_values[wanted[0]] = np.isfinite(field.read(*wanted)).any(axis=(1, 2))
    else:
        has_values[:] = np.isfinite(field.read(*(spread(at, PROBES) for at in wanted))).any()
    return replace(field, has_values=has_values)


def wanted_air(field: Field, settings: Weather) -> tuple[np.ndarray, ...] | None:
    """Return a field's indices in the study's period and box, or None if it has none there."""
    if field.fault:
        return None
    try:
        wanted = wanted_indices(field, settings)
    except InputError:  # it is on a grid of its own, for which it is left out later
        return None
    return wanted if all(map(len, wanted)) else None


def spread(indices: np.ndarray, count: int) -> np.ndarray:
    """Return at most so many of the indices, evenly spread from the first to the last."""
    return indices[np.unique(np.linspace(0, len(indices) - 1, count).astype(int))]


def _gaps(*indices: np.ndarray) -> np.ndarray:
    return np.full(tuple(map(len, indices)), np.nan, np.float32)
