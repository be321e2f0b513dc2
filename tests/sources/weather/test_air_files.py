"""The air beside the wind, in generated files of every format."""

import zipfile

import eccodes
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.everything import everything
from tests.inputs.in_process import ingest, run_step, weather_step
from tests.inputs.weather_files import ascat_maps
from tests.inputs.winds import assert_holds, era5
from tests.inputs.wrfout import wrfout
from windcloud.errors import InputError
from windcloud.export.save import save
from windcloud.products.ingest.swath import plan_grid_or_swath
from windcloud.products.ingest.weather import WEATHER
from windcloud.sources.conventions.air import AIR
from windcloud.sources.inspection import inspect_file
from windcloud.sources.weather import air_fields
from windcloud.store.objects import Store
from windcloud.study.ingest import AIR_KEYS, Site, Weather

NAMES = {
    "sp": "surface_pressure",
    "t2m": "temperature",
    "d2m": "dew_point",
    "blh": "boundary_layer_height",
}
WIND = ["u10", "v10", "u100", "v100"]
POINT = {"latitude": 55, "longitude": 7, "timezone": "UTC"}


def with_air(*args, **keys):
    """ERA5's wind and air. Each value depends on its time and place alone."""
    source = era5(*args, **keys)
    u, v = source["u10"], source["v10"]
    return source.assign(
        sp=(101_000 + 100 * u).assign_attrs(units="Pa"),
        t2m=(283 + v).assign_attrs(units="K"),
        d2m=(279 + v + u / 5).assign_attrs(units="K"),
        blh=(700 + 40 * u).assign_attrs(units="m"),
    )


def saved(folder, *datasets, **options):
    paths = [folder / f"part{at}.nc" for at in range(len(datasets))]
    for dataset, path in zip(datasets, paths, strict=True):
        dataset.to_netcdf(path, **options)
    return paths


def assert_air(weather, source, names=NAMES):
    for name in names:
        expected = source[name].sortby("latitude")
        found = weather[NAMES[name]].sel(time=source["valid_time"].values)
        np.testing.assert_allclose(found, expected, rtol=2e-5)


def codes(step):
    return [note.code for note in step.notes]


def lack(step, quantity):
    return step.preview.lack(quantity, step.preview.inventory.stamps)


def test_a_study_has_a_key_for_each_quantity():
    assert tuple(AIR) == AIR_KEYS


@pytest.mark.parametrize("form", ["new", "packed", "zarr", "zip", "a file each"])
def test_era5_gives_its_air_in_each_form(tmp_path, form):
    source = with_air()
    if form == "packed":
        scales = {"sp": (0.5, 1e5), "t2m": (1e-3, 280), "d2m": (1e-3, 280), "blh": (0.02, 820)}
        packing = {"dtype": "i2", "_FillValue": -32767}
        encoding = {
            name: packing | {"scale_factor": scale, "add_offset": float(offset)}
            for name, (scale, offset) in scales.items()
        }
        old = source.rename(valid_time="time")
        paths = saved(tmp_path, old, encoding=encoding, format="NETCDF3_64BIT")
    elif form == "zarr":
        source.to_zarr(path := tmp_path / "era5.zarr", consolidated=False)
        paths = [path]
    elif form == "zip":
        with zipfile.ZipFile(path := tmp_path / "era5.zip", "w") as archive:
            for member in saved(tmp_path, source[[*NAMES]], source[WIND]):
                archive.write(member, member.name)
        paths = [path]
    else:
        parts = [source] if form == "new" else [source[[name]] for name in source]
        paths = saved(tmp_path, *parts)
    weather = ingest(tmp_path, *paths)
    assert_holds(weather, source)
    assert_air(weather, source)
    assert [weather[name].units for name in AIR] == ["Pa", "K", "K", "m"]


@pytest.mark.parametrize(
    "names",
    [
        ("SP", "VAR_2T", "VAR_2D", "BLH"),
        ("PS", "T2M", "T2MDEW", "PBLH"),
        ("surface_pressure", "2m_temperature", "2m_dewpoint_temperature", "boundary_layer_height"),
        tuple(AIR),
    ],
)
def test_each_provider_s_names_are_known(tmp_path, names):
    paths = saved(tmp_path, with_air().rename(dict(zip(NAMES, names, strict=True))))
    assert [*weather_step(tmp_path, *paths).preview.inventory.extras] == [*AIR]


