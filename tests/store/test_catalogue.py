import json
import os
import subprocess
import sys
from pathlib import Path

import fsspec
import pystac
import pytest
import xarray as xr
from pystac.validation import validate_dict

from tests.local_servers import servers
from windcloud.store.objects import Store

READER = Path(__file__).parents[2] / "examples/read_with_xarray.py"


def test_the_collection_is_valid_stac_and_each_href_opens(study, already_run):
    paths = list((study.store / "studies/test").rglob("collection.json"))
    assert len(paths) == 2
    for path in paths:
        assert validate_dict(json.loads(path.read_text()))  # pystac ships the core schemas
        collection = pystac.Collection.from_file(path)
        assert collection.extent.spatial.bboxes == [[6.75, 54.75, 7.25, 55.25]]
        for key, asset in collection.assets.items():
            assert not asset.href.startswith("/") and "://" not in asset.href
            dimension, size = ("scenario", 2) if key == "summary" else ("time", 240)
            assert xr.open_zarr(asset.get_absolute_href()).sizes[dimension] == size
        assert (path.parent / "report.html").is_file()


@pytest.mark.slow
def test_a_reader_needs_no_windcloud(study, any_store):
    study.store = any_store
    study.run()
    without_windcloud = (
        f"import runpy, sys; sys.modules['windcloud'] = None; runpy.run_path({str(READER)!r})"
    )
    printed = subprocess.check_output(
        [sys.executable, "-W", "error::UserWarning", "-c", without_windcloud, any_store, "test"],
        text=True,
    )
    assert f"energy/bank/dense: mean {study.open()['mean_power']:.1f} MW over 240" in printed


def test_a_moved_store_opens_and_is_still_complete(study, already_run):
    power = study.open()["power"]
    study.store = study.store.rename(study.folder / "moved [2] ø")
    before = study.files()
    study.run()
    assert study.files() == before
    xr.testing.assert_identical(study.open()["power"], power)


def test_an_earlier_publication_stays_citable(study, already_run):
    path = study.store / "studies/test/collection.json"
    cited = pystac.Collection.from_file(path).get_single_link("cite-as").absolute_href
    study.edit("spacing = 5", "spacing = 4")
    study.run()
    link = pystac.Collection.from_file(path).get_single_link("predecessor-version")
    assert link.absolute_href == cited
    earlier = pystac.Collection.from_file(cited).assets["energy/bank/dense"].get_absolute_href()
    assert (xr.open_zarr(earlier).sizes["turbine"], study.open().sizes["turbine"]) == (25, 49)


@pytest.mark.slow
def test_a_second_run_on_s3_writes_nothing(study, s3):
    study.store = s3
    filesystem, _ = fsspec.url_to_fs(s3, use_listings_cache=False)
    first = study.run(), filesystem.find(s3, detail=True)
    assert (study.run(), filesystem.find(s3, detail=True)) == first
    assert first[0]["energy/bank/wide"].startswith(s3)
    assert Store.at(s3).objects("work") == []


def test_no_secret_and_no_local_path_reaches_the_store(study):
    with servers.web_server(study.folder) as address:
        study.edit("wind*.nc", f"{address}/wind.nc?token=hunter2")
        study.run()
    everything = b"".join(path.read_bytes() for path in study.files())
    assert b"wind.nc" in everything
    for secret in ("hunter2", os.environ["AWS_SECRET_ACCESS_KEY"], str(study.folder)):
        assert secret.encode() not in everything
