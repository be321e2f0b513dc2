"""An area of several types of turbine, through whole studies in generated wind."""

import json
import zipfile

import numpy as np
import pandas as pd
import pyproj
import pytest
from py_wake.site import UniformSite
from py_wake.site.shear import PowerShear
from py_wake.wind_turbines import WindTurbine, WindTurbines
from py_wake.wind_turbines.generic_wind_turbines import GenericWindTurbine
from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

import windcloud
from tests.inputs.one_farm import SPEED, THRUST, curve, megawatts, planned
from tests.inputs.studies import Comparison
from tests.inputs.winds import weather_like
from tests.reference import MODELS, iea_15mw
from windcloud import InputError
from windcloud.cli import main

HOURS, SHEAR = 600, 0.12
CHART = pyproj.Proj(proj="aeqd", lat_0=55, lon_0=7, ellps="WGS84")
X, Y = (1300.0 * each.ravel() for each in np.mgrid[-1:2, -1:2])
# One model stands on towers of two heights, so these are three types.
PLATES = pd.DataFrame(
    [("Six", 6, 160, 110), ("Big", 15, 240, 150), ("Six", 6, 160, 130)],
    columns=["turbine_type", "rated_power", "rotor_diameter", "hub_height"],
)
TYPE = np.array([0, 1, 0, 1, 2, 1, 0, 2, 1])
CURVES = 'turbine_types = { Six = "six.csv", Big = "iea-15mw" }'


def write_layout(folder, name="farm", plates=None, east=0):
    plates = PLATES.iloc[TYPE] if plates is None else plates
    longitude, latitude = CHART(X + east, Y, inverse=True)
    plates.assign(longitude=longitude, latitude=latitude).to_csv(
        folder / f"{name}.csv", index=False
    )
    curve().to_csv(folder / "six.csv", index=False)


def mixed_study(folder, *energy, area=(CURVES,), wind=None):
    study, wind = Comparison(folder), weather_like(HOURS) if wind is None else wind
    study.series("weather.model", wind, height=100)
    write_layout(folder)
    study.add("areas.farm", 'turbines = "farm.csv"', *area)
    study.add("energy", f"shear_exponent = {SHEAR}", *energy)
    return study, wind


def pywake_power(wind, wake="bastankhah-2014", x=X, y=Y, types=TYPE):
    """MW by (turbine, hour), where PyWake itself takes the wind from 100 m to each hub."""
    curves = PowerCtTabular(SPEED, megawatts(), "MW", THRUST, ws_cutin=3, ws_cutout=25)
    low, high = (WindTurbine("Six", 160, hub, curves) for hub in (110, 130))
    turbines = WindTurbines.from_WindTurbine_lst([low, iea_15mw(), high])
    model = MODELS[wake](UniformSite(ti=0.1, shear=PowerShear(100, SHEAR)), turbines)
    result = model(x, y, type=types, ws=wind["ws"].values, wd=wind["wd"].values, time=True)
    return result.Power.values / 1e6


@pytest.mark.parametrize("wake", MODELS)
def test_each_turbine_has_its_own_curves_and_hub_as_in_pywake(wake, tmp_path):
    study, wind = mixed_study(tmp_path, f'wake = "{wake}"')
    energy, expected = study.computed("energy/farm/as-built"), pywake_power(wind, wake)
    assert energy["capacity"] == 5 * 6 + 4 * 15
    assert energy["turbine_aep"].values == pytest.approx(8760 * expected.mean(axis=1), rel=1e-3)
    assert abs(energy["power"] - expected.sum(axis=0)).quantile(0.99) < 0.05
    hubs = energy["type_hub_height"].values[energy["type_index"].values]
    assert hubs.tolist() == PLATES["hub_height"][TYPE].tolist()
    apart = pywake_power(wind, wake, 1e4 * X, 1e4 * (Y + X / 7))
    assert energy["turbine_gross_aep"].values == pytest.approx(8760 * apart.mean(axis=1), rel=1e-4)


