"""Each format of a file of positions, and what one states of its turbines."""

import re
import zipfile

import numpy as np
import pandas as pd
import pyogrio
import pyproj
import pytest
import shapely
import xarray as xr
import yaml

import windcloud
from tests.inputs.one_farm import SIZE, curve, planned, windio_turbine, write_workbook, wtg
from windcloud.cli import main
from windcloud.errors import InputError
from windcloud.notes import WARNING_MARKER as WARNING

GEOD = pyproj.Geod(ellps="WGS84")
TO_UTM = pyproj.Transformer.from_crs(4326, 25832, always_xy=True).transform
PLACES = pd.DataFrame({"longitude": [7.0, 7.02, 7.05, 7.3], "latitude": [55.0, 55.01, 55.0, 55.0]})
TWO_FARMS = PLACES.assign(
    wind_farm=["near"] * 3 + ["far"],
    hub_height=[120.0] * 3 + [70],
    rotor_diameter=[160.0] * 3 + [80],
)
NEAR, SIX = 'where = { wind_farm = "near" }\n', 'turbine = "six.wtg"\n'
V80 = {"turbine_type": "V80-2.0 MW", "rated_power": 2.0, "rotor_diameter": 80, "hub_height": 70}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "six.wtg").write_text(wtg(1.225))
    curve().to_csv(tmp_path / "six.csv", index=False)
    return tmp_path


def from_columns(folder, columns, energy="", area=""):
    PLACES.assign(**columns).to_csv(folder / "a.csv", index=False)
    farm, notes = planned(folder, energy, area, "a.csv")
    return farm.turbine, notes


def assert_near_farm(farm):
    """The distances and bearings from its first turbine to the others are those on the globe."""
    east, north = PLACES.values[:3].T
    bearing, _, distance = GEOD.inv(east[[0, 0]], north[[0, 0]], east[1:], north[1:])
    x, y = farm.x[1:] - farm.x[0], farm.y[1:] - farm.y[0]
    np.testing.assert_allclose(np.hypot(x, y), distance, atol=0.05)
    np.testing.assert_allclose(np.degrees(np.arctan2(x, y)), bearing, atol=0.05)


def write_points(path, crs=4326, **options):
    places = PLACES.values.T if crs == 4326 else TO_UTM(*PLACES.values.T)
    names = TWO_FARMS.columns[2:].tolist()
    pyogrio.raw.write(
        path,
        shapely.to_wkb(shapely.points(*places)),
        [TWO_FARMS[name].to_numpy() for name in names],
        names,
        crs=f"EPSG:{crs}",
        geometry_type="Point",
        **options,
    )


@pytest.mark.filterwarnings("ignore:Normalized/laundered field name")
@pytest.mark.parametrize(
    "name", ["a.csv", "a.xlsx", "a.geojson", "a.json", "a.kml", "a.kmz", "a.shp", "a.gpkg", "a.zip"]
)
def test_positions_and_their_hubs_are_chosen_from_any_format(name, folder):
    path = folder / name
    if name == "a.csv":
        TWO_FARMS.to_csv(path)
    elif name == "a.xlsx":
        write_workbook(path, Curve=curve(), Layout=TWO_FARMS)
    elif name == "a.kmz":
        write_points(folder / "doc.kml", driver="KML")
        with zipfile.ZipFile(path, "w") as archive:
            archive.write(folder / "doc.kml", "doc.kml")
    elif name == "a.zip":
        write_points(folder / "a.shp.zip", 25832)
        (folder / "a.shp.zip").rename(path)
    else:
        driver = {"a.kml": "KML", "a.json": "GeoJSON"}.get(name)
        write_points(path, 25832 if name in ("a.shp", "a.gpkg") else 4326, driver=driver)
    farm, notes = planned(folder, SIX, NEAR, name)
    assert_near_farm(farm)
    assert (farm.turbine.hub_height, notes) == (120, f"the hub height of 120 m is that in {name}")
    with pytest.raises(InputError, match=r'differ in "rotor_diam.*80 or 160.*its rows with where'):
        planned(folder, SIX, "", name)


