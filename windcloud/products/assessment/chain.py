"""What a layout's chain of losses needs in planning, and how a task puts that chain together."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from windcloud.errors import InputError
from windcloud.farm.assessment import losses
from windcloud.farm.assessment.losses import Chain
from windcloud.notes import Note, warning
from windcloud.products.assessment.prices import PRICES
from windcloud.products.energy.areas import read_turbines
from windcloud.products.energy.layouts import EnergyStep, farm_of
from windcloud.products.neighbours.cluster import under_own_model
from windcloud.step import Context, Planning, Step
from windcloud.study.assessment import Losses
from windcloud.study.energy import FIXED_SCENARIO

# These are export limits over the capacity: the least that can be meant, and the usual range.
LEAST_LIMIT, LOW_LIMIT, HIGH_LIMIT = 0.01, 0.5, 200


class PlannedChain(NamedTuple):
    """A step that has these inputs and settings can call `chain_of`."""

    inputs: dict[str, Step]
    settings: dict[str, Any]
    notes: list[Note]


def plan_chain(planning: Planning, energy: EnergyStep, scenario: str = "") -> PlannedChain:
    """Plan a layout's chain. Fixed turbines stand among the neighbours of `scenario`, if given."""
    study, area = planning.study, energy.key.area
    stated, inputs = study.losses or Losses(), dict[str, Step](energy=energy)
    limit = study.areas[area].export_limit or stated.export_limit
    fleet = planning.read(read_turbines)[area]
    restarts = [sheet.restart_speed for sheet in fleet.sheets]
    clusters = clusters_of(planning, energy)
    missing = stated.missing if clusters else ["neighbours", *stated.missing]
    settings: dict[str, Any] = {
        "losses": stated.shares,
        "missing": missing,
        "export_limit": limit,
        "restart_speed": restarts[0] if len(set(restarts)) == 1 else restarts,
    }
    notes = [*_missing_note(missing), *_limit_notes(energy, limit), *fleet.generic_notes]
    if cluster := clusters.get(scenario) if scenario else next(iter(clusters.values()), None):
        if _has_neighbours(cluster, area):
            inputs["neighbours"] = cluster
            settings["among"] = {"scenario": cluster.key.scenario, "area": area}
        if len(clusters) > 1 and any(_has_neighbours(each, area) for each in clusters.values()):
            text = (
                f"its neighbours are laid out as in the scenario {cluster.key.scenario}, which is "
                "the first of several; put another first in cluster.scenarios to choose it"
            )
            notes.append(Note("neighbours-scenario", text))
    elif study.cluster:
        text = "the neighbours' wakes are left out, since cluster.scenarios omits this scenario"
        notes.append(warning("neighbours-left-out", text))
    if study.revenue and study.revenue.stop_below is not None:
        inputs["prices"] = planning.step(PRICES)
    return PlannedChain(inputs, {key: at for key, at in settings.items() if at is not None}, notes)


def clusters_of(planning: Planning, energy: EnergyStep) -> dict[str, Step]:
    """Return by scenario the clusters that a layout stands in. Fixed turbines stand in all."""
    clusters = under_own_model(planning).items()
    return {name: step for name, step in clusters if energy.key.scenario in (name, FIXED_SCENARIO)}


def _has_neighbours(cluster: Step, area: str) -> bool:
    """Tell whether any other area of a cluster lies within reach of this one."""
    return len(cluster.spec.around[cluster.settings["areas"].index(area)]) > 1


def _missing_note(missing: list[str]) -> Iterator[Note]:
    if missing:
        names = ", ".join(item.replace("_", " ") for item in missing)
        yield Note("missing-losses", f"these losses are not stated, and count as zero: {names}")


def _limit_notes(energy: EnergyStep, limit: float | None) -> Iterator[Note]:
    capacity = energy.preview.farm.capacity
    if limit is None or energy.preview.is_guess or LOW_LIMIT <= limit / capacity <= HIGH_LIMIT:
        return
    text = f"the export limit of {limit:,g} MW is far from the capacity of {capacity:,.0f} MW"
    if limit < LEAST_LIMIT * capacity:
        raise InputError(f"{energy.key}: {text}; give export_limit in MW")
    yield warning("odd-export-limit", f"{text}; export_limit is in MW, and for one area")


def chain_of(context: Context) -> Chain:
    """Return the chain of a step that was planned with `plan_chain`."""
    energy, settings = context.arrays("energy"), context.settings
    farm, time, alone = farm_of(energy), energy.times(), energy.whole("power")
    kept, waked, running = losses.kept_by_step(settings["losses"], time), alone, np.ones(len(time))
    stated = np.array(settings.get("restart_speed"), float)  # by type, or one for all
    restarts = np.fmin(stated / farm.shear, farm.ranges[:, 1])
    stormbound = losses.stormbound_share(farm, energy.whole("wind_speed"), restarts)
    if "among" in settings:
        with context.dataset("neighbours") as cluster:
            own = cluster["power"].sel(wake_model=farm.wake.name, area=settings["among"]["area"])
            waked = own.values.astype(float)
    if "prices" in context.inputs:
        running = context.arrays("prices").whole("running")
    gross, limit = energy.whole("gross_power"), settings.get("export_limit", np.inf)
    return Chain(gross, alone, waked, kept, restarts.max(), stormbound, limit, running)
