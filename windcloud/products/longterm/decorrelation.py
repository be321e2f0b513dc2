"""`decorrelation`: Spearman's correlation between all pairs of places, and its fall with distance.

Tasks first rank groups of series. Pairs with the same gaps then need only sums of products, over
slabs of time; other pairs are ranked again on their overlap.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import numpy as np

from windcloud.errors import InputError
from windcloud.notes import Note
from windcloud.products.ingest.coverage_notes import shear_notes
from windcloud.products.ingest.gridded import WeatherStep
from windcloud.products.longterm import analysis, decorrelation_product, parts, portfolio
from windcloud.products.longterm.analysis import AnalysisSettings
from windcloud.products.longterm.grids import Patch, WeatherGrid, cells_of, grid_of, thinning_note
from windcloud.products.longterm.places import (
    Hub,
    Place,
    grouped,
    named_notes,
    sites_of,
    too_coarse,
)
from windcloud.statistics.longterm import ranks
from windcloud.statistics.longterm.sufficiency import no_spread
from windcloud.statistics.longterm.variability import tied_at_rated
from windcloud.step import Context, Estimate, Kind, Planning, Result, Step, Tasks, Work, part_count
from windcloud.step.phrases import plural
from windcloud.step.tables import by_product
from windcloud.store.fingerprint import fingerprint
from windcloud.study.longterm import Decorrelation
from windcloud.wind.time_axis import RegularTimeAxis

MOST_CELLS = 2500
SLAB_VALUES = 4e7
SECONDS_A_VALUE, SECONDS_A_PRODUCT = 8e-8, 4e-11
COLUMNS = (
    ("Places", "sites", 1, ",.0f"),
    ("Pairs", "pairs", 1, ",.0f"),
    ("Significant", "significant", 1, ",.0f"),
    ("a", "fit_a", 1, ".3f"),
    ("b per km", "fit_b", 1, ".3g"),
    ("e-folding km", "e_folding_distance", 1, ",.0f"),
    ("All low at once %", "joint_low_output_share", 100, ".1f"),
)


@dataclass(frozen=True)
class DecorrelationSpec:
    hub: Hub
    is_power: bool  # or else speeds are correlated
    time_axis: RegularTimeAxis
    grid: WeatherGrid | None  # if the series are its cells
    places: str  # a fingerprint, since each task is given only its own
    sizes: list[int] = field(compare=False)  # the number of series in each group

    @property
    def slabs(self) -> list[slice]:
        count = part_count(sum(self.sizes) * self.time_axis.count, SLAB_VALUES)
        edges = np.linspace(0, self.time_axis.count, count + 1).astype(int).tolist()
        return [slice(*each) for each in pairwise(edges)]

    @property
    def groups(self) -> list[slice]:
        return [slice(*each) for each in pairwise(np.cumsum([0, *self.sizes]).tolist())]


def _plan(planning: Planning, section: Decorrelation, settings: AnalysisSettings) -> Iterator[Step]:
    hub, is_power, tasks = settings.hub, section.quantity == "power", {}
    has_sites = planning.study.sites and not section.weather
    between = section.between or ("sites" if has_sites else "cells")
    groups: Sequence[tuple[Place, ...] | tuple[Patch, ...]]
    if between == "cells":
        weather, grid = _weather(planning, section)
        if grid.shape == (1, 1):
            raise InputError(f"{weather.key} is one point, and has no pairs; use a grid")
        patches = grid.patches(stride := grid.stride_for(MOST_CELLS))
        given, inputs = cells_of(weather.preview.lattice, patches), {"weather": weather}
        groups = runs = parts.task_shares(patches, len(given["site"]) * grid.time_axis.count)
        sizes = [sum(patch.size for patch in run) for run in runs]
        spec = DecorrelationSpec(hub, is_power, grid.time_axis, grid, "", sizes)
        notes = thinning_note(stride, f"it pairs at most {MOST_CELLS:,} cells")
        notes += shear_notes(grid.speed_heights, hub.height, hub.exponent) if is_power else []
    else:
        if len(places := _places(planning, section, between)) < 2:
            raise InputError(f"it needs two {between} or more, and has {len(places)}; add some")
        given, inputs = sites_of(places), analysis.inputs_of(planning, places)
        shared, averaged = _shared_axis(places, is_power)
        groups = parts.task_shares(places, shared.count * len(places) * 4)
        sizes = list(map(len, groups))
        spec = DecorrelationSpec(hub, is_power, shared, None, fingerprint(places), sizes)
        notes = named_notes(places, hub if is_power else None) + averaged
        tasks["portfolio"] = [partial(portfolio.assess, places=places, hub=hub)]
    tasks["group"] = [partial(_rank, index=at, group=group) for at, group in enumerate(groups)]
    count = sum(sizes)
    seconds = 1 + count * spec.time_axis.count * (SECONDS_A_VALUE + count * SECONDS_A_PRODUCT)
    yield Step(
        key=DECORRELATION.key(),
        description=f"{section.quantity} in {plural(math.comb(count, 2), 'pair')}",
        estimate=Estimate(20 * count**2, seconds),
        inputs=inputs,
        settings=settings.published,
        spec=spec,
        given=given,
        credits=settings.credits,
        stages=[tasks, _pair_tasks],
        assemble=_assemble,
        notes=[*notes, *settings.notes],
    )


def _weather(planning: Planning, section: Decorrelation) -> tuple[WeatherStep, WeatherGrid]:
    weather = analysis.chosen_weather(planning, section.weather)
    grid = grid_of(weather, section.period)
    if section.quantity == "power" and (reason := too_coarse(grid.time_axis)):
        raise InputError(f'weather: {reason}; add quantity = "speed"')
    return weather, grid


def _places(planning: Planning, section: Decorrelation, between: str) -> Sequence[Place]:
    """Return the sites, the weather at them, or each area in the stated or its only scenario."""
    if between == "sites" and section.weather:
        return analysis.weather_at_sites(planning, _weather(planning, section)[0], section)
    if between == "sites":
        return analysis.site_places(planning, section.period)
    if not (farms := analysis.farm_places(planning, section.period)):
        raise InputError('between = "areas" builds on [energy]; add that section')
    if section.scenario:
        scenarios = {farm.scenario for farm in farms}
        analysis.chosen("scenario", section.scenario, "energy.scenarios", scenarios)
    places = []
    for area in dict.fromkeys(farm.name for farm in farms):
        own = {farm.scenario: farm for farm in farms if farm.name == area}
        stated = section.scenario if len(own) > 1 else None
        places.append(own[analysis.chosen("scenario", stated, f"areas.{area}.scenarios", own)])
    return places


def _shared_axis(places: Sequence[Place], is_power: bool) -> tuple[RegularTimeAxis, list[Note]]:
    """Return the time axis on which places are compared, and notes on those averaged to fit it."""
    usable = [each for each in places if not (each.no_power if is_power else each.lack)]
    shared = RegularTimeAxis.shared([place.time_axis for place in usable])
    note = Note("averaged", f"averaged over {shared.step // 60} minutes, to match the rest")
    averaged = (place for place in usable if not shared.is_aligned_with(place.time_axis))
    return shared, grouped((place.name, note) for place in averaged)


def _rank(context: Context[DecorrelationSpec], index: int, group: tuple) -> Work:
    """Keep a group's ranks slab by slab, and return some facts of each of its series."""
    spec, facts = context.spec, list[dict]()
    ranked = np.empty((spec.sizes[index], spec.time_axis.count), np.int32)
    for values, lack in _series(context, group):
        values = tied_at_rated(values) if spec.is_power else values
        row = ranked[len(facts)] = ranks.ranked(values)
        gaps = {"count": np.count_nonzero(row), "gaps": fingerprint(np.packbits(row > 0))}
        facts.append(gaps | {"lag_one": ranks.lag_one(row), "lack": lack or no_spread(values)})
    for at, slab in enumerate(spec.slabs):
        context.save(f"ranks-{index}-{at}", {"ranks": ranked[:, slab]})
    return parts.stacked(facts)


