"""The sweep's parts as one product, with its fits and what they say."""

from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr

from windcloud.farm import layout
from windcloud.farm.energy import MAIN_SEASONS
from windcloud.farm.spacing import FEWEST_POINTS, LEAST_R2, Fit, fit
from windcloud.farm.wakes.engines import is_known
from windcloud.notes import Note
from windcloud.products.energy.layouts import given_farm, hours_of
from windcloud.products.energy.sweep import MOST_TURBINES, SEASONS, SweepSpec, seasonal_winds
from windcloud.products.ingest.coverage_notes import MEAN_SPEED, coverage_warnings
from windcloud.step import Context, Result, Work
from windcloud.step.variables import described, labels
from windcloud.wind.coverage import Coverage
from windcloud.wind.timing import HOUR, usual_step

# Variable, field of a fit, units and meaning.
FIT_VARIABLES = (
    ("x_m", "x_m", "1", "spacing of the fitted peak, in rotor diameters"),
    ("x_t", "x_t", "1", "spacing from which the fit is c / x², in rotor diameters"),
    ("fit_a", "a", "MW", "the fit's a"),
    ("fit_k", "k", "1", "the fit's k"),
    ("fit_lambda", "scale", "1", "the fit's λ"),
    ("fit_c", "c", "MW", "the fit's c"),
    ("fit_r2", "r2", "1", "share of the curve's variance that the fit explains"),
    ("fit_rmse", "rmse", "MW", "RMS difference of the fit from the curve"),
)
FAULTS = {
    "poor": f"fits poorly (R² under {LEAST_R2}), so its x_m and x_t mean little",
    "outside": "peaks at or beyond an end of the sweep, and so has no x_m",
    "failed": f"could not be fitted; that needs {FEWEST_POINTS} spacings that give power",
}


def peak_so_far(context: Context) -> float:
    found = _gathered(context, "spacings")
    return _peak([fit(found["grids"][:, 0], power) for power in found["mean"].T])


def assemble(context: Context[SweepSpec]) -> Result:
    turbine = given_farm(context, context.spec.wake)[0].turbine
    mean_speed, mean_direction, equivalent, climate = seasonal_winds(context, turbine)
    found = _gathered(context, "spacings")
    variables, fits = _curves(found, "mean", turbine.power_at(equivalent))
    variables |= {
        "wind_speed": described("season", mean_speed, "m s-1", "mean speed at hub height"),
        "wind_direction": described("season", mean_direction, "degree", "mean direction"),
        "turbine_count": described("spacing", found["turbines"], "1", "turbines in the outline"),
        "cable_length": described("spacing", found["cable"], "m", "to nearest neighbours"),
        "peak_spacing": described((), _peak(fits), "1", "mean of x_m in DJF and JJA"),
    }
    notes = [*context.summary("inflow").notes, *_unevenness(context)]
    if "air_density" in context.arrays("inflow"):
        notes.append(Note("mean-density", "each season's mean wind has its mean air density"))
    notes += _fault_notes("in the mean wind", fits, np.isfinite(mean_speed))
    notes += _limit_notes(found, "in the mean wind", MOST_TURBINES)
    if context.spec.sweep.climate:
        unwaked = climate.unwaked
        curves, fits = _curves(found, "climate", unwaked)
        variables |= {f"climate_{name}": each for name, each in curves.items()}
        variables |= _rotations(_gathered(context, "rotations"), unwaked[-1])
        notes += _fault_notes("over the climate", fits, np.isfinite(unwaked))
        notes += _limit_notes(found, "over the climate", layout.MOST_TURBINES)
    spacing = described("spacing", found["grids"][:, 0], "1", "in rotor diameters")
    dataset = xr.Dataset(variables, {"spacing": spacing, "season": labels("season", list(SEASONS))})
    return Result(dataset, _figures(dataset), _main_seasons(dataset), notes)


def _gathered(context: Context, group: str) -> Work:
    """Return each array of a group of tasks, by grid in ascending order."""
    joined = context.joined(group)
    order = np.lexsort(joined["grids"].T)
    return {name: values[order] for name, values in joined.items()}


