"""The findings on which weather product to trust, and on the corrected means."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from windcloud.farm.energy import HOURS_PER_YEAR, is_long_term
from windcloud.report.reading import Published
from windcloud.study.ingest import ALL_SITES


def best_weather(published: Published) -> Iterator[str]:
    groups: dict[str, dict[str, dict]] = defaultdict(dict)
    for summary in published.summaries("validation").values():
        for (weather, *group_parts), row in summary.rows.items():
            if row["rmse"] is not None:
                groups["/".join(group_parts)][weather] = row
    for group, products in groups.items():
        sites = "the sites" if group == ALL_SITES else f"the {group} sites"
        first = [name for name, row in products.items() if row["rank"] in (1, None)]
        if len(first) != 1:
            yield (
                f"At {sites}, no product is the best: {' and '.join(first or products)} tie, or "
                "share too few measurements to be set in order."
            )
            continue
        rmse, bias, count = (products[first[0]][name] for name in ("rmse", "bias", "count"))
        error = f"{rmse:.2f} m/s (RMSE), with a bias of {bias:+z.2f} m/s, in {count:,.0f} pairs"
        if len(products) == 1:
            yield f"At {sites}, {first[0]} is out by {error}."
        else:
            lead = "is real" if products[first[0]]["is_lead_real"] else "could be chance"
            yield f"At {sites}, {first[0]} is the best, and its lead {lead}. It is out by {error}."


def corrected_means(published: Published) -> Iterator[str]:
    for key, summary in published.summaries("mcp").items():
        (start, end), own = summary.period, summary.figures
        years = summary.coverage * (end - start) / np.timedelta64(1, "h") / HOURS_PER_YEAR
        mean = f"{own['mean_speed']:.2f} m/s at {own['height']:g} m"
        if not is_long_term(years):
            yield f"The corrected mean at {key.label} is {mean}, over only {years:.1f} years."
        else:
            yield f"The long-term mean at {key.label} is {mean}."
