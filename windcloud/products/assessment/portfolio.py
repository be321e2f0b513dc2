"""`portfolio/<scenario>`: the P-values of all areas together, with the errors that they share."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import xarray as xr

from windcloud.farm.assessment import terms
from windcloud.farm.energy import LONG_TERM_YEARS
from windcloud.notes import Note, warning
from windcloud.products.assessment import p_values
from windcloud.products.assessment.chain import clusters_of
from windcloud.products.assessment.net_yield import YIELD, plan_yield
from windcloud.products.assessment.summary import box_of, record_warnings
from windcloud.products.assessment.uncertainty import UNCERTAINTY
from windcloud.products.energy.layouts import EnergyStep
from windcloud.products.neighbours.neighbourhood import energy_by_scenario
from windcloud.products.neighbours.stored_layouts import StoredLayout
from windcloud.step import Context, Estimate, Kind, Planning, Result, Step
from windcloud.step.phrases import plural
from windcloud.step.tables import by_label
from windcloud.step.variables import described, labels

# These of the areas' notes hold for their sum too.
PASSED_ON = ("missing-losses", "neighbours-left-out", "unmeasured", "generic-curves")
OVERLAP = 0.01  # of the smaller outline; adjoining leases may share less


def _plan(planning: Planning) -> Iterator[Step]:
    if not planning.study.uncertainty:
        return
    for scenario, layouts in energy_by_scenario(planning).items():
        inputs, areas = dict[str, Step](), [energy.key.area for energy in layouts]
        notes = [*_absence_note(planning, areas), *_overlap_warnings(layouts)]
        for area, energy in zip(areas, layouts, strict=True):
            net = planning.step(YIELD, **energy.key.parts)
            if energy.preview.is_fixed and _is_among_others(planning, energy, scenario):
                key = YIELD_AMONG.key(area=area, scenario=scenario)
                yield (net := plan_yield(planning, energy, key, scenario))
                text = f"{area} has other neighbours here than in its own P50"
                notes.append(Note("among-others", text))
            own = planning.step(UNCERTAINTY, **energy.key.parts)
            inputs |= {f"uncertainty of {area}": own, f"yield of {area}": net}
            notes += [note for note in (*net.notes, *own.notes) if note.code in PASSED_ON]
        yield Step(
            key=PORTFOLIO.key(scenario=scenario),
            description=f"P50 to P99 of {plural(len(areas), 'area')} together",
            estimate=Estimate(2000, 0.1 * len(areas)),
            inputs=inputs,
            settings={"areas": areas, "horizons": own.settings["horizons"]},
            assemble=_assemble,
            notes=list(dict.fromkeys(notes)),
        )


def _is_among_others(planning: Planning, energy: EnergyStep, scenario: str) -> bool:
    """Tell whether a fixed layout's own yield is among the neighbours of another scenario."""
    return next(iter(clusters_of(planning, energy)), scenario) != scenario


def _absence_note(planning: Planning, areas: Sequence[str]) -> Iterator[Note]:
    if absent := [name for name in planning.study.areas if name not in areas]:
        yield Note("areas-left-out", f"it leaves out {', '.join(absent)}, which lack this scenario")


def _overlap_warnings(layouts: Sequence[EnergyStep]) -> Iterator[Note]:
    """Areas that overlap are alternatives, and their sum is no portfolio."""
    outlines = {
        each.key.area: StoredLayout.of(each).in_degrees(each.preview.outline).buffer(0)
        for each in layouts
    }
    pairs = [
        f"{name} and {other}"
        for (name, here), (other, there) in combinations(outlines.items(), 2)
        if here.intersection(there).area > OVERLAP * min(here.area, there.area)
    ]
    if pairs:
        text = f"it adds up areas that overlap, and so may not all be built: {'; '.join(pairs[:5])}"
        yield warning("overlapping-areas", text)


def _assemble(context: Context) -> Result:
    areas, p50, spreads, annual = context.settings["areas"], [], [], {}
    summaries = {role: context.summary(role) for role in context.inputs}
    for area in areas:
        own, net = (summaries[f"{of} of {area}"].figures for of in ("uncertainty", "yield"))
        # The two net energies differ only for fixed turbines among another scenario's neighbours.
        p50.append((own["p50"] or 0.0) * (net["net_aep"] or 0.0) / (own["net_aep"] or 1.0))
        with context.dataset(f"uncertainty of {area}") as product:
            spreads.append(product["term_spread"].values)
        annual[area] = context.arrays(f"yield of {area}").whole("annual_net_energy")
    years = pd.DataFrame(annual).dropna()
    is_measured = len(years) >= LONG_TERM_YEARS
    correlation = years.corr().fillna(1).to_numpy() if is_measured else np.ones((len(areas),) * 2)
    sigmas = terms.portfolio_sigma(np.array(p50)[:, None, None] * spreads, correlation)
    variables = p_values.level_variables(sum(p50), sigmas / (sum(p50) or 1)) | {
        "area_p50": described("area", p50, "MWh", "net energy per 8,760 h"),
        "year_correlation": described(
            ("area", "other_area"),
            correlation,
            "1",
            "of the years' net energy" if is_measured else "assumed, as the record is short",
        ),
    }
    coords = p_values.level_coords(context.settings["horizons"])
    coords |= {dim: labels(dim, areas) for dim in ("area", "other_area")}
    result = p_values.level_result(
        xr.Dataset(variables, coords), record_warnings(summaries.values())
    )
    return replace(
        result, figures={**result.figures, "areas": len(areas)}, bbox=box_of(summaries.values())
    )


PORTFOLIO: Kind = Kind(
    "portfolio",
    version=1,
    plan=_plan,
    order=6,
    table=by_label("Years", p_values.COLUMNS),
    exports={"horizon": ("horizon",), "term": ("horizon", "term"), "area": ("area",)},
)
# This is the yield of fixed turbines among the neighbours of a scenario besides the first.
YIELD_AMONG: Kind = Kind("yield_among", YIELD.version, plan=None, order=6, is_published=False)
