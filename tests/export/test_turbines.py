"""Each turbine's id, coordinates and energy, from a generated layout to every export."""

import json

import numpy as np
import pandas as pd
import pyproj
import pytest
import windIO
import xarray as xr
import yaml

from tests.inputs.outlines import square, write_geojson
from tests.inputs.studies import Comparison
from tests.reference import iea_15mw_power
from windcloud.export.save import save
from windcloud.products.energy.energy import ENERGY
from windcloud.products.neighbours.cluster import CLUSTER

LAYOUT = pd.DataFrame(
    {
        "name": ["007", "B: 2", "1e3"],
        "x": [372001.125, 373400.5, 374800.0],
        "y": [6096620.375, 6096620.0, 6096700.25],
    }
)
KINDS = {"energy": ENERGY, "cluster": CLUSTER}


def study_of(folder, layout=LAYOUT, crs=25832):
    """Return a study whose wind has a gap, and more hours in one season than in the next."""
    study, time = Comparison(folder), pd.date_range("2021-02-26", periods=96, freq="h", name="time")
    wind = pd.DataFrame({"ws": np.linspace(5, 12, 96), "wd": np.linspace(250, 290, 96)}, time)
    study.series("weather.model", wind.drop(time[10:20]), height=150)
    layout.to_csv(folder / "a.csv", index=False)
    study.add("areas.bank", 'turbines = "a.csv"', f"crs = {crs}")
    study.add("energy", 'engine = "pywake"')
    return study


@pytest.fixture(scope="module")
def energy(tmp_path_factory):
    return study_of(tmp_path_factory.mktemp("turbines")).computed("energy/bank/as-built")


def exported(product, path, by=None):
    save(product.chunk(), path, KINDS, by=by, name="bank")
    return path


def assert_rows(rows, energy):
    rows = rows.rename(columns=lambda name: name.removesuffix("_m"))
    assert rows[["turbine_id", "source_x", "source_y"]].values.tolist() == LAYOUT.values.tolist()
    assert set(rows["source_crs"]) == {"EPSG:25832"}
    for name in ("turbine_aep", "turbine_gross_aep"):
        np.testing.assert_allclose(rows[f"{name}_mwh"], energy[name], atol=1e-3)
    np.testing.assert_allclose(rows["turbine_wake_loss"], energy["turbine_wake_loss"], atol=1e-6)


def test_each_turbines_energy_is_pywakes_and_they_sum_to_the_farms(energy):
    wind = energy[["wind_speed", "wind_direction"]].dropna("time").to_dataarray().values
    waked = 8760 * iea_15mw_power(energy["x"], energy["y"], *wind).mean(axis=1)
    alone = 8760 * iea_15mw_power([0], [0], *wind).mean()
    np.testing.assert_allclose(energy["turbine_aep"], waked, rtol=1e-5)
    np.testing.assert_allclose(energy["turbine_gross_aep"], alone, rtol=1e-5)
    np.testing.assert_allclose(energy["turbine_wake_loss"], 1 - waked / alone, atol=1e-5)
    for name in ("aep", "gross_aep"):
        assert energy[f"turbine_{name}"].sum().item() == pytest.approx(energy[name].item())
    assert energy["turbine"].values.tolist() == [0, 1, 2]
    assert energy.where(energy["x"] < -500, drop=True)["turbine_id"].item() == "007"


def test_csv_and_netcdf(energy, tmp_path):
    path = exported(energy, tmp_path / "a.csv", "turbine")
    assert_rows(pd.read_csv(path, dtype={"turbine_id": str}), energy)
    saved = xr.load_dataset(exported(energy, tmp_path / "a.nc", "turbine"))
    assert saved["turbine_id"].values.tolist() == LAYOUT["name"].tolist()


def test_geojson(energy, tmp_path):
    features = json.loads(exported(energy, tmp_path / "a.geojson").read_text())["features"]
    assert_rows(pd.DataFrame([each["properties"] for each in features]), energy)


def test_windio_has_the_users_layout_and_the_results_in_comments(energy, tmp_path):
    path = exported(energy, tmp_path / "a.yaml")
    windIO.validate(path, "plant/wind_farm")
    [layout] = yaml.safe_load(path.read_text())["layouts"]
    assert (
        layout["turbine_identifiers"]
        == windIO.load_yaml(path)["layouts"][0]["turbine_identifiers"]
        == LAYOUT["name"].tolist()
    )
    assert layout["coordinates"] == LAYOUT[["x", "y"]].to_dict("list") | {"crs": "EPSG:25832"}
    path.write_text("\n".join(at[2:] for at in path.read_text().split("\n") if at[:2] == "# "))
    assert_rows(pd.read_csv(path, dtype={"turbine_id": str}), energy)


@pytest.mark.slow
@pytest.mark.parametrize("crs", [3857, 4326])
def test_windio_never_has_coordinates_that_are_not_true_metres(tmp_path, crs):
    x, y = pyproj.Transformer.from_crs(25832, crs, always_xy=True).transform(LAYOUT.x, LAYOUT.y)
    energy = study_of(tmp_path, LAYOUT.assign(x=x, y=y), crs).computed("energy/bank/as-built")
    [layout] = yaml.safe_load(exported(energy, tmp_path / "a.yaml").read_text())["layouts"]
    assert layout["coordinates"]["x"] == energy["x"].values.tolist()
    np.testing.assert_allclose(energy["source_x"], x, rtol=1e-14)


def test_a_product_from_before_there_were_ids_still_exports(energy, tmp_path):
    new = ["turbine_id", "turbine_aep", "turbine_gross_aep", "source_x", "source_y", "source_crs"]
    features = json.loads(exported(energy.drop_vars(new), tmp_path / "a.geojson").read_text())
    assert [each["properties"]["turbine"] for each in features["features"]] == [0, 1, 2]
    windIO.validate(exported(energy.drop_vars(new), tmp_path / "a.yaml"), "plant/wind_farm")


@pytest.mark.slow
def test_a_cluster_keeps_them_beside_a_filled_outline_with_the_loss_to_all_wakes(tmp_path):
    study = study_of(tmp_path)
    write_geojson(tmp_path / "west.geojson", it=[[square(6.92, side_km=3)]])
    study.add("areas.west", 'boundary = "west.geojson"', "scenarios.full = { spacing = 5 }")
    study.add("cluster", 'wake_models = "bastankhah-2014"')
    cluster, alone = study.computed("cluster/full"), study.computed("energy/bank/as-built")
    rows = pd.read_csv(
        exported(cluster, tmp_path / "out.csv", "turbine"), dtype={"turbine_id": str}
    )
    own = rows["turbine_area"] == "bank"
    assert_rows(rows[own], cluster.isel(wake_model=0, turbine=own.values))
    assert rows["turbine_id"][~own].tolist() == [str(at + 1) for at in range(sum(~own))]
    assert rows["source_x_m"][~own].isna().all()

    x, y = pyproj.Proj(alone.attrs["crs"])(rows["turbine_longitude"], rows["turbine_latitude"])
    wind = alone[["wind_speed", "wind_direction"]].dropna("time").to_dataarray().values
    waked = 8760 * iea_15mw_power(x, y, *wind).mean(axis=1)[own]
    np.testing.assert_allclose(rows["turbine_aep_mwh"][own], waked, rtol=1e-4)
    losses = rows["turbine_wake_loss"][own]
    np.testing.assert_allclose(losses, 1 - waked / alone["turbine_gross_aep"], atol=1e-4)
    assert (losses > alone["turbine_wake_loss"].values).all()
    assert rows["turbine_aep_mwh"].sum() == pytest.approx(cluster["total_aep"].item())