def test_final_air_beats_preliminary_air_which_is_flagged(tmp_path):
    source = with_air()
    early = source.assign(t2m=source["t2m"] + 1)
    early["t2m"].attrs["units"] = "K"
    final = source.copy(deep=True)
    final["t2m"][30:] = np.nan
    both = xr.concat([final, early], pd.Index([1, 5], name="expver"))
    weather = ingest(tmp_path, *saved(tmp_path, both))
    assert_air(
        weather,
        xr.concat(
            [source.isel(valid_time=slice(30)), early.isel(valid_time=slice(30, None))],
            "valid_time",
        ),
    )
    assert weather["provisional"].values.tolist() == [False] * 30 + [True] * 18


def test_air_for_another_period_and_a_wider_box_is_cut_to_the_wind_s(tmp_path):
    wider = with_air("2019-12-31", 54, latitude=(55.5, 55.25, 55.0, 54.75))
    paths = saved(tmp_path, era5(), wider[["sp", "t2m"]])
    step, weather = weather_step(tmp_path, *paths), ingest(tmp_path, *paths)
    assert weather["temperature"].shape == (48, 3, 3)
    assert_air(weather, with_air(hours=30), ["sp", "t2m"])
    assert weather["temperature"][30:].isnull().all()
    assert step.preview.has("temperature", weather["time"].values).sum() == 30
    assert "for 18 of 48 time steps" in lack(step, "temperature")
    assert 'dew_point = "column"' in lack(step, "dew_point")
    assert step.preview.lack("temperature", weather["time"].values[:30]) == ""
    assert "air-only" in codes(step)


def test_air_in_tiles_counts_where_every_tile_has_it(tmp_path):
    air = with_air()[["t2m"]]
    tiles = air.isel(latitude=[0]), air.isel(latitude=[1, 2], valid_time=slice(20))
    step = weather_step(tmp_path, *saved(tmp_path, era5(), *tiles))
    assert len(step.preview.inventory.extras["temperature"]) == 20
    assert "lacks points of the wind's grid" in lack(step, "temperature")


def _restated(variable, **attrs):
    return variable.drop_attrs().assign_attrs(attrs)


FAULTS = {
    'is in "furlongs"': lambda t: _restated(t, units="furlongs"),
    "only gaps and impossible values": lambda t: _restated(t - 273.15, units="K"),
    "show none": lambda t: _restated(t * 1.8 - 459.67),
    "has no values": lambda t: _restated(t * np.nan),
    '2 values along "member"': lambda t: t.expand_dims(member=2),
    "is at 850 hPa": lambda t: t.expand_dims(level=1).assign_coords(
        level=("level", [850], {"units": "hPa"})
    ),
    "is at 100 m": lambda t: t.assign_attrs(long_name="Air temperature at 100 m"),
    "no time coordinate": lambda t: t.isel(valid_time=0, drop=True),
    "no latitude coordinate": lambda t: t.isel(latitude=0, drop=True),
    "does not hold numbers": lambda t: t.astype(str),
}


@pytest.mark.parametrize("reason", FAULTS)
def test_a_faulty_temperature_is_left_out_unless_the_study_names_it(tmp_path, reason):
    source = with_air()
    paths = saved(tmp_path, source.assign(t2m=FAULTS[reason](source["t2m"])))
    step = weather_step(tmp_path, *paths)
    assert {*step.preview.inventory.extras} == {*AIR} - {"temperature"}
    assert codes(step) == ["air-left-out"]
    assert reason in lack(step, "temperature")
    with pytest.raises(InputError, match=f"temperature: .*{reason}"):
        weather_step(tmp_path, *paths, temperature="t2m")


def test_the_wind_is_stored_beside_air_that_is_left_out(tmp_path):
    source, elsewhere = with_air(), with_air(latitude=(10.0, 10.25))[["sp"]]
    faulty = source.drop_vars("sp").assign(t2m=source["t2m"].expand_dims(member=2))
    later = with_air("2021-01-01")[["blh"]]
    paths = saved(tmp_path, faulty.drop_vars("blh"), elsewhere, later)
    box = [6, 54, 8, 56]
    weather, step = ingest(tmp_path, *paths, box=box), weather_step(tmp_path, *paths, box=box)
    assert_holds(weather, source)
    assert {*AIR} & {*weather} == {"dew_point"}
    assert "lacks points" in lack(step, "surface_pressure")
    assert "none of the wind's times" in lack(step, "boundary_layer_height")


