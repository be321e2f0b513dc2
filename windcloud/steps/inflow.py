"""`inflow/<area>`: one series of hub-height wind for an area, shared by all its scenarios."""

from dataclasses import asdict, dataclass
from functools import partial
from itertools import pairwise
from typing import ClassVar

import numpy as np
import xarray as xr

from windcloud.errors import InputError
from windcloud.farm.area import Area
from windcloud.farm.wakes.engines import is_known
from windcloud.sources.canonical import WIND_ATTRS
from windcloud.sources.lattice import check_period, within
from windcloud.statistics.mcp import Lines
from windcloud.steps.mcp import McpStep, lines_of
from windcloud.steps.step import Compute, Step, gap_note, iso, plural, span
from windcloud.steps.versions import product_of
from windcloud.steps.weather import BLOCK_STEPS, BYTES_PER_SECOND, WeatherStep
from windcloud.store import products
from windcloud.store.checksums import Checksums
from windcloud.store.objects import Store
from windcloud.store.products import Product, Summary
from windcloud.study.farms import Energy
from windcloud.wind.sampling import Sampling, distance_km, sample_area
from windcloud.wind.shear import DEFAULT_EXPONENT, Profile, highest_direction, speed_at

LONGEST_STEP = 6  # hours; a power curve read at longer means gives the wrong energy
READ_BYTES = 50e6
AXES = ("longitude", "latitude")
WHEREABOUTS = ("weather", "first", "stop")  # of a recipe


@dataclass(frozen=True)
class Recipe:
    weather: Product
    first: int  # the steps of the weather to use
    stop: int
    sampling: Sampling
    speed_heights: tuple[float, ...]
    direction_heights: tuple[float, ...]
    hub_height: float
    shear_exponent: float | None
    correction: Product | None  # an mcp product, and the profile to the height of its lines
    profile: Profile | None


@dataclass(frozen=True, eq=False)
class InflowStep(Step):
    is_published: ClassVar[bool] = False

    recipe: Recipe
    time: np.ndarray
    step_hours: float
    credits: list[str]

    def run(self, store: Store, compute: Compute) -> Summary:
        [made] = compute([partial(make_inflow, store, self.product, self.recipe, self.credits)])
        return products.complete(store, self.product, *made)


def check_weather(weather: WeatherStep, settings: Energy) -> None:
    """Refuse weather from which no area could get its energy."""
    if not weather.holdings.direction_heights:
        raise InputError(
            f"{weather.key} has no wind direction, which wakes need; "
            'add direction = { 100 = "column" }, or u and v'
        )
    if (hours := weather.lattice.step_hours) > LONGEST_STEP:
        raise InputError(
            f"{weather.key} has one value every {hours:g} hours, and power from such means would "
            f"be wrong; use hourly weather, or at least every {LONGEST_STEP} hours"
        )
    if settings.period:
        check_period(settings.period, weather.holdings.stamps)


def plan_inflow(
    name: str,
    area: Area,
    weather: WeatherStep,
    settings: Energy,
    hub_height: float,
    correction: McpStep | None,
) -> InflowStep:
    lattice = weather.lattice
    sampling = sample_area(
        lattice.y,
        lattice.x,
        area.outline_degrees,
        (area.map.longitude, area.map.latitude),
        max_distance_km=weather.settings.max_distance_km,
        projection=lattice.projection,
    )
    steps = np.flatnonzero(within(lattice.time, settings.period))
    recipe = Recipe(
        weather.product,
        int(steps[0]),
        int(steps[-1]) + 1,
        sampling,
        weather.holdings.speed_heights,
        weather.holdings.direction_heights,
        hub_height,
        settings.shear_exponent,
        correction.product if correction else None,
        correction.job.levels.profile if correction else None,
    )
    notes, credits = list(sampling.notes), correction.job.credits if correction else weather.credits
    if correction:
        distance = distance_km(
            *correction.job.station.position, area.map.latitude, area.map.longitude
        )
        notes.append(f"its wind is corrected by measurements {distance:,.0f} km from its centre")
    level, *others = recipe.speed_heights
    if not others and level != hub_height and settings.shear_exponent is None:
        notes.append(
            f"the weather has speeds at {level:g} m only, so a shear exponent of "
            f"{DEFAULT_EXPONENT} takes them to {hub_height:g} m"
        )
    points = plural(len(sampling.rows), "point")
    how = "from" if len(sampling.rows) == 1 else "between" if sampling.weights else "mean of"
    # By its own hours, so that a weather that grows outside them leaves it and its energy alone.
    method = {name: value for name, value in asdict(recipe).items() if name not in WHEREABOUTS}
    content = weather.content(lattice.time[steps])
    return InflowStep(
        key=f"inflow/{name}",
        product=product_of("inflow", content, method, credits),
        needs=(weather.key, *([correction.key] if correction else [])),
        description=f"{hub_height:g} m, {how} {points}, {span(lattice.time[steps])}",
        size=16 * len(steps),
        cpu_seconds=16 * len(steps) * len(sampling.rows) / BYTES_PER_SECOND,
        notes=tuple(notes),
        recipe=recipe,
        time=lattice.time[steps],
        step_hours=lattice.step_hours,
        credits=credits,
    )


