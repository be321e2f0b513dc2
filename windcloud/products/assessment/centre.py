"""P50 is the end of a waterfall: the chain of losses, and then all else that moves the energy."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from windcloud.farm.assessment import losses
from windcloud.farm.assessment.losses import Chain
from windcloud.farm.energy import HOURS_PER_YEAR
from windcloud.notes import Note
from windcloud.products.energy.layouts import hours_of
from windcloud.products.ingest.coverage_notes import (
    ANNUAL_ENERGY,
    coverage_warnings,
    has_seasonal_bias,
    seasonal_factor,
)
from windcloud.statistics import exceedance
from windcloud.statistics.exceedance import ratio
from windcloud.step import Context, Work
from windcloud.step.variables import Variables, described
from windcloud.wind.coverage import Coverage

# These are the lines from the net energy to P50.
SHIFTS = ("speed_bias", "wind_scatter", "uneven_months", "wake_blend")


class Centred(NamedTuple):
    """This is the way from gross energy to P50, in MWh a year."""

    left: np.ndarray  # the gross energy, and what each item of the chain leaves
    by_model: np.ndarray  # each wake model's energy over that of the study's own
    # These are the energy over the net energy, as each of the weather's errors is added.
    unbiased: float
    with_speed: float
    with_both: float
    even_year: float  # the energy of an even year over the record's; 1 if they hardly differ
    blend: float  # the energy of the wake models' blend over the study's own; 1 if none is asked

    @property
    def waterfall(self) -> np.ndarray:
        later = np.cumprod([self.with_both, self.even_year, self.blend])
        return np.r_[self.left, self.left[-1] * np.r_[self.unbiased, later]]


def centred_on(context: Context, chain: Chain, replayed: Work, coverage: Coverage) -> Centred:
    """Return the waterfall, from what the replay found and from the net power's coverage."""
    by_model = _model_ratios(context, chain)
    with_errors = replayed["totals"].mean(axis=0).sum(axis=1)
    shifts = ratio(np.r_[replayed["unbiased"], with_errors], replayed["plain"].sum())
    blend = exceedance.blend(by_model) if context.settings["wake_centre"] == "blend" else 1.0
    even_year = seasonal_factor(coverage) if has_seasonal_bias(coverage, ANNUAL_ENERGY) else 1.0
    left = HOURS_PER_YEAR * chain.mean_powers()
    return Centred._make([left, by_model, *shifts, even_year, blend])


def mean_speed(context: Context, replayed: Work, centred: Centred) -> float:
    """Return the mean speed behind P50 in m/s, which is that of an even year if P50 is."""
    if centred.even_year == 1:
        return replayed["mean_speed"].item()
    wind = hours_of(context.arrays("energy"))
    coverage = Coverage.of(wind.time, wind.speed, context.spec.step_hours)
    return replayed["mean_speed"].item() * seasonal_factor(coverage)


def centre_variables(centred: Centred) -> Variables:
    waterfall, net = centred.waterfall, centred.left[-1]
    return {
        "gross_aep": described((), waterfall[0], "MWh", "energy with no loss, per 8,760 h"),
        "net_aep": described((), net, "MWh", "net energy per 8,760 h with no error"),
        "line_energy": described("line", waterfall[1:], "MWh", "after this line, per 8,760 h"),
        "line_share": described(
            "line", losses.shares_lost(waterfall), "1", "share lost of what the lines before leave"
        ),
        "wake_model_aep": described(
            "wake_model", net * centred.by_model, "MWh", "net energy per 8,760 h"
        ),
    }


def _model_ratios(context: Context, chain: Chain) -> np.ndarray:
    """Return each wake model's energy over that of the study's own, which comes first.

    A model that the cluster lacks loses to the neighbours what the study's own does.
    """
    if "wake_spread" not in context.inputs:
        return np.ones(1)
    power = context.arrays("wake_spread").whole("power")
    if "cluster" in context.inputs:
        with context.dataset("cluster") as cluster:
            area = cluster.sel(area=context.settings["among"]["area"])
            kept = (area["aep"] / area["aep_alone"]).to_series()
        own = ratio(np.nanmean(chain.waked), np.nanmean(chain.alone)).item()
        power = power * kept.reindex(context.settings["wake_models"]).fillna(own).to_numpy()
    return ratio(power, power[0])


def coverage_notes(coverage: Coverage, centred: Centred) -> Iterator[Note]:
    yield from coverage_warnings(coverage, ANNUAL_ENERGY)
    if centred.even_year != 1:
        change = 100 * (centred.even_year - 1)
        text = f"P50 is moved by {change:+.1f} % to an even year, and the net energy is not"
        yield Note("even-year", text)


def model_note(settings: Mapping[str, Any], centred: Centred) -> Iterator[Note]:
    """Say where the study's own wake model lies among the others."""
    (own, *others), changes = settings["wake_models"], 100 * (centred.by_model[1:] - 1)
    if not others or not changes.round(1).any():
        return
    place = "the least energy" if changes.min() >= 0 else "the most energy"
    if changes.min() < 0 < changes.max():
        place = "neither the least nor the most energy"
    listed = ", ".join(f"{name} {at:+z.1f} %" for name, at in zip(others, changes, strict=True))
    centre = "P50 is centred on it"
    if settings["wake_centre"] == "blend":
        centre = f"P50 is centred on their blend, at {100 * (centred.blend - 1):+z.1f} %"
    text = f"{own} gives {place} of {1 + len(others)} wake models ({listed}), and {centre}"
    yield Note("wake-model-place", text)
