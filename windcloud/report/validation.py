"""What the report says of measurements, validation and long-term correction."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windcloud.report import validation_figures as figures
from windcloud.report.figures import COLOURS
from windcloud.report.results import number, validation_rows
from windcloud.store import products
from windcloud.store.arrays import Arrays
from windcloud.store.objects import Store
from windcloud.store.publication import Assets

MOST_DRAWN = 12  # sites with a figure of their own
SITE_COLUMNS = (
    ("Pairs", "count", "speed", ",.0f"),
    ("Bias m/s", "bias", "speed", "+z.2f"),
    ("MAE m/s", "mae", "speed", ".2f"),
    ("RMSE m/s", "rmse", "speed", ".2f"),
    ("SDE m/s", "sde", "speed", ".2f"),
    ("R²", "r2", "speed", ".3f"),
    ("r", "pearson", "speed", ".3f"),
    ("Slope", "slope", "speed", ".3f"),
    ("Direction bias °", "bias", "direction", "+z.1f"),
    ("Direction RMSE °", "rmse", "direction", ".1f"),
)
METHOD_COLUMNS = (
    ("Held-out RMSE m/s", "cv_rmse", ".2f"),
    ("Held-out bias m/s", "cv_bias", "+z.2f"),
    ("Error in a sixth's mean m/s", "cv_mean_error", ".2f"),
    ("Mean cube, predicted over measured", "cv_cube_ratio", ".3f"),
)


def section(store: Store, assets: Assets) -> dict[str, Any] | None:
    if not (groups := validation_rows(assets)):
        return None
    found = products.open_checked(store, assets["validation"][0]).load()
    found = found.sel(group=list(dict.fromkeys(row["Group"] for row in groups)))
    found = found.assign_coords(colour=("weather", np.resize(COLOURS, found.sizes["weather"])))
    has_pairs = found["count"].sel(quantity="speed") > 0
    sites = found["site"].values[has_pairs.any("weather").values]
    pairs = {
        name: products.open_checked(store, assets[f"pairs/{name}"][0])
        for name in found["weather"].values
        if f"pairs/{name}" in assets
    }
    return {
        "settings": json.loads(found.attrs["settings"]),
        "groups": groups,
        "verdicts": [line for group in found["group"].values for line in _verdicts(found, group)],
        "sites": _site_rows(found),
        "classes": _class_rows(found),
        "site_figures": [
            {
                "name": site,
                "image": figures.site_figure(found.sel(site=site), _pairs_at(pairs, site)),
            }
            for site in sites[: MOST_DRAWN * bool(pairs)]
        ],
        "undrawn": max(len(sites) - MOST_DRAWN, 0),
        "quantities": [
            _quantity(found.sel(quantity=name, site=sites), name)
            for name in found["quantity"].values
            if found["count"].sel(quantity=name).any()
        ],
    }


def coverage_figure(store: Store, assets: Assets) -> str | None:
    series = {}
    for key, (product, summary) in assets.items():
        if product.kind == "sites" and summary.start:
            site = Arrays(store, product)
            series[key.removeprefix("sites/")] = pd.Series(
                site.whole("coverage").max(axis=1), site.times("month")
            )
    if not series:
        return None
    table = pd.DataFrame(series).sort_index()
    return figures.coverage_map(table.reindex(pd.date_range(*table.index[[0, -1]], freq="MS")))


def mcp_method_rows(store: Store, assets: Assets) -> list[dict[str, str]]:
    rows = []
    for key, (product, _) in assets.items():
        if product.kind == "mcp":
            found = products.open_checked(store, product)
            used = json.loads(found.attrs["settings"])["method"]
            for method in found["fit"].values:
                tried = found.sel(fit=method)
                row = {"Product": key, "Method": method + " (used)" * (method == used)}
                rows.append(
                    row
                    | {
                        heading: number(float(tried[name]), form)
                        for heading, name, form in METHOD_COLUMNS
                    }
                )
    return rows


def _pairs_at(pairs: dict[str, xr.Dataset], site: str) -> dict[str, pd.DataFrame]:
    columns = ["time", "model_speed", "observed_speed"]
    frames = {
        name: each[columns[1:]].sel(site=site).to_dataframe()[columns]
        for name, each in pairs.items()
    }
    return {name: frame.dropna().set_index("time") for name, frame in frames.items()}


def _quantity(found: xr.Dataset, name: str) -> dict[str, Any]:
    found = found.isel(
        weather=(found["count"].sum("site") > 0).values,
        site=(found["count"].sum("weather") > 0).values,
    )
    found = found.isel(group=(found["group_count"].sum("weather") > 0).values)
    has_months = bool(found["monthly_count"].any())
    return {
        "name": name,
        "monthly": has_months and figures.monthly_maps(found),
        "boxes": has_months and figures.box_plots(found),
        "hourly": figures.hourly_maps(found),
    }


def _verdicts(found: xr.Dataset, group: str) -> list[str]:
    """Of each product against the next in rank that shares measurements with it."""
    speed, lines = found.sel(group=group, quantity="speed"), []
    order = speed["group_rank"].to_series().dropna().sort_values(kind="stable").index
    for place, first in enumerate(order):
        rivals = speed.sel(weather=order[place + 1 :], other_weather=first)
        if not (sharing := rivals["group_rmse_difference"].to_series().dropna()).size:
            continue
        both = rivals.sel(weather=(second := sharing.index[0]))
        lead, low, high = (
            float(both[f"group_rmse_difference{end}"]) for end in ("", "_low", "_high")
        )
        if lead < 0:
            first, second, lead, low, high = second, first, -lead, -high, -low
        if lead == 0:
            lines.append(f"{group}: {first} and {second} err alike")
            continue
        verdict = "but the record is too short to tell that from chance"
        if not np.isnan(low):
            verdict = f"({low:.2f} to {high:.2f}), which " + (
                "is real" if both["group_is_significant"] else "could be chance"
            )
        lines.append(f"{group}: {first} beats {second} by {lead:.2f} m/s {verdict}")
    return lines


def _site_rows(found: xr.Dataset) -> list[dict[str, str]]:
    columns = {
        heading: (found[name].sel(quantity=of).values, form)
        for heading, name, of, form in SITE_COLUMNS
    }
    columns["Best lag h"] = found["clock_offset"].values, ".0f"
    return [
        {"Site": site, "Weather": weather}
        | {
            heading: number(values[row, column], form)
            for heading, (values, form) in columns.items()
        }
        for column, site in enumerate(found["site"].values)
        for row, weather in enumerate(found["weather"].values)
        if columns["Pairs"][0][row, column]
    ]


def _class_rows(found: xr.Dataset) -> list[dict[str, str]]:
    table = (
        found["group_class_bias"].transpose("group", "weather", ...).to_series().unstack(sort=False)
    )
    return [
        {"Group": group, "Weather": weather}
        | {f"{name} m/s": number(bias, "+z.2f") for name, bias in row.items()}
        for (group, weather), row in table.dropna(how="all").iterrows()
    ]
