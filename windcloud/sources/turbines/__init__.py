"""Turbines by name from the turbine-models library, or from a file in one of several formats."""

from windcloud.sources.turbines.datasheet import Datasheet
from windcloud.sources.turbines.library import SHORT_NAMES
from windcloud.sources.turbines.on_layout import turbine_on
from windcloud.sources.turbines.read import read_turbine, restart_notes

__all__ = ["SHORT_NAMES", "Datasheet", "read_turbine", "restart_notes", "turbine_on"]
