"""What workers do for a cluster: simulate sectors, audit them, and put them together."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from windcloud.errors import RunError
from windcloud.farm.energy import HOURS_PER_YEAR
from windcloud.farm.neighbours import cluster, performance
from windcloud.farm.neighbours.cluster import Member, Output
from windcloud.farm.turbine import CURVES, stacked
from windcloud.farm.wakes import audit, engines, pywake
from windcloud.farm.wakes.model import Engine, WakeModel
from windcloud.products.neighbours.farm_variables import MODEL, farm_variables, result_by_model
from windcloud.products.neighbours.stored_layouts import StoredLayout, outlines_of
from windcloud.step import Context, Result, Work
from windcloud.step.turbine_types import UNITS, type_variables
from windcloud.step.variables import Variables, described, labels

BY_AREA = MODEL, "area"
PAIR_SPEEDS = 16  # classes of speed, in which pairs of areas are solved


class Simulation(NamedTuple):
    members: tuple[int, ...]  # the areas that stand in it, the receivers first
    receivers: tuple[int, ...]  # those whose output is kept, each in its own wind
    wake: WakeModel
    engine: Engine  # that of the receivers' energy

    @property
    def name(self) -> str:
        return f"{self.wake.name}-{self.members[0]}-among-{sum(1 << at for at in self.members):x}"


@dataclass(frozen=True)
class ClusterSpec:
    layouts: tuple[StoredLayout, ...]
    around: tuple[frozenset[int], ...]  # by area: those within reach, and itself
    new: frozenset[int]
    wakes: tuple[WakeModel, ...]
    shear: float
    engine: Engine

    def surroundings(self, area: int) -> list[frozenset[int]]:
        """Return the areas that stand with one: alone, before the new ones are built, and after."""
        around = self.around[area]
        return [frozenset([area]), around if area in self.new else around - self.new, around]


def _joined(context: Context[ClusterSpec], areas: Sequence[int], wake: WakeModel) -> cluster.Joined:
    members = [context.spec.layouts[at].member(context) for at in areas]
    return cluster.join(members, wake, context.spec.shear)


def solve_sector(context: Context[ClusterSpec], simulation: Simulation, part: int) -> Work:
    """Return each receiver's output in the hours of one sector of direction."""
    joined, winds, saved = _joined(context, simulation.members, simulation.wake), {}, {}
    parts = context.part_counts[simulation.name]
    for member, area in enumerate(simulation.receivers):
        _, speed, direction = context.spec.layouts[area].equivalent_wind(context)
        sector = engines.split_hours(joined.on_map(member, direction), parts, "table")
        hours = saved[f"hours-{member}"] = np.flatnonzero(sector == part)
        winds[member] = speed[hours], direction[hours]
    for member, output in cluster.simulate(joined, winds, simulation.engine).items():
        saved |= {f"{name}-{member}": values for name, values in output._asdict().items()}
    return saved


def solve_audit(context: Context[ClusterSpec], simulation: Simulation) -> Work:
    """Return PyWake's power for the first receiver, in hours when its free wind lets it run."""
    joined = _joined(context, simulation.members, simulation.wake)
    _, speed, direction = context.spec.layouts[simulation.members[0]].equivalent_wind(context)
    running = np.where(joined.member(0).runs_at(speed), speed, np.nan)
    hours = audit.sample_hours(joined.farm, running, direction)
    total = np.zeros(len(hours))
    for cases, power in pywake.solve(joined.farm, speed[hours], direction[hours]):
        total[cases] = power[joined.turbines[0]].sum(axis=0)
    return {"hours": hours, "power": total}


def pair_losses(context: Context[ClusterSpec], area: int, wake: WakeModel) -> Work:
    """Return what an area would lose to each neighbour, if that were the only one."""
    _, speed, direction = context.spec.layouts[area].equivalent_wind(context)
    alone = _joined(context, [area], wake)
    bins = cluster.binned(alone.farm, speed, direction, PAIR_SPEEDS)
    others = sorted(context.spec.around[area] - {area})
    left = [cluster.binned_energy(_joined(context, [area, at], wake), bins) for at in others]
    return {"lost": cluster.binned_energy(alone, bins) - np.array(left)}


def assemble(context: Context[ClusterSpec], simulations: Sequence[Simulation]) -> Result:
    """Put the simulations together, unless one of them fails its audit."""
    spec, models = context.spec, [wake.name for wake in context.spec.wakes]
    members = [each.member(context) for each in spec.layouts]
    energies = [context.arrays(each.energy) for each in spec.layouts]
    gross = np.array([each.whole("gross_power") for each in energies])
    known, sizes = np.isfinite(gross).sum(axis=1), np.array([each.farm.size for each in members])
    area_of_turbine = np.repeat(np.arange(len(members)), sizes)
    series, worst = np.empty((len(models), *gross.shape), np.float32), np.zeros(len(models))
    mean = np.empty((3, len(models), len(members)))  # MW by (surroundings, model, area)
    power, idle = np.empty((2, len(models), sizes.sum()))
    for each in simulations:
        outputs, difference = audited_outputs(context, each, members[each.members[0]])
        model = spec.wakes.index(each.wake)
        worst[model] = max(worst[model], difference)
        for area, output in zip(each.receivers, outputs, strict=True):
            serves = [standing == set(each.members) for standing in spec.surroundings(area)]
            mean[serves, model, area] = np.nanmean(output.power)
            if spec.around[area] == set(each.members):
                series[model, area] = output.power
                power[model, area_of_turbine == area] = output.totals / known[area]
                idle[model, area_of_turbine == area] = output.idle / known[area]
    unwaked = np.nanmean(gross, axis=1)
    by_turbine = np.concatenate([each.whole("turbine_gross_aep") for each in energies])
    means = performance.TurbineMeans(by_turbine / HOURS_PER_YEAR, power, idle)
    variables, coords = farm_variables(context, spec.layouts, means, models)
    variables |= _loss_variables(context, HOURS_PER_YEAR * unwaked, HOURS_PER_YEAR * mean)
    variables |= _turbine_variables([each.member_in_mean_air(context) for each in spec.layouts])
    variables |= {
        "power": described((*BY_AREA, "time"), series, "MW", "power with all wakes"),
        "gross_power": described(("area", "time"), gross.astype("f4"), "MW", "power without wakes"),
    }
    if spec.engine != "pywake":
        variables["audit_worst"] = described(
            MODEL, worst, "1", "largest difference from PyWake, as a share of an area's capacity"
        )
    coords["time"] = "time", energies[0].times()
    coords["neighbour"] = labels("neighbour", [each.name for each in members])
    attrs = {"outlines": outlines_of(context, spec.layouts)}
    return result_by_model(xr.Dataset(variables, coords, attrs))


