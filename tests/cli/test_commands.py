import os
import re
import subprocess

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import windcloud
from scripts.make_demo_prices import generated_prices
from tests.inputs.outlines import square, write_geojson
from tests.inputs.studies import StudyFolder
from tests.inputs.winds import era5
from tests.local_servers import servers
from tests.reference import iea_15mw_power
from windcloud import cli, demo
from windcloud.run import workers as cluster

DENSE = "energy/bank/dense"
BROKEN_CURVE = "wind_speed,power_kw,ct\n3,0,0.8\n8,6000,0.8\n11,,0.6\n25,15000,0.05\n"


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Runs a command line in the test's folder, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        return cli.main(line.split()), *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def published(tmp_path_factory, scheduler):
    study = StudyFolder(tmp_path_factory.mktemp("published"), scheduler)
    wind = era5(hours=24 * 60)
    wind["u100"][5] = np.nan
    wind.to_netcdf(study.folder / "wind.nc")
    study.run()
    return study


def outline(**where):
    return lambda study: write_geojson(study.folder / "bank.geojson", bank=[[square(**where)]])


def broken_curve(study):
    (study.folder / "curve.csv").write_text(BROKEN_CURVE)
    study.edit('"iea-15mw"', '"curve.csv"\nrotor_diameter = 240\nhub_height = 150')


BAD_INPUT = {
    'did you mean "turbine"': lambda study: study.edit("turbine =", "turbin ="),
    "bank.geojson does not exist": lambda study: (study.folder / "bank.geojson").unlink(),
    "no file matches": lambda study: (study.folder / "wind.nc").unlink(),
    "outside the weather grid": outline(longitude=8),
    "outside the record": lambda study: study.set_energy("period = [2019-12-31, 2020-01-05]"),
    "component v100 is missing": lambda study: (
        era5().drop_vars("v100").to_netcdf(study.folder / "wind.nc")
    ),
    "too small for a turbine": outline(side_km=0.1),
    "empty value at 11 m/s": broken_curve,
    "under the 2 D": lambda study: study.edit("spacing = 8", "spacing = 1.9"),
    "limit of 10,000": outline(side_km=150),
}


@pytest.mark.parametrize("name", ["check", "run"])
@pytest.mark.parametrize("message", BAD_INPUT)
def test_bad_input_is_one_message_before_any_work(
    command, study, published, monkeypatch, name, message
):
    monkeypatch.setattr(cluster.Workers, "compute", lambda *_, **__: pytest.fail("work began"))
    before = published.files()
    BAD_INPUT[message](study)
    status, output, errors = command(f"{name} study.toml --store {published.store}")
    assert (status, output, errors.count("\n")) == (2, "", 1)
    assert errors.startswith("windcloud: study.toml: ") and message in errors
    assert published.files() == before


def test_a_bad_value_deep_in_a_file_is_one_message_and_leaves_the_publication(
    command, study, already_run
):
    before, wind = study.published(), era5(hours=240)
    wind["u10"][200] = -9999
    wind.to_netcdf(study.folder / "wind.nc")
    status, _, errors = command(f"run . --store store --scheduler {study.scheduler}")
    assert (status, errors.count("\n")) == (2, 1)
    assert "wind.nc" in errors and "missing = [-9999]" in errors
    assert study.published() == before


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run absent.toml", "absent.toml does not exist"),
        ("run . --only energy/bnk/wide", 'did you mean "energy/bank/wide"'),
        ("run . --workers 0", "give 1 or more"),
        ("run . --scheduler nonsense", "no scheduler address"),
        ("run . --store wind.nc/store", "is a file"),
        ("run . --store nonsense://bucket", "give a path or an s3:// URL"),
        ("status --store nowhere", "there is no store"),
        ("status tst --store {store}", 'did you mean "test"'),
        ("export test energy/bank/dens out.csv --store {store}", f'did you mean "{DENSE}"'),
        ("export test weather/era5 out.xlsx --store {store}", "end it in .csv or .nc"),
        ("export test weather/era5 out.csv --by year --store {store}", 'nothing by "year"'),
        ("export test weather/era5 wind.nc/out.csv --store {store}", "cannot write"),
        ("init .", "exists already"),
    ],
)
def test_a_wrong_argument_is_one_message(command, study, published, line, message):
    status, _, errors = command(line.format(store=published.store))
    assert (status, errors.count("\n")) == (2, 1) and message in errors


