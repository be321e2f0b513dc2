import numpy as np
import pytest

from tests.inputs.winds import assert_holds, era5
from tests.local_servers import standins
from windcloud import InputError
from windcloud.run.plan import plan_study
from windcloud.run.runner import Run
from windcloud.store.fetched.mirror import Mirror
from windcloud.store.objects import Store

pytestmark = pytest.mark.usefixtures("no_report")

EVERY_STEP = {"weather/era5", "inflow/bank", "energy/bank/dense", "summary"}


def computed(study):
    with Run(plan_study(study.path), Store.at(study.store), scheduler=study.scheduler) as run:
        return set(run.everything().computed)


def hours_read(bucket):
    """The chunks of one of Google's variables, as hours after the padding, since last asked."""
    lines = [line for line, _ in bucket.requests if "/100m_u_" in line and line.endswith(".0.0")]
    bucket.requests.clear()
    return sorted(int(line.rpartition("/")[2].split(".")[0]) - 72 for line in lines)


def test_new_hours_are_added_and_provisional_ones_replaced(study, bucket, any_store):
    wind, study.store = era5(hours=120), any_store
    early = wind.copy(deep=True)
    early["u100"][48:] += 1
    standins.write_google(bucket.folder, early, final="2020-01-02", latest="2020-01-03")
    study.use("google", '2020-01-01, "latest"', f'url = "{bucket.url}"', energy="")
    assert_holds(study.weather(), early.isel(valid_time=slice(72)))
    assert hours_read(bucket) == list(range(72))
    assert study.open()["provisional"].sum() == 24 and "ERA5T" in study.open().attrs["notes"]
    assert (computed(study), hours_read(bucket)) == (set(), [])

    standins.write_google(bucket.folder, early, final="2020-01-02", latest="2020-01-05")
    assert (computed(study), hours_read(bucket)) == (EVERY_STEP, list(range(72, 120)))

    standins.write_google(bucket.folder, wind, final="2020-01-04", latest="2020-01-05")
    weather = study.weather()
    assert hours_read(bucket) == list(range(48, 96))
    assert_holds(weather, wind.isel(valid_time=slice(96)))
    assert weather["provisional"].values.tolist() == [False] * 96 + [True] * 24


@pytest.mark.slow
def test_an_empty_day_is_a_gap_until_a_later_run_repairs_it(study, bucket):
    wind, days = era5(hours=72), {"final": "2020-01-03", "latest": "2020-01-03"}
    standins.write_google(bucket.folder, wind.where(wind["valid_time"].dt.day != 2), **days)
    study.use("google", "2020-01-01, 2020-01-03", f'url = "{bucket.url}"', energy="")
    study.run()
    assert (
        study.open()["power"].isnull().values.tolist() == [False] * 24 + [True] * 24 + [False] * 24
    )
    hours_read(bucket)
    assert (computed(study), hours_read(bucket)) == (set(), list(range(24, 48)))
    standins.write_google(bucket.folder, wind, **days)
    assert_holds(study.weather(), wind)
    assert hours_read(bucket) == list(range(24, 48))
    assert study.open()["power"].notnull().all()


@pytest.mark.slow
def test_energy_is_computed_again_only_when_its_own_hours_change(study, bucket):
    wind, url = era5(hours=120), f'url = "{bucket.url}"'
    standins.write_google(bucket.folder, wind, final="2020-01-01", latest="2020-01-03")
    study.use("google", '2020-01-01, "latest"', url, energy="period = [2020-01-01, 2020-01-02]")
    assert computed(study) == EVERY_STEP
    standins.write_google(bucket.folder, wind, final="2020-01-01", latest="2020-01-05")
    assert computed(study) == {"weather/era5"}
    standins.write_google(bucket.folder, wind + 1, final="2020-01-02", latest="2020-01-05")
    assert computed(study) == EVERY_STEP


def test_studies_of_one_box_share_what_is_fetched_and_do_not_disturb_each_other(study, bucket):
    standins.write_google(bucket.folder, era5(hours=96), final="2020-01-04", latest="2020-01-04")
    study.use("google", "2020-01-02, 2020-01-03", f'url = "{bucket.url}"')
    first, _ = study.run(), hours_read(bucket)
    study.use("google", "2020-01-01, 2020-01-04", f'url = "{bucket.url}"')
    assert_holds(study.weather(), era5(hours=96))
    assert hours_read(bucket) == [*range(24), *range(72, 96)]
    study.use("google", "2020-01-02, 2020-01-03", f'url = "{bucket.url}"')
    assert (computed(study), study.run()) == (set(), first)


