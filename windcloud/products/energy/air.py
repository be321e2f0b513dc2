"""Each hour's air density at an area's hub, from the air that the weather holds beside its wind."""

from collections.abc import Mapping

import numpy as np

from windcloud.errors import InputError
from windcloud.notes import Note
from windcloud.products.ingest.gridded import WeatherStep
from windcloud.sources.conventions.air import AIR, NEEDED_AIR, AirQuantity
from windcloud.step.phrases import plural, span
from windcloud.wind.air import density_at
from windcloud.wind.timing import HOUR

FOR_DENSITY: tuple[AirQuantity, ...] = (*NEEDED_AIR, "dew_point")
REACH_HOURS = 12  # from a missing value to the nearest known one, so gaps of a day are filled
OTHER_REMEDY = "Or state one air_density in kg/m3"


def check_air(weather: WeatherStep, time: np.ndarray) -> None:
    """Refuse weather that is known to give no density at some of the times that have wind."""
    if (windless := weather.preview.inventory.windless) is not None and len(windless):
        time = np.setdiff1d(time, windless, assume_unique=True)
    for name in NEEDED_AIR:
        if _out_of_reach(time, weather.preview.has(name, time)).any():
            lack = weather.preview.lack(name, time)
            raise InputError(f"{weather.key} has {lack}. {OTHER_REMEDY}")


def dry_notes(weather: WeatherStep) -> list[Note]:
    if "dew_point" in weather.preview.inventory.extras:
        return []
    return [_dry_note("the weather has no dew point")]


def hub_density(
    air: Mapping[str, np.ndarray], time: np.ndarray, height: float
) -> tuple[np.ndarray, list[Note]]:
    """Return the kg/m3 at a height in m, with notes, from the air at the times that have wind."""
    filled, is_filled, notes = {}, np.zeros(len(time), bool), []
    for name in (name for name in FOR_DENSITY if name in air):
        is_known = np.isfinite(air[name])
        lacking = _out_of_reach(time, is_known)
        if lacking.any():
            when = f"{plural(int(lacking.sum()), 'time step')}, {span(time[lacking])}"
            if name in NEEDED_AIR:
                raise InputError(
                    f"the weather has no {AIR[name].words} here within {REACH_HOURS} hours of "
                    f"{when}; add it for those times, or choose a period that it covers. "
                    f"{OTHER_REMEDY}"
                )
            notes.append(_dry_note(f"the weather has no dew point for {when}"))
        if is_known.any():
            hours = (time - time[0]) / HOUR
            between = np.interp(hours, hours[is_known], air[name][is_known])
            filled[name] = np.where(lacking, np.nan, between)
            is_filled |= ~is_known & ~lacking
    if is_filled.any():
        text = (
            f"{is_filled.sum():,} of {len(time):,} time steps with wind lack a pressure, "
            "temperature or dew point, which is interpolated in time"
        )
        notes.append(Note("air-interpolated", text))
    return density_at(height, **filled), notes


def _dry_note(reason: str) -> Note:
    text = f"{reason}, so that air is taken as dry; moist air is about 0.4 % lighter at 10 °C"
    return Note("dry-air", text)


def _out_of_reach(time: np.ndarray, is_known: np.ndarray) -> np.ndarray:
    """Tell which of some ascending times are too far from every known one to be filled."""
    reach, known = REACH_HOURS * HOUR, time[is_known]
    return np.searchsorted(known, time - reach) == np.searchsorted(known, time + reach, "right")
