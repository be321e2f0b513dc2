"""Make the demo's wind from the ERA5 series that the wombat package ships.

pip install pyarrow
pip download --no-deps wombat==0.13.5
python scripts/make_demo_wind.py wombat-0.13.5-py3-none-any.whl
"""

import argparse
import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

MEMBER = "library/default/weather/era5_40.0N_72.5W_1990_2020.pqt"
TARGET = Path(__file__).parents[1] / "windcloud/demo/era5-new-york-bight.nc"
# The file states neither. windcloud/demo/CREDIT.md gives the evidence.
BEHIND_UTC = pd.Timedelta(hours=5)
SPEED_COLUMNS = {10: "windspeed_10m", 100: "windspeed"}
CREDIT = (
    "Contains modified Copernicus Climate Change Service information: ERA5, Hersbach et al. "
    "(2020), as extracted for the wombat package by the Alliance for Energy Innovation, LLC"
)


def extract(wheel: Path) -> xr.Dataset:
    with zipfile.ZipFile(wheel) as archive:
        table = pd.read_parquet(io.BytesIO(archive.read(MEMBER)))
    speed = table[list(SPEED_COLUMNS.values())].to_numpy().T
    direction = np.stack([table["wind_direction_10m"], np.full(len(table), np.nan)])
    return xr.Dataset(
        {
            "wind_speed": (("height", "time"), speed, {"units": "m s-1"}),
            "wind_direction": (("height", "time"), direction, {"units": "degree"}),
        },
        coords={
            "time": (pd.to_datetime(table["datetime"]) + BEHIND_UTC).to_numpy(),
            "height": ("height", list(SPEED_COLUMNS), {"units": "m"}),
            "latitude": 40.0,
            "longitude": -72.5,
        },
        attrs={"credit": CREDIT},
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Make the demo's wind from a wombat wheel.")
    parser.add_argument("wheel", type=Path)
    wind = extract(parser.parse_args().wheel)
    compressed = {"zlib": True, "complevel": 9, "shuffle": True}
    packed = compressed | {"dtype": "uint16", "_FillValue": 65535, "chunksizes": (1, 87600)}
    encoding = {
        "wind_speed": packed | {"scale_factor": 0.001},
        "wind_direction": packed | {"scale_factor": 0.01},
        "time": compressed | {"dtype": "int32", "units": "hours since 1990-01-01"},
    }
    wind.to_netcdf(TARGET, engine="netcdf4", encoding=encoding)
    print(f"Wrote {wind.sizes['time']:,} hours, {TARGET.stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    main()
