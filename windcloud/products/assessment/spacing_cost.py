"""`spacing_cost/<area>`: the levelised cost of each grid in an area's sweep of spacings."""

from collections.abc import Iterator

import xarray as xr

from windcloud.farm.assessment import costs, losses
from windcloud.farm.energy import HOURS_PER_YEAR
from windcloud.notes import Note
from windcloud.products.assessment.net_yield import YIELD
from windcloud.products.energy.spacing import SPACING
from windcloud.step import Context, Estimate, Kind, Planning, Result, Step
from windcloud.step.variables import described

LEFT_OUT = (
    "a sweep has no hours, so its cost leaves out the neighbours, the high-wind restart, the "
    "export limit and stops at low prices, which the scenarios' own costs include"
)


def _plan(planning: Planning) -> Iterator[Step]:
    """Price each sweep over the climate on the terms of the area's scenarios."""
    terms, hourly = {}, set()
    for step in planning.steps(YIELD) if planning.study.costs else ():
        terms[step.key.area] = {key: step.settings[key] for key in ("losses", "costs")}
        stops = step.settings.get("revenue", {}).get("stop_below") is not None
        if stops or step.settings.keys() & {"among", "export_limit", "restart_speed"}:
            hourly.add(step.key.area)
    for sweep in planning.steps(SPACING):
        if sweep.key.area in terms and sweep.settings["climate"]:
            yield Step(
                key=SPACING_COST.key(area=sweep.key.area),
                description="the cost of energy at each spacing",
                estimate=Estimate(200, 0.1),
                inputs={"sweep": sweep},
                settings={**terms[sweep.key.area], "rated_power": sweep.settings["rated_power"]},
                assemble=_assemble,
                notes=[Note("sweep-losses", LEFT_OUT)] if sweep.key.area in hourly else [],
            )


def _assemble(context: Context) -> Result:
    with context.dataset("sweep") as stored:
        sweep, prices = stored.sel(season="year").load(), dict(context.settings["costs"])
    kept, units = losses.mean_share_kept(context.settings["losses"]), prices.pop("currency")
    net = sweep["climate_total_power"] * HOURS_PER_YEAR * kept
    capacity = sweep["turbine_count"] * context.settings["rated_power"]
    cost = costs.lcoe(net, capacity, sweep["cable_length"] / 1e3, **prices)
    lcoe = described("spacing", cost.data, f"{units} MWh-1", "levelised cost of net energy")
    spacing = described("spacing", sweep["spacing"].values, "1", "in rotor diameters")
    return Result(xr.Dataset({"lcoe": lcoe}, {"spacing": spacing}))


SPACING_COST: Kind = Kind("spacing_cost", version=1, plan=_plan, order=5)
