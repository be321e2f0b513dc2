"""A study's history outlives damage to any one object, and one study's damage is its own."""

import json
import os
import pickle
import shutil
import tarfile
import time

import numpy as np
import pytest
import xarray as xr

import windcloud
from tests.inputs.in_process import without_cluster
from tests.inputs.studies import StudyFolder
from tests.promises.release import FOLDER
from tests.store.harms import HARMS, as_written_by_0_1_0
from windcloud.cli import main
from windcloud.store.objects import Store

DENSE, POINTER = "energy/bank/dense", "studies/test/collection.json"
TURBINES = {5: 25, 4: 49, 8: 9}  # by spacing


@pytest.fixture(scope="module", autouse=True)
def no_cluster():
    with without_cluster():
        yield


@pytest.fixture(scope="module")
def three_versions(tmp_path_factory, no_cluster):
    """Also the folders of the versions, oldest first. The store has the study "other" too."""
    study, folders = StudyFolder(tmp_path_factory.mktemp("three"), None), []
    study.edit("wide = { spacing = 8 }", "")
    for old, new in zip([5, *TURBINES], TURBINES, strict=False):
        study.edit(f"spacing = {old}", f"spacing = {new}")
        study.run()
        version = json.loads((study.store / POINTER).read_text())["windcloud:version"]
        folders.append(f"studies/test/versions/{version}")
    study.edit('"test"', '"other"')
    study.run(only=["weather"])
    study.edit('"other"', '"test"')
    return study, folders


@pytest.fixture
def study(three_versions, tmp_path):
    study = StudyFolder(tmp_path, None)
    shutil.copytree(three_versions[0].folder, tmp_path, dirs_exist_ok=True)
    study.versions = [study.store / folder for folder in three_versions[1]]
    return study


@pytest.fixture
def command(study, capsys):
    def run(line, status=0):
        assert main([*line.split(), f"--store={study.store}"]) == status
        printed = "".join(capsys.readouterr())
        assert "Traceback" not in printed
        return printed

    return run


def turbines(folder):
    href = json.loads((folder / "collection.json").read_text())["assets"][DENSE]["href"]
    energy = xr.open_zarr((folder / href).resolve())
    assert energy["power"].count() == 240
    return energy.sizes["turbine"]


def energy_products(study):
    return len(list(study.store.glob("products/energy/*.zarr")))


@pytest.mark.parametrize("harm", ["truncated", "removed", "an entry lost", "no predecessor"])
@pytest.mark.parametrize(
    "is_old", [False, pytest.param(True, marks=pytest.mark.slow)], ids=["today", "0.1.0"]
)
def test_a_damaged_current_collection_loses_no_version(study, command, harm, is_old):
    if is_old:
        as_written_by_0_1_0(study.store)
    HARMS[harm](study.store / POINTER)
    refusal, findings = command("prune --keep 1 --delete", status=1), command("verify", status=1)
    study.run()
    command("prune --keep 4 --delete")
    assert [*map(turbines, study.versions)] == [25, 49, 9]
    assert "every version of test stays" in refusal and POINTER in findings
    command("verify")
    command("prune --keep 2 --delete")
    assert [folder.exists() for folder in study.versions] == [False, True, True]


def test_other_results_after_a_lost_collection_follow_the_newest_version(study, command):
    HARMS["truncated"](study.store / POINTER)
    study.edit("spacing = 8", "spacing = 6")
    study.run()
    earlier = json.loads((study.store / POINTER).read_text())["windcloud:earlier"]
    assert earlier == study.versions[2].name
    assert f"{earlier} of test stays without counting" in command("prune --keep 2 --delete")
    assert [*map(turbines, study.versions[1:])] == [49, 9] and not study.versions[0].exists()


def test_a_chain_that_release_0_1_0_broke_loses_no_version(study, command):
    as_written_by_0_1_0(study.store)
    for path in (study.store / POINTER, study.versions[2] / "collection.json"):
        document = json.loads(path.read_text())
        path.write_text(
            json.dumps(document | {"windcloud:earlier": None, "links": document["links"][:2]})
        )
    command("prune --keep 3 --delete")
    assert [*map(turbines, study.versions)] == [25, 49, 9]


@pytest.mark.parametrize("harm", HARMS)
def test_a_run_restores_an_earlier_versions_collection(study, command, harm):
    HARMS[harm](path := study.versions[1] / "collection.json")
    command("prune --keep 3 --delete")
    assert str(path.relative_to(study.store)) in command("verify", status=1)
    study.run()
    assert [*map(turbines, study.versions)] == [25, 49, 9]
    command("verify")


@pytest.mark.parametrize("harm", ["emptied", "removed"])
def test_with_no_spare_all_products_stay_until_the_version_is_given_up(study, command, harm):
    as_written_by_0_1_0(study.store)
    HARMS[harm](study.versions[1] / "collection.json")
    for keep in ("", "--keep 3", "--keep 2"):
        assert "every product stays" in command(f"prune {keep} --delete", status=1)
    assert energy_products(study) == 3 and turbines(study.versions[0]) == 25
    command("prune --keep 1 --delete")
    assert energy_products(study) == 1


def test_an_asset_lost_from_a_real_collection_of_0_1_0_keeps_its_product(study, command):
    shutil.rmtree(study.store)
    with tarfile.open(FOLDER / "0.1.0-store.tar.xz") as archive:
        archive.extractall(study.folder, filter="data")
    for path in study.store.glob("studies/**/collection.json"):
        HARMS["an entry lost"](path)
    before = sorted(study.store.glob("products/*/*"))
    command("prune --keep 1 --delete")
    assert sorted(study.store.glob("products/*/*")) == before


