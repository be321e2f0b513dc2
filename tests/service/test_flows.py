"""The flow, run as its own process against a real Prefect server."""

import json
import subprocess
import sys
import time
from pathlib import Path

import httpx
import pytest

from tests import servers
from tests.generated import era5

CALL = "import sys; from flows.study import run_study; run_study(*sys.argv[1:])"


@pytest.fixture(scope="module")
def prefect(tmp_path_factory):
    with servers.prefect_server(tmp_path_factory.mktemp("prefect")) as environment:
        yield environment


def run_flow(prefect, study):
    """The server's record of the flow run, and a way to ask it for more."""
    subprocess.run(
        [sys.executable, "-c", CALL, study.path, study.store, study.scheduler],
        env=prefect,
        cwd=Path(__file__).parents[1],
        timeout=600,
    )

    def ask(kind, **query):
        url = f"{prefect['PREFECT_API_URL']}/{kind}/filter"
        return httpx.post(url, json=query, timeout=60).raise_for_status().json()

    [flow_run] = ask("flow_runs", sort="START_TIME_DESC", limit=1)
    assert flow_run["parameters"]["study_path"] == str(study.path)
    return flow_run, lambda kind: ask(kind, flow_runs={"id": {"any_": [flow_run["id"]]}})


def assert_task_states(ask, expected):
    """The server records tasks a moment after they end."""
    for _ in range(120):
        found = {task["name"]: task["state_type"] for task in ask("task_runs")}
        if found.items() >= expected.items():
            break
        time.sleep(0.5)
    assert found.items() >= expected.items()
    return found


def test_each_step_is_a_task_and_the_products_are_the_command_lines(prefect, study, s3):
    local, study.store = study.run(), s3
    flow_run, ask = run_flow(prefect, study)
    assert flow_run["state_type"] == "COMPLETED"
    expected = dict.fromkeys([*local, "inflow/bank", "publish"], "COMPLETED")
    assert assert_task_states(ask, expected) == expected
    [table] = ask("artifacts")
    assert [row["Turbines"] for row in json.loads(table["data"])] == ["25", "9"]
    for key, url in local.items():
        assert study.open(key).attrs["fingerprint"] == Path(url).stem


def test_a_failed_step_fails_the_flow_with_its_message_and_publishes_nothing(prefect, study):
    (1000 * era5()).to_netcdf(study.folder / "wind.nc")
    flow_run, ask = run_flow(prefect, study)
    assert flow_run["state_type"] == "FAILED"
    assert "cannot be a wind component" in flow_run["state"]["message"]
    assert "publish" not in assert_task_states(ask, {"weather/era5": "FAILED"})
    assert study.published() == {}
