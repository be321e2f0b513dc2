"""The air beside the wind, from each service's stand-in through the service's own client."""

import os
import subprocess
import time

import fsspec
import numpy as np
import pytest

from tests.inputs.winds import assert_holds, era5
from tests.local_servers import servers, standins
from windcloud import InputError, RunError
from windcloud.run.plan import plan_study
from windcloud.run.runner import Run
from windcloud.sources.io import web
from windcloud.sources.services.era5 import tiling
from windcloud.store.objects import Store
from windcloud.store.upkeep.prune import prune
from windcloud.store.upkeep.verify import verify

pytestmark = pytest.mark.usefixtures("no_cluster", "no_report")
slow = pytest.mark.slow

DENSITY, DAYS, WEATHER = 'air_density = "weather"', "2020-01-01, 2020-01-03", ["weather/era5"]
NAMES = {
    "sp": "surface_pressure",
    "t2m": "temperature",
    "d2m": "dew_point",
    "blh": "boundary_layer_height",
}
WIND_READ = r"/([uv]10+|10+m_\w+)/\d|_10+[uv]\."
AIR_READ = r"/(sp|[td]2m|blh|surface_pressure|2m_\w+|boundary\w+)/\d|_(sp|2[td]|blh)\."


def served(hours=72):
    return standins.with_air(era5(hours=hours))


def without_day(data, name, day=2):
    return data.assign({name: data[name].where(data["valid_time"].dt.day != day)})


def assert_has_air(weather, source, rtol=0.0):
    for short, name in NAMES.items():
        if short in source:
            stored = weather[name].sel(time=source["valid_time"], latitude=source["latitude"])
            np.testing.assert_allclose(stored, source[short], rtol=rtol)
        else:
            assert name not in weather


def reads(bucket):
    """How many requests were for wind and for air, since last asked."""
    counts = bucket.count(WIND_READ), bucket.count(AIR_READ)
    bucket.requests.clear()
    return counts


@pytest.fixture
def serve(study, bucket):
    """Puts data in a stand-in's bucket, and has the study take its density from there."""

    def write(source, data, period=DAYS, final="2020-01-03", latest="2020-01-03"):
        if source == "google":
            standins.write_google(bucket.folder, data, final=final, latest=latest)
        else:
            getattr(standins, f"write_{source}")(bucket.folder, data, chunks=(24, 3, 3))
        study.use(source, period, f'url = "{bucket.url}"', energy=DENSITY)

    return write


@slow
@pytest.mark.parametrize("source", ["ecmwf", "google", "ncar"])
def test_density_fetches_only_the_air_and_leaving_it_fetches_nothing(source, study, bucket, serve):
    serve(source, data := served())
    study.edit(DENSITY, "")
    wind_alone = study.weather(only=WEATHER)
    wind_reads, air_reads = reads(bucket)
    assert wind_reads and not air_reads and not set(NAMES.values()) & set(wind_alone)

    study.set_energy(DENSITY)
    weather = study.weather(only=WEATHER)
    wind_reads, air_reads = reads(bucket)
    assert not wind_reads and air_reads
    assert source == "ncar" or air_reads == 4 * {"ecmwf": 3, "google": 72}[source]
    assert_holds(weather, data)
    assert_has_air(weather, data)
    assert [weather[name].attrs["units"] for name in NAMES.values()] == ["Pa", "K", "K", "m"]

    study.run(only=WEATHER)
    study.edit(DENSITY, "")
    assert study.weather(only=WEATHER).attrs["fingerprint"] == wind_alone.attrs["fingerprint"]
    assert bucket.requests == []


@slow
@pytest.mark.parametrize("form", ["netcdf", "zip", "grib"])
def test_the_job_api_gets_jobs_for_the_air_alone(form, study, cds, waits, set_date):
    cds.is_zipped, cds.final_through = form == "zip", "2020-01-02"
    set_date("2020-01-20")
    study.use("cds", DAYS, *['data_format = "grib"'] * (form == "grib"), energy="")
    study.run(only=WEATHER)
    study.set_energy(DENSITY)
    weather = study.weather(only=WEATHER)
    names = list(standins.LONG_NAMES.values())
    assert [job["inputs"]["variable"] for job in cds.jobs.values()] == [names[:4], names[4:]]
    assert_has_air(weather, served(48), rtol=1e-6)
    assert weather["provisional"].values.tolist() == [False] * 48 + [True] * 24

    cds.final_through = "2100"
    set_date("2020-04-01")
    weather = study.weather(only=WEATHER)
    assert_has_air(weather, served(), rtol=1e-6)
    assert cds.submitted()[2:] == [("2020-01-03", 1)] * 2 and not weather["provisional"].any()


