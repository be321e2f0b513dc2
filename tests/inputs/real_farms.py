"""Whole studies of Horns Rev and Lillgrund on real files, for the tests and the manual's record."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
from scipy.special import ndtri

from tests.inputs.studies import Comparison

EXAMPLE = Path(__file__).parents[2] / "examples/horns-rev"
FARMS = "horns-rev-1", "horns-rev-2", "horns-rev-3"
# The example's files, and where the real data has them.
FILES = {
    "era5-1997-2008": "era5/horns-rev",
    "era5-2025/era5.zip": "production/horns-rev-2025/era5_55.50N_7.75E_2025.zip",
    "turbines.csv": "production/horns-rev-2025/turbines.csv",
    "production.csv": "production/horns-rev-2025/production_hourly.csv",
    "prices.csv": "production/horns-rev-2025/price_dk1_hourly.csv",
    "annual_mwh.csv": "production/denmark-register/annual_mwh.csv",
}
# The standard deviations of direction, in degrees, that PyWake's validation cases use.
LILLGRUND_SCATTER, HORNS_REV_SCATTER = 3.3, 5.0


def example(folder, data, name="study.toml"):
    """One of the example's studies, with its data in place."""
    if not (folder / "data").exists():
        (folder / "data/era5-2025").mkdir(parents=True)
        subprocess.run([sys.executable, EXAMPLE / "from_pywake.py", folder / "data"], check=True)
        for own, source in FILES.items():
            (folder / "data" / own).symlink_to(data / source)
    study = Comparison(folder)
    shutil.copy(EXAMPLE / name, study.path)
    return study


def steady_energy(folder, data, farm, wake, speed, directions):
    """A farm's energy in generated hours of one speed, with directions from its grid's north."""
    layout, crs, turbine, rotor, hub = {
        "lillgrund": ("Lillgrund", "EPSG:32633", "SWT-2.3-93", 92.6, 65),
        "horns-rev": ("Hornsrev1", "EPSG:25832", "V80-2.0", 80, 70),
    }[farm]
    path, grid = data / f"production/wake-rows/{layout}_layout.csv", pyproj.Proj(crs)
    longitude, latitude = grid(*pd.read_csv(path).mean(), inverse=True)
    turn = grid.get_factors(longitude, latitude).meridian_convergence
    time = pd.date_range("2020", periods=len(directions), freq="h", name="time")
    # A speed that never changes would be flagged as a stuck sensor's.
    wind = {"ws": speed + 1e-3 * np.sin(np.arange(len(time))), "wd": (directions + turn) % 360}
    study = Comparison(folder)
    study.series("weather.steady", pd.DataFrame(wind, time), at=(latitude, longitude), height=hub)
    study.add("areas.farm", f'turbines = "{path}"', f'crs = "{crs}"')
    study.add(
        "energy",
        f'turbine = "{data}/turbines/{turbine}.csv"',
        f"rotor_diameter = {rotor}\nhub_height = {hub}",
        f'wake = "{wake}"\nturbulence_intensity = 0.06\nengine = "direct"',
    )
    return study.computed("energy/farm/as-built")


def lillgrund_measured(data):
    """The farm's efficiency at 9 m/s, by direction."""
    rows = np.loadtxt(data / "production/wake-rows/Lillgrund_WFdata_WFeff.dat")
    return pd.Series(rows[:, 1], rows[:, 0])


def lillgrund_modelled(folder, data, wake):
    directions, centres = np.arange(360.0), lillgrund_measured(data).index
    energy = steady_energy(folder, data, "lillgrund", wake, 9, directions)
    apart = (directions - centres.values[:, None] + 180) % 360 - 180
    weights = np.exp(-0.5 * (apart / LILLGRUND_SCATTER) ** 2)
    efficiency = (energy["power"] / energy["gross_power"]).values
    return pd.Series(weights @ efficiency / weights.sum(axis=1), centres)


def rows_measured(data):
    """The power along Horns Rev 1's six inner rows at 8 m/s from 270°, over that at their front."""
    power = np.loadtxt(data / "production/wake-rows/Hornsrev1_WFdata_wd270_InnerRowMean.dat")[:, 1]
    return power / power[0]


def rows_modelled(folder, data, wake):
    scatter = HORNS_REV_SCATTER * ndtri((np.arange(100) + 0.5) / 100)
    directions = (np.linspace(267.75, 272.25, 10)[:, None] + scatter).ravel()
    energy = steady_energy(folder, data, "horns-rev", wake, 8, directions)
    power = energy["turbine_aep"].values.reshape(10, 8)[:, 1:-1].mean(axis=1)
    return power / power[0]
