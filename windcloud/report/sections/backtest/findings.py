"""The findings on each metered farm."""

from collections.abc import Iterator

from windcloud.farm.energy import is_long_term
from windcloud.report.reading import Published


def ratios(published: Published) -> Iterator[str]:
    for area, figures in published.figures("backtest").items():
        if "ratio" not in figures:
            continue
        hours, share = figures["hours"], 100 * figures["ratio"]
        said = f"In {hours:,.0f} h, {area} made {share:.1f} % of its modelled energy"
        if "ratio_low" in figures:
            low, high = (100 * figures[f"ratio_{end}"] for end in ("low", "high"))
            said += f" ({low:.1f} to {high:.1f} %, at 95 % confidence)"
        years = figures["wind_years"]
        record = "in the long term" if is_long_term(years) else f"from {years:.1f} years of wind"
        yield f"{said}. That implies {figures['implied_aep'] / 1e3:,.1f} GWh a year, {record}."
