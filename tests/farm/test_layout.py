import numpy as np
import pyproj
import pytest
import shapely

from windcloud.errors import InputError
from windcloud.farm.area import area_of_outline, area_of_turbines
from windcloud.farm.layout import check_positions, fill, spacing_for_density

GEOD = pyproj.Geod(ellps="WGS84")
TEN_KM = shapely.box(-5100, -5100, 5100, 5100)


def test_a_hole_stays_empty_and_every_part_is_filled():
    outline = TEN_KM.difference(shapely.box(-1500, -1500, 1500, 1500)).union(
        shapely.box(19900, -100, 22100, 1100)
    )
    x, y = fill(outline, 1000, rotor_diameter=240)
    assert len(x) == 11 * 11 - 3 * 3 + 3 * 2
    assert not ((np.abs(x) < 1500) & (np.abs(y) < 1500)).any()


def test_rotation_is_clockwise_from_north():
    x, y = fill(TEN_KM, 1000, rotor_diameter=240, rotation=20)
    nearest = np.isclose(np.hypot(x, y), 1000)
    np.testing.assert_allclose(
        sorted(np.degrees(np.arctan2(x, y))[nearest] % 360), [20, 110, 200, 290]
    )


def test_a_density_installs_that_many_megawatts_a_square_kilometre():
    x, _ = fill(shapely.Point(0, 0).buffer(30e3), spacing_for_density(4, 15), rotor_diameter=240)
    assert 15 * len(x) / (np.pi * 30**2) == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize(("longitude", "latitude"), [(-60, 44), (20, 72), (180, -40)])
def test_spacing_is_true_on_the_ground(longitude, latitude):
    area = area_of_outline(
        shapely.box(longitude - 0.3, latitude - 0.2, longitude + 0.3, latitude + 0.2)
    )
    x, y = fill(area.outline, 2000, rotor_diameter=240)
    lon, lat = area.map.to_degrees(x, y)
    in_a_row = np.diff(y) == 0
    np.testing.assert_allclose(
        GEOD.inv(lon[:-1], lat[:-1], lon[1:], lat[1:])[2][in_a_row], 2000, rtol=1e-4
    )
    np.testing.assert_allclose((lon[x == 0] - longitude + 180) % 360, 180, atol=1e-6)


def test_fixed_positions_may_straddle_the_antimeridian():
    x, _ = area_of_turbines(np.array([179.99, -179.99]), np.array([0.0, 0.0])).positions
    np.testing.assert_allclose(x, [-1113.2, 1113.2], atol=0.1)


@pytest.mark.parametrize(
    ("outline", "spacing", "message"),
    [
        (TEN_KM, 479, "under the 2 D"),
        (shapely.box(-50, -50, 50, 50), 1000, "too small for a turbine"),
        (shapely.box(-4e4, -4e4, 4e4, 4e4), 720, "limit of 10,000"),
    ],
)
def test_an_impossible_layout_is_refused(outline, spacing, message):
    with pytest.raises(InputError, match=message):
        fill(outline, spacing, rotor_diameter=240)


def test_fixed_positions_that_are_too_close_are_named():
    check_positions(np.zeros(1), np.zeros(1), rotor_diameter=240)
    with pytest.raises(InputError, match="turbines 2 and 3 stand 0 m apart"):
        check_positions(np.array([0.0, 900, 900]), np.zeros(3), rotor_diameter=240)
