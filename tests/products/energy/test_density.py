"""Hourly air density, against the published equation and PyWake run by hand in each hour's air."""

import zipfile

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
import yaml
from py_wake.site import UniformSite
from py_wake.wind_turbines import WindTurbine
from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

from tests.everything import everything
from tests.inputs.one_farm import SPEED, THRUST, megawatts, wtg
from tests.inputs.studies import Comparison
from tests.inputs.winds import weather_like
from tests.reference import MODELS
from windcloud import InputError
from windcloud.export import wrf
from windcloud.export.layouts import windio
from windcloud.farm.turbine import build_turbine
from windcloud.sources.weather import air_fields

HOURS, HUB = 240, 110
CHART = pyproj.Proj(proj="aeqd", lat_0=55, lon_0=7, ellps="WGS84")
GRID = np.reshape(np.meshgrid([-800.0, 0, 800], [-800.0, 0, 800]), (2, -1))
HOURLY = 'air_density = "weather"'


def moist_air(pressure, temperature, dew_point=None):
    """kg/m3 at the hub."""
    aloft = temperature - 0.0065 * (HUB - 2)
    pressure = pressure * np.exp(-9.80665 * HUB / (287.05 * (aloft + temperature) / 2))
    humidity = 0 if dew_point is None else np.exp(0.0631846 * (dew_point - temperature))
    vapour = humidity * 2.05e-5 * np.exp(0.0631846 * aloft)
    return (pressure / 287.05 - vapour * (1 / 287.05 - 1 / 461.5)) / aloft


def generated(hours=HOURS, **kwargs):
    """Wind at the hub, with air of 1.13 to 1.34 kg/m3, and a few hours about cut-in and cut-out."""
    table, turn = weather_like(hours, **kwargs), np.arange(hours)
    table["t2m"] = 283 + 18 * np.sin(turn / 5)
    table["sp"] = 101_000 + 1500 * np.cos(turn / 17)
    table["d2m"] = table["t2m"] - 3
    table.iloc[[7, 8, 9, 10, 22, 23, 24, 25], 0] = [3.02, 2.98, 24.9, 25.1] * 2
    return table


def write_weather(path, table, *, pressure_by_cell=0):
    dims, shape = ("valid_time", "latitude", "longitude"), (len(table), 2, 2)
    angle = np.radians(table["wd"])
    columns = {"u110": -table["ws"] * np.sin(angle), "v110": -table["ws"] * np.cos(angle)}
    columns |= {name: table[name] for name in ("sp", "t2m", "d2m") if name in table}
    units = {"sp": "Pa", "t2m": "K", "d2m": "K"}
    variables = {
        name: (
            dims,
            np.broadcast_to(values.to_numpy()[:, None, None], shape)
            + (np.array(pressure_by_cell) if name == "sp" else 0),
            {"units": units.get(name, "m s**-1")},
        )
        for name, values in columns.items()
    }
    coords = dict(zip(dims, (table.index.values, [54.5, 55.5], [6.75, 7.75]), strict=True))
    xr.Dataset(variables, coords, {"GRIB_centre": "ecmf"}).to_netcdf(path)


def study_of(folder, table, *energy, farms=None, stated_for=1.225, **weather):
    folder.mkdir(exist_ok=True)
    study = Comparison(folder)
    write_weather(folder / "wind.nc", table, **weather)
    (folder / "six.wtg").write_text(wtg(stated_for))
    study.add("weather.era5", 'paths = "wind.nc"')
    for name, (x, y) in (farms or {"farm": GRID}).items():
        longitude, latitude = CHART(x, y, inverse=True)
        places = pd.DataFrame({"longitude": longitude, "latitude": latitude})
        places.to_csv(folder / f"{name}.csv", index=False)
        study.add(f"areas.{name}", f'turbines = "{name}.csv"')
    study.add("energy", 'turbine = "six.wtg"', *energy)
    return study


def curves_in(density, speed, stated_for=1.225):
    """One turbine's MW and thrust coefficient, wherever it runs."""
    equivalent = speed * (density / stated_for) ** (1 / 3)
    return [np.interp(equivalent, SPEED, each) for each in (megawatts(stated_for), THRUST)]


def lone_power(table, speed=None, stated_for=1.225):
    speed = table["ws"] if speed is None else speed
    power, _ = curves_in(moist_air(table["sp"], table["t2m"], table["d2m"]), speed, stated_for)
    return np.where((speed >= 3) & (speed <= 25), power, 0)


