"""ASCAT's winds, from orbits (level 2) or daily maps (level 3), as a list of cells.

A scatterometer sees a place about once a day, at a time of its own, so there is no lattice.
"""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from windcloud.errors import InputError
from windcloud.sources.conventions.clock import refuse_timezone
from windcloud.sources.conventions.contradictions import refuse_keys
from windcloud.sources.conventions.names import AXIS_NAMES, NoWindError
from windcloud.sources.conventions.period import within
from windcloud.sources.conventions.units import Conversion
from windcloud.sources.io import files
from windcloud.sources.io.netcdf import opened_netcdf, readable
from windcloud.sources.weather.dialects import is_scatterometer
from windcloud.sources.weather.field import to_canonical
from windcloud.study.ingest import AIR_KEYS, FILE_KEYS, Weather
from windcloud.wind.timing import solar_hour
from windcloud.wind.vectors import speed_and_direction, width_of, wrapped

HEIGHT = 10.0  # m
CREDIT = "ASCAT winds from EUMETSAT OSI SAF and KNMI"
MARINE_CREDIT = "Generated using E.U. Copernicus Marine Service Information"
# Bits of wvc_quality_flag. Those for light and strong wind are no fault, and must not thin them.
REJECTED = {
    "wind_inversion_not_successful": 1 << 13,
    "some_portion_of_wvc_is_over_ice": 1 << 14,
    "some_portion_of_wvc_is_over_land": 1 << 15,
    "variational_quality_control_fails": 1 << 16,
    "knmi_quality_control_fails": 1 << 17,
    "product_monitoring_event_flag": 1 << 18,
    "not_enough_good_sigma0_for_wind_retrieval": 1 << 22,
}
COMPONENTS, DIRECTIONS = ["eastward_wind", "northward_wind"], ["wind_to_dir", "wind_dir"]
READ_AT_ONCE = 5_000_000  # cells
# Metop crosses the equator at the same local times every day. A file's attributes name its passes.
PASS_HOURS = {r"ascending|[-_]asc[-_]": 21.5, r"descending|[-_]des[-_]": 9.5}


class Cells(NamedTuple):
    time: np.ndarray
    latitude: np.ndarray
    longitude: np.ndarray
    speed: np.ndarray
    direction: np.ndarray
    local_hour: np.ndarray  # of mean solar time

    def take(self, index: np.ndarray) -> "Cells":
        return Cells(*(values[index] for values in self))


class Swath(NamedTuple):
    """The cells that a file has in the study's box and period."""

    cells: Cells
    is_rejected: np.ndarray  # by its quality flags
    level: int
    has_times: bool  # of its overpasses, and not only their days
    cell_km: float


def read_swaths(path: Path, settings: Weather) -> Iterator[Swath]:
    refuse_timezone(settings)
    refuse_keys(settings, "stamp", "units", *FILE_KEYS, because="ASCAT's files describe themselves")
    refuse_keys(settings, *AIR_KEYS, because="ASCAT's files give only wind")
    with files.unpacked(path) as members:
        for member in members:
            with opened_netcdf(str(member)) as dataset, readable():
                if not is_scatterometer(dataset):
                    raise InputError(
                        "it is not ASCAT's, unlike others; give each kind its own section"
                    )
                yield from _swaths(dataset, settings)


def joined(parts: list[Cells]) -> Cells:
    return Cells(*map(np.concatenate, zip(*parts, strict=True)))


def _in_box(
    latitude: np.ndarray, longitude: np.ndarray, box: list[float] | None
) -> tuple[np.ndarray, np.ndarray]:
    """Tell which latitudes, and which longitudes, lie in a box."""
    west, south, east, north = box or (-180, -90, 180, 90)
    width = width_of(west, east)
    return (latitude >= south) & (latitude <= north), (longitude - west) % 360 <= width


def cut_to_box(dataset: xr.Dataset, box: list[float] | None) -> xr.Dataset:
    """Return a daily map's rows and columns in the box, so that no others are read."""
    axes = _axes(dataset)
    inside = _in_box(axes[0].values, axes[1].values, box)
    return dataset.isel(
        {axis.dims[0]: np.flatnonzero(at) for axis, at in zip(axes, inside, strict=True)}
    )


