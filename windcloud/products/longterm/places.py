"""A place is a small description of a series of wind, by which a task reads it at even steps."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from windcloud.farm.turbine import Turbine
from windcloud.notes import Note
from windcloud.products.ingest.coverage_notes import shear_notes
from windcloud.products.ingest.sites import SiteStep, usable_wind
from windcloud.products.longterm.grids import Levels, WeatherGrid
from windcloud.sources.weather.canonical import WIND_ATTRS
from windcloud.step import Context, Work
from windcloud.step.phrases import plural
from windcloud.step.variables import Variables, labels, position_coords
from windcloud.store.arrays import Arrays
from windcloud.store.objects import Store
from windcloud.store.products import Product
from windcloud.wind.coverage import held
from windcloud.wind.sampling import Sampling
from windcloud.wind.shear import Profile, speed_at
from windcloud.wind.time_axis import RegularTimeAxis, middles
from windcloud.wind.timing import DAY, LONGEST_STEP, usual_step

MOST_NAMED = 5  # places in a note


@dataclass(frozen=True)
class Hub:
    """This is a turbine, with any stated shear exponent by which wind is taken to its hub."""

    turbine: Turbine
    exponent: float | None

    @property
    def height(self) -> float:
        return self.turbine.hub_height

    def output(self, speed: np.ndarray) -> np.ndarray:
        """Return the power at speeds in m/s, as a share of rated power."""
        return (self.turbine.power_at(speed) / self.turbine.rated_power).astype(np.float32)

    def in_air(self, context: Context) -> "Hub":
        """Return the hub whose curves take true speeds. A task calls this before it reads power."""
        return self


@dataclass(frozen=True)
class HubInMeanAir(Hub):
    """Its curves are for standard air, until the areas' inflows have given their mean density."""

    inflows: tuple[Product, ...]

    def in_air(self, context: Context) -> Hub:
        means = [context.summary(each).figures["mean_air_density"] for each in self.inflows]
        return Hub(self.turbine.in_air(float(np.array(means).mean())), self.exponent)


def too_coarse(time_axis: RegularTimeAxis) -> str:
    """Return why no power can be had from a series, or "" if some can."""
    if (hours := time_axis.hours) <= LONGEST_STEP:
        return ""
    return f"its speeds are {hours:g} hours apart, and such means say too little of power"


@dataclass(frozen=True)
class Place(ABC):
    key: str  # of the step that makes its product
    name: str
    product: Product
    position: tuple[float, float]  # latitude and longitude in degrees, or NaN
    time_axis: RegularTimeAxis
    notes: tuple[Note, ...] = field(compare=False)
    lack: str = field(default="", kw_only=True)  # the published reason why it has no wind at all

    @property
    def label(self) -> str:
        """The name that tells it from places of all kinds."""
        return self.key

    @property
    def no_power(self) -> str:
        """The reason why it gives no power, or "" if it gives some."""
        return self.lack or too_coarse(self.time_axis)

    @abstractmethod
    def speed(self, context: Context, hub: Hub) -> np.ndarray:
        """Return the speed at the hub, in m/s."""

    def output(self, context: Context, hub: Hub) -> np.ndarray:
        """Return the power, as a share of capacity."""
        if too_coarse(self.time_axis):
            return np.full(self.time_axis.count, np.nan, np.float32)
        return hub.output(self.speed(context, hub))

    def capacity(self, context: Context, hub: Hub) -> float:
        return hub.turbine.rated_power

    def assumptions(self, height: float, hub: Hub) -> list[Note]:
        """Say what is assumed in taking its wind to a height in m."""
        return []


@dataclass(frozen=True)
class WindPlace(Place):
    """This is a place that has wind at some heights."""

    @abstractmethod
    def recorded(self, store: Store) -> tuple[Levels, Levels]:
        """Return speeds and directions at the heights that have any, with every gap as it is."""

    def levels(self, store: Store) -> tuple[Levels, Levels]:
        """Return speeds and directions whose plain means are means over time."""
        speeds, directions = map(self.weighted, self.recorded(store))
        return speeds, directions

    def weighted(self, levels: Levels) -> Levels:
        return {height: held(values, self.time_axis.hours) for height, values in levels.items()}

    def at(self, speeds: Levels, height: float, exponent: float | None) -> np.ndarray:
        return speed_at(speeds, height, exponent=exponent)

    def speed(self, context: Context, hub: Hub) -> np.ndarray:
        return self.at(self.levels(context.store)[0], hub.height, hub.exponent)


@dataclass(frozen=True)
class SitePlace(WindPlace):
    stamp: str | None  # the part of its interval that a stamp marks
    heights: tuple[float, ...]  # that have speeds
    thin_levels: dict[float, Note] = field(compare=False)

    def assumptions(self, height: float, hub: Hub) -> list[Note]:
        profile = Profile(height, exponent=hub.exponent)
        levels = profile.levels(self.heights) if self.heights else ()
        thin = (self.thin_levels[level] for level in levels if level in self.thin_levels)
        return [*shear_notes(levels, height, hub.exponent), *thin]

    def recorded(self, store: Store) -> tuple[Levels, Levels]:
        if self.time_axis.count == 0:
            return {}, {}
        arrays = Arrays(store, self.product)
        time, *wind = usable_wind(arrays, self.stamp)
        heights, steps, found = arrays.whole("height"), self.time_axis, []
        for usable, evenly in zip(wind, (steps.speeds, steps.directions), strict=True):
            levels = zip(heights.tolist(), (evenly(time, each) for each in usable), strict=True)
            found.append({height: each for height, each in levels if not np.isnan(each).all()})
        return found[0], found[1]

    def at(self, speeds: Levels, height: float, exponent: float | None) -> np.ndarray:
        """Return the speed at a height. Between levels, measured shear overrides the exponent."""
        if not speeds:
            return np.full(self.time_axis.count, np.nan, np.float32)
        return Profile(height, exponent=exponent).speed(speeds)