@slow
@pytest.mark.filterwarnings("ignore:Numcodecs codecs are not in the Zarr")
def test_earthmover_gives_its_air(study, s3):
    fsspec.filesystem("s3").pipe_file("public/ready", b"")
    standins.write_earthmover("public", "air", era5(hours=72))
    url = f'url = "{os.environ["AWS_ENDPOINT_URL"]}/public/air"'
    study.use("earthmover", DAYS, url, energy="")
    study.run(only=WEATHER)
    study.set_energy(DENSITY)
    with pytest.raises(InputError, match="era5-earthmover gives no surface pressure"):
        study.run()
    standins.write_earthmover("public", "air", standins.with_air(era5(hours=72) + 1))
    weather = study.weather(only=WEATHER)
    assert_holds(weather, era5(hours=72))  # as first served, and so not fetched again
    assert_has_air(weather, served())


@slow
def test_a_box_of_several_tiles_has_air_at_every_point(study, bucket, monkeypatch):
    monkeypatch.setattr(tiling, "TILE_BYTES", 1)
    standins.write_ecmwf(bucket.folder, data := served(), chunks=(72, 2, 2))
    study.use("ecmwf", DAYS, f'url = "{bucket.url}"', energy=DENSITY)
    assert_has_air(study.weather(only=WEATHER), data)
    assert reads(bucket) == (16, 16) and len(list(study.store.glob("mirrors/*/pages/*.json"))) == 8


@slow
@pytest.mark.parametrize("source", ["ecmwf", "google", "ncar"])
@pytest.mark.parametrize(("name", "words"), [("sp", "surface pressure"), ("t2m", "temperature")])
@pytest.mark.parametrize("fault", ["absent", "unit"])
def test_a_service_without_pressure_or_temperature_is_refused_before_any_fetch(
    source, name, words, fault, study, serve
):
    data = served(24)
    data[name].attrs["units"] = "furlongs"
    data = data.drop_vars(name) if fault == "absent" else data
    serve(source, data, "2020-01-01, 2020-01-01")
    why = "furlongs" if fault == "unit" else ""
    with pytest.raises(InputError, match=f"gives no {words}.*{why}.*air_density .* as a number"):
        study.run()
    assert not list(study.store.glob("mirrors/*/pages/*"))
    study.edit(DENSITY, "")
    assert_holds(study.weather(only=WEATHER), era5(hours=24))


@slow
def test_a_result_without_temperature_is_refused(study, cds, waits):
    cds.shape = lambda data: data.drop_vars("t2m", errors="ignore")
    study.use("cds", DAYS, energy=DENSITY)
    with pytest.raises(InputError, match="era5-cds gives no temperature"):
        study.run()


@slow
@pytest.mark.parametrize("source", ["ecmwf", "ncar", "cds"])
def test_a_service_without_the_others_goes_on_with_a_note(source, study, bucket, cds, serve):
    if source == "cds":
        cds.shape = lambda data: data.drop_vars(["d2m", "blh"], errors="ignore")
        study.use("cds", DAYS, energy=DENSITY)
    else:
        serve(source, served().drop_vars(["d2m", "blh"]))
    assert_has_air(weather := study.weather(), served()[["sp", "t2m"]])
    for words in ("dew point at 2 m", "boundary-layer height"):
        assert f"the {words} is left out" in weather.attrs["notes"]
    assert study.open()["power"].notnull().all()
    asked = len(bucket.requests + cds.requests)
    study.run()
    assert len(bucket.requests + cds.requests) == asked


@slow
def test_a_gap_in_the_others_is_noted_and_never_asked_for_again(study, bucket, serve):
    serve("ecmwf", data := without_day(without_day(served(), "blh"), "d2m", day=3))
    assert_has_air(weather := study.weather(), data)
    assert "24 lack the dew point at 2 m, 24 lack the boundary-layer" in weather.attrs["notes"]
    assert study.open()["power"].notnull().all()
    preview = plan_study(study.path).on(Store.at(study.store)).steps["weather/era5"].preview
    for short, name in NAMES.items():
        assert (preview.has(name, preview.lattice.time) == data[short][:, 0, 0].notnull()).all()
    bucket.requests.clear()
    study.run()
    assert bucket.requests == []


@slow
def test_days_without_temperature_are_asked_for_until_they_come(study, bucket, serve):
    def energy_if_left_out():  # as by --only
        plan = plan_study(study.path).on(Store.at(study.store), fetched=[])
        return plan.steps["energy/bank/dense"].product.fingerprint

    serve("google", without_day(without_day(served(), "t2m"), "sp", day=3))
    for expected in [(4 * 72, 4 * 72), (0, 4 * 48)]:
        with pytest.raises(InputError, match=r"48 of 72 .* asks again"):
            study.run()
        assert reads(bucket) == expected
    plan_study(study.path).on(Store.at(study.store))  # as `check` does, which foresees those days
    unpublished = energy_if_left_out()

    serve("google", without_day(served(), "t2m"))
    assert study.weather()["temperature"].isnull().all(["latitude", "longitude"]).sum() == 24
    assert reads(bucket) == (0, 4 * 48) and "interpolated" in study.open().attrs["notes"]
    assert unpublished != energy_if_left_out() == study.open().attrs["fingerprint"]

    serve("google", served())
    assert_has_air(study.weather(), served())
    assert reads(bucket) == (0, 4 * 24)


