"""The check of the image's shared libraries, on a small imitation of an image."""

import shutil
import sys
from importlib.metadata import distribution
from pathlib import Path

import pytest

from scripts.check_image import faults, read_dockerfile
from tests.service.stack import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it uses Linux's loader")


def test_the_dockerfile_names_its_debian_release_and_installs_libexpat():
    image = read_dockerfile((ROOT / "Dockerfile").read_text())
    assert (image.release, image.debian_packages) == ("trixie", ["libexpat1"])


def test_what_only_the_build_stage_or_a_comment_installs_does_not_count():
    image = read_dockerfile(
        'FROM python:3.13-slim AS build\nRUN apt-get install -y gcc && pip install ".[grib]"\n'
        "FROM python:3.13-slim\n# apt-get install libexpat1\n"
        "RUN apt-get install --yes \\\n  libgomp1 && true\n"
    )
    assert image == ("3.13", None, ["libgomp1"], {"grib"})


@pytest.fixture
def system():
    """The folder of this machine's own libraries."""
    return next(Path("/usr/lib").glob("*-linux-gnu/libz.so.1")).parent


@pytest.fixture
def loader(system, tmp_path):
    """That of an image with nothing but glibc."""
    (folder := tmp_path / "debian").mkdir()
    for pattern in ("ld-linux*", "libc.so.6", "libm.so.6", "libpthread.so.0"):
        shutil.copy(next(system.glob(pattern)), folder)
    return next(folder.glob("ld-linux*"))


def install(site, name, *libraries, requires=()):
    (site / name).mkdir(parents=True)
    (record := site / f"{name}-1.dist-info").mkdir(exist_ok=True)
    lines = [f"Name: {name}", *(f"Requires-Dist: {each}" for each in requires)]
    (record / "METADATA").write_text("\n".join(lines))
    (record / "RECORD").write_text("".join(f"{name}/{each.name},,\n" for each in libraries))
    for library in libraries:
        shutil.copy(library, site / name)


@pytest.mark.parametrize("zlib_is", ["absent", "in another wheel", "in a required wheel", "there"])
def test_a_library_counts_only_where_the_image_would_find_it(zlib_is, system, loader, tmp_path):
    [png] = (Path(each.locate()) for each in distribution("pillow").files if "libpng" in each.name)
    site, zlib = tmp_path / "site", system / "libz.so.1"
    install(site, "pictures", png, requires=["packing"] * (zlib_is == "in a required wheel"))
    install(site, "packing", *[zlib] * zlib_is.endswith("wheel"))
    if zlib_is == "there":
        shutil.copy(zlib, loader.parent)
    lacks = ["the image lacks libz.so.1, which is needed by pictures"]
    is_lacking = zlib_is in ("absent", "in another wheel")
    assert faults(site, loader, "3.12")[0] == (lacks if is_lacking else [])


def test_a_library_that_is_loaded_by_name_must_be_there_too(loader, tmp_path):
    install(tmp_path / "site", "eccodes")
    assert faults(tmp_path / "site", loader, "3.12")[0] == [
        "the image lacks libeccodes.so, which is needed by eccodes"
    ]
