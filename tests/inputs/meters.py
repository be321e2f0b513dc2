"""Generated meters of small farms, whose true power is PyWake's in generated wind."""

import numpy as np
import pandas as pd
import pyproj

from tests.inputs.studies import Comparison
from tests.inputs.winds import weather_like
from tests.reference import iea_15mw_power

CHART = pyproj.Proj(proj="aeqd", lat_0=55, lon_0=7, ellps="WGS84")
X, Y = (1200.0 * each.ravel() for each in np.mgrid[-0.5:1, -0.5:1])  # four turbines, 60 MW


def add_farm(study, name, *lines, east=0, **columns):
    longitude, latitude = CHART(X + east, Y, inverse=True)
    layout = pd.DataFrame({"longitude": longitude, "latitude": latitude} | columns)
    layout.to_csv(study.folder / f"{name}.csv", index=False)
    study.add(f"areas.{name}", f'turbines = "{name}.csv"', *lines)


def farm_study(folder, hours=2400, *area, wind=None):
    """The study of one farm with no meter yet, and its wind."""
    study, wind = Comparison(folder), weather_like(hours) if wind is None else wind
    study.series("weather.model", wind, height=150)
    add_farm(study, "farm", *area)
    study.add("energy", 'engine = "direct"')
    return study, wind


def true_power(wind, wake="bastankhah-2014", neighbours=()):
    """The farm's MW by hour, beside like farms at some metres to the east."""
    x, y = np.concatenate([X + east for east in (0, *neighbours)]), np.tile(Y, 1 + len(neighbours))
    power = iea_15mw_power(x, y, wind["ws"], wind["wd"], wake)[: len(X)].sum(axis=0)
    return pd.Series(power, wind.index.rename("time"))


def add_meter(study, values, *lines, column="power_mw", key="power"):
    values.rename(column).rename_axis("time").to_csv(study.folder / "meter.csv")
    keys = 'paths = "meter.csv"', f'{key} = "{column}"', 'timezone = "UTC"'
    study.add("production.farm", *keys, *lines)
