"""A meter that cannot be a farm's output in the stated unit is refused, with the likely cause."""

import numpy as np

from windcloud.errors import InputError
from windcloud.farm.backtest.flags import HIGHEST, LOWEST

MOST_ABOVE = 0.05  # of the rows; fewer are slips, which are flagged
LEAST_PEAK = 0.02  # of the capacity
LIKELY_PEAK = 0.15, HIGHEST  # of the capacity, from a poor year's mean to a windy hour
PREFIXES = {"": 1e-6, "k": 1e-3, "M": 1.0, "G": 1e3}  # of W and Wh, with their size in MW and MWh
LEAST_COUNTS = 10  # rows that never fall, for a meter to be a counter


def size_of(unit: str) -> float:
    """Return a unit of power in MW, or one of energy in MWh."""
    return PREFIXES[unit.partition("W")[0]]


def check_meter(power: np.ndarray, hours: np.ndarray, unit: str, capacity: float) -> None:
    """Refuse mean powers in MW, over rows of so many hours, that were read in `unit`."""
    share = power / capacity
    if not share.any():
        raise InputError("it has only zeros; check the column's name, and where")
    if np.mean(share[share != 0] < LOWEST) > 0.5:
        raise InputError(
            "most of its values are negative; if it counts export as negative, change their sign"
        )
    peak = float(np.quantile(share[share > 0], 0.99, method="lower")) if (share > 0).any() else 0
    if (above := np.mean(share > HIGHEST)) > MOST_ABOVE:
        found = f"{100 * above:.0f} % of its values are far above"
        fallback = "it may be of another farm or of several, or the layout may lack turbines"
    elif peak < LEAST_PEAK:
        found = "its values are all far below"
        fallback = "it may be of one turbine, or a share of the capacity"
    else:
        return
    written = (power * hours if unit.endswith("h") else power) / size_of(unit)
    cause = (
        _code(written, share > HIGHEST)
        or _counter(written, unit)
        or _other_unit(peak, float(np.median(hours)), unit)
    )
    raise InputError(
        f"read as {unit}, {found} the area's capacity of {capacity:,.5g} MW, and reach "
        f"{peak * capacity:,.7g} MW; {cause or fallback}"
    )


def mistaken_quantity(hours: float, unit: str) -> tuple[float, str]:
    """Return the factor that would put right an energy read as power or the reverse, and how."""
    if unit.endswith("h"):
        return hours, "they may be mean power, which is named with power and not with energy"
    return 1 / hours, "they may be energy, which is named with energy and not with power"


def _code(written: np.ndarray, is_above: np.ndarray) -> str | None:
    above = written[is_above]
    if 1 < len(above) < len(written) and np.allclose(above, above[0]):
        return (
            f"those are all {above[0]:.9g}, so if that means a gap, add missing = [{above[0]:.9g}]"
        )
    return None


def _counter(energy: np.ndarray, unit: str) -> str | None:
    steps = np.diff(energy)
    if unit.endswith("h") and len(steps) >= LEAST_COUNTS and (steps >= 0).all() and steps.any():
        return "they never fall, so they are a counter's readings; give each interval's own energy"
    return None


def _other_unit(peak: float, hours: float, unit: str) -> str | None:
    """Name each unit or quantity in which the peak, a share of the capacity, would suit."""
    ending = unit.partition("W")[2]
    causes = [
        (size / size_of(unit), f'they look like {name}, so give units = "{name}"')
        for prefix, size in PREFIXES.items()
        if (name := f"{prefix}W{ending}") != unit
    ]
    causes.append(mistaken_quantity(hours, unit))
    fitting = (text for factor, text in causes if LIKELY_PEAK[0] <= peak * factor <= LIKELY_PEAK[1])
    return "; or ".join(fitting) or None
