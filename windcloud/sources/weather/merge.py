"""Laying the fields of many files on one lattice, as speed and direction."""

from collections.abc import Iterator

import numpy as np

from windcloud.errors import InputError
from windcloud.sources.weather.field import Field
from windcloud.sources.weather.grid import index_in, place
from windcloud.sources.weather.lattice import Lattice
from windcloud.wind.vectors import speed_and_direction

# Two downloads of one hour differ by their packing, which is far less than this.
AGREEMENT = {"u": 0.05, "v": 0.05, "speed": 0.05, "direction": 1.0}
AIR_AGREEMENT = {
    "surface_pressure": 20.0,
    "temperature": 0.1,
    "dew_point": 0.1,
    "boundary_layer_height": 5.0,
}
DISPUTED = np.inf  # marks air on which two files differ, so that no third one fills the gap
CACHE_VALUES = 1 << 15  # converted at once, so that the temporaries stay in the cache


class Mosaic:
    """The wind on a lattice, put together from fields that are added in any order.

    Final values beat provisional ones, and a shorter forecast a longer one. Equals must agree:
    wind on which they differ is refused, and such air is a gap.
    """

    def __init__(self, lattice: Lattice) -> None:
        self.lattice = lattice
        self._layers: dict[tuple[str, float, bool], np.ndarray] = {}
        self._leads: dict[tuple[str, float], np.ndarray] = {}
        self._grid_relative: set[float] = set()  # heights
        self.provisional = np.zeros(len(lattice.time), bool)  # by time, in what was returned so far

    def add(self, field: Field) -> None:
        steps = index_in(self.lattice.time, field.time)
        rows, columns = place(field, self.lattice.y, self.lattice.x)
        # A global grid may repeat its first column at the far end.
        row, column = (next(_without_repeats(at), None) for at in (rows, columns))
        if row is None or column is None:
            return
        if field.is_grid_relative:
            self._grid_relative.add(field.height)
        if field.lead is not None:
            steps = self._shortest_forecasts(field, field.lead, steps)
        for provisional in (False, True):
            for step in _without_repeats(np.where(field.provisional == provisional, steps, -1)):
                target = steps[step], rows[row], columns[column]
                self._write(field, provisional, target, field.read(step, row, column))

    def wind(self) -> tuple[np.ndarray, np.ndarray]:
        """Return speed and direction by (time, height, y, x), which empties those layers."""
        speed, direction = np.empty((2, *self.lattice.shape), np.float32)
        for level, height in enumerate(self.lattice.heights):
            layers = ((quantity, self._take(quantity, height)) for quantity in AGREEMENT)
            found = {quantity: layer for quantity, layer in layers if layer is not None}
            if "u" in found and "v" in found:
                stride = max(CACHE_VALUES // speed[0, 0].size, 1)
                for steps in (slice(at, at + stride) for at in range(0, len(speed), stride)):
                    pair = speed_and_direction(found["u"][steps], found["v"][steps])
                    speed[steps, level], direction[steps, level] = pair
                if height in self._grid_relative and self.lattice.projection:
                    north = self.lattice.projection.north(self.lattice.y, self.lattice.x)
                    direction[:, level] = (direction[:, level] + north).astype(np.float32) % 360
            else:
                speed[:, level] = found.get("speed", np.nan)
                direction[:, level] = found.get("direction", np.nan)
        return speed, direction

    def extra(self, quantity: str) -> np.ndarray:
        """Return one of EXTRAS by (time, y, x), with height after time for TKE."""
        layers = [
            self._blank() if (layer := self._take(quantity, height)) is None else layer
            for height in (self.lattice.heights if quantity == "tke" else [0.0])
        ]
        values = np.stack(layers, axis=1) if quantity == "tke" else layers[0]
        values[values == DISPUTED] = np.nan
        return values

    def _take(self, quantity: str, height: float) -> np.ndarray | None:
        """Remove and return a layer, with provisional values where it has no final ones."""
        final = self._layers.pop((quantity, height, False), None)
        if (early := self._layers.pop((quantity, height, True), None)) is not None:
            final = self._blank() if final is None else final
            used = np.isnan(final) & ~np.isnan(early)
            final[used] = early[used]
            self.provisional |= used.any(axis=(1, 2))
        return final

    def _shortest_forecasts(self, field: Field, lead: np.ndarray, steps: np.ndarray) -> np.ndarray:
        """Return the field's steps, with −1 where a shorter forecast is held. Erase longer ones."""
        key, used = (field.quantity, field.height), steps >= 0
        shortest = self._leads.setdefault(key, np.full(len(self.lattice.time), np.inf))
        before = shortest.copy()
        np.minimum.at(shortest, steps[used], lead[used])
        if (layer := self._layers.get((*key, False))) is not None:
            layer[(shortest < before) & np.isfinite(before)] = np.nan
        return np.where(used & (lead == shortest[steps]), steps, -1)

    def _blank(self) -> np.ndarray:
        steps, _, rows, columns = self.lattice.shape
        return np.full((steps, rows, columns), np.nan, np.float32)

    def _write(
        self, field: Field, provisional: bool, target: tuple[np.ndarray, ...], values: np.ndarray
    ) -> None:
        key = field.quantity, field.height, provisional
        if key not in self._layers:
            self._layers[key] = self._blank()
        region = _region(target)
        present = self._layers[key][region]
        empty = np.isnan(present)
        if not empty.all():
            difference = np.abs(present - values)
            if field.quantity == "direction":
                difference = np.minimum(difference, 360 - difference)
            if field.quantity in AIR_AGREEMENT:
                present = np.where(difference > AIR_AGREEMENT[field.quantity], DISPUTED, present)
            elif (clash := difference > AGREEMENT.get(field.quantity, np.inf)).any():
                at = tuple(np.argwhere(clash)[0])
                raise InputError(
                    f'"{field.name}" is {values[at]:.2f} at {self.lattice.time[target[0][at[0]]]} '
                    f"UTC, where another row or file has {present[at]:.2f}; keep only one of them"
                )
            values = np.where(empty, values, present)
        self._layers[key][region] = values


def _without_repeats(target: np.ndarray) -> Iterator[np.ndarray]:
    """Yield the indices that have a target, ascending, in the fewest sets that repeat no target."""
    left = np.flatnonzero(target >= 0)
    while len(left):
        first = np.sort(np.unique(target[left], return_index=True)[1])
        yield left[first]
        left = np.delete(left, first)


def _region(target: tuple[np.ndarray, ...]) -> tuple[slice | np.ndarray, ...]:
    """Return an index for the outer product of three lists, as slices if possible, for speed."""
    slices = []
    for at in target:
        step = -1 if at[-1] < at[0] else 1
        if not (np.diff(at) == step).all():
            return np.ix_(*target)
        slices.append(slice(at[0], at[-1] + step if at[-1] + step >= 0 else None, step))
    return tuple(slices)
