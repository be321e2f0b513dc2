"""Back-tests of generated meters, whose losses and faults are known."""

import numpy as np
import pandas as pd
import pytest

from tests.inputs.meters import add_farm, add_meter, farm_study, true_power
from tests.inputs.winds import persistent, weather_like
from windcloud.cli import main
from windcloud.farm.backtest.agreement import Pairs
from windcloud.wind.intervals import Intervals

HOUR = pd.Timedelta(hours=1)


def backtest(study):
    return study.computed("backtest/farm")


def flagged(result, name):
    """The starts of the intervals that have a flag, found as a reader of CF attributes would."""
    attrs = result["flag"].attrs
    mask = attrs["flag_masks"][attrs["flag_meanings"].split().index(name)]
    return pd.DatetimeIndex(result["time"][result["flag"] & mask > 0].values)


@pytest.mark.parametrize("late", [2, -1])
def test_a_known_loss_outage_and_clock_error_all_come_back(tmp_path, late):
    study, wind = farm_study(tmp_path, 8784)
    truth = true_power(wind)
    meter = 0.92 * truth * (1 + 0.03 * persistent(len(truth), 3, 0.5)).clip(max=1.08)
    meter["2020-05-10":"2020-05-19"] = 0
    add_meter(study, meter.shift(late, "h"))
    result = backtest(study)
    lost = truth["2020-05-10":"2020-05-19"].sum() / truth.sum()
    assert result["ratio_without_outages"] == pytest.approx(0.92, abs=0.002)
    assert result["outage_loss"] == pytest.approx(lost, abs=0.001)
    assert result["ratio"] == pytest.approx(0.92 * (1 - lost), abs=0.002)
    out = flagged(result, "outage") - late * HOUR
    assert set(meter["2020-05-10":"2020-05-19"].index) <= set(out)
    assert result["outage_hours"] == len(out) <= 240 + 12  # with any calm on either side
    assert result["clock_offset"] == late
    said = f"the meter's stamps are {abs(late)} h {'late' if late > 0 else 'early'}"
    assert said in result.attrs["notes"]


def test_a_sound_meter_has_no_flag_and_no_warning_and_its_figures_are_plain_ones(farm):
    study, wind, truth = farm
    meter = (0.9 * truth + 3 * persistent(len(truth), 5, 0.8)).clip(0, 60)
    add_meter(study, meter, 'wake_models = ["turbopark"]')
    result = backtest(study)
    assert not result["flag"].any() and "warning, a clock" not in result.attrs["notes"]
    assert result["count"] == len(truth) and result["clock_offset"] == 0
    assert result["pearson"] == pytest.approx(meter.corr(truth), abs=1e-5)
    assert result["rmse"] == pytest.approx(np.sqrt(((meter - truth) ** 2).mean()), rel=1e-4)
    assert result["ratio_low"] < result["ratio"] < result["ratio_high"]
    assert result["implied_aep"] == pytest.approx(8760 * meter.mean())
    groups = {
        "annual": meter.index.year,
        "monthly": meter.index.month,
        "sector": (wind["wd"].values + 15) % 360 // 30,
    }
    for model in ("bastankhah-2014", "turbopark"):
        own, power = result.sel(wake_model=model), true_power(wind, model)
        assert own["wake_model_ratio"] == pytest.approx(meter.sum() / power.sum(), rel=1e-4)
        for prefix, group in groups.items():
            expected = meter.groupby(group).sum() / power.groupby(group).sum()
            assert own[f"{prefix}_ratio"].values == pytest.approx(expected.values, rel=1e-3)
    at_8 = wind["ws"].round() == 8
    assert result["speed_measured_energy"].sel(speed=8) == pytest.approx(meter[at_8].sum())


def test_only_the_time_that_both_have_counts(tmp_path):
    wind = weather_like(2400)
    truth = true_power(wind)
    study, _ = farm_study(tmp_path, wind=wind.drop(wind.index[500:700]).iloc[100:])
    meter = (0.9 * truth).drop(truth.index[1000:1300]).iloc[:-50]
    meter.iloc[:100] = meter.iloc[500:700] = 55  # there is no wind to judge these by
    add_meter(study, meter)
    result = backtest(study)
    assert result["ratio"] == pytest.approx(0.9, abs=1e-4)
    assert result["count"] == 2400 - 100 - 200 - 300 - 50
    assert flagged(result, "gap").equals(truth.index[1000:1300].as_unit("ns"))
    assert len(flagged(result, "no_wind")) == 200


