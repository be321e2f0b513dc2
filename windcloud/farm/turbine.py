"""A turbine type has a size in m, and curves of power in MW and of thrust by speed in m/s."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from windcloud.errors import InputError

AIR_DENSITY = 1.225  # kg/m3, of standard air, for which curves are stated unless they say otherwise
# Betz's limit is 0.593; rounding in the first rows of published curves can pass it a little.
PLAUSIBLE_PEAK_CP = (0.15, 0.7)
LARGEST_THRUST = 1.6
MOST_ROWS = 10_000
SIZES, CURVES = ("rotor_diameter", "hub_height", "rated_power"), ("speed", "power", "thrust")


@dataclass(frozen=True, eq=False)
class Turbine:
    """Curves are linear between rows and run from cut-in to cut-out, both included.

    Outside that range the turbine has no power and no thrust. It has no memory either: it
    restarts as soon as the wind is back in range.
    """

    name: str
    rotor_diameter: float  # m
    hub_height: float  # m
    rated_power: float  # MW
    speed: np.ndarray  # m/s
    power: np.ndarray  # MW
    thrust: np.ndarray  # thrust coefficient

    @property
    def cut_in(self) -> float:
        return float(self.speed[0])

    @property
    def cut_out(self) -> float:
        return float(self.speed[-1])

    @property
    def rated_speed(self) -> float:
        """Return the lowest speed of the curve at which power is within 1 % of its peak."""
        return float(self.speed[np.argmax(self.power >= 0.99 * self.power.max())])

    def runs_at(self, speed: np.ndarray) -> np.ndarray:
        return (speed >= self.cut_in) & (speed <= self.cut_out)

    def power_at(self, speed: np.ndarray) -> np.ndarray:
        """Return the power in MW, which is NaN where the speed is."""
        return np.interp(speed, self.speed, self.power, left=0.0, right=0.0)

    def equivalent_speed(self, speed: np.ndarray, density: np.ndarray | float) -> np.ndarray:
        """Return the m/s at which to read curves for standard air, in air of `density` in kg/m3.

        That is the speed times (density / 1.225)^(1/3). The turbine starts and stops on the true
        speed, so the result is in its range exactly where that is. The curves then give what
        those of `in_air` give at the true speed.
        """
        scaled = np.clip(speed * (density / AIR_DENSITY) ** (1 / 3), self.cut_in, self.cut_out)
        return np.where(self.runs_at(speed), scaled, speed)

    def in_air(self, density: float, *, stated_for: float = AIR_DENSITY) -> "Turbine":
        """Return the turbine in air of another density in kg/m3, by the rule for pitch control.

        The curves are read at the speed times (density / stated_for)^(1/3), and so never pass
        rated power. Cut-in and cut-out stay where they are.
        """
        moved = self.speed * (stated_for / density) ** (1 / 3)
        inner = moved[(moved > self.cut_in + 1e-4) & (moved < self.cut_out - 1e-4)]
        speed = np.r_[self.cut_in, inner, self.cut_out]
        power, thrust = (np.interp(speed, moved, each) for each in (self.power, self.thrust))
        return replace(self, speed=speed, power=power, thrust=thrust)


def stacked(turbines: Sequence[Turbine]) -> dict[str, np.ndarray]:
    """Return the sizes by turbine and the curves by (turbine, row), which are padded with NaN."""
    rows = max(len(each.speed) for each in turbines)
    arrays = {name: np.array([getattr(each, name) for each in turbines], float) for name in SIZES}
    for name in CURVES:
        curves = [getattr(each, name) for each in turbines]
        arrays[name] = np.array([np.r_[each, np.full(rows - len(each), np.nan)] for each in curves])
    return arrays


def unstacked(names: Sequence[str], arrays: Mapping[str, np.ndarray]) -> list[Turbine]:
    """Return the turbines of these names, from what `stacked` made of them."""
    return [
        Turbine(
            name,
            **{key: arrays[key][at].item() for key in SIZES},
            **{key: arrays[key][at][np.isfinite(arrays["speed"][at])] for key in CURVES},
        )
        for at, name in enumerate(names)
    ]


def power_in_wind(
    speed: np.ndarray, rotor_diameter: float, density: float = AIR_DENSITY
) -> np.ndarray:
    """Return the kinetic power in MW that flows through the rotor's disc."""
    return 0.5 * density * np.pi * (rotor_diameter / 2) ** 2 * speed**3 / 1e6


