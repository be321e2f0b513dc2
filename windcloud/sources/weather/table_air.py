"""The columns of air in a table of weather."""

import numpy as np

from windcloud.notes import Note
from windcloud.sources.conventions.air import AIR, AirQuantity, air_conversion
from windcloud.sources.conventions.names import wind_column, wind_variables
from windcloud.sources.conventions.units import Label, speed_unit_in
from windcloud.sources.io.table import bare
from windcloud.sources.wind_tables.columns import WindTable
from windcloud.study.ingest import Weather

NINES = (99.9, 99.99, 999, 999.9, 99999)  # usual codes for gaps, which could also be real values
# A real value lies this near to one beside it, in Pa, K or m.
NEAR = {"surface_pressure": 300, "temperature": 3, "dew_point": 3, "boundary_layer_height": 200}


def may_have_wind(wind: WindTable, settings: Weather) -> bool:
    """Tell whether any column could be wind, by the study's map, the format, its name or unit."""
    table = wind.table
    known = [bare(name) for name, _, _ in wind_variables(table.names, settings)]
    return bool(wind.header.columns or table.find(*known)) or any(
        wind_column(name) or speed_unit_in(table.unit(at)) for at, name in enumerate(table.names)
    )


def air_values(
    wind: WindTable, name: str, quantity: AirQuantity, time: np.ndarray, settings: Weather
) -> tuple[np.ndarray, list[Note]]:
    """Return a column in Pa, K or m with NaN for gaps, and the notes on how it is read."""
    header, column, notes = wind.header, wind.table.numbers(name), list[Note]()
    label = Label(name, wind.table.unit(name), (header.legend.get(bare(name), ""),), header.missing)
    raw = column.to_numpy()
    convert = air_conversion(label, quantity, settings, notes, lambda: raw)
    values, order = convert(raw), np.argsort(time, kind="stable")
    values[order[_are_codes(raw[order], values[order], NEAR[quantity])]] = np.nan
    if (wrong := np.isnan(values) & ~np.isnan(raw) & ~np.isin(raw, convert.missing)).any():
        message = (
            f'{wrong.sum():,} of {len(raw):,} values of "{name}" cannot be the '
            f"{AIR[quantity].words} in {convert.unit.name}, and are gaps, such as "
            f"{raw[wrong][0]:g} on line {column.index[wrong][0]}"
        )
        notes.append(Note("impossible-air", message))
    return values, notes


def _are_codes(raw: np.ndarray, values: np.ndarray, near: float) -> np.ndarray:
    """Tell which values of a series are nines that neither value beside their run leads up to."""
    is_nines = np.isin(raw, NINES)
    if not len(others := np.flatnonzero(~is_nines & ~np.isnan(values))):
        return is_nines
    after = np.searchsorted(others, np.arange(len(raw)))
    beside = values[others[np.clip([after - 1, after], 0, len(others) - 1)]]
    return is_nines & (np.abs(beside - values) > near).all(axis=0)
