"""Set windcloud beside Horns Rev and Lillgrund, and write the tables in docs/validation.md.

python -m benchmarks.real_farms DATA
"""

import re
import sys
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd

from tests.inputs import real_farms as farms
from windcloud import demo
from windcloud.farm.wakes.definitions import WAKE_MODELS

MANUAL = Path(__file__).parents[1] / "docs/validation.md"
MODELS = ["bastankhah-2014", "niayifar-2016", "turbopark", "jensen"]
assert set(MODELS) == set(WAKE_MODELS), "the record must have every wake model"


def by_year(folder, data):
    backtest = farms.example(folder, data, "by-year.toml").computed("backtest/horns-rev-1")
    years = backtest["year"].values.tolist()
    rows = [["Metered, GWh", "", *(f"{at / 1e3:.1f}" for at in backtest["annual_measured_energy"])]]
    rows[0] += ["", ""]
    for model in MODELS:
        own = backtest.sel(wake_model=model)
        gross = (own["gross_power"] * own["duration"])[own["is_compared"]].sum()
        ratio, low, high = (own[f"wake_model_ratio{end}"].item() for end in ("", "_low", "_high"))
        rows.append(
            [
                f"`{model}`",
                f"{100 * (1 - own['wake_model_modelled_energy'] / gross):.1f} %",
                *(f"{at:.3f}" for at in own["annual_ratio"]),
                f"{ratio:.3f} ({low:.3f} to {high:.3f})",
                f"{own['wake_model_implied_aep'] / 1e3:.0f}",
            ]
        )
    return table(["", "Wake loss", *years, "All four (95 %)", "Implied GWh a year"], rows)


def p_values(folder, data):
    """The losses are the demo's, which were set before any farm was looked at."""
    study = farms.example(folder, data, "by-year.toml")
    losses = tomllib.loads((demo.FOLDER / "study.toml").read_text("utf-8"))["losses"]
    study.add("losses", *(f"{item} = {share}" for item, share in losses.items()))
    study.add("uncertainty")
    year = study.computed("uncertainty/horns-rev-1/as-built").sel(horizon=1)
    p50, p90 = year["p50"].item() / 1e3, year["p90"].item() / 1e3
    p10 = 2 * p50 - p90
    metered = pd.read_csv(folder / "data/annual_mwh.csv", index_col="year")["horns_rev_1_mwh"] / 1e3
    metered = metered.loc[2003:]  # it was built in 2002
    places = {
        f"Above P10, {p10:.0f} GWh": metered > p10,
        f"From P50, {p50:.0f} GWh, to P10": metered.between(p50, p10),
        "From P90 to P50": metered.between(p90, p50, "left"),
        f"Below P90, {p90:.0f} GWh": metered < p90,
    }
    rows = [
        [place, ", ".join(f"{at} ({gwh:.0f})" for at, gwh in metered[is_in].items()) or "none"]
        for place, is_in in places.items()
    ]
    return table(["Metered energy", "Years (GWh)"], rows, rule="---")


def hourly(folder, data, *edits):
    study = farms.example(folder, data)
    study.edit("price_above = 10", f"price_above = 10\nwake_models = {MODELS}")
    for edit in edits:
        study.edit(*edit)
    return [study.computed(f"backtest/{farm}") for farm in farms.FARMS]


def by_hour(folder, data):
    alone = hourly(folder, data, ("[cluster]\nshadows = false", ""))
    together, at_any_price = hourly(folder, data), hourly(folder, data, ("price_above = 10", ""))

    def row(title, backtests, form):
        return [
            title,
            *(
                form.format(**{k: v.item() for k, v in at.items() if not v.dims})
                for at in backtests
            ),
        ]

    rows = [
        row("Hours compared", together, "{hours:,.0f}"),
        row("r of one unwaked turbine", together, "{gross_pearson:.3f}"),
        row("r of the farm alone", alone, "{pearson:.3f}"),
        row("r of the farm in the cluster", together, "{pearson:.3f}"),
        row("RMSE alone, MW", alone, "{rmse:.1f}"),
        row("RMSE in the cluster, MW", together, "{rmse:.1f}"),
        row(
            "Ratio in the cluster (95 %)",
            together,
            "{ratio:.3f} ({ratio_low:.3f} to {ratio_high:.3f})",
        ),
        row("Hours of long outages", together, "{outage_hours:,.0f}"),
        row(
            "At any price: r unwaked; in the cluster",
            at_any_price,
            "{gross_pearson:.3f}; {pearson:.3f}",
        ),
    ]
    for model in MODELS:
        pairs = zip(alone, together, strict=True)
        ratios = ([at["wake_model_ratio"].sel(wake_model=model) for at in pair] for pair in pairs)
        title = f"Ratio under `{model}`: alone; in the cluster"
        rows.append([title, *("{:.3f}; {:.3f}".format(*pair) for pair in ratios)])
    return table(["", "Horns Rev 1", "Horns Rev 2", "Horns Rev 3"], rows)


def along_rows(folder, data):
    measured = farms.rows_measured(data)[1:]
    rows = [["Measured", *(f"{at:.2f}" for at in measured), ""]]
    for model in MODELS:
        power = farms.rows_modelled(folder, data, model)[1:]
        rows.append([f"`{model}`", *(f"{at:.2f}" for at in power), rms(power - measured)])
    return table(["Turbine", *range(2, 11), "RMS difference"], rows)


def lillgrund(folder, data):
    def cells(efficiency):
        sectors = efficiency.groupby((efficiency.index + 22.5) % 360 // 45).mean()
        return [*(f"{at:.2f}" for at in sectors), f"{efficiency.mean():.3f}"]

    measured = farms.lillgrund_measured(data)
    rows = [["Measured", *cells(measured), ""]]
    for model in MODELS:
        modelled = farms.lillgrund_modelled(folder, data, model)
        rows.append([f"`{model}`", *cells(modelled), rms(modelled - measured)])
    points = "N", "NE", "E", "SE", "S", "SW", "W", "NW"
    return table(["Wind from", *points, "Mean", "RMS difference"], rows)


def rms(differences):
    return f"{np.sqrt(np.mean(differences**2)):.3f}"


def table(headings, rows, rule="---:"):
    lines = ["| " + " | ".join(map(str, row)) + " |" for row in (headings, *rows)]
    return "\n".join([lines[0], "|---|" + f"{rule}|" * (len(headings) - 1), *lines[1:]])


TABLES = by_year, p_values, by_hour, along_rows, lillgrund

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    text = MANUAL.read_text("utf-8")
    with tempfile.TemporaryDirectory() as scratch:
        for make in TABLES:
            mark, made = (
                f"<!-- {make.__name__} -->",
                make(Path(scratch), Path(sys.argv[1]).resolve()),
            )
            print(made, end="\n\n", flush=True)
            text, count = re.subn(rf"{mark}\n(\|.*\n)*", f"{mark}\n{made}\n", text)
            assert count == 1, f"the manual has no place for {mark}"
    MANUAL.write_text(text, "utf-8")