def peak_power_coefficient(speed: np.ndarray, power: np.ndarray, rotor_diameter: float) -> float:
    # Below 5 m/s a few kW of rounding would decide the answer.
    steady = speed >= 5
    return float((power[steady] / power_in_wind(speed[steady], rotor_diameter)).max(initial=0))


def build_turbine(
    name: str,
    speed: ArrayLike,
    power: ArrayLike,
    thrust: ArrayLike,
    *,
    rotor_diameter: float,
    hub_height: float,
    rated_power: float = 0.0,
    cut_in: float = 0.0,
    cut_out: float = np.inf,
) -> Turbine:
    """Check a tabulated curve (m/s, MW, thrust coefficient) and cut it to where the turbine runs.

    It runs from the last row of zero power before production starts to the last row that
    produces, within any stated cut-in and cut-out.
    """
    rows = np.unique(np.column_stack([speed, power, thrust]).astype(float), axis=0)
    if not hub_height > rotor_diameter / 2 > 0:
        raise InputError(
            f"a rotor of {rotor_diameter:g} m does not fit on a hub at {hub_height:g} m; "
            "check rotor_diameter and hub_height, both in metres"
        )
    _check_rows(*rows.T)
    speed, power, thrust = _operating_part(*rows.T, cut_in=cut_in, cut_out=cut_out)
    _check_physics(speed, power, thrust, rotor_diameter)
    rated_power = max(rated_power, float(power.max()))
    return Turbine(name, rotor_diameter, hub_height, rated_power, speed, power, thrust)


def _check_rows(speed: np.ndarray, power: np.ndarray, thrust: np.ndarray) -> None:
    if len(speed) > MOST_ROWS:
        raise InputError(f"the curve has over {MOST_ROWS:,} rows, which is the limit; thin it")
    if not np.isfinite(speed).all():
        raise InputError("a row of the curve has no wind speed; fill it in or remove the row")
    faults = {
        "has an empty value": ~np.isfinite(power + thrust),
        "has a negative value": (speed < 0) | (power < 0) | (thrust < 0),
        "has two different rows": np.diff(speed, append=np.inf) == 0,
        f"has a thrust coefficient above {LARGEST_THRUST}": thrust > LARGEST_THRUST,
    }
    for fault, rows in faults.items():
        if rows.any():
            raise InputError(f"the curve {fault} at {speed[rows][0]:g} m/s; correct that row")
    if np.count_nonzero(power) < 2:
        raise InputError("the curve needs at least two rows with power above zero")


def _operating_part(
    speed: np.ndarray, power: np.ndarray, thrust: np.ndarray, *, cut_in: float, cut_out: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    producing = np.flatnonzero(power)
    # Published ends such as 2.9999998 and 24.999999 mean 3 and 25.
    first = round(max(cut_in, speed[max(producing[0] - 1, 0)]), 4)
    last = round(min(cut_out, speed[producing[-1]]), 4)
    if first >= last:
        raise InputError(f"cut-in ({first:g} m/s) is not below cut-out ({last:g} m/s)")
    knots = np.r_[first, speed[(speed > first + 1e-4) & (speed < last - 1e-4)], last]
    return knots, np.interp(knots, speed, power), np.interp(knots, speed, thrust)


def _check_physics(
    speed: np.ndarray, power: np.ndarray, thrust: np.ndarray, rotor_diameter: float
) -> None:
    if not 12 <= speed[-1] <= 60:
        raise InputError(
            f"the curve ends at {speed[-1]:g} m/s, which would be the cut-out speed; "
            "give the whole curve up to cut-out, in m/s"
        )
    for quantity, values in (("power", power), ("thrust", thrust)):
        if (zero := values[1:] == 0).any():
            raise InputError(
                f"the curve has no {quantity} at {speed[1:][zero][0]:g} m/s, "
                "where the turbine runs; correct that row"
            )
    peak = peak_power_coefficient(speed, power, rotor_diameter)
    if not PLAUSIBLE_PEAK_CP[0] <= peak <= PLAUSIBLE_PEAK_CP[1]:
        raise InputError(
            f"on a rotor of {rotor_diameter:g} m the curve peaks at a power coefficient of "
            f"{peak:.3g}, where turbines reach about 0.45; check the power unit and rotor_diameter"
        )
