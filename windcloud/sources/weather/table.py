"""Weather in a table: a model's series, a logger's export, or any columns that a study maps."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from windcloud.errors import InputError
from windcloud.notes import Note, warning
from windcloud.sources.conventions.air import AirQuantity, air_variables
from windcloud.sources.conventions.clock import StatedZone
from windcloud.sources.conventions.names import (
    MAP_REMEDY,
    UNSTATED,
    NoWindError,
    Quantity,
    WindVariable,
    wind_variables,
)
from windcloud.sources.conventions.units import conversion_of, unknown_unit
from windcloud.sources.io.table import bare, fold
from windcloud.sources.weather.air_fields import air_fields
from windcloud.sources.weather.dialects import ERA5_CREDIT
from windcloud.sources.weather.field import Field, to_canonical
from windcloud.sources.weather.table_air import air_values, may_have_wind
from windcloud.sources.wind_tables.columns import WindTable
from windcloud.sources.wind_tables.parsing import parse_wind_table
from windcloud.study.ingest import Weather
from windcloud.wind.sampling import position
from windcloud.wind.vectors import wrapped

NO_UNIT = 'its table states no known unit, and is read as m/s; units = "m/s" confirms that'
SAME_POINT = 0.25  # degrees; the service answers with the grid point nearest the one asked for


def read_fields(text: str, settings: Weather) -> list[Field]:
    notes: list[Note] = []
    wind = parse_wind_table(text, settings, notes)
    table = wind.table
    is_air_only = air_variables(table.names, settings) and not may_have_wind(wind, settings)
    variables = [] if is_air_only else _variables(wind, settings)
    is_mapped = variables and (settings.u or settings.speed)
    from_service = not is_mapped and fold(wind.time_columns[0]) == "validtime"
    usual = StatedZone("UTC", "the Climate Data Store") if from_service else None
    time, stamp = wind.time(wind.stated_zone or usual), wind.marks()
    latitude, longitude = _point(wind, settings)
    provisional = np.zeros(len(time), bool)
    if version := table.find("expver"):
        provisional = table.numbers(version).to_numpy() == 5
    rejected = wind.rejected_rows(variables) if variables else {}
    if count := int(np.sum(np.any(list(rejected.values()), axis=0))):
        message = f"{count:,} of {len(time):,} rows fail their quality, and are gaps"
        notes.append(Note("quality-gaps", message))

    def values_of(name: str, quantity: Quantity, height: float) -> np.ndarray:
        label, column = wind.label(name, quantity), table.numbers(name)
        conversion = conversion_of(label, quantity, settings, notes)
        if conversion.is_guess and re.fullmatch(r"[^\d\s/]+/[sh]\w*", label.unit):
            raise unknown_unit(label)
        if conversion.is_guess and not from_service:
            notes.append(Note("assumed-unit", NO_UNIT))
        return to_canonical(
            np.where(rejected.get(height, False), np.nan, column),
            quantity,
            conversion,
            place=lambda row: f'line {column.index[row]}, column "{name}"',
        )

    def field(variable: tuple[str, Quantity | AirQuantity, float], values: np.ndarray) -> Field:
        return Field(
            *variable,
            time,
            provisional,
            np.array([latitude]),
            np.array([longitude]),
            read=lambda steps, rows, columns: values[steps, None, None],
            credit=ERA5_CREDIT if from_service else wind.header.credit,
            notes=tuple(dict.fromkeys(notes)),
            stamp=stamp,
            names_in_file=tuple(table.names),
        )

    def air(name: str, quantity: AirQuantity) -> list[Field]:
        values, said = air_values(wind, name, quantity, time, settings)
        found = field((name, quantity, 0.0), values)
        return [replace(found, notes=(*found.notes, *said))]

    series = [values_of(*variable) for variable in variables]  # first, since they add notes
    taken = {bare(name) for name, _, _ in variables}
    others = air_variables([name for name in table.names if bare(name) not in taken], settings)
    return [*map(field, variables, series), *air_fields(others, settings, air)]


def _variables(wind: WindTable, settings: Weather) -> list[WindVariable]:
    """Return the wind columns by the study's map, by reanalyses' names, or as for a site."""
    is_plain = wind.header.format == "table"
    if wind.mapped_columns() or (is_plain and wind_variables(wind.table.names, settings)):
        return wind_variables(wind.table.names, settings)

    def refuse(choice: str, problem: str) -> None:
        raise InputError(problem)

    if not (found := wind.found_columns(refuse)):
        raise NoWindError.among(wind.table.names)
    top = max(height for _, quantity, height in found if quantity != "direction")
    if top == UNSTATED:
        raise InputError(f'it does not say how high "{found[0][0]}" is; {MAP_REMEDY}')
    wind.note_choice(found)
    return [(name, quantity, height or top) for name, quantity, height in found]


def _point(wind: WindTable, settings: Weather) -> tuple[float, float]:
    """Return the series' position, as the study gives it or else the table's columns or header."""
    points, in_header = np.empty((0, 2)), wind.header.position
    if (rows := wind.positions()) is not None:
        points = pd.DataFrame(rows).dropna().drop_duplicates().to_numpy()
    if settings.latitude is None or settings.longitude is None:
        if len(points) == 1:
            return points[0, 0], points[0, 1]
        if len(points) == 0:
            if in_header:
                return in_header
            raise InputError("a table is one point; add its latitude and longitude to the study")
        raise InputError(f"it holds {len(points)} points, and a table is one; keep one's rows")
    stated = np.array([settings.latitude, settings.longitude])
    if (far := (np.abs(wrapped(points - stated)) > SAME_POINT).any(axis=1)).any():
        raise InputError(
            f"it has rows for {position(*points[far][0])}, and the study says "
            f"{position(*stated)}; correct latitude and longitude, or keep one point's rows"
        )
    if in_header and (np.abs(wrapped(in_header - stated)) > SAME_POINT).any():
        message = (
            f"its header puts it at {position(*in_header)}, and the study at "
            f"{position(*stated)}, which is used; check latitude and longitude"
        )
        wind.notes.append(warning("position-differs", message))
    return settings.latitude, settings.longitude
