"""`backtest/<area>`: a farm's metered production against the study's model of it."""

from windcloud.products.assessment.backtest.plan import BACKTEST
from windcloud.products.assessment.backtest.waked_power import WAKED_POWER

__all__ = ["BACKTEST", "WAKED_POWER"]
