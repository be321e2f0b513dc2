"""`wake_spread/<area>/<scenario>`: a layout's power under each wake model of the uncertainty."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr

from windcloud.errors import RunError
from windcloud.farm.wakes import engines, spread
from windcloud.farm.wakes.definitions import WakeName
from windcloud.notes import Note
from windcloud.products.energy.energy import ENERGY
from windcloud.products.energy.layouts import equivalent_hours, farm_of
from windcloud.step import Context, Estimate, Kind, Planning, Result, Step
from windcloud.step.phrases import plural
from windcloud.step.variables import described, labels


def _plan(planning: Planning) -> Iterator[Step]:
    """It is a step apart, so that a change to a loss or a price solves no wake again."""
    study = planning.study
    if not (study.uncertainty and study.energy):
        return
    if not (others := sorted(set(study.uncertainty.wake_models) - {study.energy.wake})):
        return
    models = [study.energy.wake, *others]
    for energy in planning.steps(ENERGY):
        farms = [spread.under(energy.preview.farm, name) for name in models]
        pairs, notes = (spread.strata(farms[0]) * farms[0].size) ** 2, []
        needs_turbulence = not all(farm.wake.has_fixed_expansion for farm in farms[1:])
        if needs_turbulence and "turbulence_intensity" not in study.energy.model_fields_set:
            text = (
                "the other wake models run at the default energy.turbulence_intensity; state the "
                "site's, since at sea it is often lower, and their losses then larger"
            )
            notes.append(Note("default-turbulence", text))
        yield Step(
            key=WAKE_SPREAD.key(**energy.key.parts),
            description=f"a sample of hours under {plural(len(models), 'wake model')}",
            estimate=Estimate(200, pairs * sum(map(engines.single_seconds, farms))),
            inputs={"energy": energy},
            settings={"wake_models": models},
            stages=[{"models": [partial(_sample, name=name) for name in models]}],
            assemble=_assemble,
            notes=notes,
        )


def _sample(context: Context, name: WakeName) -> dict[str, float]:
    """Return a model's mean wake loss in MW, in a sample of hours that is the same for all."""
    energy = context.arrays("energy")
    farm = farm_of(energy)
    wind = equivalent_hours(energy, farm)
    known = engines.is_known(wind.speed, wind.direction)
    other, hours = spread.under(farm, name), (wind.speed[known], wind.direction[known])
    if breaches := spread.breaches(other, *hours):
        raise RunError(
            f"{name} failed its audit against PyWake ({'; '.join(breaches)}), so nothing was "
            "published; take it out of wake_models, and please report the study"
        )
    return {"loss": spread.sampled_loss(other, *hours)}


def _assemble(context: Context) -> Result:
    """Only the sampled differences count, as the first model's power is known for every hour."""
    mean = np.nanmean(context.arrays("energy").whole("power"))
    sampled = np.array([part["loss"].item() for part in context.parts("models")])
    power = np.maximum(mean - (sampled - sampled[0]), 0)
    variables = {"power": described("wake_model", power, "MW", "mean power with its own wakes")}
    coords = {"wake_model": labels("wake_model", context.settings["wake_models"])}
    return Result(xr.Dataset(variables, coords))


WAKE_SPREAD: Kind = Kind("wake_spread", version=1, plan=_plan, order=3, is_published=False)