def _series(context: Context[DecorrelationSpec], group: tuple) -> Iterator[tuple[np.ndarray, str]]:
    """Yield the series of some patches or places, each with any known reason why it is empty."""
    spec, hub = context.spec, context.spec.hub.in_air(context)
    if spec.grid:
        arrays = context.arrays("weather")
        for patch in group:
            for speed in spec.grid.series(arrays, patch, hub.height, hub.exponent):
                yield hub.output(speed) if spec.is_power else speed, ""
    else:
        for place in group:
            values = place.output(context, hub) if spec.is_power else place.speed(context, hub)
            lack = place.no_power if spec.is_power else place.lack
            yield spec.time_axis.speeds(place.time_axis.time, values), lack


def _unlike(facts: Work) -> np.ndarray:
    """Tell which pairs of the upper triangle both have values, and not at the same times."""
    pattern, has_values = np.unique(facts["gaps"], return_inverse=True)[1], facts["count"] > 0
    return np.triu((pattern[:, None] != pattern) & has_values & has_values[:, None])


def _pair_tasks(context: Context[DecorrelationSpec]) -> Tasks:
    unlike = _unlike(context.joined("group"))
    groups = [at for at, rows in enumerate(context.spec.groups) if unlike[rows].any()]
    return {
        "slab": [partial(_multiply, slab=at) for at in range(len(context.spec.slabs))],
        "overlaps": [partial(_correlate_overlaps, index=at) for at in groups],
    }


