"""What is computed, what is not, and what a failure leaves behind."""

import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest
import xarray as xr

import windcloud
from tests.inputs.in_process import in_process, run_step
from tests.inputs.outlines import square, write_geojson
from tests.inputs.winds import era5
from windcloud.farm.wakes import audit, engines, pywake
from windcloud.products.energy import simulation
from windcloud.run.plan import plan_study
from windcloud.run.runner import Run
from windcloud.step.parts import MOST_TASKS
from windcloud.store.objects import Store

DENSE, WIDE = "energy/bank/dense", "energy/bank/wide"
EVERY_STEP = {"weather/era5", "inflow/bank", DENSE, WIDE, "summary"}


def computed(study, **options):
    plan, store = plan_study(study.path), Store.at(study.store)
    with Run(plan, store, scheduler=study.scheduler, **options) as run:
        return set(run.everything().computed)


def test_a_second_run_computes_nothing_and_needs_no_cluster(study):
    assert computed(study) == EVERY_STEP
    before = study.files()
    study.scheduler = "no address"
    assert computed(study) == set()
    assert study.files() == before


def test_a_change_recomputes_just_what_depends_on_it(study, already_run, no_report):
    first = study.run()
    study.edit("spacing = 8", "spacing = 9")
    assert computed(study) == {WIDE, "summary"}
    study.set_energy("wake_expansion = 0.04")
    assert computed(study) == {DENSE, WIDE, "summary"}
    study.set_energy("hub_height = 140")
    assert computed(study) == {"inflow/bank", DENSE, WIDE, "summary"}
    write_geojson(study.folder / "bank.geojson", bank=[[square(side_km=8)]])
    assert computed(study) == {DENSE, WIDE, "summary"}
    assert xr.open_zarr(first[WIDE]).sizes["turbine"] == 9


