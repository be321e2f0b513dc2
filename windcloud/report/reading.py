"""How the sections read a study's published products."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from windcloud.report.maps import Coastline
from windcloud.step import Key, tables
from windcloud.store import products
from windcloud.store.objects import Store
from windcloud.store.publication import Assets
from windcloud.store.summary import Summary

Products = dict[str, xr.Dataset]  # of one kind, by label or by scenario


class Published:
    """These are the products that one report shows. They are asked for by their kind's name."""

    def __init__(self, store: Store, assets: Assets, keys: Sequence[Key]) -> None:
        self.store, self.assets = store, assets
        self._keys = [key for key in keys if str(key) in assets]
        # The plan's first steps for each area are in the order of the study file.
        self.areas = list(dict.fromkeys(key.area for key in keys if "area" in key.parts))
        self.coast = Coastline(np.empty(0), np.empty(0))
        for line in self.opened("coastline").values():
            self.coast = Coastline(line["latitude"].values, line["longitude"].values)

    def summaries(self, kind: str) -> dict[Key, Summary]:
        return {key: self.assets[str(key)][1] for key in self._keys if key.kind.name == kind}

    def figures(self, kind: str) -> dict[str, dict[Any, float]]:
        """Return each product's known figures by its label, named as in `Summary.every_figure`."""
        return {
            key.label: {name: at for name, at in summary.every_figure.items() if at is not None}
            for key, summary in self.summaries(kind).items()
        }

    def open(self, key: Key) -> xr.Dataset:
        return products.open_checked(self.store, self.assets[str(key)][0])

    def opened(self, kind: str) -> Products:
        """Open all the products of a kind, by their keys' labels."""
        return {key.label: self.open(key) for key in self.summaries(kind)}

    def scenarios(self, kind: str, area: str) -> Products:
        """Open one area's products of a kind, by scenario, which is blank if the kind has none."""
        keys = (key for key in self.summaries(kind) if key.area == area)
        return {key.parts.get("scenario", ""): self.open(key) for key in keys}


def settings_of(product: xr.Dataset) -> dict[str, Any]:
    return json.loads(product.attrs["settings"])


def turbine_types(settings: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the name and the sizes of each type of turbine, from an energy product's settings."""
    return settings.get("turbine_types", [settings])


def by_label(summary: Summary, name: str) -> dict[str, float]:
    """Return one figure from each of a summary's rows in which it is known."""
    found = {"/".join(label): row.get(name) for label, row in summary.rows.items()}
    return {label: value for label, value in found.items() if value is not None}


def cells(product: xr.Dataset, columns: tables.Columns, prefix: str = "") -> tables.Row:
    """Return the text of those columns whose variables the product has, after a prefix."""
    names = {name: f"{prefix}{name}" for _, name, _, _ in columns}
    values = {name: float(product[full]) for name, full in names.items() if full in product}
    return tables.cells(values, columns)
