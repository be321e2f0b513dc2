"""Whole studies of real farms, against values that were computed apart from this code."""

import numpy as np
import pandas as pd
import pyproj
import pytest

from tests.inputs import real_farms as farms

# These are for 2005 to 2008 and for all four, with the wind's north taken as that of the UTM grid.
HORNS_REV_1 = {
    "bastankhah-2014": ([0.926, 0.949, 0.945, 0.932], 0.938),
    "niayifar-2016": ([0.911, 0.931, 0.929, 0.918], 0.922),
    "turbopark": ([0.979, 1.002, 0.994, 0.981], 0.989),
    "jensen": ([0.879, 0.898, 0.899, 0.888], 0.891),
}
LILLGRUND = {
    "bastankhah-2014": (0.633, 0.072),
    "niayifar-2016": (0.670, 0.045),
    "turbopark": (0.629, 0.058),
    "jensen": (0.737, 0.095),
}


@pytest.fixture
def by_year(data, tmp_path):
    study = farms.example(tmp_path, data, "by-year.toml")
    study.edit("[energy]", "[energy]\nperiod = [2005-01-01, 2008-12-31]")
    return study


def test_horns_rev_1_by_year_on_the_grids_north(by_year):
    """The layout has the same metres, on a map whose north is true at the farm."""
    x, y = pd.read_csv(by_year.folder / "data/horns-rev-1.csv").mean()
    lon, lat = pyproj.Proj("EPSG:25832")(x, y, inverse=True)
    by_year.edit("EPSG:25832", f"+proj=tmerc +lon_0={lon} +lat_0={lat} +x_0={x} +y_0={y}")
    by_year.edit("Europe/Copenhagen", "UTC")
    result = by_year.computed("backtest/horns-rev-1")
    assert round(result["ratio"].item(), 3) == 0.938
    for model, (years, whole) in HORNS_REV_1.items():
        own = result.sel(wake_model=model)
        # That is one unit of the last digit that is known.
        assert own["annual_ratio"].values == pytest.approx(years, abs=0.001)
        assert own["wake_model_ratio"].item() == pytest.approx(whole, abs=0.001)


def test_horns_rev_1_by_year_on_true_north(by_year):
    """PyWake alone gives 0.9374 once the layout is turned by the grid's degree of convergence."""
    by_year.edit("wake_models =", "#")
    assert by_year.computed("backtest/horns-rev-1")["ratio"] == pytest.approx(0.9374, abs=0.0002)


def test_the_registers_first_years_are_flagged(data, tmp_path):
    study = farms.example(tmp_path, data, "by-year.toml")
    study.edit("exclude =", "#")
    study.edit("wake_models =", "#")
    result = study.computed("backtest/horns-rev-1")
    assert result["year"].values.tolist() == [2005, 2006, 2007, 2008]
    assert "commissioning take 26,304 h" in result.attrs["notes"]


@pytest.mark.parametrize("wake", LILLGRUND)
def test_lillgrunds_efficiency(wake, data, tmp_path):
    modelled, measured = (
        farms.lillgrund_modelled(tmp_path, data, wake),
        farms.lillgrund_measured(data),
    )
    found = modelled.mean(), np.sqrt(((modelled - measured) ** 2).mean())
    assert found == pytest.approx(LILLGRUND[wake], abs=0.001)


def test_the_three_farms_by_hour_in_2025(data, tmp_path):
    study = farms.example(tmp_path, data)
    study.edit("[cluster]", '[cluster]\nwake_models = "bastankhah-2014"')
    dear = [study.computed(f"backtest/{farm}") for farm in farms.FARMS]
    assert [each["count"] for each in dear] == [4283] * 3
    assert [each["outage_hours"] > 0 for each in dear] == [False, True, False]
    assert not any("a clock may be out" in each.attrs["notes"] for each in dear)
    study.edit("price_above = 10", "")
    whole = [study.computed(f"backtest/{farm}") for farm in farms.FARMS]
    assert [each["count"] for each in whole] == [4972] * 3
    energy = [each["measured_energy"].item() / 1e3 for each in whole]
    assert energy == pytest.approx([245.5, 358.0, 753.6], abs=0.05)
    assert [at["gross_pearson"].item() for at in whole] == pytest.approx([0.805] * 3, abs=0.015)
