"""The report's tables and figures of each area: spacing, energy, uncertainty and net yield."""

import json
from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr

from windcloud.farm import costs
from windcloud.farm.energy import HOURS_PER_YEAR, MAIN_SEASONS
from windcloud.report import development_figures, figures, maps
from windcloud.report.coastline import Coastline
from windcloud.report.reading import settings_of
from windcloud.report.results import number
from windcloud.store import products
from windcloud.store.objects import Store
from windcloud.store.publication import Assets

BY_SCENARIO = ("energy", "flow", "envelope", "yield", "uncertainty")
SOURCE_NAMES = {
    "speed": "Speed",
    "direction": "Direction",
    "wake_model": "Wake model",
    "record_length": "Record length",
    "year_to_year": "Year to year",
}
TURBINE_KEYS = ("turbine", "rated_power", "rotor_diameter", "hub_height")
AUDIT_MEASURES = {"rms": "Trimmed RMS", "bias": "Systematic", "worst": "Largest"}


def section(store: Store, assets: Assets, coast: Coastline) -> dict[str, Any]:
    """What the page's template needs. Of each kind of product, the last one's settings stand."""
    keys_by_area, settings = defaultdict(list), dict[str, Any]()
    for key, (product, _) in assets.items():
        if product.kind in (*BY_SCENARIO, "spacing"):
            keys_by_area[key.split("/")[1]].append(key)
    areas, audits, seasons, turbines = [], [], defaultdict(list), defaultdict(list)
    for area, keys in keys_by_area.items():  # one area in memory at a time
        opened = {key: products.open_checked(store, assets[key][0]) for key in keys}
        kinds: dict[str, figures.Scenarios] = {kind: {} for kind in (*BY_SCENARIO, "spacing")}
        for key, each in opened.items():
            kind, *_, scenario = key.split("/")
            kinds[kind][scenario] = each
            settings[kind] = settings_of(each) | json.loads(each.attrs["package_versions"])
        for stated in map(settings_of, kinds["energy"].values()):
            turbines[tuple(stated[key] for key in TURBINE_KEYS)].append(area)
        areas.append(_area(area, kinds, coast))
        audits += [_audit_row(key, each) for key, each in opened.items() if "audit_rms" in each]
        for scenario, envelope in kinds["envelope"].items():
            seasons[scenario].append(_envelope_row(area, kinds["energy"][scenario], envelope))
    return {
        "areas": areas,
        "audits": audits,
        "envelopes": seasons,
        "settings_of": settings,
        "turbines": turbines,
    }


def _area(name: str, kinds: dict[str, figures.Scenarios], coast: Coastline) -> dict[str, Any]:
    shown: dict[str, Any] = defaultdict(str, name=name)
    energy, yields, drawn = kinds["energy"], kinds["yield"], kinds["uncertainty"]
    for sweep in kinds["spacing"].values():
        shown["spacing"] = development_figures.spacing_curves(sweep)
        if "climate_total_power" in sweep:
            shown["climate"] = development_figures.climate_curves(sweep, _cost_curve(sweep, yields))
    if energy:
        first = next(iter(energy.values()))
        shown |= {
            "mean_speed": float(first["wind_speed"].mean()),
            "maps": maps.layout_maps(energy, coast),
            "rose": figures.wind_rose(first),
            "monthly": figures.monthly_power(energy),
            "seasons": [_season_row(label, each) for label, each in energy.items()],
        }
        if first["seasonal_coverage"].sel(season=list(MAIN_SEASONS)).all():
            shown["season_maps"] = maps.seasonal_power_maps(energy, MAIN_SEASONS, coast)
            shown["season_roses"] = figures.seasonal_roses(first)
    if kinds["flow"]:
        shown["flow"] = maps.flow_maps(kinds["flow"], coast)
    if kinds["envelope"]:
        shown["envelopes"] = development_figures.envelopes(kinds["envelope"])
    if yields:
        shown["waterfall"] = development_figures.waterfalls(yields)
    if drawn:
        shown["exceedance"] = development_figures.exceedance_curves(drawn)
        shown["levels"] = [row for each in drawn.items() for row in _level_rows(*each)]
        shown["models"] = [_model_row(*each) for each in drawn.items()]
    return shown


