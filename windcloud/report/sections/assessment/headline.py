"""Each layout's one result, with the tables of all areas together and of money."""

from collections.abc import Iterator, Sequence

from windcloud.report.results import Exhibit
from windcloud.report.sections.assessment.layouts import LayoutResults, grouped
from windcloud.step.phrases import plural
from windcloud.step.tables import Columns, cells
from windcloud.store.publication import Assets, label_of

FARM: Columns = (
    ("Turbines", "turbines", 1, ",.0f"),
    ("MW", "capacity", 1, ",.0f"),
    ("Hub-height mean m/s", "mean_wind_speed", 1, ".2f"),
)
P50, P90 = ("P50 GWh/year", "p50", 1e-3, ",.1f"), ("P90 GWh/year", "p90", 1e-3, ",.1f")
# What the result is, and its column, by the last stage that a layout has reached.
RESULTS = {
    "energy": ("energy with own wakes", ("GWh/year", "aep", 1e-3, ",.1f")),
    "yield": ("net energy", ("Net GWh/year", "net_aep", 1e-3, ",.1f")),
    "uncertainty": ("P50", P50),
}


def offers_p90(layout: LayoutResults) -> bool:
    return layout.stage == "uncertainty" and not layout.absent_months


def headlines(layouts: Sequence[LayoutResults]) -> Iterator[Exhibit]:
    """Yield one table for all the layouts of which the same must be said."""
    for (stage, remarks), alike in grouped(layouts, lambda at: (at.stage, caveats(at))).items():
        what, result = RESULTS[stage]
        columns = [*FARM, result]
        if offers_p90(alike[0]):
            what = f"P50, and P90 over {plural(alike[0].figures['horizon'], 'year')}"
            columns.append(P90)
        rows = [{"Layout": each.label} | cells(each.figures, columns) for each in alike]
        yield Exhibit(f"Result: {what}", rows, remarks)


def caveats(layout: LayoutResults) -> tuple[str, ...]:
    """Return the sentences that must stand beside a layout's result."""
    said, missing = [], ", ".join(item.replace("_", " ") for item in layout.missing)
    if absent := layout.absent_months:
        said.append(
            f"That is no guide to a year, as the wind lacks {absent:g} of the 12 months, "
            "so no P90 is offered."
        )
    elif layout.stage != "uncertainty":
        said.append("There is no P90, which takes a run with [uncertainty].")
    if layout.stage == "energy":
        said.append(f"All other losses are missing, and count as zero: {missing}.")
    elif missing:
        said.append(f"These losses are missing, and count as zero: {missing}.")
    else:
        said.append("No loss is missing.")
    if layout.settings("energy").get("has_generic_curves"):
        said.append("It rests on generic curves, which are not the maker's.")
    if layout.is_of_first_release:
        said.append("An earlier release made this; run the study again for today's whole chain.")
    return tuple(said)


def portfolios(layouts: Sequence[LayoutResults], assets: Assets) -> Iterator[Exhibit]:
    """Yield the table of each scenario's areas together, unless each has only one."""
    found = {
        label_of(key, product.kind): summary.figures
        for key, (product, summary) in assets.items()
        if product.kind == "portfolio"
    }
    sizes = [figures["areas"] or 0 for figures in found.values()]
    if max(sizes, default=0) < 2:
        return
    columns, title = [("Areas", "areas", 1, ",.0f"), P50], "All areas together"
    if not any(each.absent_months for each in layouts):
        horizon = next(iter(found.values()))["horizon"] or 0
        columns += [P90, ("σ %", "total_spread", 100, ".1f")]
        title += f", over {plural(int(horizon), 'year')}"
    rows = [{"Scenario": name} | cells(figures, columns) for name, figures in found.items()]
    remark = "Errors that the areas share add up in full, and do not average away."
    yield Exhibit(title, rows, (remark,))


def money(layouts: Sequence[LayoutResults], assets: Assets) -> Iterator[Exhibit]:
    """Yield the table of cost and revenue. The cost is at P50 where the summary has that."""
    if not (priced := [each for each in layouts if each.figures.keys() & {"lcoe", "revenue"}]):
        return
    summaries = (summary for product, summary in assets.values() if product.kind == "summary")
    at_p50 = {"/".join(label): row for each in summaries for label, row in each.rows.items()}
    settings, columns, remarks = priced[0].settings("yield"), [], []
    if "costs" in settings:
        name, energy = ("p50_lcoe", "P50") if at_p50 else ("lcoe", "net energy")
        columns.append((f"Cost at {energy} {settings['costs']['currency']}/MWh", name, 1.0, ",.1f"))
    if "revenue" in settings:
        currency = settings["revenue"]["currency"]
        columns += [
            (f"Revenue, million {currency}/year", "revenue", 1e-6, ",.1f"),
            (f"Capture price {currency}/MWh", "capture_price", 1, ",.1f"),
            (f"Mean price {currency}/MWh", "mean_price", 1, ",.1f"),
        ]
        remarks.append("Revenue is of the net energy, which is before any line that leads to P50.")
    rows = [
        {"Layout": each.label} | cells(each.figures | at_p50.get(each.label, {}), columns)
        for each in priced
    ]
    topics = [word for key, word in (("costs", "cost"), ("revenue", "revenue")) if key in settings]
    yield Exhibit(" and ".join(topics).capitalize(), rows, tuple(remarks))
