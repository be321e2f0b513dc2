"""The uncertainty table: its terms, and the σ that each has unless the study states one.

The categories follow the draft exchange format for IEC 61400-15-2. The figures are our own
assumptions, which widen as the evidence for an area's wind gets weaker. Each σ is a share.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

Basis = Literal["measured", "stated", "assumed"]

ON_SPEED = (
    *("measurement", "long_term", "vertical", "horizontal", "weather_bias"),
    *("future_variability", "mean_speed_error"),
)
ON_ENERGY = (
    *("hourly_speed", "hourly_direction", "record_length", "year_to_year"),
    *("wakes", "turbine_performance", "availability", "electrical"),
)
TERMS = (*ON_SPEED, *ON_ENERGY)
# Among the areas of a portfolio these are each farm's own, and these follow the years' weather.
# All other terms are shared, since the areas have one weather, one set of sites and one model.
OWN_TO_EACH_FARM = ("availability", "electrical")
OF_THE_YEARS = ("record_length", "year_to_year")

INSTRUMENT = 0.025
REFERENCE_DRIFT = 0.01  # that no campaign can take out of a reanalysis
ONE_YEAR_CAMPAIGN = 0.01  # falls with the root of the years measured
UNCHECKED_WEATHER = 0.07  # which also holds for any part of the calendar that was not measured
LEAST_VERTICAL = 0.003
KNOWN_EXPONENT, GUESSED_EXPONENT = 0.02, 0.04  # the error of the shear exponent
LEAST_HORIZONTAL, HORIZONTAL_PER_KM, FROM_THE_GRID = 0.005, 0.0003, 0.01
SHARE_OF_WAKE_LOSS = 0.25


class Term(NamedTuple):
    sigma: float | np.ndarray  # an array is by horizon
    basis: Basis
    reason: str


USUAL = {
    "future_variability": Term(0.01, "assumed", "the wind climate may change"),
    "mean_speed_error": Term(0.0, "assumed", "the study adds no error of its own"),
    "turbine_performance": Term(0.02, "assumed", "a curve that is not tested at this site"),
    "availability": Term(0.02, "assumed", "a farm that has no record of operation"),
    "electrical": Term(0.005, "assumed", "an electrical design that is not final"),
}
# The usual 2 %, in root sum of squares with 3 % for the curve, as docs/turbines.md measures it.
GENERIC_CURVES = Term(0.036, "assumed", "a generic curve, which is not the maker's")


@dataclass(frozen=True)
class Campaign:
    """These are the measurements of one site that have weather beside them."""

    site: str
    height: float  # m
    distance_km: float  # from the area's centre
    years: float  # of days that have measurements
    calendar_share: float  # of the 365 days of the calendar, that were measured in any year


@dataclass(frozen=True)
class Evidence:
    """This is what the mean wind at an area's hubs rests on."""

    # The sites that set the weather's bias, with equal weight. None stands for no measurement.
    campaigns: tuple[Campaign | None, ...]
    hub_height: float  # m
    weather_height: float  # m; the weather's level nearest to the hub
    is_shear_guessed: bool  # the weather has one level, and the study states no exponent


def measured_spans(time: np.ndarray) -> tuple[float, float]:
    """Return a campaign's years and its share of the calendar, from its time stamps."""
    days = np.unique(time.astype("M8[D]"))
    days_of_year = np.unique(days - days.astype("M8[Y]"))
    return len(days) / 365.25, min(len(days_of_year) / 365, 1.0)


def long_term_sigma(years: float, calendar_share: float) -> float:
    """Return the σ of the mean speed from a long-term correction by a campaign of this length."""
    unmeasured = UNCHECKED_WEATHER * (1 - calendar_share)
    return float(np.sqrt(REFERENCE_DRIFT**2 + ONE_YEAR_CAMPAIGN**2 / years + unmeasured**2))


def of_evidence(evidence: Evidence) -> dict[str, Term]:
    """Return the terms that follow from the measurements. Several sites' variances are averaged."""
    by_site = [_of_campaign(evidence, each) for each in evidence.campaigns]
    return {name: _averaged([each[name] for each in by_site]) for name in by_site[0]}


