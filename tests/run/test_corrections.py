"""Readers of a store are told of results whose method has since been corrected."""

import json
import tarfile

import pytest

import windcloud
from tests.inputs.in_process import raise_version
from tests.inputs.studies import Comparison, StudyFolder
from tests.inputs.winds import weather_like
from tests.promises.release import FOLDER
from windcloud.cli import main
from windcloud.products import kinds

CORRECTED = "since been corrected"


@pytest.fixture(scope="module")
def old_store(tmp_path_factory):
    with tarfile.open(FOLDER / "0.1.0-store.tar.xz") as archive:
        archive.extractall(folder := tmp_path_factory.mktemp("old"), filter="data")
    return folder / "store"


@pytest.fixture
def since_0_1_0(monkeypatch):
    """Sets the table to that release's, but for a correction of each kind given."""

    def correct(*corrected):
        for kind in kinds():
            raise_version(monkeypatch, kind, to=1 + (kind == "energy") + (kind in corrected))

    return correct


@pytest.fixture
def command(capsys, no_cluster):

    def run(line, store):
        assert main([*line.split(), f"--store={store}"]) == 0
        return [line for line in "".join(capsys.readouterr()).splitlines() if CORRECTED in line]

    return run


def test_a_store_of_0_1_0_is_current_until_a_method_is_corrected(old_store, since_0_1_0, command):
    since_0_1_0()
    assert command("status", old_store) == []
    since_0_1_0("yield")
    for line in ("status", "status test"):
        assert command(line, old_store) == [
            "In test, yield/west/full, yield/east/full came from a method that has since been "
            "corrected (yield); running the study again replaces them."
        ]


@pytest.mark.parametrize(
    ("kind", "built_on_it", "not_built_on_it"),
    [
        ("inflow", "yield/west/full", "validation"),
        ("sites", "validation", "energy/west/full"),
        ("errors", "uncertainty/east/full", "yield/east/full"),
        ("energy", "emulator/runs", "spacing/west"),
        ("mcp", "mcp/buoy", "energy/west/full"),
    ],
)
def test_an_export_tells_of_what_its_product_was_built_on(
    kind, built_on_it, not_built_on_it, old_store, since_0_1_0, command, tmp_path, caplog
):
    since_0_1_0(kind)
    [note] = command(f"export test {built_on_it} {tmp_path}/a.csv", old_store)
    assert built_on_it in note and f"({kind})" in note
    assert command(f"export test {not_built_on_it} {tmp_path}/b.csv", old_store) == []
    caplog.set_level("WARNING")  # a Dask cluster of the tests raises it
    caplog.clear()
    windcloud.open_product(old_store, "test", built_on_it)
    assert caplog.messages == [note]


def test_a_run_records_its_methods_and_replaces_what_was_corrected(tmp_path, command, monkeypatch):
    study = StudyFolder(tmp_path, None)
    study.edit("dense = { spacing = 5 }", "")
    study.run()
    recorded = json.loads((study.store / "studies/test/collection.json").read_text())
    assert recorded["windcloud:method_versions"] == {
        kind: kinds()[kind].version for kind in ("weather", "inflow", "energy", "summary")
    }
    assert command("status", study.store) == []
    raise_version(monkeypatch, "inflow")
    [note] = command(f"status {study.path}", study.store)
    assert note.startswith("In test, energy/bank/wide, summary came from")
    study.run()
    assert command("status", study.store) == []
    raise_version(monkeypatch, "inflow", to=1)  # as for a reader with an older windcloud
    assert command("status", study.store) == []


def test_energy_is_built_on_its_long_term_correction(tmp_path, command, monkeypatch, no_report):
    study, wind = Comparison(tmp_path, None), weather_like(2 * 8760)
    study.series("weather.era5", wind, height=150)
    study.series("sites.lidar", wind[:8760], height=150)
    (tmp_path / "one.csv").write_text("longitude,latitude\n7,55\n")
    study.add("areas.one", 'turbines = "one.csv"')
    study.add("mcp.lidar")
    study.add("energy", 'mcp = "lidar"')
    study.run()
    raise_version(monkeypatch, "mcp")
    [note] = command("status", study.store)
    assert "mcp/lidar, energy/one/as-built, summary came from" in note
