"""What each release offered still works, and what it wrote still opens."""

import json
import tarfile

import pytest
import xarray as xr

from tests.everything import everything
from tests.promises.release import FOLDER, contents, public_names
from windcloud.cli import main
from windcloud.store import catalogue
from windcloud.store.objects import Store

pytestmark = pytest.mark.parametrize("release", ["0.1.0"])


def recorded(release):
    return json.loads((FOLDER / f"{release}-products.json").read_text())


def test_its_names_flags_keys_and_defaults_remain(release):
    then, now = {*(FOLDER / f"{release}-names.txt").read_text().splitlines()}, {*public_names()}
    assert not then - now
    owners = {line.partition(":")[0] for line in then}
    assert not [
        at for at in now - then if at.endswith("required") and at.partition(":")[0] in owners
    ]


def test_its_study_still_gives_its_variables(release, whole_study):
    now = contents(whole_study.store)
    for key, variables in recorded(release).items():
        assert {name: now[key][name][:2] for name in variables} == {
            name: each[:2] for name, each in variables.items()
        }


def test_its_store_opens_whole_and_takes_a_new_run(release, tmp_path, scheduler):
    with tarfile.open(FOLDER / f"{release}-store.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    study = everything(tmp_path, scheduler)
    found, option = contents(study.store), f"--store={study.store}"
    for key, variables in recorded(release).items():
        for name, (dims, units, digest) in variables.items():
            if not isinstance(digest, str):
                digest = pytest.approx(digest, rel=1e-6, abs=1e-6)
            assert found[key][name] == [dims, units, digest]
        assert main(["export", "test", key, str(tmp_path / "table.csv"), option]) == 0
    assert main(["status", "test", option]) == main(["verify", option]) == 0
    study.edit('name = "test"', 'name = "later"')
    study.run(only="weather")
    assert main(["prune", "--delete", option]) == main(["verify", option]) == 0
    assert contents(study.store).keys() == found.keys()


def test_a_run_replaces_its_corrected_results_and_its_version_still_opens(
    release, tmp_path, scheduler
):
    with tarfile.open(FOLDER / f"{release}-store.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    study = everything(tmp_path, scheduler)
    store, key = Store.at(study.store), "uncertainty/west/full"
    old = {at: product for at, (product, _) in catalogue.published(store, "test").assets.items()}
    before = {at: study.open(at) for at in old}
    study.run()
    # Its 46 days of wind gave a P90 with no word of warning.
    warning = "warning, the record has little or no wind in Mar, Apr, May"
    assert warning not in before[key].attrs["notes"] and warning in study.open(key).attrs["notes"]
    assert "(P90)" not in (study.store / "studies/test/report.html").read_text().split("<table")[0]
    assert main(["prune", "--delete", "--keep=2", f"--store={study.store}"]) == 0
    for at, product in old.items():
        xr.testing.assert_identical(
            xr.open_zarr(study.store / product.path, decode_timedelta=False), before[at]
        )
