"""`waked_power/<area>/…`: a farm's power under one wake model, among some of its neighbours.

It is a step apart, so that a change to a meter, a date or a loss solves no wake again.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr

from windcloud.farm.wakes.definitions import WakeName
from windcloud.products.energy.layouts import EnergyStep
from windcloud.products.neighbours.cluster import CLUSTER, OWN_CLUSTER, tasks_of
from windcloud.products.neighbours.cluster_simulation import (
    ClusterSpec,
    Simulation,
    audited_outputs,
)
from windcloud.products.neighbours.neighbourhood import Neighbourhood, by_key
from windcloud.step import Context, Estimate, Kind, Planning, Result, Step
from windcloud.step.phrases import plural
from windcloud.step.variables import described
from windcloud.study.neighbours import Cluster


def step_with_power(
    planning: Planning, own: EnergyStep, neighbours: Sequence[EnergyStep], model: WakeName
) -> Step:
    """Return a step whose product has that power. It is a new one only if the study has none."""
    if not neighbours and model == own.preview.farm.wake.name:
        return own
    for cluster in (*planning.steps(CLUSTER), *planning.steps(OWN_CLUSTER)):
        is_same = own in cluster.inputs.values() and within_reach(cluster, own) == [*neighbours]
        if is_same and model in cluster.settings["wake_models"]:
            return cluster
    assert planning.study.energy
    areas = Neighbourhood([own, *neighbours], Cluster(wake_models=[model]), planning.study.energy)
    members, [wake] = tuple(range(len(areas.steps))), areas.wakes
    simulation = Simulation(members, (0,), wake, own.preview.engine)
    tasks, seconds = tasks_of(areas, simulation)
    among = f"among-{len(neighbours)}" if neighbours else "alone"
    return Step(
        key=WAKED_POWER.key(area=own.key.area, model=model, among=among),
        description=f"{model}, with {plural(len(neighbours), 'neighbour')}",
        estimate=Estimate(8 * areas.hours, seconds),
        inputs=by_key(areas.steps),
        spec=ClusterSpec(areas.stored, (), frozenset(), (wake,), areas.shear, simulation.engine),
        stages=[tasks],
        assemble=partial(_assemble, simulation=simulation),
    )


def within_reach(cluster: Step, own: EnergyStep) -> list[EnergyStep]:
    """Return the energy steps of a layout's neighbours in a cluster."""
    steps = list(cluster.inputs.values())
    return [steps[at] for at in sorted(cluster.spec.around[steps.index(own)]) if steps[at] != own]


def read_power(context: Context, role: str, area: str, model: str) -> np.ndarray:
    """Return the MW by time step, from an input that `step_with_power` gave."""
    with context.dataset(role) as product:
        power = product["power"]
        return (power.sel(area=area, wake_model=model) if "area" in power.dims else power).values


def _assemble(context: Context[ClusterSpec], simulation: Simulation) -> Result:
    [output], _ = audited_outputs(context, simulation, context.spec.layouts[0].member(context))
    return Result(xr.Dataset({"power": described("time", output.power, "MW", "with all wakes")}))


# Its numbers are a cluster's, and so is its version.
WAKED_POWER: Kind = Kind("waked_power", CLUSTER.version, plan=None, order=8, is_published=False)