def test_a_mixed_farm_among_neighbours_matches_pywake(tmp_path):
    study, wind = mixed_study(tmp_path)
    write_layout(tmp_path, "east", PLATES.iloc[[1] * 9], east=5000)
    study.add("areas.east", 'turbines = "east.csv"', 'turbine = "iea-15mw"')
    study.add("cluster", "shadows = false", 'wake_models = "turbopark"')
    cluster = study.computed("cluster/as-built").sel(wake_model="turbopark")
    power = pywake_power(wind, "turbopark", np.r_[X, X + 5000], np.r_[Y, Y], np.r_[TYPE, [1] * 9])
    expected = 8760 * power.reshape(2, 9, -1).sum(axis=1).mean(axis=1)
    assert cluster["aep"].values == pytest.approx(expected, rel=1e-3)


def test_only_the_type_that_states_a_restart_waits_for_it(tmp_path):
    wind = weather_like(48).assign(ws=[30.0] * 8 + [22.0] * 30 + [15.0] * 10)
    types = 'turbine_types.Six = "six.csv"', "turbine_types.Big.restart_speed = 20"
    study, _ = mixed_study(tmp_path, area=types, wind=wind)
    net = study.computed("yield/farm/as-built")["net_power"].values
    assert net[[0, 20, 40]] == pytest.approx([0, 5 * 6, 90], abs=0.05)


def test_every_analysis_and_export_takes_a_mixed_farm(tmp_path, no_cluster, capsys):
    study, _ = mixed_study(tmp_path, "air_density = 1.2")
    study.add("uncertainty", "samples = 100", "speed_rmse = 0.01", "direction_rmse = 0.01")
    study.add("cluster", 'wake_models = "bastankhah-2014"', "cell = 2000")
    study.add("flow", "cell = 500")
    study.run()
    energy, drawn = (study.open(f"{kind}/farm/as-built") for kind in ("energy", "uncertainty"))
    assert drawn["p50"].values == pytest.approx(energy["aep"].item(), rel=2e-3)
    assert study.open("cluster/as-built")["aep"].item() == pytest.approx(energy["aep"].item())
    page = next(study.store.rglob("report.html"))
    assert "4 of IEA" in page.read_text() and "150 m; 110 m; 130 m" in page.read_text()

    for name in ("a.yaml", "a.geojson", "a.zip", "a.csv"):
        arguments = ["export", "test", "energy/farm/as-built", str(tmp_path / name)]
        arguments += ["--by", "turbine"]
        assert main([*arguments, "--store", str(study.store)]) == 0
    names = pd.read_csv(tmp_path / "a.csv")["turbine_type"]
    assert (names == "six").tolist() == (TYPE != 1).tolist()
    points = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert [at["properties"]["hub_height_m"] for at in points] == [*PLATES["hub_height"][TYPE]]
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        tables = [
            line.split()[2] for line in archive.read("windturbines.txt").decode().splitlines()
        ]
        hubs = [archive.read(f"wind-turbine-{at}.tbl").split()[1] for at in tables]
    assert [*map(int, hubs)] == [*PLATES["hub_height"][TYPE]]
    study.edit(f'"farm.csv"\n{CURVES}', '"a.yaml"')
    again = study.computed("energy/farm/as-built")
    assert again["aep"].item() == pytest.approx(energy["aep"].item(), rel=1e-4)


def farm_of(folder, energy="", area="", plates=None):
    write_layout(folder, plates=plates)
    return planned(folder, energy, area, "farm.csv")


def test_generic_curves_are_pywakes_for_the_layouts_rating_and_rotor(tmp_path):
    farm, notes = farm_of(tmp_path, area='turbine = "generic"')
    assert [at.name for at in farm.types] == ["Big (generic)", "Six (generic)", "Six (generic)"]
    speed = np.arange(3.5, 25)
    for ours in farm.types:
        theirs = GenericWindTurbine("", ours.rotor_diameter, 100, 1e3 * ours.rated_power)
        assert ours.power_at(speed) == pytest.approx(theirs.power(speed) / 1e6, abs=1e-4)
        assert np.interp(speed, ours.speed, ours.thrust) == pytest.approx(
            theirs.ct(speed), abs=1e-4
        )
    assert "Six (generic) are modelled from a rating of 6 MW and a rotor of 160 m" in notes