def test_a_layer_or_a_sheet_is_chosen_by_name(folder):
    for layer in ("old", "new"):
        write_points(folder / "a.gpkg", layer=layer)
    write_workbook(folder / "a.xlsx", old=TWO_FARMS[::-1], new=TWO_FARMS)
    for name, key in (("a.gpkg", "layer"), ("a.xlsx", "sheet")):
        with pytest.raises(InputError, match=f'{key} = "'):
            planned(folder, SIX, NEAR, name)
        assert_near_farm(planned(folder, SIX, f'{NEAR}{key} = "new"', name)[0])


def test_shapes_that_are_not_points_are_no_turbines(folder):
    cable, points = shapely.LineString(PLACES.values), shapely.multipoints(PLACES.values[:3])
    kind = {"geometry_type": "Unknown", "crs": "EPSG:4326"}
    pyogrio.raw.write(folder / "a.gpkg", shapely.to_wkb([cable, points]), [], [], **kind)
    farm, notes = planned(folder, layout="a.gpkg")
    assert_near_farm(farm)
    assert "not its 1 other shapes" in notes
    pyogrio.raw.write(folder / "b.gpkg", shapely.to_wkb([cable.envelope]), [], [], **kind)
    with pytest.raises(InputError, match="it has no points; give an outline as boundary"):
        planned(folder, layout="b.gpkg")


@pytest.mark.parametrize(
    ("header", "scale", "crs"),
    [
        ("x_epsg25832,y_epsg25832", 1, ""),
        ("Easting [km],Northing [km]", 1e-3, 'crs = "EPSG:25832"'),
        ("x (ft),y (ft)", 1 / 0.3048, 'crs = "EPSG:25832"'),
    ],
)
def test_map_columns_have_the_system_and_the_unit_that_they_state(header, scale, crs, folder):
    rows = scale * np.column_stack(TO_UTM(*PLACES.values[:3].T))
    np.savetxt(folder / "a.csv", rows, "%.6f", ",", header=header, comments="")
    assert_near_farm(planned(folder, SIX, crs, "a.csv")[0])


def test_where_takes_numbers_however_a_table_writes_them(folder):
    TWO_FARMS.rename(columns={"hub_height": "Hub Height [m]"}).to_csv(
        folder / "a.csv", sep=";", decimal=","
    )
    assert_near_farm(planned(folder, SIX, "where = { hub_height = 120 }", "a.csv")[0])
    with pytest.raises(InputError, match='no row has wind_farm = "naer"; did you mean "near"'):
        planned(folder, SIX, 'where = { wind_farm = "naer" }', "a.csv")


@pytest.mark.parametrize("slip", ["NEAR", "near."])
def test_where_does_not_drop_a_row_for_a_slip_in_typing(slip, folder):
    TWO_FARMS.assign(wind_farm=["near", slip, "near", "far"]).to_csv(folder / "a.csv")
    with pytest.raises(InputError, match=f'is "near" and elsewhere "{slip}"'):
        planned(folder, SIX, NEAR, "a.csv")
    assert_near_farm(planned(folder, SIX, f"where.wind_farm = {['near', slip]}", "a.csv")[0])


@pytest.mark.parametrize(
    "columns",
    [
        V80,
        {"turbine_type": "V80"},
        {"turbine": "V80"},
        {"h": 70, "D": 80},
        {"Hub height (m)": 70},
        {"kw": "2 000"},
        {"capacity": "2,000 kW"},
        {"t_cap": 2000, "t_hh": -9999},
    ],
    ids=str,
)
def test_the_default_never_takes_the_place_of_a_layouts_own_turbine(columns, folder):
    with pytest.raises(InputError, match=r"areas\.farm: a\.csv: it states .* this area turbine ="):
        from_columns(folder, columns)


@pytest.mark.parametrize("section", ["energy", "area"])
def test_another_turbine_that_the_study_states_is_warned_of(section, folder):
    turbine, notes = from_columns(folder, V80, **{section: 'turbine = "iea-15mw"'})
    assert (turbine.rated_power, turbine.hub_height) == (15, 150)
    assert notes.startswith(f"{WARNING}a.csv states its turbines (V80-2.0 MW, 2 MW, rotor 80 m")