@pytest.mark.parametrize(
    ("frequency", "count", "tables"),
    [
        ("10min", 2 * 8760 + 24, {"year", "month", "speed", "direction"}),
        ("D", 731, {"year", "month"}),
        ("MS", 24, {"year", "month"}),
        ("YS", 2, {"year"}),
    ],
)
def test_energy_from_ten_minutes_to_years_gives_the_same_ratio(frequency, count, tables, tmp_path):
    study, wind = farm_study(tmp_path, 2 * 8760 + 24)
    fine = pd.Series(
        np.repeat(0.9 * true_power(wind).values, 6),
        pd.date_range("2020", periods=6 * len(wind), freq="10min"),
    )
    add_meter(study, 1e3 * fine.resample(frequency).sum() / 6, column="kWh", key="energy")
    result = backtest(study)
    assert result["count"] == count and set(result.dims) == {"time", "wake_model", *tables}
    assert result["annual_ratio"].values.ravel() == pytest.approx([0.9, 0.9], abs=1e-4)
    assert np.isnan(result["ratio_low"]) == (frequency == "YS")


def test_months_on_a_local_clock_are_modelled_on_that_clock(tmp_path):
    study, wind = farm_study(tmp_path, 24 * 130)
    local = true_power(wind).tz_localize("UTC").tz_convert("Europe/Berlin")
    months = (0.9 * local).resample("MS").sum().tz_localize(None)
    add_meter(study, months, "exclude = [2020-03-01, 2020-03-31]", column="mwh", key="energy")
    study.edit('"mwh"\ntimezone = "UTC"', '"mwh"\ntimezone = "Europe/Berlin"')
    result = backtest(study)
    assert result["month"].dt.month.values.tolist() == [1, 2, 4]  # the wind ends within May
    assert result["monthly_ratio"].values[0, 1:] == pytest.approx(0.9, abs=1e-5)
    assert result["monthly_hours"].values.tolist() == [744, 696, 720]


def test_a_local_clock_moves_no_month_into_the_wind_or_out_of_its_date(tmp_path):
    study, wind = farm_study(tmp_path, 24 * 91)  # to the end of March
    months = true_power(wind).resample("MS").sum()
    months[pd.Timestamp("2020-04-01")] = months.mean()
    add_meter(study, months, "exclude = [2020-02-01, 2020-02-29]", column="mwh", key="energy")
    study.edit('"mwh"\ntimezone = "UTC"', '"mwh"\ntimezone = "Europe/Berlin"')
    result = backtest(study)
    assert result.sizes["time"] == 3 and "gaps in the wind" not in result.attrs["notes"]
    assert "take 696 h, the first on 2020-02-01" in result.attrs["notes"]


def test_an_hourly_meter_is_averaged_to_three_hourly_wind(tmp_path):
    study, wind = farm_study(tmp_path, wind=weather_like(800, freq="3h"))
    meter = (0.9 * true_power(wind)).resample("h").ffill()
    add_meter(study, meter.drop(meter.index[31]))
    result = backtest(study)
    assert (result["interval_hours"], result["count"]) == (3, 800 - 2)
    assert result["ratio"] == pytest.approx(0.9, abs=1e-4)


def test_padding_and_impossible_values_are_flagged_beside_the_data_and_left_out(farm):
    study, _, truth = farm
    meter = 0.9 * truth.clip(lower=1e-3)
    meter.iloc[:200] = meter.iloc[-100:] = 0
    meter.iloc[[700, 900, 1100]] = 999, 70, -999
    add_meter(study, meter)
    result = backtest(study)
    assert result["ratio"] == pytest.approx(0.9, abs=1e-4)
    assert result["measured_power"].values == pytest.approx(meter.values)
    counts = [len(flagged(result, at)) for at in ("padding", "above_capacity", "far_below_zero")]
    assert counts == [300, 2, 1]
    assert "warning, values above capacity take 2 h" in result.attrs["notes"]
    study.edit("[production.farm]", '[production.farm]\nkeep = ["padding"]')
    assert backtest(study)["count"] == len(meter) - 3


def test_a_calm_is_no_outage_and_a_real_one_can_be_left_out(tmp_path):
    wind = weather_like(2400)
    wind.loc[wind.index[300:400], "ws"] *= 0.1
    study, _ = farm_study(tmp_path, wind=wind)
    meter = 0.9 * true_power(wind)
    meter.iloc[1500:1600] = -0.2
    add_meter(study, meter, "keep = []")
    result = backtest(study)
    assert flagged(result, "outage").min() > wind.index[1480]
    assert result["ratio"] == pytest.approx(0.9, abs=1e-4) and result["outage_loss"] > 0.02


