"""Weather on a latitude-longitude grid in NetCDF or Zarr, in each of ERA5's dialects."""

import threading
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy.io import netcdf_file

from windcloud.errors import InputError, RunError, suggest, without_secrets
from windcloud.sources.field import (
    AXIS_NAMES,
    ERA5_CREDIT,
    Field,
    NoWindError,
    Quantity,
    known_unit,
    to_canonical,
    unit_factor,
    wind_variables,
)
from windcloud.sources.files import head
from windcloud.study.settings import Weather

# In a file that has both, time is when the forecast began and valid_time when it holds.
TIME_NAMES = ("valid_time", "time")
OWN_NAMES: dict[str, Quantity] = {"wind_speed": "speed", "wind_direction": "direction"}
PRELIMINARY = 5  # ERA5T's expver
READ_THROUGH = 16  # unwanted indices that cost less to read than a second request does

_netcdf_lock = threading.RLock()  # the NetCDF library is not thread-safe


@contextmanager
def open_netcdf(path: str, settings: Weather) -> Iterator[list[Field]]:
    with (
        _netcdf_lock,
        open_dataset(path, engine="netcdf4", create_default_indexes=False) as dataset,
    ):
        _check_whole(path)
        with _readable():
            for axis in dataset.coords.values():  # once, and not for each variable
                axis.variable.load()
        yield fields_of(dataset, settings)


@contextmanager
def open_zarr(location: str, settings: Weather) -> Iterator[list[Field]]:
    try:
        dataset = open_dataset(location, engine="zarr", consolidated=True)
    except InputError:
        dataset = open_dataset(location, engine="zarr", consolidated=False)
    with dataset:
        yield fields_of(dataset, settings)


def open_dataset(location: Any, **options: Any) -> xr.Dataset:
    with _readable():
        return xr.open_dataset(location, decode_timedelta=False, cache=False, **options)


@contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except (InputError, RunError):  # from a remote source, and explained already
        raise
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        reason = without_secrets(str(error).partition("\n")[0])
        raise InputError(
            f"it cannot be read ({reason}); if it is damaged, fetch it again"
        ) from None


def _check_whole(path: str) -> None:
    """Refuse a classic NetCDF file that is cut short, whose lost part would read as zeros."""
    if not head(Path(path)).startswith((b"CDF\x01", b"CDF\x02")):
        return
    try:
        netcdf_file(path, mmap=True).close()
    except (ValueError, TypeError, IndexError):
        raise InputError("the file is cut short; fetch it again") from None


def fields_of(dataset: xr.Dataset, settings: Weather) -> list[Field]:
    names = [str(name) for name in dataset.data_vars]
    variables = wind_variables(names, settings)
    if not variables and "height" in dataset.coords:
        variables = [
            (name, quantity, float(height))
            for name, quantity in OWN_NAMES.items()
            for height in np.atleast_1d(dataset["height"])
            if name in names
        ]
    if not variables:
        raise NoWindError.among(names)
    fields = []
    for name, quantity, height in variables:
        if name not in names:
            raise InputError(f'there is no variable "{name}"; {suggest(name, names)}')
        variable = _at_height(dataset[name], height)
        if "provisional" in names:
            variable = variable.assign_coords(expver=PRELIMINARY * dataset["provisional"])
        versions = [variable]
        if "expver" in variable.dims:
            versions = [variable.isel(expver=at) for at in range(variable.sizes["expver"])]
        credit = _credit(dataset)
        fields += [_field(each, quantity, height, settings, credit) for each in versions]
    return fields


def _at_height(variable: xr.DataArray, height: float) -> xr.DataArray:
    if "height" not in variable.dims:
        return variable
    if height not in variable["height"]:
        raise InputError(f'"{variable.name}" has no level at {height:g} m; check the heights')
    return variable.isel(height=list(variable["height"].values).index(height))