def _cost_curve(sweep: xr.Dataset, yields: figures.Scenarios) -> xr.DataArray | None:
    """The cost at each spacing, on the terms of the area's scenarios."""
    priced = next((each for each in yields.values() if "lcoe" in each), None)
    if priced is None:
        return None
    terms, power = settings_of(priced), sweep["climate_total_power"].sel(season="year")
    del terms["costs"]["currency"]
    net = power * HOURS_PER_YEAR * costs.share_kept(terms["losses"].values())
    capacity = sweep["turbine_count"] * settings_of(sweep)["rated_power"]
    cost = costs.lcoe(net, capacity, sweep["cable_length"] / 1e3, **terms["costs"])
    return power.copy(data=cost).assign_attrs(priced["lcoe"].attrs)


def _season_row(scenario: str, energy: xr.Dataset) -> dict[str, str]:
    row = {"Scenario": scenario}
    seasons = energy[["seasonal_capacity_factor", "seasonal_wake_loss"]].to_dataframe()
    for season, (factor, loss) in seasons.iterrows():
        row[str(season)] = f"{100 * factor:.1f} ({100 * loss:z.1f})".replace("nan", "–")
    return row


def _envelope_row(area: str, energy: xr.Dataset, envelope: xr.Dataset) -> dict[str, str]:
    spacing = settings_of(energy).get("spacing")
    row = {"Area": area, "L/D": number(spacing, ".1f"), "Turbines": f"{energy.sizes['turbine']:,}"}
    form = ",.0f" if energy["capacity"] >= 100 else ".1f"
    for season in MAIN_SEASONS:
        own = envelope.sel(season=season)
        for heading, power, margin in (
            ("wakes ± speed", "power", "speed"),
            ("no wakes ± speed", "gross_power", "gross_speed"),
            ("wakes ± direction", "power", "direction"),
        ):
            both = own[f"seasonal_{power}"].item(), own[f"seasonal_{margin}_margin"].item()
            text = " ± ".join(format(each, form) for each in both)
            row[f"{season}, {heading}"] = text if np.isfinite(both).all() else "–"
    return row


def _level_rows(scenario: str, drawn: xr.Dataset) -> list[dict[str, str]]:
    rows = []
    for horizon in drawn["horizon"].values:
        own = drawn.sel(horizon=horizon)
        row = {"Scenario": scenario, "Years": str(horizon)}
        row |= {
            name.upper(): f"{own[name].item() / 1e3:,.1f}" for name in ("p50", "p75", "p90", "p99")
        }
        shares = own["source_share"].to_series()
        rows.append(
            row
            | {
                f"{SOURCE_NAMES[str(name)]} %": number(100 * each, ".0f")
                for name, each in shares.items()
            }
        )
    return rows


def _model_row(scenario: str, drawn: xr.Dataset) -> dict[str, str]:
    shifts = drawn["source_shift"].isel(horizon=-1).to_series()
    return (
        {"Scenario": scenario}
        | {
            str(name): f"{each / 1e3:,.1f}"
            for name, each in drawn["wake_model_aep"].to_series().items()
        }
        | {
            f"Shift by {name.replace('_', ' ')} %": f"{100 * shifts[name]:+z.1f}"
            for name in ("speed", "direction", "wake_model")
        }
    )


def _audit_row(key: str, energy: xr.Dataset) -> dict[str, str]:
    row = {"Product": key, "Hours": str(energy.sizes["audit_time"])}
    shares = energy["audit_difference"] / energy["capacity"]
    row["RMS"] = f"{100 * float((shares**2).mean()) ** 0.5:.4f}"
    for name, heading in AUDIT_MEASURES.items():
        measure = energy[f"audit_{name}"]
        row[heading] = f"{100 * float(measure):.4f} ({100 * measure.attrs['limit']:g})"
    return row