def _multiply(context: Context[DecorrelationSpec], slab: int) -> Work:
    names = (f"ranks-{at}-{slab}" for at in range(len(context.spec.sizes)))
    ranked = np.concatenate([context.load(name)["ranks"] for name in names])
    return {"total": ranks.products(ranked, context.joined("group")["count"])}


def _correlate_overlaps(context: Context[DecorrelationSpec], index: int) -> Work:
    """Return a group's rows of the upper triangle, filled in where the gaps differ."""
    spec = context.spec

    def whole(group: int) -> np.ndarray:
        slabs = (context.load(f"ranks-{group}-{at}") for at in range(len(spec.slabs)))
        return np.concatenate([slab["ranks"] for slab in slabs], axis=1)

    unlike, own = _unlike(context.joined("group"))[spec.groups[index]], whole(index)
    found = np.zeros((2, *unlike.shape))
    for group, columns in enumerate(spec.groups):
        if unlike[:, columns].any():
            others = own if group == index else whole(group)
            for row, column in np.argwhere(unlike[:, columns]):
                pair = ranks.on_overlap(own[row], others[column], spec.time_axis.count)
                found[:, row, columns.start + column] = pair
    return {"spearman": found[0], "count": found[1]}


def _assemble(context: Context[DecorrelationSpec]) -> Result:
    facts, given = context.joined("group"), context.given()
    total = sum(slab["total"] for slab in context.parts("slab"))
    spearman = ranks.from_products(np.asarray(total), facts["count"])
    count, unlike = np.minimum.outer(facts["count"], facts["count"]), _unlike(facts)
    groups = (rows for rows in context.spec.groups if unlike[rows].any())
    for rows, found in zip(groups, context.parts("overlaps"), strict=True):
        for name, matrix in (("spearman", spearman), ("count", count)):
            matrix[rows][unlike[rows]] = matrix.T[rows][unlike[rows]] = found[name][unlike[rows]]
    order = given["order"]
    square = np.ix_(order, order)
    pairs = decorrelation_product.Pairs(
        spearman[square], count[square], facts["lag_one"][order], facts["lack"][order]
    )
    del total, spearman, count
    together = None if context.spec.grid else context.part("portfolio")
    return decorrelation_product.result(given, pairs, together, context.settings["thresholds"])


DECORRELATION: Kind = Kind(
    "decorrelation",
    version=2,
    plan=partial(analysis.plan_section, "decorrelation", _plan),
    order=3,
    table=by_product(COLUMNS),
    exports={
        "other_site": ("site", "other_site"),
        "summary": (),
        "site": ("site",),
        "fit": ("fit", "threshold"),
        "reliability": ("site", "reliability"),
    },
)
