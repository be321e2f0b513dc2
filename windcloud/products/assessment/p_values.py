"""The uncertainty product: the waterfall down to P50, the table of terms, and the P-values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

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
from windcloud.step import Context, Result, Work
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


class Centred(NamedTuple):
    """This is the way from gross energy to P50, in MWh a year."""

    left: np.ndarray  # the gross energy, and what each item of the chain leaves
    by_model: np.ndarray  # each wake model's energy over that of the study's own
    # These are the energy over the net energy, as each of the weather's errors is added.
    unbiased: float
    with_speed: float
    with_both: float
    blend: float  # the energy of the wake models' blend over the study's own; 1 if none is asked

    @property
    def waterfall(self) -> np.ndarray:
        shifted = np.array([self.unbiased, self.with_both, self.with_both * self.blend])
        return np.r_[self.left, self.left[-1] * shifted]


def assemble(context: Context[UncertaintySpec]) -> Result:
    settings, chain, time = context.settings, chain_of(context), context.arrays("energy").times()
    parts, horizons = list(context.parts("draws")), settings["horizons"]
    replayed = parts[0] | {"totals": np.concatenate([part["totals"] for part in parts])}
    centred = _centred(context, chain, replayed)
    net, p50 = centred.left[-1], centred.waterfall[-1]
    record_years = np.isfinite(chain.net).sum() * context.spec.step_hours / HOURS_PER_YEAR
    table, years = _table(context, _annual_power(context, chain), replayed, centred, record_years)
    spreads = terms.on_energy(table, replayed["sensitivity"].item(), len(horizons))

    variables = level_variables(p50, spreads) | _centre_variables(centred)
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
            (), replayed["mean_speed"], "m s-1", "at hub height, with the known bias taken out"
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
        "line": labels("line", [*ITEMS, *SHIFTS]),
        "sample": described("sample", np.arange(settings["samples"]), "1", "draw"),
        "source": labels("source", list(SOURCES)),
        "wake_model": labels("wake_model", settings["wake_models"]),
    }
    coverage = Coverage.of(time, chain.alone, context.spec.step_hours)
    notes = [*context.summary("errors").notes, *coverage_warnings(coverage, ANNUAL_ENERGY)]
    notes += [*_record_notes(table, record_years), *_model_note(settings, centred)]
    result = level_result(xr.Dataset(variables, coords), notes, p50_shift=p50 / (net or np.nan) - 1)
    missing = {item: {"is_missing": item in settings["missing"]} for item in ITEMS}
    others = zip(settings["wake_models"][1:], centred.by_model[1:], strict=True)
    changes = {model: {"energy_change": share - 1} for model, share in others}
    return replace(result, rows={**result.rows, **missing, **changes})


def _centred(context: Context, chain: Chain, replayed: Work) -> Centred:
    by_model, with_errors = (
        _model_ratios(context, chain),
        replayed["totals"].mean(axis=0).sum(axis=1),
    )
    shifts = ratio(np.r_[replayed["unbiased"], with_errors], replayed["plain"].sum())
    blend = exceedance.blend(by_model) if context.settings["wake_centre"] == "blend" else 1.0
    return Centred._make([HOURS_PER_YEAR * chain.mean_powers(), by_model, *shifts, blend])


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
    return terms.completed(found, settings["stated_terms"]), years


def _drawn(context: Context, p50: float, spreads: np.ndarray) -> np.ndarray:
    """Return draws of the energy in MWh by (horizon, sample), which cannot pass the capacity."""
    chances = exceedance.chances(context.settings["samples"], context.settings["seed"])
    errors = np.outer(exceedance.root_sum_square(spreads), exceedance.normal_scores(chances.energy))
    most = HOURS_PER_YEAR * farm_of(context.arrays("energy")).capacity
    return np.clip(p50 * (1 + errors), 0, most)


def _centre_variables(centred: Centred) -> Variables:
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
    factors = np.array([centred.with_speed, by_direction, centred.blend, 1, 1])
    dims, shifts = ("horizon", "source"), np.broadcast_to(factors - 1, sigmas.shape)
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


def _model_note(settings: Mapping[str, Any], centred: Centred) -> Iterator[Note]:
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
