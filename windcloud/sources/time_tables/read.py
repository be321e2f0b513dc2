"""One series of values by interval, from the tables that a section of the study names."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from windcloud.errors import InputError, concerning
from windcloud.notes import Note
from windcloud.sources.conventions.stamps import is_time_name
from windcloud.sources.gis.features import chosen_rows
from windcloud.sources.io import files
from windcloud.sources.io.table import Table, bare, header_names, parse_table
from windcloud.sources.time_tables.columns import HOUR_ENDING, read_stamps
from windcloud.sources.time_tables.rows import row_intervals
from windcloud.sources.wind_tables.header import read_header
from windcloud.study.assessment import TimeTable
from windcloud.wind.intervals import Intervals

NOT_EXPECTED = "n/e"  # ENTSO-E's word for a blank


@dataclass(frozen=True)
class NamedTable:
    file: str  # its name
    table: Table


def chosen_tables(
    settings: TimeTable, folder: Path, is_value: Callable[[str], bool]
) -> Iterator[NamedTable]:
    """Yield each table, with the rows that `where` chooses. `is_value` knows the values' column."""
    known = {"mtu", *HOUR_ENDING, *map(bare, [*settings.time, *settings.where])}

    def is_expected(name: str) -> bool:
        return bare(name) in known or is_time_name(name) or is_value(name)

    def holds(text: str) -> bool:
        with suppress(InputError):
            return any(map(is_value, header_names(text, is_expected)))
        return False

    for location in files.locate_all(settings.paths, folder):
        name = files.name_of(location)
        with concerning(name), files.local_copy(location) as path, files.unpacked(path) as members:
            for member in members:
                text = files.wanted_text(member, settings.sheet, key="sheet", holds=holds)
                table = parse_table(text, is_expected)
                cells = {each: table.cells[at].to_numpy() for at, each in enumerate(table.names)}
                rows = chosen_rows(cells, settings.where, len(table.cells), "row")
                table = replace(table, cells=table.cells.iloc[rows])
                yield NamedTable(name if len(members) == 1 else f"{name}: {member.name}", table)


def column_values(table: Table, column: str, settings: TimeTable) -> pd.Series:
    """Return a column's numbers by line, with NaN for a blank and for a code that means one."""
    values = table.numbers(column, blank=NOT_EXPECTED)
    values = values.mask(values.isin([*settings.missing, *read_header(table).missing]))
    if values.isna().all():
        raise InputError(f'the column "{column}" has no values; check its name, where and missing')
    return values


def unit_statements(table: Table, column: str, subject: str) -> list[str]:
    """Return what may state a column's unit, the most particular first.

    That is its name, then the columns of units, and then the title's lines that match `subject`.
    """
    header, beside = read_header(table), []
    for name in filter(None, map(table.find, ("currency", "unit", "units", "priceunit", "uom"))):
        written = {label.upper(): label for label in table.labels(name).unique() if label}
        if len(labels := sorted(written)) > 1:
            raise InputError(
                f'its column "{name}" has both {labels[0]} and {labels[1]}; '
                f'choose one, as in where = {{ "{name}" = "{written[labels[0]]}" }}'
            )
        beside += labels
    own = f"{column} {table.unit(column)} {header.legend.get(bare(column), '')}"
    lines = [line for line in header.title.split("\n") if re.search(subject, line, re.IGNORECASE)]
    return [own, " ".join(beside), " ".join(lines)]


def read_rows(
    source: NamedTable, values: pd.Series, settings: TimeTable, notes: list[Note], or_else: str = ""
) -> pd.DataFrame:
    """Return the "start", "end", "value" and "file" of the rows that have a value, by line.

    `or_else` is a further remedy for rows that differ at one time.
    """
    table = source.table
    stamps = read_stamps(table, read_header(table), settings, notes)
    rows = row_intervals(stamps, values.isna(), settings.time_format, notes)
    rows = _distinct(rows.assign(value=values, file=source.file).dropna())
    if lines := _clash(rows):
        first, second = (int(rows.index[at]) for at in lines)
        raise InputError(
            f"lines {first} and {second} give different values for {_moment(rows, lines)}; "
            f"{_choice(table, first, second)}{or_else}"
        )
    return rows


def joined(parts: list[pd.DataFrame]) -> tuple[Intervals, np.ndarray]:
    """Return the intervals and values of several tables' rows. Rows that agree count once."""
    rows = _distinct(pd.concat(parts))
    if rows.empty:
        raise InputError("no row has both a value and a clear time; check timezone")
    if lines := _clash(rows):
        first, second = (f"{rows['file'].iloc[at]} (line {rows.index[at]})" for at in lines)
        raise InputError(
            f"{first} and {second} give different values for {_moment(rows, lines)}; "
            "keep one of them"
        )
    start, end = (rows[name].to_numpy("M8[s]") for name in Intervals._fields)
    return Intervals(start, end), rows["value"].to_numpy()


def _distinct(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.drop_duplicates(["start", "end", "value"]).sort_values("start", kind="stable")


def _clash(rows: pd.DataFrame) -> tuple[int, int] | None:
    """Return the places of the first two ascending rows whose intervals overlap."""
    found = np.flatnonzero(rows["start"].to_numpy()[1:] < rows["end"].to_numpy()[:-1])
    return (int(found[0]), int(found[0]) + 1) if len(found) else None


def _moment(rows: pd.DataFrame, places: tuple[int, int]) -> str:
    return f"{rows['start'].iloc[places[1]]:%Y-%m-%d %H:%M} UTC"


def _choice(table: Table, first: int, second: int) -> str:
    """Return the remedy for two lines at one time: a label that tells them apart, if any does."""
    for at, name in enumerate(table.names):
        labels = table.labels(at)
        if labels[first] != labels[second] and labels[first][:1].isalpha():
            return f'choose rows, as in where = {{ "{name}" = "{labels[first]}" }}'
    return (
        "remove one, choose rows with where, list every column of the stamps in time, or give the "
        "zone if the clock has summer time"
    )
