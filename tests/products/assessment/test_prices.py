"""Generated prices on the energy's time steps, against plain pandas."""

import numpy as np
import pandas as pd
import pytest

from tests.inputs.outlines import square, write_geojson
from tests.inputs.studies import Comparison
from windcloud import InputError

START = "2025-01-01"


def generated(step="h", days=10, start=START):
    time = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(days=days), freq=step)[:-1]
    values = np.random.default_rng(len(time)).normal(40, 50, len(time)).round(2)
    return pd.Series(values, time.rename("time"), name="eur_per_mwh")


def priced(folder, prices, *lines, step="h", weather=(), absent=slice(0), energy=()):
    study, time = Comparison(folder), generated(step).index
    wind = pd.DataFrame({"ws": 6 + np.arange(len(time)) % 7, "wd": 250}, time).drop(time[absent])
    study.series("weather.model", wind, *weather, height=150)
    write_geojson(folder / "bank.geojson", bank=[[square()]])
    study.add("areas.bank", 'boundary = "bank.geojson"')
    study.add("energy", "scenarios.wide = { spacing = 8 }", *energy)
    prices.to_csv(folder / "prices.csv")
    study.add("revenue", 'paths = "prices.csv"', 'timezone = "UTC"', *lines)
    return study


def note_codes(study):
    return {note.code for note in study.plan().steps["prices"].notes}


def test_hourly_prices_pair_with_the_wind_of_the_same_stamp(tmp_path):
    prices = generated(days=12, start="2024-12-31")
    study = priced(tmp_path, prices, 'stamp = "start"')
    found = study.computed("prices").to_dataframe()
    assert found.index.equals(generated().index)
    assert found["price"].tolist() == found["earned"].tolist() == prices[found.index].tolist()
    assert (found["running"] == 1).all()
    assert study.plan().steps["prices"].settings == {"currency": "EUR", "stop_below": None}
    assert not note_codes(study)


@pytest.mark.parametrize(
    ("weather", "market"), [("h", "15min"), ("3h", "h"), ("10min", "15min"), ("h", "D")]
)
def test_any_two_intervals_agree_with_means_of_minutes(tmp_path, weather, market):
    prices = generated(market)
    limit = prices.iloc[3]  # at which the farm still runs
    found = priced(tmp_path, prices, f"stop_below = {limit}", step=weather).computed("prices")
    minutes = prices.reindex(generated("min").index, method="ffill")
    runs = minutes >= limit
    for name, values in {"price": minutes, "running": runs, "earned": minutes * runs}.items():
        np.testing.assert_allclose(found[name], values.resample(weather).mean(), atol=1e-9)


@pytest.mark.parametrize(("stamp", "shift"), [("start", 0), ("end", 1)])
def test_mean_winds_get_the_price_of_their_own_interval(tmp_path, stamp, shift):
    prices = generated(days=12, start="2024-12-31")
    found = priced(tmp_path, prices, weather=[f'stamp = "{stamp}"']).computed("prices")
    assert found["price"].values.tolist() == prices.shift(shift)[generated().index].tolist()


def test_a_few_gaps_are_unknown_and_stop_nothing(tmp_path):
    prices = generated() - 500
    study = priced(tmp_path, prices.drop(prices.index[[5, 6, 100, 239]]), "stop_below = 0")
    found = study.computed("prices")
    for gaps in (found["price"].isnull(), found["earned"].isnull(), found["running"]):
        assert np.flatnonzero(gaps).tolist() == [5, 6, 100, 239]
    assert "price-gaps" in note_codes(study)


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        (generated(days=7), r"01-07 in UTC.*01-10.*energy.period = \[2025-01-01, 2025-01-07\]"),
        (generated(start="2019-01-01"), "2019-01-01 to 2019-01-10.*2025-01-01 to .*energy.period"),
        (generated().drop(generated().index[20:220:40]), "5 of 240 time steps.*energy.period"),
    ],
)
def test_prices_that_do_not_cover_the_period_are_refused_in_planning(tmp_path, prices, message):
    with pytest.raises(InputError, match=f"revenue: .*{message}"):
        priced(tmp_path, prices).plan()


def test_no_price_is_needed_outside_the_period_or_where_there_is_no_wind(tmp_path):
    prices, period = generated(days=7), "period = [2025-01-01, 2025-01-07]"
    prices = prices.drop(prices.index[48:96])
    study = priced(tmp_path, prices, absent=slice(48, 96), energy=[period])
    assert "price-gaps" not in note_codes(study)


def test_a_price_names_no_energy(tmp_path):
    before = priced(tmp_path, generated()).plan().steps
    after = priced(tmp_path, generated() + 1).plan().steps
    assert before["prices"].product != after["prices"].product
    assert before["energy/bank/wide"].product == after["energy/bank/wide"].product


def test_a_year_of_danish_prices_beside_era5(tmp_path, data):
    folder, study = data / "production/horns-rev-2025", Comparison(tmp_path)
    study.add("weather.era5", f'paths = "{folder}/era5_55.50N_7.75E_2025.zip"')
    study.add(
        "areas.horns-rev",
        f'turbines = "{folder}/turbines.csv"',
        'where = { wind_farm = "Horns Rev I" }',
    )
    study.add("energy", 'turbine = "nrel-5mw"')
    study.add("revenue", f'paths = ["{folder}/price_dk1_hourly.csv"]', "stop_below = 0")
    found = study.computed("prices").to_dataframe()
    table = pd.read_csv(folder / "price_dk1_hourly.csv", index_col=0, parse_dates=True)
    expected = table["eur_per_mwh"][found.index]
    assert len(found) == 8760
    np.testing.assert_array_equal(found["price"], expected)
    np.testing.assert_array_equal(found["running"], expected >= 0)
    np.testing.assert_array_equal(found["earned"], expected.clip(lower=0))
    assert not note_codes(study)
