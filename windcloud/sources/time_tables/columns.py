"""Which columns of a table give each row's interval, and what the table says of their clock."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from windcloud.errors import InputError, suggest
from windcloud.notes import Note
from windcloud.sources.conventions.clock import (
    ABBREVIATIONS,
    StatedZone,
    marks_in_name,
    settle_marks,
    settle_zone,
    zone_in,
)
from windcloud.sources.conventions.names import words_of
from windcloud.sources.conventions.stamps import has_offset, stamp_text, time_columns
from windcloud.sources.io.table import Table, bare
from windcloud.sources.wind_tables.header import Header, marks_of, zone_of
from windcloud.study.assessment import TimeTable
from windcloud.study.ingest import StampMarks

DATED = (
    r"(?i)\d{4}[-/.]\d\d?(?:[-/. T]|$)|\d\d?[-/.](?:\d\d?[-/.])?\d{4}"
    r"|(?:\d\d?[-. ]+)?(?:jan|feb|ma[ry]|apr|ju[nl]|aug|sep|oct|nov|dec)[a-z]*[-., \d]+\d{4}"
)
BETWEEN = r"\s+(?:[-\u2013]|to)\s+|/(?=\d{4}-\d\d-)"  # an interval's start and its end
HOURS = r"^(\d\d?(?::\d\d)?)\s*[-\u2013]\s*\d\d?(?::\d\d)?$"  # as in 00 - 01
# ENTSO-E labels the stamps around a change of clocks, which their order also tells apart.
SEASON = rf"\s*\((?:WES?T|{'|'.join(ABBREVIATIONS)})\)"
# ENTSO-E's names for clocks that keep the European Union's summer time.
CLOCKS = {"WET/WEST": "Europe/Lisbon", "CET/CEST": "Europe/Brussels", "EET/EEST": "Europe/Athens"}
SIDES: dict[StampMarks, set[str]] = {"start": {"from", "von"}, "end": {"to", "until", "bis"}}
HOUR_ENDING = ("hourending", "he")


class Stamps(NamedTuple):
    """Text is indexed by line number."""

    text: pd.Series
    ends: pd.Series | None  # where the table gives both ends of each interval
    marks: StampMarks | None
    zone: str | None


def read_stamps(table: Table, header: Header, settings: TimeTable, notes: list[Note]) -> Stamps:
    columns = [table.names[table.position(name)] for name in settings.time or _by_name(table)]
    ends: pd.Series | None = None
    if len(columns) == 2 and all(_is_dated(table, name) for name in columns):
        ends = table.text(columns.pop())
    elif len(columns) == 1 and _side(columns[0]) == "start":
        ends = next((table.text(name) for name in _dated(table) if _side(name) == "end"), None)
    said = marks_of(table, columns, header) or _side(columns[-1])
    if len(columns) > 1 and table.text(columns[-1]).str.match(HOURS).all():
        cells = table.cells.copy()
        cells[table.position(columns[-1])] = table.text(columns[-1]).str.extract(HOURS)[0]
        table, said = replace(table, cells=cells), "start"
    if [*map(bare, columns)] == ["year", "month"]:
        text = table.text(columns[0]) + "-" + table.text(columns[1])
    else:
        text = stamp_text(table, columns, settings.time_format).str.replace(SEASON, "", regex=True)
    if re.search(BETWEEN, text.iloc[0]):
        both = text.str.split(BETWEEN, n=1, regex=True)
        if _are_dated(last := both.str[1].fillna("")):
            text, ends = both.str[0], last
    stated = None if has_offset(text) else _zone(table, columns, header)
    zone = settle_zone(stated, settings, notes)
    if ends is not None:
        return Stamps(text, ends, "start", zone)
    # Hours that are counted from 1 to 24 are named by their ends.
    if said is None and text.str.contains(r"[T ]24:00").any():
        said = "end"
    return Stamps(text, None, settle_marks(said, settings, notes), zone)


def _by_name(table: Table) -> list[str]:
    """Return the columns of stamps, as their names or else their cells show."""
    if (date := table.find("date")) and (hours := table.find(*HOUR_ENDING, "hours")):
        return [date, hours]
    dated = _dated(table)
    dated = [name for name in dated if _side(name) != "end"] or dated
    in_utc = [name for name in dated if zone_in(name.upper()) == "UTC"]
    starts = [name for name in in_utc or dated if _side(name) == "start"]
    if len(starts) == 1 and table.text(starts[0]).str.contains(":").any():
        return starts
    with suppress(InputError):
        return time_columns(table)
    found = starts or in_utc or dated
    if len(found) == 1:
        return found
    if not found and table.find("year"):
        return [name for name in map(table.find, ("year", "month")) if name]
    hint = suggest("", found or table.names)
    raise InputError(f'name the column of stamps, as in time = "datetime"; {hint}')


def _side(name: str) -> StampMarks | None:
    if bare(name) in HOUR_ENDING:
        return "end"
    sides = (side for side, words in SIDES.items() if words & words_of(name))
    return marks_in_name(name) or next(sides, None)


def _dated(table: Table) -> list[str]:
    return [name for at, name in enumerate(table.names) if _is_dated(table, at)]


def _is_dated(table: Table, column: str | int) -> bool:
    return _are_dated(table.text(column))


def _are_dated(text: pd.Series) -> bool:
    """Tell dates from other cells by the first few, among which a number may look like a month."""
    first = text.head(min(max(len(text) - 1, 1), 20))  # the last may be a total
    return bool((first.str.match(DATED) & ~first.str.fullmatch(r"\d+\.\d+([eE].*)?")).all())


def _zone(table: Table, columns: list[str], header: Header) -> StatedZone | None:
    for name, zone in CLOCKS.items():
        if any(name in f"{column} {table.unit(column)}".upper() for column in columns):
            return StatedZone(zone, f'"{name}"')
    stated = zone_of(table, columns, header)
    # A market's UTC is to be trusted, unlike a logger's.
    return (
        stated._replace(weight="firm")
        if stated and stated.text in ("UTC", "GMT") and stated.weight == "weak"
        else stated
    )
