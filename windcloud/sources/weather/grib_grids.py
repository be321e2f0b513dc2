"""The grid that a GRIB message is on."""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from windcloud.errors import InputError
from windcloud.wind.projection import LAMBERT, NCEP_RADIUS, ROTATED, Projection
from windcloud.wind.vectors import wrapped

NARR_CONE, NARR_CELL = (50, 50, 253), 32_463  # its parallels and meridian; m
GRID_TYPES = ("regular_ll", "regular_gg", "rotated_ll", "lambert")


class MessageGrid(NamedTuple):
    y: np.ndarray
    x: np.ndarray
    projection: Projection | None = None
    is_grid_relative: bool = False


def grid_of(eccodes: ModuleType, message: int) -> MessageGrid:
    def get(key: str) -> Any:
        return eccodes.codes_get(message, key)

    if (kind := get("gridType")) not in GRID_TYPES or get("jPointsAreConsecutive"):
        raise InputError(f"its grid is {kind}; fetch it on a regular latitude-longitude grid")
    rows, columns = get("Nj"), get("Ni")
    if kind.startswith("regular"):
        latitude = eccodes.codes_get_array(message, "latitudes")[::columns]
        return MessageGrid(latitude, eccodes.codes_get_array(message, "longitudes")[:columns])
    first = get("latitudeOfFirstGridPointInDegrees"), get("longitudeOfFirstGridPointInDegrees")
    if kind == "rotated_ll":
        if get("angleOfRotationInDegrees"):
            raise InputError("its grid is also turned about its pole; fetch it on another")
        pole = {
            "grid_north_pole_latitude": -get("latitudeOfSouthernPoleInDegrees"),
            "grid_north_pole_longitude": wrapped(get("longitudeOfSouthernPoleInDegrees") - 180),
        }
        last = get("latitudeOfLastGridPointInDegrees"), get("longitudeOfLastGridPointInDegrees")
        y = np.linspace(first[0], last[0], rows)
        x = np.linspace(wrapped(first[1]), wrapped(last[1]), columns)
        projection = Projection.from_cf({"grid_mapping_name": ROTATED, **pole})
        return MessageGrid(y, x, projection, bool(get("uvRelativeToGrid")))
    # NARR's messages state a radius that puts it kilometres out, and its winds are east and north.
    cone = get("Latin1InDegrees"), get("Latin2InDegrees"), get("LoVInDegrees") % 360
    is_narr = cone == NARR_CONE and abs(get("DxInMetres") - NARR_CELL) < 1
    projection = Projection.from_cf(
        {
            "grid_mapping_name": LAMBERT,
            "standard_parallel": [get("Latin1InDegrees"), get("Latin2InDegrees")],
            "longitude_of_central_meridian": wrapped(get("LoVInDegrees")),
            "latitude_of_projection_origin": get("LaDInDegrees"),
            "earth_radius": NCEP_RADIUS if is_narr or get("earthIsOblate") else get("radius"),
        }
    )
    south, west = projection.to_grid(*first)
    y = south + np.arange(rows) * get("DyInMetres") * (1 if get("jScansPositively") else -1)
    x = west + np.arange(columns) * get("DxInMetres") * (-1 if get("iScansNegatively") else 1)
    return MessageGrid(y, x, projection, bool(get("uvRelativeToGrid")) and not is_narr)
