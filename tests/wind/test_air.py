import numpy as np
import pytest

from tests.inputs.in_process import ingest
from windcloud.wind.air import density_at


@pytest.mark.parametrize(("height", "standard"), [(0, 1.2250), (500, 1.1673), (1000, 1.1116)])
def test_dry_air_is_the_standard_atmosphere(height, standard):
    assert density_at(height, 101_325, 288.15 - 0.013) == pytest.approx(standard, abs=1e-4)


def test_saturated_air_is_a_mixture_of_two_ideal_gases():
    vapour = 2339  # Pa at 20 °C, from steam tables
    mixed = ((101_325 - vapour) / 287.05 + vapour / 461.5) / 293.15
    assert density_at(2, 101_325 + 23.5, 293.15, 293.15) == pytest.approx(mixed, abs=4e-4)
    assert density_at(2, 1e5, 293.15, 300) == density_at(2, 1e5, 293.15, 293.15)


def test_a_gap_stays_one_but_air_without_a_dew_point_is_dry():
    found = density_at(100, [np.nan, 1e5, 1e5], [280, np.nan, 280], [275, 275, np.nan])
    np.testing.assert_array_equal(found, [np.nan, np.nan, density_at(100, 1e5, 280)])


def test_horns_rev_in_2025_has_the_densities_computed_apart(data, tmp_path):
    path = data / "production/horns-rev-2025/era5_55.50N_7.75E_2025.zip"
    weather = ingest(tmp_path, path).squeeze()
    air = [weather[name].values for name in ("surface_pressure", "temperature", "dew_point")]
    hub = density_at(70, *air)
    found = hub.mean(), hub.min(), hub.max(), hub[0], density_at(70, *air[:2]).mean()
    assert found == pytest.approx((1.23204, 1.17266, 1.30929, 1.22191, 1.23697), abs=5e-6)
    # That at the surface is of the three as they are, so the pressure is put at their 2 m.
    surface = density_at(2, air[0] * np.exp(9.80665 * 2 / (287.05 * air[1])), *air[1:])
    assert surface.mean() == pytest.approx(1.24045, abs=5e-6)
