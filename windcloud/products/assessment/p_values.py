"""The uncertainty product: the waterfall down to P50, the table of terms, and the P-values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windcloud.farm.assessment import losses, terms
from windcloud.farm.assessment.losses import ITEMS, Chain
from windcloud.farm.assessment.terms import ON_SPEED, TERMS, Evidence, Term
from windcloud.farm.energy import HOURS_PER_YEAR, LEAST_COVERAGE, LONG_TERM_YEARS
from windcloud.notes import Note, warning
from windcloud.products.assessment.chain import chain_of
from windcloud.products.energy.layouts import farm_of
from windcloud.products.ingest.coverage_notes import ANNUAL_ENERGY, coverage_warnings
from windcloud.statistics import exceedance
from windcloud.statistics.exceedance import FEWEST_YEARS, LEVELS, Variability, ratio
from windcloud.step import Context, Result
from windcloud.step.tables import Columns
from windcloud.step.variables import Variables, axis, described, labels
from windcloud.wind.coverage import Coverage

SHIFTS = ("speed_bias", "wind_scatter", "wake_blend")  # the lines from net energy to P50
# The terms that each source gathers. The plant's other losses are in none of them.
SOURCES = {
    "speed": (*ON_SPEED, "hourly_speed"),
    "direction": ("hourly_direction",),
    "wake_model": ("wakes",),
    "record_length": ("record_length",),
    "year_to_year": ("year_to_year",),
}
COLUMNS: Columns = (
    *((f"P{level} GWh/year", f"p{level}", 1e-3, ",.1f") for level in LEVELS),
    ("σ %", "total_spread", 100, ".1f"),
)


@dataclass(frozen=True)
class UncertaintySpec:
    step_hours: float
    evidence: Evidence


def assemble(context: Context[UncertaintySpec]) -> Result:
    settings, chain, time = context.settings, chain_of(context), context.arrays("energy").times()
    parts, horizons = list(context.parts("draws")), settings["horizons"]
    totals, centre = np.concatenate([part["totals"] for part in parts]), parts[0]
    chances = exceedance.chances(settings["samples"], settings["seed"])

    left, models = HOURS_PER_YEAR * chain.mean_powers(), _model_ratios(context, chain)
    replayed = np.r_[centre["unbiased"], totals.mean(axis=0).sum(axis=1)]
    unbiased, with_speed, with_both = ratio(replayed, centre["plain"].sum())
    blend = exceedance.blend(models) if settings["wake_centre"] == "blend" else 1.0
    waterfall = np.r_[left, left[-1] * np.array([unbiased, with_both, with_both * blend])]
    net, p50 = left[-1], waterfall[-1]

    annual = _annual_power(context, chain, time)
    years = exceedance.variability(annual, totals, centre["plain"], settings["year_to_year"])
    record_years = np.isfinite(chain.net).sum() * context.spec.step_hours / HOURS_PER_YEAR
    hourly = exceedance.hourly_spreads(totals, chances.first_year, np.isfinite(annual), horizons)
    wake_loss = 1 - ratio(losses.left_by_group(left)[1], left[0]).item()
    found = terms.of_evidence(context.spec.evidence) | _hourly_terms(settings, hourly)
    found |= _terms_of_years(settings, years, record_years)
    found["wakes"] = terms.of_wakes(models, wake_loss)
    table = terms.completed(found, settings["stated_terms"])
    spreads = terms.on_energy(table, centre["sensitivity"].item(), len(horizons))

    most = HOURS_PER_YEAR * farm_of(context.arrays("energy")).capacity
    scores = exceedance.normal_scores(chances.energy)
    drawn = np.clip(p50 * (1 + np.outer(exceedance.root_sum_square(spreads), scores)), 0, most)
    variables = level_variables(p50, spreads) | {
        "gross_aep": described((), left[0], "MWh", "energy with no loss, per 8,760 h"),
        "net_aep": described((), net, "MWh", "net energy per 8,760 h with no error"),
        "line_energy": described("line", waterfall[1:], "MWh", "after this line, per 8,760 h"),
        "line_share": described(
            "line", losses.shares_lost(waterfall), "1", "share lost of what the lines before leave"
        ),
        "mean_wind_speed": described(
            (), centre["mean_speed"], "m s-1", "at hub height, with the known bias taken out"
        ),
        "sensitivity": described(
            (), centre["sensitivity"], "1", "relative change of net energy over that of speed"
        ),
        "term_sigma": described(
            ("horizon", "term"),
            terms.on_own_basis(table, len(horizons)),
            "1",
            "standard deviation, over the speed or the energy that it is on",
        ),
        "drawn_aep": described(
            ("horizon", "sample"), drawn, "MWh", "each draw's net energy per 8,760 h"
        ),
        "wake_model_aep": described("wake_model", net * models, "MWh", "net energy per 8,760 h"),
        "year_to_year": described(
            (), years.share, "1", "standard deviation of a year's energy, over its mean"
        ),
        "record_years": described((), record_years, "year", "of wind behind the energy"),
    }
    shifts = [with_speed, ratio(with_both, with_speed), blend, 1, 1]
    variables |= _source_variables(spreads, np.array(shifts) - 1)
    coords = level_coords(horizons) | {
        "term_on": labels("term", ["speed" if name in ON_SPEED else "energy" for name in table]),
        "term_basis": labels("term", [term.basis for term in table.values()]),
        "term_reason": labels("term", [term.reason for term in table.values()]),
        "line": labels("line", [*ITEMS, *SHIFTS]),
        "sample": described("sample", np.arange(len(scores)), "1", "draw"),
        "source": labels("source", list(SOURCES)),
        "wake_model": labels("wake_model", settings["wake_models"]),
    }
    dataset = xr.Dataset(variables, coords)
    coverage = Coverage.of(time, chain.alone, context.spec.step_hours)
    notes = [*context.summary("errors").notes, *coverage_warnings(coverage, ANNUAL_ENERGY)]
    notes += [*_record_notes(table, record_years), *_model_note(settings, models, blend)]
    result = level_result(dataset, notes, p50_shift=p50 / (net or np.nan) - 1)
    rows = {item: {"is_missing": item in settings["missing"]} for item in ITEMS}
    others = zip(settings["wake_models"][1:], models[1:], strict=True)
    changes = {model: {"energy_change": share - 1} for model, share in others}
    return replace(result, rows={**result.rows, **rows, **changes})


def level_variables(p50: float, spreads: np.ndarray) -> Variables:
    """Return the P-values, from P50 in MWh and each term's σ over it by (horizon, term)."""
    total = exceedance.root_sum_square(spreads)
    return {
        f"p{level}": described(
            "horizon",
            exceedance.exceeded(p50, total, level),
            "MWh",
            f"net energy per 8,760 h that has a chance of {level} % to be exceeded",
        )
        for level in LEVELS
    } | {
        "total_spread": described("horizon", total, "1", "standard deviation, over P50"),
        "term_spread": described(("horizon", "term"), spreads, "1", "standard deviation, over P50"),
    }