def test_content_counts_and_names_and_dates_do_not(study, already_run, no_report):
    before, file = study.open()["wind_speed"], study.folder / "wind.nc"
    file = file.rename(study.folder / "wind-renamed.nc")
    study.edit("dense =", "renamed =")
    assert computed(study) == {"summary"}  # which holds the names
    assert list(study.open("summary")["scenario"]) == ["renamed", "wide"]

    status, wind = file.stat(), era5(hours=240)
    wind["u100"][7] += 1
    wind.to_netcdf(file)
    os.utime(file, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert file.stat().st_size == status.st_size
    assert len(computed(study)) == len(EVERY_STEP)
    assert list(np.flatnonzero(study.open("energy/bank/renamed")["wind_speed"] != before)) == [7]


def test_two_studies_that_call_different_data_era5_do_not_collide(study, already_run, no_report):
    study.edit('name = "test"', 'name = "other"')
    era5(start="2021-01-01").to_netcdf(study.folder / "wind.nc")
    study.run()
    for name, year in (("test", 2020), ("other", 2021)):
        for key in ("weather/era5", DENSE):
            assert windcloud.open_product(study.store, name, key)["time"].dt.year[0] == year


def test_only_computes_the_chosen_and_never_publishes_a_stale_product(study, no_report):
    assert computed(study, only=["energy/*/wide"]) == EVERY_STEP - {DENSE, "summary"}
    assert set(study.run(only=[DENSE])) == {"weather/era5", DENSE, WIDE}
    study.set_energy("hub_height = 140")
    assert set(study.run(only=[DENSE])) == {"weather/era5", DENSE}


def test_two_keys_with_the_same_settings_share_one_product(study, no_report):
    study.edit("spacing = 8", "spacing = 5")
    assert len(computed(study)) == len(EVERY_STEP) - 1
    urls = study.run()
    assert urls[DENSE] == urls[WIDE]


def test_a_product_that_was_removed_is_made_again(study, already_run, no_report):
    shutil.rmtree(study.run()[WIDE])
    assert computed(study) == {WIDE}
    assert study.open(WIDE)["power"].notnull().all()


def test_a_run_that_died_in_the_third_of_four_parts_does_only_that_part(
    monkeypatch, study, no_report
):
    study.run(only=["inflow"])
    with monkeypatch.context() as patch:
        patch.setattr(simulation, "sector_count", lambda seconds, hours: 4)
        step, store, parts = plan_study(study.path).steps[DENSE], Store.at(study.store), []

    def sector_of(call):
        [(_, task)] = call.args[1]
        return task.keywords["part"] if task.func is simulation.solve_sector else None

    def dying(calls):
        in_process(call for call in calls if sector_of(call) != 2)
        raise MemoryError

    def watched(calls):
        parts.append(calls)
        return in_process(calls)

    with pytest.raises(MemoryError):
        run_step(step, store, dying)
    run_step(step, store, watched)
    assert list(map(sector_of, parts[0])) == [2]
    assert computed(study) == {WIDE, "summary"}
    resumed = study.open()
    shutil.rmtree(study.store)
    study.run()
    xr.testing.assert_allclose(resumed[["power", "aep"]], study.open()[["power", "aep"]])


def test_a_failed_audit_publishes_nothing(study, monkeypatch, no_cluster, already_run):
    before, simulate = study.published(), engines.simulate
    monkeypatch.setattr(
        engines,
        "simulate",
        lambda farm, speed, direction, **options: simulate(farm, speed, direction + 2, **options),
    )
    study.edit("spacing = 8", "spacing = 4")
    with pytest.raises(windcloud.RunError, match=f"{WIDE}: the table engine failed its audit"):
        study.run()
    assert study.published() == before


@pytest.mark.slow
def test_an_audit_too_large_for_one_call_is_cut_into_tasks(
    study, monkeypatch, no_cluster, no_report
):
    study.run(only=[WIDE])
    whole, sizes, solve = study.open(WIDE).load(), [], audit.pywake_power
    shutil.rmtree(study.store)
    monkeypatch.setattr(pywake, "hours_per_call", lambda farm, memory=0: 1)
    monkeypatch.setattr(audit, "pywake_power", lambda *of: sizes.append(len(of[1])) or solve(*of))
    study.run(only=[WIDE])
    assert max(sizes) == 1 and sum(sizes) == whole.sizes["audit_time"]
    xr.testing.assert_allclose(study.open(WIDE)["audit_power"], whole["audit_power"])


def test_racing_runs_both_end_with_the_whole_study(study, any_store):
    study.store = any_store
    with ThreadPoolExecutor() as pool:
        first, second = pool.map(lambda _: study.run(), range(2))
    assert first == second
    for key in (DENSE, WIDE):
        assert study.open(key)["power"].notnull().all()


@pytest.mark.slow
def test_tasks_stay_few_and_small_for_forty_years_of_a_large_farm(study):
    wind = era5(start="1981", hours=40 * 8766, latitude=[55], longitude=[7], heights=[100])
    wind.to_netcdf(study.folder / "wind.nc")
    write_geojson(study.folder / "bank.geojson", bank=[[square(side_km=70)]])
    study.set_energy('engine = "pywake"')
    store, sizes = Store.at(study.store), {}
    for key, step in plan_study(study.path).steps.items():

        def measure(calls, key=key):
            sizes[key] = [len(pickle.dumps(call)) for call in calls]
            raise InterruptedError

        with suppress(InterruptedError):
            run_step(step, store, measure)
    assert sizes.keys() == EVERY_STEP
    assert max(map(len, sizes.values())) == MOST_TASKS
    assert max(map(max, sizes.values())) < 5000


@pytest.mark.slow
def test_the_function_run_is_not_hidden_by_the_package_of_that_name():
    code = "import windcloud.run.plan, windcloud; print(windcloud.run.__name__)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "run\n"


@pytest.mark.slow
def test_a_script_with_no_main_guard_starts_its_own_cluster(study):
    script = study.folder / "script.py"
    script.write_text("import windcloud\nprint(*windcloud.run('study.toml', workers=1))\n")
    result = subprocess.run(
        [sys.executable, script], cwd=study.folder, capture_output=True, text=True, timeout=600
    )
    assert (result.stdout, result.stderr) == (f"weather/era5 {DENSE} {WIDE} summary\n", "")
    assert (study.folder / "windcloud-store/studies/test/collection.json").is_file()
