"""A regular series of power in MW gives energy in MWh, capacity factor and wake loss.

Energy is mean power × hours, and the wake loss is 1 − energy / gross energy.
"""

import numpy as np
import pandas as pd
import xarray as xr

from windcloud.wind.vectors import mean_direction

SEASON_DAYS = {"DJF": 90, "MAM": 92, "JJA": 92, "SON": 91}
MAIN_SEASONS = ("DJF", "JJA")  # winter and summer, in either hemisphere
HOURS_PER_YEAR = 8760
LONG_TERM_YEARS = 10
# A month or year with less of its wind than this has no energy figure.
LEAST_COVERAGE = 0.9
# A calendar month with less than this share of the fullest one's wind has no mean power.
THIN_MONTH = 0.25

DESCRIPTIONS = {
    "power": ("MW", "mean power with wakes"),
    "gross_power": ("MW", "mean power without wakes"),
    "energy": ("MWh", "energy with wakes"),
    "gross_energy": ("MWh", "energy without wakes"),
    "capacity_factor": ("1", "mean power over capacity"),
    "wake_loss": ("1", "share of gross energy lost to wakes"),
    "coverage": ("1", "share of the time that has wind data"),
}
WHOLE_RECORD_NAMES = {
    "power": "mean_power",
    "gross_power": "mean_gross_power",
    "energy": "aep",
    "gross_energy": "gross_aep",
}


def is_long_term(years: float) -> bool:
    """Tell whether a record may be called long-term, by its years as they are shown."""
    return round(years, 1) >= LONG_TERM_YEARS


def season_masks(time: pd.DatetimeIndex) -> np.ndarray:
    """Tell which stamps fall in each season, by (season, time)."""
    return np.arange(4)[:, None] == time.month.to_numpy() % 12 // 3


def mean_winds(speed: np.ndarray, direction: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """Return the mean speed and direction of each group of hours; NaN for an empty one."""
    means = [
        (speed[each].mean(), mean_direction(direction[each])) if each.any() else (np.nan, np.nan)
        for each in groups
    ]
    return np.array(means, float).T


def summarise(power: pd.DataFrame, *, step_hours: float, capacity: float) -> xr.Dataset:
    """Return the statistics by month, year, season and calendar month, and for the whole record.

    `power` has the columns `power` and `gross_power` in MW, NaN where the wind is missing. Energy
    is the mean power of the known steps times the hours of the span, so a gap never counts as
    zero. Months and years have their calendar's hours; seasons and `aep` a 365-day year's.
    """
    time = pd.DatetimeIndex(power.index)
    statistics: dict[str, xr.DataArray] = {}

    for prefix, dimension, frequency in (("monthly", "month", "M"), ("annual", "year", "Y")):
        grouped = power.groupby(time.to_period(frequency))
        spans = pd.PeriodIndex(grouped.size().index)
        hours = ((spans + 1).start_time - spans.start_time) / pd.Timedelta(hours=1)
        coverage = grouped["power"].count() * step_hours / hours
        table = _table(grouped.mean(), hours.where(coverage >= LEAST_COVERAGE), coverage, capacity)
        table.index = spans.start_time if dimension == "month" else spans.year
        statistics |= _variables(table.rename_axis(dimension), prefix)

    known = power["power"].notna()
    seasons = np.array(list(SEASON_DAYS))[season_masks(time).argmax(axis=0)]
    table = _table(
        power.groupby(seasons).mean().reindex(list(SEASON_DAYS)),
        24 * np.array(list(SEASON_DAYS.values())),
        known.groupby(seasons).mean().reindex(list(SEASON_DAYS), fill_value=0),
        capacity,
    )
    statistics |= _variables(table.rename_axis("season"), "seasonal")

    grouped = power.groupby(time.month.to_numpy())
    steps = grouped["power"].count()
    table = grouped.mean()[steps >= THIN_MONTH * steps.max()].reindex(range(1, 13))
    statistics |= _variables(table.rename_axis("calendar_month"), "calendar_month")

    whole = _table(power.mean().to_frame().T, HOURS_PER_YEAR, known.mean(), capacity).iloc[0]
    for name, (units, meaning) in DESCRIPTIONS.items():
        long_name = f"{meaning}, per 8,760 h" if units == "MWh" else meaning
        attrs = {"units": units, "long_name": long_name}
        statistics[WHOLE_RECORD_NAMES.get(name, name)] = xr.DataArray(whole[name], attrs=attrs)
    summary = xr.Dataset(statistics)
    for label in ("year", "season", "calendar_month"):
        summary[label].attrs["units"] = "1"
    return summary


def _table(
    mean: pd.DataFrame, hours: np.ndarray | int, coverage: pd.Series | float, capacity: float
) -> pd.DataFrame:
    return mean.assign(
        energy=mean["power"] * hours,
        gross_energy=mean["gross_power"] * hours,
        capacity_factor=mean["power"] / capacity,
        wake_loss=1 - mean["power"] / mean["gross_power"],
        coverage=coverage,
    )


def _variables(table: pd.DataFrame, prefix: str) -> dict[str, xr.DataArray]:
    coords = {table.index.name: table.index.to_numpy()}
    return {
        f"{prefix}_{name}": xr.DataArray(
            table[name].to_numpy(float), coords, attrs={"units": units, "long_name": meaning}
        )
        for name, (units, meaning) in DESCRIPTIONS.items()
        if name in table
    }
