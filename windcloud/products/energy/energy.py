"""`energy/<area>/<scenario>`: one layout's power at every time step, audited against PyWake."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from importlib.metadata import version

import numpy as np
import pandas as pd

from windcloud.errors import InputError, concerning
from windcloud.farm import layout
from windcloud.farm.energy import MAIN_SEASONS, SEASON_DAYS, season_masks
from windcloud.farm.wakes import audit, engines
from windcloud.farm.wakes.model import WakeModel
from windcloud.products.energy import simulation
from windcloud.products.energy.areas import read_areas, read_turbines
from windcloud.products.energy.inflow import INFLOW
from windcloud.products.energy.layouts import (
    EnergyStep,
    Layout,
    described_settings,
    farm_arrays,
    positions_in,
    stored_outline,
)
from windcloud.products.energy.listed_turbines import listed_arrays
from windcloud.products.energy.spacing import LIKELY_PEAK, SPACING
from windcloud.products.energy.table import TABLE, plan_table
from windcloud.step import Context, Estimate, Key, Kind, Planning, Step, Tasks
from windcloud.step.phrases import plural
from windcloud.step.tables import by_product
from windcloud.store.fingerprint import fingerprint
from windcloud.study.energy import FIXED_SCENARIO, PEAK, Scenario

COLUMNS = (
    ("Turbines", "turbines", 1, ",.0f"),
    ("Capacity MW", "capacity", 1, ",.0f"),
    ("Energy GWh/year", "aep", 1e-3, ",.1f"),
    ("Capacity factor %", "capacity_factor", 100, ".1f"),
    ("Wake loss %", "wake_loss", 100, "z.1f"),
)


def _plan(planning: Planning) -> Iterator[Step]:
    """Plan each layout's energy, and its wake table if the study's uncertainty needs that."""
    study = planning.study
    for name in study.areas if study.energy else ():
        scenarios: Mapping[str, Scenario | None] = {FIXED_SCENARIO: None}
        if planning.read(read_areas)[name].positions is None:
            scenarios = study.scenarios_of(name)
        for label, scenario in scenarios.items():
            key, place = ENERGY.key(area=name, scenario=label), f"areas.{name}"
            if scenario and label not in study.areas[name].scenarios:
                place += f" with energy.scenarios.{label}"
            with concerning(place):
                if scenario and scenario.spacing == PEAK:
                    step = _at_peak(planning, key, scenario)
                else:
                    step = _step(planning, key, scenario)
            yield step
            if study.uncertainty:
                yield plan_table(step)


def _step(
    planning: Planning, key: Key, scenario: Scenario | None, is_guess: bool = False
) -> EnergyStep:
    settings, inflow = planning.study.energy, planning.step(INFLOW, area=key.area)
    assert settings
    area = planning.read(read_areas)[key.area]
    fleet = planning.read(read_turbines)[key.area]
    x, y = positions_in(area, scenario, fleet)
    wake = WakeModel(settings.wake, settings.turbulence_intensity, settings.wake_expansion)
    farm, outline = fleet.farm(x, y, wake), stored_outline(area)
    engine = engines.engine_for(farm, settings.engine)
    hours = len(inflow.preview.time)
    seconds = engines.cpu_seconds(farm, hours, engine)
    parts = simulation.sector_count(seconds, hours)
    audits = 0 if engine == "pywake" else audit.call_count(farm)
    if audits:
        seconds += engines.cpu_seconds(farm, audit.sample_size(farm), "pywake")

    def simulate(context: Context) -> Tasks:
        fills_table = planning.study.uncertainty and engine == "table"
        table = planning.step(TABLE, **key.parts).product if fills_table else None
        return {
            "audit": [partial(simulation.solve_audit, part=at) for at in range(audits)],
            "sector": [
                partial(simulation.solve_sector, part=at, wake_table=table) for at in range(parts)
            ],
        }

    dense = [] if is_guess else simulation.dense_note(farm, engine)
    restart = fleet.restart_notes("that loss is the yield's, after the energy with wakes")
    generic = {"has_generic_curves": True} if fleet.generic_notes else {}
    return Step(
        key=key,
        description=(
            f"{plural(farm.size, 'turbine')}, {farm.capacity:,.0f} MW, {wake.name}, {engine}"
        ),
        estimate=Estimate(32 * hours, seconds),
        inputs={"inflow": inflow},
        settings=described_settings(farm, scenario, inflow, settings) | generic,
        spec=simulation.EnergySpec(
            engine, wake, area.map, inflow.preview.spec.step_hours, version("py_wake")
        ),
        given=farm_arrays(farm, outline) | listed_arrays(area, farm.size),
        credits=fleet.credits,
        stages=[simulate],
        assemble=simulation.assemble,
        notes=[*inflow.notes, *area.notes, *fleet.notes, *restart, *dense],
        sources={
            inflow.inputs["weather"].product.fingerprint: "weather",
            fingerprint(*fleet.turbines): "turbine",
            fingerprint(x, y): "layout",
        },
        preview=Layout(farm, outline, area.map, engine, hours, scenario is None, is_guess),
    )


def _at_peak(planning: Planning, key: Key, scenario: Scenario) -> EnergyStep:
    """Plan with a guess at the spacing, and again with the true one when the sweep has run."""
    sweep, inflow = planning.step(SPACING, area=key.area), planning.step(INFLOW, area=key.area)
    masks = season_masks(pd.DatetimeIndex(inflow.preview.time[inflow.preview.may_have_wind]))
    for season, is_inside in zip(SEASON_DAYS, masks, strict=True):
        if season in MAIN_SEASONS and not is_inside.any():
            raise InputError(
                f'spacing = "peak" needs wind in both DJF and JJA, and there is none in {season}; '
                "use a longer record, or give the spacing in rotor diameters"
            )

    def at_spacing(spacing: float, *, is_guess: bool = False) -> EnergyStep:
        return _step(planning, key, scenario.model_copy(update={"spacing": spacing}), is_guess)

    def replan(context: Context) -> EnergyStep:
        if (peak := context.summary("sweep").figures["peak_spacing"]) is None:
            raise InputError(
                f'spacing = "peak" needs a sound fit with its peak inside the sweep in both DJF '
                f"and JJA, and {sweep.key} has none; see why with --only {sweep.key}, and give the "
                "spacing in rotor diameters, in that area's own scenarios if need be"
            )
        return at_spacing(peak)

    # The guess must neither overfill the outline nor miss it.
    outline = planning.read(read_areas)[key.area].outline
    side = np.sqrt(outline.area) / sweep.settings["rotor_diameter"]
    closest = 1.1 * side / layout.MOST_TURBINES**0.5
    widest = max(side / 3, sweep.settings["range"][0])
    guess = at_spacing(round(float(np.clip(LIKELY_PEAK, closest, widest)), 2), is_guess=True)
    return replace(
        guess,
        description=f"at the peak spacing, {guess.preview.farm.wake.name}, {guess.preview.engine}",
        inputs={"inflow": inflow, "sweep": sweep},
        replan=replan,
    )


ENERGY: Kind[Layout] = Kind(
    "energy",
    version=5,
    plan=_plan,
    order=3,
    table=by_product(COLUMNS, with_coverage=True),
    exports=dict.fromkeys(("time", "month", "year", "season", "turbine"), ()),
    formats=(".geojson", ".yaml", ".yml", ".zip"),
)
