import shutil
import subprocess

import pytest
import xarray as xr

import windcloud
from tests.inputs.winds import assert_holds, era5
from tests.local_servers import standins
from windcloud.cli import main
from windcloud.store.objects import Store

KEYS = ("weather/era5", "energy/bank/dense", "energy/bank/wide")


def flip(store, path):
    data = bytearray(store.get(path))
    data[len(data) // 2] ^= 1
    store.put({path: bytes(data)})


def empty(store, path):
    store.put({path: b""})


def find(store, start, end):
    return next(
        path for path in sorted(store.objects("")) if path.startswith(start) and path.endswith(end)
    )


@pytest.fixture
def verify(study, capsys):
    def run(*arguments):
        status = main(["verify", *arguments, "--store", str(study.store)])
        return status, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("start", "end", "harm", "owner"),
    [
        ("products/weather", "wind_speed/c/0/0/0/0", flip, "test weather/era5"),
        ("products/weather", "wind_direction/c/0/0/0/0", Store.remove, "test weather/era5"),
        ("products/inflow", "wind_speed/c/0", flip, "test inflow"),
        ("products/energy", "/power/c/0", empty, "test energy/bank/"),
        ("products/energy", ".zarr/zarr.json", flip, "test energy/bank/"),
        ("products/energy", ".json", flip, "test energy/bank/"),
        ("products/energy", ".sha256", empty, "test energy/bank/"),
        ("studies/test/report", "", flip, "test"),
        ("studies/test/collection", "", empty, "test"),
    ],
)
def test_damage_is_named_and_the_next_run_repairs_it(
    start, end, harm, owner, study, verify, already_run
):
    before, store = {key: study.open(key) for key in KEYS}, Store.at(study.store)
    harm(store, path := find(store, start, end))
    for _ in range(2):  # the first check's mark hides nothing from the second
        status, printed = verify()
        [line] = [line for line in printed.splitlines() if path in line]
        assert status == 1 and line.startswith(owner)
    (study.run if start.startswith("studies") else study.quick_run)()
    assert verify()[0] == 0
    for key in KEYS:
        xr.testing.assert_equal(study.open(key), before[key])


@pytest.mark.slow
def test_on_s3_a_repair_writes_only_the_damaged_block(study, s3, verify, no_report):
    study.store, wind = s3, era5("2001", 3 * 8760)
    wind.to_netcdf(study.folder / "wind.nc")
    study.run(only=["weather"])
    store = Store.at(s3)
    chunks = [find(store, "products", f"wind_speed/c/{block}/0/0/0") for block in range(3)]

    def times():
        filesystem, root = store._remote("")
        return [filesystem.info(f"{root}/{chunk}")["LastModified"] for chunk in chunks]

    flip(store, chunks[1])
    before = times()
    assert verify("test")[0] == 1
    study.run(only=["weather"])
    assert times()[::2] == before[::2] and verify("test")[0] == 0
    assert_holds(study.open("weather/era5"), wind)


def test_a_sound_store_is_left_as_it_is_and_sha256sum_agrees(study, verify, already_run):
    before = study.files()
    status, printed = verify(str(study.path))
    assert (status, study.files()) == (0, before) and "with 5 products" in printed
    if shutil.which("sha256sum"):
        lists = list(study.store.glob("products/*/*.sha256"))
        checked = subprocess.check_output(["sha256sum", "-c", *lists], cwd=study.store, text=True)
        stored = [path for path in before if "products" in path.parts]
        assert checked.count(": OK") == len(stored) - len(lists)
    assert verify("tset") == (
        2,
        f'windcloud: {study.store} has no study "tset"; did you mean "test"?\n',
    )


def test_damage_to_an_earlier_version_is_named_until_it_is_pruned(study, verify):
    study.run(only=["weather"])
    store = Store.at(study.store)
    study.run()
    empty(store, path := find(store, "studies/test/versions", "report.html"))
    study.run()
    assert f"test (an earlier version)  {path}" in verify()[1]
    assert main(["prune", "--keep=1", "--delete", f"--store={store}"]) == verify()[0] == 0


def test_damaged_weather_is_never_computed_with_even_if_nobody_verified(study, no_report):
    study.run(only=["weather"])
    store = Store.at(study.store)
    flip(store, find(store, "products/weather", "wind_speed/c/0/0/0/0"))
    with pytest.raises(windcloud.RunError, match="wind_speed/c/0/0/0/0 is damaged; run again"):
        study.run()
    study.run()
    assert_holds(study.open("weather/era5"), era5(hours=240))


def test_damage_that_a_grown_record_took_over_is_repaired(study, verify, no_report):
    era5("2001", 8760).to_netcdf(study.folder / "wind.nc")
    study.run(only=["weather"])
    store = Store.at(study.store)
    flip(store, find(store, "products/weather", "wind_speed/c/0/0/0/0"))
    era5("2002").to_netcdf(study.folder / "wind-later.nc")
    study.run(only=["weather"])
    assert verify()[1].count("fails its checksum") == 2
    study.run(only=["weather"])
    assert_holds(study.open("weather/era5"), era5("2001", 8760 + 48))
    [line] = [line for line in verify()[1].splitlines() if "fails its checksum" in line]
    assert line.startswith("test (version ")


@pytest.mark.parametrize(
    ("folder", "harm"), [("values", flip), ("pages", flip), ("values", Store.remove)]
)
def test_damage_to_fetched_wind_is_fetched_again(folder, harm, study, verify, no_report):
    with standins.Objects(study.folder / "bucket").running() as bucket:
        standins.write_ecmwf(bucket.folder, era5(hours=1488), chunks=(744, 3, 3))
        source = f'source = "era5-ecmwf"\nurl = "{bucket.url}"\nbox = [6, 54, 8, 56]'
        study.edit('source = "files"', source)
        study.edit('paths = ["wind*.nc"]', "period = [2020-01-01, 2020-03-02]")
        first, store = study.run(only=["weather"]), Store.at(study.store)
        harm(store, path := next(path for path in store.objects("") if f"/{folder}/" in path))
        status, printed = verify()
        assert status == 1 and path in printed
        bucket.requests.clear()
        assert (study.run(only=["weather"]), bucket.count(r"u100/\d"), verify()[0]) == (first, 1, 0)
