"""`errors`: how the energy's weather errs, from the validation, as stated, or not at all."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from windcloud.errors import InputError, concerning
from windcloud.notes import Note
from windcloud.products.assessment.gauges import plan_gauges
from windcloud.products.assessment.measured_errors import Measured, Rmse, read_errors
from windcloud.products.energy.inflow import INFLOW, InflowStep, inflow_at
from windcloud.products.energy.layouts import EnergyStep
from windcloud.products.ingest.sites import SITES
from windcloud.products.validation.colocation import all_levels
from windcloud.products.validation.error_sums import QUANTITIES
from windcloud.products.validation.pairs import PAIRS
from windcloud.products.validation.validation import VALIDATION
from windcloud.statistics import residuals
from windcloud.statistics.residuals import Residuals
from windcloud.step import Context, Estimate, Kind, Planning, Result, Step
from windcloud.step.phrases import plural
from windcloud.store.arrays import Arrays
from windcloud.study.assessment import Uncertainty
from windcloud.study.ingest import ALL_SITES

STATED = {f"{quantity}_{part}" for quantity in QUANTITIES for part in ("rmse", "bias")}


@dataclass(frozen=True)
class ErrorsSpec:
    step_hours: float
    measured: Measured | None  # None if no error comes from the validation


def uncertain_inputs(planning: Planning, energy: EnergyStep) -> dict[str, Step]:
    """Return a layout's energy, its area's wind at the height of the errors, and the errors."""
    errors = planning.step(ERRORS)
    reference = planning.step(
        INFLOW, area=energy.key.area, height=f"{errors.settings['height']:g}m"
    )
    return {"energy": energy, "reference": reference, "errors": errors}


def _plan(planning: Planning) -> Iterator[Step]:
    if settings := planning.study.uncertainty:
        with concerning("uncertainty"):
            yield (errors := _step(planning, settings, planning.steps(INFLOW)[0]))
        for area in planning.study.areas:
            yield inflow_at(planning, area, errors.settings["height"])


def _step(planning: Planning, settings: Uncertainty, inflow: InflowStep) -> Step:
    stated = settings.model_dump(include={*STATED, "persistence_hours", "height"})
    measured, inputs, notes, source = None, {}, [], "as stated"
    if (correction := inflow.inputs.get("mcp")) and any(settings.speed_bias):
        stated |= _without_speed_bias(settings)
        text = (
            f"speed_bias is not taken out, since {correction.key} has taken out the weather's bias "
            "already; the rest of speed_rmse is drawn as scatter"
        )
        notes.append(Note("bias-already-corrected", text))
    if settings.uses_validation and not planning.study.validation:
        if settings.speed_rmse or settings.direction_rmse:
            text = "envelopes take both speed_rmse and direction_rmse, so there are none"
            notes.append(Note("no-envelope", text))
        else:
            source = "with none stated or measured"
    elif settings.uses_validation:
        measured, warnings = _measured(planning, settings, inflow)
        stated |= {"height": measured.levels.profile.height, "group": measured.group}
        inputs = {"validation": planning.step(VALIDATION), **inflow.inputs}
        notes += warnings if settings.speed_rmse is None else []
        source = f"from {plural(len(measured.gauges), 'site')}"
    return Step(
        key=ERRORS.key(),
        description=f"{planning.study.energy_weather()} at {stated['height']:g} m, {source}",
        estimate=Estimate(2e6, 1),
        inputs=inputs,
        settings=stated,
        spec=ErrorsSpec(inflow.preview.spec.step_hours, measured),
        assemble=_assemble,
        notes=notes,
        preview=measured is not None or not settings.uses_validation,
    )


def _without_speed_bias(settings: Uncertainty) -> dict[str, list[float]]:
    """An RMSE includes its bias, and both are of the weather as it came."""
    assert settings.speed_rmse
    scatter = np.sqrt(np.square(settings.speed_rmse) - np.square(settings.speed_bias))
    return {"speed_rmse": scatter.tolist(), "speed_bias": [0.0] * len(scatter)}


def _measured(
    planning: Planning, settings: Uncertainty, inflow: InflowStep
) -> tuple[Measured, list[Note]]:
    """Return what the task needs to measure the errors, and warnings about their heights."""
    validation = planning.study.validation
    weather = inflow.inputs["weather"]
    spec = inflow.preview.spec
    assert validation
    if "height" in settings.model_fields_set:
        raise InputError(
            "errors are at the validation's height unless both rmse are given; remove height"
        )
    group, height, name = settings.group or ALL_SITES, validation.height, weather.key.name
    corrected_at = inflow.inputs["mcp"].preview.height if "mcp" in inflow.inputs else None
    if corrected_at and corrected_at != height:
        raise InputError(
            f"the wind is corrected at {corrected_at:g} m and validated at {height:g} m; set "
            f"validation.height = {corrected_at:g}, or give speed_rmse and direction_rmse"
        )
    pairing = planning.step(PAIRS, name=name).preview
    stations = {
        site: station
        for site, station in zip(planning.steps(SITES), pairing.stations, strict=True)
        if station and group in (site.preview.settings.group, ALL_SITES)
    }
    needs_direction = settings.direction_rmse is None
    gauges, notes = plan_gauges(
        stations, weather, spec, corrected_at, needs_direction=needs_direction
    )
    levels = all_levels(weather.preview, height)
    return Measured(name, levels, spec.shear_exponent, group, gauges, validation.speed_range), notes


def _assemble(context: Context[ErrorsSpec]) -> Result:
    model, notes, spec = residuals.none(), list[Note](), context.spec
    rmse = Rmse(np.full((2, 12), np.nan), np.empty(0, np.int64), np.empty(0))
    if spec.measured:
        model, rmse, notes = read_errors(context, spec.measured, spec.step_hours)
    memory = np.exp(-spec.step_hours / context.settings["persistence_hours"])
    for at, quantity in enumerate(QUANTITIES):
        if stated := context.settings[f"{quantity}_rmse"]:
            model = model.stating(at, context.settings[f"{quantity}_bias"], stated, memory=memory)
            rmse.by_calendar_month[at] = stated
        elif spec.measured and np.isnan(rmse.by_calendar_month[at]).any():
            raise InputError(
                f"the validation has no error of {quantity} for these sites; "
                f"give uncertainty.{quantity}_rmse"
            )
    if context.settings["direction_rmse"]:
        rmse = rmse._replace(months=rmse.months[:0], direction=rmse.direction[:0])
    arrays = model._asdict() | rmse._asdict() | {"noise": model.noise.T}
    dataset = xr.Dataset(
        {
            name: ([f"{name}_{axis}" for axis in range(each.ndim)], each)
            for name, each in arrays.items()
        }
    )
    return Result(dataset, notes=notes)


def rmse_of(errors: Arrays) -> Rmse:
    return Rmse(*map(errors.whole, Rmse._fields))


def residuals_of(errors: Arrays) -> Residuals:
    found = Residuals(*map(errors.whole, Residuals._fields))
    return found._replace(noise=found.noise.T.copy())


# Its preview tells whether the errors of both speed and direction are known.
ERRORS: Kind[bool] = Kind("errors", version=2, plan=_plan, order=2, is_published=False)
