"""The ids and coordinates by which the user knows each turbine, from their file to the results."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from windcloud.farm.area import Area, numbered
from windcloud.sources.gis.areas import FixedArea
from windcloud.step.variables import Variables, described, labels

SOURCE_NAMES = ("source_x", "source_y", "source_crs")
MIXED_UNITS = "those of source_crs"


def listed_arrays(area: Area, count: int) -> dict[str, Any]:
    """Return a step's given arrays. The turbines that fill an outline have only numbers."""
    if not isinstance(area, FixedArea):
        return {"turbine_id": numbered(count)}
    x, y, crs = area.layout.stated
    code = crs.to_authority(min_confidence=100)
    source = x, y, np.full(count, ":".join(code) if code else crs.srs)
    return {"turbine_id": area.layout.ids, **dict(zip(SOURCE_NAMES, source, strict=True))}


def listed_coords(arrays: Mapping[str, np.ndarray]) -> Variables:
    """Return what `listed_arrays` gave as coordinates, which arithmetic on a dataset passes by."""
    variables = {"turbine_id": labels("turbine", arrays["turbine_id"].tolist())}
    if "source_crs" in arrays:
        systems = arrays["source_crs"].tolist()
        units = {_unit_of(pyproj.CRS(each)) for each in {*systems} - {""}}
        unit = units.pop() if len(units) == 1 else MIXED_UNITS
        variables |= {
            "source_x": described("turbine", arrays["source_x"], unit, "east, as its file has it"),
            "source_y": described("turbine", arrays["source_y"], unit, "north, as its file has it"),
            "source_crs": labels("turbine", systems),
        }
    return variables


def joined_coords(energies: Sequence[xr.Dataset]) -> Variables:
    """Return those coordinates of several energy products, one after another."""
    blanks = {"turbine_id": "", "source_x": np.nan, "source_y": np.nan, "source_crs": ""}
    arrays = {
        name: np.concatenate(
            [
                each[name].values.tolist() if name in each else [blank] * each.sizes["turbine"]
                for each in energies
            ]
        )
        for name, blank in blanks.items()
        if any(name in each for each in energies)
    }
    return listed_coords(arrays)


def _unit_of(crs: pyproj.CRS) -> str:
    return crs.axis_info[0].unit_name.replace("metre", "m")
