"""Whole studies, from files to the published energy product."""

import json

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from py_wake.examples.data import hornsrev1
from py_wake.literature.gaussian_models import Bastankhah_PorteAgel_2014
from py_wake.site import UniformSite

import windcloud
from tests.inputs.winds import era5
from tests.reference import iea_15mw_power
from windcloud.cli import main

CONTRACT = {
    "power": (("time",), "MW"),
    "gross_power": (("time",), "MW"),
    "wind_speed": (("time",), "m s-1"),
    "wind_direction": (("time",), "degree"),
    "x": (("turbine",), "m"),
    "y": (("turbine",), "m"),
    "latitude": (("turbine",), "degrees_north"),
    "longitude": (("turbine",), "degrees_east"),
    "turbine_power": (("season", "turbine"), "MW"),
}


def at_150_m(wind):
    low, high = (np.hypot(wind[f"u{height}"], wind[f"v{height}"]) for height in (10, 100))
    speed = high * 1.5 ** np.log10(high / low).clip(-0.5, 1)
    return speed.values, (270 - np.degrees(np.arctan2(wind["v100"], wind["u100"]).values)) % 360


@pytest.mark.parametrize(
    ("engine", "wake", "rms"),
    [
        ("table", "bastankhah-2014", 3e-3),
        ("direct", "bastankhah-2014", 1e-5),
        ("pywake", "bastankhah-2014", 1e-5),
        pytest.param("table", "turbopark", 3e-3, marks=pytest.mark.slow),
        pytest.param("table", "niayifar-2016", 3e-3, marks=pytest.mark.slow),
        pytest.param("table", "jensen", 3e-3, marks=pytest.mark.slow),
    ],
)
def test_published_power_is_pywakes_for_the_wind_in_the_file(study, engine, wake, rms):
    wind = era5(start="2020-02-25", hours=240)
    wind.to_netcdf(study.folder / "wind.nc")
    study.set_energy(f'engine = "{engine}"\nwake = "{wake}"')
    study.quick_run(only=["energy/bank/dense"])
    energy = study.open()

    speed, direction = at_150_m(wind.sel(latitude=55, longitude=7))
    expected = iea_15mw_power(energy["x"], energy["y"], speed, direction, wake)
    assert energy.sizes["turbine"] == 25
    np.testing.assert_array_equal(energy["time"], wind["valid_time"])
    np.testing.assert_allclose(energy["wind_speed"], speed, rtol=1e-5)
    assert np.sqrt(np.mean((energy["power"].values - expected.sum(axis=0)) ** 2)) < rms * 375
    alone = iea_15mw_power([0], [0], speed, direction)[0]
    np.testing.assert_allclose(energy["gross_power"], 25 * alone, atol=1e-2)
    by_season = [expected[:, :120].mean(axis=1), expected[:, 120:].mean(axis=1)]
    np.testing.assert_allclose(energy["turbine_power"][:2], by_season, atol=15 * rms)
    assert energy["turbine_power"].sel(season=["JJA", "SON"]).isnull().all()
    assert ("audit_difference" in energy) == (engine != "pywake")


def test_products_keep_the_contract_and_carry_their_provenance(study, already_run):
    urls = study.run()
    assert list(urls) == ["weather/era5", "energy/bank/dense", "energy/bank/wide", "summary"]
    for url in urls.values():
        product = xr.open_zarr(url)
        for name, variable in product.variables.items():
            assert "units" in variable.attrs | variable.encoding, name
        assert product.attrs["format_version"] == 1 and product.attrs["fingerprint"] in url
        assert "Copernicus" in product.attrs["credits"]
        assert json.loads(product.attrs["inputs"])
        assert "py_wake" in json.loads(product.attrs["package_versions"])
    energy = study.open()
    assert {name: (energy[name].dims, energy[name].units) for name in CONTRACT} == CONTRACT
    assert json.loads(energy.attrs["settings"])["spacing"] == 5
    column = energy.where(energy["x"] == 0, drop=True)
    np.testing.assert_allclose(column["longitude"], 7, atol=1e-6)


