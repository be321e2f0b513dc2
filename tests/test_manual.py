"""The manual's snippets, commands and links, and the schema that is made from it."""

import gzip
import json
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pytest

from scripts.bucket_policy import POLICY, policy
from scripts.study_schema import schema
from tests.everything import everything
from tests.inputs.outlines import square, write_geojson
from tests.inputs.terrain import landscape, write_raster
from tests.inputs.winds import era5
from tests.inputs.wrfout import wrfout
from windcloud import cli, demo
from windcloud.run.plan import plan_study

ROOT = Path(__file__).parents[1]
EXAMPLES = sorted(ROOT.glob("examples/*/README.md"))
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *EXAMPLES]
SERVICE = re.compile('source = "(?!files)')


def blocks(language, pages=PAGES):
    return [
        block
        for page in pages
        for block in re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)
    ]


def commands(pages=PAGES):
    lines = (line for block in blocks("sh", pages) for line in block.splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("windcloud ")]


def test_every_link_leads_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text("utf-8")):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            if anchor:
                titles = re.findall("^#+ (.*)", target.read_text("utf-8"), re.M)
                slugs = [re.sub(r"[^\w\- ]", "", at.lower()).replace(" ", "-") for at in titles]
                assert anchor in slugs, (page.name, path, anchor)


def test_the_shipped_schema_is_current():
    assert json.loads(demo.SCHEMA.read_text("utf-8")) == schema(), "run make schema"


def test_the_shipped_bucket_policy_is_current():
    assert json.loads(POLICY.read_text("utf-8")) == policy(), "run make schema"


def test_the_schema_takes_every_study_and_refuses_mistakes(tmp_path):
    check = jsonschema.Draft202012Validator(json.loads(demo.SCHEMA.read_text("utf-8"))).validate
    paths = (
        everything(tmp_path).path,
        *ROOT.glob("examples/*/*.toml"),
        *demo.FOLDER.glob("*.toml"),
    )
    for text in (*(path.read_text("utf-8") for path in paths), *blocks("toml")):
        check(json.loads(json.dumps({"name": "it"} | tomllib.loads(text), default=str)))
    for mistake in ({"engin": "table"}, {"engine": "tabel"}, {"turbulence_intensity": 6}):
        with pytest.raises(jsonschema.ValidationError):
            check({"name": "it", "energy": mistake})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Generated files under the names that the manual uses, and its snippets as one study."""
    folder = tmp_path_factory.mktemp("manual")
    for name in ("era5", "merra2", "dem", "wrf/january"):
        (folder / name).mkdir(parents=True)
    grid = {"latitude": np.arange(54.75, 55.8, 0.25), "longitude": np.arange(6.75, 8.3, 0.25)}
    era5("2019", 43_824, **grid).to_netcdf(folder / "era5/all.nc")
    era5("2023-06", 800, **grid).to_netcdf(folder / "merra2/june.nc")
    write_geojson(folder / "areas.geojson", **{"Middle Bank": [[square()]]})
    (folder / "layout.csv").write_text("x,y\n424000,6151000\n425000,6151000\n")
    days = pd.date_range("2021", periods=200, name="date")
    pd.Series(15 + 5 * np.sin(np.arange(200)), days, name="export_mw").to_csv(folder / "meter.csv")
    point = era5("2023-06", 800).isel(latitude=1, longitude=1).to_pandas().rename_axis("time")
    u, v = point["u10"], point["v10"]
    wind = pd.DataFrame({"ws": np.hypot(u, v), "wd": np.degrees(np.arctan2(-u, -v)) % 360})
    wind.rename(columns={"ws": "wind_speed"}).to_csv(folder / "mast.csv")
    rows = (f"{at:%Y %m %d %H %M} {wd:.0f} {ws:.1f}\n" for at, (ws, wd) in wind.iterrows())
    text = "#YY  MM DD hh mm WDIR WSPD\n#yr  mo dy hr mn degT m/s\n" + "".join(rows)
    (folder / "44025h2025.txt.gz").write_bytes(gzip.compress(text.encode()))
    elevation, cover = landscape(150)
    write_raster(folder / "dem/one.tif", elevation, 200, 425_000, 6_140_000)
    write_raster(folder / "corine.tif", cover, 200, 425_000, 6_140_000)
    for domain, speed in {3: 9.0, 4: 8.0, 5: 8.5}.items():
        wrfout(np.full((9, 36, 36), speed)).to_netcdf(folder / f"wrf/january/wrfout_d0{domain}")
    local = [each for each in blocks("toml") if not SERVICE.search(each)]
    (folder / "study.toml").write_text("\n".join(sorted(local, key=lambda at: at[0] == "[")))
    return folder


def test_the_snippets_of_services_are_sound(tmp_path):
    snippets = list(filter(SERVICE.search, blocks("toml")))
    assert len(snippets) > 2
    for text in snippets:
        (tmp_path / "study.toml").write_text(f'name = "it"\n{text}')
        assert plan_study(tmp_path).fetches


@pytest.mark.slow
def test_the_other_snippets_and_the_commands_run(folder, monkeypatch, scheduler, s3):
    monkeypatch.chdir(folder)
    assert cli.main(["run", "study.toml", f"--scheduler={scheduler}"]) == 0
    shared = {}
    for block in blocks("python"):
        exec(block, shared)
    assert len(shared["table"]) > 500
    found = commands(PAGES[: -len(EXAMPLES)])
    assert len(found) > 10
    for words in found:
        words = [re.sub("s3://.*", s3, word) for word in words]
        extra = [f"--scheduler={scheduler}"] * (words[0] == "run")
        extra += ["--only=sites"] * (words[0] == "run" and s3 in words)
        assert cli.main(words + extra) == 0, words


def test_the_examples_commands_are_understood():
    """They need live services."""
    found = commands(EXAMPLES)
    assert len(found) > 3
    assert all(cli._parser().parse_args(words).command for words in found)


def test_help_loads_none_of_the_scientific_stack():
    command = [sys.executable, "-X", "importtime", "-m", "windcloud", "--help"]
    shown = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "usage" in shown.stdout and not re.search("numpy|pydantic|dask", shown.stderr)
