"""A product as one CSV or NetCDF file."""

import math
import uuid
from contextlib import suppress
from pathlib import Path

import xarray as xr

from windcloud.errors import InputError, suggest

ROWS_AT_ONCE = 500_000
UNIT_SUFFIXES = {"MW": "_mw", "MWh": "_mwh", "m s-1": "_m_s", "degree": "_deg", "m": "_m"}


def save(product: xr.Dataset, output: Path, *, by: str | None) -> None:
    """Write the variables along one dimension: for CSV time by default, for NetCDF all."""
    form = output.suffix.lower()
    if form not in (".csv", ".nc"):
        raise InputError(f"{output}: the name says the format; end it in .csv or .nc")
    if by is not None and by not in product.dims:
        choices = [name for name in map(str, product.dims) if name in ("time", "turbine")]
        raise InputError(f'this product has nothing by "{by}"; {suggest("", choices)}')
    draft = output.with_name(f".{uuid.uuid4().hex}{form}")
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        if form == ".csv":
            _write_csv(_along(product, by or "time"), by or "time", draft)
        else:
            _write_netcdf(_along(product, by) if by else product, draft)
        draft.replace(output)
    except OSError as error:
        raise InputError(f"cannot write {output} ({error.strerror}); choose another path") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _along(product: xr.Dataset, dimension: str) -> xr.Dataset:
    if "turbine_power" in product:  # as a column for each season
        table = product["turbine_power"]
        product = product.drop_vars("turbine_power")
        for season in table["season"].values:
            product[f"turbine_power_{season.lower()}"] = table.sel(season=season, drop=True)
    return product[sorted(str(name) for name in product if dimension in product[name].dims)]


def _write_csv(dataset: xr.Dataset, dimension: str, path: Path) -> None:
    """Columns carry their units in their names, and a missing value is an empty cell."""
    names = {
        name: f"{name}{UNIT_SUFFIXES.get(variable.attrs.get('units', ''), '')}"
        for name, variable in dataset.variables.items()
    }
    order = max((variable.dims for variable in dataset.data_vars.values()), key=len)
    count = dataset.sizes[dimension]
    stride = max(ROWS_AT_ONCE * count // math.prod(dataset.sizes.values()), 1)
    chunk = dataset.chunksizes[dimension][0]
    with path.open("w", newline="", encoding="utf-8") as file:
        for first in range(0, count, chunk):
            block = dataset.isel({dimension: slice(first, first + chunk)}).compute(
                scheduler="synchronous"
            )
            for start in range(0, block.sizes[dimension], stride):
                rows = block.isel({dimension: slice(start, start + stride)}).to_dataframe(order)
                rows.reset_index().rename(columns=names).to_csv(
                    file,
                    header=first + start == 0,
                    index=False,
                    float_format="%.9g",
                    date_format="%Y-%m" if dimension == "month" else "%Y-%m-%dT%H:%M:%SZ",
                )


def _write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    dataset = dataset.drop_encoding()
    for name, variable in dataset.variables.items():
        if variable.dtype.kind == "T":
            dataset = dataset.assign_coords(
                {name: variable.copy(data=variable.values.astype(object))}
            )
    encoding = {
        name: {"zlib": True, "complevel": 1, "chunksizes": [sizes[0] for sizes in variable.chunks]}
        for name, variable in dataset.data_vars.items()
        if variable.chunks
    }
    dataset.to_netcdf(path, engine="netcdf4", encoding=encoding, compute=False).compute(
        scheduler="synchronous"
    )