def test_a_temperature_that_cannot_be_decoded_stops_nothing(tmp_path):
    source = with_air()
    source["t2m"].attrs["scale_factor"] = "one"
    weather = ingest(tmp_path, *saved(tmp_path, source))
    assert_holds(weather, source)
    assert "temperature" not in weather


@pytest.mark.slow
def test_a_damaged_chunk_of_air_is_a_gap_unless_the_study_names_it(tmp_path):
    source, path = with_air(), tmp_path / "era5.zarr"
    source.to_zarr(path, consolidated=False)
    (path / "t2m/c/0/0/0").write_bytes(b"damaged")
    assert {*AIR} - {*ingest(tmp_path, path)} == {"temperature"}
    with pytest.raises(InputError, match="cannot be read"):
        weather_step(tmp_path, path, temperature="t2m")


def test_impossible_and_disputed_values_are_gaps_and_are_counted(tmp_path):
    source = with_air()
    source["sp"][3, 0, 0], source["t2m"][4] = -9999, 9.97e36
    other = source[["d2m"]].isel(valid_time=[7, 8]).copy(deep=True)
    other["d2m"][0] += 2
    paths = saved(tmp_path, source, other, source[["d2m"]])
    weather = ingest(tmp_path, *paths)
    gaps = {
        name: np.flatnonzero(weather[name].isnull().any(["latitude", "longitude"])).tolist()
        for name in AIR
    }
    assert [*gaps.values()] == [[3], [4], [7], []]
    summary = run_step(weather_step(tmp_path, *paths), Store.at(tmp_path / "other"))
    assert codes(summary) == ["air-gaps"]


def test_a_swapped_temperature_and_dew_point_are_warned_of(tmp_path):
    step = weather_step(tmp_path, *saved(tmp_path, with_air()), temperature="d2m", dew_point="t2m")
    assert "dew-point-too-high" in codes(run_step(step, Store.at(tmp_path / "store")))


def test_a_large_grid_is_only_probed_in_planning(tmp_path, monkeypatch):
    monkeypatch.setattr(air_fields, "READ_IN_PLANNING", 10)
    source = with_air()
    source["sp"][5], source["t2m"][:] = np.nan, 15
    extras = weather_step(tmp_path, *saved(tmp_path, source)).preview.inventory.extras
    assert len(extras["surface_pressure"]) == 48
    assert "temperature" not in extras


@pytest.mark.parametrize("form", ["nc", "zarr"])
def test_the_content_changes_with_the_air_in_its_own_hours(tmp_path, form):
    def content(warming, name):
        air = with_air("2020-01-02", 24)[["t2m"]]
        air["t2m"] += warming
        path = tmp_path / f"{name}.{form}"
        air.to_netcdf(path) if form == "nc" else air.to_zarr(path, consolidated=False)
        weather = weather_step(tmp_path, *saved(tmp_path, era5()), path).preview
        return [weather.content(day) for day in weather.lattice.time.reshape(2, 24)]

    before, after = content(0, "before"), content(1, "after")
    assert (before[0] == after[0], before[1] == after[1]) == (True, False)


def test_sea_level_pressure_is_taken_only_by_name_and_with_a_warning(tmp_path):
    paths = saved(tmp_path, with_air().rename(sp="msl"))
    assert 'surface_pressure = "msl"' in lack(weather_step(tmp_path, *paths), "surface_pressure")
    step = weather_step(tmp_path, *paths, surface_pressure="msl")
    assert [(note.code, note.is_warning) for note in step.notes] == [("sea-level-pressure", True)]
    disguised = with_air()
    disguised["sp"].attrs["standard_name"] = "air_pressure_at_mean_sea_level"
    step = weather_step(tmp_path, *saved(tmp_path, disguised))
    assert "at sea level" in lack(step, "surface_pressure")


