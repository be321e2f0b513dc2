"""Generate the demo's daily prices from its wind. They are of no market.

python scripts/make_demo_prices.py
"""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

FOLDER = Path(__file__).parents[1] / "windcloud/demo"


def generated_prices() -> pd.Series:
    """Return USD per MWh by UTC day: higher in winter, and lower when the wind is strong."""
    with xr.open_dataset(FOLDER / "era5-new-york-bight.nc") as wind:
        hourly = wind["wind_speed"].sel(height=100).to_series()
    speed = hourly.resample("D").mean().rename_axis("date")
    season = np.cos(2 * np.pi * (speed.index.day_of_year - 15) / 365)
    return (110 + 15 * season - 0.35 * speed**2).round().astype(int).rename("usd_per_mwh")


if __name__ == "__main__":
    generated_prices().to_csv(
        FOLDER / "generated-prices.csv.gz", compression={"method": "gzip", "mtime": 0}
    )
