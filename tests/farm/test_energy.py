import numpy as np
import pandas as pd
import pytest

from windcloud.farm.energy import summarise


def constant(start, end, freq="h"):
    time = pd.date_range(start, end, freq=freq, inclusive="left")
    return pd.DataFrame({"power": 1.0, "gross_power": 1.25}, time)


@pytest.mark.parametrize(("freq", "step_hours"), [("h", 1), ("10min", 1 / 6), ("6h", 6)])
def test_a_leap_year_has_8784_hours_and_aep_8760(freq, step_hours):
    summary = summarise(constant("2020", "2021", freq), step_hours=step_hours, capacity=2)
    assert summary["annual_energy"].sel(year=2020) == pytest.approx(8784)
    assert summary["monthly_energy"].sel(month="2020-02-01") == pytest.approx(29 * 24)
    assert summary["aep"] == summary["seasonal_energy"].sum() == 8760
    assert summary["capacity_factor"] == 0.5
    assert summary["wake_loss"] == pytest.approx(0.2)
    np.testing.assert_allclose(summary["monthly_coverage"], 1)


def test_a_gap_lowers_coverage_and_never_energy():
    power = constant("2021", "2022")
    power.loc["2021-03-02"] = power.loc["2021-06-01":"2021-06-20"] = np.nan
    summary = summarise(power, step_hours=1, capacity=2)
    march, june = (summary.sel(month=f"2021-{month}-01") for month in ("03", "06"))
    assert march["monthly_energy"] == 744 and march["monthly_coverage"] == pytest.approx(30 / 31)
    assert np.isnan(june["monthly_energy"]) and june["monthly_power"] == 1
    assert summary["aep"] == 8760 and summary["coverage"] == pytest.approx(344 / 365)


def test_december_is_winter_and_an_absent_season_is_missing():
    power = constant("2021-11-01", "2022-01-01")
    power.loc["2021-12", "power"] = 0.5
    seasonal = summarise(power, step_hours=1, capacity=2)["seasonal_power"]
    np.testing.assert_array_equal(
        seasonal.sel(season=["DJF", "MAM", "JJA", "SON"]), [0.5, np.nan, np.nan, 1]
    )