def test_files_without_wind_are_still_refused(tmp_path):
    source = with_air()
    with pytest.raises(InputError, match=r"part0\.nc: it has no wind component"):
        weather_step(tmp_path, *saved(tmp_path, source[[*NAMES]]))
    unknown = with_air("2020-01-03")[["u10", "t2m"]].rename(u10="zonal")
    with pytest.raises(InputError, match=r"part1\.nc: it has no wind component"):
        weather_step(tmp_path, *saved(tmp_path, source, unknown))
    with pytest.raises(InputError, match='temperature: there is no variable "t2"; did you mean'):
        weather_step(tmp_path, *saved(tmp_path, source), temperature="t2")


def test_our_own_product_reads_again_with_its_air(tmp_path):
    weather = ingest(tmp_path, *saved(tmp_path, with_air()))
    weather.drop_attrs(deep=False).drop_encoding().to_netcdf(tmp_path / "own.nc")
    xr.testing.assert_equal(ingest(tmp_path, "own.nc")[[*AIR]], weather[[*AIR]])


def era5_grib(source, **keys):
    parameters = {"u10": 165, "v10": 166, "sp": 134, "t2m": 167, "d2m": 168, "blh": 159, "msl": 151}
    messages = []
    for name, variable in source.items():
        for time, values in zip(pd.DatetimeIndex(source["valid_time"]), variable, strict=True):
            message = eccodes.codes_grib_new_from_samples("regular_ll_sfc_grib1")
            grid = {"Ni": 3, "Nj": 3, "bitsPerValue": 24, "paramId": parameters[name]}
            grid |= {f"{axis}DirectionIncrementInDegrees": 0.25 for axis in "ij"}
            for axis in ("latitude", "longitude"):
                for end, at in (("First", 0), ("Last", -1)):
                    grid[f"{axis}Of{end}GridPointInDegrees"] = source[axis].item(at)
            grid |= {"dataDate": int(f"{time:%Y%m%d}"), "dataTime": 100 * time.hour}
            for key, value in (grid | keys).items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_set_values(message, values.values.ravel().astype(float))
            messages.append(eccodes.codes_get_message(message))
            eccodes.codes_release(message)
    return b"".join(messages)


def test_grib_gives_its_air_from_the_wind_s_file_and_from_another(tmp_path):
    source = with_air(hours=4, heights=[10])
    (tmp_path / "wind.grib").write_bytes(era5_grib(source[["u10", "v10", "sp", "t2m"]]))
    (tmp_path / "air.grib").write_bytes(era5_grib(source[["d2m", "blh"]]))
    weather = ingest(tmp_path, "*.grib")
    assert_holds(weather, source)
    assert_air(weather, source)


def test_grib_s_air_on_an_unread_grid_is_left_out_and_its_sea_level_pressure_is_mapped(tmp_path):
    source = with_air(hours=2, heights=[10]).rename(sp="msl")
    turned = era5_grib(source[["t2m"]], jPointsAreConsecutive=1)
    (tmp_path / "all.grib").write_bytes(era5_grib(source[["u10", "v10", "msl"]]) + turned)
    step = weather_step(tmp_path, "all.grib", surface_pressure="msl")
    assert [*step.preview.inventory.extras] == ["surface_pressure"]
    assert codes(step) == ["sea-level-pressure", "air-left-out"]


def test_wrf_gives_its_pressure_and_temperature(tmp_path):
    ramp = np.arange(3 * 4 * 5).reshape(3, 4, 5)
    run = wrfout(np.full(ramp.shape, 8.0), PSFC=1e5 + ramp, T2=280 + ramp / 10, PBLH=500)
    run["PSFC"].attrs["units"], run["T2"].attrs["units"] = "Pa", "K"
    run["T2"][1, 2, 3] = 0
    weather = ingest(tmp_path, *saved(tmp_path, run), heights=[150])
    np.testing.assert_array_equal(weather["surface_pressure"], run["PSFC"])
    np.testing.assert_array_equal(weather["temperature"], run["T2"].where(run["T2"] > 0))
    with pytest.raises(InputError, match="remove temperature"):
        weather_step(tmp_path, "part0.nc", temperature="T2")


def test_ascat_refuses_a_key_of_the_air(tmp_path):
    settings = Weather(paths=[str(*saved(tmp_path, ascat_maps()))], temperature="t2m")
    with pytest.raises(InputError, match="remove temperature"):
        plan_grid_or_swath(WEATHER.key(name="ascat"), settings, tmp_path, ())