@pytest.mark.parametrize(
    "columns",
    [
        {"hub_height": 120, "rotor_diameter": 160, "rated_power": 6, "model": "Big 6"},
        {"h": 120, "D": 160},
        {"Hub height [ft]": 120 / 0.3048, "rotor_m": 160, "Rated power [kW]": "6.000"},
        {"height:hub": ["120 m", "", "119.5", "120.5"], "rotor:diameter": 160, "rating": 6e6},
    ],
    ids=str,
)
def test_a_layout_gives_the_size_that_a_curve_lacks(columns, folder):
    turbine, notes = from_columns(folder, columns, 'turbine = "six.csv"')
    assert (turbine.rotor_diameter, turbine.hub_height) == pytest.approx((160, 120))
    assert "the hub height of 120 m is that in a.csv" in notes and WARNING not in notes


@pytest.mark.parametrize(
    ("columns", "area", "note"),
    [
        ({"hub_height": 120}, "", "(hub 120 m), and the study puts others there"),
        ({"rated_power": 6.3}, "", "(6.3 MW), and the study puts others there (six, 6 MW"),
        ({"hub_height": [90, 90, 99, 99]}, "hub_height = 110", "(hub 90 or 99 m)"),
        ({"model": [*"AABB"]}, f'turbine = "six.csv"\n{SIZE}', "(A or B)"),
        ({"height": 31}, "", '"height" is not read'),
    ],
    ids=str,
)
def test_what_the_study_overrides_is_warned_of(columns, area, note, folder):
    turbine, notes = from_columns(folder, columns, f'turbine = "six.csv"\n{SIZE}', area)
    assert turbine.hub_height == 110 and notes.startswith(WARNING) and note in notes


def test_labels_and_results_are_not_taken_for_a_nameplate(folder):
    columns = {"turbine": ["A01", "A02", "B01", "B02"], "type": "monopile", "z": -20}
    assert from_columns(folder, columns)[1] == ""


def test_a_layout_may_name_a_turbine_of_the_library(folder):
    turbine, _ = from_columns(folder, {"turbine_type": "NREL 5MW", "hub_height": 100})
    assert (turbine.name, turbine.hub_height) == ("NREL_Reference_5MW_126", 100)


def write_windio(folder, form):
    x, y = (each.tolist() for each in TO_UTM(*PLACES.values.T))
    near = {"coordinates": {"x": x[:3], "y": y[:3], "crs": "EPSG:25832"}}
    mixed = {"coordinates": {"x": x, "y": y, "crs": "EPSG:25832"}, "turbine_types": [1, 1, 1, 0]}
    layouts = {"one": near, "list": [mixed, near], "named": {"initial": near}, "mixed": [mixed]}
    turbines = "turbines: !include six.yaml"
    if form == "mixed":
        turbines = "turbine_types: {0: !include absent.yaml, 1: !include six.yaml}"
    (folder / "plant").mkdir()
    (folder / "plant/six.yaml").write_text(yaml.safe_dump(windio_turbine()))
    (folder / "plant/farm.yaml").write_text(yaml.safe_dump({"layouts": layouts[form]}) + turbines)
    (folder / "a.yaml").write_text("site: !include sea.nc\nwind_farm: !include plant/farm.yaml")


@pytest.mark.parametrize(
    ("form", "area", "refusal"),
    [
        ("one", "", None),
        ("named", "", None),
        ("list", 'layer = "2"', "several layouts; add layer"),
        ("mixed", "where = { turbine_types = 1 }", "absent.yaml does not exist"),
    ],
)
def test_a_windio_farm_brings_its_own_turbine(form, area, refusal, folder):
    write_windio(folder, form)
    farm, notes = planned(folder, "", area, "a.yaml")
    assert_near_farm(farm)
    assert (farm.turbine.name, farm.turbine.rated_power, notes) == ("Six", 6, "")
    if refusal:
        with pytest.raises(InputError, match=refusal):
            planned(folder, layout="a.yaml")


def test_a_windio_farm_under_the_studys_turbine_is_warned_of_and_can_keep_its_own(folder):
    write_windio(folder, "one")
    farm, notes = planned(folder, 'turbine = "nrel-5mw"', "", "a.yaml")
    assert farm.turbine.name == "NREL_Reference_5MW_126"
    assert f"{WARNING}a.yaml states its turbines (Six, 6 MW, rotor 160 m, hub 110 m)" in notes
    farm, notes = planned(folder, 'turbine = "nrel-5mw"', 'turbine = "a.yaml"', "a.yaml")
    assert (farm.turbine.rated_power, notes) == (6, "")


