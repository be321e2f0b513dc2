"""Weather on a grid in NetCDF or Zarr."""

import re
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from windcloud.errors import InputError
from windcloud.notes import Note
from windcloud.sources.conventions.air import (
    AirQuantity,
    air_conversion,
    air_variables,
    check_near_surface,
)
from windcloud.sources.conventions.clock import refuse_timezone
from windcloud.sources.conventions.contradictions import height_notes
from windcloud.sources.conventions.names import AXIS_NAMES, NoWindError, Quantity, WindVariable
from windcloud.sources.conventions.netcdf_metadata import (
    Quality,
    named_heights,
    qualities,
    read_clock,
    with_heights_in_metres,
)
from windcloud.sources.conventions.units import Label, conversion_of, unknown_unit
from windcloud.sources.io.netcdf import at_level, opened_netcdf, readable
from windcloud.sources.weather import dialects, wrf
from windcloud.sources.weather.air_fields import air_fields, converted, spread
from windcloud.sources.weather.dialects import ERA5_CREDIT, is_spin_up
from windcloud.sources.weather.field import Field, as_wind
from windcloud.study.ingest import Weather
from windcloud.wind.projection import Projection

# In a file that has both, time is when the forecast began and valid_time when it holds.
TIME_NAMES = ("valid_time", "time")
QUALITY = "its quality"  # a coordinate's name that no file has
PRELIMINARY = 5  # ERA5T's expver
READ_THROUGH = 16  # unwanted indices that cost less to read than a second request does
LEVEL_AXES = r"(?i)height|lev|isobaric|alti|^z$"
SAMPLED_STEPS = 50  # whose values show a unit that is not stated


@contextmanager
def open_netcdf(path: str, settings: Weather) -> Iterator[list[Field]]:
    with opened_netcdf(path) as dataset:
        yield fields_of(dataset, settings)


def fields_of(dataset: xr.Dataset, settings: Weather) -> list[Field]:
    if wrf.is_wrf(dataset):
        return wrf.fields_of(dataset, settings)
    if dialects.is_scatterometer(dataset):
        raise dialects.SwathError("it is ASCAT's, unlike others; give each kind its own section")
    if (credit := dialects.credit(dataset)) == ERA5_CREDIT:
        refuse_timezone(settings)
    dataset = with_heights_in_metres(dataset, ["height"])
    held, variables = tuple(map(str, dataset.data_vars)), list[WindVariable]()
    try:
        variables = dialects.wind_variables_in(dataset, settings)
    except NoWindError:
        if dialects.may_have_wind(dataset) or not air_variables(held, settings):
            raise
    others = [name for name in held if name not in {variable[0] for variable in variables}]
    fields = _wind_fields(dataset, variables, settings) if variables else []
    fields += air_fields(
        air_variables(others, settings), settings, partial(_air, dataset, settings)
    )
    return [replace(field, credit=credit, names_in_file=held) for field in fields]


def _wind_fields(
    dataset: xr.Dataset, variables: list[WindVariable], settings: Weather
) -> list[Field]:
    fields, notes = [], height_notes(named_heights(variables), settings)
    # A service's archive is read as its provider documents it, and may have any other variables.
    quality_of = (
        qualities(dataset, variables, settings, notes) if settings.source == "files" else {}
    )
    for name, quantity, height in variables:
        variable = dataset[name]
        if quality := quality_of.get((name, quantity, height)):
            variable = _with_quality(variable, dataset[quality.name])
            message = f'the values that "{quality.name}" marks as bad are gaps'
            notes.append(Note("quality-gaps", message))
        variable, label = at_level(variable, "height", height), Label.of(variable)
        conversion = conversion_of(label, quantity, settings, notes)
        if conversion.is_guess and label.unit:
            raise unknown_unit(label)
        if conversion.is_guess and (settings.speed or settings.u):
            message = f'"{name}" states no unit, and is read as m/s; units = "m/s" confirms that'
            notes.append(Note("assumed-unit", message))
        for raw in _raw_fields(variable, dataset, quantity, height, settings, quality, notes):
            follows_grid = raw.may_follow_grid and dialects.is_grid_relative(variable, settings)
            fields.append(
                as_wind(replace(raw, is_grid_relative=follows_grid), quantity, conversion)
            )
    return [replace(field, notes=tuple(dict.fromkeys(notes))) for field in fields]