@dataclass(frozen=True)
class GridPlace(WindPlace):
    grid: WeatherGrid
    sampling: Sampling

    @property
    def label(self) -> str:
        return f"{self.key}/{self.name}" if self.name else self.key

    def assumptions(self, height: float, hub: Hub) -> list[Note]:
        return shear_notes(self.grid.speed_heights, height, hub.exponent)

    def recorded(self, store: Store) -> tuple[Levels, Levels]:
        grid, arrays, chunks = self.grid, Arrays(store, self.product), defaultdict(list)
        cells = np.array([self.sampling.rows, self.sampling.columns])
        corners, within = np.divmod(cells, np.array(grid.chunk[1:])[:, None])
        for cell, corner in enumerate(corners.T.tolist()):
            chunks[tuple(corner)].append(cell)
        found = np.empty((2, len(grid.heights), grid.time_axis.count), np.float32)
        for block, inner, outer in grid.blocks():
            shape = 2, inner.stop - inner.start, len(grid.heights), cells.shape[1]
            values = np.empty(shape, np.float32)
            for corner, members in chunks.items():
                for quantity, name in zip(values, WIND_ATTRS, strict=True):
                    chunk = arrays.chunk(name, block, 0, *corner)
                    quantity[..., members] = chunk[inner, :, *within[:, members]]
            found[..., outer] = np.swapaxes(self.sampling.combine(*values), 1, 2)
        speeds, directions = (dict(zip(grid.heights, each, strict=True)) for each in found)
        return (
            {height: speeds[height] for height in grid.speed_heights},
            {height: each for height, each in directions.items() if not np.isnan(each).all()},
        )


@dataclass(frozen=True)
class FarmPlace(Place):
    """This is a simulated area, with its wakes."""

    scenario: str

    def speed(self, context: Context, hub: Hub) -> np.ndarray:
        return self._read(context, "wind_speed")

    def output(self, context: Context, hub: Hub) -> np.ndarray:
        return self._read(context, "power") / self.capacity(context, hub)

    def capacity(self, context: Context, hub: Hub) -> float:
        return context.summary(self.product).figures["capacity"] or np.nan

    def _read(self, context: Context, name: str) -> np.ndarray:
        arrays = context.arrays(self.product)
        return self.time_axis.speeds(arrays.times(), arrays.whole(name))


def site_place(step: SiteStep, period: list[date] | None) -> SitePlace:
    """Return a site as a place, on the time axis that spans its usable wind in the period."""
    site = step.preview
    stamps = site.record.time[site.wind_rows]
    marks = site.record.stamp or ("start" if usual_step(stamps) >= DAY else None)
    centres = middles(stamps, marks)
    time_axis = RegularTimeAxis.of(centres)
    usable = centres[site.is_usable[site.wind_rows].any(axis=1)]
    if len(usable):
        time_axis = time_axis.over(*usable[[0, -1]].astype(int)).during(period)
    else:
        time_axis = replace(time_axis, count=0)
    notes: tuple[Note, ...] = ()
    lack = "" if time_axis.count else site.lack or "it has no wind in the period"
    if lack:
        notes = (Note("no-usable-wind", lack),)
    elif not time_axis.holds(centres):
        minutes = time_axis.step // 60
        text = f"its records are not evenly spaced, and are averaged over {minutes} minutes"
        notes = (Note("uneven-stamps", text),)
    place = str(step.key), step.key.name, step.product, site.position, time_axis, notes
    return SitePlace(*place, marks, site.speed_heights, site.thin_levels, lack=lack)


def sites_of(places: Sequence[Place]) -> Work:
    """Return the names, positions and order of some places, as `cells_of` does for a grid."""
    north, east = np.array([place.position for place in places]).T
    names = np.array([place.name for place in places])
    return {"site": names, "latitude": north, "longitude": east, "order": np.arange(len(names))}


def site_coords(given: Work) -> Variables:
    """Return the coordinates of the places that `sites_of` or `cells_of` gave, in their order."""
    names, north, east = (given[name][given["order"]] for name in ("site", "latitude", "longitude"))
    return {"site": labels("site", names.tolist())} | position_coords("site", north, east)


def named_notes(places: Sequence[Place], hub: Hub | None = None) -> list[Note]:
    """Return the notes of the places that have wind. The others are named where they give NaN."""
    return grouped(
        (place.name, note)
        for place in places
        if place.time_axis.count
        for note in (*place.notes, *(place.assumptions(hub.height, hub) if hub else ()))
    )


def grouped(notes: Iterable[tuple[str, Note]]) -> list[Note]:
    """Return each distinct note once, with the names of the places that have it as its subject."""
    names = defaultdict(list)
    for name, note in notes:
        names[replace(note, subject="")].append(name)
    return [
        replace(note, subject=plural(len(at), "place") if len(at) > MOST_NAMED else ", ".join(at))
        for note, at in names.items()
    ]
