"""`errors`: how the energy's weather errs, from the validation or as the study states."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np
import xarray as xr

from windcloud.errors import WARNING, InputError
from windcloud.statistics import residuals
from windcloud.statistics.residuals import Residuals
from windcloud.steps.farms import Derived
from windcloud.steps.inflow import InflowStep
from windcloud.steps.measured_errors import Measured, Rmse, read_errors
from windcloud.steps.pairs import PairsStep
from windcloud.steps.step import Compute, Step, in_parts, plural
from windcloud.steps.validation import ValidationStep
from windcloud.steps.validation_tasks import QUANTITIES
from windcloud.steps.versions import product_of
from windcloud.store.arrays import Arrays
from windcloud.store.checksums import Checksums
from windcloud.store.objects import Store
from windcloud.store.products import Product, Summary
from windcloud.study.development import Uncertainty
from windcloud.study.series import ALL_SITES

KEY = "errors"
NOTED_RISE, REFUSED_RISE = 1.15, 1.5  # ratios of heights; offshore about 0.7 and 2 % in speed
STATED = {f"{quantity}_{part}" for quantity in QUANTITIES for part in ("rmse", "bias")}


@dataclass(frozen=True, eq=False)
class ErrorsStep(Step):
    is_published: ClassVar[bool] = False

    height: float
    derived: Derived
    step_hours: float
    measured: Measured | None

    def run(self, store: Store, compute: Compute) -> Summary:
        make = partial(make_errors, store, self.derived, self.step_hours, self.measured)
        return in_parts(store, compute, self.product, {}, make)


def plan_errors(
    settings: Uncertainty, weather: str, inflow: InflowStep, validation: ValidationStep | None
) -> ErrorsStep:
    stated = settings.model_dump(include={*STATED, "persistence_hours", "height"})
    measured, base, needs, source = None, inflow.recipe.weather, [f"weather/{weather}"], "as stated"
    if settings.uses_validation and validation:
        group, height = settings.group or ALL_SITES, validation.settings.height
        if (profile := inflow.recipe.profile) and profile.height != height:
            raise InputError(
                f"the wind is corrected at {profile.height:g} m and validated at {height:g} m; set "
                f"validation.height = {profile.height:g}, or give speed_rmse and direction_rmse"
            )
        sites = {
            each.name: each.row for each in validation.members if group in (each.group, ALL_SITES)
        }
        notes = tuple(_check_heights(validation.pairs[weather], sites, inflow))
        base, pairs = validation.product, validation.pairs[weather].product
        speeds, correction = validation.settings.speed_range, inflow.recipe.correction
        measured = Measured(base, pairs, weather, group, sites, speeds, correction, notes)
        stated |= {"height": height, "group": group}
        needs = [validation.key, *inflow.needs]
        source = f"from {plural(len(sites), 'site')}"
    product = product_of("errors", stated, inflow.step_hours, measured, inflow.credits)
    return ErrorsStep(
        key=KEY,
        product=product,
        needs=tuple(needs),
        description=f"{weather} at {stated['height']:g} m, {source}",
        size=2e6,
        cpu_seconds=1,
        notes=measured.notes if measured else (),
        height=stated["height"],
        derived=Derived(product, base, stated),
        step_hours=inflow.step_hours,
        measured=measured,
    )


def _check_heights(pairs: PairsStep, sites: dict[str, int], inflow: InflowStep) -> Iterator[str]:
    """Where a site is moved by a fixed law and the weather by its own shear, the difference
    between the two would be drawn as the weather's bias.
    """
    own = inflow.recipe.speed_heights
    for name, row in sites.items():
        if not (station := pairs.stations[row]) or station.levels.for_speed[1:]:
            continue
        level, height = station.levels.for_speed[0], station.levels.profile.height
        low, high = np.clip(sorted((level, height)), min(own), max(own))
        problem = (
            f"sites/{name} measures at {level:g} m and is validated at {height:g} m, where a guess "
            f"of the shear passes for an error; set validation.height = {level:g}, choose a group "
            "without it, or give speed_rmse and direction_rmse"
        )
        if high > REFUSED_RISE * low:
            raise InputError(problem)
        if high > NOTED_RISE * low:
            yield WARNING + problem


def make_errors(
    store: Store, derived: Derived, step_hours: float, measured: Measured | None
) -> tuple[Summary, Checksums]:
    model, notes = residuals.none(), list[str]()
    rmse = Rmse(np.full((2, 12), np.nan), np.empty(0, np.int64), np.empty(0))
    if measured:
        model, rmse, notes = read_errors(store, measured, step_hours)
    memory = np.exp(-step_hours / derived.settings["persistence_hours"])
    for at, quantity in enumerate(QUANTITIES):
        if stated := derived.settings[f"{quantity}_rmse"]:
            model = model.stating(at, derived.settings[f"{quantity}_bias"], stated, memory=memory)
            rmse.by_calendar_month[at] = stated
        elif np.isnan(rmse.by_calendar_month[at]).any():
            raise InputError(
                f"the validation has no error of {quantity} for these sites; "
                f"give uncertainty.{quantity}_rmse"
            )
    if derived.settings["direction_rmse"]:
        rmse = rmse._replace(months=rmse.months[:0], direction=rmse.direction[:0])
    arrays = model._asdict() | rmse._asdict() | {"noise": model.noise.T}
    dataset = xr.Dataset(
        {
            name: ([f"{name}_{axis}" for axis in range(each.ndim)], each)
            for name, each in arrays.items()
        }
    )
    return derived.write(store, dataset, {}, notes)


def rmse_of(store: Store, product: Product) -> Rmse:
    return Rmse(*map(Arrays(store, product).whole, Rmse._fields))


def residuals_of(store: Store, product: Product) -> Residuals:
    found = Residuals(*map(Arrays(store, product).whole, Residuals._fields))
    return found._replace(noise=found.noise.T.copy())
