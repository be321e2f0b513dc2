"""A development area on its own flat map, an azimuthal equidistant projection in metres."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pyproj
import shapely

from windcloud.errors import InputError
from windcloud.notes import Note

# At this distance from the centre, lengths on the map are out by 0.1 % and north by some 5°.
LARGEST_RADIUS = 500e3  # m
ARC_SIDES = 64  # in a quarter circle, which keeps a buffer's width to 0.01 %


@dataclass(frozen=True)
class LocalMap:
    """A map in metres east and true north of a centre: azimuthal equidistant, on WGS 84."""

    longitude: float
    latitude: float

    @property
    def crs(self) -> str:
        return f"+proj=aeqd +lon_0={self.longitude} +lat_0={self.latitude} +datum=WGS84 +units=m"

    def to_metres(self, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, ...]:
        return pyproj.Proj(self.crs)(longitude, latitude)

    def to_degrees(self, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, ...]:
        return pyproj.Proj(self.crs)(x, y, inverse=True)


@dataclass(frozen=True, eq=False)
class Area:
    """An outline to fill, or the hull of fixed turbine positions."""

    map: LocalMap
    outline_degrees: shapely.Geometry  # longitudes pass 180 rather than jump
    outline: shapely.Geometry  # on the map, and without what is cut from it
    positions: tuple[np.ndarray, ...] | None = None  # x and y on the map
    notes: tuple[Note, ...] = field(default=(), compare=False)


class Zone(NamedTuple):
    name: str
    shape: shapely.Geometry  # in the area's degrees
    buffer: float  # m


def area_of_outline(outline: shapely.Geometry) -> Area:
    """Return the area inside polygons whose edges are straight in longitude and latitude."""
    return _mapped(outline, outline.centroid)


def area_of_turbines(longitude: np.ndarray, latitude: np.ndarray) -> Area:
    points = shapely.multipoints(np.column_stack([unwrap_longitude(longitude), latitude]))
    hull = _mapped(points.convex_hull, points.centroid)
    positions = hull.map.to_metres(longitude, latitude)
    return Area(hull.map, hull.outline_degrees, hull.outline, positions)


def numbered(count: int) -> np.ndarray:
    """Return the ids of turbines that have none of their own: their numbers from 1, as text."""
    return np.arange(1, count + 1).astype(str)


def surroundings(area: Area, distance: float) -> shapely.Geometry:
    """Return a box in degrees that holds everything within `distance` metres of the area."""
    west, south, east, north = area.outline_degrees.bounds
    rise = distance / 100e3 + 0.01
    run = min(rise / np.cos(np.radians(min(max(-south, north) + rise, 89.9))), 90)
    return shapely.box(west - run, south - rise, east + run, north + rise)


def cut(area: Area, setback: float, zones: Iterable[Zone]) -> Area:
    """Return the area without the zones, and without a strip of `setback` metres along its edge."""
    left = area.outline.buffer(-setback, quad_segs=ARC_SIDES) if setback else area.outline
    notes = []
    for name, shape, buffer in zones:
        zone = shapely.transform(shape.segmentize(0.01), area.map.to_metres, interleaved=False)
        zone = shapely.make_valid(zone).buffer(buffer, quad_segs=ARC_SIDES)
        if not zone.intersects(area.outline):
            message = f"the exclusion {name} lies outside the area, and cuts nothing from it"
            notes.append(Note("exclusion-outside", message))
        left = left.difference(zone)
    if left.area < 1:
        raise InputError("setback and exclude leave nothing of it; check them, in metres")
    return replace(area, outline=left, notes=tuple(notes))


def unwrap_longitude(longitude: np.ndarray) -> np.ndarray:
    """Return longitudes from −180 to 180, or on past 180 if the points straddle that meridian."""
    longitude = np.where(longitude > 180, longitude - 360, longitude)
    return longitude % 360 if np.ptp(longitude) > 180 else longitude


def _mapped(outline: shapely.Geometry, centre: shapely.Point) -> Area:
    # Rounded to 0.1 m, so that the last bits of a library's arithmetic change no fingerprint.
    local = LocalMap(round(centre.x, 6), round(centre.y, 6))
    mapped = shapely.transform(outline.segmentize(0.01), local.to_metres, interleaved=False)
    radius = np.hypot(*shapely.get_coordinates(mapped).T).max()
    if not radius <= LARGEST_RADIUS:
        raise InputError(
            f"it reaches {radius / 1e3:,.0f} km from its centre, past the limit of "
            f"{LARGEST_RADIUS / 1e3:.0f} km; check the coordinates, or split it into several areas"
        )
    return Area(local, outline, mapped)
