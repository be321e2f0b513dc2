import numpy as np
import pandas as pd
import pytest
import xarray as xr

from benchmarks.cases import WIND_FILE
from tests.inputs import assessed
from tests.inputs.studies import Comparison
from tests.inputs.winds import era5, weather_like, with_errors
from tests.reference import iea_15mw_power
from windcloud.errors import InputError, RunError
from windcloud.export.save import save
from windcloud.farm.wakes import table_kernel
from windcloud.products import kinds
from windcloud.products.assessment import uncertainty
from windcloud.run.plan import plan_study

KEY = "uncertainty/bank/one"
NO_ERROR = "speed_rmse = 0", "direction_rmse = 0", "year_to_year = 0", "wake_models = []"
LEVELS = ["p50", "p75", "p90", "p99"]


def farm_study(folder, wind, *lines, **options):
    study = assessed.farm_study(folder, wind, **options)
    study.add("uncertainty", "samples = 200", *lines)
    return study


@pytest.mark.parametrize(("engine", "limit"), [("table", 3e-3), ("direct", 1e-5), ("pywake", 1e-5)])
def test_the_envelopes_are_thirteen_runs_of_pywake(engine, limit, study):
    source = era5("2020-02-22", hours=400, latitude=[55.0], longitude=[7.0]).squeeze()
    era5("2020-02-22", hours=400, latitude=[55.0], longitude=[7.0]).to_netcdf(
        study.folder / "wind.nc"
    )
    study.set_energy(f'engine = "{engine}"')
    by_month = [9, 20, 31, *[5] * 9]
    study.path.write_text(
        f"{study.path.read_text()}[uncertainty]\nspeed_rmse = 1.6\ndirection_rmse = {by_month}\n"
    )
    study.quick_run(only="envelope/bank/dense")
    envelope, energy = study.open("envelope/bank/dense"), study.open()

    low, high = (np.hypot(source[f"u{z}"], source[f"v{z}"]).values.astype(float) for z in (10, 100))
    direction = np.degrees(np.arctan2(-source["u100"], -source["v100"])).values.astype(float)
    rise, month = 15 ** np.log10(high / low), source["valid_time"].dt.month.values

    def pywake(change, turn):
        wind = (
            np.maximum(low + change, 0) * rise,
            (direction + turn * np.take(by_month, month - 1)) % 360,
        )
        return iea_15mw_power(energy["x"], energy["y"], *wind).sum(axis=0)

    plain, turned = pywake(0, 0), [pywake(0, turn) for turn in np.linspace(-1, 1, 10)]
    expected = pd.DataFrame(
        {
            "power": plain,
            "power_slower": pywake(-1.6, 0),
            "power_faster": pywake(1.6, 0),
            "power_direction_min": np.min([plain, *turned], axis=0),
            "power_direction_max": np.max([plain, *turned], axis=0),
        }
    )
    capacity, monthly = energy["capacity"].item(), expected.groupby(month).mean()
    for name, series in expected.items():
        assert np.sqrt(np.mean((envelope[name].values - series) ** 2)) < limit * capacity
        np.testing.assert_allclose(
            envelope[f"monthly_{name}"], monthly[name], atol=limit * capacity / 10
        )
    for quantity, bounds in (("speed", monthly.columns[1:3]), ("direction", monthly.columns[3:])):
        margin = monthly[bounds].sub(monthly["power"], axis=0).abs().max(axis=1)
        found = envelope[f"seasonal_{quantity}_margin"]
        np.testing.assert_allclose(found, [*margin, np.nan, np.nan], atol=limit * capacity / 5)
    alone = iea_15mw_power([0], [0], (low + 1.6) * rise, direction % 360)[0]
    np.testing.assert_allclose(envelope["gross_power_faster"], 25 * alone, rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["table", "direct"])
def test_with_no_error_every_draw_is_the_plain_result(engine, tmp_path):
    wind = weather_like(20_000)
    wind.iloc[100:900] = np.nan
    study = farm_study(
        tmp_path, wind, *NO_ERROR, *assessed.NO_TERMS, energy=[f'engine = "{engine}"']
    )
    study.add("losses", "availability = 0.05", "electrical = 0.02")
    drawn, energy, envelope = (
        study.computed(f"{kind}/bank/one") for kind in ("uncertainty", "energy", "envelope")
    )
    for name in (*LEVELS, "drawn_aep", "net_aep"):
        np.testing.assert_allclose(drawn[name], energy["aep"].item() * 0.95 * 0.98, rtol=1e-12)
    assert drawn["source_share"].isnull().all()
    np.testing.assert_allclose(envelope["power_slower"], energy["power"], atol=1e-3)
    assert all("units" in each.attrs for product in (drawn, envelope) for each in product.values())


