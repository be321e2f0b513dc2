"""What holds for every provider, whichever way the store keeps its wind."""

from datetime import date

import pytest

from tests.inputs.in_process import run_step
from windcloud import RunError
from windcloud.products.ingest.weather import FETCHES
from windcloud.run.plan import plan_study
from windcloud.sources.services import PROVIDERS
from windcloud.store.objects import Store
from windcloud.study.ingest import STATION_SOURCES, WEATHER_SOURCES, Site, Weather

PERIOD, BOX = [date(2020, 1, 1), date(2020, 1, 2)], [6.75, 54.75, 7.25, 55.25]
STATION = {"station": 6454, "latitude": 44, "longitude": -63, "timezone": "-04:00"}
OVERRIDES = {"url": "https://a.b/c", "u": {100: "U"}, "v": {100: "V"}, "units": "knots"}
ASCAT = "cmems_obs-wind_glo_phy_my_l3-metopb-ascat-asc-0.125deg_P1D-i"


def weather(source, **keys):
    return Weather(source=source, period=PERIOD, box=BOX, **keys)


def test_a_study_may_name_every_provider_and_no_other():
    assert {"files", *PROVIDERS} == {*WEATHER_SOURCES, *STATION_SOURCES}


@pytest.mark.parametrize(
    ("settings", "folder"),
    [
        (weather("era5-cds"), "4c84391922cc84bec3ed"),
        (weather("era5-ecmwf", missing=[9], **OVERRIDES), "8b5ef392ecf1e412d0e9"),
        (weather("hrdps", heights=[80, 10]), "4b50c63e85c206aee625"),
        (weather("ascat", dataset=ASCAT), "d483b6dfe4f7952d7463"),
        (Site(source="eccc", period=PERIOD, **STATION), "21fc1c85665f8ad31e55"),
    ],
)
def test_fetched_wind_keeps_the_folder_that_release_0_1_0_gave_it(settings, folder):
    provider = PROVIDERS[settings.source](settings)
    assert FETCHES[provider.delivers]("key", provider).fingerprint == folder


def test_the_air_has_a_folder_of_its_own_whatever_the_wind_is_called():
    def folders(**keys):
        provider = PROVIDERS["era5-cds"](weather("era5-cds", **keys))
        return FETCHES["hours"]("key", provider, has_air=True).fingerprints

    assert folders() == ["4c84391922cc84bec3ed", "ffb9b1fb6e145d4ce0e7"]
    assert folders(u={100: "U"}, v={100: "V"}, units="knots")[1] == folders()[1]


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        ("weather", f'source = "era5-cds"\nbox = {BOX}'),
        ("weather", f'source = "narr"\nbox = {BOX}'),
        ("weather", f'source = "ascat"\nbox = {BOX}\ndataset = "{ASCAT}"'),
        ("sites", 'source = "ndbc"\nstation = 44025\nheight = 4\nlatitude = 40\nlongitude = -73'),
    ],
)
def test_a_step_whose_wind_is_only_foreseen_refuses_to_run(kind, keys, tmp_path):
    study = f'name = "test"\n[{kind}.a]\nperiod = [2020-01-01, 2020-01-02]\n{keys}'
    (tmp_path / "study.toml").write_text(study)
    store = Store.at(tmp_path / "store")
    with pytest.raises(RunError, match="only foreseen"):
        run_step(plan_study(tmp_path).on(store).steps[f"{kind}/a"], store)
    assert store.objects("") == []
