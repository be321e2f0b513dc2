"""From a file's text to a table of wind, in whichever format it is."""

import re
from collections.abc import Callable, Collection
from functools import partial

from windcloud.errors import InputError
from windcloud.notes import Note
from windcloud.sources.conventions.names import mapped_variables, wind_column
from windcloud.sources.conventions.stamps import is_time_name
from windcloud.sources.io.table import bare, header_names, parse_table
from windcloud.sources.wind_tables import loggers, providers
from windcloud.sources.wind_tables.columns import WindTable
from windcloud.sources.wind_tables.header import read_header
from windcloud.study.ingest import Series


def parse_wind_table(
    text: str, settings: Series, notes: list[Note], wind_names: Collection[str] = ()
) -> WindTable:
    """Read a table of wind. `wind_names` are bare names, besides the study's, of its header."""
    table = parse_table(_tidied(text), _is_expected(settings, wind_names))
    header = read_header(table)
    readings = (read(table, header, settings) for read in (*loggers.FORMATS, *providers.FORMATS))
    header = next(filter(None, readings), header)
    notes.extend(header.notes)
    return WindTable(table, header, settings, notes)


def wind_header(text: str, settings: Series, wind_names: Collection[str] = ()) -> list[str]:
    """Return the names of a table's columns, without reading any row."""
    return header_names(_tidied(text), _is_expected(settings, wind_names))


def has_wind_header(text: str, settings: Series, wind_names: Collection[str]) -> bool:
    """Tell whether some line names both stamps and wind, whatever the rows below it hold."""
    try:
        names = wind_header(text, settings, wind_names)
    except InputError:  # a web page, or JSON of another kind
        return False
    if "messdatum" in map(bare, names):
        wind_names = [*wind_names, *providers.DWD_COLUMNS]
    has_wind = any(map(partial(_is_wind, _wind_names(settings, wind_names)), names))
    return has_wind and any(map(partial(_is_time, settings), names))


def _tidied(text: str) -> str:
    start = text[:1000].lstrip()
    if start.lower().startswith(("<!doctype", "<html")):
        raise InputError("it is a web page, and not the data; fetch it again")
    if start.startswith(("{", "[{")):
        return providers.json_as_csv(text)
    if re.search(loggers.TOA5_START, text[:1000]):
        return loggers.tidied_toa5(text)
    if "utc_offset_seconds" in start.partition("\n")[0]:
        return providers.tidied_open_meteo(text)
    return text


def _wind_names(settings: Series, others: Collection[str]) -> set[str]:
    return {*(bare(name) for name, _, _ in mapped_variables(settings)), *others}


def _is_wind(known: set[str], name: str) -> bool:
    is_named = wind_column(name) or loggers.is_channel(name)
    return bool(is_named) or bare(name) in known


def _is_time(settings: Series, name: str) -> bool:
    return is_time_name(name) or bare(name) in map(bare, settings.time)


def _is_expected(settings: Series, wind_names: Collection[str]) -> Callable[[str], bool]:
    known = _wind_names(settings, wind_names)
    return lambda name: _is_wind(known, name) or _is_time(settings, name)
