"""The job API, through ECMWF's client."""

import logging
import subprocess
import time

import numpy as np
import pytest

from tests import servers, standins
from tests.generated import assert_holds, era5
from windcloud import InputError, RunError

SUBMIT, JOB, RESULTS = "POST .*/execution", "GET .*/jobs/[^/]+$", "GET .*/results"


def test_each_month_is_a_job_for_the_grid_points_in_the_box(study, cds):
    cds.polls = 2
    study.use("cds", "2019-12-30, 2020-02-29", box="-0.6, 54.7, 0.3, 55.3")
    weather = study.weather()
    assert cds.submitted() == [("2019-12-30", 2), ("2020-01-01", 31), ("2020-02-01", 29)]
    assert {tuple(job["inputs"]["area"]) for job in cds.jobs.values()} == {
        (55.25, -0.5, 54.75, 0.25)
    }
    assert weather.sizes["time"] == 62 * 24
    assert_holds(weather, era5("2019-12-30", 62 * 24, longitude=(-0.5, -0.25, 0, 0.25)))
    assert not list(study.store.glob("mirrors/*/jobs/*"))


@pytest.mark.parametrize("form", ["zip", "grib", "one point", "antimeridian"])
def test_each_form_of_result_is_read(form, study, cds):
    cds.is_zipped, cds.final_through = form == "zip", "2020-01-01"
    grid, box = {}, {}
    if form == "one point":
        grid, box = {"latitude": [55], "longitude": [7]}, {"box": "7, 55, 7, 55"}
    if form == "antimeridian":
        grid, box = {"longitude": [179.75, 180, 180.25]}, {"box": "179.7, 54.7, -179.7, 55.3"}
    lines = ['data_format = "grib"'] * (form == "grib")
    study.use("cds", "2020-01-01, 2020-01-02", *lines, **box)
    weather, wind = study.weather(), era5(hours=24, **grid)
    np.testing.assert_allclose(weather["longitude"], wind["longitude"])
    speed = weather["wind_speed"].sel(height=100).sortby("latitude", ascending=False)
    np.testing.assert_allclose(speed[:24], np.hypot(wind["u100"], wind["v100"]), atol=1e-4)
    assert weather["provisional"].values.tolist() == [False] * 24 + [True] * 24


def test_a_request_that_is_too_large_is_split(study, cds, waits):
    cds.most_days = 10
    study.use("cds", "2020-01-01, 2020-01-31")
    assert_holds(study.weather(), era5(hours=744))
    assert [days for _, days in cds.submitted()] == [8, 8, 8, 7]
    cds.most_days = 0
    study.edit("2020-01-31", "2020-02-05")
    with pytest.raises(InputError, match="make the box smaller"):
        study.run()


def test_the_study_can_set_the_size_of_a_request(study, cds):
    study.use("cds", "2020-01-01, 2020-01-05", "days_per_request = 2")
    study.run()
    assert cds.submitted() == [("2020-01-01", 2), ("2020-01-03", 2), ("2020-01-05", 1)]


def test_passing_failures_are_retried_at_every_stage(study, cds, waits):
    cds.fail(SUBMIT, (429, {"Retry-After": 42}, {"title": "rate limit exceeded"}))
    cds.fail(JOB, (502, {}, b"Bad Gateway"))
    cds.fail("GET /cache", standins.CUT, (200, {}, b"too short"), (503, {}, b""))
    study.use("cds", "2020-01-01, 2020-01-02")
    assert_holds(study.weather(), era5())
    assert (len(cds.jobs), len(waits), waits[0]) == (1, 5, 42)


@pytest.mark.parametrize(
    ("request_", "fault"),
    [
        (RESULTS, (404, {}, {"title": "results expired"})),
        ("GET /cache", (404, {}, b"")),
        (JOB, (404, {}, {"title": "job not found"})),
        (RESULTS, (400, {}, {"title": "The job has failed"})),
    ],
)
def test_a_job_without_a_result_is_submitted_again_within_bounds(
    request_, fault, study, cds, waits
):
    study.use("cds", "2020-01-01, 2020-01-02")
    cds.fail(request_, *[fault] * 4)
    with pytest.raises(RunError, match="failed 2020-01-01 to 2020-01-02 3 times"):
        study.run()
    assert_holds(study.weather(), era5())
    assert len(cds.jobs) == 5


def test_a_service_that_asks_for_a_very_long_wait_is_left(study, cds, waits):
    cds.fail(SUBMIT, (429, {"Retry-After": "Fri, 31 Dec 2100 23:59:59 GMT"}, b""))
    study.use("cds", "2020-01-01, 2020-01-02")
    with pytest.raises(RunError, match="429"):
        study.run()
    assert waits == []


def test_an_unaccepted_licence_stops_at_once_with_the_remedy(study, cds, waits):
    cds.is_licensed = False
    study.use("cds", "2000-01-01, 2019-12-31")
    with pytest.raises(InputError, match=r"accept it at .*/datasets/reanalysis-era5-single-levels"):
        study.run()
    assert waits == [] and cds.count(SUBMIT) <= 8


@pytest.mark.parametrize("key", ["wrong-key-123", "1234:retired-form", "two\nlines-of-it", ""])
def test_a_bad_key_stops_at_once_and_is_never_shown(key, study, cds, waits, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    monkeypatch.delenv("ECMWF_DATASTORES_KEY")
    if "\n" in key:
        monkeypatch.setenv("CDSAPI_KEY", key)
    else:
        (study.folder / "rc").write_text(f"key: {key}\n")
        monkeypatch.setenv("CDSAPI_RC", str(study.folder / "rc"))
    study.use("cds", "2020-01-01, 2020-01-02")
    with pytest.raises(InputError, match="set ECMWF_DATASTORES_KEY") as refusal:
        study.run()
    assert waits == [] and cds.jobs == {}
    assert not key or key not in f"{refusal.value} {caplog.text}"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_key_file_is_read_as_windows_saves_it(encoding, study, cds, monkeypatch):
    monkeypatch.delenv("ECMWF_DATASTORES_KEY")
    monkeypatch.setenv("CDSAPI_RC", str(study.folder / "rc"))
    (study.folder / "rc").write_bytes(f'key: "{standins.KEY}" \r\n'.encode(encoding))
    study.use("cds", "2020-01-01, 2020-01-02")
    assert_holds(study.weather(), era5())


def test_a_result_on_another_grid_or_without_a_component_is_refused(study, cds):
    study.use("cds", "2020-01-01, 2020-01-02")
    cds.shape = lambda wind: wind.assign_coords(latitude=wind["latitude"] + 0.1)
    with pytest.raises(InputError, match="on another grid"):
        study.run()
    study.store = study.folder / "another"
    cds.shape = lambda wind: wind.drop_vars("v100")
    with pytest.raises(InputError, match="no v at 100 m"):
        study.run()


def test_queued_jobs_survive_a_kill_and_finished_months_are_kept(study, cds):
    study.use("cds", "2020-01-01, 2020-01-31")
    study.run()
    study.edit("2020-01-31", "2020-03-31")
    cds.holding = True
    command = [servers.BIN / "windcloud", "run", study.path, "--store", study.store]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as client:
        while len(list(study.store.glob("mirrors/*/jobs/*.json"))) < 2:
            assert client.poll() is None
            time.sleep(0.1)
        client.kill()
    cds.holding = False
    study.edit("2020-03-31", "2020-04-02")
    assert_holds(study.weather(), era5(hours=93 * 24))
    assert [day[:7] for day, _ in cds.submitted()] == ["2020-01", "2020-02", "2020-03", "2020-04"]
