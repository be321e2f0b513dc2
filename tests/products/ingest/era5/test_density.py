"""Whole studies whose density comes from a service."""

import zipfile

import numpy as np
import pytest
import xarray as xr

from tests.inputs.outlines import square, write_geojson
from tests.inputs.winds import era5
from tests.local_servers import standins


@pytest.mark.slow
def test_the_energys_density_is_that_of_the_served_air(study, bucket):
    data = standins.with_air(era5(hours=240))
    standins.write_ecmwf(bucket.folder, data, chunks=(100, 2, 2))
    period, url = "2020-01-01, 2020-01-10", f'url = "{bucket.url}"'
    study.use("ecmwf", period, url, box="7, 55, 7, 55", energy="")
    study.run()
    standard = study.open()
    bucket.requests.clear()
    study.set_energy('air_density = "weather"')
    study.run()
    energy = study.open()
    assert (bucket.count(r"/[uv]10+/\d"), bucket.count(r"/(sp|t2m|d2m|blh)/\d")) == (0, 4 * 3)

    air, hub = data.sel(latitude=55, longitude=7).to_dataframe().astype(float), 150
    temperature = air["t2m"] - 0.0065 * (hub - 2)
    pressure = air["sp"] * np.exp(-9.80665 * hub / (287.05 * (temperature + air["t2m"]) / 2))
    vapour = 2.05e-5 * np.exp(0.0631846 * (temperature + air["d2m"] - air["t2m"]))
    density = (pressure / 287.05 - vapour * (1 / 287.05 - 1 / 461.5)) / temperature
    np.testing.assert_allclose(energy["air_density"], density, rtol=1e-6)
    np.testing.assert_array_equal(energy["wind_speed"], standard["wind_speed"])
    is_rising = (energy["wind_speed"] > 4) & (energy["wind_speed"] < 10)
    gain = (energy["gross_power"] - standard["gross_power"])[is_rising]
    assert is_rising.sum() > 50
    np.testing.assert_array_equal(np.sign(gain), np.sign(density[is_rising.values] - 1.225))


def test_real_air_from_a_service_gives_the_check_values(study, bucket, data, no_cluster, no_report):
    with zipfile.ZipFile(data / "production/horns-rev-2025/era5_55.50N_7.75E_2025.zip") as archive:
        year = xr.load_dataset(archive.extract(archive.namelist()[0], study.folder))
    year = year.drop_encoding().expand_dims(["latitude", "longitude"], axis=[1, 2])
    standins.write_ecmwf(bucket.folder, year, chunks=(67_584, 4, 4))
    write_geojson(study.folder / "bank.geojson", bank=[[square(7.75, 55.5)]])
    turbine = f'turbine = "{data}/turbines/V80-2.0.csv"\nrotor_diameter = 80\nhub_height = 70'
    energy = f'air_density = "weather"\n{turbine}'
    url = f'url = "{bucket.url}"'
    study.use("ecmwf", "2025-01-01, 2025-12-31", url, box="7.7, 55.4, 7.8, 55.6", energy=energy)
    study.edit("spacing = 5", "spacing = 40")
    study.run()
    density = study.open()["air_density"].values
    found = density.mean(), density.min(), density.max(), density[0]
    np.testing.assert_allclose(found, [1.23204, 1.17266, 1.30929, 1.22191], atol=1e-5)
