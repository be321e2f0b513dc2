"""What measurements stand behind an area's wind, for the defaults of the uncertainty table."""

from windcloud.farm.assessment.terms import Campaign, Evidence, measured_spans
from windcloud.products.assessment.measured_errors import is_long_enough
from windcloud.products.assessment.wind_errors import ERRORS
from windcloud.products.energy.inflow import INFLOW, energy_weather
from windcloud.products.energy.layouts import EnergyStep
from windcloud.products.ingest.sites import SITES
from windcloud.products.validation import calibration
from windcloud.products.validation.colocation import Station
from windcloud.step import Planning
from windcloud.wind.sampling import distance_km
from windcloud.wind.shear import Profile


def evidence_for(planning: Planning, energy: EnergyStep) -> Evidence:
    """A site counts only if it moves P50: by the validation's errors of speed, or else by `mcp`."""
    inflow, errors = planning.step(INFLOW, area=energy.key.area), planning.step(ERRORS)
    stamps = energy_weather(planning).preview.inventory.stamps
    spec, centre = inflow.preview.spec, energy.preview.map

    def campaign(name: str, station: Station, *, must_be_long: bool = False) -> Campaign | None:
        site = planning.step(SITES, name=name).preview
        time = calibration.shared_times(station, site, stamps)
        if must_be_long and not is_long_enough(time, spec.step_hours):
            return None
        km = float(distance_km(*station.position, centre.latitude, centre.longitude))
        return Campaign(name, station.height, round(km, 3), *measured_spans(time))

    corrected = None
    if correction := inflow.inputs.get("mcp"):
        corrected = campaign(correction.inputs["site"].key.name, correction.preview.station)
    campaigns = []
    if errors.spec.measured and errors.settings["speed_rmse"] is None:
        for name, gauge in errors.spec.measured.gauges.items():
            if found := campaign(name, gauge.station, must_be_long=True):
                campaigns.append(found if gauge.shows_bias else corrected)
    profile = Profile(spec.hub_height)
    return Evidence(
        tuple(campaigns or [corrected]),
        spec.hub_height,
        weather_height=profile.nearest(spec.speed_heights),
        is_shear_guessed=spec.shear_exponent is None and len(spec.speed_heights) == 1,
    )
