"""The fields of the air beside the wind. A fault in them stops no study that did not name them."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from windcloud.errors import InputError
from windcloud.sources.conventions.air import AIR, AirQuantity, AirVariable, mapped_air
from windcloud.sources.weather.field import Field
from windcloud.study.ingest import Weather

READ_IN_PLANNING = 500_000  # values; of a larger field, planning reads three times


def air_fields(
    variables: Iterable[AirVariable],
    settings: Weather,
    fields_of: Callable[[str, AirQuantity], list[Field]],
) -> list[Field]:
    """Return the variables' fields. One that cannot be read gives an empty field with its fault."""
    fields = []
    for name, quantity in variables:
        try:
            fields += fields_of(name, quantity)
        except InputError as error:
            if quantity in mapped_air(settings):
                raise InputError(f"{quantity}: {error}") from None
            time, flags, axis = np.empty(0, "M8[s]"), np.empty(0, bool), np.empty(0)
            empty = Field(name, quantity, 0.0, time, flags, axis, axis, _nothing)
            fields.append(replace(empty, fault=str(error)))
    return fields


def surveyed(field: Field) -> Field:
    """Return a field of air with the times at which it has values, as far as a cheap read shows."""
    is_wrf = field.began is not None  # whose fields are all read at once, and so at great cost
    if field.quantity not in AIR or is_wrf or not len(field.time):
        return field
    steps, rows, columns = (np.arange(len(axis)) for axis in (field.time, field.y, field.x))
    points = len(rows) * len(columns)
    if points == 1 or points * len(steps) <= READ_IN_PLANNING:
        has_values = np.isfinite(field.read(steps, rows, columns)).any(axis=(1, 2))
    else:
        few = np.unique(steps[[0, len(steps) // 2, -1]])
        centre = (axis[len(axis) // 2 :][:1] for axis in (rows, columns))
        has_values = np.full(len(steps), np.isfinite(field.read(few, *centre)).any())
    return replace(field, has_values=has_values)


def _nothing(steps: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return np.full((len(steps), len(rows), len(columns)), np.nan, np.float32)