def test_a_damaged_version_does_not_take_the_place_of_a_sound_one(study, command):
    href = json.loads((study.store / POINTER).read_text())["assets"][DENSE]["href"]
    (study.store / "studies/test" / href / "power/c/0").unlink()
    assert "since it is damaged" in command("prune --keep 1 --delete")
    assert turbines(study.versions[1]) == 49 and not study.versions[0].exists()


def test_a_folder_that_may_not_be_read_is_not_taken_for_empty(study, command, monkeypatch):
    scan = os.scandir

    def refusing(path):
        if str(path) == str(study.versions[0]):
            raise PermissionError(13, "Permission denied")
        return scan(path)

    monkeypatch.setattr(os, "scandir", refusing)
    assert "Permission denied" in command("prune --delete", status=1)
    assert "with 4 products" in command("verify other")
    assert "Permission denied" in command("verify", status=1)
    assert energy_products(study) == 3


@pytest.mark.parametrize("harm", HARMS)
def test_one_damaged_study_hides_no_other(study, command, harm):
    HARMS[harm](study.store / POINTER)
    (study.store / "studies/notes.txt").write_text("not a study")
    lines = command("status", status=1).splitlines()
    assert lines[2].split()[::2] == ["other", "3"] and lines[3].endswith("cannot be read")
    assert POINTER in lines[-1] and "run the study again" in lines[-1]
    command("status other")
    command("verify other")
    command(f"export other weather/era5 {study.folder}/wind.csv")
    assert POINTER in command(f"export test {DENSE} {study.folder}/power.csv", status=1)


@pytest.mark.parametrize("harm", ["truncated", "removed", "a list", "wrong types"])
def test_a_damaged_marker_stops_no_reader_and_a_run_restores_it(study, command, harm):
    HARMS[harm](study.store / "windcloud.json")
    assert "other" in command("status") and study.open().sizes["turbine"] == 9
    assert "windcloud.json" in command("verify", status=1)
    assert "everything stays" in command("prune --keep 1 --delete", status=1)
    study.run()
    command("verify")


@pytest.mark.parametrize("text", ["", "[1]", '{"until": "soon"}', '{"until": "9999-01-01T00:00Z"}'])
def test_a_damaged_lease_is_heeded_for_as_long_as_its_run_may_be_alive(study, command, text):
    (lease := study.store / "leases/run-1.json").write_text(text)
    assert "everything stays" in command("prune --keep 1 --delete", status=1)
    assert energy_products(study) == 3
    os.utime(lease, (time.time() - 600,) * 2)
    command("prune --keep 1 --delete")
    assert energy_products(study) == 1 and not lease.exists()


@pytest.mark.parametrize("harm", ["removed", "truncated"])
@pytest.mark.parametrize("key", ["power/c/0", "zarr.json"])
def test_a_reader_gets_an_error_for_a_damaged_product_and_never_a_gap(study, command, key, harm):
    HARMS[harm](study.store / study.run()[DENSE] / key)
    with pytest.raises(windcloud.RunError, match="run windcloud verify"):
        study.open()
    for name in ("power.csv", "power.nc"):
        assert key in command(f"export test {DENSE} {study.folder / name}", status=1)
        assert not (study.folder / name).exists()


@pytest.mark.parametrize("harm", ["a line lost", "another's", "last lines lost"])
def test_a_list_of_checksums_that_is_wrong_but_well_formed_is_found(study, command, harm):
    path = (study.store / study.run()[DENSE]).with_suffix(".sha256")
    if harm == "another's":
        shutil.copy(next(study.store.glob("products/weather/*.sha256")), path)
    elif harm == "last lines lost":
        path.write_text("".join(path.read_text().splitlines(keepends=True)[:5]))
    else:
        HARMS[harm](path)
    assert study.open()["power"].count() == 240
    assert path.name in command("verify", status=1)
    study.run()
    command("verify")


def test_checked_products_combine_lazily_and_travel_to_other_processes(study):
    first = windcloud.open_product(study.store, "test", DENSE)["power"]
    study.edit("spacing = 8", "spacing = 4")
    url = study.run()[DENSE]
    second = pickle.loads(pickle.dumps(windcloud.open_product(study.store, "test", DENSE)))
    assert second["power"].chunks
    expected = xr.open_zarr(url)["power"].values - first.values
    np.testing.assert_array_equal(second["power"] - first, expected)
    assert expected.max() > 100


def test_a_variable_that_someone_added_to_a_product_does_not_stop_every_run(study, command):
    xr.Dataset({"mine": ("n", [1, 2])}).to_zarr(study.run()[DENSE], mode="a")
    command("verify", status=1)
    study.run()
    command("verify")
    assert "mine" not in study.open() and study.open()["power"].count() == 240


def test_a_block_record_that_lost_a_chunk_leaves_no_gap(study):
    expected = study.open("weather/era5")
    [record] = study.store.glob("blocks/*")
    document = json.loads(record.read_text())
    del document["chunks"]["wind_speed/c/0/0/0/0"]
    record.write_text(json.dumps(document))
    study.edit("paths =", 'credit = "ECMWF"\npaths =')  # a new product, of the same block
    xr.testing.assert_equal(xr.open_zarr(study.run(only=["weather"])["weather/era5"]), expected)


def test_a_killed_prune_is_finished_by_the_next(study, command, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Store, "remove_folder", lambda *_: pytest.fail("killed"))
        with pytest.raises(pytest.fail.Exception):
            command("prune --keep 2 --delete")
    command("prune --keep 2 --delete")
    assert [*map(turbines, study.versions[1:])] == [49, 9] and energy_products(study) == 2
    command("verify")
