"""The one set of times, heights and points on which a product's many files are laid."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from windcloud.errors import InputError
from windcloud.sources.field import Field
from windcloud.study.settings import LATEST, Weather
from windcloud.wind.sampling import position

HOUR = np.timedelta64(3600, "s")
DAY = 24 * HOUR
YEARS = np.array(["1800", "2200"], "datetime64[s]")
LARGEST_RECORD = 1e12  # bytes; a global ERA5 store without a box is 12 times that
DECIMALS = 4  # of a degree, which evens out float32 against float64

NamedFields = list[tuple[str, list[Field]]]  # each file's name and fields


@dataclass(frozen=True, eq=False)
class Lattice:
    """All axes ascend. Longitude is from −180 to 180, or on past 180 if the grid crosses it."""

    time: np.ndarray  # datetime64[s]; evenly spaced, unless the data are monthly
    heights: tuple[float, ...]
    latitude: np.ndarray
    longitude: np.ndarray

    @property
    def shape(self) -> tuple[int, int, int, int]:
        return len(self.time), len(self.heights), len(self.latitude), len(self.longitude)

    @property
    def size(self) -> int:
        """Bytes of speed and direction, before compression."""
        return 8 * int(np.prod(self.shape, dtype=float))

    @property
    def step_hours(self) -> float:
        return float(np.median(np.diff(self.time) / HOUR)) if len(self.time) > 1 else 1.0


def lay_out(fields: NamedFields, settings: Weather) -> tuple[Lattice, np.ndarray]:
    """The lattice of the fields, and the stamps that they have."""
    every = [field for _, found in fields for field in found]
    _check_stamps(fields)
    latitude, longitude = _grid(every, settings.box)
    stamps = _stamps(every)
    if settings.period:
        check_period(settings.period, stamps)
        stamps = stamps[within(stamps, settings.period)]
    _check_components(fields, stamps)
    heights = tuple(sorted({field.height for field in every}))
    lattice = Lattice(_regular(stamps), heights, latitude, longitude)
    _check_size(lattice.size)
    return lattice, stamps


def within(time: np.ndarray, period: list[date] | None) -> np.ndarray:
    """Which stamps fall in whole UTC days, both included."""
    if period is None:
        return np.ones(len(time), bool)
    return (time >= np.datetime64(period[0])) & (time < np.datetime64(period[1]) + DAY)


def check_period(period: list[date], stamps: np.ndarray) -> None:
    first, last = stamps[[0, -1]].astype("datetime64[D]")
    is_open = period[1] == LATEST
    asked = f"the period {period[0]} to {'latest' if is_open else period[1]}"
    if period[0] < first or (period[1] > last and not is_open):
        raise InputError(
            f"{asked} reaches outside the record, which runs from {first} to {last}; "
            "shorten the period or add weather"
        )
    if not within(stamps, period).any():
        raise InputError(f"{asked} falls in a gap of the record; choose another or add weather")


def wanted_indices(field: Field, settings: Weather) -> tuple[np.ndarray, ...]:
    """The steps, rows and columns of a field that lie in the study's period and box."""
    steps = np.flatnonzero(within(field.time, settings.period))
    latitude, longitude = _grid([field], settings.box)
    rows, columns = place(field, latitude, longitude)
    _check_size(8 * len(steps) * len(latitude) * len(longitude))
    return steps, np.flatnonzero(rows >= 0), np.flatnonzero(columns >= 0)


def place(field: Field, latitude: np.ndarray, longitude: np.ndarray) -> tuple[np.ndarray, ...]:
    """Where each of a field's rows and columns lies on two axes; −1 for nowhere."""
    return (
        index_in(latitude, _rounded(field.latitude)),
        index_in(_wrapped(longitude), _wrapped(field.longitude)),
    )


