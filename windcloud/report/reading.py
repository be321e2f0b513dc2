"""What the report's sections share in reading products."""

import json
from typing import Any

import xarray as xr

from windcloud.report.results import Columns, number
from windcloud.store import products
from windcloud.store.objects import Store
from windcloud.store.publication import Assets


def opened(store: Store, assets: Assets, kind: str) -> dict[str, xr.Dataset]:
    """By their keys, less the kind."""
    return {
        key.partition("/")[2]: products.open_checked(store, product)
        for key, (product, _) in assets.items()
        if product.kind == kind
    }


def settings_of(product: xr.Dataset) -> dict[str, Any]:
    return json.loads(product.attrs["settings"])


def cells(product: xr.Dataset, columns: Columns, prefix: str = "") -> dict[str, str]:
    """Of the columns whose variables there are."""
    return {
        heading: number(scale * float(product[prefix + name]), form)
        for heading, name, scale, form in columns
        if prefix + name in product
    }
