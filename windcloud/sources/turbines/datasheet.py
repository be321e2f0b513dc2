"""What a file says of a turbine, before the study's keys and the checks are applied."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from windcloud.notes import Note

# As in "1.15 kg/m3", "1,15 kg m-3" or "1.15kg/m³".
DENSITY_WITH_UNIT = re.compile(r"(?<![\d.])(\d(?:[.,]\d+)?)\s*\[?kg\W{0,3}m\W{0,3}[3³]", re.I)
MEGAWATTS = {"w": 1e-6, "kw": 1e-3, "mw": 1.0}


@dataclass(frozen=True, eq=False)
class Curves:
    """Power and thrust at one air density, and the wind speeds in m/s that limit them."""

    speed: np.ndarray  # m/s
    power: np.ndarray  # MW
    thrust: np.ndarray  # thrust coefficient
    air_density: float | None = None  # kg/m3, if the file states it
    cut_in: float | None = None
    cut_out: float | None = None
    restart: float | None = None  # to which the wind must fall after a cut-out


@dataclass(frozen=True, eq=False)
class Datasheet:
    """A turbine's data sheet."""

    name: str
    curves: tuple[Curves, ...]
    rotor_diameter: float | None = None  # m
    hub_heights: tuple[float, ...] = ()  # m
    rated_power: float | None = None  # MW
    is_stall_regulated: bool = False
    is_generic: bool = False  # its curves are modelled from its rating and its rotor
    restart_speed: float | None = None  # m/s, under cut-out; set once the turbine is checked
    credit: str | None = None
    notes: tuple[Note, ...] = field(default=(), compare=False)


def number(value: float | str | None, scale: float = 1.0) -> float | None:
    """Return a value divided by `scale`, or None if the file leaves it out."""
    if value is None:
        return None
    if not np.isfinite(found := float(value)):
        raise ValueError(f"{value} is not a number")
    return found / scale


def known_heights(values: Iterable[float | str | None]) -> tuple[float, ...]:
    return tuple(filter(None, map(number, values)))


def columns(**lists: list[float] | list[str]) -> list[np.ndarray]:
    """Return lists of numbers as arrays of one length. The keywords are the file's own names."""
    arrays = [np.array(each, float) for each in lists.values()]
    if len({each.shape for each in arrays}) != 1 or arrays[0].ndim != 1:
        raise ValueError(f"{' and '.join(lists)} must be lists of the same length")
    return arrays


def densities_in(text: str) -> set[float]:
    """Return the air densities in kg/m3 that a title or a name gives with their unit."""
    return {float(found.replace(",", ".")) for found in DENSITY_WITH_UNIT.findall(text)}
