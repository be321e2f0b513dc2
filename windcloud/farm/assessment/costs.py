"""The levelised cost of energy.

The cost is that of Foody et al., after Stehly and Duffy:
LCOE = (capex × fixed charge rate + opex) / net energy. Energy is in MWh a year.
"""

import numpy as np
from numpy.typing import ArrayLike


def lcoe(
    aep: ArrayLike,
    capacity: ArrayLike,
    cable_km: ArrayLike,
    *,
    capex: float,
    opex: float,
    fixed_charge_rate: float,
    cable: float,
) -> np.ndarray:
    """Return the cost per MWh. Prices are millions per MW, per MW and year, and per km."""
    capital = np.multiply(capex, capacity) + np.multiply(cable, cable_km)
    yearly = 1e6 * (capital * fixed_charge_rate + np.multiply(opex, capacity))
    return yearly / np.where(np.greater(aep, 0), aep, np.nan)
