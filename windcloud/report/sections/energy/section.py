"""Each area's tables and figures of energy, spacing and flow, with the audits and the method."""

import json
from collections import defaultdict
from typing import Any

import xarray as xr

from windcloud.farm.energy import MAIN_SEASONS
from windcloud.farm.wakes.definitions import WAKE_MODELS
from windcloud.report.reading import Products, Published, settings_of, turbine_types
from windcloud.report.sections.energy import figures, maps
from windcloud.step.tables import Row

TABLES = ("energy", "spacing")
TURBINE_KEYS = ("turbine", "rated_power", "rotor_diameter", "hub_height")
AUDIT_MEASURES = {"rms": "Trimmed RMS", "bias": "Systematic", "worst": "Largest"}


def content(published: Published) -> dict[str, Any]:
    """Return what the template shows. The last product's settings stand for those of all."""
    shown: dict[str, Any] = {"areas": {}, "audits": [], "engines": {}}
    shown["turbines"] = defaultdict(list)
    for area in published.areas:  # one area is in memory at a time
        opened = {at: published.open(at) for at in published.summaries("energy") if at.area == area}
        for key, energy in opened.items():
            settings = settings_of(energy) | json.loads(energy.attrs["package_versions"])
            shown |= {"settings": settings, "wake_model": WAKE_MODELS[settings["wake"]]}
            for each in turbine_types(settings):
                shown["turbines"][tuple(each[name] for name in TURBINE_KEYS)].append(area)
            shown["engines"][settings["engine"]] = None
            if "audit_rms" in energy:
                shown["audits"].append({"Product": str(key)} | _audit_row(energy))
        if own := _area(published, area, {key.scenario: each for key, each in opened.items()}):
            shown["areas"][area] = defaultdict(str, own)
    return shown


def _area(published: Published, area: str, energy: Products) -> dict[str, Any]:
    shown: dict[str, Any] = {}
    for sweep in published.scenarios("spacing", area).values():
        shown["spacing"] = figures.spacing_curves(sweep)
        if "climate_total_power" in sweep:
            cost = published.scenarios("spacing_cost", area).get("", xr.Dataset()).get("lcoe")
            shown["climate"] = figures.climate_curves(sweep, cost)
    if energy:
        first = next(iter(energy.values()))
        shown |= {
            "mean_speed": float(first["mean_wind_speed"]),
            "maps": maps.layout_maps(energy, published.coast),
            "rose": figures.wind_rose(first),
            "monthly": figures.monthly_power(energy),
            "seasons": [_season_row(label, each) for label, each in energy.items()],
        }
        if first["seasonal_coverage"].sel(season=list(MAIN_SEASONS)).all():
            shown["season_maps"] = maps.seasonal_power_maps(energy, MAIN_SEASONS, published.coast)
            shown["season_roses"] = figures.seasonal_roses(first)
    if flows := published.scenarios("flow", area):
        shown["flow"] = maps.flow_maps(flows, published.coast)
    return shown


def _season_row(scenario: str, energy: xr.Dataset) -> Row:
    row = {"Scenario": scenario}
    seasons = energy[["seasonal_capacity_factor", "seasonal_wake_loss"]].to_dataframe()
    for season, (factor, loss) in seasons.iterrows():
        row[str(season)] = f"{100 * factor:.1f} ({100 * loss:z.1f})".replace("nan", "–")
    return row


def _audit_row(energy: xr.Dataset) -> Row:
    row = {"Hours": str(energy.sizes["audit_time"])}
    row["RMS"] = f"{100 * float(energy['audit_untrimmed_rms']):.4f}"
    for name, heading in AUDIT_MEASURES.items():
        measure = energy[f"audit_{name}"]
        row[heading] = f"{100 * float(measure):.4f} ({100 * measure.attrs['limit']:g})"
    return row
