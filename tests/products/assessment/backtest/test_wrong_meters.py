"""Generated meters that are wrong or doubtful, and what is said of each."""

import numpy as np
import pytest

from tests.inputs.meters import add_meter, farm_study, true_power
from windcloud import InputError


def counter(power):
    return power.cumsum()


def whole_year(power):
    return power.groupby(power.index.year).sum()


@pytest.mark.parametrize(
    ("change", "key", "units", "message"),
    [
        (
            lambda at: 1e3 * at,
            "power",
            "MW",
            'capacity of 60 MW.*look like kW, so give units = "kW"',
        ),
        (lambda at: 1e6 * at, "power", "MW", "look like W,"),
        (lambda at: at, "power", "kW", "all far below.*look like MW,"),
        (lambda at: at.resample("MS").sum() / 1e3, "energy", "MWh", "look like GWh"),
        (lambda at: at.resample("D").sum(), "power", "MW", "may be energy, which is named with"),
        (lambda at: at.resample("MS").mean(), "energy", "MWh", "may be mean power"),
        (counter, "energy", "MWh", "they are a counter's readings"),
        (lambda at: 2 * at, "power", "MW", "far above the area's capacity.*another farm"),
        (lambda at: at.mask(at.index.hour < 2, 9999), "power", "MW", r"add missing = \[9999\]"),
        (lambda at: -at, "power", "MW", "most of its values are negative"),
        (lambda at: 0 * at, "power", "MW", "only zeros"),
        (lambda at: at, "power", "MWh", "MWh is a unit of energy"),
        (
            lambda at: at.shift(366, "D"),
            "power",
            "MW",
            "another period.*2021-01-01 to 2021-04-10 in UTC.*wind from 2020-01-01 to 2020-04-09",
        ),
        (whole_year, "energy", "MWh", "left to compare.*gaps in the wind"),
        (lambda at: at.resample("YS").sum(), "energy", "MWh", "may stand for a day, a month or a"),
    ],
)
def test_a_wrong_meter_is_refused_in_planning_with_its_cause(change, key, units, message, farm):
    study, _, truth = farm
    add_meter(study, change(truth), f'units = "{units}"', column="output", key=key)
    with pytest.raises(InputError, match=f"production.farm: .*{message}"):
        study.plan()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda at: at.resample("30min").ffill() / 2,
            "0.50 times the modelled energy; they may be energy",
        ),
        (lambda at: at / 4, "0.25 times the modelled energy; check its units"),
        (lambda at: at.set_axis(at.index[::-1]), "hardly follows the wind"),
        (lambda at: 1.05 * at, "may have a higher rating"),
    ],
)
def test_a_doubtful_meter_is_warned_of(change, message, farm):
    study, _, truth = farm
    add_meter(study, change(truth))
    assert message in study.computed("backtest/farm").attrs["notes"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[production.farm]", "[production.fram]", 'no .areas.fram.; did you mean "farm"'),
        ("[production.farm]", "[production.farm]\nprice_above = 0", "it needs prices"),
        ("[production.farm]", '[production.farm]\nscenario = "x"', "scenario must name"),
        ("[areas.farm]", "[areas.farm]\ncommissioned = 2030-01-01", "on 2030-01-01, after all"),
        ('power = "power_mw"', "", "exactly one of power or energy"),
    ],
)
def test_a_wrong_key_is_refused(old, new, message, farm):
    study, _, truth = farm
    add_meter(study, truth)
    study.edit(old, new)
    with pytest.raises(InputError, match=message):
        study.plan()


def test_months_out_of_place_are_warned_of(tmp_path):
    study, wind = farm_study(tmp_path, 8784)
    months = true_power(wind).resample("MS").mean()
    add_meter(study, months.set_axis(months.index[np.r_[6:12, 0:6]]))
    assert "hardly follows the wind" in study.computed("backtest/farm").attrs["notes"]


def test_a_long_stop_casts_no_doubt_on_the_meter(farm):
    study, _, truth = farm
    add_meter(study, truth.mask((truth.index > "2020-01-15") & (truth.index < "2020-03-25"), 0))
    result = study.computed("backtest/farm")
    assert result["pearson"] < 0.6 and "hardly follows" not in result.attrs["notes"]
