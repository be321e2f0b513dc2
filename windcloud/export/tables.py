"""The tables that a product's variables make, and writing one as CSV."""

import math
from pathlib import Path

import pandas as pd
import xarray as xr

from windcloud.export.spreadsheet import inert
from windcloud.step import Kind

ROWS_AT_ONCE = 500_000
UNIT_SUFFIXES = {
    "MW": "_mw",
    "MWh": "_mwh",
    "m s-1": "_m_s",
    "degree": "_deg",
    "m": "_m",
    "Pa": "_pa",
    "K": "_k",
}
SUMMARY = "summary"  # the table of a product's single numbers


def tables_of(product: xr.Dataset, kind: Kind | None) -> dict[str, tuple[str, ...]]:
    """Return the kind's tables that the product has, or if it lists none, one by each dimension."""
    if kind and kind.exports:
        return {by: dims for by, dims in kind.exports.items() if by in (*product.dims, SUMMARY)}
    return {str(by): () for each in product.values() for by in each.dims or [SUMMARY]}


def table(product: xr.Dataset, by: str, dims: tuple[str, ...]) -> xr.Dataset:
    """Return the variables along `by`. If `dims` are given, leave out those with any others."""
    if "pair" in dims:  # the count only says where each site's row ends
        return product.drop_vars("count")
    if dims or by == SUMMARY:
        needed = {by} & {*dims}
        return product[[name for name, at in product.items() if needed <= {*at.dims} <= {*dims}]]
    if "turbine_power" in product and "season" in product.dims:  # a column for each season
        power = product["turbine_power"]
        product = product.drop_vars("turbine_power")
        for season in power["season"].values:
            product[f"turbine_power_{season.lower()}"] = power.sel(season=season, drop=True)
    if by == "turbine" and "type_index" in product:
        names = product["type_name"].values[product["type_index"].values]
        product = product.assign(turbine_type=(by, names))
    return product[sorted(str(name) for name in product if by in product[name].dims)]


def write_csv(dataset: xr.Dataset, by: str, path: Path) -> None:
    """Write a table, with units in the columns' names and an empty cell for a missing value."""
    if by == SUMMARY:
        _write_summary(dataset, path)
        return
    names = {
        name: f"{name}{UNIT_SUFFIXES.get(variable.attrs.get('units', ''), '')}"
        for name, variable in dataset.variables.items()
    }
    longest = max((variable.dims for variable in dataset.values()), key=len)
    order, dataset = list(dict.fromkeys([*longest, *dataset.dims])), dataset.unify_chunks()
    count, chunk = dataset.sizes[by], max(dataset.chunksizes[by][0], 1)
    stride = max(ROWS_AT_ONCE * count // max(math.prod(dataset.sizes.values()), 1), 1)
    with path.open("w", newline="", encoding="utf-8") as file:
        for first in range(0, count, chunk):
            block = dataset.isel({by: slice(first, first + chunk)}).compute(scheduler="synchronous")
            for start in range(0, block.sizes[by], stride):
                rows = block.isel({by: slice(start, start + stride)}).to_dataframe(order)
                if "pair" in order:  # the ends of the shorter sites' rows are padding
                    rows = rows.dropna(subset="time")
                _in_full(_inert(rows.reset_index())).rename(columns=names).to_csv(
                    file,
                    header=first + start == 0,
                    index=False,
                    float_format="%.9g",
                    date_format="%Y-%m" if by == "month" else "%Y-%m-%dT%H:%M:%SZ",
                )


def _inert(rows: pd.DataFrame) -> pd.DataFrame:
    for name in (name for name, kind in rows.dtypes.items() if kind.kind in "OT"):
        rows[name] = rows[name].map({at: inert(str(at)) for at in rows[name].dropna().unique()})
    return rows


def _in_full(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep every digit of the user's own coordinates, by which they may join tables."""
    own = (name for name in ("source_x", "source_y") if name in rows)
    return rows.assign(**{name: rows[name].map(str, na_action="ignore") for name in own})


def _write_summary(numbers: xr.Dataset, path: Path) -> None:
    rows = [
        {"variable": name, "value": float(each)}
        | {key: each.attrs.get(key, "") for key in ("units", "long_name", "reason")}
        for name, each in sorted(numbers.items())
    ]
    pd.DataFrame(rows).to_csv(path, index=False, float_format="%.9g")