def test_growing_reads_no_earlier_year_from_the_service_or_the_store(
    study, bucket, waits, monkeypatch
):
    wind = era5("2001", 4 * 8760, latitude=[55], longitude=[7])
    standins.write_ecmwf(bucket.folder, wind.isel(valid_time=slice(-100)), chunks=(8760, 1, 1))
    study.use("ecmwf", '2001-01-01, "latest"', f'url = "{bucket.url}"')
    study.run()
    standins.write_ecmwf(bucket.folder, wind, chunks=(8760, 1, 1))
    bucket.requests.clear()
    pages, values = set(), Mirror.values
    monkeypatch.setattr(
        Mirror, "values", lambda self, page: pages.add(page.start) or values(self, page)
    )
    assert_holds(study.weather(), wind)
    assert (bucket.count(r"u100/\d"), bucket.count("u100/3"), pages) == (
        1,
        1,
        {"2004-01-01T00:00:00"},
    )


def test_without_a_marker_the_month_and_the_three_before_are_provisional(study, bucket, set_date):
    wind = era5("2020-01-01", 152 * 24)
    standins.write_ecmwf(bucket.folder, wind + 1, chunks=(744, 4, 4))
    study.use("ecmwf", '2020-01-01, "latest"', f'url = "{bucket.url}"')

    def provisional_months():
        flags = study.weather()["provisional"]
        return np.unique(flags["time"].dt.month[flags]).tolist()

    set_date("2020-05-31")
    assert provisional_months() == [2, 3, 4, 5]
    standins.write_ecmwf(bucket.folder, wind, chunks=(744, 4, 4))
    set_date("2020-06-01")
    assert provisional_months() == [3, 4, 5]
    assert_holds(study.open("weather/era5"), wind.sel(valid_time="2020-02"))
    study.edit("url =", "provisional_months = 1\nurl =")
    assert provisional_months() == [5]


def test_the_job_api_is_asked_for_new_days_and_for_months_that_may_be_final(study, cds, set_date):
    def jobs_of_a_run(today):
        set_date(today)
        cds.jobs.clear()
        study.run()
        return cds.submitted()

    study.use("cds", '2020-01-31, "latest"')
    cds.final_through, cds.last = "2019-12", "2020-03-02T05"
    assert jobs_of_a_run("2020-03-09") == [("2020-01-31", 1), ("2020-02-01", 29), ("2020-03-01", 3)]
    assert str(study.open("weather/era5")["time"].values[-1]).startswith("2020-03-02T05")
    cds.last = "2020-03-25"
    assert jobs_of_a_run("2020-03-31") == [("2020-03-02", 24)]
    assert jobs_of_a_run("2020-03-31") == []
    assert jobs_of_a_run("2020-04-01") == [("2020-01-31", 1), ("2020-03-26", 1)]
    assert study.open("weather/era5")["provisional"].all()
    cds.final_through = "2020-01"
    assert jobs_of_a_run("2020-04-01") == [("2020-01-31", 1), ("2020-03-26", 1)]
    weather = study.open("weather/era5")
    assert_holds(weather, era5("2020-01-31", 24))
    assert weather["provisional"].values.tolist() == [False] * 24 + [True] * (54 * 24)


def test_offline_uses_what_the_store_has_and_asks_nothing(study, bucket):
    standins.write_ecmwf(bucket.folder, era5())
    study.use("ecmwf", '2020-01-01, "latest"', f'url = "{bucket.url}"')
    with pytest.raises(InputError, match="run without --offline"):
        study.run(offline=True)
    first = study.run()
    standins.write_ecmwf(bucket.folder, era5(hours=96))
    bucket.requests.clear()
    assert (study.run(offline=True), bucket.requests) == (first, [])


def test_a_file_for_later_hours_leaves_the_energy_of_earlier_ones_alone(study):
    study.set_energy("period = [2020-01-02, 2020-01-05]")
    study.run()
    era5("2020-01-11").to_netcdf(study.folder / "wind-later.nc")
    assert computed(study) == {"weather/era5"}
