"""A site beside the weather, for the products that change energy: corrections and errors.

The two are compared at a height where the site measures. Were the site moved by an assumed law, as
it may be in the validation's tables, that law's error would pass for the weather's.
"""

from dataclasses import replace

import numpy as np

from windcloud.steps import colocation
from windcloud.steps.colocation import Station
from windcloud.steps.sites import SiteStep
from windcloud.wind import timing
from windcloud.wind.shear import Profile, mean_ratio
from windcloud.wind.timing import Wind


def at_own_height(station: Station, site: SiteStep, height: float) -> Station:
    """Return the station at a height in m if its own levels reach there, or else at its nearest."""
    profile, levels = Profile(height), site.speed_heights
    if height < min(levels) or profile.is_assumed(levels):
        profile = Profile(profile.nearest(levels))
    return replace(station, levels=colocation.site_levels(site, profile))


def shared_times(station: Station, site: SiteStep, weather_stamps: np.ndarray) -> np.ndarray:
    """Return the times of all pairs that there could be, which is known before any wind is read."""
    columns = [site.record.heights.index(level) for level in station.levels.for_speed]
    time = site.record.time[site.is_usable[:, columns].all(axis=1)]
    reach = max(timing.usual_step(time), timing.usual_step(weather_stamps))
    return time[timing.is_near(time, weather_stamps, reach)]


def compared(model: Wind, at_site: Wind, observed: Wind, station: Station) -> tuple[Wind, Wind]:
    """Return the model and the observations at the model's height, at the times that have both.

    `at_site` is the model at the station's height. The site's difference from that is carried to
    the model's height by the ratio of the model's mean speeds at the two.
    """
    is_same = np.array_equal(model.speed, at_site.speed, equal_nan=True)
    at_site, observed = colocation.matched(at_site, observed, station)
    if is_same:
        return at_site, observed
    model = timing.interpolated(model, observed.time)
    rise = mean_ratio(model.speed, at_site.speed)
    carried = Wind(
        observed.time,
        model.speed + rise * (observed.speed - at_site.speed),
        (model.direction + observed.direction - at_site.direction) % 360,
    )
    both = ~np.isnan(carried.speed)
    return model.take(both), carried.take(both)