def _of_campaign(evidence: Evidence, campaign: Campaign | None) -> dict[str, Term]:
    hub = evidence.hub_height
    height = campaign.height if campaign else evidence.weather_height
    exponent = GUESSED_EXPONENT if evidence.is_shear_guessed else KNOWN_EXPONENT
    vertical = float(np.hypot(LEAST_VERTICAL, exponent * np.log(hub / height)))
    way = f"at {height:g} m to the hub at {hub:g} m"
    way += ", by a guessed shear" if evidence.is_shear_guessed else ""
    if campaign is None:
        found = {
            "measurement": (0.0, "no measurement corrects the wind"),
            "long_term": (REFERENCE_DRIFT, "the weather may drift over its record"),
            "vertical": (vertical, f"from the weather {way}"),
            "horizontal": (FROM_THE_GRID, "from the weather's points to the turbines"),
            "weather_bias": (UNCHECKED_WEATHER, "no measurement corrects the weather's bias"),
        }
    else:
        site, km, share = campaign.site, campaign.distance_km, campaign.calendar_share
        length = (
            f"{site} has {12 * campaign.years:,.1f} months, and {100 * share:.0f} % of the calendar"
        )
        horizontal = min(LEAST_HORIZONTAL + HORIZONTAL_PER_KM * km, UNCHECKED_WEATHER)
        found = {
            "measurement": (INSTRUMENT, "the instrument and its calibration"),
            "long_term": (long_term_sigma(campaign.years, share), length),
            "vertical": (vertical, f"from {site} {way}"),
            "horizontal": (horizontal, f"{site} is {km:,.0f} km from the area's centre"),
            "weather_bias": (0.0, "measurements correct the weather's bias"),
        }
    return {name: Term(sigma, "assumed", reason) for name, (sigma, reason) in found.items()}


def _averaged(terms: Sequence[Term]) -> Term:
    sigma = float(np.sqrt(np.mean([term.sigma**2 for term in terms])))
    return Term(sigma, "assumed", "; ".join(dict.fromkeys(term.reason for term in terms)))


def of_wakes(energy_ratios: np.ndarray, wake_loss: float) -> Term:
    """Return the wake models' standard deviation, or a share of the wake loss if that is more.

    Each model's energy is given over that of the study's own. The loss is a share of the gross.
    """
    count = len(energy_ratios)
    among_models = float(energy_ratios.std(ddof=1)) if count > 1 else 0.0
    of_loss = SHARE_OF_WAKE_LOSS * abs(wake_loss) / (1 - wake_loss or 1)
    if among_models > of_loss:
        return Term(among_models, "assumed", f"the standard deviation of {count} wake models")
    return Term(of_loss, "assumed", "a quarter of the energy lost to wakes and blockage")


def completed(found: Mapping[str, Term], stated: Mapping[str, float]) -> dict[str, Term]:
    """Return the whole table in the order of `TERMS`. What the study states comes first."""
    table = USUAL | dict(found)
    table |= {name: Term(sigma, "stated", "as the study states") for name, sigma in stated.items()}
    return {name: table[name] for name in TERMS}


def on_energy(table: Mapping[str, Term], sensitivity: float, horizons: int) -> np.ndarray:
    """Return each term's σ as a share of the energy, by (horizon, term).

    `sensitivity` is the relative change of net energy over that of the speed which causes it.
    """
    factors = np.where(np.isin(list(table), ON_SPEED), abs(sensitivity), 1.0)
    return factors * on_own_basis(table, horizons)


def on_own_basis(table: Mapping[str, Term], horizons: int) -> np.ndarray:
    """Return each term's σ as a share of the speed or of the energy, by (horizon, term)."""
    return np.column_stack([np.broadcast_to(term.sigma, horizons) for term in table.values()])


def portfolio_sigma(sigmas: np.ndarray, years_correlation: np.ndarray) -> np.ndarray:
    """Return each term's σ of several areas' sum by (horizon, term), in the unit of `sigmas`.

    `sigmas` is by (area, horizon, term), and `years_correlation` by (area, area).
    """
    areas = len(sigmas)
    correlation = np.ones((len(TERMS), areas, areas))
    correlation[np.isin(TERMS, OWN_TO_EACH_FARM)] = np.eye(areas)
    correlation[np.isin(TERMS, OF_THE_YEARS)] = years_correlation
    return np.sqrt(np.einsum("aht,tab,bht->ht", sigmas, correlation, sigmas).clip(0))