def _axes(dataset: xr.Dataset) -> list[xr.DataArray]:
    found = [
        dataset[name]
        for names in AXIS_NAMES.values()
        for name in names
        if name in dataset.variables
    ]
    if len(found) != 2 or "time" not in dataset.variables:
        raise InputError("it lacks time, latitude or longitude; fetch it with them")
    return found


def _swaths(dataset: xr.Dataset, settings: Weather) -> Iterator[Swath]:
    size = re.search(r"\d+\.?\d*", str(dataset.attrs.get("pixel_size_on_horizontal", "")))
    cell_km = float(size[0]) if size else 25.0
    if _axes(dataset)[0].ndim == 2:
        yield Swath(*_cells(dataset, "time", settings), 2, True, cell_km)
        return
    dataset = dataset.expand_dims([axis.name for axis in _axes(dataset) if not axis.dims])
    dataset, has_times = cut_to_box(dataset, settings.box), "measurement_time" in dataset
    if "time" not in dataset.dims:
        dataset = dataset.expand_dims("time")
    days = max(READ_AT_ONCE // max(math.prod([axis.size for axis in _axes(dataset)]), 1), 1)
    for first in range(0, dataset.sizes["time"], days):
        part = dataset.isel(time=slice(first, first + days))
        cells = _cells(part, "measurement_time" if has_times else "time", settings)
        yield Swath(*cells, 3, has_times, cell_km)


def _cells(dataset: xr.Dataset, clock: str, settings: Weather) -> tuple[Cells, np.ndarray]:
    if not (wind := [name for name in (*COMPONENTS, "wind_speed") if name in dataset]):
        raise NoWindError.among(map(str, dataset.data_vars))

    def flat(variable: xr.DataArray) -> np.ndarray:
        sizes = dict(dataset[wind[0]].sizes)
        return variable.variable.to_base_variable().set_dims(sizes).values.ravel()

    if wind[:2] == COMPONENTS:
        speed, direction = speed_and_direction(*(flat(dataset[name]) for name in COMPONENTS))
    elif "wind_speed" in wind:
        speed = flat(dataset["wind_speed"])
        direction = np.full(len(speed), np.nan)
        for bearing in (dataset[name] for name in DIRECTIONS if name in dataset):
            is_from = bearing.attrs.get("standard_name") == "wind_from_direction"
            direction = (flat(bearing) + (0 if is_from else 180)) % 360  # most say where it goes
    else:
        raise InputError(f"it has {wind[0]} and not the other component; fetch both")
    if dataset[clock].dtype.kind != "M":
        raise InputError(f'its "{clock}" is not dates of the standard calendar; convert it')
    time = flat(dataset[clock]).astype("datetime64[s]")
    latitude, longitude = map(flat, _axes(dataset))
    used = ~np.isnan(speed) & ~np.isnat(time) & within(time, settings.period)
    used &= np.logical_and(*_in_box(latitude, longitude, settings.box))
    is_bad = np.zeros(len(used), bool)
    if "wvc_quality_flag" in dataset:
        flag = dataset["wvc_quality_flag"]
        meanings = flag.attrs.get("flag_meanings", "").split(), flag.attrs.get("flag_masks", ())
        masks = REJECTED | dict(zip(*meanings, strict=False))
        bits = sum(int(masks[name]) for name in REJECTED)
        is_bad = np.nan_to_num(flat(flag), nan=bits).astype(np.int64) & bits > 0
    conversion = Conversion(missing=tuple(settings.missing))
    speed = to_canonical(speed[used], "speed", conversion, place=lambda at: str(time[used][at]))
    hour = solar_hour(time[used], longitude[used])
    if clock == "time" and _axes(dataset)[0].ndim == 1:
        hour[:] = _pass_hour(dataset)
    values = latitude[used], wrapped(longitude[used]), speed, direction[used], hour
    return Cells(time[used], *(each.astype(np.float32) for each in values)), is_bad[used]


def _pass_hour(dataset: xr.Dataset) -> float:
    """Return the local solar hour of a daily map's passes, or NaN unless it says which they are."""
    said = " ".join(str(dataset.attrs.get(key, "")) for key in ("title", "granule_name")).lower()
    hours = [hour for pattern, hour in PASS_HOURS.items() if re.search(pattern, said)]
    return hours[0] if len(hours) == 1 else np.nan
