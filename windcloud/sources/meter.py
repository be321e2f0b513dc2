"""A farm's metered power or energy, from any table, as mean MW by interval."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from windcloud.errors import InputError, concerning
from windcloud.farm.backtest.plausibility import size_of
from windcloud.notes import Note
from windcloud.sources.conventions.contradictions import overrule
from windcloud.sources.io.table import Table, bare
from windcloud.sources.time_tables.read import (
    chosen_tables,
    column_values,
    joined,
    read_rows,
    unit_statements,
)
from windcloud.study.assessment import MeterUnit, Production
from windcloud.wind.intervals import Intervals

UNITS = {unit.lower(): unit for unit in get_args(MeterUnit)}
# One that follows a number is a rating, as in "Anholt 400 MW".
UNIT = r"(?<![a-z\d])(?<!\d )([kmg]w)[ ·-]?(h?)(?![a-z\d])"
SCALED = r"thousand|million|\b1[ ,.']?000\b|'000|(?<![a-z])twh?(?![a-z])|%|\bp\.?u\b"
PARTS = "; if they are parts of one farm, give each a column, and list those columns"


@dataclass(frozen=True, eq=False)
class Meter:
    intervals: Intervals
    power: np.ndarray  # MW
    unit: str  # in which the first file has it
    notes: list[Note]


def read_meter(settings: Production, folder: Path) -> Meter:
    """Read a meter. Several columns, such as those of cables or turbines, are added up."""
    columns, parts, units, notes = settings.columns, [], [], list[Note]()
    names = {*map(bare, columns)}
    for source in chosen_tables(settings, folder, lambda name: bare(name) in names):
        with concerning(source.file):
            table, total = source.table, pd.Series(0.0, source.table.cells.index)
            if len({*map(table.position, columns)}) < len(columns):
                raise InputError("one column is named twice, and would count twice; remove one")
            for column in (table.names[table.position(each)] for each in columns):
                units.append(_unit(table, column, settings, notes))
                total += size_of(units[-1]) * column_values(table, column, settings)
            parts.append(read_rows(source, total, settings, notes, PARTS))
    intervals, values = joined(parts)
    power = values / intervals.hours if settings.energy else values
    return Meter(intervals, power, units[0], list(dict.fromkeys(notes)))


def _unit(table: Table, column: str, settings: Production, notes: list[Note]) -> str:
    key, example = ("energy", "MWh") if settings.energy else ("power", "MW")
    stated = _stated_unit([table.unit(column), *unit_statements(table, column, UNIT)])
    if settings.units:
        if stated and stated != settings.units:
            overrule(settings, "units", f'its column "{column}" is in {stated}', notes)
        return settings.units
    if stated is None:
        raise InputError(
            f'it states no clear unit for "{column}"; add one, as in units = "{example}"'
        )
    if stated.endswith("h") != bool(settings.energy):
        other = "power" if settings.energy else "energy"
        raise InputError(
            f'its column "{column}" is in {stated}, which is {other}; name it with {other}, and '
            f"not with {key}"
        )
    return stated


def _stated_unit(statements: list[str]) -> str | None:
    """Return the unit in the first statement that has any, unless it is scaled or has two."""
    for statement in statements:
        text = re.sub(r"(?<=[a-z]{2})(?=[kMG]Wh?\b)", " ", statement).strip().lower()
        text = re.sub(r"wh ?/ ?h\b", "w", text)
        if re.search(SCALED, text):
            return None
        if found := {text} & UNITS.keys() or {*map("".join, re.findall(UNIT, text))}:
            return UNITS[found.pop()] if len(found) == 1 else None
    return None
