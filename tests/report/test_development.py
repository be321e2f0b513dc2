"""One study with every section, as its user sees it: products, report and exports."""

import json
import re

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely
import windIO
import xarray as xr
import yaml
from py_wake import HorizontalGrid

from tests.inputs.studies import StudyFolder
from tests.inputs.winds import era5
from tests.reference import iea_15mw_model, iea_15mw_power
from windcloud import cli
from windcloud.sources.turbines import read_turbine
from windcloud.study.energy import Energy

SECTIONS = """
[spacing]
step = 1

[flow]
winds.gale = { speed = 14, direction = 250 }
cell = 200

[losses]
availability = 0.04
electrical = 0.025
other = 0.01

[costs]
capex = 3
opex = 0.1
fixed_charge_rate = 0.07
cable = 1.5
currency = "EUR"

[uncertainty]
speed_rmse = 1.5
direction_rmse = 20
samples = 100
"""


@pytest.fixture(scope="module")
def whole(tmp_path_factory, scheduler):
    study = StudyFolder(tmp_path_factory.mktemp("whole"), scheduler)
    era5(hours=5000).to_netcdf(study.folder / "wind.nc")
    study.edit("wide = { spacing = 8 }", SECTIONS)
    study.run()
    return study


def export(study, key, name, *options):
    path = study.folder / name
    status = cli.main(["export", "test", key, str(path), "--store", str(study.store), *options])
    return path if status == 0 else status


def test_losses_follow_one_another_and_cost_follows_from_what_is_left(whole):
    net, energy = whole.open("yield/bank/dense"), whole.open()
    expected = energy["aep"].item() * 0.96 * 0.975 * 0.99
    assert net["net_aep"] == pytest.approx(expected)
    assert net["lost_energy"].sum() == pytest.approx(energy["gross_aep"].item() - expected)
    assert net["lost_energy"].sel(loss="electrical") == pytest.approx(energy["aep"] * 0.96 * 0.025)
    assert net["lcoe"] == pytest.approx(
        1e6 * ((3 * 375 + 1.5 * 25 * 1.2) * 0.07 + 0.1 * 375) / expected, rel=1e-3
    )
    assert net["lcoe"].attrs["units"] == "EUR MWh-1"
    assert whole.open("uncertainty/bank/dense")["net_aep"] == pytest.approx(expected)


def test_each_spacing_is_priced_on_the_terms_of_the_yield(whole):
    sweep, cost = whole.open("spacing/bank"), whole.open("spacing_cost/bank")["lcoe"]
    capacity, km = 15 * sweep["turbine_count"], sweep["cable_length"] / 1e3
    net = sweep["climate_total_power"].sel(season="year") * 8760 * 0.96 * 0.975 * 0.99
    expected = 1e6 * ((3 * capacity + 1.5 * km) * 0.07 + 0.1 * capacity) / net
    np.testing.assert_allclose(cost, expected)
    assert cost.attrs["units"] == "EUR MWh-1"


def test_the_flow_map_is_pywakes_in_the_wind_that_was_asked_for(whole):
    flow = whole.open("flow/bank/dense").sel(wind="gale")
    solved = iea_15mw_model()(flow["turbine_x"].values, flow["turbine_y"].values, ws=14, wd=250)
    grid = HorizontalGrid(flow["x"].values, flow["y"].values)
    expected = solved.flow_map(grid)["WS_eff"].squeeze().transpose("y", "x").values.clip(0)
    np.testing.assert_allclose(flow["wind_speed"], expected, atol=1e-3)
    np.testing.assert_allclose(flow["turbine_speed"], solved["WS_eff"].squeeze(), atol=1e-3)


