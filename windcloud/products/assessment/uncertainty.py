"""`uncertainty/<area>/<scenario>`: the plan of P50 to P99, and the tasks that replay the record."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from windcloud.farm.assessment.terms import Evidence
from windcloud.notes import Note, warning
from windcloud.products.assessment import p_values
from windcloud.products.assessment.chain import chain_of, plan_chain
from windcloud.products.assessment.evidence import evidence_by_area
from windcloud.products.assessment.p_values import UncertaintySpec
from windcloud.products.assessment.wake_spread import WAKE_SPREAD
from windcloud.products.assessment.wind_errors import residuals_of, uncertain_inputs
from windcloud.products.energy.energy import ENERGY
from windcloud.products.energy.layouts import EnergyStep, density_of, farm_of, hours_of
from windcloud.products.energy.table import TABLE
from windcloud.products.neighbours.cluster import CLUSTER
from windcloud.step import Context, Estimate, Kind, Planning, Step, Tasks, Work, part_count, shares
from windcloud.step.parts import MOST_TASKS
from windcloud.step.tables import by_label
from windcloud.study.assessment import Uncertainty
from windcloud.study.settings import Study

if TYPE_CHECKING:
    from windcloud.farm.assessment.draws import Replay

HOUR_SECONDS = 2e-8  # for each draw
OWN_KEYS = {"mean_speed_error", "year_to_year", "horizons", "wake_centre", "samples", "seed"}


def _plan(planning: Planning) -> Iterator[Step]:
    if settings := planning.study.uncertainty:
        evidence = evidence_by_area(planning)
        for energy in planning.steps(ENERGY):
            yield _step(planning, settings, energy, evidence[energy.key.area])


def _step(
    planning: Planning, settings: Uncertainty, energy: EnergyStep, evidence: Evidence
) -> Step:
    chain, parts = plan_chain(planning, energy), energy.key.parts
    inputs = chain.inputs | uncertain_inputs(planning, energy)
    inputs["table"] = planning.step(TABLE, **parts)
    errors, models = inputs["errors"], [energy.preview.farm.wake.name]
    notes = [*chain.notes, *errors.notes]
    if planning.steps(WAKE_SPREAD):
        spread = inputs["wake_spread"] = planning.step(WAKE_SPREAD, **parts)
        models, notes = spread.settings["wake_models"], [*notes, *spread.notes]
        if among := chain.settings.get("among"):
            cluster = inputs["cluster"] = planning.step(CLUSTER, scenario=among["scenario"])
            if lacking := [at for at in models[1:] if at not in cluster.settings["wake_models"]]:
                text = (
                    f"the spread of the wake models leaves out the neighbours' wakes under "
                    f"{' and '.join(lacking)}; see cluster.wake_models"
                )
                notes.append(Note("neighbours-spread", text))
    stated_errors = [*(errors.settings["speed_rmse"] or ()), *(settings.direction_rmse or ())]
    count = settings.samples if errors.spec.measured or any(stated_errors) else 1
    seconds = count * energy.preview.hours * HOUR_SECONDS
    runs = shares(range(count), min(part_count(seconds), MOST_TASKS))
    tasks: Tasks = {"draws": [partial(_draw, draws=range(run[0], run[-1] + 1)) for run in runs]}
    own = settings.model_dump(include=OWN_KEYS)
    own |= {"wake_models": models, "stated_terms": settings.stated_terms}
    if "has_generic_curves" in energy.settings:
        own["has_generic_curves"] = True
    return Step(
        key=UNCERTAINTY.key(**parts),
        description="P50 to P99" + (f", {count:,} draws of the hourly errors" if count > 1 else ""),
        estimate=Estimate(8 * len(settings.horizons) * settings.samples, 1 + seconds),
        inputs=inputs,
        settings={**errors.settings, **chain.settings, **own},
        spec=UncertaintySpec(energy.spec.step_hours, evidence),
        stages=[tasks],
        assemble=p_values.assemble,
        notes=[*notes, *_notes(planning.study, evidence)],
    )


def _notes(study: Study, evidence: Evidence) -> Iterator[Note]:
    settings, sites = study.uncertainty, [each.site for each in evidence.campaigns if each]
    assert settings
    if not sites and settings.speed.weather_bias is None:
        remedy = "add a site with [mcp] or [validation]"
        if study.validation and settings.speed_rmse:
            remedy = "speed_rmse sets the validation's sites aside, so remove it or use energy.mcp"
        elif study.mcp:
            remedy = "name a correction in energy.mcp"
        yield warning(
            "unmeasured",
            "no measurement corrects the weather's bias, so P50 may be far out, and reanalyses "
            f"tend to run low at sea; {remedy} to narrow the range",
        )
    if len(sites := list(dict.fromkeys(sites))) > 1:
        yield Note(
            "sites-weigh-equally",
            f"{', '.join(sites)} have equal weight in P50, however good each is; choose the best "
            "with uncertainty.group",
        )
    if settings.mean_speed_error:
        yield Note(
            "mean-speed-error",
            "mean_speed_error adds to the table's own terms for instruments, shear and distance; "
            "if it stands for those, state them under [uncertainty.speed] in its place",
        )


def _draw(context: Context[UncertaintySpec], draws: range) -> Work:
    """Return some draws' net energy by year. The first task also replays the record as it is."""
    replay, settings = _replay(context), context.settings
    totals = replay.drawn(draws, samples=settings["samples"], seed=settings["seed"])
    return {"totals": totals} | (replay.centre()._asdict() if draws.start == 0 else {})


def _replay(context: Context[UncertaintySpec]) -> "Replay":
    from windcloud.farm.assessment.draws import Replay  # numba is slow to import

    energy = context.arrays("energy")
    return Replay(
        farm_of(energy),
        context.arrays("table").whole("loss"),
        chain_of(context),
        hours_of(energy),
        residuals_of(context.arrays("errors")),
        reference=hours_of(context.arrays("reference")).speed,
        density=density_of(energy),
        step_hours=context.spec.step_hours,
    )


UNCERTAINTY: Kind = Kind(
    "uncertainty",
    version=3,
    plan=_plan,
    order=4,
    table=by_label("Years", p_values.COLUMNS),
    exports={
        "horizon": ("horizon",),
        "term": ("horizon", "term"),
        "line": ("line",),
        "source": ("horizon", "source"),
        "sample": ("horizon", "sample"),
        "wake_model": ("wake_model",),
        "summary": (),
    },
)