def test_gaps_are_missing_power_and_are_reported(study):
    wind = era5(hours=240)
    wind["u100"][10:14] = np.nan
    wind.drop_isel(valid_time=range(48, 72)).to_netcdf(study.folder / "wind.nc")
    study.run()
    energy = study.open()
    for name in ("power", "gross_power"):
        assert list(np.flatnonzero(energy[name].isnull())) == [*range(10, 14), *range(48, 72)]
    assert energy["coverage"] == pytest.approx(212 / 240)
    assert energy["aep"] == pytest.approx(8760 * np.nanmean(energy["power"]))
    assert energy["turbine_power"][0].sum() == pytest.approx(np.nanmean(energy["power"]))
    assert "28 of 240 time steps" in energy.attrs["notes"]
    assert "28 of 240 time steps" in (study.store / "studies/test/report.html").read_text()


def test_a_period_is_whole_utc_days_with_both_ends(study):
    study.set_energy("period = [2020-01-03, 2020-01-04]")
    study.quick_run()
    expected = pd.date_range("2020-01-03", "2020-01-04 23:00", freq="h")
    np.testing.assert_array_equal(study.open()["time"], expected)


def test_horns_rev_as_built_on_real_era5(study, data):
    curve = pd.DataFrame(hornsrev1.power_curve, columns=["wind_speed", "power_w"])
    curve.assign(ct=hornsrev1.ct_curve[:, 1]).to_csv(study.folder / "v80.csv")
    layout = data / "layouts/layout-Horns-Rev-1.csv"
    (study.folder / "point.csv").write_text("longitude,latitude\n7.85,55.6\n")
    study.path.write_text(f"""
        name = "test"
        weather.era5 = {{ paths = ["{data}/era5/horns-rev/*.nc"] }}
        areas.point = {{ turbines = "point.csv" }}
        areas.farm = {{ turbines = "{layout}", crs = "EPSG:25832" }}
        energy = {{ turbine = "v80.csv", rotor_diameter = 80, hub_height = 100, engine = "direct" }}
    """)
    study.quick_run()
    # From an independent bilinear interpolation of the same files.
    assert study.open("energy/point/as-built")["wind_speed"].mean() == pytest.approx(
        9.638, abs=1e-3
    )

    # PyWake gets the UTM positions as they are, and directions turned to the grid's north.
    energy = study.open("energy/farm/as-built")
    hours = energy.isel(time=slice(None, None, 100))
    x, y = (pd.read_csv(layout)[axis].to_numpy() for axis in "xy")
    utm = pyproj.Proj("EPSG:25832")
    turn = utm.get_factors(*utm(x.mean(), y.mean(), inverse=True)).meridian_convergence
    model = Bastankhah_PorteAgel_2014(UniformSite(ti=0.1), hornsrev1.V80(), k=0.0324555)
    speed, direction = hours["wind_speed"].values, hours["wind_direction"].values

    def rms(offset):
        result = model(x, y, ws=speed, wd=direction - offset, time=True)
        error = (hours["power"].values - result.Power.sum("wt").values / 1e6)[speed < 25]
        return np.sqrt(np.mean(error**2)) / 158

    assert energy["capacity"] == 158
    assert rms(turn) < 1e-3 < rms(0)


def test_a_study_of_weather_alone_publishes_it(study):
    study.path.write_text(study.path.read_text().partition("[areas")[0])
    assert list(study.run()) == ["weather/era5"]
    with pytest.raises(windcloud.InputError, match='has no "energy/bank/dense"'):
        study.open()


@pytest.mark.slow
def test_an_exported_farms_curves_are_not_corrected_for_its_air_again(study):
    study.set_energy("air_density = 1.1")
    study.quick_run(only="energy/bank/wide")
    first, farm = study.open("energy/bank/wide"), study.folder / "farm.yaml"
    assert main(["export", "test", "energy/bank/wide", str(farm), f"--store={study.store}"]) == 0
    study.edit('turbine = "iea-15mw"', 'turbine = "farm.yaml"')
    study.quick_run(only="energy/bank/wide")
    assert study.open("energy/bank/wide")["aep"].item() == pytest.approx(first["aep"].item(), 1e-6)
