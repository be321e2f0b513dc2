import re

import pytest

from tests.inputs.studies import Comparison
from tests.inputs.winds import weather_like, with_errors
from tests.products.assessment.test_uncertainty import NO_ERROR, farm_study
from tests.products.energy.test_density import generated, study_of


def findings_of(study, **options):
    study.run(**options)
    return (study.store / "studies/test/report.html").read_text().partition("<nav>")[0]


def test_winters_alone_get_a_warning_and_no_p90(tmp_path, scheduler):
    wind = weather_like(2 * 8760)
    study = farm_study(tmp_path, wind[wind.index.month <= 3], *NO_ERROR, scheduler=scheduler)
    said = findings_of(study)
    assert "the wind lacks 9 of the 12 months" in said and "nine in ten" not in said
    assert "warning, the record has little or no wind in Apr, May" in said


@pytest.mark.slow
def test_a_p50_that_the_weathers_bias_moves_is_explained(tmp_path, scheduler):
    errors = "speed_rmse = 1.2", "speed_bias = -1", "direction_rmse = 5"
    said = findings_of(
        study := farm_study(tmp_path, weather_like(8784), *errors, scheduler=scheduler)
    )
    p90 = study.open("uncertainty/bank/one")["p90"].sel(horizon=20).item()
    assert f"nine in ten chance of {p90 / 1e3:,.0f} GWh" in said
    assert said.count("GWh") == 2 and "count as zero: neighbours, blockage" in said
    assert "which move the energy by +" in said


def test_a_partial_report_says_what_it_lacks(tmp_path, scheduler):
    study = farm_study(tmp_path, weather_like(99), *NO_ERROR, scheduler=scheduler)
    assert "uncertainty/bank/one, yield/bank/one: not computed" in findings_of(study, only="energy")


@pytest.mark.slow
@pytest.mark.parametrize(("years", "is_long"), [(1, False), (10, True)])
def test_only_a_long_reference_is_called_long_term(tmp_path, scheduler, years, is_long):
    study, wind = Comparison(tmp_path, scheduler), weather_like(8766 * years)
    study.series("weather.model", wind)
    study.series("sites.buoy", with_errors(wind[:2000], 1))
    study.add("mcp.buoy")
    study.add("bootstrap", "samples = 100")
    assert ("The long-term mean at buoy" in findings_of(study)) == is_long
    page = (study.store / "studies/test/report.html").read_text()
    assert bool(re.search("(?i)long[- ]term", page)) == is_long


@pytest.mark.slow
@pytest.mark.parametrize("second", [slice(0, 1000), slice(1000, None)], ids=["tie", "apart"])
def test_no_product_is_called_the_best_by_its_place_in_the_file(tmp_path, scheduler, second):
    study, wind = Comparison(tmp_path, scheduler), weather_like(2000)
    study.series("weather.one", with_errors(wind, 1)[:1000])
    study.series("weather.two", with_errors(wind, 1)[second])
    study.series("sites.buoy", wind, 'group = "$5M_to_$9M"')  # which is no mathematics
    study.add("validation")
    assert "no product is the best: one and two" in findings_of(study)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("only", "words"),
    [("yield", "There is no P90"), ("uncertainty", "over 12 years a nine in ten")],
)
def test_a_partial_report_has_its_result_and_its_assumptions(tmp_path, scheduler, only, words):
    wind = generated(8784)
    study = study_of(tmp_path, wind, 'air_density = "weather"', 'mcp = "buoy"')
    study.scheduler = scheduler
    study.series("sites.buoy", with_errors(wind[["ws", "wd"]][:2000], 1), height=110)
    study.add("mcp.buoy")
    study.add("uncertainty", "wake_models = []", f"horizons = {list(range(1, 13))}")
    assert words in findings_of(study, only=only)
    page = (study.store / "studies/test/report.html").read_text()
    density = study.open("energy/farm/as-built")["mean_air_density"]
    for assumed in (f"its mean is {density:.3f} kg", "corrected by mcp/buoy", "Loss waterfall"):
        assert assumed in page
    assert "density of weather" not in page and not re.search("(?i)long[- ]term", page)
