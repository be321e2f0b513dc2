"""The chain from gross power to net, its cost and revenue, and the summary of all layouts."""

import zipfile

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr
from py_wake.site import UniformSite
from py_wake.wind_turbines import WindTurbine
from py_wake.wind_turbines.power_ct_functions import PowerCtTabular

from tests.inputs.assessed import farm_study, neighbours_study
from tests.inputs.studies import Comparison
from tests.inputs.winds import weather_like
from tests.reference import MODELS
from windcloud.errors import InputError
from windcloud.export.save import save
from windcloud.farm.assessment.losses import awaits_restart
from windcloud.products import kinds

KEY = "yield/bank/one"
AVAILABILITY = [0.08, 0.07, 0.06, 0.05, 0.02, 0.02, 0.02, 0.02, 0.03, 0.05, 0.06, 0.08]
STATED = {
    "blockage": 0.01,
    "turbine_performance": 0.015,
    "environmental": 0.005,
    "electrical": 0.025,
    "curtailment": 0.012,
    "other": 0.002,
}


def horns_rev_by_hand(folder, curve, turbines, period):
    """The west half's power alone and beside the east half, from the raw files and PyWake."""
    with zipfile.ZipFile(folder / "era5_55.50N_7.75E_2025.zip") as archive:
        raw = xr.load_dataset(archive.read(archive.namelist()[0])).to_dataframe().loc[period]
    raw = raw.select_dtypes("floating").astype(float)
    low, high = (np.hypot(raw[f"u{z}"], raw[f"v{z}"]) for z in (10, 100))
    speed = high * 0.7 ** np.log10(high / low).clip(-0.5, 1)
    kelvin = raw["t2m"] - 0.0065 * 68
    pressure = raw["sp"] * np.exp(-9.80665 * 70 / (287.05 * (kelvin + raw["t2m"]) / 2))
    vapour = 2.05e-5 * np.exp(0.0631846 * (kelvin + raw["d2m"] - raw["t2m"]))
    density = (pressure / 287.05 - vapour * (1 / 287.05 - 1 / 461.5)) / kelvin
    table = PowerCtTabular(*curve.iloc[:, :2].T.values, "kW", curve.iloc[:, 2], ws_cutout=25)
    model = MODELS["turbopark"](UniformSite(ti=0.06), WindTurbine("V80", 80, 70, table))
    is_west = turbines["half"] == "west"
    centre = turbines.loc[is_west, ["longitude", "latitude"]].mean()
    chart = pyproj.Proj(proj="aeqd", lon_0=centre.iloc[0], lat_0=centre.iloc[1], ellps="WGS84")
    x, y = chart(turbines["longitude"].values, turbines["latitude"].values)

    def power(among, direction):
        wind = {"ws": (speed * np.cbrt(density / 1.225)).values, "wd": direction, "time": True}
        each = model(x[among], y[among], **wind).Power.values[is_west[among]]
        return pd.Series(each.sum(axis=0) / 1e6, raw.index)

    return power


