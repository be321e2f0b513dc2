"""Turbines from the turbine-models library, from a file in one of several formats, or generic."""

from windcloud.sources.turbines.fleet import Fleet, check_labels, fleet_on
from windcloud.sources.turbines.library import SHORT_NAMES
from windcloud.sources.turbines.read import read_turbine, restart_notes

__all__ = [
    "SHORT_NAMES",
    "Fleet",
    "check_labels",
    "fleet_on",
    "read_turbine",
    "restart_notes",
]
