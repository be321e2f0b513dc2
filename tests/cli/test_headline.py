"""Each layout's one result in the terminal, with its waterfall, uncertainty and assumptions."""

import re
import tarfile

import pandas as pd
import pytest

from tests.inputs.assessed import farm_study, neighbours_study
from tests.inputs.winds import weather_like
from tests.promises.release import FOLDER
from windcloud import cli

YEAR = weather_like(8784, start="2020-01-01")
LOSSES = "blockage = 0", f"availability = {[0.08] * 3 + [0.02] * 9}", "export_limit = 110"
ERRORS = "speed_rmse = 1.2", "speed_bias = -0.5", "direction_rmse = 5", "samples = 100"


@pytest.fixture
def status(capsys, monkeypatch):
    """Returns what `status` prints for a store, on a terminal of 80 columns."""
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("COLUMNS", "80")

    def shown(store):
        assert cli.main(["status", "test", f"--store={store}"]) == 0
        output = capsys.readouterr().out
        assert max(map(len, output.partition("Published")[0].splitlines())) <= 80
        assert not re.search(r"\b(nan|None)\b", output)
        return output

    return shown


def block(output, title):
    return output[output.index(f"\n{title}") :].partition("\n\n")[0]


def row(table, name):
    [line] = (each for each in table.splitlines() if each.startswith(f"{name}  "))
    return re.split(r"\s{2,}", line)[1:]


def prose(text):
    return " ".join(text.split())


def gwh(mwh):
    return f"{float(mwh) / 1e3:,.1f}"


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    study = neighbours_study(tmp_path_factory.mktemp("whole"), YEAR, 'wake_models = ["jensen"]')
    prices = pd.Series(90 - 6 * YEAR["ws"], name="eur_per_mwh").round(2)
    prices.to_csv(study.folder / "prices.csv")
    study.add("losses", *LOSSES)
    study.add("costs")
    study.add("revenue", 'paths = "prices.csv"', 'timezone = "UTC"', "stop_below = 0")
    study.add("uncertainty", *ERRORS, "horizons = [25, 5]", "speed.measurement = 0.03")
    study.quick_run()
    return study


@pytest.mark.slow
def test_the_result_comes_last_and_is_of_the_longest_horizon(whole, status):
    output, product = status(whole.store), whole.open("uncertainty/west/one").sel(horizon=25)
    result = block(output, "Result: P50, and P90 over 25 years")
    speed = f"{product['mean_wind_speed']:.2f}"
    assert row(result, "west/one") == ["9", "135", speed, gwh(product["p50"]), gwh(product["p90"])]
    assert speed != f"{whole.open('energy/west/one')['mean_wind_speed']:.2f}"
    missing = "count as zero: turbine performance, environmental, electrical, curtailment."
    assert prose(result).endswith(missing)
    assert (
        output.count("Result:") == 1 and f"{result}\n\nThe notes above begin with 2 warn" in output
    )
    assert "energy/west/one" in block(output, "Stage: each layout's energy")
    assert "long-term" not in output.lower()


@pytest.mark.slow
def test_the_waterfall_multiplies_out_to_p50(whole, status):
    table, product = block(status(whole.store), "From gross"), whole.open("uncertainty/west/one")
    gross, *lines, p50 = (
        re.split(r"\s{2,}", each)[:2] for each in table.partition("-\n")[2].splitlines()[:-2]
    )
    assert gross == ["Gross energy", gwh(product["gross_aep"])]
    assert p50 == ["P50", gwh(product["p50"][0])]
    cells = dict(lines)
    assert (cells["Blockage"], cells["Electrical"]) == ("0.0", "not stated")
    assert not cells.keys() & {"High-wind restart", "Other losses", "Blend of wake models"}
    assert float(cells["Speed bias taken out"]) > 1 and float(cells["Export limit"]) < -1
    changes = pd.Series([float(each) for each in cells.values() if each[0] in "+-"])
    expected = (product["p50"][0] / product["gross_aep"]).item()
    assert (1 + changes / 100).prod() == pytest.approx(expected, rel=3e-3)


