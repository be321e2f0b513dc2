"""The errors of the energy's weather, as the validation's sites measured them."""

import calendar
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from windcloud.errors import InputError
from windcloud.notes import Note, warning
from windcloud.products.validation import calibration, colocation
from windcloud.products.validation.colocation import Levels, Station
from windcloud.products.validation.error_sums import FAULTS, subject_of
from windcloud.products.validation.mcp import correction_of
from windcloud.statistics import residuals
from windcloud.statistics.residuals import Residuals, calendar_month
from windcloud.step import Context
from windcloud.wind.timing import HOUR, LONGEST_STEP, Wind, local_steps

LEAST_DAYS = 30  # of pairs at a site

Pairs = dict[str, tuple[Wind, Wind]]  # the model and the observations, by site


class Rmse(NamedTuple):
    by_calendar_month: np.ndarray  # by (speed or direction, calendar month)
    months: np.ndarray  # since 1970: those that have a direction RMSE of their own
    direction: np.ndarray

    def at(self, time: np.ndarray) -> np.ndarray:
        """Return the RMSE by (speed or direction, time), in m/s and degrees."""
        rmse = self.by_calendar_month[:, calendar_month(time)]
        month = time.astype("M8[M]").view(np.int64)
        has_own = np.isin(month, self.months)
        rmse[1, has_own] = self.direction[np.searchsorted(self.months, month[has_own])]
        return rmse


@dataclass(frozen=True)
class Gauge:
    """A gauge is a site by which the weather's errors are measured."""

    station: Station  # at a height where the site measures
    exponent: float | None  # that takes the weather there, in place of its own shear
    shows_bias: bool  # or only scatter, since an assumed shear would decide the bias


@dataclass(frozen=True)
class Measured:
    """This says how the errors are measured, from the inputs "validation", "weather" and "mcp"."""

    weather_name: str
    levels: Levels  # all of the weather's, with the height of the errors
    exponent: float | None  # the energy's
    group: str
    gauges: dict[str, Gauge]
    speed_range: list[float]


def read_errors(
    context: Context, measured: Measured, step_hours: float
) -> tuple[Residuals, Rmse, list[Note]]:
    """Return the errors for the Monte Carlo, their RMSE for the envelopes, and notes."""
    pairs = _pairs(context, measured)
    sites, notes = _long_enough(context, measured, _one_a_step(pairs, step_hours), step_hours)
    return residuals.fit(sites), _rmse(context, measured, pairs), notes


def is_long_enough(time: np.ndarray, step_hours: float) -> bool:
    """Tell whether pairs at these times stand for enough days to draw errors from."""
    if len(time := time[_first_of_each_step(time, step_hours)]) == 0:
        return False
    hours = (local_steps(time) / HOUR).clip(step_hours, LONGEST_STEP)
    return hours.sum() >= 24 * LEAST_DAYS


def too_little(weather_name: str) -> InputError:
    return InputError(
        f"no site has {LEAST_DAYS} days of wind beside weather/{weather_name}, which is "
        "too little to draw errors from; give uncertainty.speed_rmse and direction_rmse"
    )


def _pairs(context: Context, measured: Measured) -> Pairs:
    """The model is the wind that energy would take at the site, correction and all."""
    weather, height, found = context.arrays("weather"), measured.levels.profile.height, {}
    correction = correction_of(context.arrays("mcp")) if "mcp" in context.inputs else None
    for name, gauge in measured.gauges.items():
        station = gauge.station
        wind = colocation.model_wind(weather, measured.levels, station)
        observed = station.observed(context.store)
        model = wind.at(height, measured.exponent, correction)
        at_site = wind.at(station.height, gauge.exponent, correction)
        model, observed = calibration.compared(model, at_site, observed, station)
        found[name] = model, observed if gauge.shows_bias else residuals.unbiased(model, observed)
    return found


def _first_of_each_step(time: np.ndarray, step_hours: float) -> np.ndarray:
    return np.unique(time.view(np.int64) // round(3600 * step_hours), return_index=True)[1]


def _one_a_step(pairs: Pairs, step_hours: float) -> Pairs:
    first = {name: _first_of_each_step(each[0].time, step_hours) for name, each in pairs.items()}
    return {name: (pairs[name][0].take(at), pairs[name][1].take(at)) for name, at in first.items()}


def _long_enough(
    context: Context, measured: Measured, pairs: Pairs, step_hours: float
) -> tuple[list[tuple[Wind, Wind]], list[Note]]:
    kept = {name: each for name, each in pairs.items() if is_long_enough(each[0].time, step_hours)}
    if not kept:
        raise too_little(measured.weather_name)
    notes = [
        Note(
            "short-site",
            f"errors are not drawn from sites/{name}, which has under {LEAST_DAYS} days",
        )
        for name in pairs
        if name not in kept
    ]
    months = np.concatenate([calendar_month(model.time) for model, _ in kept.values()])
    if len(thin := np.flatnonzero(np.bincount(months, minlength=12) < residuals.MONTH_PAIRS)):
        names = ", ".join(calendar.month_abbr[month + 1] for month in thin.tolist())
        text = (
            f"the sites have too few hours in {names}, which are taken to err like the "
            "other months; the long_term term of the uncertainty allows for that"
        )
        notes.append(warning("thin-months", text))
    sites = {subject_of(measured.weather_name, name): name for name in kept}
    for note in context.summary("validation").notes:
        if note.code in FAULTS and note.subject in sites:
            fault = f"{FAULTS[note.code]} at sites/{sites[note.subject]}"
            notes.append(warning(note.code, f"{fault}, and the errors that are drawn include it"))
    return list(kept.values()), notes


def _rmse(context: Context, measured: Measured, pairs: Pairs) -> Rmse:
    """Speed has one figure. Direction has the validation's by month, or else by calendar month."""
    with context.dataset("validation") as validation:
        own = validation.sel(weather=measured.weather_name, group=measured.group)
        direction = own["group_rmse"].values[1]
        monthly, count = (own[f"group_monthly_{name}"].values[1] for name in ("rmse", "count"))
        months, known = own["month"].values, np.isfinite(monthly)
    low, high = measured.speed_range
    errors = np.concatenate(
        [(a.speed - b.speed)[(b.speed >= low) & (b.speed <= high)] for a, b in pairs.values()]
    )
    speed = np.sqrt(np.mean(np.square(errors, dtype=float))) if len(errors) else np.nan
    squares, counts = (
        np.bincount(calendar_month(months[known]), each[known], 12)
        for each in (count * monthly**2, count)
    )
    pooled = np.where(counts > 0, np.sqrt(squares / np.maximum(counts, 1)), direction)
    return Rmse(
        np.array([np.full(12, speed), pooled]),
        months[known].astype("M8[M]").view(np.int64),
        monthly[known],
    )
