"""The one set of times, heights and points on which a product's many files are laid."""

from dataclasses import dataclass

import numpy as np

from windcloud.errors import InputError
from windcloud.sources.conventions.names import NoWindError, mapped_variables, no_variable
from windcloud.sources.conventions.period import check_period, check_years, within
from windcloud.sources.conventions.quality_columns import check_heights
from windcloud.sources.weather.field import EXTRAS, Field
from windcloud.sources.weather.grid import axes_of, place
from windcloud.study.ingest import Weather
from windcloud.wind.projection import Projection
from windcloud.wind.timing import DAY, HOUR

LARGEST_RECORD = 1e12  # bytes; a global ERA5 store without a box is 12 times that

NamedFields = list[tuple[str, list[Field]]]  # each file's name and fields


@dataclass(frozen=True, eq=False)
class Lattice:
    """A product's ascending axes. Longitude is from −180 to 180, or past 180 if it crosses it."""

    time: np.ndarray  # datetime64[s]; evenly spaced, unless the data are monthly
    heights: tuple[float, ...]
    y: np.ndarray  # latitude and longitude, unless there is a projection
    x: np.ndarray
    projection: Projection | None = None

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return len(self.time), len(self.heights), len(self.y), len(self.x)

    @property
    def size(self) -> int:
        """Return the bytes that speed and direction take before compression."""
        return 8 * int(np.prod(self.shape, dtype=float))

    @property
    def step_hours(self) -> float:
        return float(np.median(np.diff(self.time) / HOUR)) if len(self.time) > 1 else 1.0


def lay_out(fields: NamedFields, settings: Weather) -> tuple[Lattice, np.ndarray]:
    """Return the lattice of the fields, and the stamps that they have."""
    fields = _of_wind(fields, settings)
    every = [field for _, found in fields for field in found]
    _check_stamps(fields)
    y, x = axes_of(every, settings.box)
    stamps = _stamps(every)
    # A service may lack part of the period, and files that do are most likely the wrong ones.
    is_wanted = within(stamps, settings.period)
    if settings.period and (settings.source == "files" or not is_wanted.any()):
        check_period(settings.period, stamps)
    stamps = stamps[is_wanted]
    _check_mapped(every, stamps, settings)
    _check_components(fields, stamps)
    heights = tuple(sorted({field.height for field in every}))
    check_heights(heights, settings)
    lattice = Lattice(_regular(stamps), heights, y, x, every[0].projection)
    _check_size(lattice.size)
    return lattice, stamps


def wanted_indices(field: Field, settings: Weather) -> tuple[np.ndarray, ...]:
    """Return the steps, rows and columns of a field that lie in the study's period and box."""
    steps = np.flatnonzero(within(field.time, settings.period))
    y, x = axes_of([field], settings.box)
    rows, columns = place(field, y, x)
    _check_size(8 * len(steps) * len(y) * len(x))
    return steps, np.flatnonzero(rows >= 0), np.flatnonzero(columns >= 0)


def _of_wind(fields: NamedFields, settings: Weather) -> NamedFields:
    """Return the files that have wind, with its fields alone. Other files have only air."""
    wind = [(name, [at for at in found if at.quantity not in EXTRAS]) for name, found in fields]
    if not any(found for _, found in wind):
        name, (field, *_) = fields[0]
        if mapped := mapped_variables(settings):
            raise InputError(f"{name}: {no_variable(mapped[0][0], field.names_in_file)}")
        raise InputError(f"{name}: {NoWindError.among(field.names_in_file)}")
    return [(name, found) for name, found in wind if found]


def _stamps(fields: list[Field]) -> np.ndarray:
    return np.unique(np.concatenate([field.time for field in fields]))


def _check_size(size: float) -> None:
    if size > LARGEST_RECORD:
        raise InputError(
            f"the record would take {size / 1e12:.1f} TB, past the limit of "
            f"{LARGEST_RECORD / 1e12:g} TB; cut it with box = [west, south, east, north]"
        )


def _check_stamps(fields: NamedFields) -> None:
    for name, found in fields:
        time = _stamps(found)
        if len(time) == 0:
            raise InputError(f"{name} has no time steps; fetch it again or leave it out")
        check_years(time, name)


def _check_mapped(every: list[Field], stamps: np.ndarray, settings: Weather) -> None:
    """Refuse a mapped variable that is missing at any time. They may be in different files."""
    for name, quantity, height in mapped_variables(settings):
        own = [field for field in every if (field.quantity, field.height) == (quantity, height)]
        if not own:
            held = {other for field in every for other in field.names_in_file}
            raise InputError(no_variable(name, sorted(held)))
        if quantity in ("speed", "direction") and len(lack := np.setdiff1d(stamps, _stamps(own))):
            raise InputError(f'no file has "{name}" for {lack[0]}; add the file that holds it')


def _check_components(fields: NamedFields, stamps: np.ndarray) -> None:
    every = [field for _, found in fields for field in found]
    for height in sorted({field.height for field in every}):
        level = [field for field in every if field.height == height]
        are_components = {field.quantity in ("u", "v") for field in level}
        if len({field.is_grid_relative for field in level}) > 1 and len(are_components) == 1:
            raise InputError(
                f"at {height:g} m some files' components follow the grid and others' the compass; "
                "give each kind its own [weather.<name>]"
            )
        if len(are_components) > 1:
            raise InputError(
                f"at {height:g} m some files have u and v and others speed and direction; "
                "give each kind its own [weather.<name>]"
            )
        for given, needed in (("u", "v"), ("v", "u")) if any(are_components) else ():
            partners = [field for field in level if field.quantity == needed]
            lacking = np.setdiff1d(stamps, _stamps(partners)) if partners else stamps
            for field in (field for field in level if field.quantity == given and len(lacking)):
                if len(lone := np.intersect1d(field.time, lacking)):
                    name = next(name for name, found in fields if field in found)
                    raise InputError(
                        f'{name} has "{field.name}", but the wind component {needed}{height:g} is '
                        f"missing from {lone[0]} on; fetch both components at each height"
                    )


def _regular(stamps: np.ndarray) -> np.ndarray:
    """Return even steps from the first stamp to the last, so that a gap shows as missing values."""
    intervals = np.diff(stamps)
    if len(stamps) == 1 or intervals.min() >= 28 * DAY:
        return stamps
    step = np.timedelta64(int(np.gcd.reduce(intervals.astype(int))), "s")
    values, counts = np.unique(intervals, return_counts=True)
    usual = values[counts.argmax()]
    if step % HOUR and step != usual:
        stray = stamps[1:][(intervals % usual).astype(bool)][0]
        raise InputError(
            f"most stamps are {usual.astype(int) / 60:g} minutes apart, but {stray} is off that "
            "beat; correct it, or resample the series to one interval"
        )
    return np.arange(stamps[0], stamps[-1] + step, step)