@pytest.mark.slow
def test_no_product_of_the_wind_changes_for_the_air_beside_it(tmp_path):
    studies = []
    for name in ("bare", "airy"):
        (tmp_path / name).mkdir()
        studies.append(everything(tmp_path / name))
    wind = xr.load_dataset(path := studies[1].folder / "wind.nc")
    gappy = (283 + wind["u100"] / 5).where(wind["u100"] > 0)
    wind.assign(
        sp=(1e5 + 0 * gappy).assign_attrs(units="Pa"), t2m=gappy.assign_attrs(units="K")
    ).to_netcdf(path)
    run = xr.load_dataset(path := studies[1].folder / "free.nc")
    run.assign(T2=(run["PBLH"] * np.nan).assign_attrs(units="K")).to_netcdf(path)
    assert "temperature" in studies[1].computed("weather/era5")
    for key in ("validation", "maps/era5", "bootstrap", "downscaling/direct", "wrf/runs"):
        xr.testing.assert_equal(*(study.computed(key) for study in studies))


def test_an_exported_table_has_the_air_in_each_height_s_row(tmp_path):
    weather = ingest(tmp_path, *saved(tmp_path, with_air(hours=6)))
    save(weather.chunk(), tmp_path / "out.csv", {"weather": WEATHER}, by="time")
    rows = pd.read_csv(tmp_path / "out.csv").groupby("height_m")
    for _, level in rows:
        found = level.filter(regex="^temperature").to_numpy().ravel()
        np.testing.assert_allclose(found, weather["temperature"].values.ravel())
    assert len(rows) == 2


def table(folder, name="mast.csv", title="", **columns):
    """Write a table of hourly wind, and of the columns."""
    hours = len(next(iter(columns.values())))
    wind = {"time": pd.date_range("2020-01-01", periods=hours, freq="h")}
    wind |= {"ws_100m (m/s)": 8 + np.arange(hours) / 10, "wd_100m": 200 + np.arange(hours)}
    (folder / name).write_text(title + pd.DataFrame(wind | columns).to_csv(index=False))
    return name


def test_the_time_series_csv_gives_its_air_also_from_a_second_download(tmp_path):
    source = with_air(latitude=[55.0], longitude=[7.0])
    source[[*WIND, "sp"]].to_dataframe().to_csv(tmp_path / "wind.csv")
    source[["t2m", "d2m", "blh"]].to_dataframe().to_csv(tmp_path / "air.csv")
    assert_air(ingest(tmp_path, "*.csv"), source)
    mapped = {"u": {100: "u100"}, "v": {100: "v100"}, "timezone": "UTC"}
    assert "temperature" in weather_step(tmp_path, "*.csv", **mapped).preview.inventory.extras


@pytest.mark.slow
@pytest.mark.parametrize(
    ("quantity", "name", "title", "value", "expected", "is_assumed"),
    [
        ("surface_pressure", "p (hPa)", "", 1002.5, 100_250, False),
        ("surface_pressure", "p [kPa]", "", 100.25, 100_250, False),
        ("surface_pressure", "BP_mbar_Avg", "", 780, 78_000, False),
        ("surface_pressure", "p (inHg)", "", 29.92, 101_320.8, False),
        ("surface_pressure", "p", "", 100_250, 100_250, True),
        ("surface_pressure", "p", "", 1002.5, 100_250, True),
        ("surface_pressure", "p", "", 100.25, 100_250, True),
        ("temperature", "air (°C)", "", -5, 268.15, False),
        ("temperature", "air (deg F)", "", 23, 268.15, False),
        ("temperature", "air", "# air: in degrees Fahrenheit\n", 23, 268.15, False),
        ("temperature", "air", "# air: Temperature (in 0.1 degrees Celsius)\n", 215, 294.65, False),
        ("temperature", "air", "", -5, 268.15, True),
        ("temperature", "air_2m", "", 268.15, 268.15, True),
        ("dew_point", "td (K)", "", 268.15, 268.15, False),
        ("boundary_layer_height", "depth (km)", "", 0.6, 600, False),
    ],
)
def test_a_mapped_column_is_in_its_stated_unit_or_that_of_its_values(
    tmp_path, quantity, name, title, value, expected, is_assumed
):
    path, keys = table(tmp_path, title=title, **{name: [value] * 3}), {quantity: name} | POINT
    assert ("assumed-air-unit" in codes(weather_step(tmp_path, path, **keys))) == is_assumed
    np.testing.assert_allclose(ingest(tmp_path, path, **keys)[quantity], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("quantity", "name", "values", "reason"),
    [
        ("temperature", "air", [55, 60, 65], "show none"),
        ("temperature", "air", [10, 283, 284], "show none"),
        ("temperature", "air (K)", [10, 11, 12], "impossible values"),
        ("temperature", "air_80m", [10, 11, 12], "is at 80 m"),
        ("temperature", "air_850hPa", [1, 2, 3], "is at 850 hPa"),
        ("temperature", "air", [10, "warm", 12], 'line 3: "warm"'),
        ("surface_pressure", "p", [760, 761, 762], "show none"),
        ("dew_point", "rh (%)", [30, 31, 32], 'is in "%"'),
    ],
)
def test_a_mapped_column_that_cannot_be_so_is_refused(tmp_path, quantity, name, values, reason):
    path = table(tmp_path, **{name: values})
    with pytest.raises(InputError, match=f"{quantity}: .*{reason}"):
        weather_step(tmp_path, path, **{quantity: name}, **POINT)
    assert not weather_step(tmp_path, path, **POINT).preview.inventory.extras


