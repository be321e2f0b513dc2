"""The uncertainty table: what each term is and rests on, and what it adds to each layout's σ."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import xarray as xr

from windcloud.farm.energy import is_long_term
from windcloud.report.results import Exhibit, span_of
from windcloud.report.sections.assessment.layouts import LayoutResults
from windcloud.step.phrases import plural
from windcloud.step.tables import number

NAMES = {
    "measurement": "Measurement",
    "long_term": "Long-term correction",
    "vertical": "Vertical extrapolation",
    "horizontal": "Horizontal extrapolation",
    "weather_bias": "Weather's bias",
    "future_variability": "Future variability",
    "mean_speed_error": "Further error of speed",
    "hourly_speed": "Hourly speed",
    "hourly_direction": "Hourly direction",
    "record_length": "Record length",
    "year_to_year": "Inter-annual variability",
    "wakes": "Wakes",
    "turbine_performance": "Turbine performance",
    "availability": "Availability",
    "electrical": "Electrical",
}
OF_A_SHORT_RECORD = {"long_term": "Historical resource"}
BY_HORIZON = (
    ("Total over {}", "total_spread", 100, ".1f"),
    ("P90 over {}, GWh", "p90", 1e-3, ",.1f"),
)


def has_terms(layout: LayoutResults) -> bool:
    return layout.stage == "uncertainty" and not layout.is_of_first_release


def _terms_of(layout: LayoutResults) -> dict[str, xr.Dataset]:
    """Return a layout's terms at its longest horizon, by the names under which they are shown."""
    product = layout.last_product[["term_sigma", "term_spread"]].isel(horizon=-1)
    names = NAMES if is_long_term(layout.figures["record_years"]) else NAMES | OF_A_SHORT_RECORD
    terms = {name: product.sel(term=name) for name in product["term"].values}
    if not terms["mean_speed_error"]["term_sigma"]:  # it is no category, and few studies add it
        del terms["mean_speed_error"]
    return {names[name]: term for name, term in terms.items()}


def reasons(layouts: Mapping[str, LayoutResults]) -> Iterator[Exhibit]:
    """Yield each term's own σ and its grounds. What holds for all these layouts is said once."""
    found = defaultdict[str, dict[tuple[str, ...], dict[str, float]]](dict)
    for label, layout in layouts.items():
        for name, term in _terms_of(layout).items() if has_terms(layout) else ():
            words = tuple(term[f"term_{each}"].item() for each in ("on", "basis", "reason"))
            found[name].setdefault(words, {})[label] = 100 * term["term_sigma"].item()
    rows = [
        {"Term": name, "σ %": span_of(sigmas.values(), ".1f"), "On": on, "Basis": basis}
        | {"Why": f"{reason} ({', '.join(sigmas)})" if len(grounds) > 1 else reason}
        for name, grounds in found.items()
        for (on, basis, reason), sigmas in grounds.items()
    ]
    if rows:
        title = "Uncertainty: the terms, at the longest horizon"
        yield Exhibit(title, rows, words=("On", "Basis", "Why"))


def spreads(layouts: Mapping[str, LayoutResults]) -> Iterator[Exhibit]:
    """Yield each term's σ on energy and the totals, of layouts side by side by their headings."""
    columns = {name: _column(layout) for name, layout in layouts.items() if has_terms(layout)}
    if not columns:
        return
    rows = [
        {"Term": line} | {name: column.get(line, "–") for name, column in columns.items()}
        for line in next(iter(columns.values()))
    ]
    years = plural(layouts[next(iter(columns))].figures["horizon"], "year")
    remark = (
        "A σ on speed is multiplied by the sensitivity, which is the per cent of net energy that "
        "1 % of speed gives. A total is the root sum of squares."
    )
    yield Exhibit(f"Uncertainty: σ on energy over {years}, in %", rows, (remark,))


def _column(layout: LayoutResults) -> dict[str, str]:
    product = layout.last_product
    column = {
        name: number(100 * term["term_spread"].item(), ".1f")
        for name, term in _terms_of(layout).items()
    }
    for line, name, scale, form in BY_HORIZON:
        for horizon, value in product[name].to_series().items():
            column[line.format(plural(horizon, "year"))] = number(scale * value, form)
    return {"Sensitivity": number(layout.figures["sensitivity"], ".2f")} | column
