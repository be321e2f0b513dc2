import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.inputs.winds import persistent
from tests.inputs.worlds import exceeded
from windcloud.statistics import exceedance, residuals
from windcloud.wind.timing import Wind

TIME = pd.date_range("2015", periods=6 * 8760, freq="h").to_numpy().astype("M8[s]")
IS_JULY = residuals.calendar_month(TIME) == 6


def site(seed, *, bias=0.0, has_vane=True):
    """July errs high and widely, and so does a strong wind."""
    speed = 9 + 3 * persistent(len(TIME), [seed, 0]).clip(-2.5)
    error = (
        bias
        + 0.1 * speed
        + IS_JULY
        + (0.1 * speed) * (1 + IS_JULY) * persistent(len(TIME), [seed, 1], 0.9)
    )
    turned = (355 + 10 + 12 * persistent(len(TIME), [seed, 2], 0.7)) % 360
    observed = Wind(TIME, speed + error, turned if has_vane else np.full(len(TIME), np.nan))
    return Wind(TIME, speed, np.full(len(TIME), 355.0)), observed


def lag_one(series):
    return np.corrcoef(series[1:], series[:-1])[0, 1]


def test_the_errors_keep_their_bias_their_months_their_speeds_and_their_memory():
    found = residuals.fit([site(1), site(2, has_vane=False)])
    _, mean, spread = found.at(np.array([6.0, 12, 6, 12]), np.array([0, 0, 6, 6]))
    np.testing.assert_allclose(mean[0], [0.6, 1.2, 1.6, 2.2], atol=0.2)
    np.testing.assert_allclose(spread[0], [0.6, 1.2, 1.2, 2.4], rtol=0.1)
    np.testing.assert_allclose([mean[1], spread[1]], [[10] * 4, [12] * 4], atol=1.2)
    assert [lag_one(each) for each in found.noise] == pytest.approx([0.9, 0.7], abs=0.02)
    assert found.noise.std(axis=1) == pytest.approx([1, 1], abs=0.03)


def test_sites_that_disagree_widen_the_outcomes_and_a_short_record_does_too():
    def doubt(*sites):
        return residuals.fit(sites).offsets[:, 0].mean(axis=1).std()

    assert doubt(site(1, bias=-0.4), site(2, bias=0.4)) == pytest.approx(0.4, abs=0.04)
    short = tuple(each.take(slice(8760)) for each in site(1))
    assert doubt(short) == pytest.approx(doubt(site(1)) * 6**0.5, rel=0.35)


def test_stated_errors_have_the_stated_bias_rmse_and_memory():
    stated = residuals.none().stating(0, [0.6] * 12, [1.0] * 12, memory=0.8)
    _, mean, spread = stated.at(np.array([8.0]), np.array([3]))
    model_less_truth = -(mean[0] + spread[0] * stated.noise[0])
    assert model_less_truth.mean() == pytest.approx(0.6, abs=1e-4)
    assert np.sqrt(np.mean(model_less_truth**2)) == pytest.approx(1, abs=1e-4)
    assert lag_one(model_less_truth) == pytest.approx(0.8, abs=0.01)


def test_years_alone_give_students_prediction_interval():
    annual = np.array([100, 104, 97, 95, 106.0])
    years = exceedance.variability(annual, np.broadcast_to(annual, (1, 2, 5)), annual, None)
    for horizon in (1, 10, 20):
        scale = annual.std(ddof=1) * np.sqrt(1 / horizon + 1 / 5)
        spread = np.hypot(years.of_mean(horizon), years.of_mean(5))
        found = exceedance.exceeded(annual.mean(), spread, 90)
        assert found == pytest.approx(stats.t.ppf(0.1, 4, annual.mean(), scale))


@pytest.mark.slow
def test_in_generated_worlds_p90_is_exceeded_about_nine_times_in_ten():
    shares = np.mean([exceeded(seed) for seed in range(200)], axis=0)
    # Three standard errors of a share among 200 worlds.
    assert shares[:, exceedance.LEVELS.index(90)] == pytest.approx([0.9] * 3, abs=0.064)
    assert shares[:, exceedance.LEVELS.index(50)] == pytest.approx([0.5] * 3, abs=0.106)


@pytest.mark.slow
def test_three_measured_months_are_safe_under_the_default_for_a_short_campaign():
    worlds = [exceeded(seed, measured_years=0.25, has_long_term=True) for seed in range(200)]
    assert (np.mean(worlds, axis=0)[:, exceedance.LEVELS.index(90)] >= 0.85).all()