def test_planning_knows_a_table_s_gaps_and_codes(tmp_path):
    pressure = [1020, 999.9, 999.9, 1019, None, -999, 1000, 999, 998, 1001]
    path = table(tmp_path, **{"sp (hPa)": pressure, "t2m": ["bad", *[10] * 9]})
    step = weather_step(tmp_path, path, missing=[1001], **POINT)
    has = step.preview.has("surface_pressure", step.preview.lattice.time)
    assert np.flatnonzero(has).tolist() == [0, 3, 6, 7, 8]
    assert "3 of 10 values" in next(at.text for at in step.notes if at.code == "impossible-air")
    assert 'line 2: "bad"' in lack(step, "temperature")


@pytest.mark.parametrize(("name", "keys"), [("100si", {}), ("foo", {"speed": {100: "Foo"}})])
def test_a_table_with_air_and_oddly_named_wind_gives_both(tmp_path, name, keys):
    (tmp_path / "odd.csv").write_text(f"time,{name},t2m\n2020-01-01 00:00,8,280\n")
    inventory = weather_step(tmp_path, "odd.csv", **keys, **POINT).preview.inventory
    assert (inventory.speed_heights, [*inventory.extras]) == ((100,), ["temperature"])


def test_nasa_power_s_table_gives_its_air_in_its_legend_s_units(tmp_path):
    (tmp_path / "power.csv").write_text(
        "-BEGIN HEADER-\n"
        "PS      MERRA-2 Surface Pressure (kPa)\n"
        "T2M     MERRA-2 Temperature at 2 Meters (C)\n"
        "T2MDEW  MERRA-2 Dew/Frost Point at 2 Meters (C)\n"
        "-END HEADER-\n"
        "time,WS50M,WD50M,PS,T2M,T2MDEW\n"
        "2020-01-01 00:00,8,200,78.5,41,2\n"
        "2020-01-01 01:00,9,210,78.5,41,-999\n"
    )
    weather = ingest(tmp_path, "power.csv", **POINT)[[*AIR][:3]].to_array().squeeze()
    np.testing.assert_allclose(weather, [[78_500] * 2, [314.15] * 2, [275.15, np.nan]])


def test_the_air_s_stamps_move_with_the_wind_s(tmp_path):
    path = table(tmp_path, t2m=[280, 281, 282], sp=["a", "b", "c"])
    weather = ingest(tmp_path, path, stamp="end", **POINT)
    assert weather["temperature"].sel(time="2020-01-01T00:30").item() == 281


def test_inspect_names_the_air(tmp_path):
    source = with_air()
    source["d2m"].attrs["units"] = "%"
    paths = [*saved(tmp_path, source, source[["t2m"]]), tmp_path / table(tmp_path, t2m=[280, 281])]
    found = [inspect_file(str(path), Site(paths=[str(path)])) for path in paths]
    assert [each.valid_speeds for each in found] == [48 * 9, 0, 2]
    for each in found:
        assert '"t2m" as the temperature at 2 m' in " ".join(each.notes)
    assert "the dew point at 2 m is left out" in " ".join(found[0].notes)
