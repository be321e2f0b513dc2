"""Generated studies whose numbers are on record. To change one, give it a new name."""

import numpy as np
import pandas as pd

from tests.everything import everything
from tests.inputs.outlines import square, write_geojson
from tests.inputs.studies import Comparison
from tests.inputs.weather_files import ascat_maps
from tests.inputs.winds import persistent, weather_like, wind_field, with_errors

MEASURED = """
name = "test"

[weather.model]
paths = "model.csv"
timezone = "UTC"
units = "m/s"
latitude = 55
longitude = 7
speed = { 10 = "ws10", 100 = "ws100", 250 = "ws250" }
direction = { 10 = "wd10", 100 = "wd100", 250 = "wd250" }

[weather.ascat]
paths = "ascat.nc"

[sites.buoy]
paths = "buoy.csv"
timezone = "-05:00"
stamp = "end"
latitude = 55
longitude = 7
height = 4.1

[sites.lidar]
paths = "lidar.csv"
timezone = "UTC"
units = "m/s"
latitude = 55.1
longitude = 7

[validation]
matching = "average"
samples = 100

[mcp.buoy]
weather = "model"
height = 10
sectors = 4

[areas.built]
turbines = "turbines.csv"
turbine = "nrel-5mw"

[areas.bank]
boundary = "bank.geojson"

[energy]
mcp = "buoy"
wake = "niayifar-2016"
engine = "direct"
air_density = 1.2
scenarios.turned = { density = 8, rotation = 20 }

[uncertainty]
samples = 100
mean_speed_error = 0.02
wake_models = ["jensen"]

[resource]
weather = "model"

[bootstrap]
weather = "model"
samples = 100

[decorrelation]

[maps]
least_samples = 5
"""
SIGNED = """
name = "test"
weather.model.paths = "wind.nc"
areas.bank.boundary = "bank.geojson"
areas.built = { turbines = "turbines.csv", export_limit = 25 }

[energy]
air_density = "weather"
restart_speed = 22
scenarios = { close.spacing = 5, wide.spacing = 9 }

[cluster]
wake_models = ["jensen"]
shadows = false

[losses]
blockage = 0.01
availability = [0.08, 0.06, 0.04, 0.04, 0.04, 0.04, 0.04, 0.04, 0.04, 0.04, 0.04, 0.04]
electrical = 0.02

[revenue]
paths = "prices.csv"
stop_below = 0

[uncertainty]
horizons = [5, 25]
wake_models = ["jensen"]
wake_centre = "blend"
speed.weather_bias = 0.04
"""
METERED = """
name = "test"
weather.model.paths = "wind.nc"
areas.mixed = { turbines = "mixed.csv", turbine = "generic" }
areas.later = { turbines = "later.csv", commissioned = 2020-01-20 }
energy.turbulence_intensity = 0.07
cluster = { wake_models = ["jensen"], shadows = false }
losses.electrical = 0.02

[production.mixed]
paths = "meter.csv"
energy = "kwh"
exclude = [2020-01-05, 2020-01-06]
block_days = 7
"""


def measured(folder):
    """Over a year with a 3-hourly summer and a gap, corrected by a buoy, with measured errors."""
    study, wind = Comparison(folder), weather_like(9500)
    study.path.write_text(MEASURED)
    exponent = 0.1 + 0.04 * persistent(len(wind), 3)

    def levels(wind, *heights):
        columns = {f"ws{at}": wind["ws"] * (at / 100) ** exponent for at in heights}
        columns |= {f"wd{at}": (wind["wd"] + at / 20) % 360 for at in heights}
        return pd.DataFrame(columns)  # not rounded, since processors would break ties differently

    month, hour = wind.index.month, wind.index.hour
    is_kept = (~month.isin([6, 7]) | (hour % 3 == 0)) & ~((month == 3) & (wind.index.day > 15))
    levels(wind, 10, 100, 250)[is_kept].to_csv(folder / "model.csv")
    levels(with_errors(wind, 1), 60, 120)[:3000].to_csv(folder / "lidar.csv")
    buoy = with_errors(wind, 2).eval("ws = 1.5 * ws + 0.5")[:6000].shift(-4, "h").round(1)
    buoy.set_axis(["speed (knots)", "direction"], axis=1).to_csv(folder / "buoy.csv")
    ascat_maps(40).to_netcdf(folder / "ascat.nc")
    positions = {"longitude": 7.1 + 0.012 * np.arange(4), "latitude": 55}
    pd.DataFrame(positions).to_csv(folder / "turbines.csv", index=False)
    write_geojson(folder / "bank.geojson", bank=[[square(side_km=3)]])
    return study


def signed(folder):
    """The whole chain in hourly air, with fixed turbines among the neighbours of two scenarios."""
    study, hours = Comparison(folder), 800
    field = wind_field(hours, 1, 1).assign_coords(latitude=[55.0], longitude=[7.0])
    field[["u100", "v100"]] *= 1.5
    swing = persistent(hours, 5)[:, None, None]
    air = {"sp": 101_000 + 900 * swing, "t2m": 281 - 4 * swing, "d2m": 277 - 4 * swing}
    for name, values in air.items():
        field[name] = field["u100"].dims, values, {"units": "Pa" if name == "sp" else "K"}
    field.to_netcdf(folder / "wind.nc")
    price = pd.Series(60 + 50 * persistent(hours, 6), field["time"], name="eur_per_mwh")
    price.rename_axis("hour_start_utc").to_csv(folder / "prices.csv")
    (folder / "turbines.csv").write_text("id,longitude,latitude\nA1,7.07,55\nA2,7.09,55\n")
    write_geojson(folder / "bank.geojson", bank=[[square(side_km=3)]])
    study.path.write_text(SIGNED)
    return study


def metered(folder):
    """Two types with generic curves, a neighbour that is built meanwhile, and a flawed meter."""
    study, hours = Comparison(folder), 1000
    field = wind_field(hours, 1, 1).assign_coords(latitude=[55.0], longitude=[7.0])
    field.to_netcdf(folder / "wind.nc")
    sizes = "longitude,latitude,rated_power,rotor_diameter,hub_height\n"
    (folder / "mixed.csv").write_text(f"{sizes}7,55,8,164,105\n7.02,55,3.6,120,82\n")
    (folder / "later.csv").write_text("longitude,latitude\n6.96,55\n6.96,55.02\n")
    speed = np.hypot(field["u100"], field["v100"]).to_series().droplevel([1, 2])
    kwh = 10_500 * (speed / 11 * (1 + 0.05 * persistent(hours, 7))).clip(0, 1) ** 3
    kwh.iloc[:30], kwh.iloc[600:660], kwh.iloc[800:820] = 0, 0, np.nan
    kwh.rename("kwh").rename_axis("hour_start_utc").to_csv(folder / "meter.csv")
    study.path.write_text(METERED)
    return study


STUDIES = {"everything": everything, "measured": measured, "signed": signed, "metered": metered}
