"""What a back-test needs: a meter, a chain of losses, and power under each model in each era."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from windcloud.errors import InputError, concerning, suggest
from windcloud.farm.wakes.definitions import WakeName
from windcloud.products.assessment.backtest import results
from windcloud.products.assessment.backtest.metered import metered
from windcloud.products.assessment.backtest.neighbours import commissioned, eras
from windcloud.products.assessment.backtest.waked_power import WAKED_POWER, step_with_power
from windcloud.products.assessment.chain import clusters_of, plan_chain
from windcloud.products.assessment.prices import time_steps
from windcloud.products.energy.areas import generic_notes
from windcloud.products.energy.energy import ENERGY
from windcloud.products.energy.layouts import EnergyStep
from windcloud.products.neighbours.neighbourhood import by_key
from windcloud.step import Estimate, Kind, Planning, Step
from windcloud.step.phrases import plural, span
from windcloud.step.tables import by_label
from windcloud.study.energy import FIXED_SCENARIO
from windcloud.study.settings import Study
from windcloud.wind.timing import SECOND

BUILDING_DAYS = 365  # after its date, within which a farm may still be starting up
COLUMNS = (
    ("Measured over modelled", "ratio", 1, ".3f"),
    ("95 % from", "ratio_low", 1, ".3f"),
    ("95 % to", "ratio_high", 1, ".3f"),
    ("Without outages", "ratio_without_outages", 1, ".3f"),
    ("Correlation", "pearson", 1, ".3f"),
    ("RMSE MW", "rmse", 1, ",.1f"),
    ("Implied GWh/year", "implied_aep", 1e-3, ",.1f"),
)


def _plan(planning: Planning) -> Iterator[Step]:
    for area in planning.study.production:
        with concerning(f"production.{area}"):
            step = _step(planning, *_layout_and_cluster(planning, area))
        yield from (each for each in step.inputs.values() if each.key.kind is WAKED_POWER)
        yield step


def _layout_and_cluster(planning: Planning, area: str) -> tuple[EnergyStep, Step | None]:
    """Return the layout that was metered, and the cluster that has its neighbours, if any."""
    stated = planning.study.production[area].scenario
    layouts = {each.key.scenario: each for each in planning.steps(ENERGY) if each.key.area == area}
    if not layouts:
        raise InputError("its area has no layout; give it fixed turbines, or a scenario")
    is_fixed = next(iter(layouts.values())).preview.is_fixed
    known = [*clusters_of(planning, layouts[FIXED_SCENARIO]), *layouts] if is_fixed else [*layouts]
    if stated not in (None, *known) or (stated is None and len(layouts) > 1):
        hint = suggest(stated or "", known)
        raise InputError(f"scenario must name the layout that was built; {hint}")
    scenario = stated or known[0]
    energy = layouts[FIXED_SCENARIO if is_fixed else scenario]
    if energy.preview.is_guess:
        raise InputError("a layout at the peak spacing was not built; give its spacing or turbines")
    clusters = clusters_of(planning, energy)
    return energy, clusters.get(scenario) or next(iter(clusters.values()), None)


def _wake_models(study: Study, area: str) -> list[WakeName]:
    """Return the study's own model, and then those that its sections name."""
    assert study.energy
    sections = study.cluster, study.uncertainty, study.production[area]
    named = (model for section in sections if section for model in section.wake_models)
    return list(dict.fromkeys([study.energy.wake, *named]))


def _step(planning: Planning, energy: EnergyStep, cluster: Step | None) -> Step:
    area = energy.key.area
    settings, models = planning.study.production[area], _wake_models(planning.study, area)
    day, own_notes = commissioned(planning, area)
    meter = metered(planning, energy, day)
    ends = np.array([meter.intervals.start[0], meter.intervals.end[-1] - SECOND])
    first, last = ends.astype("M8[D]").tolist()
    standing, notes = eras(planning, energy, cluster, first, last)
    powers = [
        [step_with_power(planning, energy, era.neighbours, model) for model in models]
        for era in standing
    ]
    inputs, chain, _ = plan_chain(planning, energy)
    inputs.pop("neighbours", None)  # they stand by era here
    since = {at.key.area: str(era.start) for era in standing[::-1] for at in era.neighbours}
    is_new = day is not None and (first - day).days < BUILDING_DAYS
    return Step(
        key=BACKTEST.key(area=area),
        description=f"the meter from {span(ends)}, {plural(len(models), 'wake model')}",
        estimate=Estimate(8 * len(meter.power) * (5 + len(models)), 0.5),
        inputs=inputs | by_key(step for era in powers for step in era),
        settings={name: value for name, value in chain.items() if name != "among"}
        | settings.model_dump(include={"keep", "block_days", "sectors", "price_above"})
        | {"scenario": energy.key.scenario, "wake_models": models, "neighbours_from": since}
        | _dates(day, settings.exclude),
        spec=results.BacktestSpec(
            area,
            tuple(str(era.start) for era in standing),
            tuple(tuple(str(step.key) for step in era) for era in powers),
            may_be_starting=is_new or (day is None and meter.has_start),
            is_new=is_new,
            unit=meter.unit,
            row_hours=meter.row_hours,
        ),
        given={
            "edges": meter.intervals.edges,
            "power": meter.power,
            "flags": meter.flags,
            "step_edges": time_steps(planning).edges,
        },
        credits=[settings.credit or ""],
        assemble=results.assemble,
        notes=[
            *meter.notes,
            *(own_notes if is_new else ()),
            *notes,
            *generic_notes(planning, [area, *since]),
        ],
    )


def _dates(day: date | None, exclude: list[list[date]]) -> dict[str, object]:
    return {"commissioned": day and str(day), "exclude": [[*map(str, at)] for at in exclude]}


BACKTEST: Kind = Kind(
    "backtest",
    version=1,
    plan=_plan,
    order=9,
    table=by_label("Model", COLUMNS),
    exports={by: ("wake_model", by) for by in ("time", "month", "year", "speed", "direction")}
    | {"wake_model": ("wake_model",), "summary": ()},
)
