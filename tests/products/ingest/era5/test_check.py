"""What `check` says of a service. It asks none, so a connection here is a failure."""

import socket

import pytest

from tests.inputs.outlines import square, write_geojson
from tests.inputs.winds import era5
from tests.local_servers import standins
from windcloud.cli import main
from windcloud.run.plan import plan_study
from windcloud.store.objects import Store

SHELF = {"period": "1981-01-01, 2024-12-31", "box": "-67, 41, -57, 47"}


@pytest.fixture
def check(study, capsys, monkeypatch):
    def refuse(*arguments):
        pytest.fail("check opened a connection")

    def run():
        with monkeypatch.context() as patch:
            patch.setattr(socket.socket, "connect", refuse)
            patch.setattr(socket, "getaddrinfo", refuse)
            status = main(["check", str(study.path), "--store", str(study.store)])
        return status, "".join(capsys.readouterr())

    return run


# Chunks along time, latitude and longitude that 385,704 hours of 41 × 25 points touch, by hand.
@pytest.mark.parametrize(
    ("source", "requests", "size", "is_ruinous"),
    [
        ("ecmwf", f"{4 * 7 * 7 * 11:,} requests", "9.3 GB", False),
        ("earthmover", f"{4 * 45 * 3 * 5:,} requests", "13.6 GB", False),
        ("ncar", f"{4 * (44 * (7 * 28 + 4 * 27 + 25) + 11):,} requests", "241.0 GB", True),
        ("google", f"{4 * 385_704:,} requests", "6.4 TB", True),
        ("cds", "528 jobs", "6.3 GB", True),
    ],
)
def test_the_cost_of_44_years_and_a_cheaper_source(
    source, requests, size, is_ruinous, study, check
):
    study.use(source, **SHELF)
    status, printed = check()
    assert status == 0 and "25 × 41 points" in printed
    assert f"to fetch from era5-{source}: {requests} for {size}" in printed
    assert ('source = "era5-ecmwf" takes 2,156 requests' in printed) == is_ruinous
    assert not study.store.exists()


@pytest.mark.parametrize(
    ("source", "whole", "air"),
    [
        ("ecmwf", "4,312 requests for 18.7 GB", "2,156 requests for 9.3 GB"),
        ("cds", "1,056 jobs for 12.7 GB", "528 jobs for 6.3 GB"),
    ],
)
@pytest.mark.slow
def test_the_air_doubles_the_cost(source, whole, air, study, check):
    write_geojson(study.folder / "bank.geojson", bank=[[square(-60, 44)]])
    study.use(source, **SHELF, energy='air_density = "weather"')
    status, printed = check()
    assert status == 0 and f"{whole} before compression, of which the air takes {air}" in printed
    assert ('source = "era5-ecmwf" takes 4,312 requests' in printed) == (source == "cds")


@pytest.mark.slow
def test_only_the_air_is_costed_where_the_store_has_the_wind(study, bucket, check, set_date):
    standins.write_ecmwf(bucket.folder, standins.with_air(era5(hours=96)), chunks=(24, 2, 2))
    set_date("2020-01-07")  # on which the service is expected to have one day, and has two
    study.use("ecmwf", "2020-01-01, 2020-01-02", f'url = "{bucket.url}"', energy="")
    study.quick_run()
    study.set_energy('air_density = "weather"')
    status, printed = check()
    assert status == 0 and "of which the air takes all" in printed
    study.quick_run()
    assert "to fetch" not in check()[1] and "nothing to compute" in check()[1]


def test_a_few_hours_from_google_are_not_ruinous(study, check):
    study.use("google", "2020-01-01, 2020-01-02")
    assert "takes" not in check()[1]


def test_only_what_the_store_lacks_is_costed_and_the_estimate_is_what_a_run_reads(
    study, bucket, check
):
    standins.write_ecmwf(bucket.folder, era5(hours=4000), chunks=(1000, 2, 2))
    study.use("ecmwf", "2020-01-01, 2020-01-31", f'url = "{bucket.url}"')
    study.run()
    assert "to fetch" not in check()[1] and "nothing to compute" in check()[1]
    study.edit("2020-01-31", "2020-04-30")
    cost = plan_study(study.path).fetches["weather/era5"].cost(Store.at(study.store))
    assert f"{cost.requests} requests" in check()[1]
    bucket.requests.clear()
    study.run()
    assert cost.requests == bucket.count(r"/[uv]10+/\d") == 4 * 3 * 2 * 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("era5-cds", "era5-cd", 'did you mean "era5-cds"'),
        ("box = [", "# [", "needs box; add box = [west, south, east, north]"),
        ("period = [", "# [", "needs period"),
        ("box =", 'paths = ["a.nc"]\nbox =', 'paths is not for source = "era5-cds"'),
        ('"era5-cds"', '"era5-ncar"\ndays_per_request = 2', "days_per_request is not for"),
        ("box =", 'url = "https://me:hunter2@127.0.0.1"\nbox =', "with no password"),
        ("box =", 'url = "s3://bucket"\nbox =', "give an https:// address"),
        ("2020-01-01", "1939-12-31", "ERA5 runs from 1940"),
        ("2020-01-01, 2020-01-31", '2199-01-01, "latest"', "ERA5 runs from 1940"),
        ("6.75, 54.75, 7.25, 55.25", "7.01, 55.01, 7.2, 55.2", "holds no point"),
        ("6.75, 54.75, 7.25, 55.25", "7.25, 50, 6.75, 60", "past the limit of 20,000"),
        ("6.75, 54.75, 7.25, 55.25", "20, 54, 21, 55", "areas.bank"),
        ("[energy]", "[energy]\nperiod = [2019-01-01, 2020-01-05]", "reaches outside the record"),
    ],
)
def test_a_bad_service_study_is_refused_before_any_fetch(old, new, message, study, check):
    study.use("cds", "2020-01-01, 2020-01-31", energy="")
    study.edit(old, new)
    status, printed = check()
    assert (status, printed.count("\n")) == (2, 1)
    assert message in printed and "hunter2" not in printed
