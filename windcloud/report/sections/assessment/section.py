"""The results of all layouts, and each area's waterfalls, uncertainty and envelopes."""

from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr

from windcloud.farm.energy import MAIN_SEASONS
from windcloud.report.reading import Published, settings_of
from windcloud.report.sections.assessment import figures, headline, terms
from windcloud.report.sections.assessment.assumptions import assumptions
from windcloud.report.sections.assessment.layouts import LayoutResults, layouts_of
from windcloud.report.sections.assessment.waterfall import lines_of, waterfall
from windcloud.step.tables import Row, number

TABLES = ("yield", "uncertainty", "portfolio")


def content(published: Published) -> dict[str, Any]:
    """Return what the template shows."""
    layouts, assets = layouts_of(published.store, published.assets), published.assets
    results = [*headline.headlines(layouts), *headline.portfolios(layouts, assets)]
    results += [*headline.money(layouts, assets), *assumptions(layouts, assets)]
    shown: dict[str, Any] = {"results": results, "areas": {}, "seasons": defaultdict(list)}
    by_label = {each.label: each for each in layouts}
    for area in published.areas:  # one area's series are in memory at a time
        keys = (key for key in published.summaries("energy") if key.area == area)
        own = shown["areas"][area] = _of_layouts({at.scenario: by_label[at.label] for at in keys})
        if envelopes := published.scenarios("envelope", area):
            own["envelopes"] = figures.envelopes(envelopes)
            energy = published.scenarios("energy", area)
            for name, envelope in envelopes.items():
                shown["seasons"][name].append(_envelope_row(area, energy[name], envelope))
        if drawn := published.scenarios("uncertainty", area):
            own["exceedance"] = figures.exceedance_curves(drawn)
            models = (each for each in drawn.items() if each[1].sizes["wake_model"] > 1)
            own["models"] = [_model_row(*each) for each in models]
    return shown


def _of_layouts(scenarios: dict[str, LayoutResults]) -> dict[str, Any]:
    shown = defaultdict[str, Any](str)
    shown["lines"] = list(waterfall(scenarios))
    shown["terms"] = [*terms.reasons(scenarios), *terms.spreads(scenarios)]
    if lines := {name: lines_of(at) for name, at in scenarios.items() if at.stage != "energy"}:
        shown["waterfall"] = figures.waterfalls(lines)
    return shown


def _envelope_row(area: str, energy: xr.Dataset, envelope: xr.Dataset) -> Row:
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


def _model_row(scenario: str, drawn: xr.Dataset) -> Row:
    energy = drawn["wake_model_aep"].to_series()
    return {"Scenario": scenario} | {str(name): f"{at / 1e3:,.1f}" for name, at in energy.items()}
