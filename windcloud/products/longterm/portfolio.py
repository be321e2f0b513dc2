"""Spreading turbines over several places gives fewer and shorter lulls, and firmer capacity."""

from collections.abc import Sequence

import numpy as np

from windcloud.farm.energy import HOURS_PER_YEAR
from windcloud.products.ingest.coverage_notes import Mean, unevenness
from windcloud.products.longterm.explained import ExplainedDataset
from windcloud.products.longterm.places import Hub, Place
from windcloud.statistics.longterm.sufficiency import LEAST_VALUES
from windcloud.statistics.longterm.variability import firm_levels, spells
from windcloud.step import Context, Work, packed, unpacked
from windcloud.step.variables import axis, described
from windcloud.wind.time_axis import RegularTimeAxis

RELIABILITIES = np.array([0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.99])
JOINT = Mean("combined output", 0.01)
MEASURES = {
    "low_output_share": ("1", "share of the time"),
    "low_spells": ("1", "spells per 8,760 h"),
    "low_spell_mean": ("hour", "mean length of a spell"),
    "low_spell_longest": ("hour", "the longest spell"),
}


def assess(context: Context, places: Sequence[Place], hub: Hub) -> Work:
    """Measure the times when all have wind. Each is read twice, so that only one is in memory."""
    used, low = [place for place in places if not place.no_power], context.settings["low_output"]
    steps = RegularTimeAxis.shared([place.time_axis for place in used])
    hub = hub.in_air(context)

    def output(place: Place) -> np.ndarray:
        return steps.speeds(place.time_axis.time, place.output(context, hub))

    capacity = np.array([place.capacity(context, hub) if place in used else 0 for place in places])
    combined, are_all_low = np.zeros(steps.count), np.ones(steps.count, bool)
    for place in used:
        combined += (own := output(place)) * capacity[places.index(place)] / capacity.sum()
        are_all_low &= own < low
    is_known = ~np.isnan(combined) & (len(used) > 1)

    def lulls(is_low: np.ndarray) -> list[float]:
        share, count, mean, longest = spells(is_low, is_known)
        years = is_known.sum() * steps.hours / HOURS_PER_YEAR
        return [share, count / (years or np.nan), mean * steps.hours, longest * steps.hours]

    own_lulls = np.full((len(places), len(MEASURES)), np.nan)
    own_firm = np.full((len(places), len(RELIABILITIES)), np.nan)
    for place in used:
        own, at = output(place), places.index(place)
        own_lulls[at], own_firm[at] = lulls(own < low), firm_levels(own[is_known], RELIABILITIES)
    return {
        "capacity": capacity,
        "hours": np.array(is_known.sum() * steps.hours),
        "warnings": packed(unevenness(steps, np.where(is_known, combined, np.nan), JOINT)),
        "own": own_lulls,
        "joint": np.array(lulls(are_all_low)),
        "combined": np.array(lulls(combined < low)),
        "own_firm": own_firm,
        "combined_firm": firm_levels(combined[is_known], RELIABILITIES),
    }


def add(found: ExplainedDataset, spread: Work) -> None:
    capacity, firm = spread["capacity"], "share of capacity that is reached so often"
    variables = {
        "capacity": described("site", capacity, "MW", "its weight; 0 if it has no power"),
        "common_hours": described((), spread["hours"], "hour", "in which all have power"),
        "firm_capacity": described(("site", "reliability"), spread["own_firm"], "1", firm),
    }
    together = {
        "combined_firm_capacity": described("reliability", spread["combined_firm"], "1", firm)
    }
    for at, (name, (units, meaning)) in enumerate(MEASURES.items()):
        variables[name] = described("site", spread["own"][:, at], units, meaning)
        for prefix, when in (("joint", "each one is low"), ("combined", "their sum is low")):
            values = spread[prefix][at]
            together[f"{prefix}_{name}"] = described((), values, units, f"{meaning} when {when}")
    found.notes += unpacked(spread["warnings"])
    reason = f"there are under {LEAST_VALUES} steps in which all have wind"
    found.add(variables, f"it has no power, or {reason}")
    if np.count_nonzero(capacity) < 2:
        reason = "fewer than two have wind often enough to give power"
    found.add(together, reason, noted_as="joint low output or firm capacity")
    found.coords |= axis("reliability", RELIABILITIES, "1", "share of the time")