def _field(
    variable: xr.DataArray, quantity: Quantity, height: float, settings: Weather, credit: str | None
) -> Field:
    name, stated = str(variable.name), str(variable.attrs.get("units", ""))
    if stated and quantity != "direction" and not (known_unit(stated) or settings.units):
        raise InputError(f'"{name}" is in "{stated}", which is no known speed; state its units')
    factor = unit_factor(name, quantity, stated, settings)
    variable, dimensions, (time, latitude, longitude) = _on_axes(variable, settings)
    if time.dtype.kind != "M" or np.isnat(time).any():
        raise InputError("its time axis is not dates of the standard calendar; convert it")
    time = (time + np.timedelta64(500, "ms")).astype("datetime64[s]")
    provisional, states_version = np.zeros(len(time), bool), "expver" in variable.coords
    if states_version:
        provisional |= variable["expver"].values.astype(float) == PRELIMINARY

    def read(steps: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        with _readable():
            raw = _take(variable.variable, dimensions, (steps, rows, columns))
        return to_canonical(
            raw,
            quantity,
            factor=factor,
            missing=settings.missing,
            place=lambda step: f'"{name}" at {time[steps[step]]}',
        )

    axes = time, provisional, latitude, longitude
    return Field(name, quantity, height, *axes, read, credit, states_version)


def _on_axes(
    variable: xr.DataArray, settings: Weather
) -> tuple[xr.DataArray, list[Hashable], list[np.ndarray]]:
    """The variable without spare dimensions, and the dimensions and values of its three axes.

    An axis of one value gets a dimension that the variable does not have.
    """
    wanted = {"time": (settings.time,) if settings.time else TIME_NAMES, **AXIS_NAMES}
    dimensions: list[Hashable] = []
    axes = []
    for axis, names in wanted.items():
        if name := next((name for name in names if name in variable.coords), None):
            coordinate = variable[name].variable.squeeze()
        elif axis != "time" and getattr(settings, axis) is not None:
            coordinate = xr.Variable((), getattr(settings, axis))
        else:
            raise InputError(f'"{variable.name}" has no {axis} coordinate; add "{names[-1]}"')
        if coordinate.ndim > 1 or set(coordinate.dims) & set(dimensions):
            raise InputError(
                f'its "{name}" is not an axis of its own; only analyses on a regular '
                "latitude-longitude grid are read"
            )
        dimensions.append(coordinate.dims[0] if coordinate.ndim else f"one {axis}")
        axes.append(coordinate.values.ravel())
    for other in set(variable.dims) - set(dimensions):
        if variable.sizes[other] != 1:
            raise InputError(
                f'"{variable.name}" has {variable.sizes[other]} values along "{other}"; '
                "select one and save the file again"
            )
        variable = variable.isel({other: 0})
    return variable, dimensions, axes


def _take(
    variable: xr.Variable, dimensions: list[Hashable], indices: tuple[np.ndarray, ...]
) -> np.ndarray:
    """Values at ascending indices, read as slices, which files serve far faster."""
    if "compressors" in variable.encoding:  # Zarr, which then reads each chunk once
        every = dict(zip(dimensions, map(_slice_if_unbroken, indices), strict=True))
        return variable.isel(every, missing_dims="ignore").load().set_dims(dimensions).values

    def gather(chosen: dict[Hashable, slice]) -> np.ndarray:
        if (at := len(chosen)) == len(dimensions):
            return variable.isel(chosen, missing_dims="ignore").load().set_dims(dimensions).values
        parts = []
        for run in np.split(indices[at], np.flatnonzero(np.diff(indices[at]) > READ_THROUGH) + 1):
            part = gather(chosen | {dimensions[at]: slice(run[0], run[-1] + 1)})
            parts.append(part if part.shape[at] == len(run) else part.take(run - run[0], axis=at))
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=at)

    return gather({})


def _slice_if_unbroken(indices: np.ndarray) -> slice | np.ndarray:
    first, stop = indices[0], indices[-1] + 1
    return slice(first, stop) if stop - first == len(indices) else indices


def _credit(dataset: xr.Dataset) -> str | None:
    if stated := dataset.attrs.get("credit"):
        return str(stated)
    # The Climate Data Store's files name ECMWF or its converter, and never ERA5 itself.
    described = str(dataset.attrs).lower()
    is_era5 = any(word in described for word in ("era5", "ecmf", "grib_to_netcdf"))
    return ERA5_CREDIT if is_era5 else None
