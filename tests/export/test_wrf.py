"""The turbine tables for WRF, read by the rules of its wind farm scheme."""

import json
import zipfile

import numpy as np
import pytest
import xarray as xr

from windcloud.export import wrf
from windcloud.sources.turbines import read_turbine
from windcloud.study.energy import Energy

CURVES = {
    "sparse": "3,0,0.8\n4,70,0.8\n8,700,0.8\n13,2000,0.4\n25,2000,0.05",
    "from rest": "0,0,0.8\n4,70,0.8\n8,700,0.8\n13,2000,0.4\n25,2000,0.05",
    "dense": "\n".join(
        f"{speed:.2f},{min(1.3 * speed**3, 2000):.1f},{min(0.8, 90 / speed**2):.4f}"
        for speed in np.arange(60, 501) / 20
    ),
}


@pytest.fixture(params=[*CURVES, "iea-15mw"])
def turbine(request, tmp_path):
    settings = Energy(turbine=request.param)
    if request.param in CURVES:
        (tmp_path / "curve.csv").write_text(f"wind_speed,power_kw,ct\n{CURVES[request.param]}")
        settings = Energy(turbine="curve.csv", rotor_diameter=80, hub_height=70)
    return read_turbine(settings, tmp_path)[0]


def as_wrf_reads(turbine, folder, wind):
    """The thrust coefficient and the power in MW that WRF takes from the exported table."""
    names = "hub_height", "rotor_diameter", "rated_power"
    curves = {f"curve_{name}": getattr(turbine, name) for name in ("speed", "thrust", "power")}
    energy = xr.Dataset(
        {name: ("curve_speed", values) for name, values in curves.items()},
        {"latitude": ("turbine", [55.0]), "longitude": ("turbine", [7.0])},
        {
            "settings": json.dumps(
                {"turbine": ""} | {name: getattr(turbine, name) for name in names}
            )
        },
    )
    wrf.write(energy, None, folder / "wrf.zip")
    with zipfile.ZipFile(folder / "wrf.zip") as files:
        count, machine, *rows = files.read("wind-turbine-1.tbl").decode().splitlines()
    speed, thrust, kilowatts = np.loadtxt(rows, np.float32).T
    assert int(count) == len(rows) <= 100 and (np.diff(speed) > 0).all()
    with np.errstate(invalid="ignore"):
        power = np.interp(wind, speed, kilowatts / speed**3, left=0, right=0) * wind**3 / 1e3
    return np.interp(wind, speed, thrust, left=float(machine.split()[2])), power


def test_a_turbine_above_cut_out_has_no_thrust(turbine, tmp_path):
    thrust, power = as_wrf_reads(turbine, tmp_path, np.array([24.99, 25.02, 40]))
    np.testing.assert_allclose(thrust, [turbine.thrust[-1], 0, 0], atol=1e-3)
    np.testing.assert_allclose(power, [turbine.power[-1], 0, 0], rtol=1e-3)


def test_wrf_gets_the_curves_back_at_every_speed(turbine, tmp_path):
    wind = np.arange(0.025, 25, 0.05)
    thrust, power = as_wrf_reads(turbine, tmp_path, wind)
    np.testing.assert_allclose(power, turbine.power_at(wind), atol=0.005 * turbine.rated_power)
    np.testing.assert_allclose(
        thrust, np.interp(wind, turbine.speed, turbine.thrust, left=0), atol=0.005
    )