def _air(dataset: xr.Dataset, settings: Weather, name: str, quantity: AirQuantity) -> list[Field]:
    variable, notes = dataset[name], list[Note]()
    packing = (variable.encoding.get(key) for key in ("scale_factor", "add_offset"))
    if variable.dtype.kind not in "fiu" or any(isinstance(each, str) for each in packing):
        raise InputError(f'"{name}" does not hold numbers; convert it')
    for axis in (axis for axis in variable.dims if re.search(LEVEL_AXES, str(axis))):
        if (level := variable[axis]).size == 1 and level.dtype.kind in "fiu":
            check_near_surface(name, quantity, level.values[0], level.attrs.get("units", "m"))
    quality = Quality(f"qc_{name}", None) if f"qc_{name}" in dataset else None
    if quality:
        variable = _with_quality(variable, dataset[quality.name])
    fields = _raw_fields(variable, dataset, quantity, 0.0, settings, quality, notes)
    if not (fields and all(len(axis) for axis in (fields[0].time, fields[0].y, fields[0].x))):
        raise InputError(f'"{name}" is empty; fetch it again')

    def sample() -> np.ndarray:
        steps = spread(np.arange(len(fields[0].time)), SAMPLED_STEPS)
        centre = [np.array([len(axis) // 2]) for axis in (fields[0].y, fields[0].x)]
        return np.concatenate([field.read(steps, *centre) for field in fields])

    convert = air_conversion(Label.of(variable), quantity, settings, notes, sample)
    is_store, said = "compressors" in variable.encoding, tuple(dict.fromkeys(notes))
    return [
        converted(replace(field, notes=said), convert, settings, is_store=is_store)
        for field in fields
    ]


def _raw_fields(
    variable: xr.DataArray,
    dataset: xr.Dataset,
    quantity: Quantity | AirQuantity,
    height: float,
    settings: Weather,
    quality: Quality | None,
    notes: list[Note],
) -> list[Field]:
    """Return a variable's fields, which read its values in the file's own unit."""
    if "provisional" in dataset and set(dataset["provisional"].dims) <= set(variable.dims):
        variable = variable.assign_coords(expver=PRELIMINARY * dataset["provisional"])
    variable, projection = dialects.on_projection(variable, dataset)
    return [
        _field(each, dataset, quantity, height, settings, projection, quality, notes)
        for each in _versions(variable, dataset)
    ]


def _with_quality(variable: xr.DataArray, quality: xr.DataArray) -> xr.DataArray:
    """Return the variable with its quality as a coordinate, which then follows each selection."""
    if not set(quality.dims) <= set(variable.dims):
        raise InputError(f'"{quality.name}" is not by the axes of "{variable.name}"; name another')
    flags = quality.variable
    if flags.ndim < variable.ndim:
        flags = flags.set_dims(dict(variable.sizes))
    return variable.assign_coords({QUALITY: flags})


def _versions(variable: xr.DataArray, dataset: xr.Dataset) -> Iterator[xr.DataArray]:
    """Yield a variable for each expver and forecast step, with forecast hours as `lead`."""
    if (lead := dialects.lead_hours(dataset)) is not None and set(lead.dims) <= set(variable.dims):
        variable = variable.assign_coords(lead=lead)
        if lead.ndim == 1 and is_spin_up(lead.values).any():
            variable = variable.isel({lead.dims[0]: ~is_spin_up(lead.values)})
    has_cycles = "time" in variable.dims  # with one cycle, its steps are the axis of time
    names = ("expver", "step") if has_cycles else ("expver",)
    apart = [name for name in names if name in variable.dims]
    for index in np.ndindex(*(variable.sizes[name] for name in apart)):
        yield variable.isel(dict(zip(apart, index, strict=True)))


def _field(
    variable: xr.DataArray,
    dataset: xr.Dataset,
    quantity: Quantity | AirQuantity,
    height: float,
    settings: Weather,
    projection: Projection | None,
    quality: Quality | None,
    notes: list[Note],
) -> Field:
    variable, dimensions, (time, y, x) = _on_axes(variable, settings, projection)
    if time.dtype.kind != "M" or np.isnat(time).any():
        raise InputError("its time axis is not dates of the standard calendar; convert it")
    axis = next(name for name in settings.time or TIME_NAMES if name in variable.coords)
    time, stamp, middles = read_clock(dataset, axis, variable, settings, notes)
    if middles is not None:
        time, stamp = middles, "middle"
    provisional, states_version = np.zeros(len(time), bool), "expver" in variable.coords
    if states_version:
        provisional |= variable["expver"].values.astype(float) == PRELIMINARY
    is_forecast = "lead" in variable.coords

    def read(steps: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        with readable():
            raw = _take(variable.variable, dimensions, (steps, rows, columns))
            if quality:
                flags = _take(variable[QUALITY].variable, dimensions, (steps, rows, columns))
                raw = np.where(quality.is_rejected(flags), np.nan, raw)
        return raw

    return Field(
        str(variable.name),
        quantity,
        height,
        time,
        provisional,
        y,
        x,
        read,
        states_version=states_version,
        projection=projection,
        lead=np.broadcast_to(variable["lead"].values, len(time)) if is_forecast else None,
        stamp=stamp,
    )


def _on_axes(
    variable: xr.DataArray, settings: Weather, projection: Projection | None
) -> tuple[xr.DataArray, list[Hashable], list[np.ndarray]]:
    """Return the variable without spare dimensions, and the dimensions and values of its axes.

    An axis of one value gets a dimension that the variable does not have.
    """
    grid = {"y": ("y",), "x": ("x",)} if projection else AXIS_NAMES
    wanted: dict[str, Sequence[str]] = {"time": settings.time or TIME_NAMES, **grid}
    dimensions: list[Hashable] = []
    axes = []
    for axis, names in wanted.items():
        if name := next((name for name in names if name in variable.coords), None):
            coordinate = variable[name].variable.squeeze()
        elif axis != "time" and getattr(settings, axis, None) is not None:
            coordinate = xr.Variable((), getattr(settings, axis))
        else:
            raise InputError(f'"{variable.name}" has no {axis} coordinate; add "{names[-1]}"')
        if coordinate.ndim > 1 or set(coordinate.dims) & set(dimensions):
            raise InputError(
                f'its "{name}" is not an axis of its own; a grid that is not of '
                "latitude and longitude needs a CF grid_mapping"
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
    """Return the values at ascending indices, read as slices, which files serve far faster."""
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