@slow
def test_new_air_is_added_and_provisional_air_replaced(study, bucket, serve):
    data, latest = served(96), '2020-01-01, "latest"'
    early = data.copy(deep=True)
    early["t2m"][24:] += 1
    serve("google", early, latest, final="2020-01-01", latest="2020-01-02")
    assert_has_air(study.weather(only=WEATHER), early.isel(valid_time=slice(48)))
    reads(bucket)

    serve("google", data, latest, final="2020-01-02", latest="2020-01-04")
    study.edit(DENSITY, "")
    study.run(only=WEATHER)
    assert reads(bucket) == (4 * 72, 0)
    study.set_energy(DENSITY)
    weather = study.weather(only=WEATHER, offline=True)  # final wind, beside provisional air
    assert weather["provisional"].values.tolist() == [False] * 24 + [True] * 24

    assert_has_air(weather := study.weather(only=WEATHER), data)
    assert reads(bucket) == (0, 4 * 72)
    assert weather["provisional"].values.tolist() == [False] * 48 + [True] * 48


@slow
def test_the_latest_wind_waits_for_its_air(study, serve):
    serve("ecmwf", without_day(served(), "sp", day=3), '2020-01-01, "latest"')
    assert study.weather().sizes["time"] == 48 and study.open()["power"].notnull().all()
    serve("ecmwf", served(), '2020-01-01, "latest"')
    assert_has_air(study.weather(), served())


def test_offline_names_the_air_that_the_store_lacks(study, bucket, serve):
    serve("ecmwf", served())
    study.edit(DENSITY, "")
    study.run(only=WEATHER)
    study.set_energy(DENSITY)
    with pytest.raises(InputError, match=r"no pressure and temperature.* without --offline"):
        study.run(offline=True)
    assert reads(bucket)[1] == 0


@pytest.mark.slow
def test_air_that_came_before_a_failure_is_kept(study, bucket, waits):
    standins.write_ecmwf(bucket.folder, data := served(1488), chunks=(744, 3, 3))
    study.use("ecmwf", "2020-01-01, 2020-03-02", f'url = "{bucket.url}"', energy=DENSITY)
    bucket.fail("blh/1", *[(500, {}, b"")] * web.ATTEMPTS)
    with pytest.raises(RunError, match=r"blh/1.0.0 answered 500"):
        study.run()
    reads(bucket)
    assert_has_air(study.weather(only=WEATHER), data)
    assert reads(bucket) == (0, 4)


@slow
def test_a_queued_job_for_the_air_survives_a_kill(study, cds):
    study.use("cds", DAYS, energy="")
    study.run(only=WEATHER)
    study.set_energy(DENSITY)
    cds.holding = True
    command = [servers.BIN / "windcloud", "run", study.path, "--store", study.store]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as client:
        while not list(study.store.glob("mirrors/*/jobs/*.json")):
            assert client.poll() is None
            time.sleep(0.1)
        client.kill()
    cds.holding = False
    assert_has_air(study.weather(only=WEATHER), served())
    assert len(cds.jobs) == 2


@slow
def test_the_airs_mirror_is_leased_pruned_verified_and_repaired(study, bucket, serve, any_store):
    study.store, store = any_store, Store.at(any_store)
    serve("ecmwf", served(), "2020-01-01, 2020-01-02")
    study.run(only=WEATHER)
    serve("ecmwf", served())
    _, air = (plan := plan_study(study.path)).fetches["weather/era5"].fingerprints

    def replaced():
        return [each for each in prune(store, keep=None, delete=False).unused if air in each.what]

    with Run(plan, store, only=WEATHER) as run:
        run.everything()
        assert not replaced()
    assert replaced()
    prune(store, keep=None, delete=True)
    [values] = store.objects(folder := f"mirrors/{air}/values")
    store.put({f"{folder}/{values}": b"damaged"})
    assert [damage.path for damage in verify(store).damage] == [f"{folder}/{values}"]
    reads(bucket)
    assert_has_air(study.weather(only=WEATHER), served())
    assert reads(bucket) == (0, 4 * 3) and not verify(store).damage


@pytest.mark.parametrize("source", ["cfsv2", "narr", "hrdps", "merra2"])
def test_a_service_that_is_not_era5_is_refused_in_planning(source, study):
    study.use(source, DAYS, energy=DENSITY)
    study.edit(f"era5-{source}", source)
    with pytest.raises(InputError, match=r"air_density.* no surface pressure.*ERA5"):
        plan_study(study.path)
