"""The charts of metered against modelled production, under the study's own wake model."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from windcloud.report.figures import (
    COLOURS,
    INK,
    PALE_GREY,
    as_image,
    finish_chart,
    panels_for,
    with_legend,
)

MOST_POINTS = 400
# These are the spans over which a chart in time may take means, with their most hours.
SPANS = {"h": ("hour", 1), "D": ("day", 25), "M": ("month", 745), "Y": ("year", np.inf)}
METERED: dict[str, Any] = {"color": INK, "label": "Metered"}
MODELLED: dict[str, Any] = {"color": COLOURS[0], "label": "Modelled"}
LEAST_HOURS = 10  # in a sector or a bin of speed, for it to be drawn


@as_image
def in_time(backtest: xr.Dataset) -> Figure:
    """Draw mean power in the time compared, and beneath it the share of the time that is."""
    figure = Figure(figsize=(10, 3.6))
    axes, below = figure.subplots(2, sharex=True, height_ratios=[5, 1])
    name, means = _means_in_time(backtest)
    edges = [*means.index.start_time, (means.index[-1] + 1).start_time]
    for column, style in (("modelled", MODELLED), ("measured", METERED)):
        axes.stairs(means[column], edges, baseline=None, linewidth=1.1, zorder=2, **style)
    below.stairs(100 * means["share"], edges, fill=True, color=PALE_GREY)
    below.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=12))
    below.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    below.set(ylim=(0, 100), yticks=[0, 100], ylabel="Time\nused, %", xlim=(edges[0], edges[-1]))
    top = 1.08 * means[["measured", "modelled"]].max(axis=None)
    finish_chart(axes, title=f"By {name}", ylabel="Mean power, MW", ylim=(0, top))
    return with_legend(figure, *axes.get_legend_handles_labels(), ncols=2)


def _means_in_time(backtest: xr.Dataset) -> tuple[str, pd.DataFrame]:
    """Return the shortest span that suits the record, and the means over each."""
    hours, used = backtest["duration"].values, backtest["is_compared"].values
    middle = pd.DatetimeIndex(backtest["time"].values + pd.to_timedelta(hours / 2, "h"))
    code = next(
        code
        for code, (_, longest) in SPANS.items()
        if hours[used].max() <= longest and hours.sum() / longest <= MOST_POINTS
    )
    powers = {"measured": backtest["measured_power"], "modelled": backtest["modelled_power"][0]}
    sums = pd.DataFrame(
        {name: np.where(used, hours * each, 0) for name, each in powers.items()}
        | {"used": hours * used, "all": hours}
    )
    spans = middle.to_period(code)
    sums = sums.groupby(spans).sum().reindex(pd.period_range(spans[0], spans[-1]))
    means = sums[[*powers]].div(sums["used"], axis=0)
    return SPANS[code][0], means.assign(share=(sums["used"] / sums["all"]).fillna(0))


@as_image
def by_class(backtest: xr.Dataset) -> Figure:
    """Draw mean power and the ratio by calendar month, direction and speed, where each is known."""
    own = backtest.isel(wake_model=0)
    tables = {"Month": _sums(own, "monthly").groupby(own["month"].dt.month.values).sum()}
    if "direction" in own.dims:
        tables["Wind direction, degrees"] = _sums(own, "sector")
        tables["Modelled wind speed, m/s"] = _sums(own, "speed")
    figure, panels = panels_for(2 * len(tables), height=2.2, most_in_a_row=max(len(tables), 2))
    for at, (title, sums) in enumerate(tables.items()):
        sums = sums.where(sums["hours"] >= LEAST_HOURS)
        power, ratio = panels[at], panels[at + len(tables)]
        for column, style in (("modelled_energy", MODELLED), ("measured_energy", METERED)):
            power.plot(sums[column] / sums["hours"], "o-", markersize=3, linewidth=1.1, **style)
        # Near cut-in there is almost nothing to divide by.
        is_running = sums["modelled_energy"] > 0.05 * own["capacity"].item() * sums["hours"]
        shown = (sums["measured_energy"] / sums["modelled_energy"]).where(is_running)
        ratio.axhline(1, color=PALE_GREY, linewidth=1)
        ratio.plot(shown, "o-", markersize=3, linewidth=1.1, color=COLOURS[1])
        ratio.sharex(power)
        finish_chart(power, xlabel=title, ylabel="Mean power, MW", ylim=(0, None))
        finish_chart(ratio, xlabel=title, ylabel="Metered over modelled")
        if title == "Month":
            power.set_xticks(range(1, 13), "JFMAMJJASOND")
        elif "direction" in title:
            power.set_xticks(range(0, 360, 90))
    return with_legend(figure, *panels[0].get_legend_handles_labels(), ncols=2)


def _sums(own: xr.Dataset, prefix: str) -> pd.DataFrame:
    names = "hours", "measured_energy", "modelled_energy"
    return pd.DataFrame({name: own[f"{prefix}_{name}"].to_series() for name in names})
