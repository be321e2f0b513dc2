"""Which cells of a latitude-longitude grid stand for an area, and how they combine."""

from dataclasses import dataclass

import numpy as np
import pyproj
import shapely

from windcloud.errors import InputError
from windcloud.wind.vectors import components, mean_direction, speed_and_direction


@dataclass(frozen=True)
class Sampling:
    """Grid cells to average or, where they have weights, to interpolate between."""

    rows: tuple[int, ...]
    columns: tuple[int, ...]
    weights: tuple[float, ...] | None = None
    notes: tuple[str, ...] = ()

    def combine(self, speed: np.ndarray, direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """One speed and direction from arrays whose last axis runs over the cells.

        An average takes speed as a scalar and direction as unit vectors; interpolation works on u
        and v. A speed missing in any cell is missing in the result.
        """
        if len(self.rows) == 1:
            return speed[..., 0], direction[..., 0]
        if self.weights is None:
            return speed.mean(axis=-1), mean_direction(direction)
        weights = np.array(self.weights)
        u, v = components(speed, direction)
        length, bearing = speed_and_direction(u @ weights, v @ weights)
        # A level that has speeds and no directions has no u and v to interpolate.
        return np.where(np.isnan(length), speed @ weights, length), bearing


def sample_area(
    latitude: np.ndarray,
    longitude: np.ndarray,
    outline: shapely.Geometry,
    centre: tuple[float, float],
    *,
    max_distance_km: float,
) -> Sampling:
    """The grid points inside an outline in degrees or, with none inside, those around its centre.

    Both axes ascend, and `centre` is (longitude, latitude). It may lie half a cell outside the
    grid, or `max_distance_km` from a product that is a single point.
    """
    x, y = centre
    if len(latitude) == len(longitude) == 1:
        return _single_point(latitude[0], longitude[0], centre, max_distance_km)
    longitude = longitude + 360 * round((x - longitude.mean()) / 360)
    cell = max(np.diff(axis).max(initial=0) for axis in (latitude, longitude))
    (west, east), (south, north) = _reach(longitude, cell), _reach(latitude, cell)
    if not (west <= x <= east and south <= y <= north):
        raise InputError(
            f"its centre, {position(y, x)}, is outside the weather grid, which runs from "
            f"{position(latitude[0], longitude[0])} to {position(latitude[-1], longitude[-1])}; "
            "use weather that covers it, or check its coordinates and crs"
        )
    notes = []
    if not shapely.box(west, south, east, north).covers(outline):
        notes.append("part of the area lies beyond the weather grid, and takes the rest's wind")
    rows, columns = np.nonzero(shapely.intersects_xy(outline, longitude, latitude[:, None]))
    if len(rows):
        return Sampling(tuple(rows.tolist()), tuple(columns.tolist()), notes=tuple(notes))
    if not (longitude[0] <= x <= longitude[-1] and latitude[0] <= y <= latitude[-1]):
        notes.append("the centre is just outside the weather grid, and takes the wind at its edge")
    cells = [
        (row, column, row_weight * column_weight)
        for row, row_weight in _neighbours(latitude, y)
        for column, column_weight in _neighbours(longitude, x)
    ]
    rows_used, columns_used, weights = zip(*cells, strict=True)
    return Sampling(rows_used, columns_used, weights, tuple(notes))


def position(latitude: float, longitude: float) -> str:
    longitude = (longitude + 180) % 360 - 180
    north, east = "NS"[int(latitude < 0)], "EW"[int(longitude < 0)]
    return f"{abs(latitude):.2f} {north} {abs(longitude):.2f} {east}"


def _single_point(
    latitude: float, longitude: float, centre: tuple[float, float], max_distance_km: float
) -> Sampling:
    distance = pyproj.Geod(ellps="WGS84").inv(longitude, latitude, *centre)[2] / 1e3
    if distance > max_distance_km:
        raise InputError(
            f"its centre, {position(centre[1], centre[0])}, is {distance:,.0f} km from the "
            f"weather's only point, {position(latitude, longitude)}, and so outside its reach of "
            f"{max_distance_km:g} km; use nearer weather or raise that weather's max_distance_km"
        )
    return Sampling((0,), (0,))


def _reach(axis: np.ndarray, cell: float) -> tuple[float, float]:
    """An axis's ends plus half a cell; an axis of one value borrows the other's cell."""
    steps = np.diff(axis) if len(axis) > 1 else [cell]
    return axis[0] - steps[0] / 2, axis[-1] + steps[-1] / 2


def _neighbours(axis: np.ndarray, value: float) -> list[tuple[int, float]]:
    """Indices and weights for linear interpolation; beyond either end, the end."""
    place = float(np.interp(value, axis, np.arange(len(axis))))
    pairs = (int(place), 1 - place % 1), (int(place) + 1, place % 1)
    return [(index, round(weight, 12)) for index, weight in pairs if weight > 1e-12]