@pytest.mark.slow
def test_the_chain_on_horns_rev_is_that_of_pandas_and_pywake(data, tmp_path):
    folder, study = data / "production/horns-rev-2025", Comparison(tmp_path)
    turbines = pd.read_csv(folder / "turbines.csv").query("wind_farm == 'Horns Rev I'")
    turbines = turbines.nsmallest(24, "latitude")[["longitude", "latitude"]]
    turbines["half"] = np.where(turbines["longitude"].rank() <= 12, "west", "east")
    study.add("weather.era5", f'paths = "{folder}/era5_55.50N_7.75E_2025.zip"')
    for half, own in turbines.groupby("half"):
        own.iloc[:, :2].to_csv(tmp_path / f"{half}.csv", index=False)
        study.add(f"areas.{half}", f'turbines = "{half}.csv"')
    study.add(
        "energy",
        f'turbine = "{data}/turbines/V80-2.0.csv"\nrotor_diameter = 80\nhub_height = 70',
        'period = [2025-04-01, 2025-05-31]\nair_density = "weather"\nengine = "direct"',
        'wake = "turbopark"\nturbulence_intensity = 0.06',
    )
    study.add("cluster", 'wake_models = ["jensen"]', "shadows = false")
    stated = (f"{item} = {share}" for item, share in STATED.items())
    study.add("losses", *stated, f"availability = {AVAILABILITY}", "export_limit = 18")
    prices = folder / "price_dk1_hourly.csv"
    study.add("revenue", f'paths = "{prices}"', 'price = "eur_per_mwh"', "stop_below = 0")
    study.add("costs")
    found = study.computed("yield/west/as-built")

    curve = pd.read_csv(data / "turbines/V80-2.0.csv")
    power = horns_rev_by_hand(folder, curve, turbines, slice("2025-04", "2025-05"))
    direction = study.computed("energy/west/as-built")["wind_direction"].values
    alone = power((turbines["half"] == "west").values, direction)
    waked = power(np.full(24, True), direction)
    price = pd.read_csv(prices, index_col=0, parse_dates=True)["eur_per_mwh"][waked.index]
    free = waked * np.prod([1 - each for each in STATED.values()])
    free *= 1 - np.take(AVAILABILITY, waked.index.month - 1)
    net = free.clip(upper=18).where(price >= 0, 0)

    share = found["item_share"].to_series()
    np.testing.assert_allclose(found["net_power"], net, atol=0.01)
    assert share["neighbours"] == pytest.approx(1 - waked.sum() / alone.sum(), abs=2e-5)
    assert share["export_limit"] == pytest.approx(1 - free.clip(upper=18).sum() / free.sum(), 1e-3)
    assert min(share["neighbours"], share["export_limit"], share["low_prices"]) > 0.005
    assert share[list(STATED)].to_dict() == pytest.approx(STATED)
    assert found["revenue"] == pytest.approx(8760 * (net * price).mean(), rel=5e-5)
    assert found["capture_price"] == pytest.approx((net * price).sum() / net.sum(), rel=5e-5)
    cost = 24e6 * (3.871 * 0.0582 + 0.111) / (8760 * net.mean())
    assert found["lcoe"] == pytest.approx(cost, rel=5e-5)
    assert found["annual_net_energy"].isnull().all()
    monthly = net.groupby(net.index.month).sum()
    np.testing.assert_allclose(found["monthly_net_energy"], monthly, rtol=5e-5)


def test_the_items_and_their_four_groups_both_end_at_the_net_energy(tmp_path):
    wind = weather_like(1500)
    wind.iloc[100:130] = np.nan
    study = farm_study(tmp_path, wind)
    study.add("losses", "blockage = 0.02", "availability = 0.05", "curtailment = 0")
    study.edit("[energy]", "export_limit = 100\n[energy]")
    found, energy = study.computed(KEY), study.computed("energy/bank/one")
    net = np.minimum(energy["power"] * 0.98 * 0.95, 100)
    np.testing.assert_allclose(found["net_power"], net, rtol=1e-12)
    for shares in (found["item_share"], found["loss_share"]):
        assert found["gross_aep"] * (1 - shares).prod() == pytest.approx(8760 * net.mean().item())
    groups = found["loss_share"].to_series()
    assert list(groups.index) == ["wakes", "availability", "electrical", "other"]
    assert groups["wakes"] == pytest.approx(1 - 0.98 * (1 - energy["wake_loss"].item()))
    assert groups["other"] == pytest.approx(found["item_share"].sel(item="export_limit").item())
    missing = ["neighbours", "turbine_performance", "environmental", "electrical"]
    assert found["item"][found["item_is_missing"].astype(bool)].values.tolist() == missing
    assert "zero: neighbours, turbine performance, environmental, electrical" in found.notes
    for by in ("item", "loss", "time", "year", "summary"):
        save(found.chunk(), tmp_path / f"{by}.csv", kinds(), by=by)
    assert pd.read_csv(tmp_path / "item.csv")["item"].tolist() == found["item"].values.tolist()


def test_a_storm_stops_the_turbines_until_the_wind_has_fallen_to_the_restart_speed():
    speed = np.array([24, 26, 23, 22.1, 22, 24, 25, 26, np.nan, 23, 30, 24])
    assert np.flatnonzero(awaits_restart(speed, 25, 22)).tolist() == [1, 2, 3, 7, 10, 11]


@pytest.mark.slow
def test_a_restart_speed_alone_gives_a_yield_and_solves_no_wake_again(tmp_path):
    wind = weather_like(48)
    wind["ws"] = np.resize([24, 26, 23, 21], 48) + np.arange(48) / 100
    study = farm_study(tmp_path, wind, height=150)
    before = study.plan().steps
    study.set_energy("restart_speed = 22")
    assert KEY not in before
    assert study.plan().steps["energy/bank/one"].product == before["energy/bank/one"].product
    found = study.computed(KEY)
    assert (found["net_power"] > 0).values.tolist() == [True, False, False, True] * 12
    assert found["item_share"].sel(item="high_wind_restart") == pytest.approx(1 / 3, rel=1e-3)
    # Without a bias of 2 m/s there is no storm, and so no wait.
    study.add(
        "uncertainty", "speed_rmse = 2", "speed_bias = 2", "direction_rmse = 0", "height = 150"
    )
    p50 = study.computed("uncertainty/bank/one")["p50"]
    np.testing.assert_allclose(p50, 2 * found["net_aep"], rtol=1e-3)


