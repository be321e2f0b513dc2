"""`flow/<area>/<scenario>`: maps of the speed at hub height, in some winds."""

import json
from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from windcloud.errors import InputError, concerning
from windcloud.farm.energy import MAIN_SEASONS, SEASON_DAYS, mean_winds, season_masks
from windcloud.farm.wakes.engines import is_known, single_seconds, speeds_at
from windcloud.products.energy.energy import ENERGY
from windcloud.products.energy.layouts import farm_in_mean_air, hours_of, mean_air_note
from windcloud.step import Context, Estimate, Kind, Planning, Result, Step
from windcloud.step.phrases import plural
from windcloud.step.variables import described, labels
from windcloud.wind.timing import Wind

USUAL_SIDE, MOST_CELLS = 600, 10_000_000  # the cells of all a product's maps
FINEST_USUAL_CELL = 0.1  # rotor diameters
MARGIN, LEAST_MARGIN = 0.15, 15  # of the outline's longer side; rotor diameters


def _plan(planning: Planning) -> Iterator[Step]:
    if (settings := planning.study.flow) is None:
        return
    maps = len(settings.winds or MAIN_SEASONS)
    for energy in planning.steps(ENERGY):
        farm = energy.preview.farm
        with concerning(f"flow.cell in {energy.key}"):
            x, y = _axes(energy.preview.outline, farm.turbine.rotor_diameter, settings.cell, maps)
        cells = maps * len(x) * len(y)
        yield Step(
            key=FLOW.key(**energy.key.parts),
            description=f"{plural(maps, 'map')} in cells of {x[1] - x[0]:g} m",
            estimate=Estimate(4 * cells, cells * farm.size * single_seconds(farm)),
            inputs={"energy": energy},
            settings=settings.model_dump(),
            spec=list(settings.winds),  # their order, which a fingerprint of settings leaves out
            assemble=_assemble,
        )


def _axes(
    outline: shapely.Geometry, diameter: float, cell: float | None, maps: int
) -> list[np.ndarray]:
    low, high = np.reshape(outline.bounds, (2, 2))
    margin = max(MARGIN * (high - low).max(), LEAST_MARGIN * diameter)
    sides = high - low + 2 * margin
    cell = cell or float(np.ceil(max(sides.max() / USUAL_SIDE, FINEST_USUAL_CELL * diameter)))
    if maps * sides.prod() / cell / cell > MOST_CELLS:
        least = np.ceil(np.sqrt(maps * sides.prod() / MOST_CELLS))
        raise InputError(
            f"the maps would have over {MOST_CELLS:,} cells; give a cell of {least:g} m or more"
        )
    ends = zip(np.floor((low - margin) / cell), np.ceil((high + margin) / cell), strict=True)
    return [cell * np.arange(first, last + 1) for first, last in ends]


def _seasonal_winds(hours: Wind) -> dict[str, tuple[float, float]]:
    """Return the mean winds of winter and summer, or else of the seasons that the record has."""
    known = is_known(hours.speed, hours.direction)
    means = mean_winds(
        hours.speed, hours.direction, season_masks(pd.DatetimeIndex(hours.time)) & known
    )
    winds = {
        season: wind
        for season, *wind in zip(SEASON_DAYS, *means, strict=True)
        if np.isfinite(wind).all()
    }
    if not winds:
        raise InputError("its wind has no mean direction; name some under winds")
    chosen = [season for season in MAIN_SEASONS if season in winds] or list(winds)
    return {season: (winds[season][0], winds[season][1]) for season in chosen}


def _assemble(context: Context) -> Result:
    energy = context.arrays("energy")
    farm, stated = farm_in_mean_air(energy), context.settings["winds"]
    winds = {name: (each["speed"], each["direction"]) for name, each in stated.items()}
    winds = winds or _seasonal_winds(hours_of(energy))
    outline = shapely.from_wkt(energy.attrs["outline"])
    x, y = _axes(outline, farm.turbine.rotor_diameter, context.settings["cell"], len(winds))
    points = [axis.ravel() for axis in np.meshgrid(x, y)]
    speed, direction = np.array(list(winds.values()), float).T
    met = speeds_at(farm, speed, direction % 360, *points)
    dataset = xr.Dataset(
        {
            "wind_speed": described(
                ("wind", "y", "x"),
                met[:, farm.size :].reshape(-1, len(y), len(x)),
                "m s-1",
                "at hub height",
            ),
            "inflow_speed": described("wind", speed, "m s-1", "free wind at hub height"),
            "inflow_direction": described("wind", direction, "degree", "where it comes from"),
            "turbine_speed": described(
                ("wind", "turbine"), met[:, : farm.size], "m s-1", "that each turbine meets"
            ),
            "turbine_x": described("turbine", farm.x, "m", "east of the area's centre"),
            "turbine_y": described("turbine", farm.y, "m", "north of the area's centre"),
        },
        {
            "wind": labels("wind", list(winds)),
            "x": described("x", x, "m", "east of the area's centre"),
            "y": described("y", y, "m", "north of the area's centre"),
        },
        {name: energy.attrs[name] for name in ("crs", "outline")},
    )
    dataset.attrs["settings"] = json.dumps(json.loads(energy.attrs["settings"]) | context.settings)
    return Result(dataset, notes=mean_air_note(energy, "its maps are"))


FLOW: Kind = Kind(
    "flow",
    version=1,
    plan=_plan,
    order=5,
    exports={"y": ("wind", "y", "x"), "turbine": ("wind", "turbine")},
)
