"""Between components and compass directions.

Direction is where the wind comes from, in degrees clockwise from true north; u blows towards the
east and v towards the north.
"""

import numpy as np


def speed_and_direction(u: np.ndarray, v: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Speed, and direction in [0, 360). A dead calm has no direction."""
    speed = np.sqrt(u * u + v * v)
    direction = 180 + np.degrees(np.arctan2(u, v))
    direction = np.where((direction >= 360) | (direction < 0), 0, direction)
    return speed, np.where(speed > 0, direction, np.nan)


def components(speed: np.ndarray | float, direction: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """u and v; both are zero in a dead calm, whatever its direction."""
    angle = np.radians(np.where(speed == 0, 0, direction))
    return -speed * np.sin(angle), -speed * np.cos(angle)


def mean_direction(direction: np.ndarray, *, axis: int = -1) -> np.ndarray:
    """The direction of the mean unit vector, skipping NaN; NaN where the vectors cancel."""
    u, v = (np.nansum(part, axis=axis) for part in components(1.0, direction))
    length, mean = speed_and_direction(u, v)
    return np.where(length > 1e-6, mean, np.nan)
