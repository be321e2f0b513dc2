"""What workers do for a sweep: fill the outline with some grids, and solve each."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from windcloud.errors import RunError
from windcloud.farm import climate, layout
from windcloud.farm.energy import SEASON_DAYS, mean_winds, season_masks
from windcloud.farm.turbine import AIR_DENSITY, Turbine
from windcloud.farm.wakes import audit, engines
from windcloud.farm.wakes.model import Farm, WakeModel
from windcloud.products.energy.layouts import density_of, given_farm, hours_of
from windcloud.step import Context, Work
from windcloud.study.energy import Spacing

Candidate = tuple[float, float]  # a grid's spacing in rotor diameters, and its rotation in degrees

SEASONS = (*SEASON_DAYS, "year")
ROTATIONS = range(0, 90, 5)
MOST_TURBINES = 40_000  # in the mean winds
AUDIT_TURBINES = 400


@dataclass(frozen=True)
class SweepSpec:
    wake: WakeModel
    sweep: Spacing
    pywake_version: str  # as PyWake defines the physics


class SeasonalWinds(NamedTuple):
    """These are the winds of each of `SEASONS`, in m/s and degrees."""

    mean_speed: np.ndarray
    mean_direction: np.ndarray
    equivalent_speed: np.ndarray  # of the mean speed, in the season's mean air density
    climate: climate.Climate  # of each hour's equivalent speed


def seasonal_winds(context: Context, turbine: Turbine) -> SeasonalWinds:
    inflow = context.arrays("inflow")
    hours = hours_of(inflow)
    known = engines.is_known(hours.speed, hours.direction)
    time, speed, direction, density = (each[known] for each in (*hours, density_of(inflow)))
    seasons = season_masks(pd.DatetimeIndex(time))
    seasons = np.r_[seasons, [seasons.any(axis=0)]]
    mean_speed, mean_direction = mean_winds(speed, direction, seasons)
    # As a departure from standard air, which then comes back with no rounding.
    mean_density = AIR_DENSITY + seasons @ (density - AIR_DENSITY) / seasons.sum(axis=1).clip(1)
    return SeasonalWinds(
        mean_speed,
        mean_direction,
        turbine.equivalent_speed(mean_speed, mean_density),
        climate.climate_of(turbine, turbine.equivalent_speed(speed, density), direction, seasons),
    )


def solve(context: Context[SweepSpec], grids: tuple[Candidate, ...]) -> dict[str, Any]:
    """Return each grid's power in MW by season, in the mean winds and over the whole climate."""
    empty, outline = given_farm(context, context.spec.wake)
    _, mean_direction, mean_speed, winds = seasonal_winds(context, empty.turbine)
    blows = np.isfinite(mean_speed + mean_direction)
    power = np.full((2, len(grids), len(SEASONS)), np.nan)
    counts, cables = [], []
    for at, grid in enumerate(grids):
        farm = _filled(empty, outline, grid)
        counts.append(farm.size)
        cables.append(layout.cable_length(farm.x, farm.y))
        if 0 < farm.size <= MOST_TURBINES:
            loss = engines.quick_loss(farm, mean_speed[blows], mean_direction[blows])
            power[0, at, blows] = farm.size * farm.turbine.power_at(mean_speed[blows]) - loss
        if 0 < farm.size <= layout.MOST_TURBINES and context.spec.sweep.climate:
            # The winds turn with the grid, so that every rotation is summed with the same error.
            count = climate.direction_count(grid[0])
            power[1, at] = climate.mean_power(
                farm, winds, directions=count, first_direction=grid[1]
            )
    return {
        "grids": grids,
        "turbines": counts,
        "cable": cables,
        "mean": power[0],
        "climate": power[1],
    }


def run_audit(context: Context[SweepSpec]) -> Work:
    """Have PyWake solve the mean winds too, on the middle of the closest grid."""
    sweep, (empty, outline) = context.spec.sweep, given_farm(context, context.spec.wake)
    spacing = max(sweep.spacings[0], _spacing_of(MOST_TURBINES, empty, outline))
    farm = _filled(empty, outline, (spacing, sweep.rotation)).middle(AUDIT_TURBINES)
    _, direction, speed, _ = seasonal_winds(context, empty.turbine)
    blows = np.isfinite(speed + direction)
    has_cases = farm.size and blows.any()
    if has_cases and (breaches := audit.quick_breaches(farm, speed[blows], direction[blows])):
        raise RunError(
            f"the sweep failed its audit against PyWake ({'; '.join(breaches)}), so nothing was "
            "published; please report the study"
        )
    return {}


def _spacing_of(turbines: int, farm: Farm, outline: str) -> float:
    return np.sqrt(shapely.from_wkt(outline).area / turbines) / farm.turbine.rotor_diameter


def _filled(farm: Farm, outline: str, grid: Candidate) -> Farm:
    side = grid[0] * farm.turbine.rotor_diameter
    x, y = layout.grid_points(shapely.from_wkt(outline), side, grid[1])
    return replace(farm, x=x, y=y)
