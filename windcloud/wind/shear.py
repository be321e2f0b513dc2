"""From the heights of a wind product to hub height, by the power law."""

import numpy as np

DEFAULT_EXPONENT = 0.14  # IEC 61400-3-1, offshore
EXPONENT_LIMITS = (-0.5, 1.0)


def shear_exponent(
    first: np.ndarray, second: np.ndarray, *, first_height: float, second_height: float
) -> np.ndarray:
    """The exponent between two speeds, within its limits; the default where either is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        exponent = np.log(second / first) / np.log(second_height / first_height)
    return np.where(first * second == 0, DEFAULT_EXPONENT, np.clip(exponent, *EXPONENT_LIMITS))


def speed_at(
    speeds: dict[float, np.ndarray], height: float, *, exponent: float | None = None
) -> np.ndarray:
    """Speed at `height`, scaled from the nearest of the levels, which are keyed by height in m.

    Unless it is given, the exponent is each hour's own between the two nearest levels, or the
    default where there is just one.
    """
    nearest, *others = sorted(speeds, key=lambda level: (abs(level - height), -level))
    alpha: np.ndarray | float = DEFAULT_EXPONENT if exponent is None else exponent
    if others and exponent is None:
        alpha = shear_exponent(
            speeds[nearest], speeds[others[0]], first_height=nearest, second_height=others[0]
        )
    return speeds[nearest] * (height / nearest) ** alpha


def highest_direction(directions: dict[float, np.ndarray]) -> np.ndarray:
    """Each hour's direction from the highest level that has one."""
    direction, *lower = (directions[level] for level in sorted(directions, reverse=True))
    for fallback in lower:
        direction = np.where(np.isnan(direction), fallback, direction)
    return direction