def test_generic_curves_are_marked_in_all_that_rests_on_them(tmp_path, no_cluster):
    study, _ = mixed_study(tmp_path, area=['turbine_types = { Six = "generic" }'])
    study.add("uncertainty", "samples = 100", "speed_rmse = 0.1", "direction_rmse = 1")
    study.run()
    for kind in ("energy", "yield", "uncertainty"):
        assert "Six (generic)" in windcloud.open_product(
            study.store, "test", f"{kind}/farm/as-built"
        ).attrs.get("notes", "")
    terms = study.open("uncertainty/farm/as-built")
    assert terms["term_sigma"].sel(term="turbine_performance").max() == pytest.approx(0.036)
    page = next(study.store.rglob("report.html"))
    assert "It rests on generic curves" in page.read_text()


def test_the_areas_types_come_before_those_of_the_study(tmp_path):
    shared = 'turbine_types = { six = "generic", BIG = "generic" }'
    farm, _ = farm_of(tmp_path, shared, 'turbine_types = { Six = "six.csv" }')
    assert [each.name for each in farm.types] == ["Big (generic)", "six", "six"]


@pytest.mark.parametrize("section", ["energy", "area"])
def test_a_sections_sizes_hold_for_all_its_types(section, tmp_path):
    farm, notes = farm_of(tmp_path, **{section: f"{CURVES}\nhub_height = 170"})
    assert {each.hub_height for each in farm.types} == {170} and "puts others there" in notes


def test_a_restart_speed_beside_the_studys_types_holds_for_all(tmp_path):
    wind = weather_like(48).assign(ws=[30.0] * 8 + [22.0] * 30 + [15.0] * 10)
    study, _ = mixed_study(tmp_path, CURVES, "restart_speed = 20", area=(), wind=wind)
    net = study.computed("yield/farm/as-built")["net_power"].values
    assert net[[20, 40]] == pytest.approx([0, 90], abs=0.05)


def test_labels_that_the_study_gives_curves_to_are_no_other_turbines(tmp_path):
    plates = pd.DataFrame({"turbine_type": [*"AAAAABBBB"]})
    types = 'turbine_types = { A = "iea-15mw", B = "iea-15mw" }'
    assert "puts others there" not in farm_of(tmp_path, area=types, plates=plates)[1]


def test_one_model_at_two_ratings_is_told_apart_by_its_rating(tmp_path):
    plates = PLATES.iloc[[0] * 9].assign(rated_power=[6] * 5 + [7] * 4)
    types = 'turbine_types = { Six = "six.csv", "Six, 7 MW" = "generic" }'
    farm, _ = farm_of(tmp_path, area=types, plates=plates)
    assert farm.rated_powers.tolist() == [6] * 5 + [7] * 4


@pytest.mark.parametrize(
    ("energy", "area", "message"),
    [
        ("", "", r'no curves for one type \(Six, 6 MW.*turbine_types = { "Six" = "generic" }'),
        ('turbine = "six.csv"', "", r"no curves for one type \(Big, 15 MW"),
        ("", 'turbine_types = { Sixx = "six.csv" }', 'type "Sixx"; did you mean "Six"'),
        ('turbine_types = { Ten = "generic" }', CURVES, 'energy.turbine_types: .* type "Ten"'),
        ("", 'turbine_types = { Six = "absent.csv" }', 'turbine_types."Six": .*absent.csv'),
        ("", 'turbine = "generic"\nrated_power = 6000', "rating in MW"),
        ("", 'turbine = "generic"\nrated_power = 40', "W/m2"),
    ],
)
def test_a_type_without_sound_curves_is_refused(energy, area, message, tmp_path):
    with pytest.raises(InputError, match=message):
        farm_of(tmp_path, energy, area)


def test_a_turbine_of_no_type_among_several_is_refused(tmp_path):
    plates = PLATES.iloc[TYPE].assign(turbine_type=["Six", "Big", "", *["Big"] * 6])
    with pytest.raises(InputError, match="turbine 3 has none; fill it in"):
        farm_of(tmp_path, area='turbine = "generic"', plates=plates)


def test_a_real_farm_of_two_makers_turbines(data, tmp_path):
    study = Comparison(tmp_path)
    study.series("weather.model", weather_like(HOURS), at=(54.0, 6.6), height=100)
    layout = data / "layouts/eww_opendatabase_20251218.csv"
    study.add("areas.av", f'turbines = "{layout}"', 'where.wind_farm = "Alpha Ventus"')
    study.add("energy", 'turbine = "generic"')
    energy = study.computed("energy/av/as-built")
    assert np.bincount(energy["type_index"]).tolist() == [6, 6]
    assert sorted(energy["type_rotor_diameter"].values) == [116, 126]
