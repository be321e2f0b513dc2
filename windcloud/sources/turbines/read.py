"""From the keys of a study to a checked turbine in the study's air, and notes on that."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from windcloud.errors import InputError, concerning, suggest
from windcloud.farm.turbine import AIR_DENSITY, Turbine, build_turbine
from windcloud.notes import Note, warning
from windcloud.sources.io import files
from windcloud.sources.turbines.datasheet import Curves, Datasheet, densities_in
from windcloud.sources.turbines.formats import read_sheet
from windcloud.sources.turbines.generic import GENERIC, generic_sheet, is_generic
from windcloud.sources.turbines.library import (
    SHORT_NAMES,
    from_library,
    library_name,
    specifications,
)
from windcloud.study.values import TurbineAtSite, TurbineKeys

OVER_RATED = 1.01
PLAUSIBLE_DENSITY = (0.7, 1.6)  # kg/m3
ROW_STEP = 0.5  # m/s; a curve may end this far from a stated limit for want of a row there


def read_turbine(settings: TurbineKeys, folder: Path) -> tuple[Turbine, Datasheet]:
    """Return the turbine, at any air density that is set, and its data sheet with all notes."""
    keys = settings.or_those_of(None)
    sheet, source = find_sheet(keys, folder)
    with concerning(source):
        return from_sheet(sheet, keys)


def find_sheet(
    settings: TurbineAtSite, folder: Path, *, likely_rotor: float | None = None
) -> tuple[Datasheet, str]:
    """Return the data sheet that the settings name, and what to call its source in a message.

    `likely_rotor` in m tells the unit of a table's power, if nothing else does.
    """
    wanted = settings.turbine
    if is_generic(wanted, folder):
        return (sheet := generic_sheet(settings.rated_power, settings.rotor_diameter)), sheet.name
    if name := library_name(wanted):
        with concerning(name):
            if settings.turbine_sheet is not None:
                raise InputError("it is not a workbook; remove turbine_sheet")
            return from_library(name), name
    if not re.search(r"[/\\]|\.[a-zA-Z]+$", wanted) and not (folder / wanted).exists():
        hint = suggest(wanted, [GENERIC, *SHORT_NAMES, *specifications()])
        raise InputError(f'"{wanted}" is neither a library turbine nor a file; {hint}')
    location = files.locate_one(wanted, folder)
    with concerning(name := files.name_of(location)):
        return read_sheet(location, settings, likely_rotor), name


def from_sheet(sheet: Datasheet, settings: TurbineAtSite) -> tuple[Turbine, Datasheet]:
    if settings.rated_power and not sheet.is_generic:
        raise InputError(f'its curves give its rating; rated_power is for turbine = "{GENERIC}"')
    if settings.turbine_sheet is not None and sheet.is_generic:
        raise InputError("it is not a workbook; remove turbine_sheet")
    diameter, hub_height = _size(sheet, settings)
    # One curve for standard air serves every hour's density.
    wanted = AIR_DENSITY if isinstance(settings.air_density, str) else settings.air_density
    curves = min(sheet.curves, key=lambda at: abs(_density(at, sheet) - (wanted or AIR_DENSITY)))
    density = _density(curves, sheet)
    turbine = build_turbine(
        sheet.name,
        curves.speed,
        curves.power,
        curves.thrust,
        rotor_diameter=diameter,
        hub_height=hub_height,
        rated_power=sheet.rated_power or 0.0,
        cut_in=curves.cut_in or 0.0,
        cut_out=curves.cut_out or float("inf"),
    )
    notes = [
        *sheet.notes,
        *_notes_on_size(sheet, turbine, settings),
        *_notes_on_air(sheet, density, settings),
        *_notes_on_limits(curves, turbine),
        *([] if settings.restart_speed else _notes_on_restart(curves, turbine)),
    ]
    restart = _restart_speed(curves, turbine, settings)
    if sheet.is_stall_regulated and settings.air_density not in (None, density):
        air = "one stated air_density" if settings.has_hourly_density else f"{wanted:g} kg/m3"
        raise InputError(
            f"it is stall-regulated, and only the curves of pitch control can be corrected "
            f"from {density:g} kg/m3; give curves for {air}, or remove air_density"
        )
    if wanted and wanted != density:
        turbine = turbine.in_air(wanted, stated_for=density)
    return turbine, replace(sheet, restart_speed=restart, notes=tuple(notes))


def _size(sheet: Datasheet, settings: TurbineKeys) -> tuple[float, float]:
    diameter = settings.rotor_diameter or sheet.rotor_diameter
    hub_height = settings.hub_height or next(iter(sheet.hub_heights), None)
    if diameter is None or hub_height is None:
        size = {"rotor_diameter": diameter, "hub_height": hub_height}
        lacking = " and ".join(key for key, value in size.items() if value is None)
        raise InputError(f"it does not state one {lacking}; add that beside it, in metres")
    if sheet.rotor_diameter and abs(diameter / sheet.rotor_diameter - 1) > 0.01:
        raise InputError(
            f"its curves are for a rotor of {sheet.rotor_diameter:g} m, not {diameter:g} m; "
            "remove rotor_diameter"
        )
    return diameter, hub_height


def _density(curves: Curves, sheet: Datasheet) -> float:
    """Return the air density in kg/m3 that the curves or the name state, or else the standard."""
    density = curves.air_density
    if density is None:
        density = min(densities_in(sheet.name), default=AIR_DENSITY)
    if not PLAUSIBLE_DENSITY[0] <= density <= PLAUSIBLE_DENSITY[1]:
        raise InputError(f"it states an air density of {density:g}; give that in kg/m3")
    return density


def _restart_speed(curves: Curves, turbine: Turbine, settings: TurbineAtSite) -> float | None:
    """Return the m/s to which the wind must fall after a cut-out, if that is under cut-out."""
    stated = settings.restart_speed
    if stated and not turbine.rated_speed <= stated <= turbine.cut_out:
        raise InputError(
            f"restart_speed is {stated:g} m/s; give one from the rated speed of "
            f"{turbine.rated_speed:.4g} m/s to the cut-out of {turbine.cut_out:g} m/s"
        )
    speed = stated or curves.restart
    return speed if speed and turbine.rated_speed <= speed < turbine.cut_out else None


def _notes_on_size(sheet: Datasheet, turbine: Turbine, settings: TurbineKeys) -> Iterator[Note]:
    if len({*sheet.hub_heights}) > 1 and not settings.hub_height:
        heights = ", ".join(f"{each:g}" for each in sheet.hub_heights[:10])
        message = (
            f"the turbine's file lists hubs at {heights} m, and the first is used; "
            "choose with hub_height"
        )
        yield warning("several-hubs", message)
    if sheet.rated_power and turbine.rated_power > OVER_RATED * sheet.rated_power:
        message = (
            f"the curve of {sheet.name} reaches {turbine.rated_power:.4g} MW, and its "
            f"rating is {sheet.rated_power:g} MW; if that is shaft power, energy and capacity are "
            f"{turbine.rated_power / sheet.rated_power - 1:.0%} too high; give an electrical curve"
        )
        yield warning("curve-over-rating", message)


def _notes_on_air(sheet: Datasheet, density: float, settings: TurbineAtSite) -> Iterator[Note]:
    wanted = settings.air_density
    stated = f"the turbine's curves are for air of {density:g} kg/m3"
    if (count := sum(_density(each, sheet) == density for each in sheet.curves)) > 1:
        message = (
            f"the turbine's file has {count} tables for air of {density:g} kg/m3, and "
            "the first is used; for another mode, remove those before it"
        )
        yield warning("several-tables", message)
    if settings.has_hourly_density:
        message = f"{stated}, and are corrected to the weather's density"
        if len({_density(each, sheet) for each in sheet.curves}) > 1:
            message += "; the file's curves for other densities are not used"
        yield Note("density-corrected", message)
    elif wanted and wanted != density:
        message = f"{stated}, and are corrected to the air_density of {wanted:g}"
        yield Note("density-corrected", message)
    elif density != AIR_DENSITY and wanted:
        message = f"{stated}, which is the air_density, so they need no correction"
        yield Note("density-matches", message)
    elif density != AIR_DENSITY:
        message = (
            f"{stated}, and are used as they are; "
            "state the site's air_density in [energy] to correct them"
        )
        yield warning("density-uncorrected", message)


def _notes_on_limits(curves: Curves, turbine: Turbine) -> Iterator[Note]:
    last = curves.speed[curves.power > 0].max()
    if curves.cut_in and turbine.cut_in > curves.cut_in + ROW_STEP:
        message = (
            f"the turbine's file states a cut-in of {curves.cut_in:g} m/s, but its curve gives "
            f"power only from {turbine.cut_in:g} m/s"
        )
        yield Note("cut-in-differs", message)
    if curves.cut_out and abs(last - curves.cut_out) > ROW_STEP:
        message = (
            f"the turbine's file states a cut-out of {curves.cut_out:g} m/s, and its "
            f"curve gives power up to {last:g} m/s; it is stopped above the lower"
        )
        yield warning("cut-out-differs", message)


def _notes_on_restart(curves: Curves, turbine: Turbine) -> Iterator[Note]:
    """Warn of a file's impossible restart speed. Its curves are still of use."""
    cut_out = max(curves.cut_out or 0, turbine.cut_out)  # a curve may end before a stated one
    if curves.restart and not turbine.rated_speed <= curves.restart <= cut_out:
        message = (
            f"the turbine's file states a restart speed of {curves.restart:g} m/s, which is not "
            f"between its rated speed of {turbine.rated_speed:.4g} m/s and its cut-out of "
            f"{cut_out:g} m/s, and is not used; correct it, or state restart_speed"
        )
        yield warning("restart-impossible", message)


def restart_notes(turbine: Turbine, sheet: Datasheet, consequence: str) -> list[Note]:
    """Name any restart speed, and say what a product makes of it."""
    if sheet.restart_speed is None:
        return []
    message = (
        f"after a cut-out at {turbine.cut_out:g} m/s the turbine restarts only at "
        f"{sheet.restart_speed:g} m/s; {consequence}"
    )
    return [Note("hysteresis", message)]
