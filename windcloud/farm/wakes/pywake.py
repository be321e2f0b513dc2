"""PyWake, which defines the physics, run within a memory budget."""

from typing import Any

import numpy as np

from windcloud.farm.wakes.model import Batches, Farm

MEMORY_BUDGET = 1e9  # bytes
# PyWake keeps every pair of turbines' geometry (per direction) and deficit (per case) until a call
# ends. These are measured bytes per turbine squared.
GEOMETRY_BYTES = 16
DEFICIT_BYTES = 4.5
TURBINE_BYTES = 400  # per turbine and case, which is what counts in small farms
# A case costs about this many times less on a speed-by-direction grid than in a time series.
GRID_ADVANTAGE = {"bastankhah-2014": 3, "turbopark": 1.5, "niayifar-2016": 2, "jensen": 7}


def wind_farm_model(farm: Farm) -> Any:
    """PyWake's model of the farm's turbine and wake, with one inflow for the whole site."""
    # Imported here because it takes seconds, which planning a study should not pay.
    from py_wake.literature import gaussian_models, noj, turbopark
    from py_wake.site import UniformSite
    from py_wake.wind_turbines import WindTurbine
    from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

    turbine, wake = farm.turbine, farm.wake
    curves = PowerCtTabular(
        turbine.speed,
        turbine.power,
        "MW",
        turbine.thrust,
        ws_cutin=turbine.cut_in,
        ws_cutout=turbine.cut_out,
        additional_models=[],
    )
    machine = WindTurbine(turbine.name, turbine.rotor_diameter, turbine.hub_height, curves)
    site = UniformSite(ti=wake.turbulence_intensity)
    match wake.name:
        case "bastankhah-2014":
            return gaussian_models.Bastankhah_PorteAgel_2014(site, machine, k=wake.k)
        case "niayifar-2016":
            return gaussian_models.Niayifar_PorteAgel_2016(site, machine)
        case "turbopark":
            return turbopark.Nygaard_2022(site, machine)
        case "jensen":
            return noj.Jensen_1983(site, machine, k=wake.k)


def solve(
    farm: Farm, speed: np.ndarray, direction: np.ndarray, *, memory: float = MEMORY_BUDGET
) -> Batches:
    """Solve cases in chunks, as a time series unless they fill much of a speed-direction grid."""
    grid_size = len(np.unique(speed)) * len(np.unique(direction))
    if 0 < grid_size <= GRID_ADVANTAGE[farm.wake.name] * len(speed):
        return _solve_grid(farm, speed, direction, memory)
    return _solve_series(farm, speed, direction, memory)


def _solve_series(farm: Farm, speed: np.ndarray, direction: np.ndarray, memory: float) -> Batches:
    model = wind_farm_model(farm)
    for cases in _chunks(len(speed), memory // _bytes_per_direction(farm, speeds=1)):
        result = model(farm.x, farm.y, ws=speed[cases], wd=direction[cases], time=True, n_cpu=1)
        yield cases, result.Power.transpose("wt", "time").values / 1e6


def _solve_grid(farm: Farm, speed: np.ndarray, direction: np.ndarray, memory: float) -> Batches:
    model = wind_farm_model(farm)
    speeds, speed_index = np.unique(speed, return_inverse=True)
    directions, direction_index = np.unique(direction, return_inverse=True)
    geometry = _bytes_per_direction(farm, speeds=0)
    most_speeds = (memory - geometry) // (_bytes_per_direction(farm, speeds=1) - geometry)
    for band in _chunks(len(speeds), most_speeds):
        for sector in _chunks(len(directions), memory // _bytes_per_direction(farm, len(band))):
            cases = np.flatnonzero(np.isin(speed_index, band) & np.isin(direction_index, sector))
            if len(cases) == 0:
                continue
            ws, column = np.unique(speed[cases], return_inverse=True)
            wd, row = np.unique(direction[cases], return_inverse=True)
            result = model(farm.x, farm.y, ws=ws, wd=wd, n_cpu=1)
            yield cases, result.Power.transpose("wt", "wd", "ws").values[:, row, column] / 1e6


def _bytes_per_direction(farm: Farm, speeds: int) -> float:
    stores = 2 if farm.wake.name == "niayifar-2016" else 1  # added turbulence is kept as well
    per_case = stores * DEFICIT_BYTES * farm.size**2 + TURBINE_BYTES * farm.size
    return GEOMETRY_BYTES * farm.size**2 + speeds * per_case


def _chunks(count: int, most: float) -> list[np.ndarray]:
    """The indices up to `count` in equal runs of at most `most`, and at least one, each."""
    return np.array_split(np.arange(count), -(-count // max(int(most), 1))) if count else []