def test_a_stated_bias_is_taken_out_of_the_wind(tmp_path):
    wind = weather_like(9000)
    lines = (
        "speed_rmse = 0.7",
        "speed_bias = 0.7",
        "direction_rmse = 20",
        "direction_bias = -20",
        *NO_ERROR[2:],
    )
    study = farm_study(tmp_path, wind, *lines)
    drawn, energy = study.computed(KEY), study.computed("energy/bank/one")
    true = iea_15mw_power(
        energy["x"], energy["y"], (wind["ws"] - 0.7).clip(0) * 15**0.14, (wind["wd"] + 20) % 360
    )
    np.testing.assert_allclose(drawn["p50"], 8760 * true.sum(axis=0).mean(), rtol=3e-4)


@pytest.mark.slow
def test_the_draws_depend_on_the_seed_and_not_on_workers_or_tasks(
    tmp_path, monkeypatch, scheduler, no_report
):
    study = farm_study(
        tmp_path, weather_like(9000), "speed_rmse = 1.5", "direction_rmse = 20", scheduler=scheduler
    )
    whole = study.computed(KEY)
    monkeypatch.setattr(uncertainty, "HOUR_SECONDS", 1.1e-5)
    assert len(plan_study(study.path).steps[KEY].stages[0]["draws"]) == 7
    study.store = tmp_path / "other"
    study.run()
    assert study.open(KEY).equals(whole)
    study.edit("samples = 200", "samples = 200\nseed = 2")
    other = study.computed(KEY)
    assert (other["drawn_aep"] != whole["drawn_aep"]).all()
    np.testing.assert_allclose(other["p50"], whole["p50"], rtol=0.015)
    assert (whole[LEVELS].to_dataarray().diff("variable") < 0).all()
    assert (whole["p90"].diff("horizon") > 0).all()
    np.testing.assert_allclose(whole["source_share"].sum("source"), 1)
    assert "assumed to vary by 6 %" in whole.notes and "no measurement corrects" in whole.notes


def test_the_wake_models_are_those_of_pywake_and_p50_is_the_studys_own(tmp_path):
    wind = weather_like(2000)
    study = farm_study(tmp_path, wind, *NO_ERROR[:3], 'wake_models = ["turbopark"]')
    drawn, energy = study.computed(KEY), study.computed("energy/bank/one")
    hours = energy["x"], energy["y"], energy["wind_speed"], energy["wind_direction"]
    expected = [
        8760 * iea_15mw_power(*hours, name).sum(axis=0).mean()
        for name in drawn["wake_model"].values
    ]
    np.testing.assert_allclose(drawn["wake_model_aep"], expected, rtol=1e-4)
    np.testing.assert_allclose(drawn["p50"], expected[0], rtol=1e-4)


@pytest.fixture
def validated(tmp_path):
    """The model blows a tenth too gently offshore, and is far worse near the shore."""
    model = weather_like(2 * 8760).assign(ws=lambda each: 0.7 * each["ws"])
    study = farm_study(tmp_path, model, 'group = "offshore"', *NO_ERROR[2:])
    study.truth = with_errors(model.assign(ws=model["ws"] * 1.1), 1)
    study.series("sites.buoy", study.truth[:"2020-10"], 'group = "offshore"')
    study.series("sites.brief", study.truth[:200], 'group = "offshore"')
    study.series("sites.pier", with_errors(model, 2, speed=3, direction=40), 'group = "coast"')
    study.add("validation")
    return study


def true_aep(study):
    energy, truth = study.computed("energy/bank/one"), study.truth
    return (
        8760
        * iea_15mw_power(energy["x"], energy["y"], truth["ws"] * 15**0.14, truth["wd"])
        .sum(axis=0)
        .mean()
    )


def test_errors_come_from_the_validations_group(validated):
    envelope, drawn = validated.computed("envelope/bank/one"), validated.computed(KEY)
    metrics = validated.computed().sel(weather="model", group="offshore")
    np.testing.assert_allclose(
        envelope["speed_rmse"], metrics["group_rmse"].sel(quantity="speed").item()
    )
    measured = metrics["group_monthly_rmse"].sel(quantity="direction").values[:10]
    overall = [metrics["group_rmse"].sel(quantity="direction").item()] * 2
    np.testing.assert_allclose(envelope["direction_rmse"], [*measured, *overall] * 2)
    truth = true_aep(validated)
    assert drawn["net_aep"] < 0.95 * truth and drawn["p50"].values == pytest.approx(
        [truth] * 3, rel=0.01
    )
    assert (
        "not drawn from sites/brief" in drawn.attrs["notes"] and "Nov, Dec" in drawn.attrs["notes"]
    )