def audited_outputs(
    context: Context[ClusterSpec], simulation: Simulation, first: Member
) -> tuple[list[Output], float]:
    """Return each receiver's output, and the first one's largest difference from PyWake."""
    [hours] = context.arrays(context.spec.layouts[simulation.members[0]].energy).shape("time")
    outputs = _outputs(context, simulation, hours)
    return outputs, _audit(context, simulation, first, outputs[0])


def _outputs(context: Context, simulation: Simulation, hours: int) -> list[Output]:
    """Return each receiver's output over the whole record, from the sectors."""
    parts, outputs = list(context.parts(simulation.name)), []
    for at in range(len(simulation.receivers)):
        power = np.full(hours, np.nan)
        for part in parts:
            power[part[f"hours-{at}"]] = part[f"power-{at}"]
        sums = (np.sum([part[f"{name}-{at}"] for part in parts], 0) for name in ("totals", "idle"))
        outputs.append(Output(power, *sums))
    return outputs


def _audit(context: Context, simulation: Simulation, receiver: Member, output: Output) -> float:
    """Return the largest difference from PyWake, as a share of the receiver's capacity."""
    if (engine := simulation.engine) == "pywake":
        return 0.0
    sample = context.part(f"{simulation.name}-audit")
    if not len(sample["hours"]):
        return 0.0
    found = audit.errors(receiver.farm, output.power[sample["hours"]], sample["power"])
    if breaches := audit.breaches(found, audit.tolerance(receiver.farm, engine)):
        raise RunError(
            f"the {engine} engine failed its audit against PyWake for {receiver.name} under "
            f"{simulation.wake.name} ({'; '.join(breaches)}), so nothing was published; use "
            "another engine, and please report the study"
        )
    return found.worst


def _loss_variables(context: Context[ClusterSpec], gross: np.ndarray, aep: np.ndarray) -> Variables:
    """Label the losses, from MWh a year: gross by area, and net by (surroundings, model, area)."""
    alone, before, together = aep
    taken = np.zeros((*alone.shape, len(gross)))
    for (model, area), lost in np.ndenumerate(alone - together):
        if len(others := sorted(context.spec.around[area] - {area})) > 1:
            lost = cluster.apportioned(lost, context.part(f"pairs-{area}", model)["lost"])
        taken[model, area, others] = lost
    by_pair, share = (*BY_AREA, "neighbour"), taken / np.where(gross > 0, gross, np.nan)[:, None]
    variables = {
        "aep_alone": described(BY_AREA, alone, "MWh", "energy with no other area, per 8,760 h"),
        "energy_taken": described(
            by_pair, taken, "MWh", "what the area loses to the neighbour, a year"
        ),
        "share_taken": described(by_pair, share, "1", "energy_taken over the area's gross energy"),
    }
    losses = {
        "internal_loss": (gross, alone, gross, "share of gross energy lost to its own wakes"),
        "external_loss": (alone, together, gross, "share of gross energy lost to other areas"),
    }
    if new := list(context.spec.new):
        before[:, new] = np.nan
        meaning = "share of an existing area's energy that the new areas take"
        losses["loss_to_new"] = before, together, before, meaning
        variables["aep_before_new"] = described(
            BY_AREA, before, "MWh", "energy before the new areas are built, per 8,760 h"
        )
    for name, (*energies, meaning) in losses.items():
        by_area, total = performance.loss(*energies)
        variables[name] = described(BY_AREA, by_area, "1", meaning)
        variables[f"total_{name}"] = described(MODEL, total, "1", meaning)
    return variables


def _turbine_variables(members: Sequence[Member]) -> Variables:
    """Describe each area's first type in its mean air, and all types if an area has several."""
    farms, variables = [each.farm for each in members], {}
    for name, values in stacked([farm.turbine for farm in farms]).items():
        stored, dims = f"curve_{name}" if name in CURVES else name, ("area", "curve_row")
        variables[stored] = described(dims[: values.ndim], values, UNITS[name], "one turbine's")
    if any(farm.others for farm in farms):
        firsts = np.cumsum([0, *(len(farm.types) for farm in farms[:-1])])
        index = [farm.type_index + first for farm, first in zip(farms, firsts, strict=True)]
        types = [each for farm in farms for each in farm.types]
        variables |= type_variables(types, np.concatenate(index))
    return variables
