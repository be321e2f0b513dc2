"""Read a published study with xarray, zarr and fsspec alone; windcloud need not be installed.

python examples/read_with_xarray.py windcloud-store demo
"""

import json
import posixpath
import sys

import fsspec
import xarray as xr

store, study = sys.argv[1:]
filesystem, folder = fsspec.url_to_fs(f"{store}/studies/{study}")
collection = json.loads(filesystem.cat_file(f"{folder}/collection.json"))

for key, asset in collection["assets"].items():
    if key.startswith("energy/"):
        path = posixpath.normpath(f"{folder}/{asset['href']}")  # object stores know no ".."
        energy = xr.open_zarr(filesystem.unstrip_protocol(path), chunks=None)
        power = energy["power"]
        print(f"{key}: mean {float(power.mean()):.1f} {power.units} over {power.size:,} steps")
