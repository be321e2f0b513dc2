"""The places that a table lists, in degrees or on a map."""

import re
from typing import NamedTuple

import numpy as np
import pyproj

from windcloud.errors import InputError
from windcloud.sources.conventions.units import metres_in
from windcloud.sources.gis.features import DEGREES, crs_of, parse_crs, to_degrees
from windcloud.sources.io.table import Table, bare

DEGREE_COLUMNS = (("longitude", "lon", "long", "lng", "xlong"), ("latitude", "lat", "ylat"))
MAP_COLUMNS = (("x", "easting"), ("y", "northing"))
POSITION_NAMES = {name for names in (*DEGREE_COLUMNS, *MAP_COLUMNS) for name in names}
NEEDS_CRS = 'x and y need their coordinate system; add one, as in crs = "EPSG:25832"'


class Positions(NamedTuple):
    """These are places as a file gives them, east and north in the units of their crs."""

    x: np.ndarray
    y: np.ndarray
    crs: pyproj.CRS


def is_position(name: str) -> bool:
    return _axis(name) in POSITION_NAMES


def has_positions(table: Table) -> bool:
    return any(_columns(table, pair) for pair in (DEGREE_COLUMNS, MAP_COLUMNS))


def positions_in(table: Table, crs: str | None) -> tuple[np.ndarray, np.ndarray]:
    """Return longitudes and latitudes."""
    return to_degrees(*stated_positions(table, crs))


def stated_positions(table: Table, crs: str | None) -> Positions:
    """Return a table's places. If it has both kinds of column, a crs chooses those of the map."""
    degrees, on_map = (_columns(table, pair) for pair in (DEGREE_COLUMNS, MAP_COLUMNS))
    if on_map and (crs or not degrees):
        stated = _stated_crs(table, on_map)
        if not (stated or crs):
            raise InputError(NEEDS_CRS)
        system = crs_of(stated, crs)
        east, north = _coordinates(table, on_map)
        scale = [_in_units_of(system, table.unit(name)) for name in on_map]
        return Positions(east * scale[0], north * scale[1], system)
    if degrees:
        stated = crs or _stated_crs(table, degrees)
        system = parse_crs(stated) if stated else DEGREES
        east, north = _coordinates(table, degrees)
        return Positions(east, north, system.geodetic_crs or DEGREES)
    raise InputError(
        f"it needs the columns x and y, or longitude and latitude, and has {', '.join(table.names)}"
    )


def _axis(name: str) -> str:
    """Return a column's name as `bare` does, without the ending of x_m or x_epsg25832."""
    return re.sub(r"(m|epsg\d+)$", "", bare(name))


def _columns(table: Table, pair: tuple[tuple[str, ...], ...]) -> list[str] | None:
    found = [next((name for name in table.names if _axis(name) in names), "") for names in pair]
    return found if all(found) else None


def _stated_crs(table: Table, names: list[str]) -> str | None:
    """Return the crs that is stated in names such as x_epsg25832, or in a column of its own."""
    found = {f"EPSG:{code}" for name in names for code in re.findall(r"(?i)epsg\W*(\d+)", name)}
    if column := table.find("crs", "epsg", "srid"):
        codes = (re.fullmatch(r"(?i)(?:epsg:? ?)?(\d+)(?:\.0)?", at) for at in table.text(column))
        found |= {f"EPSG:{code[1]}" for code in codes if code}
    if len(found) > 1:
        raise InputError(
            f"its positions are in {' and '.join(sorted(found)[:2])}; give them in one system"
        )
    return next(iter(found), None)


def _in_units_of(crs: pyproj.CRS, unit: str) -> float:
    """Return the factor from a column's stated unit of length to that of the map's axes."""
    if not crs.is_projected or (metres_in(unit) == 1 and unit != "m"):
        return 1.0
    factor = metres_in(unit) / crs.axis_info[0].unit_conversion_factor
    return 1.0 if abs(factor - 1) < 1e-4 else factor  # a map's feet may be survey feet


def _coordinates(table: Table, names: list[str]) -> tuple[np.ndarray, np.ndarray]:
    east, north = (table.numbers(name) for name in names)
    if (empty := east.isna() | north.isna()).any():
        raise InputError(f"line {empty.idxmax()} has no position; fill it in or remove the line")
    return east.to_numpy(), north.to_numpy()
