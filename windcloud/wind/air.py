"""The density of moist air, by the equation that OpenOA gives after IEC 61400-12.

It is [p/R − φ·Pw(T)·(1/R − 1/Rw)]/T in kg/m³, with Pw(T) = 2.05×10⁻⁵ exp(0.0631846 T) in Pa.
Taking the air from the surface to a height is our own convention: it cools at the standard lapse
rate, its pressure is hydrostatic, and its relative humidity φ stays that of 2 m.
"""

import numpy as np
from numpy.typing import ArrayLike

DRY_AIR, WATER_VAPOUR = 287.05, 461.5  # gas constants, J/(kg K)
GRAVITY = 9.80665  # m/s²
LAPSE_RATE = 0.0065  # K/m
SCREEN_HEIGHT = 2.0  # m; of the temperature and the dew point


def density_at(
    height: float,
    surface_pressure: ArrayLike,
    temperature: ArrayLike,
    dew_point: ArrayLike | None = None,
) -> np.ndarray:
    """Return the density in kg/m³ at a height in m, from Pa at the surface and K at 2 m.

    It is NaN where the pressure or the temperature is. The air is dry where the dew point is NaN or
    not given, and saturated where that is above the temperature.
    """
    below = np.asarray(temperature, float)
    aloft = below - LAPSE_RATE * (height - SCREEN_HEIGHT)
    thinning = np.exp(-GRAVITY * height / (DRY_AIR * (below + aloft) / 2))
    pressure = np.asarray(surface_pressure, float) * thinning
    dew = np.asarray(np.nan if dew_point is None else dew_point, float)
    humidity = np.nan_to_num(np.minimum(_saturation(dew) / _saturation(below), 1))
    vapour = humidity * _saturation(aloft)
    return np.asarray((pressure / DRY_AIR - vapour * (1 / DRY_AIR - 1 / WATER_VAPOUR)) / aloft)


def _saturation(temperature: np.ndarray) -> np.ndarray:
    """Return the pressure of saturated water vapour in Pa, at a temperature in K."""
    return 2.05e-5 * np.exp(0.0631846 * temperature)