def _peak(fits: list[Fit]) -> float:
    both = [fits[SEASONS.index(season)] for season in MAIN_SEASONS]
    is_sound = all(each.verdict == "good" for each in both)
    return float(np.mean([each.x_m for each in both])) if is_sound else np.nan


def _curves(found: Work, wind: str, unwaked: np.ndarray) -> tuple[dict[str, Any], list[Fit]]:
    spacing, total, dims = found["grids"][:, 0], found[wind].T, ("season", "spacing")
    fits = [fit(spacing, power) for power in total]
    fitted = np.where(np.isnan(total), np.nan, [each.at(spacing) for each in fits])
    unit = total / np.maximum(found["turbines"], 1)
    efficiency = unit / np.where(unwaked > 0, unwaked, np.nan)[:, None]
    variables = {
        "total_power": described(dims, total, "MW", "the farm's power with wakes"),
        "unit_power": described(dims, unit, "MW", "power for each turbine"),
        "wake_efficiency": described(dims, efficiency, "1", "power with wakes over power without"),
        "fitted_power": described(dims, fitted, "MW", "the fit"),
        "fit_verdict": labels("season", [each.verdict for each in fits]),
    }
    for name, field, units, meaning in FIT_VARIABLES:
        variables[name] = described(
            "season", [getattr(each, field) for each in fits], units, meaning
        )
    return variables, fits


def _rotations(found: Work, unwaked: float) -> dict[str, Any]:
    """Judge rotations by power per turbine, as the count changes by chance when a grid turns."""
    rotation, total = found["grids"][:, 1], found["climate"][:, -1]
    efficiency = total / np.maximum(found["turbines"], 1) / (unwaked or np.nan)
    best = rotation[np.nanargmax(efficiency)] if np.isfinite(efficiency).any() else np.nan
    return {
        "rotation": described("rotation", rotation, "degree", "clockwise from north"),
        "rotation_spacing": described((), found["grids"][0, 0], "1", "in rotor diameters"),
        "rotation_turbine_count": described("rotation", found["turbines"], "1", "turbines"),
        "rotation_total_power": described("rotation", total, "MW", "mean power with wakes"),
        "rotation_wake_efficiency": described("rotation", efficiency, "1", "over the climate"),
        "best_rotation": described((), best, "degree", "that of the highest wake efficiency"),
    }


def _unevenness(context: Context) -> list[Note]:
    time, speed, direction = hours_of(context.arrays("inflow"))
    speed = np.where(is_known(speed, direction), speed, np.nan)
    return coverage_warnings(Coverage.of(time, speed, usual_step(time[:2]) / HOUR), MEAN_SPEED)


def _fault_notes(wind: str, fits: list[Fit], has_wind: np.ndarray) -> list[Note]:
    seasons = defaultdict(list)
    for season, each, is_asked in zip(SEASONS, fits, has_wind, strict=True):
        if is_asked and each.verdict != "good":
            seasons[each.verdict].append(season)
    return [
        Note("unsound-fit", f"the curve {wind} ({', '.join(names)}) {FAULTS[verdict]}")
        for verdict, names in seasons.items()
    ]


def _limit_notes(found: Work, wind: str, most: int) -> list[Note]:
    left_out = found["grids"][found["turbines"] > most, 0]
    if not len(left_out):
        return []
    which = f"spacings up to {left_out.max():g} D, with over {most:,} turbines"
    return [Note("too-many-turbines", f"the curve {wind} leaves out {which}")]


def _figures(spacing: xr.Dataset) -> dict[str, Any]:
    figures = {
        name: spacing[name].item() for name in ("peak_spacing", "best_rotation") if name in spacing
    }
    if "climate_total_power" in spacing:
        figures["climate_spacing"] = spacing["climate_total_power"][-1].idxmax().item()
    return figures


def _main_seasons(spacing: xr.Dataset) -> dict[str, dict[str, float]]:
    rows = {}
    for season in MAIN_SEASONS:
        own = spacing.sel(season=season)
        is_sound = own["fit_verdict"] == "good"
        rows[season] = {
            name: own[name].item() for name in ("wind_speed", "wind_direction", "fit_r2")
        }
        rows[season] |= {name: own[name].item() if is_sound else np.nan for name in ("x_m", "x_t")}
    return rows