def pywake_by_hand(x, y, table):
    """MW by (hour, turbine), with a turbine of its own for each hour, that meets the true wind."""
    speeds, rows = np.linspace(3, 25, 4401), []
    for hour in table.itertuples():
        power, thrust = curves_in(moist_air(hour.sp, hour.t2m, hour.d2m), speeds)
        curves = PowerCtTabular(speeds, power, "MW", thrust, ws_cutin=3, ws_cutout=25)
        model = MODELS["bastankhah-2014"](UniformSite(ti=0.1), WindTurbine("", 160, HUB, curves))
        rows.append(model(x, y, ws=[hour.ws], wd=[hour.wd]).Power.values.ravel() / 1e6)
    return np.array(rows)


def assert_matches(power, expected, speed, engine):
    """Near cut-in, a turbine in a wake starts on its equivalent speed and not on its true one."""
    power, is_steady = np.asarray(power), np.asarray(speed > 5)
    share = 0.01 if engine == "table" else 1e-4  # of capacity
    np.testing.assert_allclose(power[is_steady], expected[is_steady], atol=54 * share)
    assert power[is_steady].sum() == pytest.approx(expected[is_steady].sum(), rel=1e-4)
    np.testing.assert_allclose(power, expected, atol=9 * megawatts(speed=3))


def six_mw():
    return build_turbine("", SPEED, megawatts(), THRUST, rotor_diameter=160, hub_height=HUB)


def test_dense_air_gives_more_below_rated_and_no_more_above():
    turbine = six_mw()
    power = turbine.power_at(turbine.equivalent_speed(np.array([8.0, 15.0]), 1.30))
    np.testing.assert_allclose(power, [megawatts(speed=8) * 1.30 / 1.225, 6], rtol=1e-3)


@pytest.mark.parametrize("density", [1.1, 1.225, 1.35])
def test_the_turbine_starts_and_stops_on_the_true_speed(density):
    turbine, speed = six_mw(), np.r_[np.arange(0, 3000) / 100, np.nan]
    power = turbine.power_at(turbine.equivalent_speed(speed, density))
    np.testing.assert_array_equal(power > 0, (speed >= 3) & (speed <= 25))
    np.testing.assert_allclose(power, turbine.in_air(density).power_at(speed), atol=1e-9)
    np.testing.assert_array_equal(turbine.equivalent_speed(speed, 1.225), speed)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table.drop(columns="sp"), "has no surface pressure; add a file"),
        (lambda table: table.drop(columns="t2m"), "has no temperature at 2 m; add a file"),
        (
            lambda table: table.assign(t2m=table["t2m"][:-24]),
            "for 24 of 240 time steps.*choose a period that it covers",
        ),
    ],
)
def test_weather_that_lacks_air_is_refused_in_planning(change, message, tmp_path):
    with pytest.raises(InputError, match=f"energy.air_density: .*{message}.*state one air_density"):
        study_of(tmp_path, change(generated()), HOURLY).plan()


def test_a_period_that_the_air_covers_is_enough(tmp_path):
    table = generated()
    table["t2m"] = table["t2m"][:-24]
    study = study_of(tmp_path, table, HOURLY, "period = [2020-01-01, 2020-01-09]")
    assert np.isfinite(study.computed("inflow/farm")["air_density"]).sum() == HOURS - 24


@pytest.mark.parametrize("are_blank", [False, True])
def test_hours_with_no_wind_need_no_air(tmp_path, are_blank):
    table = generated()
    gappy = table.drop(table.index[100:150])
    saved = gappy.reindex(table.index) if are_blank else gappy
    inflow = study_of(tmp_path, saved, HOURLY).computed("inflow/farm")
    expected = moist_air(gappy["sp"], gappy["t2m"], gappy["d2m"])
    np.testing.assert_allclose(inflow["air_density"], expected.reindex(table.index), rtol=1e-6)
    assert inflow["mean_air_density"] == pytest.approx(expected.mean())


def test_a_gap_that_only_reading_shows_is_refused_in_the_inflow(tmp_path, monkeypatch):
    table = generated()
    table.loc[table.index[30:56], "sp"] = np.nan
    monkeypatch.setattr(air_fields, "READ_IN_PLANNING", 0)  # as for a large grid
    study = study_of(tmp_path, table, HOURLY)
    study.plan()
    with pytest.raises(InputError, match="no surface pressure here within 12 hours of 2 time st"):
        study.computed("inflow/farm")


