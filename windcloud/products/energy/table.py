"""`table/<area>/<scenario>`: a layout's wake loss in every wind, for envelopes and Monte Carlo."""

import json
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from windcloud.errors import RunError
from windcloud.farm.wakes import audit, engines, table
from windcloud.products.energy.layouts import EnergyStep, equivalent_hours, farm_of
from windcloud.step import Context, Estimate, Kind, Result, Step, Tasks, Work, part_count
from windcloud.step.parts import MOST_TASKS, part_name
from windcloud.step.variables import described
from windcloud.store import products
from windcloud.store.objects import Store
from windcloud.store.products import Product

EVERY_WIND = 10**9  # hours, which need a whole table


def plan_table(energy: EnergyStep) -> Step:
    farm, engine = energy.preview.farm, energy.preview.engine
    seconds = engines.cpu_seconds(farm, EVERY_WIND, "table")
    if engine == "table":  # whose tasks solve the rest as they go
        seconds -= engines.cpu_seconds(farm, energy.preview.hours, "table")
    return Step(
        key=TABLE.key(**energy.key.parts),
        description="wake loss in every wind",
        estimate=Estimate(8 * table.direction_count(farm) * len(table.speed_nodes(farm)), seconds),
        inputs={"energy": energy},
        stages=[_sectors],
        assemble=_assemble,
    )


def save_sector(store: Store, product: Product, part: int, parts: int, losses: np.ndarray) -> None:
    """Keep a sector that the energy's tasks have solved, as if the table's own task had."""
    products.save_work(store, product, part_name("sector", part, parts), losses=losses)


def _sectors(context: Context) -> Tasks:
    """Cut the table as the energy's tasks did, if they have solved every sector."""
    finished = products.finished_work(context.store, context.product)
    whole = (
        parts
        for parts in range(1, MOST_TASKS + 1)
        if all(part_name("sector", part, parts) in finished for part in range(parts))
    )
    seconds = engines.cpu_seconds(farm_of(context.arrays("energy")), EVERY_WIND, "table")
    return {"sector": [partial(_solve, part=at) for at in range(next(whole, part_count(seconds)))]}


def _solve(context: Context, part: int) -> Work:
    farm, no_hours = farm_of(context.arrays("energy")), np.empty(0)
    rows = table.sector_rows(farm, part, context.part_counts["sector"])
    solved = engines.simulate(farm, no_hours, no_hours, engine="table", table_rows=rows)
    return {"losses": solved.table_rows}


def _assemble(context: Context) -> Result:
    """Put the table together, unless it fails in the hours that PyWake solved for the energy."""
    arrays, losses = context.arrays("energy"), context.joined("sector")["losses"]
    farm = farm_of(arrays)
    hours = equivalent_hours(arrays, farm)
    sample = audit.sample_hours(farm, hours.speed, hours.direction)
    reference = (
        arrays.whole("audit_power") if "audit_power" in arrays else arrays.whole("power")[sample]
    )
    power = engines.look_up(farm, losses, hours.speed[sample], hours.direction[sample])
    allowed = audit.tolerance(farm, "table")
    if json.loads(arrays.attrs["settings"])["engine"] != "table":  # it then serves for means alone
        allowed = replace(allowed, rms=np.inf, worst=np.inf)
    if breaches := audit.breaches(audit.errors(farm, power, reference), allowed):
        raise RunError(
            f"the table failed its audit against PyWake ({'; '.join(breaches)}), so nothing was "
            "published; remove [uncertainty], and please report the study"
        )
    return Result(
        xr.Dataset({"loss": described(("direction", "speed"), losses, "MW", "wake loss")})
    )


TABLE: Kind = Kind("table", version=1, plan=None, order=4, is_published=False)
