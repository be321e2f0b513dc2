"""`envelope/<area>/<scenario>`: power with the speed out by its RMSE, and the direction by its."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from windcloud.farm.assessment import envelope
from windcloud.farm.assessment.envelope import SERIES
from windcloud.farm.energy import SEASON_DAYS, season_masks
from windcloud.farm.wakes import engines
from windcloud.farm.wakes.model import Engine
from windcloud.products.assessment.wind_errors import ERRORS, rmse_of, uncertain_inputs
from windcloud.products.energy.energy import ENERGY
from windcloud.products.energy.layouts import density_of, farm_of, hours_of
from windcloud.products.energy.table import TABLE
from windcloud.step import Context, Estimate, Kind, Planning, Result, Step, Work, part_count
from windcloud.step.variables import described, labels

LOOK_UP_SECONDS = 1e-6
MEANINGS = {
    "power": "with wakes",
    "power_slower": "with wakes, in wind slower by its RMSE",
    "power_faster": "with wakes, in wind faster by its RMSE",
    "gross_power": "without wakes",
    "gross_power_slower": "without wakes, in wind slower by its RMSE",
    "gross_power_faster": "without wakes, in wind faster by its RMSE",
    "power_direction_min": "each hour's least of eleven directions",
    "power_direction_max": "each hour's most of eleven directions",
}
# The series that a margin is about, and its two bounds.
MARGINS = {
    "speed": ("power", "power_slower", "power_faster"),
    "gross_speed": ("gross_power", "gross_power_slower", "gross_power_faster"),
    "direction": ("power", "power_direction_min", "power_direction_max"),
}


def _plan(planning: Planning) -> Iterator[Step]:
    if not any(errors.preview for errors in planning.steps(ERRORS)):
        return
    for energy in planning.steps(ENERGY):
        layout, inputs = energy.preview, uncertain_inputs(planning, energy)
        seconds = SERIES * layout.hours * LOOK_UP_SECONDS
        if layout.engine == "table":
            inputs["table"] = planning.step(TABLE, **energy.key.parts)
        else:
            seconds += SERIES * engines.cpu_seconds(layout.farm, layout.hours, layout.engine)
        yield Step(
            key=ENVELOPE.key(**energy.key.parts),
            description=f"{SERIES + 1} series",
            estimate=Estimate(8 * len(MEANINGS) * layout.hours, seconds),
            inputs=inputs,
            settings=inputs["errors"].settings,
            spec=layout.engine,
            stages=[{"hours": [partial(_simulate, part=at) for at in range(part_count(seconds))]}],
            assemble=_assemble,
            notes=inputs["errors"].notes,
        )


def _simulate(context: Context[Engine], part: int) -> Work:
    """Return the power in MW of each changed wind, in one part of the hours."""
    energy = context.arrays("energy")
    farm, wind = farm_of(energy), hours_of(energy)
    known = engines.is_known(wind.speed, wind.direction)
    direction = envelope.with_calms_directed(wind.direction, known)
    heights = farm.turbine.hub_height / context.settings["height"]
    shear = envelope.shear_factor(wind.speed, hours_of(context.arrays("reference")).speed, heights)
    speed_rmse, direction_rmse = rmse_of(context.arrays("errors")).at(wind.time)
    hours = np.flatnonzero(
        engines.split_hours(direction, context.part_counts["hours"], "direct") == part
    )
    terms = np.where(known, wind.speed, np.nan), direction, speed_rmse * shear, direction_rmse
    density, winds = density_of(energy)[hours], []
    for series in range(SERIES):
        speed, bearing = envelope.perturbed(series, *(each[hours] for each in terms))
        winds.append((farm.equivalent_speed(speed, density), bearing))
    if "table" in context.inputs:
        losses = context.arrays("table").whole("loss")
        power = np.array([engines.look_up(farm, losses, *each) for each in winds])
    else:
        power = np.array([engines.simulate(farm, *at, engine=context.spec).power for at in winds])
    plain, (slower, _), (faster, _) = energy.whole("power")[hours], *winds[:2]
    return {
        "hours": hours,
        "power_slower": power[0],
        "power_faster": power[1],
        "gross_power_slower": farm.gross_power(slower),
        "gross_power_faster": farm.gross_power(faster),
        "power_direction_min": np.minimum(power[2:].min(axis=0), plain),
        "power_direction_max": np.maximum(power[2:].max(axis=0), plain),
    }


def _assemble(context: Context) -> Result:
    energy = context.arrays("energy")
    time = pd.DatetimeIndex(energy.times().astype("M8[ns]"))
    series = {
        name: energy.whole(name) if name in energy else np.full(len(time), np.nan)
        for name in MEANINGS
    }
    for saved in context.parts("hours"):
        hours = saved.pop("hours")
        for name, values in saved.items():
            series[name][hours] = values
    hourly, seasons = pd.DataFrame(series, time), list(SEASON_DAYS)
    monthly = hourly.groupby(time.to_period("M")).mean()
    seasonal = hourly.groupby(season_masks(time).argmax(axis=0)).mean().reindex(range(len(seasons)))
    variables = {}
    for prefix, dim, table in (
        ("", "time", hourly),
        ("monthly_", "month", monthly),
        ("seasonal_", "season", seasonal),
    ):
        for name, meaning in MEANINGS.items():
            variables[prefix + name] = described(dim, table[name].to_numpy(), "MW", meaning)
    for name, (middle, *bounds) in MARGINS.items():
        margin = seasonal[bounds].sub(seasonal[middle], axis=0).abs().max(axis=1).to_numpy()
        variables[f"seasonal_{name}_margin"] = described(
            "season", margin, "MW", "the larger deviation of a bound's mean"
        )
    months = pd.PeriodIndex(monthly.index).start_time
    speed_rmse, direction_rmse = rmse_of(context.arrays("errors")).at(months.to_numpy())
    variables["speed_rmse"] = described(
        "month", speed_rmse, "m s-1", "as applied, at the errors' height"
    )
    variables["direction_rmse"] = described("month", direction_rmse, "degree", "as applied")
    dataset = xr.Dataset(
        variables, {"time": time, "month": months, "season": labels("season", seasons)}
    )
    return Result(dataset, notes=context.summary("errors").notes)


ENVELOPE: Kind = Kind(
    "envelope",
    version=2,
    plan=_plan,
    order=3,
    exports=dict.fromkeys(("time", "month", "season"), ()),
)
