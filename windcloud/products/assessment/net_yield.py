"""`yield/<area>/<scenario>`: from gross energy to net at every time step, its cost and revenue."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from windcloud.farm import layout
from windcloud.farm.assessment import costs, losses
from windcloud.farm.assessment.losses import GROUPS, ITEMS, Chain
from windcloud.farm.energy import HOURS_PER_YEAR, summarise
from windcloud.farm.wakes.model import Farm
from windcloud.notes import Note, warning
from windcloud.products.assessment.chain import chain_of, plan_chain
from windcloud.products.assessment.prices import PRICES
from windcloud.products.energy.areas import read_turbines
from windcloud.products.energy.energy import ENERGY
from windcloud.products.energy.layouts import EnergyStep, farm_of
from windcloud.step import Context, Estimate, Key, Kind, Planning, Result, Step
from windcloud.step.tables import by_product
from windcloud.step.variables import Variables, described, labels

MOSTLY_STOPPED = 0.5  # of the energy
COLUMNS = (
    ("Gross GWh/year", "gross_aep", 1e-3, ",.1f"),
    ("Net GWh/year", "net_aep", 1e-3, ",.1f"),
    ("All losses %", "total_loss", 100, "z.1f"),
    ("Net capacity factor %", "net_capacity_factor", 100, ".1f"),
)


def _plan(planning: Planning) -> Iterator[Step]:
    """Plan every layout's yield, if the study says anything that bears on one."""
    study = planning.study
    sections = study.losses, study.costs, study.revenue, study.uncertainty, study.cluster
    limits = (area.export_limit for area in study.areas.values())
    fleets = planning.read(read_turbines).values()
    restarts = (sheet.restart_speed for fleet in fleets for sheet in fleet.sheets)
    if any((*sections, *limits, *restarts)):
        for energy in planning.steps(ENERGY):
            yield plan_yield(planning, energy, YIELD.key(**energy.key.parts))


def plan_yield(planning: Planning, energy: EnergyStep, key: Key, scenario: str = "") -> Step:
    """Plan a layout's yield. Fixed turbines stand among the neighbours of `scenario`, if given."""
    study = planning.study
    inputs, settings, notes = plan_chain(planning, energy, scenario)
    if study.costs:
        settings["costs"] = study.costs.model_dump()
    if study.revenue:
        inputs["prices"] = planning.step(PRICES)
        settings["revenue"] = dict(inputs["prices"].settings)
        notes += inputs["prices"].notes
    return Step(
        key=key,
        description="net energy and its cost" if study.costs else "net energy",
        estimate=Estimate(8 * energy.preview.hours, 0.2),
        inputs=inputs,
        settings=settings,
        spec=energy.spec.step_hours,
        assemble=_assemble,
        notes=notes,
    )


def _assemble(context: Context[float]) -> Result:
    energy, chain = context.arrays("energy"), chain_of(context)
    farm, time = farm_of(energy), pd.DatetimeIndex(energy.times().astype("M8[ns]"))
    left = HOURS_PER_YEAR * chain.mean_powers()
    gross, net = left[0], left[-1]
    power = pd.DataFrame({"power": chain.net, "gross_power": chain.gross}, time)
    spans = summarise(power, step_hours=context.spec, capacity=farm.capacity)
    variables = {
        "gross_aep": described((), gross, "MWh", "energy with no loss, per 8,760 h"),
        "net_aep": described((), net, "MWh", "energy after all losses, per 8,760 h"),
        "net_capacity_factor": described(
            (), net / HOURS_PER_YEAR / farm.capacity, "1", "net power over capacity"
        ),
        "total_loss": described(
            (), 1 - net / (gross or np.nan), "1", "share of gross energy that is lost"
        ),
        "wake_loss": described(
            (),
            1 - np.nanmean(chain.waked) / (np.nanmean(chain.gross) or np.nan),
            "1",
            "share of gross energy lost to its own wakes and its neighbours'",
        ),
        "net_power": described("time", chain.net, "MW", "power after all losses"),
        "monthly_net_energy": described(
            "month", spans["monthly_energy"].values, "MWh", "energy after all losses"
        ),
        "annual_net_energy": described(
            "year", spans["annual_energy"].values, "MWh", "energy after all losses"
        ),
    }
    variables |= _loss_variables(left) | _cost(context, farm, net) | _revenue(context, chain)
    coords = {
        "time": time,
        "month": spans["month"],
        "year": spans["year"],
        "loss": labels("loss", list(GROUPS)),
        "item": labels("item", list(ITEMS)),
        "item_group": labels("item", list(ITEMS.values())),
        "item_is_missing": described(
            "item",
            np.isin(list(ITEMS), context.settings["missing"]),
            "1",
            "the study has no figure for it, so it counts as zero",
        ),
    }
    dataset = xr.Dataset(variables, coords)
    figures = {str(name): each.item() for name, each in dataset.items() if not each.dims}
    rows = {
        item: {"share": share, "is_missing": item in context.settings["missing"]}
        for item, share in dataset["item_share"].to_series().items()
    }
    return Result(dataset, figures, rows, list(_stop_warning(rows["low_prices"]["share"])))


def _stop_warning(share: float) -> Iterator[Note]:
    if share > MOSTLY_STOPPED:
        text = (
            f"low prices stop {100 * share:.0f} % of the energy; check stop_below, which is per MWh"
        )
        yield warning("mostly-stopped", text)


def _loss_variables(left: np.ndarray) -> Variables:
    """Label the losses, from the gross energy and what each item leaves, in MWh a year."""
    by_group, share = losses.left_by_group(left), "share lost of what the losses before it leave"
    return {
        "item_share": described("item", losses.shares_lost(left), "1", share),
        "item_energy": described("item", left[:-1] - left[1:], "MWh", "lost per 8,760 h"),
        "loss_share": described("loss", losses.shares_lost(by_group), "1", share),
        "lost_energy": described("loss", by_group[:-1] - by_group[1:], "MWh", "per 8,760 h"),
        "remaining_energy": described("loss", by_group[1:], "MWh", "after this loss, per 8,760 h"),
    }


def _cost(context: Context, farm: Farm, net: float) -> Variables:
    if not (prices := dict(context.settings.get("costs", {}))):
        return {}
    units, cable = f"{prices.pop('currency')} MWh-1", layout.cable_length(farm.x, farm.y)
    cost = costs.lcoe(net, farm.capacity, cable / 1e3, **prices)
    return {
        "lcoe": described((), cost, units, "levelised cost of net energy"),
        "cable_length": described((), cable, "m", "to nearest neighbours"),
    }


def _revenue(context: Context, chain: Chain) -> Variables:
    """Steps that lack the wind or the price are left out of these means."""
    if "revenue" not in context.settings:
        return {}
    prices, currency = context.arrays("prices"), context.settings["revenue"]["currency"]
    earned = chain.exportable * prices.whole("earned")  # an hour's worth
    known, per_mwh = np.isfinite(earned), f"{currency} MWh-1"
    capture = earned[known].sum() / (chain.net[known].sum() or np.nan)
    return {
        "revenue": described(
            (), HOURS_PER_YEAR * earned[known].mean(), currency, "of net energy, per 8,760 h"
        ),
        "capture_price": described((), capture, per_mwh, "revenue over net energy"),
        "mean_price": described((), prices.whole("price")[known].mean(), per_mwh, "over time"),
    }


YIELD: Kind = Kind(
    "yield",
    version=2,
    plan=_plan,
    order=1,
    table=by_product(COLUMNS),
    exports={name: (name,) for name in ("loss", "item", "time", "month", "year")} | {"summary": ()},
)
