"""PyWake's generic curves, for a turbine of which only the rating and the rotor are known."""

from functools import cache
from pathlib import Path

import numpy as np

from windcloud.errors import InputError
from windcloud.notes import warning
from windcloud.sources.turbines.datasheet import Curves, Datasheet

GENERIC = "generic"
CUT_IN, CUT_OUT = 3.0, 25.0  # m/s; our assumption, as PyWake's curves have neither
PLAUSIBLE_SPECIFIC_POWER = (100, 800)  # W of rating for each m2 of rotor
CREDIT = "Generic turbine curves: PyWake, by DTU Wind (MIT)"


def is_generic(turbine: str, folder: Path) -> bool:
    """Tell whether a study asks for generic curves, and not for a file that has that name."""
    return turbine.lower() == GENERIC and not (folder / turbine).is_file()


def generic_sheet(rating: float | None, diameter: float | None, model: str = "") -> Datasheet:
    """Return the sheet for a rating in MW and a rotor in m. Its name says that it is generic."""
    if not (rating and diameter):
        sizes = {"rated_power (MW)": rating, "rotor_diameter (m)": diameter}
        lacking = " and ".join(key for key, value in sizes.items() if not value)
        raise InputError(f"generic curves need the turbine's {lacking}; add that beside it")
    specific_power = 1e6 * rating / (np.pi * diameter**2 / 4)
    if not PLAUSIBLE_SPECIFIC_POWER[0] <= specific_power <= PLAUSIBLE_SPECIFIC_POWER[1]:
        raise InputError(
            f"{rating:g} MW on a rotor of {diameter:g} m is {specific_power:,.0f} W/m2, where "
            "turbines have about 200 to 500; check rated_power and rotor_diameter"
        )
    name = f"{model or f'{rating:g} MW'} ({GENERIC})"
    text = (
        f"the curves of {name} are modelled from a rating of {rating:g} MW and a rotor of "
        f"{diameter:g} m, and may move its energy by 3 % or more; give the maker's if you can"
    )
    return Datasheet(
        name,
        (_curves(rating, diameter),),
        diameter,
        rated_power=rating,
        is_generic=True,
        credit=CREDIT,
        notes=(warning("generic-curves", text),),
    )


@cache
def _curves(rating: float, diameter: float) -> Curves:
    """Return those of PyWake's `GenericWindTurbine` with all its defaults."""
    from py_wake.utils.generic_power_ct_curves import standard_power_ct_curve  # slow to import

    speed, kilowatts, thrust = standard_power_ct_curve(
        1e3 * rating, diameter, wsp_lst=np.arange(1, 300) / 10
    )
    runs = (speed >= CUT_IN) & (speed <= CUT_OUT)
    # They are rounded, so that the last bits of a library's arithmetic change no fingerprint.
    power = np.minimum(kilowatts / 1e3, rating).round(6)
    return Curves(speed[runs], power[runs], thrust[runs].round(6))