def test_a_loss_or_a_price_changes_no_step_that_solves_a_wake(tmp_path):
    study = neighbours_study(tmp_path, weather_like(300), 'wake_models = ["jensen"]')
    price = pd.Series(50.0, weather_like(300).index, name="eur_per_mwh")
    price.to_csv(tmp_path / "prices.csv")
    study.add("uncertainty")
    before = study.plan().steps
    study.add("losses", "availability = 0.05", "export_limit = 100")
    study.add("revenue", 'paths = "prices.csv"', 'timezone = "UTC"', "stop_below = 60")
    after = study.plan().steps
    assert {"own_cluster/one", "wake_spread/west/one", "table/west/one"} <= before.keys()
    changed = {at.key.kind.name for key, at in before.items() if at.product != after[key].product}
    assert changed == {"yield", "uncertainty", "portfolio", "summary"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("availability = 0.95", "share that is lost; did you mean 0.05"),
        ("availability = [0.05, 0.04]", "one number, or twelve"),
        (f"availability = {[*AVAILABILITY[:11], 4]}", "availability.11: give a share"),
        ("blockage = -0.01", "blockage: give a share from 0 to 0.5"),
        ("curtailment = nan", "curtailment"),
        ("export_limit = 0", "export_limit: it should be greater than"),
        ("export_limit = 0.12", "135 MW; give export_limit in MW"),
    ],
)
def test_a_loss_that_cannot_be_is_refused_in_planning(tmp_path, line, message):
    study = farm_study(tmp_path, weather_like(48))
    study.add("losses", line)
    with pytest.raises(InputError, match=message):
        study.plan()


def test_a_limit_in_kilowatts_and_a_stop_at_nearly_every_price_are_warned_of(tmp_path):
    study = farm_study(tmp_path, wind := weather_like(48))
    pd.Series(50.0 + np.arange(48), wind.index, name="eur_per_mwh").to_csv(tmp_path / "prices.csv")
    study.add("losses", "export_limit = 120_000")
    study.add("revenue", 'paths = "prices.csv"', 'timezone = "UTC"', "stop_below = 95")
    notes = study.computed(KEY).notes
    assert "export_limit is in MW" in notes and "check stop_below" in notes


def test_a_scenario_that_the_cluster_omits_is_warned_of(tmp_path):
    study = neighbours_study(tmp_path, weather_like(48), 'scenarios = "one"')
    study.set_energy("scenarios.two.spacing = 7")
    steps = study.plan().steps
    assert "neighbours" in steps["yield/west/one"].inputs
    assert "neighbours" in steps["yield/west/two"].settings["missing"]
    assert "neighbours-left-out" in [note.code for note in steps["yield/west/two"].notes]


@pytest.mark.slow
def test_the_summary_has_the_last_figure_of_each_layout(tmp_path):
    study = farm_study(tmp_path, weather_like(300))
    (tmp_path / "lone.csv").write_text("longitude,latitude\n7.2,55\n")
    study.add("areas.lone", 'turbines = "lone.csv"')
    plain, energy = study.computed("summary"), study.computed("energy/bank/one")
    assert plain["capacity"].fillna(0).values.tolist() == [[135, 0], [0, 15]]
    own = plain.sel(area="bank", scenario="one")
    assert [own["net_aep"], own["wake_loss"]] == [energy["aep"], energy["wake_loss"]]
    assert "p50" not in plain

    study.add("losses", "other = 0.1")
    study.add("costs")
    study.add("uncertainty", "wake_models = []", "horizons = [25, 1]")
    summary, drawn = study.computed("summary"), study.computed("uncertainty/bank/one")
    own = summary.sel(area="bank", scenario="one")
    assert own["net_aep"] == pytest.approx(0.9 * energy["aep"].item())
    assert own["p90"] == drawn["p90"].sel(horizon=25) and summary["horizon"] == 25
    assert own["p50_lcoe"] == pytest.approx(study.computed(KEY)["lcoe"].item())
    save(summary.chunk(), tmp_path / "summary.csv", kinds(), by=None)
    table = pd.read_csv(tmp_path / "summary.csv").set_index(["area", "scenario"])
    assert table["p90_mwh"]["bank", "one"] == pytest.approx(own["p90"].item())
