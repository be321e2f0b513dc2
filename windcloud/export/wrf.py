"""A layout as the input files of WRF's wind farm scheme, with namelist lines for its periods."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windcloud.export.layouts import types_of
from windcloud.farm.turbine import CURVES, SIZES, Turbine, unstacked
from windcloud.wind.vectors import wrapped

MOST_ROWS = 100  # that WRF reads of a turbine's table
WIDEST_STEP, LEAST_STEP = 0.5, 0.01  # m/s between its rows
SPIN_UP = pd.Timedelta(hours=6)
PHYSICS = """\
! Add these to namelist.input. A list has one value for each domain: the last here has the
! turbines, and the one before is its twin without them.
&physics
 windfarm_opt = 0, 0, 0, 1,
 windfarm_ij = 0,
 windfarm_tke_factor = 0.25,
 bl_pbl_physics = 5, 5, 5, 5,
 bl_mynn_tkeadvect = .true., .true., .true., .true.,
/
&domains
 feedback = 0,
/
"""
DOMAINS = 4


def write(layout: xr.Dataset, flow_scenarios: xr.Dataset | None, path: Path) -> None:
    """Write the turbines of an energy product or of a cluster, as a zip file."""
    turbines, type_index = _types(layout)
    tables = list(map(_table, turbines))
    types = list(dict.fromkeys(tables))
    prefix = "turbine_" if "area" in layout.dims else ""
    north, east = (layout[prefix + name].values for name in ("latitude", "longitude"))
    files = {
        "windturbines.txt": "".join(
            f"{latitude:.7f} {longitude:.7f} {types.index(tables[own]) + 1}\n"
            for latitude, longitude, own in zip(north, wrapped(east), type_index, strict=True)
        ),
        **{f"wind-turbine-{at}.tbl": table for at, table in enumerate(types, 1)},
        "namelist.physics": PHYSICS,
    }
    if flow_scenarios is not None:
        days = json.loads(flow_scenarios.attrs["settings"])["days"]
        for name, start in flow_scenarios["start"].to_series().items():
            files[f"namelist.{name}"] = _time_control(start, days)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(str(name), text)


def _types(layout: xr.Dataset) -> tuple[list[Turbine], np.ndarray]:
    """Return the types of turbine in their mean air, and which of them each turbine is."""
    if "area" in layout.dims and "type_index" not in layout:  # a cluster with one type an area
        areas = layout["area"].values.tolist()
        arrays = {name: layout[name].values for name in SIZES}
        arrays |= {name: layout[f"curve_{name}"].values for name in CURVES}
        index = [areas.index(name) for name in layout["turbine_area"].values.tolist()]
        return unstacked(areas, arrays), np.array(index)
    types, type_index = types_of(layout)
    if "mean_air_density" in layout:  # an energy of hourly density; WRF has one table for all air
        types = [each.in_air(float(layout["mean_air_density"])) for each in types]
    return types, type_index


def _table(turbine: Turbine) -> str:
    rows = _rows_for_wrf(np.column_stack([turbine.speed, turbine.thrust, turbine.power]))
    size = f"{turbine.hub_height:g} {turbine.rotor_diameter:g} 0.0 {turbine.rated_power:g}"
    lines = [f"{speed:.5f} {thrust:.6f} {1e3 * power:.3f}" for speed, thrust, power in rows]
    return "\n".join([str(len(rows)), size, *lines, ""])


def _rows_for_wrf(curve: np.ndarray) -> np.ndarray:
    """Return rows of speed, thrust coefficient and power from which WRF gets this curve back.

    The rules are those of `dragcof` in WRF's phys/module_wind_fitch.F.
    """
    # It interpolates the power coefficient, which between distant rows gives far too much power.
    parts = np.ceil(np.diff(curve[:, 0]) / WIDEST_STEP).astype(int)
    spans = zip(curve[:-1], curve[1:], parts, strict=True)
    rows = np.vstack([*(np.linspace(*span, endpoint=False) for span in spans), curve[-1]])
    # It divides by each row's speed cubed, so a row at 0 m/s would give NaN.
    if rows[0, 0] < LEAST_STEP:
        rows = np.vstack([[LEAST_STEP, rows[0, 1], 0], rows[rows[:, 0] > LEAST_STEP]])
    # It keeps the last row's thrust at all higher speeds, so that row is a stopped turbine's.
    stopped = [rows[-1, 0] + LEAST_STEP, 0, 0]
    return np.vstack([_thinned(rows, MOST_ROWS - 1), stopped])


def _thinned(rows: np.ndarray, most: int) -> np.ndarray:
    """Drop the rows whose thrust and power WRF can best interpolate from their neighbours."""
    while len(rows) > most:
        speed, thrust, power = rows.T
        along = (speed[1:-1] - speed[:-2]) / (speed[2:] - speed[:-2])
        thrust_error, coefficient_error = (
            np.abs(values[:-2] + along * (values[2:] - values[:-2]) - values[1:-1])
            for values in (thrust, power / speed**3)
        )
        power_error = coefficient_error * speed[1:-1] ** 3
        error = np.maximum(thrust_error / thrust.max(), power_error / power.max())
        rows = np.delete(rows, 1 + error.argmin(), axis=0)
    return rows


def _time_control(start: pd.Timestamp, days: int) -> str:
    values = {
        f"{end}_{unit}": getattr(moment, unit)
        for end, moment in (("start", start - SPIN_UP), ("end", start + pd.Timedelta(days=days)))
        for unit in ("year", "month", "day", "hour")
    } | {"history_interval": 10}
    lines = [f" {key} ={f' {value},' * DOMAINS}" for key, value in values.items()]
    length = f" run_days = {days},", f" run_hours = {SPIN_UP // pd.Timedelta(hours=1)},"
    return "\n".join(["&time_control", *length, *lines, "/", ""])
