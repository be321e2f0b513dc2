"""What every weather reader yields: one quantity at one height, as one file has it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from windcloud.errors import InputError
from windcloud.notes import Note
from windcloud.sources.conventions.air import AirQuantity
from windcloud.sources.conventions.names import Quantity
from windcloud.sources.conventions.units import Conversion
from windcloud.study.ingest import StampMarks
from windcloud.wind.projection import Projection

Extra = Literal["tke", "farm_power"] | AirQuantity
# Values by (step, row, column), for ascending indices into time, y and x.
ReadValues = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]

# What a mesoscale model has besides wind, and what any weather may. All but TKE are at height 0.
MODEL_EXTRAS = {
    "tke": {"units": "m2 s-2", "long_name": "turbulent kinetic energy"},
    "boundary_layer_height": {"units": "m", "long_name": "height of the boundary layer"},
    "farm_power": {"units": "MW", "long_name": "power of the model's turbines in the cell"},
}
EXTRAS = MODEL_EXTRAS | {
    "surface_pressure": {"units": "Pa", "long_name": "air pressure at the surface"},
    "temperature": {"units": "K", "long_name": "air temperature at 2 m"},
    "dew_point": {"units": "K", "long_name": "dew point at 2 m"},
}
FASTEST_WIND = 90.0  # m/s; beyond any mean wind on record, and short of the code 99
LIMITS = {"speed": (0.0, FASTEST_WIND), "direction": (0.0, 360.0)}


@dataclass(frozen=True, eq=False)
class Field:
    """A field is one quantity at one height. It can be read for as long as its file is open."""

    name: str  # of the column or variable
    quantity: Quantity | Extra
    height: float  # m
    time: np.ndarray  # datetime64[s] in UTC; in any order, and stamps may repeat
    provisional: np.ndarray  # by time: preliminary data (ERA5T), which final data replace
    y: np.ndarray  # latitude and longitude, unless there is a projection
    x: np.ndarray
    read: ReadValues
    credit: str | None = None
    states_version: bool = False  # whether hours that are not provisional are known to be final
    projection: Projection | None = None
    is_grid_relative: bool = False  # whether u and v run along x and y, and not east and north
    lead: np.ndarray | None = None  # by time: a forecast's hours since it began; the least wins
    notes: tuple[Note, ...] = field(default=(), compare=False)  # on how it is read
    began: np.datetime64 | None = None  # when the simulation that it is from began
    stamp: StampMarks | None = None  # what its times mark of their intervals, if the file says
    names_in_file: tuple[str, ...] = ()  # of all variables, to suggest for a misspelt one
    fault: str = ""  # why a variable of the air cannot be read; its field then has no times
    has_values: np.ndarray | None = None  # by time, once it is known or trusted

    @property
    def may_follow_grid(self) -> bool:
        return bool(self.projection) and self.quantity in ("u", "v")

    @property
    def filled_times(self) -> np.ndarray:
        """Its times, less those at which it is known to be blank."""
        return self.time if self.has_values is None else self.time[self.has_values]


def as_wind(raw: Field, quantity: Quantity, conversion: Conversion) -> Field:
    """Return a field in m/s or degrees from one that reads a file's own numbers."""

    def read(steps: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        return to_canonical(
            raw.read(steps, rows, columns),
            quantity,
            conversion,
            place=lambda step: f'"{raw.name}" at {raw.time[steps[step]]}',
        )

    return replace(raw, read=read)


def to_canonical(
    raw: np.ndarray, quantity: Quantity, conversion: Conversion, *, place: Callable[[int], str]
) -> np.ndarray:
    """Return float32 in m/s or degrees, with NaN for gaps, and refuse what cannot be wind.

    `place` says where an index along the first axis is in the file.
    """
    values = conversion(raw).astype(np.float32, copy=False)
    low, high = LIMITS.get(quantity, (-FASTEST_WIND, FASTEST_WIND))
    if (wrong := (values < low) | (values > high)).any():
        index = tuple(np.argwhere(wrong)[0])
        raise InputError(
            f"{place(index[0])}: {raw[index]:g} cannot be a wind "
            f"{quantity if quantity in LIMITS else 'component'}; if it marks a gap add "
            f"missing = [{raw[index]:g}], or else check the column and its units"
        )
    return values % 360 if quantity == "direction" else values
