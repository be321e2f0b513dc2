"""What workers do for an energy product: simulate a part, run the audit, put it all together."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windcloud.errors import RunError
from windcloud.farm.area import LocalMap, unwrap_longitude
from windcloud.farm.energy import HOURS_PER_YEAR, season_masks, summarise
from windcloud.farm.wakes import audit, engines, table
from windcloud.farm.wakes.model import Engine, Farm, WakeModel
from windcloud.notes import Note
from windcloud.products.energy.inflow import HUB_SHEAR
from windcloud.products.energy.layouts import equivalent_hours, given_farm
from windcloud.products.energy.listed_turbines import listed_coords
from windcloud.products.energy.table import save_sector
from windcloud.products.ingest.coverage_notes import ANNUAL_ENERGY, coverage_warnings
from windcloud.sources.weather.canonical import POSITION_ATTRS
from windcloud.step import Context, Result, Work, part_count
from windcloud.step.turbine_types import type_variables
from windcloud.step.variables import box_around, described
from windcloud.store.products import Product
from windcloud.wind.coverage import Coverage

TASK_HOURS = 300_000  # which bounds a task's memory
FIGURES = (
    *("capacity", "mean_power", "aep", "gross_aep", "capacity_factor", "wake_loss"),
    *("mean_wind_speed", "mean_air_density"),  # the last only where the density is hourly
)


@dataclass(frozen=True)
class EnergySpec:
    engine: Engine
    wake: WakeModel
    map: LocalMap
    step_hours: float
    pywake_version: str  # as PyWake defines the physics


def sector_count(seconds: float, hours: int) -> int:
    """Return into how many sectors of direction to cut a simulation, by its CPU time and memory."""
    return max(part_count(seconds), part_count(hours, TASK_HOURS))


def dense_note(farm: Farm, engine: Engine) -> list[Note]:
    if engine != "table" or not table.is_dense(farm):
        return []
    text = (
        f"turbines stand {farm.closest:.2g} D apart, where single hours from the table can be "
        'several per cent out; for exact hours use engine = "direct" or "pywake"'
    )
    return [Note("dense-table", text)]


def solve_sector(context: Context[EnergySpec], part: int, wake_table: Product | None) -> Work:
    """Simulate the hours of one sector. For a wake table, solve all its other winds while at it."""
    engine, parts = context.spec.engine, context.part_counts["sector"]
    farm, _ = given_farm(context, context.spec.wake)
    time, speed, direction = equivalent_hours(context.arrays("inflow"), farm)
    hours = np.flatnonzero(engines.split_hours(direction, parts, engine) == part)
    seasons = season_masks(pd.DatetimeIndex(time[hours]))
    rows = table.sector_rows(farm, part, parts) if wake_table else range(0)
    result = engines.simulate(
        farm, speed[hours], direction[hours], engine=engine, groups=seasons, table_rows=rows
    )._asdict()
    losses = result.pop("table_rows")
    if wake_table and len(losses):
        save_sector(context.store, wake_table, part, parts, losses)
    return result | {"hours": hours}


def solve_audit(context: Context[EnergySpec], part: int) -> Work:
    """Return PyWake's power in MW, in one part of the audit's sample of hours."""
    farm, _ = given_farm(context, context.spec.wake)
    _, speed, direction = equivalent_hours(context.arrays("inflow"), farm)
    sample = audit.sample_hours(farm, speed, direction)
    hours = np.array_split(sample, context.part_counts["audit"])[part]
    return {"hours": hours, "power": audit.pywake_power(farm, speed[hours], direction[hours])}


def assemble(context: Context[EnergySpec]) -> Result:
    """Put the sectors together, unless they fail their audit."""
    spec, (farm, outline) = context.spec, given_farm(context, context.spec.wake)
    with context.dataset("inflow") as stored:
        inflow = stored.load().drop_encoding().drop_attrs(deep=False)
    parts = [inflow, _power(context, farm, inflow), _plant(spec.map, farm)]
    energy = xr.merge(parts, combine_attrs="no_conflicts")
    energy = energy.assign_coords(listed_coords(context.given()))
    energy.attrs = {"crs": spec.map.crs, "outline": outline}
    if HUB_SHEAR in stored.attrs:
        energy.attrs[HUB_SHEAR] = farm.shear_exponent
    if context.part_counts["audit"]:
        energy = _audited(energy, context.joined("audit"), farm, spec.engine)
    wind = context.summary("inflow")
    coverage = Coverage.of(energy["time"].values, energy["power"].values, spec.step_hours)
    uneven = coverage_warnings(coverage, ANNUAL_ENERGY)
    figures = {"turbines": farm.size, "absent_months": len(coverage.absent_months)}
    return Result(
        energy,
        figures | {name: float(energy[name]) for name in FIGURES if name in energy},
        notes=[*wind.notes, *dense_note(farm, spec.engine), *uneven],
        period=wind.period,
        bbox=box_around(energy["latitude"].values, unwrap_longitude(energy["longitude"].values)),
        coverage=wind.coverage,
    )


def _power(context: Context[EnergySpec], farm: Farm, inflow: xr.Dataset) -> xr.Dataset:
    """Return the sectors as whole series, with their statistics."""
    time = pd.DatetimeIndex(inflow["time"].values)
    series = {name: np.full(len(time), np.nan) for name in ("power", "gross_power")}
    turbine_totals = np.zeros((4, farm.size))
    for saved in context.parts("sector"):
        for name, values in series.items():
            values[saved["hours"]] = saved[name]
        turbine_totals += saved["turbine_totals"]
    known = (season_masks(time) & np.isfinite(series["power"])).sum(axis=1)
    statistics = summarise(
        pd.DataFrame(series, time), step_hours=context.spec.step_hours, capacity=farm.capacity
    )
    aep = HOURS_PER_YEAR * turbine_totals.sum(axis=0) / known.sum()
    gross_aep = _shared_out(context, farm, statistics["gross_aep"].item())
    losses = 1 - aep / np.where(gross_aep > 0, gross_aep, np.nan)
    return statistics.assign(
        mean_wind_speed=described((), inflow["wind_speed"].mean().item(), "m s-1", "at hub height"),
        turbine_aep=described("turbine", aep, "MWh", "energy with wakes, per 8,760 h"),
        turbine_gross_aep=described(
            "turbine", gross_aep, "MWh", "energy without wakes, per 8,760 h"
        ),
        turbine_wake_loss=described("turbine", losses, "1", "share of gross energy lost to wakes"),
        power=described("time", series["power"], "MW", "power with wakes"),
        gross_power=described("time", series["gross_power"], "MW", "power without wakes"),
        turbine_power=described(
            ("season", "turbine"),
            turbine_totals / np.where(known, known, np.nan)[:, None],
            "MW",
            "each turbine's mean power with wakes",
        ),
    )


def _shared_out(context: Context[EnergySpec], farm: Farm, gross: float) -> np.ndarray:
    """Return each turbine's part of a farm's gross energy."""
    if not (farm.others and gross):
        return np.full(farm.size, gross / farm.size)
    _, speed, direction = equivalent_hours(context.arrays("inflow"), farm)
    own = farm.by_turbine(farm.unwaked(speed[engines.is_known(speed, direction)]).sum(axis=1))
    return gross * own / own.sum()


def _plant(local_map: LocalMap, farm: Farm) -> xr.Dataset:
    """Return where the turbines stand, and the curves that they ran on."""
    longitude, latitude = local_map.to_degrees(farm.x, farm.y)
    turbine = farm.turbine
    return xr.Dataset(
        {
            "x": described("turbine", farm.x, "m", "east of the area's centre"),
            "y": described("turbine", farm.y, "m", "north of the area's centre"),
            "latitude": ("turbine", latitude, POSITION_ATTRS["latitude"]),
            "longitude": ("turbine", longitude, POSITION_ATTRS["longitude"]),
            "capacity": described((), farm.capacity, "MW", "installed power"),
            "curve_power": described("curve_speed", turbine.power, "MW", "one turbine's power"),
            "curve_thrust": described("curve_speed", turbine.thrust, "1", "thrust coefficient"),
            **(type_variables(farm.types, farm.type_index) if farm.others else {}),
        },
        coords={
            "turbine": ("turbine", np.arange(farm.size), {"units": "1"}),
            "curve_speed": ("curve_speed", turbine.speed, {"units": "m s-1"}),
        },
    )


def _audited(energy: xr.Dataset, sample: Work, farm: Farm, engine: Engine) -> xr.Dataset:
    power = energy["power"].values[sample["hours"]]
    found, allowed = audit.errors(farm, power, sample["power"]), audit.tolerance(farm, engine)
    if breaches := audit.breaches(found, allowed):
        raise RunError(
            f"the {engine} engine failed its audit against PyWake ({'; '.join(breaches)}), so "
            'nothing was published; use engine = "pywake", and please report the study'
        )
    difference = power - sample["power"]
    untrimmed = np.mean((difference / farm.capacity) ** 2) ** 0.5
    variables: dict[str, Any] = {
        "audit_power": described("audit_time", sample["power"], "MW", "PyWake's power"),
        "audit_difference": described("audit_time", difference, "MW", "power less PyWake's"),
        "audit_untrimmed_rms": described((), untrimmed, "1", "share of capacity"),
    }
    for name, value in asdict(found).items():
        attrs = {"units": "1", "long_name": "share of capacity", "limit": getattr(allowed, name)}
        variables[f"audit_{name}"] = ((), value, attrs)
    return energy.assign(variables).assign_coords(audit_time=energy["time"].values[sample["hours"]])