def level_coords(horizons: list[int]) -> Variables:
    years = axis("horizon", horizons, "year", "over which energy is averaged")
    return years | {"term": labels("term", list(TERMS))}


def level_result(dataset: xr.Dataset, notes: list[Note], **in_each_row: float) -> Result:
    """Return a result with a row for each horizon. Its figures are of the longest."""
    names = [*(f"p{level}" for level in LEVELS), "total_spread"]
    rows = dataset[names].to_dataframe().assign(**in_each_row).to_dict("index")
    figures = {str(name): each.item() for name, each in dataset.items() if not each.dims}
    longest = max(rows)
    return Result(dataset, figures | rows[longest] | {"horizon": longest}, rows, notes)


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


def _annual_power(context: Context, chain: Chain, time: np.ndarray) -> np.ndarray:
    """Return the mean net power of each year that has wind, or NaN if it is not whole."""
    coverage = context.arrays("energy").whole("annual_coverage")
    means = pd.Series(chain.net).groupby(time.astype("M8[Y]").view(np.int64)).mean().to_numpy()
    return np.where(coverage >= LEAST_COVERAGE, means, np.nan)[coverage > 0]


def _hourly_terms(settings: Mapping[str, Any], spreads: np.ndarray) -> dict[str, Term]:
    found = {}
    for quantity, spread in zip(("speed", "direction"), spreads, strict=True):
        term = Term(spread, "assumed", f"no hourly error of {quantity} is known")
        if settings[f"{quantity}_rmse"]:
            term = Term(spread, "stated", f"the stated RMSE of {quantity}, replayed on the record")
        elif "group" in settings:
            term = Term(
                spread, "measured", f"the sites' errors of {quantity}, replayed on the record"
            )
        found[f"hourly_{quantity}"] = term
    return found


