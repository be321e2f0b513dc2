"""Each metered farm against its model: in time, by year, month and direction, and its flags."""

from typing import Any

import xarray as xr

from windcloud.farm.backtest.flags import FLAGS, MEANINGS
from windcloud.report.reading import Published, settings_of
from windcloud.report.sections.backtest import figures
from windcloud.step.tables import Row, number

TABLES = ("backtest",)


def content(published: Published) -> dict[str, Any]:
    """Return what the template shows, by area."""
    return {
        key.area: _of_area(published.open(key).load()) for key in published.summaries("backtest")
    }


def _of_area(backtest: xr.Dataset) -> dict[str, Any]:
    settings = settings_of(backtest)
    return {
        "settings": settings,
        "first_day": str(backtest["time"].values[0].astype("M8[D]")),
        "figures": {name: at.item() for name, at in backtest.items() if not at.dims},
        "in_time": figures.in_time(backtest),
        "by_class": figures.by_class(backtest) if "month" in backtest.dims else "",
        "has_wind": "direction" in backtest.dims,
        "years": [_year_row(backtest.sel(year=year)) for year in backtest.indexes.get("year", ())],
        "flags": _flag_rows(backtest, settings["keep"]),
    }


def _year_row(year: xr.Dataset) -> Row:
    row = {
        "Year": str(year["year"].item()),
        "Hours": f"{year['annual_hours'].item():,.0f}",
        "Metered GWh": f"{year['annual_measured_energy'].item() / 1e3:,.1f}",
        "Modelled GWh": f"{year['annual_modelled_energy'][0].item() / 1e3:,.1f}",
    }
    ratios = year["annual_ratio"].to_series().items()
    return row | {f"Ratio, {model}": number(ratio, ".3f") for model, ratio in ratios}


def _flag_rows(backtest: xr.Dataset, keep: list[str]) -> list[Row]:
    return [
        {
            "Flag": MEANINGS[flag].capitalize(),
            "Hours": f"{hours:,.0f}",
            "Treatment": "counted" if name in keep else "left out",
        }
        for name, flag in FLAGS.items()
        if (hours := backtest["duration"].values[backtest["flag"].values & flag > 0].sum())
    ]