def source_indices(
    source: tuple[np.ndarray, np.ndarray], latitude: np.ndarray, longitude: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where each row and column of a lattice lies on a source's two axes; −1 for nowhere."""
    return (
        index_in(_rounded(source[0]), latitude),
        index_in(_wrapped(source[1]), _wrapped(longitude)),
    )


def index_in(axis: np.ndarray, values: np.ndarray) -> np.ndarray:
    order = np.argsort(axis, kind="stable")
    found = order[np.searchsorted(axis, values, sorter=order).clip(max=len(axis) - 1)]
    return np.where(axis[found] == values, found, -1)


def _rounded(degrees: np.ndarray) -> np.ndarray:
    return np.round(degrees.astype(float), DECIMALS) + 0.0  # which also turns −0 into 0


def _wrapped(longitude: np.ndarray) -> np.ndarray:
    return _rounded((_rounded(longitude) + 180) % 360 - 180)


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
        if len(odd := time[(time < YEARS[0]) | (time >= YEARS[1])]):
            raise InputError(f"{name} has the stamp {odd[0]}; correct it, or check time_format")


def _check_components(fields: NamedFields, stamps: np.ndarray) -> None:
    every = [field for _, found in fields for field in found]
    for height in sorted({field.height for field in every}):
        level = [field for field in every if field.height == height]
        kinds = {field.quantity in ("u", "v") for field in level}
        if len(kinds) > 1:
            raise InputError(
                f"at {height:g} m some files have u and v and others speed and direction; "
                "give each kind its own [weather.<name>]"
            )
        for given, needed in ("uv", "vu") if True in kinds else ():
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
    """Even steps from the first stamp to the last, so that a gap shows as missing values."""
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


def _grid(fields: list[Field], box: list[float] | None) -> tuple[np.ndarray, np.ndarray]:
    latitude, longitude = axes_in(
        box,
        np.concatenate([field.latitude for field in fields]),
        np.concatenate([field.longitude for field in fields]),
    )
    _check_one_grid(fields, latitude, longitude)
    return latitude, longitude


def axes_in(
    box: list[float] | None, latitude: np.ndarray, longitude: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A lattice's axes, from a source's in any order and convention."""
    latitude, longitude = np.unique(_rounded(latitude)), np.unique(_wrapped(longitude))
    if not (np.abs(latitude).max() <= 90 and np.isfinite(longitude).all()):
        raise InputError("its latitudes and longitudes are not degrees; check the coordinates")
    gaps = np.diff(longitude, append=longitude[0] + 360)
    if gaps.max() > 1.5 * gaps[-1]:  # the grid's outside is not at 180°, so it crosses there
        longitude = np.sort(_rounded(longitude + 360 * (longitude <= longitude[gaps.argmax()])))
    if box is not None:
        latitude, longitude = _cut(latitude, longitude, box)
    return latitude, longitude


def _cut(latitude: np.ndarray, longitude: np.ndarray, box: list[float]) -> tuple[np.ndarray, ...]:
    west, south, east, north = box
    width = 360 if east - west >= 360 else round((east - west) % 360, DECIMALS)
    eastward = np.sort(_rounded(_rounded(longitude - west) % 360))
    rows = latitude[(latitude >= south) & (latitude <= north)]
    columns = west + eastward[eastward <= width]
    if len(rows) == 0 or len(columns) == 0:
        raise InputError(
            f"the box holds no point of the grid, which runs from "
            f"{position(latitude[0], longitude[0])} to {position(latitude[-1], longitude[-1])}; "
            "give it as [west, south, east, north]"
        )
    return rows, _rounded(columns - columns[0] + _wrapped(columns[:1]))


def _check_one_grid(fields: list[Field], latitude: np.ndarray, longitude: np.ndarray) -> None:
    """Files may be tiles of one even grid, but not grids that interleave or leave holes."""
    covered = np.zeros((len(latitude), len(longitude)), bool)
    tiles = {(field.latitude.tobytes(), field.longitude.tobytes()): field for field in fields}
    whole, adjacent = True, True
    for field in tiles.values():
        rows, columns = (np.unique(at[at >= 0]) for at in place(field, latitude, longitude))
        covered[np.ix_(rows, columns)] = True
        whole &= (len(rows), len(columns)) == covered.shape
        adjacent &= all((np.diff(at) == 1).all() for at in (rows, columns))
    steps = [np.diff(axis) for axis in (latitude, longitude) if len(axis) > 1]
    even = all(np.ptp(step) < 0.01 * step.min() for step in steps)
    if not whole and not (covered.all() and adjacent and even):
        raise InputError(
            "its files are on different grids; fetch them for the same box, "
            "or give each grid its own [weather.<name>]"
        )
    if any(step.max() > 3 * np.median(step) for step in steps):
        raise InputError("the grid has a break in it; choose one side with box = [west, ...]")