def test_a_scheduler_that_does_not_answer_is_not_the_inputs_fault(command, study, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    status, _, errors = command(f"run . --scheduler tcp://127.0.0.1:{servers.free_ports(1)[0]}")
    assert status == 1 and "no Dask scheduler answers" in errors and "Traceback" not in errors


@pytest.mark.slow
def test_a_store_that_refuses_the_credentials_is_one_message(study, s3):
    result = subprocess.run(
        [servers.BIN / "windcloud", "run", study.path, "--store", s3],
        env=os.environ | {"AWS_SECRET_ACCESS_KEY": "mistyped"},
        capture_output=True,
        text=True,
    )
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert "your credentials" in result.stderr and "mistyped" not in result.stderr


@pytest.mark.slow
def test_init_check_run_and_status_in_turn(command, scheduler, tmp_path):
    assert command("init bight")[0] == 0
    status, output, _ = command("check bight")
    assert status == 0 and re.search("^portfolio/wide .* to do$", output, re.MULTILINE)
    assert not (tmp_path / "windcloud-store").exists()

    status, output, _ = command(f"run bight --scheduler {scheduler}")
    levels = windcloud.open_product(
        "windcloud-store", "bight", "uncertainty/illustrative-north/wide"
    ).load()
    result = "  ".join(f"{levels[name][-1] / 1e3:8,.1f}" for name in ("p50", "p90"))
    assert status == 0 and result in output and "studies/bight/report.html" in output
    assert "No loss is missing" in output
    assert levels["line_share"].sel(line=["neighbours", "export_limit", "low_prices"]).min() > 1e-4
    assert "Nothing had to be computed" in command("run bight")[1]
    assert "bight" in command("status")[1] and result in command("status bight")[1]

    path = tmp_path / "bight/study.toml"
    path.write_text(path.read_text().replace("spacing = 9.6", "spacing = 8"))
    outdated = re.findall(
        r"^(\w+).* outdated$", command("status bight/study.toml")[1], re.MULTILINE
    )
    assert set(outdated) == {"energy", "cluster", "yield", "uncertainty", "portfolio", "summary"}


@pytest.mark.slow
def test_the_templates_lines_on_the_yield_are_sound_when_uncommented(command, tmp_path):
    command("init bight")
    path, keys = tmp_path / "bight/study.toml", r"speed[._]|energy\.|direction_|restart_|export_"
    text, count = re.subn(f"^# (?={keys})", "", path.read_text(), flags=re.MULTILINE)
    path.write_text(text)
    assert count == 14 and command("check bight")[0] == 0
    path.write_text(text.replace("# air_density", "air_density"))
    status, _, errors = command("check bight")
    assert status == 2 and "pressure" in errors


def test_the_demos_prices_are_those_that_its_script_generates():
    shipped = pd.read_csv(demo.FOLDER / "generated-prices.csv.gz", index_col=0, parse_dates=True)
    assert shipped["usd_per_mwh"].to_dict() == generated_prices().to_dict()


def test_a_narrow_terminal_loses_no_digit(command, published, monkeypatch):
    line = f"status test --store {published.store}"
    wide = command(line)[1]
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("COLUMNS", "40")
    narrow = command(line)[1]
    assert narrow != wide
    assert re.findall(r"\d[\d.,]*", narrow) == re.findall(r"\d[\d.,]*", wide)


def test_csv_holds_the_products_numbers_with_gaps_empty(command, published):
    energy = published.open()
    for by in ("time", "month", "turbine"):
        assert command(f"export test {DENSE} {by}.csv --by {by} --store {published.store}")[0] == 0
    hours, months, turbines = (pd.read_csv(f"{by}.csv") for by in ("time", "month", "turbine"))
    assert hours["time"][5] == "2020-01-01T05:00:00Z" and np.isnan(hours["power_mw"][5])
    np.testing.assert_allclose(hours["power_mw"], energy["power"], rtol=1e-8)
    assert list(months["month"]) == ["2020-01", "2020-02"]
    assert months["monthly_energy_mwh"][1] == pytest.approx(hours["power_mw"][744:].sum())
    np.testing.assert_allclose(turbines["longitude"], energy["longitude"], atol=1e-6)
    np.testing.assert_allclose(turbines["turbine_power_djf_mw"], energy["turbine_power"][0])


@pytest.mark.parametrize("key", [DENSE, "weather/era5"])
def test_netcdf_holds_the_whole_product(command, published, key):
    assert command(f"export {published.path} {key} out.nc --store {published.store}")[0] == 0
    xr.testing.assert_identical(xr.load_dataset("out.nc"), published.open(key))


@pytest.mark.slow
def test_the_demo_publishes_31_years_for_three_areas_at_two_spacings(tmp_path):
    result = subprocess.run(
        [servers.BIN / "windcloud", "demo"], cwd=tmp_path, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    assert "Warning" not in result.stderr and "Traceback" not in result.stderr
    keys = [line.split()[0] for line in result.stdout.splitlines() if line.startswith("energy/")]
    assert len(keys) == 6 and all("illustrative" in key for key in keys)
    assert len(re.findall("^spacing/", result.stdout, re.MULTILINE)) == 3
    headline = result.stdout.partition("Result: P50, and P90 over 25 years")[2]
    assert headline.count("\nillustrative-") == 6 and "No loss is missing" in headline
    net = windcloud.open_product(
        tmp_path / "windcloud-store", "demo", "yield/illustrative-east/dense"
    )
    assert net["item_share"].sel(item=["neighbours", "export_limit", "low_prices"]).min() > 1e-3
    for key in keys:
        energy = windcloud.open_product(tmp_path / "windcloud-store", "demo", key).load()
        assert energy["power"].count() == (31 * 365 + 8) * 24
        hours = energy.isel(time=slice(None, None, 2503))
        wind = hours["wind_speed"], hours["wind_direction"]
        error = hours["power"] - iea_15mw_power(energy["x"], energy["y"], *wind).sum(axis=0)
        assert np.sqrt((error**2).mean()) < 1e-3 * energy["capacity"]
