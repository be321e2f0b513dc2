import pytest

from tests.inputs.meters import farm_study, true_power


@pytest.fixture
def farm(tmp_path):
    study, wind = farm_study(tmp_path)
    return study, wind, true_power(wind)
