"""How a product stores a farm's types of turbine, and how they are read back."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from windcloud.farm.turbine import CURVES, SIZES, Turbine, stacked, unstacked
from windcloud.step.variables import Variables, described, labels

UNITS = {
    "rotor_diameter": "m",
    "hub_height": "m",
    "rated_power": "MW",
    "speed": "m s-1",
    "power": "MW",
    "thrust": "1",
}
NAMES = {name: f"type_{name}" for name in SIZES} | {name: f"type_curve_{name}" for name in CURVES}


def type_variables(types: Sequence[Turbine], type_index: np.ndarray) -> Variables:
    """Describe each type, and say which of them each turbine is."""
    variables = {
        NAMES[name]: described(("type", "type_row")[: at.ndim], at, UNITS[name], "one turbine's")
        for name, at in stacked(types).items()
    }
    return variables | {
        "type_name": labels("type", [each.name for each in types]),
        "type_index": described("turbine", type_index, "1", "its place along type, from 0"),
    }


def stored_turbine(settings: Mapping[str, Any], read: Callable[[str], np.ndarray]) -> Turbine:
    """Return an energy product's first or only type, given its settings and what reads it."""
    values = {name: settings[name] for name in SIZES}
    values |= {name: read(f"curve_{name}").copy() for name in CURVES}
    return Turbine(settings["turbine"], **values)


def stored_types(names: Sequence[str], read: Callable[[str], np.ndarray]) -> list[Turbine]:
    """Return the types of these names, given what reads one of a product's variables."""
    return unstacked(names, {name: read(stored) for name, stored in NAMES.items()})
