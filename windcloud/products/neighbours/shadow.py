"""`shadow/<scenario>/<area>`: the wind shadow of a group of areas, named after its largest."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress

import numpy as np
import shapely
import xarray as xr
from scipy.sparse.csgraph import connected_components

from windcloud.errors import InputError, concerning
from windcloud.farm.neighbours import cluster, shadow
from windcloud.farm.wakes.engines import is_known, pair_seconds
from windcloud.farm.wakes.model import WakeModel
from windcloud.notes import Note
from windcloud.products.neighbours.farm_variables import FIGURES, MODEL, result_by_model
from windcloud.products.neighbours.neighbourhood import Neighbourhood, by_key, neighbourhoods
from windcloud.products.neighbours.stored_layouts import StoredLayout, footprint_km2, outlines_of
from windcloud.sources.weather.canonical import POSITION_ATTRS
from windcloud.step import Context, Estimate, Kind, Planning, Result, Step, Work, part_count
from windcloud.step.phrases import plural
from windcloud.step.tables import by_label
from windcloud.step.variables import Variables, described, labels

SPEEDS = 32  # classes of speed, in which the hours are solved
USUAL_CELLS, MOST_CELLS = 20_000, 500_000
MARGIN, LEAST_MARGIN = 3, 20e3  # times the side of a square as large as the farms; m
MAPS, SERIES = (MODEL, "y", "x"), (MODEL, "time")
SHADOW_COLUMNS = (
    ("Mean wake extent", "mean_wake_extent", 1, ".2f"),
    ("Shadow km²", "shadow_area", 1, ",.0f"),
)
SHADOW_EXPORTS = {"y": MAPS, "time": SERIES, MODEL: (MODEL,)}


@dataclass(frozen=True)
class ShadowSpec:
    layouts: tuple[StoredLayout, ...]  # the first lends its map, its wind and its hub height
    wakes: tuple[WakeModel, ...]
    shear: float
    cell: float  # m
    columns: range  # counted in cells from the first area's centre
    rows: range

    @property
    def axes(self) -> list[np.ndarray]:
        return [self.cell * np.array(self.columns), self.cell * np.array(self.rows)]


def _plan(planning: Planning) -> Iterator[Step]:
    """Plan a map for each group of areas that are linked by being within reach."""
    for scenario, areas in neighbourhoods(planning).items():
        if not areas.settings.shadows:
            continue
        count, group_of = connected_components(areas.within_reach())
        for group in range(count):
            chosen = areas.largest_first(np.flatnonzero(group_of == group).tolist())
            with concerning(f"cluster, in the scenario {scenario}"):
                yield _step(scenario, areas, chosen)


def _step(scenario: str, areas: Neighbourhood, chosen: Sequence[int]) -> Step:
    spec, hours = _spec(areas, chosen), areas.hours
    cells = len(spec.columns) * len(spec.rows)
    winds = min(hours, SPEEDS * 360 // cluster.BIN_DEGREES)
    farms = [areas.farm(chosen, wake) for wake in areas.wakes]
    seconds = sum(winds * (cells + each.size) * each.size * pair_seconds(each) for each in farms)
    parts = range(part_count(seconds / len(farms)))
    return Step(
        key=SHADOW.key(scenario=scenario, area=spec.layouts[0].name),
        description=f"{plural(len(chosen), 'area')} in cells of {spec.cell:,g} m",
        estimate=Estimate(4 * len(farms) * (2 * cells + hours), seconds),
        inputs=by_key(areas.steps[at] for at in chosen),
        settings={"cell": spec.cell} | areas.shared_settings(spec.layouts),
        spec=spec,
        stages=[{at.name: [partial(_tally, wake=at, part=n) for n in parts] for at in spec.wakes}],
        assemble=_assemble,
    )


def _spec(areas: Neighbourhood, chosen: Sequence[int]) -> ShadowSpec:
    """Lay a map over some areas, with a margin for their wakes."""
    outlines = shapely.GeometryCollection([areas.outline_on(at, chosen[0]) for at in chosen])
    margin = min(max(MARGIN * outlines.area**0.5, LEAST_MARGIN), 1e3 * areas.settings.reach_km)
    edges = np.array(outlines.bounds) + margin * np.array([-1, -1, 1, 1])
    size = (edges[2:] - edges[:2]).prod()
    cell = areas.settings.cell or 50 * float(np.ceil(np.sqrt(size / USUAL_CELLS) / 50))
    if not 100 <= size / cell / cell <= MOST_CELLS:
        least, most = np.ceil(np.sqrt(size / MOST_CELLS)), np.floor(np.sqrt(size / 100))
        raise InputError(
            f"a map needs from 100 to {MOST_CELLS:,} cells; give a cell of {least:g} to {most:g} m"
        )
    west, south, east, north = np.rint(edges / cell).astype(int).tolist()
    layouts, columns = tuple(areas.stored[at] for at in chosen), range(west, east + 1)
    return ShadowSpec(layouts, areas.wakes, areas.shear, cell, columns, range(south, north + 1))


def _tally(context: Context[ShadowSpec], wake: WakeModel, part: int) -> Work:
    spec = context.spec
    members = [each.member(context) for each in spec.layouts]
    farm = cluster.join(members, wake, spec.shear).farm
    _, speed, direction = spec.layouts[0].equivalent_wind(context)
    bins = cluster.binned(members[0].farm, speed, direction, SPEEDS)
    chosen = np.array_split(np.arange(len(bins.speed)), context.part_counts[wake.name])[part]
    return shadow.tally(farm, bins, chosen, *shadow.sample_points(*spec.axes))._asdict()


def _assemble(context: Context[ShadowSpec]) -> Result:
    def summed(model: str) -> list[np.ndarray]:
        parts = list(context.parts(model))
        return [np.sum([each[name] for each in parts], axis=0) for name in shadow.Tally._fields]

    spec, first = context.spec, context.spec.layouts[0]
    (x, y), models = spec.axes, [wake.name for wake in spec.wakes]
    time, speed, direction = first.equivalent_wind(context)
    bins = cluster.binned(first.member(context).farm, speed, direction, SPEEDS)
    known, cell_km2 = is_known(speed, direction), np.array(spec.cell**2 / 1e6)
    km2 = footprint_km2(context, spec.layouts)
    deficit, waked, cells = map(np.array, zip(*map(summed, models), strict=True))
    deficit, waked = (each.reshape(-1, len(y), len(x)) / known.sum() for each in (deficit, waked))
    extent = np.where(known, shadow.wake_extent(cells, bins, cell_km2, km2), np.nan)
    variables = shadow_variables(deficit, waked, extent, cell_km2, km2)
    variables["total_footprint"] = described((), km2, *FIGURES["footprint"])
    longitude, latitude = first.map.to_degrees(*np.meshgrid(x, y))
    coords = {
        MODEL: labels(MODEL, models),
        "time": time,
        "x": described("x", x, "m", "east of the first area's centre"),
        "y": described("y", y, "m", "north of the first area's centre"),
    } | map_coords(latitude, longitude)
    attrs = {"crs": first.map.crs, "outlines": outlines_of(context, spec.layouts)}
    notes = edge_notes(waked, models, "the map ends at reach_km, or sooner for small farms")
    return result_by_model(xr.Dataset(variables, coords, attrs), notes)


def shadow_variables(
    deficit: np.ndarray, waked: np.ndarray, extent: np.ndarray, cell_km2: np.ndarray, km2: float
) -> Variables:
    """Label maps by (model, y, x) and the extent by (model, time), for a footprint of `km2`."""
    limit = f"deficit of {-100 * shadow.SHADOW:g} % or more"
    mean_extent = shadow.waked_area(waked, cell_km2) / km2
    return {
        "mean_deficit": described(
            MAPS, deficit.astype("f4"), "1", "mean of speed with farms over free speed, less 1"
        ),
        "deficit_probability": described(
            MAPS, waked.astype("f4"), "1", f"share of the time with a {limit}"
        ),
        "wake_extent": described(
            SERIES, extent.astype("f4"), "1", f"area with a {limit}, over the farms' footprint"
        ),
        "mean_wake_extent": described(MODEL, mean_extent, "1", "mean of wake_extent"),
        "shadow_area": described(
            MODEL, shadow.shadow_area(deficit, cell_km2), "km2", f"area with a mean {limit}"
        ),
    }


def map_coords(latitude: np.ndarray, longitude: np.ndarray) -> Variables:
    degrees = {"latitude": latitude.astype("f4"), "longitude": longitude.astype("f4")}
    return {name: (("y", "x"), degrees[name], POSITION_ATTRS[name]) for name in degrees}


def edge_notes(waked: np.ndarray, models: Sequence[str], remedy: str) -> list[Note]:
    cut = " and ".join(compress(models, shadow.passes_edge(waked)))
    text = f"under {cut} wakes pass the map's edge, so their extent is short; {remedy}"
    return [Note("wakes-pass-edge", text)] if cut else []


SHADOW: Kind = Kind(
    "shadow",
    version=2,
    plan=_plan,
    order=2,
    table=by_label("Model", SHADOW_COLUMNS),
    exports=SHADOW_EXPORTS,
)