@pytest.mark.parametrize("stamp", ["start", "end"])
@pytest.mark.parametrize("lost", [0.1, 0.25, 0.5])
def test_missing_rows_of_energy_are_gaps_and_no_loss(lost, stamp, farm):
    study, _, truth = farm
    edges = pd.date_range("2020", periods=4 * len(truth) + 1, freq="15min")
    time = edges[:-1] if stamp == "start" else edges[1:]
    is_kept = np.random.default_rng(1).random(len(time)) > lost
    quarters = pd.Series(np.repeat(0.9 * truth.values / 4, 4), time)[is_kept]
    add_meter(study, quarters, f'stamp = "{stamp}"', column="mwh", key="energy")
    result = backtest(study)
    assert result["count"] == is_kept.reshape(-1, 4).all(axis=1).sum()
    assert result["ratio"] == pytest.approx(0.9, abs=1e-4)


def test_a_frozen_meter_is_left_out_and_a_farm_at_its_limit_is_not(tmp_path):
    wind = weather_like(2400)
    wind.loc["2020-03-10":"2020-03-14", "ws"] = np.linspace(14, 18, 120)
    study, _ = farm_study(tmp_path, wind=wind)
    meter = 0.9 * true_power(wind)
    meter["2020-03-10":"2020-03-14"], meter["2020-02-01":"2020-02-20"] = 54, 33.3
    add_meter(study, meter)
    result = backtest(study)
    assert flagged(result, "stuck").equals(meter["2020-02-01":"2020-02-20"].index)
    assert result["ratio"] == pytest.approx(0.9, abs=1e-4)


def test_a_month_at_half_power_is_an_outage(tmp_path):
    study, wind = farm_study(tmp_path, 8784)
    months = 0.9 * true_power(wind).resample("MS").sum()
    months["2020-06-01"] /= 2
    add_meter(study, months, column="mwh", key="energy")
    result = backtest(study)
    assert flagged(result, "outage").tolist() == [pd.Timestamp("2020-06-01")]
    assert result["ratio_without_outages"] == pytest.approx(0.9, abs=1e-4)


@pytest.mark.parametrize(
    ("area", "built", "months"),
    [
        ("", [0.1, 0.4, 0.7], 3),
        ("commissioned = 2020-03-01", [0.1, 0.4, 0.7], 3),
        ("commissioned = 2020-02-01", [], 1),
        ("commissioned = 2010-01-01", [0.4], 0),  # an old farm's bad month is an outage
        ("", [0.8], 0),
    ],
)
def test_commissioning_is_found_by_its_date_or_by_its_ramp(area, built, months, tmp_path):
    study, wind = farm_study(tmp_path, 8784, area)
    share = np.r_[built, np.ones(12 - len(built))][wind.index.month - 1]
    add_meter(study, 0.9 * share * true_power(wind))
    result = backtest(study)
    assert len(flagged(result, "commissioning")) == (wind.index.month <= months).sum()
    if months:
        assert result["ratio"] == pytest.approx(0.9, abs=1e-4)


def add_prices(study, time):
    prices = pd.Series(40 + 40 * persistent(len(time), 9), time.rename("time"), name="eur_per_mwh")
    prices.to_csv(study.folder / "prices.csv")
    study.add("revenue", 'paths = "prices.csv"', 'timezone = "UTC"')
    return prices


def test_hours_are_left_out_by_date_and_by_price(farm):
    study, _, truth = farm
    prices = add_prices(study, truth.index)
    meter = (0.9 * truth).where(prices > 10, 0)
    meter["2020-02-01":"2020-02-10"] *= 0.8
    add_meter(study, meter, "price_above = 10", "exclude = [2020-02-01, 2020-02-10]")
    result = backtest(study)
    assert result["ratio"] == pytest.approx(0.9, abs=1e-4)
    assert len(flagged(result, "price")) == (prices <= 10).sum() > 100
    assert len(flagged(result, "excluded")) == 240


