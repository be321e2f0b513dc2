"""How each provider's files name their wind, describe their grid and are to be credited."""

import re

import numpy as np
import xarray as xr

from windcloud.errors import InputError
from windcloud.sources.conventions.names import (
    NoWindError,
    Quantity,
    WindVariable,
    variables_held,
    wind_column,
    wind_variables,
)
from windcloud.sources.conventions.units import speed_unit_in
from windcloud.study.ingest import Weather
from windcloud.wind.projection import Projection
from windcloud.wind.vectors import wrapped

ERA5_CREDIT = (
    "Contains modified Copernicus Climate Change Service information: ERA5, Hersbach et al. (2020)"
)
NCEP_CREDIT = "Model data from NOAA's National Centers for Environmental Prediction"
ECCC_CREDIT = "Model data from Environment and Climate Change Canada"
MERRA_CREDIT = "MERRA-2 from NASA's Global Modeling and Assimilation Office"
# The keys are sought in a file's attributes. Climate Data Store files name ECMWF, and not ERA5.
CREDITS = {
    r"era5|ecmf|grib_to_netcdf": ERA5_CREDIT,
    r"merra-?2": MERRA_CREDIT,
    r"\bnarr\b": NCEP_CREDIT,
}
OWN_NAMES: dict[str, Quantity] = {"wind_speed": "speed", "wind_direction": "direction"}
# These are NARR's names at NOAA PSL, and CFS's at NSF NCAR. Their attributes give the height.
NCEP_NAMES: dict[str, Quantity] = {"uwnd": "u", "vwnd": "v", "U_GRD_L103": "u", "V_GRD_L103": "v"}
PROJECTED_AXES = {"y": ("y", "rlat"), "x": ("x", "rlon")}
CFS_CYCLE = 6  # hours


class SwathError(InputError):
    """The file holds a satellite's overpasses, which are no series on a grid."""


def is_scatterometer(dataset: xr.Dataset) -> bool:
    described = " ".join(str(dataset.attrs.get(key, "")) for key in ("source", "title"))
    is_ascat = "ascat" in described.lower() and dataset.attrs.get("processing_level") != "L4"
    return is_ascat or "wvc_quality_flag" in dataset or "measurement_time" in dataset


def wind_variables_in(dataset: xr.Dataset, settings: Weather) -> list[WindVariable]:
    names = [str(name) for name in dataset.data_vars]
    levels = np.atleast_1d(dataset["height"]) if "height" in dataset.coords else ()
    own, ncep = ([name for name in names if name in known] for known in (OWN_NAMES, NCEP_NAMES))
    variables = (
        wind_variables(names, settings)
        or [(name, OWN_NAMES[name], float(height)) for name in own for height in levels]
        or [(name, NCEP_NAMES[name], _height(dataset[name])) for name in ncep]
        or plainly_named(names)
    )
    if not variables:
        raise NoWindError.among(names)
    return variables_held(names, variables, settings)


def may_have_wind(dataset: xr.Dataset) -> bool:
    """Tell whether any variable could be wind, by its name or its unit. A gust is none."""
    return any(
        wind_column(str(name))
        or (
            speed_unit_in(str(variable.attrs.get("units", "")))
            and not re.search("gust|friction", str(variable.attrs).lower())
        )
        for name, variable in dataset.data_vars.items()
    )


def plainly_named(names: list[str]) -> list[WindVariable]:
    """Return variables named like NORA3's wind_speed_100m, or none if two are of the same thing."""
    found = [variable for variable in map(wind_column, names) if variable and variable[2]]
    return found if len({variable[1:] for variable in found}) == len(found) else []


def credit(dataset: xr.Dataset) -> str | None:
    if stated := dataset.attrs.get("credit"):
        return str(stated)
    described = str(dataset.attrs).lower()
    return next((text for form, text in CREDITS.items() if re.search(form, described)), None)


def lead_hours(dataset: xr.Dataset) -> xr.Variable | None:
    """Return a forecast's hours since it began, as NSF NCAR and cfgrib state them."""
    name = next((name for name in ("forecast_hour", "step") if name in dataset.variables), None)
    if name is None:
        return None
    lead = dataset[name].variable
    per_hour = {"day": 1 / 24, "min": 60, "sec": 3600}.get(lead.attrs.get("units", "")[:3], 1)
    return xr.Variable(lead.dims, lead.values / per_hour)


def on_projection(
    variable: xr.DataArray, dataset: xr.Dataset
) -> tuple[xr.DataArray, Projection | None]:
    """Return the variable and any projection, with the coordinates y and x in that one's units.

    They are trusted over any latitudes and longitudes beside them, which cropping often spoils.
    """
    axes = {
        axis: name
        for axis, names in PROJECTED_AXES.items()
        for name in names
        if name in variable.coords
    }
    mappings = [
        each.attrs for each in dataset.variables.values() if "grid_mapping_name" in each.attrs
    ]
    if len(axes) < 2 or len(mappings) != 1:
        return variable, None
    to_metres = 1000 if variable[axes["x"]].attrs.get("units") == "km" else 1
    offsets = ("false_easting", "false_northing")
    projection = Projection.from_cf(
        {key: value * to_metres if key in offsets else value for key, value in mappings[0].items()}
    )
    y, x = (
        variable[name].variable.to_base_variable().astype(float) * to_metres
        for name in axes.values()
    )
    return variable.assign_coords(y=y, x=wrapped(x) if projection.is_rotated else x), projection


def is_grid_relative(component: xr.DataArray, settings: Weather) -> bool:
    if settings.grid_relative is not None:
        return settings.grid_relative
    if (flag := component.attrs.get("GRIB_uvRelativeToGrid")) is not None:
        return bool(flag)
    standard = component.attrs.get("standard_name", "")
    if standard in ("x_wind", "y_wind") or standard.startswith("grid_"):
        return True
    if standard in ("eastward_wind", "northward_wind") or component.name in ("uwnd", "vwnd"):
        return False
    raise InputError(
        f'"{component.name}" could run along the grid or along the compass; add grid_relative = '
        "true as for HRDPS, or false as for NARR"
    )


def is_spin_up(lead: np.ndarray) -> np.ndarray:
    """Tell which lead hours are step 0 of a CFS cycle, which only looks like an analysis."""
    return (lead == 0) & (lead.max(initial=0) == CFS_CYCLE)


def _height(variable: xr.DataArray) -> float:
    """Return 10 m, unless the attributes name another height. Pressure levels are refused."""
    described = " ".join(str(variable.attrs.get(key, "")) for key in ("level_desc", "long_name"))
    if (level := variable.coords.get("level")) is not None and level.attrs.get("units") == "m":
        return float(level.values.flat[0])
    if level is not None or "pressure" in described.lower():
        raise InputError(f'"{variable.name}" is on pressure levels; fetch the wind at 10 m')
    return float(stated[1]) if (stated := re.search(r"(\d+) ?m\b", described)) else 10.0