def test_short_gaps_are_interpolated_and_air_with_no_dew_point_is_dry(tmp_path):
    table = generated()
    table.loc[table.index[[0, 50, 51, 52]], "t2m"] = np.nan
    table.loc[table.index[200:], "d2m"] = np.nan
    inflow = study_of(tmp_path, table, HOURLY).computed("inflow/farm")
    filled = table.interpolate(limit_direction="both")
    expected = moist_air(filled["sp"], filled["t2m"], np.minimum(filled["d2m"], filled["t2m"]))
    expected.iloc[212:] = moist_air(filled["sp"], filled["t2m"]).iloc[212:]
    np.testing.assert_allclose(inflow["air_density"], expected, rtol=1e-6)
    assert "16 of 240 time steps with wind lack" in inflow.attrs["notes"]
    assert "no dew point for 28 time steps" in inflow.attrs["notes"]


def test_air_is_interpolated_between_cells_and_may_have_no_dew_point(tmp_path):
    table = generated().drop(columns="d2m")
    study = study_of(tmp_path, table, HOURLY, pressure_by_cell=[[0, 800], [-2000, -1200]])
    inflow = study.computed("inflow/farm")
    expected = moist_air(table["sp"] + 800 / 4 - 2000 / 2, table["t2m"])
    np.testing.assert_allclose(inflow["air_density"], expected, rtol=1e-5)
    assert "has no dew point, so that air is taken as dry" in inflow.attrs["notes"]


@pytest.mark.slow
def test_the_check_values_of_horns_rev(data, tmp_path):
    weather = data / "production/horns-rev-2025/era5_55.50N_7.75E_2025.zip"
    (tmp_path / "one.csv").write_text("longitude,latitude\n7.75,55.5\n")
    turbine = f'turbine = "{data}/turbines/V80-2.0.csv"', "rotor_diameter = 80", "hub_height = 70"
    long_term = []
    for air, aep in (("", 9073.81), ("air_density = 1.23204", 9099.36), (HOURLY, 9093.11)):
        study = Comparison(tmp_path)
        study.add("weather.era5", f'paths = "{weather}"')
        study.add("areas.one", 'turbines = "one.csv"')
        study.add("energy", *turbine, air)
        study.add("resource")
        study.add("bootstrap", "campaign = [2025-01-01, 2025-03-31]", "samples = 10")
        study.quick_run()
        energy = study.open("energy/one/as-built")
        assert energy["gross_aep"] == pytest.approx(aep, abs=0.02)
        assert energy["mean_wind_speed"] == pytest.approx(9.132, abs=5e-4)
        assert ("air_density" in energy) == (air == HOURLY)
        long_term.append(study.open("bootstrap")["long_term_aep"].item())
    density = energy["air_density"]
    found = energy["mean_air_density"], density.min(), density.max(), density[0]
    np.testing.assert_allclose(found, [1.23204, 1.17266, 1.30929, 1.22191], atol=1e-5)
    # A lone turbine of the long-term sections is in the mean air.
    assert study.open("resource/weather/era5")["aep"] == pytest.approx(9099.36, abs=0.02)
    assert long_term[2] == pytest.approx(long_term[1], abs=0.02)


@pytest.fixture(scope="module")
def by_hand():
    return pywake_by_hand(*GRID, generated())


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["table", "direct", "pywake"])
def test_a_farm_matches_pywake_in_each_hours_air(engine, by_hand, tmp_path):
    table = generated()
    study = study_of(tmp_path, table, HOURLY, f'engine = "{engine}"')
    energy = study.computed("energy/farm/as-built")
    np.testing.assert_allclose(energy["wind_speed"], table["ws"], rtol=1e-6)
    np.testing.assert_allclose(energy["gross_power"], 9 * lone_power(table), rtol=1e-5)
    np.testing.assert_array_equal(energy["power"][[9, 10, 24, 25]], [54, 0, 54, 0])
    assert_matches(energy["power"], by_hand.sum(axis=1), table["ws"], engine)


@pytest.mark.slow
@pytest.mark.parametrize("stated_for", [1.1, 1.3])
def test_curves_for_other_air_are_corrected_from_their_own(stated_for, tmp_path):
    table = generated()
    study = study_of(tmp_path, table, HOURLY, farms={"one": ([0], [0])}, stated_for=stated_for)
    power = study.computed("energy/one/as-built")["power"]
    expected, is_inner = lone_power(table, stated_for=stated_for), (table["ws"] > 3.2).values
    np.testing.assert_allclose(power[is_inner], expected[is_inner], rtol=1e-5)
    assert power.sum() == pytest.approx(expected.sum(), rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["table", "direct"])