def test_the_model_is_the_yields_net_power_and_no_other_product_changes(farm):
    study, _, truth = farm
    prices = add_prices(study, truth.index)
    study.edit("[revenue]", "[revenue]\nstop_below = 0")
    study.add("losses", "electrical = 0.03", "export_limit = 50")
    study.add("uncertainty")
    before = {key: step.product for key, step in study.plan().steps.items()}
    add_meter(study, 0.95 * (0.97 * truth).clip(upper=50).where(prices >= 0, 0))
    study.edit("[areas.farm]", "[areas.farm]\ncommissioned = 2001-01-01")
    assert before.items() < {key: at.product for key, at in study.plan().steps.items()}.items()
    result, net = backtest(study), study.computed("yield/farm/as-built")
    assert result["ratio"] == pytest.approx(0.95, abs=1e-4)
    assert result["modelled_power"][0].values == pytest.approx(net["net_power"].values)
    assert result["implied_aep"] == pytest.approx(0.95 * net["net_aep"].item(), rel=1e-4)
    assert result["wake_model"].values.tolist() == ["bastankhah-2014", "niayifar-2016", "turbopark"]


def test_each_neighbour_counts_only_from_its_date(farm):
    study, wind, alone = farm
    add_farm(study, "west", "commissioned = 2020-02-01", east=-3000)
    add_farm(study, "east", east=3000, commissioning_date="2020-03")
    add_farm(study, "later", "commissioned = 2024-01-01", east=6000)
    add_farm(study, "planned", east=-6000)
    study.add("cluster", 'wake_models = "turbopark"', 'new = "planned"', "shadows = false")
    truth = {}
    for model in ("bastankhah-2014", "turbopark"):
        eras = [true_power(wind, model, each) for each in ([], [-3000], [-3000, 3000])]
        truth[model] = pd.concat(
            [eras[0][:"2020-01"], eras[1]["2020-02":"2020-02"], eras[2]["2020-03":]]
        )
    add_meter(study, truth["turbopark"])
    result = backtest(study)
    for model, power in truth.items():
        modelled = result["modelled_power"].sel(wake_model=model).values
        assert modelled == pytest.approx(power.values, abs=0.01)
    assert (alone - truth["bastankhah-2014"]).max() > 5
    implied = result["wake_model_implied_aep"].sel(wake_model="turbopark")
    assert implied == pytest.approx(8760 * eras[2].mean(), rel=1e-4)
    assert "planned is taken as not yet built" in result.attrs["notes"]


def test_an_undated_neighbour_counts_throughout_and_no_wake_is_solved_again(farm):
    study, wind, _ = farm
    add_farm(study, "west", east=-3000)
    study.add("cluster", "shadows = false")
    add_meter(study, true_power(wind, neighbours=[-3000]))
    assert not [key for key in study.plan().steps if key.startswith("waked_power")]
    result = backtest(study)
    assert result["ratio"] == pytest.approx(1, abs=1e-4)
    assert "warning, west has no date" in result.attrs["notes"]


def test_the_interval_covers_the_true_ratio_of_generated_meters():
    """Errors last for days here, so that an interval from single hours would be far too narrow."""
    hours = 24 * 14 * 8
    intervals = Intervals.of_edges(np.datetime64("2020", "s") + 3600 * np.arange(hours + 1))
    covered = []
    for seed in range(150):
        modelled = (30 + 20 * persistent(hours, [seed, 0])).clip(0, 60)
        measured = 0.9 * modelled * (1 + 0.2 * persistent(hours, [seed, 1], 0.98))
        low, high = Pairs(intervals, measured, modelled[None]).ratio_interval(14).ravel()
        covered.append(low <= 0.9 <= high)
    assert 0.9 <= np.mean(covered) < 1


def test_the_terminal_the_report_and_the_exports_have_it(farm, no_cluster, capsys):
    study, _, truth = farm
    add_meter(study, 0.9 * truth)
    store = f"--store={study.store}"
    assert main(["run", str(study.path), store]) == 0
    shown, page = capsys.readouterr().out, next(study.store.rglob("report.html")).read_text()
    assert "0.900" in shown and "mixes outages, electrical loss" in shown
    assert "farm made 90.0 % of its modelled energy" in page and "so it is not long-term" in page
    assert page.count('alt="Metered and modelled power of farm') == 2
    for by in ("time", "month", "year", "speed", "direction", "wake_model", "summary"):
        path = study.folder / f"{by}.csv"
        assert main(["export", "test", "backtest/farm", str(path), f"--by={by}", store]) == 0
    assert pd.read_csv(study.folder / "month.csv")["monthly_ratio"].round(3).tolist() == [0.9] * 4