@pytest.mark.parametrize("rows", [1, 3])
def test_an_exported_layout_gives_the_same_power_again(rows, folder, no_cluster, no_report):

    def power(*settings):
        planned(folder, *settings)
        windcloud.run(folder, store=folder / "store")
        return windcloud.open_product(folder / "store", "test", "energy/farm/as-built")["power"]

    PLACES[:rows].to_csv(folder / "a.csv")
    first = power('engine = "pywake"\nturbine = "nrel-5mw"\nhub_height = 100', "", "a.csv").load()
    for name in ("out.yaml", "out.geojson"):
        words = ["test", "energy/farm/as-built", str(folder / name), f"--store={folder / 'store'}"]
        assert main(["export", *words]) == 0
        xr.testing.assert_allclose(power('engine = "pywake"', "", name), first, rtol=1e-5)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.dxf", "0\nSECTION", "a CAD drawing, from which positions are not read; give a table"),
        ("a.yaml", "farm: {layout_x: [0]}", "it is FLORIS's input"),
        ("a.xml", "<layout/>", "points in GeoJSON, KML, KMZ, a shapefile or a GeoPackage"),
        ("a.yaml", "layouts: [{coordinates: {x: [1], y: [2]}}]", "need their coordinate system"),
        ("a.yaml", "layouts: [{coordinates: {x: [1], y: []}}]", "one value for each turbine"),
        ("a.yaml", "layouts: []", "not a whole windIO wind farm"),
        ("a.geojson", "[" * 100_000, "nested over 50 levels"),
        ("a.geojson", f'{{"type": "Point", "coordinates": [{"9" * 5000}, 1]}}', "not a number"),
        ("a.kml", "<kml>" + "<Folder>" * 50_000 + "</Folder>" * 50_000 + "</kml>", "a.kml: it "),
        ("a.csv", "lon,lat,hub_height\n7,55,7000", '"7000" under "hub_height" is no turbine'),
        ("a.csv", "x,y,epsg\n4e5,6e6,25832\n4e5,6e6,25833", "EPSG:25832 and EPSG:25833"),
    ],
    ids=lambda each: each[:12],
)
def test_a_layout_that_cannot_be_read_is_named(name, text, message, folder):
    (folder / name).write_text(text)
    with pytest.raises(InputError, match=re.escape(message)):
        planned(folder, layout=name)


def test_real_registers_keep_their_turbines(data, folder):
    v80 = f'turbine = "{data / "turbines/V80-2.0.csv"}"'
    for name, area, count in (
        ("layouts/layout-Horns-Rev-1.csv", 'crs = "EPSG:25832"', 79),
        ("layouts/eww_opendatabase_20251218.csv", 'where = { wind_farm = "Horns Rev I" }', 80),
        ("production/denmark-register/turbines.csv", 'where = { farm = "horns_rev_1" }', 80),
    ):
        with pytest.raises(InputError, match="rotor 80 m, hub 70 m"):
            planned(folder, "", area, data / name)
        farm, notes = planned(folder, v80, area, data / name)
        assert (farm.size, farm.capacity, farm.turbine.hub_height) == (count, 2 * count, 70)
        assert WARNING not in notes


@pytest.mark.parametrize("name", ["ROWP_Regular.yaml", "ROWP_Irregular_System.yaml"])
def test_the_iea_reference_plant_has_its_740_mw(name, data, folder):
    path = data / "layout-benchmarks/iea-740-10" / name
    farm, _ = planned(folder, "", 'crs = "EPSG:25831"', path)
    assert (farm.size, farm.turbine.hub_height) == (74, 119)
    assert farm.capacity == pytest.approx(740, rel=1e-3)


@pytest.mark.parametrize(
    "columns",
    [
        {"height": 270, "rotor:diameter": 240},  # to the blade's tip
        {"height": 60, "diameter": 9},  # of a monopile
        {"generator:output:electricity": "yes"},
        {"hub": "OSS1"},
        {"type": ["MP-30m", "MP-40m"] * 2},
        {"capacity": 60},
    ],
)
def test_columns_about_other_things_leave_the_turbine_alone(folder, columns):
    turbine, _ = from_columns(folder, columns)
    assert (turbine.hub_height, turbine.rotor_diameter) == (150, 240)
