"""`cluster/<scenario>`: which simulations the areas need, alone and with their neighbours."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from windcloud.errors import concerning
from windcloud.farm.wakes import audit, engines
from windcloud.products.energy.areas import generic_notes
from windcloud.products.energy.simulation import sector_count
from windcloud.products.neighbours import cluster_simulation as work
from windcloud.products.neighbours.cluster_simulation import BY_AREA, ClusterSpec, Simulation
from windcloud.products.neighbours.farm_variables import FARM_COLUMNS, FARM_EXPORTS
from windcloud.products.neighbours.neighbourhood import Neighbourhood, by_key, neighbourhoods
from windcloud.step import Estimate, Key, Kind, Planning, Step, Task
from windcloud.step.phrases import plural
from windcloud.step.tables import by_label
from windcloud.store.fingerprint import fingerprint


def _plan(planning: Planning) -> Iterator[Step]:
    for scenario, areas in neighbourhoods(planning).items():
        with concerning(f"cluster, in the scenario {scenario}"):
            notes = generic_notes(planning, (each.name for each in areas.stored))
            yield replace(_step(CLUSTER.key(scenario=scenario), areas), notes=notes)
            if (own := areas.energy.wake) not in areas.settings.wake_models:
                settings = areas.settings.model_copy(update={"wake_models": [own], "new": []})
                alone = Neighbourhood(areas.steps, settings, areas.energy)
                yield _step(OWN_CLUSTER.key(scenario=scenario), alone)


def under_own_model(planning: Planning) -> dict[str, Step]:
    """Return by scenario the cluster that is simulated under the study's own wake model."""
    steps = [*planning.steps(CLUSTER), *planning.steps(OWN_CLUSTER)]
    return {step.key.scenario: step for step in steps}


def _step(key: Key, areas: Neighbourhood) -> Step:
    layouts, wakes, engine = areas.stored, areas.wakes, areas.energy.engine
    new = {at: each.name for at, each in enumerate(layouts) if each.name in areas.settings.new}
    around = tuple(frozenset(np.flatnonzero(row).tolist()) for row in areas.within_reach())
    spec = ClusterSpec(layouts, around, frozenset(new), wakes, areas.shear, engine)
    simulations, tasks, seconds = _simulations(areas, spec), dict[str, list[Task]](), 0.0
    for each in simulations:
        own, cost = tasks_of(areas, each)
        tasks, seconds = tasks | own, seconds + cost
    for area in (at for at, others in enumerate(around) if len(others) > 2):
        tasks[f"pairs-{area}"] = [partial(work.pair_losses, area=area, wake=at) for at in wakes]
    turbines = sum(each.farm.size for each in areas.planned)
    stated = {"reach_km": areas.settings.reach_km, "engine": engine, "new": list(new.values())}
    return Step(
        key=key,
        description=(
            f"{plural(len(layouts), 'area')}, {plural(turbines, 'turbine')}, "
            f"{plural(len(wakes), 'wake model')}"
        ),
        estimate=Estimate(4 * areas.hours * len(layouts) * (len(wakes) + 1), seconds),
        inputs=by_key(areas.steps),
        settings=stated | areas.shared_settings(layouts),
        spec=spec,
        stages=[tasks],
        assemble=partial(work.assemble, simulations=simulations),
    )


def tasks_of(areas: Neighbourhood, simulation: Simulation) -> tuple[dict[str, list[Task]], float]:
    """Return the tasks that solve and audit one simulation, and their seconds of CPU time."""
    farm, name = areas.farm(simulation.members, simulation.wake), simulation.name
    hours, tasks = areas.hours * len(simulation.receivers), dict[str, list[Task]]()
    seconds = engines.cpu_seconds(farm, hours, simulation.engine)
    if simulation.engine != "pywake":
        tasks[f"{name}-audit"] = [partial(work.solve_audit, simulation=simulation)]
    sectors = range(sector_count(seconds, hours))
    tasks[name] = [partial(work.solve_sector, simulation=simulation, part=at) for at in sectors]
    return tasks, seconds + engines.cpu_seconds(farm, audit.sample_size(farm), "pywake")


def _simulations(areas: Neighbourhood, spec: ClusterSpec) -> list[Simulation]:
    """List the simulations. Areas of the same one type, in the same surroundings, share one."""
    shared: dict[tuple[frozenset[int], str], list[int]] = {}
    for area in areas.largest_first(range(len(spec.layouts))):
        farm = areas.planned[area].farm
        turbine = str(area) if farm.others else fingerprint(farm.turbine)
        for standing in dict.fromkeys(spec.surroundings(area)):
            shared.setdefault((standing, turbine), []).append(area)
    return [
        Simulation(
            (*receivers, *sorted(standing.difference(receivers))),
            tuple(receivers),
            wake,
            areas.planned[receivers[0]].engine,
        )
        for (standing, _), receivers in shared.items()
        for wake in spec.wakes
    ]


CLUSTER: Kind = Kind(
    "cluster",
    version=4,
    plan=_plan,
    order=1,
    table=by_label("Model", FARM_COLUMNS),
    exports=FARM_EXPORTS | {name: (*BY_AREA, name) for name in ("neighbour", "time")},
    formats=(".zip",),
)
# The yield needs the study's own wake model, which the published cluster may leave out.
OWN_CLUSTER: Kind = Kind("own_cluster", CLUSTER.version, plan=None, order=1, is_published=False)