def make_inflow(
    store: Store, product: Product, recipe: Recipe, credits: list[str]
) -> tuple[Summary, Checksums]:
    """A worker's task: read the weather a few years at a time, and write the inflow."""
    rows, columns = recipe.sampling.rows, recipe.sampling.columns
    lines = lines_of(store, recipe.correction) if recipe.correction else None
    with products.open_checked(store, recipe.weather) as weather:
        cuts = (slice(min(at), max(at) + 1) for at in (rows, columns))
        box = weather.isel(dict(zip(weather["wind_speed"].dims[2:], cuts, strict=True)))
        stride = BLOCK_STEPS * max(int(READ_BYTES / box.isel(time=slice(BLOCK_STEPS)).nbytes), 1)
        edges = [
            recipe.first,
            *range((recipe.first // stride + 1) * stride, recipe.stop, stride),
            recipe.stop,
        ]
        parts = [_at_hub(box.isel(time=slice(*pair)), recipe, lines) for pair in pairwise(edges)]
    inflow = xr.concat(parts, "time")
    time = inflow["time"].values
    missing = int((~is_known(inflow["wind_speed"].values, inflow["wind_direction"].values)).sum())
    if missing == len(time):
        raise InputError(
            f"there is no wind here from {span(time)}; use other weather or another period"
        )
    inflow.attrs = products.provenance(
        product,
        settings=asdict(recipe),
        inputs={recipe.weather.fingerprint: "weather"},
        credits=credits,
    )
    written = products.write(store, product, inflow)
    notes = [f"{gap_note(missing, time)}, and so have no power"] if missing else []
    if early := int(inflow["provisional"].sum()):
        notes.append(f"{plural(early, 'time step')} of preliminary data (ERA5T)")
    corners = (float(end(box[axis].values)) for end in (np.min, np.max) for axis in AXES)
    coverage = 1 - missing / len(time)
    return Summary(
        iso(time[0]), iso(time[-1]), list(corners), coverage, {}, notes, credits
    ), written


def _at_hub(box: xr.Dataset, recipe: Recipe, lines: Lines | None) -> xr.Dataset:
    rows, columns = (
        np.array(at) - min(at) for at in (recipe.sampling.rows, recipe.sampling.columns)
    )
    cells = (box[name].values[:, :, rows, columns].astype(float) for name in WIND_ATTRS)
    speed, direction = recipe.sampling.combine(*cells)
    level = {float(height): at for at, height in enumerate(box["height"].values)}
    speeds = {height: speed[:, level[height]] for height in recipe.speed_heights}
    directions = {height: direction[:, level[height]] for height in recipe.direction_heights}
    hub_speed = speed_at(speeds, recipe.hub_height, exponent=recipe.shear_exponent)
    if lines and (profile := recipe.profile):
        # The lines hold at the measurements' height, and the weather's shear goes on from there.
        there = speed_at(speeds, profile.height, exponent=recipe.shear_exponent)
        shear = np.divide(hub_speed, there, out=np.ones_like(there), where=there != 0)
        direction = directions[profile.nearest(directions)]
        hub_speed = lines.predict(profile.speed(speeds), direction) * shear
    hub_direction = highest_direction(directions)
    return xr.Dataset(
        {
            "wind_speed": ("time", hub_speed, WIND_ATTRS["wind_speed"]),
            "wind_direction": ("time", hub_direction, WIND_ATTRS["wind_direction"]),
            "provisional": ("time", box["provisional"].values, box["provisional"].attrs),
        },
        coords={"time": box["time"].values},
    )
