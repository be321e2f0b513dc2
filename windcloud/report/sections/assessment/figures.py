"""The charts of envelopes, losses and exceedance."""

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from windcloud.report.figures import COLOURS, GREY, as_image, finish_chart, panels_for, with_legend
from windcloud.report.reading import Products
from windcloud.report.sections.assessment.waterfall import NAMES, Line
from windcloud.step.phrases import plural

LONGEST_SERIES = 120  # months; a longer record is shown as its mean year
STROKES = [(dashes, colour) for dashes in "-:" for colour in COLOURS]  # for up to 12 horizons
# The variables between which each band lies, and its colour, by the quantity that is in error.
BANDS = {
    "speed": (
        ("monthly_gross_power_slower", "monthly_gross_power_faster", COLOURS[1]),
        ("monthly_power_slower", "monthly_power_faster", COLOURS[0]),
    ),
    "direction": (("monthly_power_direction_min", "monthly_power_direction_max", COLOURS[0]),),
}


@as_image
def envelopes(scenarios: Products) -> Figure:
    figure, panels = panels_for(2 * len(scenarios), height=2.5, most_in_a_row=2)
    shown = ((name, each, quantity) for name, each in scenarios.items() for quantity in BANDS)
    bounds = [name for bands in BANDS.values() for low, high, _ in bands for name in (low, high)]
    for axes, (name, envelope, quantity) in zip(panels, shown, strict=True):
        table = envelope[["monthly_power", "monthly_gross_power", *bounds]].to_dataframe()
        if len(table) > LONGEST_SERIES:
            table = table.groupby(table.index.month).mean()
            axes.set_xticks(range(1, 13), "JFMAMJJASOND")
        else:
            axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=2, maxticks=8))
            axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
        for low, high, colour in BANDS[quantity]:
            axes.fill_between(table.index, table[low], table[high], color=colour, alpha=0.25, lw=0)
        line = {"linewidth": 1.2, "marker": "o" if len(table) < 3 else ""}
        [waked] = axes.plot(table["monthly_power"], color=COLOURS[0], **line)
        [gross] = axes.plot(table["monthly_gross_power"], "--", color=COLOURS[1], **line)
        title, top = f"{name}, {quantity} ± RMSE", 1.05 * np.nanmax(table.to_numpy()) or 1
        finish_chart(axes, title=title, ylabel="Mean power, MW", ylim=(0, top))
    return with_legend(figure, [waked, gross], ["With wakes", "Without"], ncols=2)


@as_image
def waterfalls(scenarios: dict[str, dict[str, Line]]) -> Figure:
    height = 0.9 + 0.2 * max(map(len, scenarios.values()))
    figure, panels = panels_for(len(scenarios), height=height, most_in_a_row=2)
    for axes, (name, lines) in zip(panels, scenarios.items(), strict=True):
        left = np.array([line.energy for line in lines.values()]) / 1e3
        is_total = np.array([line.share is None for line in lines.values()])
        before = np.where(is_total, 0, np.roll(left, 1))
        colours = np.select([is_total, left <= before], COLOURS[:2], COLOURS[2])
        starts, names = np.minimum(before, left), [NAMES[key] for key in lines]
        bars = axes.barh(names, abs(left - before), left=starts, color=colours, zorder=2)
        axes.bar_label(bars, list(map(_label, lines.values())), padding=3, fontsize=8)
        axes.set(title=name, xlabel="GWh a year", xlim=(0, 1.2 * left.max() or 1))
        axes.set_ylim(len(names) - 0.4, -0.6)
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        axes.locator_params("x", nbins=5)
        axes.grid(axis="x")
    return figure


def _label(line: Line) -> str:
    if line.share is None:
        return f"{line.energy / 1e3:,.0f}"
    return line.change if line.is_missing or np.isnan(line.share) else f"{line.change} %"


@as_image
def exceedance_curves(scenarios: Products) -> Figure:
    figure, panels = panels_for(len(scenarios), height=3.2, most_in_a_row=2)
    chance = np.linspace(0.5, 99.5, 199)
    for axes, (name, drawn) in zip(panels, scenarios.items(), strict=True):
        lines = []
        for horizon, (dashes, colour) in zip(drawn["horizon"].values, STROKES, strict=False):
            own, label = drawn.sel(horizon=horizon), f"Over {plural(horizon, 'year')}"
            energy = np.percentile(own["drawn_aep"].values, 100 - chance) / 1e3
            lines += axes.plot(energy, chance, dashes, color=colour, label=label)
            marked = [own["p50"] / 1e3, own["p90"] / 1e3]
            axes.plot(marked, [50, 90], "o", color=colour, markersize=3.5)
        plain = drawn["net_aep"].item() / 1e3
        lines.append(axes.axvline(plain, color=GREY, ls="--", linewidth=1, label="Net energy"))
        axes.set(title=name, yticks=[0, 25, 50, 75, 90, 100], ylim=(0, 100))
        axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,g}"))
        axes.locator_params("x", nbins=6)
        finish_chart(axes, xlabel="GWh a year", ylabel="Chance of more, %")
    return with_legend(figure, handles=lines, ncols=4)