@pytest.mark.slow
def test_the_terms_add_up_and_each_has_its_grounds(whole, status):
    output, product = status(whole.store), whole.open("uncertainty/west/one")
    grounds, table = block(output, "Uncertainty: the terms"), block(output, "Uncertainty: σ on")
    assert row(grounds, "Measurement") == ["3.0", "speed", "stated", "as the study states"]
    assert row(grounds, "Availability")[:3] == ["2.0", "energy", "assumed"]
    assert row(table, "Measurement")[0] == f"{3 * product['sensitivity']:.1f}"
    terms = table.partition("Sensitivity")[2].partition("\nTotal")[0].splitlines()[1:]
    total = sum(float(each.split()[-2]) ** 2 for each in terms) ** 0.5
    assert float(row(table, "Total over 25 years")[0]) == pytest.approx(total, abs=0.15)
    assert row(table, "P90 over 5 years, GWh")[0] == gwh(product["p90"].sel(horizon=5))


@pytest.mark.slow
def test_money_the_portfolio_and_the_assumptions_are_given(whole, status):
    output, net = status(whole.store), whole.open("yield/west/one")
    cost = net["lcoe"] * net["net_aep"] / whole.open("uncertainty/west/one")["p50"][0]
    expected = cost, net["revenue"] / 1e6, net["capture_price"], net["mean_price"]
    assert row(block(output, "Cost and revenue"), "west/one") == [f"{at:.1f}" for at in expected]
    both = whole.open("portfolio/one").sel(horizon=25)
    assert row(block(output, "All areas"), "one")[:3] == ["2", gwh(both["p50"]), gwh(both["p90"])]
    assumed = prose(block(output, "Assumptions"))
    for words in (
        "Hub height 150 m Weather weather/model, from 2020-01-01 to 2020-12-31",
        "a stated bias at 10 m of -0.5 m/s",
        "energy against it: niayifar-2016",
        "other areas within reach",
        "blockage 0 %; availability by month (Jan 8, Feb 8, Mar 8, Apr 2,",
        "Export limit 110 MW",
        "stops below 0 EUR/MWh",
    ):
        assert words in assumed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("only", "title", "key", "name", "words"),
    [
        ("energy", "energy with own wakes", "energy", "aep", "All other losses are missing"),
        ("yield", "net energy", "yield", "net_aep", "There is no P90"),
        ("uncertainty", "P50, and P90", "uncertainty", "p90", "zero: neighbours, turbine perf"),
    ],
)
def test_a_partial_run_gives_the_last_stage_that_it_has(
    tmp_path, status, only, title, key, name, words
):
    study = farm_study(tmp_path, YEAR)
    study.add("losses", *LOSSES)
    study.add("costs")
    study.add("uncertainty", "wake_models = []", "horizons = 7")
    study.quick_run(only=only)
    output = status(study.store)
    result = block(output, f"Result: {title}")
    assert row(result, "bank/one")[-1] == gwh(study.open(f"{key}/bank/one")[name].item())
    assert words in prose(result) and "From gross energy to" in output
    assert ("net\n" in block(output, "Cost\n")) if only == "yield" else "Cost\n" not in output


@pytest.mark.slow
@pytest.mark.parametrize("scale", [1, 0.05], ids=["a winter", "one with no energy"])
def test_part_of_a_year_is_offered_no_p90(tmp_path, status, scale):
    study = farm_study(tmp_path, YEAR[:1400].assign(ws=scale * YEAR["ws"]))
    study.add("costs")
    study.add("uncertainty", "wake_models = []")
    study.quick_run()
    result = block(status(study.store), "Result: P50\n")
    assert row(result, "bank/one")[-1] == gwh(study.open("uncertainty/bank/one")["p50"][0])
    assert "lacks 10 of the 12 months, so no P90" in prose(result)


@pytest.mark.slow
def test_many_layouts_get_a_line_each_and_a_command_that_works(tmp_path, status, monkeypatch):
    study = farm_study(
        tmp_path, YEAR[:99], energy=[f"scenarios.s{at}.spacing = 5.{at}" for at in range(1, 8)]
    )
    study.add("losses", *LOSSES)
    study.quick_run()
    output = status(study.store)
    assert block(output, "Result").count("\nbank/") == 8
    assert "From gross" not in output and output.count("Export limit") == 1
    monkeypatch.chdir(tmp_path)
    commands = re.findall("^  windcloud (.*)", output, re.MULTILINE)
    assert [cli.main([*each.split(), "--store=store"]) for each in commands] == [0, 0]


def test_a_publication_of_the_first_release_has_its_result(tmp_path, status):
    with tarfile.open(FOLDER / "0.1.0-store.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    result = block(status(tmp_path / "store"), "Result: P50")
    assert row(result, "west/full") == ["25", "375", "1,411.6"]
    assert "no guide to a year" in result and "zero: neighbours, blockage" in prose(result)
