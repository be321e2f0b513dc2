"""WRF's runs with and without turbines: their files, and the checks that they can be compared."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyproj

from windcloud.errors import InputError, concerning
from windcloud.farm.neighbours.cluster import Member
from windcloud.products.energy.areas import read_turbines
from windcloud.products.energy.layouts import Layout
from windcloud.sources.weather import weather_files
from windcloud.sources.weather.field import Field
from windcloud.sources.weather.grid import axes_of
from windcloud.sources.weather.weather_files import WeatherFile
from windcloud.step import Planning
from windcloud.study.ingest import Weather
from windcloud.study.neighbours import Wrf
from windcloud.wind.projection import Projection
from windcloud.wind.sampling import position
from windcloud.wind.timing import HOUR

SAME_PLACE = 0.01  # of a cell
PREDICTORS = ("tke", "boundary_layer_height")  # which the emulator needs besides the speed


class Frame(NamedTuple):
    file: WeatherFile
    step: int


class Moment(NamedTuple):
    began: np.datetime64  # the start of its period, before the spin-up
    time: np.datetime64


class WrfRun(NamedTuple):
    frames: dict[Moment, Frame]  # in order, and after the spin-up
    sample: Field  # any of its fields, which shows its grid
    quantities: frozenset[str]  # that all its files have


@dataclass(frozen=True, eq=False)
class AnalysedCells:
    """These are the cells of WRF's grid that are inside the box and away from the edges."""

    projection: Projection | None
    y: np.ndarray
    x: np.ndarray
    rows: np.ndarray  # in the files
    columns: np.ndarray

    def positions(self) -> Sequence[np.ndarray]:
        """Return latitude and longitude by (row, column)."""
        if self.projection:
            return self.projection.to_earth(self.y, self.x)
        return np.meshgrid(self.y, self.x, indexing="ij")

    def place(self, latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
        """Return rows and columns with their fractions; a whole number is a cell's centre."""
        y, x = latitude, (longitude - self.x[0] + 90) % 360 + self.x[0] - 90
        if self.projection:
            y, x = self.projection.to_grid(latitude, longitude)
        axes = (y, self.y), (x, self.x)
        return np.array([(at - axis[0]) * (len(axis) - 1) / np.ptp(axis) for at, axis in axes])

    def places(self, areas: Sequence[Member | Layout]) -> np.ndarray:
        """Return the row and the column of every turbine of some areas."""
        degrees = [each.map.to_degrees(each.farm.x, each.farm.y) for each in areas]
        longitude, latitude = np.concatenate(degrees, axis=1)
        return self.place(latitude, longitude)

    def holds(self, places: np.ndarray) -> np.ndarray:
        return np.all((places > -0.5) & (places < [[len(self.y) - 0.5], [len(self.x) - 0.5]]), 0)

    def areas(self) -> np.ndarray:
        """Return each cell's area on the ground, in km2 by (row, column)."""
        (latitude, longitude), geod = self.positions(), pyproj.Geod(ellps="WGS84")
        tall = geod.inv(longitude[:-1], latitude[:-1], longitude[1:], latitude[1:])[2]
        wide = geod.inv(longitude[:, :-1], latitude[:, :-1], longitude[:, 1:], latitude[:, 1:])[2]
        return np.pad(tall, [(0, 1), (0, 0)], "edge") * np.pad(wide, [(0, 0), (0, 1)], "edge") / 1e6


class Experiment(NamedTuple):
    reading: Weather
    cells: AnalysedCells
    free: WrfRun
    farms: dict[str, WrfRun]

    @property
    def every(self) -> list[WrfRun]:
        return [self.free, *self.farms.values()]

    @property
    def has_predictors(self) -> bool:
        return self.free.quantities.issuperset(PREDICTORS)


def read_runs(planning: Planning, name: str) -> Experiment:
    """Scan the files of one `[wrf.<name>]`, for the wind at every area's hub height."""
    settings, turbines = planning.study.wrf[name], planning.read(read_turbines)
    heights = sorted({each.hub_height for fleet in turbines.values() for each in fleet.turbines})

    def scan(paths: list[str]) -> WrfRun:
        return _scan(Weather(paths=paths, heights=heights), settings.spin_up_hours, planning.folder)

    with concerning("free"):
        free, farms = scan(settings.free), {}
    for label, paths in settings.farms.items():
        with concerning(f"farms.{label}"):
            farms[label] = scan(paths)
            _check_alike(farms[label], free)
    cells = _analysed_cells(free.sample, settings)
    runs = Experiment(Weather(paths=["*"], heights=heights), cells, free, farms)
    if not (farms or runs.has_predictors):
        raise InputError(
            "with no farms there is only the emulator to run, which needs PBLH and QKE or "
            'TKE_PBL; keep those in the output, or add farms = { fitch = "wrfout_d04*" }'
        )
    return runs


def _scan(reading: Weather, spin_up_hours: float, folder: Path) -> WrfRun:
    scanned, frames = weather_files.scan(reading, folder), dict[Moment, Frame]()
    first, (sample, *_) = next(iter(scanned.items()))
    for file, (field, *_) in scanned.items():
        if field.began is None:
            raise InputError(f"{file.name} is not WRF's output; name wrfout files only")
        if reason := _difference(field, sample):
            raise InputError(
                f"{file.name} and {first.name} are on different grids ({reason}); "
                "name the files of one domain"
            )
        for step in np.flatnonzero((field.time - field.began) / HOUR >= spin_up_hours):
            if other := frames.get(moment := Moment(field.began, field.time[step])):
                raise InputError(
                    f"{file.name} and {other.file.name} both have {moment.time}; "
                    "name the files of one run of one domain"
                )
            frames[moment] = Frame(file, int(step))
    if not frames:
        raise InputError(f"all of it is in the {spin_up_hours:g} h of spin-up; lower spin_up_hours")
    held = (frozenset(str(field.quantity) for field in fields) for fields in scanned.values())
    return WrfRun(dict(sorted(frames.items())), sample, frozenset.intersection(*held))


def _check_alike(run: WrfRun, free: WrfRun) -> None:
    if reason := _difference(run.sample, free.sample):
        raise InputError(
            f"its grid differs from the free run's ({reason}); both must be of the same cells"
        )
    if lone := sorted(run.frames.keys() ^ free.frames.keys()):
        began, time = lone[0]
        holder = "it" if lone[0] in run.frames else "the free run"
        raise InputError(
            f"its times differ from the free run's in {len(lone):,} steps: only {holder} has "
            f"{time} of a simulation that began at {began}; name the same periods for both"
        )
    if {each.file for each in run.frames.values()} & {each.file for each in free.frames.values()}:
        raise InputError("it has the very files of the free run; name the run with turbines")


def _difference(one: Field, other: Field) -> str:
    """Say how two fields' grids differ, or nothing if they are the same."""

    def traits(field: Field) -> list[str]:
        corner, unit = (field.y[:1], field.x[:1]), " m" if field.projection else "°"
        corner = field.projection.to_earth(*corner) if field.projection else corner
        return [
            f"{len(field.y)} × {len(field.x)} cells",
            f"a spacing of {np.diff(field.x).max(initial=0):,.6g}{unit}",
            f"a first cell at {position(*(each.item() for each in corner))}",
        ]

    if one.projection != other.projection:
        return "another projection"
    if (len(one.y), len(one.x)) == (len(other.y), len(other.x)):
        shift = np.abs(np.r_[one.y - other.y, one.x - other.x]).max()
        if shift <= SAME_PLACE * np.diff(one.x).max(initial=0):
            return ""
    pairs = zip(traits(one), traits(other), strict=True)
    return next((f"{a} against {b}" for a, b in pairs if a != b), "its cells are shifted")


def _analysed_cells(field: Field, settings: Wrf) -> AnalysedCells:
    edge, kept = settings.edge_cells, []
    for axis, boxed in zip((field.y, field.x), axes_of([field], settings.box), strict=True):
        inner = np.arange(edge, len(axis) - edge)
        turn = 0 if field.projection else 360 * np.ceil((boxed[0] - axis[inner] - 1e-3) / 360)
        values = axis[inner] + turn
        kept.append(inner[(values > boxed[0] - 1e-3) & (values < boxed[-1] + 1e-3)])
    rows, columns = kept
    if min(len(rows), len(columns)) < 2:
        raise InputError(
            f"too little is left of its {len(field.y)} × {len(field.x)} cells without {edge} along "
            "each edge; lower edge_cells, or widen box"
        )
    x = field.x[columns] if field.projection else np.unwrap(field.x[columns], period=360)
    return AnalysedCells(field.projection, field.y[rows], x, rows, columns)