def _terms_of_years(
    settings: Mapping[str, Any], years: Variability, record_years: float
) -> dict[str, Term]:
    basis: terms.Basis = "stated" if settings["year_to_year"] is not None else "assumed"
    one_year = f"one year's energy varies by {100 * years.share:.1f} %"
    if years.whole_years:
        basis, one_year = "measured", f"{one_year} in {years.whole_years} whole years"
    record = f"the mean of a record of {record_years:.1f} years"
    return {
        "record_length": Term(years.of_mean(record_years), basis, record),
        "year_to_year": Term(years.of_mean(np.array(settings["horizons"])), basis, one_year),
    }


def _source_variables(spreads: np.ndarray, shifts: np.ndarray) -> Variables:
    """Gather the terms of the wind and the wakes into the sources."""
    groups = (spreads[:, np.isin(TERMS, members)] for members in SOURCES.values())
    sigmas = np.column_stack([exceedance.root_sum_square(each) for each in groups])
    dims, shifts = ("horizon", "source"), np.broadcast_to(shifts, sigmas.shape)
    return {
        "source_share": described(
            dims, exceedance.variance_shares(sigmas), "1", "share of the sources' variance"
        ),
        "source_spread": described(dims, sigmas, "1", "standard deviation, over the energy"),
        "source_shift": described(dims, shifts, "1", "mean change, over the energy"),
    }


def _record_notes(table: Mapping[str, Term], record_years: float) -> Iterator[Note]:
    if round(record_years, 1) < LONG_TERM_YEARS:
        yield warning(
            "short-reference",
            f"P50 rests on {record_years:.1f} years of wind, which may differ from the years to "
            f"come; use {LONG_TERM_YEARS} years or more to narrow the range",
        )
    if table["year_to_year"].basis == "assumed":
        yield Note(
            "assumed-year-to-year",
            f"a year's energy is assumed to vary by {100 * exceedance.USUAL_YEAR_TO_YEAR:g} %, "
            f"since finding out takes {FEWEST_YEARS} whole years; see year_to_year",
        )


def _model_note(settings: Mapping[str, Any], ratios: np.ndarray, blend: float) -> Iterator[Note]:
    """Say where the study's own wake model lies among the others."""
    (own, *others), changes = settings["wake_models"], 100 * (ratios[1:] - 1)
    if not others or not changes.round(1).any():
        return
    place = "the least energy" if changes.min() >= 0 else "the most energy"
    if changes.min() < 0 < changes.max():
        place = "neither the least nor the most energy"
    listed = ", ".join(f"{name} {at:+z.1f} %" for name, at in zip(others, changes, strict=True))
    centre = "P50 is centred on it"
    if settings["wake_centre"] == "blend":
        centre = f"P50 is centred on their blend, at {100 * (blend - 1):+z.1f} %"
    text = f"{own} gives {place} of {len(ratios)} wake models ({listed}), and {centre}"
    yield Note("wake-model-place", text)
