"""At which of the wind's times a product's files have the air, and why they lack it at others."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from windcloud.errors import InputError
from windcloud.notes import Note
from windcloud.sources.conventions.air import AIR, SEA_LEVEL, AirQuantity, mapped_air
from windcloud.sources.conventions.names import no_variable
from windcloud.sources.weather.air_fields import SPEEDS
from windcloud.sources.weather.field import Field
from windcloud.sources.weather.grid import place
from windcloud.sources.weather.lattice import Lattice, NamedFields
from windcloud.sources.wind_tables.archives import listed
from windcloud.study.ingest import Weather


class AirCover(NamedTuple):
    stamps: dict[str, np.ndarray]  # of each quantity that the product gets
    faults: dict[str, str]  # why a quantity is absent in part or in whole, with the remedy
    notes: list[Note]
    windless: np.ndarray  # the times at which the wind is known to be blank, which need no air


def air_cover(fields: NamedFields, lattice: Lattice, settings: Weather) -> AirCover:
    """Return what the files have of the air. Refuse a variable that is mapped and gives nothing."""
    cover, mapped = AirCover({}, {}, [], _windless(fields)), mapped_air(settings)
    held = sorted({name for _, found in fields for field in found for name in field.names_in_file})
    for quantity, air in AIR.items():
        own = [(file, at) for file, found in fields for at in found if at.quantity == quantity]
        stamps, fault = _stamps(own, lattice)
        if len(stamps):
            cover.stamps[quantity] = stamps
        elif quantity in mapped:
            raise InputError(f"{quantity}: {fault or no_variable(mapped[quantity], held)}")
        if fault:
            extent = "partly left out" if len(stamps) else "left out"
            cover.notes.append(Note("air-left-out", f"the {air.words} is {extent}: {fault}"))
        if reason := fault or ("" if own else _stand_in(quantity, held)):
            cover.faults[quantity] = reason
    if without := [file for file, found in fields if all(at.quantity in AIR for at in found)]:
        cover.notes.append(Note("air-only", f"there is air and no wind in {listed(without)}"))
    return cover


def _windless(fields: NamedFields) -> np.ndarray:
    winds = [field for _, found in fields for field in found if field.quantity in SPEEDS]
    blank = [field.time[~field.has_values] for field in winds if field.has_values is not None]
    if not blank:
        return np.empty(0, "M8[s]")
    return np.setdiff1d(np.concatenate(blank), np.concatenate([at.filled_times for at in winds]))


def _stamps(fields: list[tuple[str, Field]], lattice: Lattice) -> tuple[np.ndarray, str]:
    """Return the lattice's times at which one quantity has every point, and its first fault."""
    faults = [f"{file}: {field.fault}" for file, field in fields if field.fault]
    sound = [(file, field) for file, field in fields if len(field.time)]
    times, tiles = defaultdict(list), {}
    for file, field in sound:
        if field.projection != lattice.projection:
            return lattice.time[:0], _other_grid(file, field)
        tiles[key := (field.y.tobytes(), field.x.tobytes())] = field
        times[key].append(field.filled_times)
    has = np.array([np.isin(lattice.time, np.concatenate(times[key])) for key in tiles])
    is_covered = np.zeros(len(lattice.time), bool)
    if tiles:
        places = [place(field, lattice.y, lattice.x) for field in tiles.values()]
        for some in np.unique(has, axis=1).T if len(has) > 1 else np.ones((1, 1), bool):
            points = np.zeros(lattice.shape[2:], bool)
            for rows, columns in (places[at] for at in np.flatnonzero(some)):
                points[np.ix_(rows[rows >= 0], columns[columns >= 0])] = True
            is_covered |= points.all() & (some == has.T).all(axis=1)
        if (is_partial := has.any(axis=0) & ~is_covered).any():
            first = lattice.time[is_partial][0]
            faults.append(_other_grid(*next(each for each in sound if first in each[1].time)))
        elif not is_covered.any():
            faults.append(_no_values(*sound[0], lattice))
    return lattice.time[is_covered], next(iter(faults), "")


def _other_grid(file: str, field: Field) -> str:
    return f'{file}: "{field.name}" lacks points of the wind\'s grid; fetch it for the same box'


def _no_values(file: str, field: Field, lattice: Lattice) -> str:
    if np.isin(field.time, lattice.time).any():
        return f'{file}: "{field.name}" has only gaps and impossible values; check it and its unit'
    return (
        f'{file}: "{field.name}" runs from {field.time.min()} to {field.time.max()}, and has none '
        "of the wind's times; fetch it for the same times"
    )


def _stand_in(quantity: AirQuantity, names: list[str]) -> str:
    """Return a hint of a pressure at sea level, which is never taken unless the study names it."""
    found = [name for name in names if re.search(SEA_LEVEL, name.lower())]
    if quantity != "surface_pressure" or not found:
        return ""
    return (
        f'"{found[0]}" is the pressure at sea level; fetch that at the surface, or at sea add '
        f'surface_pressure = "{found[0]}"'
    )
