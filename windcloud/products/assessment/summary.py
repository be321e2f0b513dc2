"""`summary`: one table of all areas and scenarios, with the last figure that each has reached."""

from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd
import xarray as xr

from windcloud.farm.energy import HOURS_PER_YEAR
from windcloud.notes import Note
from windcloud.products.assessment.net_yield import YIELD
from windcloud.products.assessment.uncertainty import UNCERTAINTY
from windcloud.products.energy.areas import generic_notes
from windcloud.products.energy.energy import ENERGY
from windcloud.statistics.exceedance import LEVELS
from windcloud.step import Context, Estimate, Kind, Planning, Result, Step
from windcloud.step.phrases import plural
from windcloud.step.variables import box_around, described, labels
from windcloud.store.summary import Summary

DIMS = "area", "scenario"
STAGES = ENERGY, YIELD, UNCERTAINTY  # a later one's figure replaces an earlier one's of that name
# The units and the meaning of each column. Braces stand for the currency of that section.
COLUMNS = {
    "turbines": ("1", "number of turbines"),
    "capacity": ("MW", "installed power"),
    "mean_wind_speed": ("m s-1", "at hub height, with the known bias taken out"),
    "gross_aep": ("MWh", "energy with no loss, per 8,760 h"),
    "wake_loss": ("1", "share of gross energy lost to its own wakes and its neighbours'"),
    "net_aep": ("MWh", "energy after all losses, per 8,760 h"),
    "net_capacity_factor": ("1", "net power over capacity"),
    **{
        f"p{level}": (
            "MWh",
            f"net energy per 8,760 h that has a chance of {level} % to be exceeded",
        )
        for level in LEVELS
    },
    "total_spread": ("1", "standard deviation, over P50"),
    "lcoe": ("{costs} MWh-1", "levelised cost of net energy"),
    "p50_lcoe": ("{costs} MWh-1", "levelised cost of P50"),
    "revenue": ("{revenue}", "of net energy, per 8,760 h"),
    "capture_price": ("{revenue} MWh-1", "revenue over net energy"),
}


def _plan(planning: Planning) -> Iterator[Step]:
    if not (layouts := planning.steps(ENERGY)):
        return
    steps = [step for kind in STAGES for step in planning.steps(kind)]
    priced = next((step.settings for step in planning.steps(YIELD)), {})
    currencies = {key: priced[key]["currency"] for key in ("costs", "revenue") if key in priced}
    yield Step(
        key=SUMMARY.key(),
        description=plural(len(layouts), "layout"),
        estimate=Estimate(200 * len(layouts), 0.02 * len(steps)),
        inputs={str(step.key): step for step in steps},
        settings={"currencies": currencies},
        spec=[(step.key.area, step.key.scenario) for step in steps],
        assemble=_assemble,
        notes=generic_notes(planning, planning.study.areas),
    )


def _assemble(context: Context[list[tuple[str, str]]]) -> Result:
    rows, summaries = dict[tuple[str, str], dict](), list(map(context.summary, context.inputs))
    for layout, summary in zip(context.spec, summaries, strict=True):
        rows.setdefault(layout, {}).update(summary.figures)
    areas, scenarios = (list(dict.fromkeys(names)) for names in zip(*rows, strict=True))
    table = pd.DataFrame.from_dict(rows, orient="index", dtype=float)
    if "net_aep" not in table:
        table["net_aep"] = table["aep"]
    table["net_capacity_factor"] = table["net_aep"] / HOURS_PER_YEAR / table["capacity"]
    if "lcoe" in table and "p50" in table:
        table["p50_lcoe"] = table["lcoe"] * table["net_aep"] / table["p50"].replace(0, np.nan)
    coords = {"area": labels("area", areas), "scenario": labels("scenario", scenarios)}
    if "horizon" in table:
        coords["horizon"] = described((), int(table["horizon"].max()), "year", "of the P-values")
    costs = table.filter(["p50_lcoe"]).to_dict("index")  # no layout's own product has it
    table = table.reindex(pd.MultiIndex.from_product([areas, scenarios]))
    variables = {
        name: described(
            DIMS,
            table[name].to_numpy().reshape(len(areas), -1),
            units.format(**context.settings["currencies"]),
            meaning,
        )
        for name, (units, meaning) in COLUMNS.items()
        if name in table
    }
    dataset, notes = xr.Dataset(variables, coords), record_warnings(summaries)
    return Result(dataset, rows=costs, notes=notes, bbox=box_of(summaries))


def record_warnings(summaries: Collection[Summary]) -> list[Note]:
    """Return some products' warnings that their wind does not stand for a year, each once."""
    notes = (note for summary in summaries for note in summary.notes)
    return list(dict.fromkeys(note for note in notes if note.code == "uneven-record"))


def box_of(summaries: Collection[Summary]) -> list[float]:
    """Return the west, south, east and north edges around some products, in degrees."""
    west, south, east, north = np.transpose([summary.bbox for summary in summaries])
    return box_around([south, north], [west, east])


SUMMARY: Kind = Kind("summary", version=1, plan=_plan, order=7, exports={"area": DIMS})
