"""The ids and coordinates that each format of layout hands on."""

import json

import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

from tests.inputs.one_farm import write_workbook
from windcloud.sources.gis.layouts import read_layout
from windcloud.study.energy import Area

IDS = ["007", "010", "Ø 1.10"]
NUMBERS = ["1", "2", "3"]
EAST, NORTH = [423974.125, 424534.5, 425094.0], [6151447.375, 6151447.0, 6150891.25]
LONGITUDE, LATITUDE = [7.0, 7.02, 7.05], [55.0, 55.01, 55.0]


def read(path, **keys):
    return read_layout(str(path), Area(turbines=path.name, **keys))


def from_columns(folder, columns, **keys):
    pd.DataFrame({"lon": LONGITUDE, "lat": LATITUDE} | columns).to_csv(
        folder / "a.csv", index=False
    )
    return read(folder / "a.csv", **keys)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "yaml", "gpkg", "shp", "geojson", "kml"])
def test_each_format_keeps_ids_and_coordinates_as_written(tmp_path, suffix):
    path, keys, (x, y, code) = tmp_path / f"a.{suffix}", {}, (EAST, NORTH, 25832)
    table = pd.DataFrame({"Turbine ID": IDS, "x_epsg25832": x, "y_epsg25832": y})
    if suffix == "csv":
        table.to_csv(path, sep=";", decimal=",", index=False)
    elif suffix == "xlsx":
        write_workbook(path, layout=table)
    elif suffix == "yaml":
        names = f"turbine_identifiers: [{', '.join(IDS)}]"
        path.write_text(f"layouts: [{{coordinates: {{x: {x}, y: {y}}}, {names}}}]")
        keys = {"crs": 25832}
    else:
        if suffix in ("geojson", "kml"):
            x, y, code = LONGITUDE, LATITUDE, 4326
        shapes, names = shapely.to_wkb(shapely.points(x, y)), [np.array(IDS, object)]
        form = {"crs": f"EPSG:{code}", "driver": "LIBKML" if suffix == "kml" else None}
        pyogrio.raw.write(path, shapes, names, ["Name"], geometry_type="Point", **form)
    layout = read(path, **keys)
    assert (layout.ids.tolist(), layout.notes) == (IDS, ())
    assert (layout.stated.x.tolist(), layout.stated.y.tolist()) == (x, y)
    assert layout.stated.crs.to_epsg() == code


@pytest.mark.parametrize(("ids", "expected"), [(IDS, IDS), ([12, 7, 30], ["12", "7", "30"])])
def test_a_geojson_features_own_id(tmp_path, ids, expected):
    features = [
        {"type": "Feature", "id": own, "geometry": {"type": "Point", "coordinates": place}}
        for own, *place in zip(ids, LONGITUDE, LATITUDE, strict=True)
    ]
    path = tmp_path / "a.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    assert read(path).ids.tolist() == expected


@pytest.mark.parametrize(
    ("columns", "expected", "codes"),
    [
        ({}, NUMBERS, []),
        ({"name": "Horns Rev", "turbine": "V80", "id": ""}, NUMBERS, []),
        ({"name": "Horns Rev", "WTG": IDS}, IDS, []),
        ({"turbine": [0, 1, 2], "id": [4, 5, 6], "turbine_id": IDS}, IDS, []),
        ({"": IDS}, IDS, []),
        ({"": [0, 1, 2]}, NUMBERS, []),
        ({"id": ["A", "", "C"]}, ["A", "unnamed-2", "C"], ["blank-ids"]),
        ({"name": ["A", "B", "A"]}, ["A", "B", "A"], ["repeated-ids"]),
    ],
)
def test_the_column_that_tells_the_turbines_apart(tmp_path, columns, expected, codes):
    layout = from_columns(tmp_path, columns)
    assert (layout.ids.tolist(), [note.code for note in layout.notes]) == (expected, codes)


def test_where_keeps_the_ids_of_the_rows_that_it_chooses(tmp_path):
    columns = {"farm": ["old", "new", "new"], "id": ["A1", "A2", "A1"]}
    layout = from_columns(tmp_path, columns, where={"farm": "new"})
    assert (layout.ids.tolist(), layout.notes) == (["A2", "A1"], ())
    assert layout.stated.x.tolist() == LONGITUDE[1:]
