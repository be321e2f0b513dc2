"""The uncertainty table, the centre of P50, and the portfolio."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from benchmarks.cases import WIND_FILE
from tests.inputs.assessed import NO_TERMS, farm_study, neighbours_study
from tests.inputs.studies import Comparison
from tests.inputs.winds import weather_like, wind_field, with_errors
from tests.reference import iea_15mw_power, lone_power
from windcloud.farm.assessment import terms

KEY = "uncertainty/bank/one"
Z90 = 1.281552
# The root sums of squares of DTU's default table, by category.
DTU_SPEED = {
    "measurement": 0.0235,
    "long_term": 0.0261,
    "vertical": 0.0108,
    "horizontal": 0.0358,
    "future_variability": 0.0021,
    "weather_bias": 0,
}
DTU_ENERGY = {
    "wakes": 0.0176,
    "availability": 0.0281,
    "electrical": 0.005,
    "turbine_performance": 0.0229,
}


def sensitivity_of(energy_at):
    return (energy_at(1.03) - energy_at(0.97)) / (0.06 * energy_at(1))


def lone_study(folder, wind):
    study = Comparison(folder)
    study.series("weather.model", wind, height=150)
    (folder / "one.csv").write_text("longitude,latitude\n7,55\n")
    study.add("areas.lone", 'turbines = "one.csv"')
    study.add("energy")
    return study


@pytest.mark.slow
def test_dtus_table_gives_its_total_at_a_sensitivity_of_one_and_a_half(tmp_path):
    wind = weather_like(2000)

    def sensitivity(scale):
        return sensitivity_of(lambda gain: lone_power(gain * scale * wind["ws"]).mean())

    wind["ws"] *= brentq(lambda scale: sensitivity(scale) - 1.5, 0.5, 1.5)
    study = lone_study(tmp_path, wind)
    study.add("uncertainty", "year_to_year = 0", "wake_models = []")
    for on, table in (("speed", DTU_SPEED), ("energy", DTU_ENERGY)):
        study.add(f"uncertainty.{on}", *(f"{name} = {sigma}" for name, sigma in table.items()))
    found = study.computed("uncertainty/lone/as-built")
    assert found["sensitivity"] == pytest.approx(1.5, abs=0.002)
    np.testing.assert_allclose(found["total_spread"], 0.08709, atol=1e-4)
    np.testing.assert_allclose(found["p90"] / found["p50"], 0.8884, atol=1.5e-4)
    np.testing.assert_allclose(found["p50"], found["net_aep"], rtol=1e-12)
    assert set(found["term_basis"].sel(term=[*DTU_SPEED, *DTU_ENERGY]).values) == {"stated"}
    for level in (50, 75, 90, 99):
        drawn = found["drawn_aep"].quantile(1 - level / 100, "sample")
        np.testing.assert_allclose(drawn, found[f"p{level}"], rtol=1e-5)
    spread = found["drawn_aep"].std("sample") / found["p50"]
    np.testing.assert_allclose(spread, found["total_spread"], rtol=0.01)


@pytest.mark.slow
def test_a_bias_and_the_sensitivity_pass_through_neighbours_losses_and_the_limit(tmp_path):
    wind = weather_like(3000)
    study = neighbours_study(tmp_path, wind, 'wake_models = ["bastankhah-2014"]')
    study.add("losses", "availability = 0.05", "export_limit = 100")
    errors = "speed_rmse = 0.8", "speed_bias = -0.8", "direction_rmse = 0", "height = 150"
    study.add("uncertainty", *errors, "wake_models = []")
    found, own = study.computed("uncertainty/east/one"), study.computed("energy/east/one")
    x, y = np.r_[own["x"], own["x"] - 5008], np.r_[own["y"], own["y"]]

    def net(gain):
        power = iea_15mw_power(x, y, gain * (wind["ws"] + 0.8), wind["wd"])[:9].sum(axis=0)
        return 8760 * np.minimum(0.95 * power, 100).mean()

    assert found["line_share"].sel(line="neighbours") > 0.01
    np.testing.assert_allclose(found["p50"], net(1), rtol=1.5e-3)
    assert found["sensitivity"] == pytest.approx(sensitivity_of(net), rel=0.01)
    assert found["mean_wind_speed"] == pytest.approx(wind["ws"].mean() + 0.8)
    assert found["line_share"].sel(line="speed_bias") < -0.05
    waterfall = found["gross_aep"] * (1 - found["line_share"]).prod()
    np.testing.assert_allclose(found["p50"], waterfall, rtol=1e-12)


@pytest.mark.slow
def test_p50_is_the_own_models_and_the_others_give_the_spread_with_their_neighbours(tmp_path):
    study = neighbours_study(tmp_path, weather_like(2000))
    study.set_energy('wake = "turbopark"')
    study.add("uncertainty", "year_to_year = 0", *(at for at in NO_TERMS if "wakes" not in at))
    found = study.computed("uncertainty/east/one")
    by_model = study.computed("cluster/one")["aep"].sel(area="east", wake_model=found["wake_model"])
    np.testing.assert_allclose(found["wake_model_aep"], by_model, rtol=1e-4)
    np.testing.assert_allclose(found["p50"], by_model[0], rtol=1e-6)
    lost = found["gross_aep"] - by_model[0]
    assert by_model.std(ddof=1) < lost / 4
    np.testing.assert_allclose(found["total_spread"], lost / 4 / by_model[0], rtol=1e-5)
    assert (found["p90"] < found["net_aep"]).all()
    assert "turbopark gives the least energy of 3 wake models" in found.notes

    study.edit("year_to_year = 0", 'year_to_year = 0\nwake_centre = "blend"')
    blended = study.computed("uncertainty/east/one")
    middle = np.quantile(by_model, np.linspace(0, 1, 10_001)).mean()
    np.testing.assert_allclose(blended["p50"], middle, rtol=1e-4)
    assert blended["line_energy"].sel(line="wake_blend") == blended["p50"][0]


def test_wake_models_that_differ_by_more_than_a_quarter_of_the_loss_set_its_sigma():
    assert terms.of_wakes(np.array([1, 1.05, 0.95]), 0.1).sigma == pytest.approx(0.05)
    assert terms.of_wakes(np.ones(1), 0.2).sigma == pytest.approx(0.05 / 0.8)


def sigmas(folder, *, days=365, height=150, km=0, is_measured=True):
    """The σ on speed of each term that follows from the evidence, as planning finds it."""
    folder.mkdir()
    model = weather_like(2 * 365 * 8, freq="3h")
    study = lone_study(folder, model)
    study.edit("[areas", "max_distance_km = 200\n[areas")
    if is_measured:
        site = with_errors(model, 1)[: 8 * days]
        study.series("sites.lidar", site, height=height, at=(55 + km / 111.2, 7.0))
        study.add("mcp.lidar")
        study.set_energy('mcp = "lidar"')
    study.add("uncertainty")
    evidence = study.plan().steps["uncertainty/lone/as-built"].spec.evidence
    return pd.Series({name: term.sigma for name, term in terms.of_evidence(evidence).items()})


@pytest.mark.parametrize(
    ("weaker", "term"),
    [
        ({"is_measured": False}, "weather_bias"),
        ({"days": 90}, "long_term"),
        ({"height": 40}, "vertical"),
        ({"km": 80}, "horizontal"),
    ],
)
def test_weaker_evidence_widens_its_own_term_and_the_total(tmp_path, weaker, term):
    best, found = sigmas(tmp_path / "best"), sigmas(tmp_path / "weaker", **weaker)
    assert (best.drop("weather_bias") > 0).all()
    assert (found - best).idxmax() == term
    assert np.linalg.norm(found) > 1.3 * np.linalg.norm(best)


@pytest.mark.slow
def test_a_winter_too_many_is_evened_out_in_p50(tmp_path):
    year = weather_like(2920, start="2021", freq="3h")
    year["ws"] *= np.where(year.index.month <= 3, 1, 0.6)
    study = lone_study(tmp_path, pd.concat([year, year[:"2021-03"].shift(365, "D")]))
    study.add("uncertainty", "wake_models = []")
    found = study.computed("uncertainty/lone/as-built")
    np.testing.assert_allclose(found["p50"], 8760 * lone_power(year["ws"]).mean(), rtol=1e-6)
    assert found["mean_wind_speed"] == pytest.approx(year["ws"].mean())
    assert found["line_share"].sel(line="uneven_months") > 0.1
    assert "more of some months" in study.computed("summary").notes


def test_a_stated_rmse_that_sets_the_sites_aside_is_named(tmp_path):
    model = weather_like(1000)
    study = lone_study(tmp_path, model)
    for seed, name in enumerate(("lidar", "buoy")):
        study.series(f"sites.{name}", with_errors(model, seed), height=150)
    study.add("validation", "height = 150")
    study.add("uncertainty")

    def notes():
        return "".join(map(str, study.plan().steps["uncertainty/lone/as-built"].notes))

    assert "lidar, buoy have equal weight" in notes() and "no measurement" not in notes()
    study.edit("[uncertainty]", "[uncertainty]\nspeed_rmse = 1")
    assert "speed_rmse sets the validation's sites aside" in notes()


def test_a_short_reference_widens_every_horizon_and_is_warned_of(tmp_path):
    study = lone_study(tmp_path, weather_like(2 * 2920, start="2021", freq="3h"))
    study.add("uncertainty", "wake_models = []", "horizons = [30, 4]")
    found = study.computed("uncertainty/lone/as-built")
    spread = found["term_spread"].to_pandas()
    np.testing.assert_allclose(spread["record_length"], 0.06 / 2**0.5)
    assert spread["year_to_year"].to_dict() == pytest.approx({4: 0.03, 30: 0.06 / 30**0.5})
    assert "P50 rests on 2.0 years" in found.notes and "no measurement corrects" in found.notes
    assert "envelope/lone/as-built" not in study.plan().steps


@pytest.mark.slow
def test_at_e05_era5_alone_spans_the_lidars_p50_and_the_lidar_narrows_the_range(data, tmp_path):
    study, key = Comparison(tmp_path), "uncertainty/e05/as-built"
    study.add("weather.era5", f'paths = "{WIND_FILE}"')
    (tmp_path / "one.csv").write_text("longitude,latitude\n-72.7173,39.9686\n")
    study.add("areas.e05", 'turbines = "one.csv"')
    study.add("energy")
    study.add("uncertainty", "wake_models = []")
    alone = study.computed(key).sel(horizon=20)
    study.add(
        "sites.e05",
        f'paths = "{data}/lidar/E05_hourly_100m_STOCHOS.csv"',
        'latitude = 39.9686\nlongitude = -72.7173\nunits = "m/s"',
        'speed = { 100 = "NYE05.wind_speed_100m" }',
    )
    study.add("mcp.e05")
    study.set_energy('mcp = "e05"')
    measured = study.computed(key).sel(horizon=20)
    assert alone["total_spread"] >= 0.05
    assert alone["p50"] < measured["p50"] < 2 * alone["p50"] - alone["p99"]
    assert measured["p50"] - measured["p90"] < 0.8 * (alone["p50"] - alone["p90"])


def test_a_portfolio_shares_the_winds_errors_and_not_the_availability(tmp_path):
    study = farm_study(tmp_path, weather_like(500))
    (tmp_path / "lone.csv").write_text("longitude,latitude\n7.2,55\n")
    study.add("areas.lone", 'turbines = "lone.csv"')
    others = (at for at in NO_TERMS if "availability" not in at and "weather_bias" not in at)
    study.add("uncertainty", "wake_models = []", "year_to_year = 0.01", *others)
    found = study.computed("portfolio/one")
    areas = [study.computed(key) for key in (KEY, "uncertainty/lone/as-built")]
    p50 = np.array([each["p50"][0] for each in areas])
    shared = 0.07 * p50 @ [each["sensitivity"] for each in areas]
    years = 0.01 * p50.sum() * np.sqrt(8760 / 500 + 1 / found["horizon"])
    sigma = np.sqrt(shared**2 + years**2 + np.square(0.02 * p50).sum())
    np.testing.assert_allclose(found["p50"], p50.sum())
    np.testing.assert_allclose(found["p90"], p50.sum() - Z90 * sigma, rtol=1e-6)
    assert "overlap" not in found.notes
    study.add("areas.again", 'boundary = "bank.geojson"')
    assert "bank and again" in "".join(map(str, study.plan().steps["portfolio/one"].notes))


@pytest.mark.slow
def test_a_portfolios_years_are_as_alike_as_the_record_shows(tmp_path):
    study = Comparison(tmp_path)
    wind_field(12 * 1460, 1, 12, start="2001", freq="6h").to_netcdf(tmp_path / "wind.nc")
    study.add("weather.model", 'paths = "wind.nc"')
    for name, longitude in (("west", 6), ("east", 8.75)):
        (tmp_path / f"{name}.csv").write_text(f"longitude,latitude\n{longitude},54\n")
        study.add(f"areas.{name}", f'turbines = "{name}.csv"')
    study.add("energy")
    study.add("uncertainty", "wake_models = []", *NO_TERMS)
    found = study.computed("portfolio/as-built")
    power = sum(study.computed(f"energy/{name}/as-built")["power"] for name in ("west", "east"))
    annual = power.groupby("time.year").mean()
    sigma = annual.std(ddof=1) / annual.mean() * np.sqrt(1 + 1 / 12)
    assert found["year_correlation"].min() < 0.8
    assert 1 - found["p90"][0] / found["p50"][0] == pytest.approx(1.3634 * sigma.item(), rel=0.01)


@pytest.mark.slow
def test_fixed_turbines_join_each_portfolio_among_that_scenarios_neighbours(tmp_path):
    study = neighbours_study(tmp_path, weather_like(500), 'wake_models = ["bastankhah-2014"]')
    study.set_energy("scenarios.wide.spacing = 9")
    (tmp_path / "lone.csv").write_text("longitude,latitude\n7.13,55\n")
    study.add("areas.lone", 'turbines = "lone.csv"')
    study.add("uncertainty", "wake_models = []")
    for scenario in ("one", "wide"):
        found = study.computed(f"portfolio/{scenario}")["area_p50"]
        np.testing.assert_allclose(
            found, study.computed(f"cluster/{scenario}")["aep"][0], rtol=1e-6
        )
    assert "as in the scenario wide" in study.computed("yield/lone/as-built").notes
