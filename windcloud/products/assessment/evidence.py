"""What measurements stand behind an area's wind, for the defaults of the uncertainty table."""

from typing import NamedTuple

import numpy as np

from windcloud.farm.area import LocalMap
from windcloud.farm.assessment.terms import Campaign, Evidence, measured_spans
from windcloud.products.assessment.measured_errors import is_long_enough
from windcloud.products.assessment.wind_errors import ERRORS
from windcloud.products.energy.areas import read_areas
from windcloud.products.energy.inflow import INFLOW, energy_weather
from windcloud.products.ingest.sites import SITES
from windcloud.products.validation import calibration
from windcloud.products.validation.colocation import Station
from windcloud.step import Planning
from windcloud.wind.sampling import distance_km
from windcloud.wind.shear import Profile


class _Measured(NamedTuple):
    """This is what a campaign is to every area alike."""

    site: str
    station: Station
    years: float
    calendar_share: float

    def seen_from(self, centre: LocalMap) -> Campaign:
        km = float(distance_km(*self.station.position, centre.latitude, centre.longitude))
        return Campaign(
            self.site, self.station.height, round(km, 3), self.years, self.calendar_share
        )


def evidence_by_area(planning: Planning) -> dict[str, Evidence]:
    measured, found = _measured(planning), {}
    for name, area in planning.read(read_areas).items():
        spec = planning.step(INFLOW, area=name).preview.spec
        found[name] = Evidence(
            tuple(each.seen_from(area.map) if each else None for each in measured),
            spec.hub_height,
            weather_height=Profile(spec.hub_height).nearest(spec.speed_heights),
            is_shear_guessed=spec.shear_exponent is None and len(spec.speed_heights) == 1,
        )
    return found


def _measured(planning: Planning) -> list[_Measured | None]:
    """A site counts only if it moves P50: by the validation's errors of speed, or else by `mcp`."""
    errors, stamps = planning.step(ERRORS), energy_weather(planning).preview.inventory.stamps

    def times_at(site: str, station: Station) -> np.ndarray:
        return calibration.shared_times(station, planning.step(SITES, name=site).preview, stamps)

    corrected, found = None, []
    if correction := planning.steps(INFLOW)[0].inputs.get("mcp"):
        site, station = correction.inputs["site"].key.name, correction.preview.station
        corrected = _Measured(site, station, *measured_spans(times_at(site, station)))
    if errors.spec.measured and errors.settings["speed_rmse"] is None:
        for site, gauge in errors.spec.measured.gauges.items():
            if is_long_enough(time := times_at(site, gauge.station), errors.spec.step_hours):
                own = _Measured(site, gauge.station, *measured_spans(time))
                found.append(own if gauge.shows_bias else corrected)
    return found or [corrected]
