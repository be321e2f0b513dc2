"""The uncertainty product: its table of terms, and the P-values about P50."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from windcloud.farm.assessment import losses, terms
from windcloud.farm.assessment.losses import ITEMS, Chain
from windcloud.farm.assessment.terms import ON_SPEED, TERMS, Evidence, Term
from windcloud.farm.energy import HOURS_PER_YEAR, LEAST_COVERAGE, LONG_TERM_YEARS, is_long_term
from windcloud.notes import Note, warning
from windcloud.products.assessment import centre
from windcloud.products.assessment.centre import Centred
from windcloud.products.assessment.chain import chain_of
from windcloud.products.energy.layouts import farm_of
from windcloud.statistics import exceedance
from windcloud.statistics.exceedance import FEWEST_YEARS, LEVELS, Variability, ratio
from windcloud.step import Context, Result, Work
from windcloud.step.tables import Columns
from windcloud.step.variables import Variables, axis, described, labels
from windcloud.wind.coverage import Coverage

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
    replayed = parts[0] | {"totals": np.concatenate([part["totals"] for part in parts])}
    coverage = Coverage.of(time, chain.net, context.spec.step_hours)
    centred = centre.centred_on(context, chain, replayed, coverage)
    net, p50 = centred.left[-1], centred.waterfall[-1]
    record_years = np.isfinite(chain.net).sum() * context.spec.step_hours / HOURS_PER_YEAR
    table, years = _table(context, _annual_power(context, chain), replayed, centred, record_years)
    spreads = terms.on_energy(table, replayed["sensitivity"].item(), len(horizons))

    variables = level_variables(p50, spreads) | centre.centre_variables(centred)
    variables |= _source_variables(spreads, centred) | {
        "term_sigma": described(
            ("horizon", "term"),
            terms.on_own_basis(table, len(horizons)),
            "1",
            "standard deviation, over the speed or the energy that it is on",
        ),
        "sensitivity": described(
            (), replayed["sensitivity"], "1", "relative change of net energy over that of speed"
        ),
        "mean_wind_speed": described(
            (),
            centre.mean_speed(context, replayed, centred),
            "m s-1",
            "at hub height, with the known bias taken out",
        ),
        "drawn_aep": described(
            ("horizon", "sample"),
            _drawn(context, p50, spreads),
            "MWh",
            "each draw's net energy per 8,760 h",
        ),
        "year_to_year": described(
            (), years.share, "1", "standard deviation of a year's energy, over its mean"
        ),
        "record_years": described((), record_years, "year", "of wind behind the energy"),
    }
    coords = level_coords(horizons) | {
        "term_on": labels("term", ["speed" if name in ON_SPEED else "energy" for name in table]),
        "term_basis": labels("term", [term.basis for term in table.values()]),
        "term_reason": labels("term", [term.reason for term in table.values()]),
        "line": labels("line", [*ITEMS, *centre.SHIFTS]),
        "sample": described("sample", np.arange(settings["samples"]), "1", "draw"),
        "source": labels("source", list(SOURCES)),
        "wake_model": labels("wake_model", settings["wake_models"]),
    }
    notes = [*context.summary("errors").notes, *centre.coverage_notes(coverage, centred)]
    notes += [*_record_notes(table, record_years), *centre.model_note(settings, centred)]
    result = level_result(xr.Dataset(variables, coords), notes, p50_shift=p50 / (net or np.nan) - 1)
    missing = {item: {"is_missing": item in settings["missing"]} for item in ITEMS}
    others = zip(settings["wake_models"][1:], centred.by_model[1:], strict=True)
    changes = {model: {"energy_change": share - 1} for model, share in others}
    return replace(result, rows={**result.rows, **missing, **changes})


def _table(
    context: Context[UncertaintySpec],
    annual: np.ndarray,
    replayed: Work,
    centred: Centred,
    record_years: float,
) -> tuple[dict[str, Term], Variability]:
    """Return the uncertainty table, and one year's variability, on which two terms rest."""
    settings, totals = context.settings, replayed["totals"]
    years = exceedance.variability(annual, totals, replayed["plain"], settings["year_to_year"])
    first = exceedance.chances(settings["samples"], settings["seed"]).first_year
    hourly = exceedance.hourly_spreads(totals, first, np.isfinite(annual), settings["horizons"])
    gross, after_wakes, *_ = losses.left_by_group(centred.left)
    found = terms.of_evidence(context.spec.evidence) | _hourly_terms(settings, hourly)
    found |= _terms_of_years(settings, years, record_years)
    found["wakes"] = terms.of_wakes(centred.by_model, 1 - ratio(after_wakes, gross).item())
    if "has_generic_curves" in settings:
        found["turbine_performance"] = terms.GENERIC_CURVES
    return terms.completed(found, settings["stated_terms"]), years


def _drawn(context: Context, p50: float, spreads: np.ndarray) -> np.ndarray:
    """Return draws of the energy in MWh by (horizon, sample), which cannot pass the capacity."""
    chances = exceedance.chances(context.settings["samples"], context.settings["seed"])
    errors = np.outer(exceedance.root_sum_square(spreads), exceedance.normal_scores(chances.energy))
    most = HOURS_PER_YEAR * farm_of(context.arrays("energy")).capacity
    return np.clip(p50 * (1 + errors), 0, most)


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


def _annual_power(context: Context, chain: Chain) -> np.ndarray:
    """Return the mean net power of each year that has wind, or NaN if it is not whole."""
    energy = context.arrays("energy")
    time, coverage = energy.times(), energy.whole("annual_coverage")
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


def _source_variables(spreads: np.ndarray, centred: Centred) -> Variables:
    """Gather the terms of the wind and the wakes into the sources."""
    groups = (spreads[:, np.isin(TERMS, members)] for members in SOURCES.values())
    sigmas = np.column_stack([exceedance.root_sum_square(each) for each in groups])
    by_direction = centred.with_both / centred.with_speed if centred.with_speed else 1.0
    factors = np.array([centred.with_speed, by_direction, centred.blend, centred.even_year, 1])
    dims, shifts = ("horizon", "source"), np.broadcast_to(factors - 1, sigmas.shape)
    return {
        "source_share": described(
            dims, exceedance.variance_shares(sigmas), "1", "share of the sources' variance"
        ),
        "source_spread": described(dims, sigmas, "1", "standard deviation, over the energy"),
        "source_shift": described(dims, shifts, "1", "mean change, over the energy"),
    }


def _record_notes(table: Mapping[str, Term], record_years: float) -> Iterator[Note]:
    if not is_long_term(record_years):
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
