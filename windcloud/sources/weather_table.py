"""Weather in a table: the Climate Data Store's time series, or any columns that a study maps."""

import re

import numpy as np
import pandas as pd

from windcloud.errors import InputError
from windcloud.sources.field import (
    AXIS_NAMES,
    ERA5_CREDIT,
    Field,
    NoWindError,
    Quantity,
    era5_component,
    known_unit,
    mapped_variables,
    to_canonical,
    unit_factor,
    wind_variables,
)
from windcloud.sources.stamps import parse_stamps
from windcloud.sources.table import Table, bare, fold, parse_table
from windcloud.study.settings import Weather
from windcloud.wind.sampling import position

TIME_NAMES = ("validtime", "time", "datetime", "timestamp")
SAME_POINT = 0.25  # degrees; the service answers with the grid point nearest the one asked for


def read_fields(text: str, settings: Weather) -> list[Field]:
    mapped = [name for name, _, _ in mapped_variables(settings)]
    expected = {*map(bare, filter(None, [settings.time, *mapped])), *TIME_NAMES}
    table = parse_table(text, lambda name: bare(name) in expected or bool(era5_component(name)))
    variables = wind_variables(table.names, settings)
    if not variables:
        raise NoWindError.among(table.names)
    time_column = settings.time or _first_named(table, TIME_NAMES)
    if time_column is None:
        raise InputError('name the column of stamps, as in time = "datetime"')
    from_service = not mapped and fold(time_column) == "validtime"
    says_utc = from_service or table.unit(time_column).upper() == "UTC"
    time = parse_stamps(
        table.text(time_column),
        time_format=settings.time_format,
        timezone=settings.timezone or ("UTC" if says_utc else None),
    )
    latitude, longitude = _point(table, settings)
    provisional = np.zeros(len(time), bool)
    if version := _first_named(table, ("expver",)):
        provisional = table.numbers(version).to_numpy() == 5

    def field(name: str, quantity: Quantity, height: float) -> Field:
        values = _values(table, name, quantity, settings)[:, None, None]
        return Field(
            name,
            quantity,
            height,
            time,
            provisional,
            np.array([latitude]),
            np.array([longitude]),
            read=lambda steps, rows, columns: values[steps],
            credit=ERA5_CREDIT if from_service else None,
        )

    return [field(*variable) for variable in variables]


def _first_named(table: Table, names: tuple[str, ...]) -> str | None:
    return next((other for name in names for other in table.names if bare(other) == name), None)


def _values(table: Table, name: str, quantity: Quantity, settings: Weather) -> np.ndarray:
    column: pd.Series = table.numbers(name)
    suffix = re.split(r"[_\s]", name)[-1]  # as in speed_kts
    stated = table.unit(name) or (suffix if known_unit(suffix) else "")
    return to_canonical(
        column.to_numpy(),
        quantity,
        factor=unit_factor(name, quantity, stated, settings),
        missing=settings.missing,
        place=lambda row: f'line {column.index[row]}, column "{name}"',
    )


def _point(table: Table, settings: Weather) -> tuple[float, float]:
    """Where the series is: as the study says, or as the table does."""
    columns = [_first_named(table, names) for names in AXIS_NAMES.values()]
    points = np.empty((0, 2))
    if columns[0] and columns[1]:
        both = pd.concat([table.numbers(columns[0]), table.numbers(columns[1])], axis=1)
        points = both.dropna().drop_duplicates().to_numpy()
    if settings.latitude is None or settings.longitude is None:
        if len(points) == 1:
            return points[0, 0], points[0, 1]
        if len(points) == 0:
            raise InputError("a table is one point; add its latitude and longitude to the study")
        raise InputError(f"it holds {len(points)} points, and a table is one; keep one's rows")
    stated = np.array([settings.latitude, settings.longitude])
    if (far := (np.abs((points - stated + 180) % 360 - 180) > SAME_POINT).any(axis=1)).any():
        raise InputError(
            f"it has rows for {position(*points[far][0])}, and the study says "
            f"{position(*stated)}; correct latitude and longitude, or keep one point's rows"
        )
    return settings.latitude, settings.longitude
