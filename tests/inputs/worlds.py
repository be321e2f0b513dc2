"""Generated worlds whose future is known, to count how often each P-value is exceeded.

A world has a true wind, a model of it that errs by month and by speed for days at a time, and one
site that measured the truth for a while. Its true energy is read from a table that PyWake filled.
"""

from functools import cache

import numpy as np
import pandas as pd

from benchmarks.cases import grid_farm
from tests.inputs.winds import persistent
from tests.reference import iea_15mw_power
from windcloud.farm.assessment import terms
from windcloud.farm.assessment.draws import Replay
from windcloud.farm.assessment.losses import Chain
from windcloud.farm.wakes import engines, table
from windcloud.statistics import exceedance, residuals
from windcloud.wind.timing import Wind

STEP, FUTURE_YEARS, SHEAR = 3, 20, 1.3  # hours; the hub's speed over that at 10 m
YEAR, HORIZONS = 8760 // STEP, (1, 10, 20)
SPEEDS, DIRECTIONS = np.arange(3.05, 25, 0.1), np.arange(0.5, 360)


@cache
def plant():
    """A farm, our table of its losses, and PyWake's of its power."""
    farm, none = grid_farm(200).middle(9), np.empty(0)
    rows = range(table.direction_count(farm))
    losses = engines.simulate(farm, none, none, engine="table", table_rows=rows).table_rows
    speed, direction = (each.ravel() for each in np.meshgrid(SPEEDS, DIRECTIONS))
    power = iea_15mw_power(farm.x, farm.y, speed, direction).sum(axis=0)
    return farm, losses, np.pad(power.reshape(len(DIRECTIONS), -1), ((0, 0), (30, 1)))


def world(seed, record_years, climate_swing):
    """The model and the truth at 10 m, through the record and the years after it."""
    years = record_years + FUTURE_YEARS
    time = pd.date_range("1990", periods=years * YEAR, freq=f"{STEP}h")
    noise = [
        persistent(len(time), [seed, part], memory)
        for part, memory in enumerate((0.8, 0.8, 0.85, 0.7))
    ]
    winter = np.cos(2 * np.pi * time.day_of_year.to_numpy() / 365)
    swing = np.repeat(np.random.default_rng(seed).normal(1, climate_swing, years), YEAR)
    u, v = 2 + 5.5 * noise[0], 1 + 5.5 * noise[1]
    speed, direction = (
        swing * (1 + 0.15 * winter) * np.hypot(u, v),
        np.degrees(np.arctan2(-u, -v)) % 360,
    )
    error = 0.3 * winter + 0.12 * speed - 0.4 + (0.9 + 0.08 * speed) * noise[2]
    stamps = time.to_numpy().astype("M8[s]")
    model = Wind(stamps, speed, direction)
    truth = Wind(stamps, np.maximum(model.speed + error, 0), (direction + 5 + 20 * noise[3]) % 360)
    return model, truth


def exceeded(
    seed,
    *,
    record_years=5,
    measured_years=1.0,
    climate_swing=0.03,
    samples=100,
    has_long_term=False,
):
    """By (horizon, level): whether the true energy of the years to come exceeds our figure.

    The terms of the table that a world has no error for are zero. So is that of the long-term
    correction, unless `has_long_term` gives it its default.
    """
    (farm, losses, pywake), past = plant(), slice(record_years * YEAR)
    model, truth = world(seed, record_years, climate_swing)
    campaign = slice(int(measured_years * YEAR))
    errors = residuals.fit([(model.take(campaign), truth.take(campaign))])
    hub = model.take(past)._replace(speed=SHEAR * model.speed[past])
    power = engines.look_up(farm, losses, hub.speed, hub.direction)
    whole = np.ones(len(power))
    chain = Chain(power, power, power, {"other": whole}, 25.0, whole == 0, np.inf, whole)
    options = {"reference": model.speed[past], "density": 1.225 * whole, "step_hours": STEP}
    replay = Replay(farm, losses, chain, hub, errors, **options)
    totals, centre = replay.drawn(range(samples), samples=samples, seed=seed), replay.centre()
    annual = power.reshape(record_years, -1).mean(axis=1)
    years = exceedance.variability(annual, totals, centre.plain, None)
    first_year = exceedance.chances(samples, seed).first_year
    sigmas = [
        *exceedance.hourly_spreads(totals, first_year, annual > 0, HORIZONS),
        years.of_mean(record_years),
        years.of_mean(np.array(HORIZONS)),
    ]
    if has_long_term:
        spans = terms.measured_spans(model.time[campaign])
        sigmas.append(centre.sensitivity * terms.long_term_sigma(*spans))
    spread = exceedance.root_sum_square(np.column_stack(np.broadcast_arrays(*sigmas)))
    p50 = annual.mean() * totals[:, 1].sum(axis=1).mean() / centre.plain.sum()
    figures = np.array([exceedance.exceeded(p50, spread, level) for level in exceedance.LEVELS])

    future = truth.take(slice(past.stop, None))
    power = pywake[
        future.direction.astype(int) % 360, (10 * SHEAR * future.speed).astype(int).clip(0, 250)
    ]
    came = np.array([power[: horizon * YEAR].mean() for horizon in HORIZONS])
    return came[:, None] > figures.T