def test_a_cluster_matches_pywake_in_each_hours_air(engine, tmp_path):
    table, other = generated(), GRID + np.array([[-3000], [-1500]])
    farms = {"farm": GRID, "other": other}
    study = study_of(tmp_path, table, HOURLY, f'engine = "{engine}"', farms=farms)
    study.add("cluster", 'wake_models = ["bastankhah-2014"]')
    cluster = study.computed("cluster/as-built").sel(area="farm").squeeze()
    together = pywake_by_hand(*np.hstack([GRID, other]), table)[:, :9].sum(axis=1)
    assert_matches(cluster["power"], together, table["ws"], engine)
    alone = study.computed("energy/farm/as-built")["aep"]
    assert cluster["aep_alone"] == pytest.approx(float(alone), rel=1e-6)
    assert cluster["external_loss"] > 0.002


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["table", "direct"])
def test_the_envelope_changes_the_true_speed(engine, tmp_path):
    table = generated()
    study = study_of(tmp_path, table, HOURLY, f'engine = "{engine}"')
    study.add("uncertainty", "speed_rmse = 0.5", "direction_rmse = 5", f"height = {HUB}")
    envelope = study.computed("envelope/farm/as-built")
    for name, change in (("slower", -0.5), ("faster", 0.5)):
        expected = 9 * lone_power(table, table["ws"] + change)
        np.testing.assert_allclose(envelope[f"gross_power_{name}"], expected, rtol=1e-5)
    faster = pywake_by_hand(*GRID, table.assign(ws=table["ws"] + 0.5))
    assert_matches(envelope["power_faster"], faster.sum(axis=1), table["ws"] + 0.5, engine)


READERS = {
    "energy/west/full": ["aep", "turbine_power"],
    "spacing/west": ["total_power", "climate_total_power", "rotation_total_power"],
    "flow/west/full": ["turbine_speed"],
    "cluster/full": ["aep", "energy_taken"],
    "shadow/full/west": ["mean_deficit"],
    "flow_scenarios": ["weighted_aep"],
    "wrf/runs": ["gross_power", "power"],
    "envelope/west/full": ["seasonal_power_slower", "seasonal_power_direction_min"],
    "resource/sites/buoy": ["aep", "weibull_aep", "at_rated"],
    "decorrelation": ["firm_capacity"],
    "demand": ["capacity_factor"],
}


@pytest.mark.slow
def test_every_product_finds_steady_air_the_same_as_a_stated_density(tmp_path):
    study = everything(tmp_path)
    wind = xr.load_dataset(tmp_path / "wind.nc")
    for name, value, units in (("sp", 103_000, "Pa"), ("t2m", 260, "K")):
        wind[name] = xr.full_like(wind["u10"], value).assign_attrs(units=units)
    wind.to_netcdf(tmp_path / "wind.nc")
    study.edit("[flow]\n", "[flow]\nwinds.rated = { speed = 11, direction = 270 }\n")
    standard = {key: study.computed(key) for key in READERS}
    study.set_energy(HOURLY)
    hourly = {key: study.computed(key) for key in READERS}
    density = float(hourly["energy/west/full"]["mean_air_density"])
    study.edit(HOURLY, f"air_density = {density}")
    for key, names in READERS.items():
        stated = study.computed(key)
        for name in names:
            # A product that left the density out, or took it twice, would err by its whole effect.
            error, effect = (abs(each[key][name] - stated[name]) for each in (hourly, standard))
            assert error.max() < effect.max() / 2, (key, name)
    for key in ("spacing/west", "flow/west/full", "wrf/runs", "resource/sites/buoy", "demand"):
        assert "mean air density" in hourly[key].attrs["notes"]


@pytest.mark.slow
def test_exported_curves_are_for_the_air_that_they_state(tmp_path):
    study = study_of(tmp_path, generated().assign(t2m=260.0, d2m=255.0), HOURLY)
    study.add("cluster", 'wake_models = ["jensen"]', "shadows = false")
    energy, tables = study.computed("energy/farm/as-built"), []
    turbine = yaml.safe_load(windio(energy, "farm"))["turbines"]
    assert turbine["performance"]["air_density"] == 1.225
    for layout in (energy, study.computed("cluster/as-built")):
        wrf.write(layout, None, tmp_path / "wrf.zip")
        with zipfile.ZipFile(tmp_path / "wrf.zip") as archive:
            tables.append(archive.read("wind-turbine-1.tbl").decode())
    assert tables[0] == tables[1]
    speed, _, kilowatts = np.loadtxt(tables[0].splitlines()[2:-1]).T
    expected, _ = curves_in(float(energy["mean_air_density"]), speed)
    np.testing.assert_allclose(kilowatts / 1e3, expected, rtol=1e-4)
