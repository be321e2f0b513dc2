"""Which sites measure the errors of the energy's weather, and what each of them can show."""

import numpy as np

from windcloud.errors import InputError
from windcloud.notes import Note, warning
from windcloud.products.assessment.measured_errors import Gauge, is_long_enough, too_little
from windcloud.products.energy.inflow import InflowSpec
from windcloud.products.ingest.gridded import WeatherStep
from windcloud.products.ingest.sites import SiteRecord, SiteStep
from windcloud.products.validation import calibration
from windcloud.products.validation.colocation import Station
from windcloud.wind.shear import FAR_RATIO, Profile, height_ratio

NOTED_RATIO = 1.15  # of two heights; an exponent that is out by 0.05 then moves speed by 0.7 %


def plan_gauges(
    stations: dict[SiteStep, Station],
    weather: WeatherStep,
    inflow: InflowSpec,
    corrected_at: float | None,
    *,
    needs_direction: bool,
) -> tuple[dict[str, Gauge], list[Note]]:
    """Return a gauge for each of the validation's stations, unless they cannot give the errors."""
    source = corrected_at or Profile(inflow.hub_height).nearest(inflow.speed_heights)
    gauges, notes, is_enough, has_vane = {}, [], False, False
    for site, validated in stations.items():
        station = calibration.at_own_height(validated, site.preview, inflow.hub_height)
        exponent = _exponent(station.height, source, inflow, is_corrected=bool(corrected_at))
        guessed = 1.0 if exponent is not None else _guessed_ratio(station.height, source, inflow)
        gauges[site.key.name] = Gauge(station, exponent, shows_bias=guessed <= FAR_RATIO)
        notes += _warnings(site, station.height, guessed, inflow.hub_height)
        times = calibration.shared_times(station, site.preview, weather.preview.inventory.stamps)
        is_enough |= is_long_enough(times, inflow.step_hours)
        has_vane |= _has_direction(site.preview, validated, times)
    if not is_enough:
        raise too_little(weather.key.name)
    if needs_direction and not has_vane:
        raise InputError(
            f"no site has a wind direction beside {weather.key}; give uncertainty.direction_rmse, "
            "or 0 to leave that error out"
        )
    return gauges, notes


def _exponent(
    height: float, source: float, inflow: InflowSpec, *, is_corrected: bool
) -> float | None:
    """A stated exponent is for the way from the source's height to the hub, and for no other."""
    is_from_source = is_corrected or Profile(height).nearest(inflow.speed_heights) == source
    is_on_the_way = is_from_source and (height - source) * (inflow.hub_height - source) >= 0
    return inflow.shear_exponent if is_on_the_way else None


def _guessed_ratio(height: float, source: float, inflow: InflowSpec) -> float:
    """Return the ratio of heights over which an assumed shear takes the weather to a site.

    On the way to the hub it does not count, since there its error is that of the hub's wind too.
    """
    if not Profile(height).is_assumed(inflow.speed_heights):
        return 1.0
    low, high = sorted((source, inflow.hub_height))
    return height_ratio(height, min(max(height, low), high))


def _warnings(site: SiteStep, height: float, guessed: float, hub_height: float) -> list[Note]:
    if guessed > FAR_RATIO:
        doubt = (
            "where the weather has no wind, so it shows the weather's scatter and not "
            "its bias; use weather with more heights"
        )
    elif guessed > NOTED_RATIO:
        doubt = "where an assumed shear may pass for a bias of 1 or 2 %"
    elif height_ratio(height, hub_height) > FAR_RATIO:
        doubt = (
            f"and the weather is taken to err by the same share at {hub_height:g} m. Near "
            "a coast it may not, which the vertical term of the uncertainty allows for"
        )
    else:
        return []
    return [warning("gauge-height", f"{site.key} measures at {height:g} m, {doubt}")]


def _has_direction(site: SiteRecord, station: Station, times: np.ndarray) -> bool:
    record = site.record
    rows = np.isin(record.time, times)
    columns = [record.heights.index(level) for level in station.levels.for_direction]
    return bool(site.has_direction[rows][:, columns].any())