def test_the_report_has_the_papers_figures_and_tables(whole):
    page = (whole.store / "studies/test/report.html").read_text("utf-8")
    assert re.findall(r'alt="([^"]+) (?:of|in) bank"', page)[3:] == [
        "Seasonal wind roses",
        "Seasonal turbine power",
        "Power against spacing",
        "Spacing and rotation over the climate",
        "Flow maps",
        "Loss waterfall",
        "Exceedance curves",
        "Envelopes",
    ]
    summer, drawn = (
        whole.open("envelope/bank/dense").sel(season="JJA"),
        whole.open("uncertainty/bank/dense"),
    )
    for cell in (
        f"{summer['seasonal_power']:.0f} ± {summer['seasonal_direction_margin']:.0f}",
        f"{drawn['p90'].sel(horizon=10) / 1e3:,.1f}",
        f"{whole.open('summary')['p50_lcoe'].item():.1f}",
        f"{drawn['line_energy'].sel(line='availability') / 1e3:,.1f}",
        f"{100 * drawn['total_spread'].sel(horizon=1):.1f}",
        "not stated",
        f"{whole.open('spacing/bank')['best_rotation']:.0f}",
    ):
        assert f"<td>{cell}</td>" in page
    assert not re.search(r"\bnan\b", re.sub(r'src="[^"]*"', "", page))


@pytest.mark.slow
def test_a_dead_calm_goes_through_every_step(study):
    (0 * era5()).to_netcdf(study.folder / "wind.nc")
    study.edit("wide = { spacing = 8 }", SECTIONS)
    study.run()
    assert not study.open("uncertainty/bank/dense")["p50"].any()
    page = (study.store / "studies/test/report.html").read_text("utf-8")
    assert not re.search(r"\bnan\b", re.sub(r'src="[^"]*"', "", page))


def test_air_density_is_in_the_power_and_its_audit(study):
    study.set_energy('air_density = 1.3\nengine = "direct"')
    study.quick_run(only="energy/bank/dense")
    energy = study.open()
    speed = energy["wind_speed"].values
    expected = iea_15mw_power([0], [0], speed * (1.3 / 1.225) ** (1 / 3), 0 * speed)[0] * (
        speed >= 3
    )
    np.testing.assert_allclose(energy["gross_power"], 25 * expected, rtol=1e-6)


def test_a_layout_as_geojson_is_read_by_gdal(whole):
    meta, _, shapes, columns = pyogrio.raw.read(
        export(whole, "energy/bank/dense", "layout.geojson")
    )
    energy, fields = whole.open(), dict(zip(meta["fields"], columns, strict=True))
    places = shapely.get_coordinates(shapely.from_wkb(shapes))
    np.testing.assert_allclose(places.T, [energy["longitude"], energy["latitude"]], atol=1e-7)
    np.testing.assert_allclose(
        fields["turbine_power_jja_mw"], energy["turbine_power"].sel(season="JJA"), atol=1e-4
    )
    assert meta["crs"] == "EPSG:4326" and set(fields["hub_height_m"]) == {150}


def test_a_layout_as_windio_meets_its_schema_and_keeps_its_turbine(whole):
    path, energy = export(whole, "energy/bank/dense", "layout.yaml"), whole.open()
    windIO.validate(path, "plant/wind_farm")
    farm = yaml.safe_load(path.read_text())
    assert farm["layouts"][0]["coordinates"]["y"] == energy["y"].values.tolist()
    (whole.folder / "turbine.yaml").write_text(yaml.safe_dump(farm["turbines"]))
    turbine, _ = read_turbine(Energy(turbine="turbine.yaml"), whole.folder)
    np.testing.assert_allclose(turbine.power, energy["curve_power"])
    assert export(whole, "spacing/bank", "none.geojson") == 2


@pytest.mark.parametrize(
    ("key", "by", "rows", "column"),
    [
        ("spacing/bank", None, 55, "climate_total_power_mw"),
        ("spacing/bank", "season", 5, "fit_r2"),
        ("spacing/bank", "rotation", 18, "rotation_wake_efficiency"),
        ("envelope/bank/dense", None, 5000, "power_slower_mw"),
        ("envelope/bank/dense", "season", 4, "seasonal_speed_margin_mw"),
        ("uncertainty/bank/dense", None, 3, "p90_mwh"),
        ("uncertainty/bank/dense", "source", 15, "source_share"),
        ("yield/bank/dense", None, 4, "lost_energy_mwh"),
        ("flow/bank/dense", "turbine", 25, "turbine_speed_m_s"),
    ],
)
def test_every_product_can_be_saved(key, by, rows, column, whole):
    table = pd.read_csv(export(whole, key, "out.csv", *["--by", by] * bool(by)))
    assert len(table) == rows and table[column].notna().any()
    saved = xr.load_dataset(export(whole, key, "out.nc"))
    assert saved.equals(whole.open(key)) and json.loads(saved.attrs["inputs"])
