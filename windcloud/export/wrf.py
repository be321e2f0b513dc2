"""A layout as the input files of WRF's wind farm scheme, with namelist lines for its periods."""

import json
import zipfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from windcloud.farm.turbine import Turbine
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
    farms = list(_farms(layout))
    types = list(dict.fromkeys(table for _, _, table in farms))
    files = {
        "windturbines.txt": "".join(
            f"{latitude:.7f} {longitude:.7f} {types.index(table) + 1}\n"
            for north, east, table in farms
            for latitude, longitude in zip(north, wrapped(east), strict=True)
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


def _farms(layout: xr.Dataset) -> Iterator[tuple[np.ndarray, np.ndarray, str]]:
    """Yield the latitudes, the longitudes and the turbine's table of each area."""
    if "area" not in layout.dims:
        table = _table(layout, json.loads(layout.attrs["settings"]))
        yield layout["latitude"].values, layout["longitude"].values, table
        return
    north, east = layout["turbine_latitude"].values, layout["turbine_longitude"].values
    for name in layout["area"].values:
        own, area = layout["turbine_area"].values == name, layout.sel(area=name)
        yield north[own], east[own], _table(area, area)


def _table(curves: xr.Dataset, size: xr.Dataset | dict) -> str:
    rows = np.column_stack([curves[f"curve_{name}"] for name in ("speed", "thrust", "power")])
    hub, diameter, rated = (
        float(size[name]) for name in ("hub_height", "rotor_diameter", "rated_power")
    )
    if "mean_air_density" in curves:  # an energy of hourly density; WRF has one table for all air
        turbine = Turbine("", diameter, hub, rated, *rows.T[[0, 2, 1]])
        turbine = turbine.in_air(float(curves["mean_air_density"]))
        rows = np.column_stack([turbine.speed, turbine.thrust, turbine.power])
    rows = _rows_for_wrf(rows[np.isfinite(rows[:, 0])])
    lines = [f"{speed:.5f} {thrust:.6f} {1e3 * power:.3f}" for speed, thrust, power in rows]
    return "\n".join([str(len(rows)), f"{hub:g} {diameter:g} 0.0 {rated:g}", *lines, ""])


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
