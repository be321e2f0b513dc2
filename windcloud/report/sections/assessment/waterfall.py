"""The lines from a layout's gross energy down to its result."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from windcloud.report.results import Exhibit
from windcloud.report.sections.assessment.layouts import LayoutResults
from windcloud.step.tables import Row, number

# These are all the lines in their order, with the totals among them.
NAMES = {
    "gross": "Gross energy",
    "own_wakes": "Own wakes",
    "neighbours": "Neighbours' wakes",
    "blockage": "Blockage",
    "availability": "Availability",
    "turbine_performance": "Turbine performance",
    "high_wind_restart": "High-wind restart",
    "environmental": "Environmental",
    "electrical": "Electrical",
    "curtailment": "Curtailment",
    "other": "Other losses",
    "export_limit": "Export limit",
    "low_prices": "Stops at low prices",
    "net": "Net energy",
    "speed_bias": "Speed bias taken out",
    "wind_scatter": "Hourly scatter",
    "uneven_months": "Months evened out",
    "wake_blend": "Blend of wake models",
    "p50": "P50",
}
NOT_STATED = "not stated"
LEAST_SHARE = 1e-7  # a smaller one is rounding


class Line(NamedTuple):
    energy: float  # MWh a year, after this line
    share: float | None = None  # lost of what the lines before it leave; None for a total
    is_missing: bool = False

    @property
    def change(self) -> str:
        """The change in per cent, as text."""
        if self.share is None:
            return ""
        change = round(-100 * self.share, 1)
        return NOT_STATED if self.is_missing else number(change, "+.1f" if change else "z.1f")


def lines_of(layout: LayoutResults) -> dict[str, Line]:
    """Return the lines that apply to a layout, by their keys in `NAMES`."""
    figures = {name: np.nan if at is None else at for name, at in layout.figures.items()}
    lines = {"gross": Line(figures["gross_aep"])}
    if layout.stage == "energy":
        return lines | {"own_wakes": Line(figures["aep"], figures["wake_loss"])}
    product, missing, stated = layout.last_product, layout.missing, _stated(layout)
    lines["net"] = Line(figures["net_aep"])
    if layout.stage == "uncertainty":
        shares, left = product["line_share"].to_series(), product["line_energy"].values
        lines["p50"] = Line(figures["p50"])
    else:
        shares = product["item_share"].to_series()
        left = figures["gross_aep"] - product["item_energy"].values.cumsum()
    for (name, share), energy in zip(shares.items(), left, strict=True):
        if name in stated or name in missing or abs(share) > LEAST_SHARE:
            lines[str(name)] = Line(energy, share, name in missing)
    return {name: lines[name] for name in NAMES if name in lines}


def _stated(layout: LayoutResults) -> set[str]:
    """Return the lines that apply even if they take nothing."""
    settings = layout.settings("yield") | layout.settings(layout.stage)
    applies = {
        "neighbours": "among" in settings,
        "high_wind_restart": "restart_speed" in settings,
        "export_limit": "export_limit" in settings,
        "low_prices": settings.get("revenue", {}).get("stop_below") is not None,
    }
    return {"own_wakes", *settings["losses"].keys() - {"other"}, *filter(applies.get, applies)}


def waterfall(layouts: Mapping[str, LayoutResults], *, is_brief: bool = False) -> Iterator[Exhibit]:
    """Yield the table of layouts side by side, by their headings.

    A brief one has one column for each: energy in the totals, and the change in the other lines.
    """
    found = {name: lines_of(at) for name, at in layouts.items() if not at.is_of_first_release}
    rows = []
    for key in (key for key in NAMES if any(key in lines for lines in found.values())):
        row: Row = {"Line": NAMES[key]}
        for name, lines in found.items():
            line = lines.get(key)
            left, change = (number(line.energy / 1e3, ",.1f"), line.change) if line else ("–", "–")
            if is_brief:
                row[name] = change or left
            else:
                row |= {f"{name}, change %": change, f"{name}, GWh/year": left}
        rows.append(row)
    if rows:
        remark = "Each change is a share of what the lines above it leave."
        remark = (
            f"Energy and P50 are in GWh/year, and changes in %. {remark}" if is_brief else remark
        )
        yield Exhibit(f"From gross energy to {_end(rows[-1]['Line'])}", rows, (remark,))


def _end(last_line: str) -> str:
    return {NAMES["p50"]: "P50", NAMES["net"]: "net"}.get(last_line, "energy with own wakes")