@pytest.mark.slow
def test_a_corrected_wind_is_not_corrected_twice(validated):
    validated.add("mcp.buoy")
    validated.edit("[energy]", '[energy]\nmcp = "buoy"')
    drawn = validated.computed(KEY)
    assert drawn["p50"].values == pytest.approx([true_aep(validated)] * 3, rel=0.01)
    assert validated.computed("envelope/bank/one")["speed_rmse"].values == pytest.approx(
        0.8, rel=0.1
    )
    validated.edit("[validation]", "[validation]\nheight = 20")
    with pytest.raises(InputError, match="corrected at 10 m and validated at 20 m"):
        plan_study(validated.path)


def test_a_site_with_no_vane_needs_a_stated_error_and_a_wrong_clock_is_passed_on(tmp_path):
    model = weather_like(3000)
    study = farm_study(tmp_path, model, *NO_ERROR[2:])
    study.series("sites.mast", with_errors(model, 1)[["ws"]].shift(5, "h"))
    study.add("validation")
    with pytest.raises(InputError, match=r"give uncertainty\.direction_rmse"):
        study.computed(KEY)
    study.edit("samples = 200", "samples = 200\ndirection_rmse = 15")
    assert "warning, a clock is out at sites/mast" in study.computed(KEY).attrs["notes"]


def test_the_table_is_solved_once_and_later_settings_solve_nothing(tmp_path, monkeypatch):
    study = farm_study(tmp_path, weather_like(300), *NO_ERROR)
    study.computed("energy/bank/one")
    monkeypatch.setattr(table_kernel, "fill", lambda *_: pytest.fail("it was solved again"))
    study.computed(KEY)
    before = plan_study(study.path).steps
    study.add("losses", "other = 0.1")
    after = plan_study(study.path).steps
    changed = {key for key in before if before[key].product != after[key].product}
    assert changed == {"yield/bank/one", KEY, "portfolio/one", "summary"}


def test_a_table_made_later_is_audited(tmp_path, monkeypatch):
    study = farm_study(tmp_path, weather_like(300), *NO_ERROR)
    whole = study.path.read_text()
    study.path.write_text(whole.partition("[uncertainty]")[0])
    study.computed("energy/bank/one")
    study.path.write_text(whole)
    fill = table_kernel.fill
    monkeypatch.setattr(
        table_kernel, "fill", lambda *each: ((at, 0.97 * power) for at, power in fill(*each))
    )
    with pytest.raises(RunError, match="the table failed its audit"):
        study.computed(KEY)


def test_real_residuals_bring_era5_to_the_lidars_own_energy(data, tmp_path):
    lidar, study = data / "lidar/E05_hourly_100m_STOCHOS.csv", Comparison(tmp_path)
    measured = pd.read_csv(lidar, index_col="time", parse_dates=True)[
        "NYE05.wind_speed_100m"
    ].dropna()
    with xr.open_dataset(WIND_FILE) as real:
        levels = {
            "ws": real["wind_speed"].sel(height=100),
            "wd": real["wind_direction"].sel(height=10),
        }
        model = pd.DataFrame({name: each.to_series() for name, each in levels.items()})
    measured.index = measured.index.tz_localize(None)
    study.series("weather.era5", model.reindex(measured.index), height=100)
    study.series("sites.e05", measured.rename("ws").to_frame(), height=100)
    (tmp_path / "one.csv").write_text("longitude,latitude\n7,55\n")
    study.add("areas.lone", 'turbines = "one.csv"')
    study.add("validation", "height = 100")
    study.add("energy")
    study.add("uncertainty", "direction_rmse = 0", *NO_ERROR[2:])
    drawn = study.computed("uncertainty/lone/as-built").sel(horizon=20)
    true = 8760 * iea_15mw_power([0], [0], measured * 1.5**0.14, 0 * measured).mean()
    assert drawn["net_aep"] < 0.95 * true and drawn["p50"] == pytest.approx(true, rel=0.015)


@pytest.mark.parametrize(("hours", "is_noted"), [(8784 + 2184, True), (8784, False)])
def test_a_record_with_a_winter_too_many_is_noted(tmp_path, hours, is_noted):
    wind = weather_like(hours)
    wind["ws"] *= np.where(wind.index.month <= 3, 1, 0.6)
    notes = farm_study(tmp_path, wind, *NO_ERROR).computed("energy/bank/one").attrs["notes"]
    assert (
        "more of some months than of others, which moves its annual energy by +" in notes
    ) == is_noted


def test_the_cost_of_energy_is_exported(tmp_path):
    study = farm_study(tmp_path, weather_like(300), *NO_ERROR)
    study.add("costs")
    save(found := study.computed("yield/bank/one"), tmp_path / "a.csv", kinds(), by="summary")
    table = pd.read_csv(tmp_path / "a.csv", index_col="variable")
    assert table["value"]["lcoe"] == pytest.approx(found["lcoe"].item())
