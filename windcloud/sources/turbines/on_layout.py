"""The turbine of some fixed positions, from what the study and the layout's file state of it.

What the study states is used, with a warning if the file differs. What it leaves out comes from the
file, and a default never takes the place of a turbine that the file describes.
"""

from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from windcloud.errors import InputError, concerning
from windcloud.farm.turbine import Turbine
from windcloud.notes import Note, warning
from windcloud.sources.gis.layouts import Layout
from windcloud.sources.io.table import fold
from windcloud.sources.turbines.datasheet import Datasheet
from windcloud.sources.turbines.generic import generic_sheet, is_generic
from windcloud.sources.turbines.library import from_library, library_model
from windcloud.sources.turbines.nameplate import HUB, MODEL, RATING, ROTOR, SAME, Nameplate
from windcloud.sources.turbines.read import find_sheet, from_sheet
from windcloud.sources.turbines.windio import from_windio
from windcloud.study.values import TurbineAtSite


class Group(NamedTuple):
    """These are the positions of a layout on which one type of turbine stands."""

    layout: Layout
    rows: np.ndarray
    plate: Nameplate
    place: str  # the area and its file, for messages


class Choice(NamedTuple):
    """This is what the study says of a group's turbine."""

    keys: TurbineAtSite
    place: str  # the key that names the turbine, for messages
    may_differ: bool  # whether it may stand where the layout describes another
    refusal: str  # what to say if it may not, and does
    is_named: bool  # whether the study gives these curves to the layout's name for the type


def turbine_on(group: Group, choice: Choice, folder: Path) -> tuple[Turbine, Datasheet]:
    """Return a group's turbine, and its data sheet with all notes."""
    (layout, _, plate, file), keys = group, choice.keys
    is_stated = "turbine" in keys.model_fields_set
    with concerning(file):
        own = _own_sheet(group, is_needed=not is_stated)
    if own and layout.definition:
        plate = _nameplate_of(own)
    if own and not is_stated:
        sheet, source = own, file
    else:
        with concerning(choice.place):
            sheet, source = _stated_sheet(plate, keys, folder)
        source = f"{choice.place}: {source}"
    if not (choice.may_differ or sheet.is_generic or _is_the_layouts(plate, sheet, keys)):
        raise InputError(f"{file}: {choice.refusal}")
    sheet = _with_sizes(sheet, plate, keys, layout.name)
    with concerning(source):
        turbine, sheet = from_sheet(sheet, keys)
    notes = [*plate.notes, *sheet.notes]
    has_sizes = plate.size(ROTOR) or plate.size(RATING)
    is_same = _is_same(plate, sheet) or (choice.is_named and not has_sizes)
    if not is_same or plate.varies(HUB) or _differs(plate, HUB, turbine.hub_height):
        message = (
            f"{layout.name} states its turbines ({plate}), and the study puts others "
            f"there ({turbine.name}, {turbine.rated_power:.4g} MW, "
            f"rotor {turbine.rotor_diameter:g} m, hub {turbine.hub_height:g} m)"
        )
        notes.append(warning("turbines-replaced", message))
    return turbine, replace(sheet, notes=tuple(notes))


def _stated_sheet(plate: Nameplate, keys: TurbineAtSite, folder: Path) -> tuple[Datasheet, str]:
    if not is_generic(keys.turbine, folder):
        return find_sheet(keys, folder, likely_rotor=plate.size(ROTOR))
    rating, rotor = keys.rated_power or plate.size(RATING), keys.rotor_diameter or plate.size(ROTOR)
    model = "" if plate.varies(MODEL) else "".join(plate.models)
    sheet = generic_sheet(rating, rotor, model)
    return sheet, sheet.name


def _is_the_layouts(plate: Nameplate, sheet: Datasheet, keys: TurbineAtSite) -> bool:
    hub = None if keys.hub_height else plate.size(HUB)
    return _is_same(plate, sheet) and not (hub and hub <= (sheet.rotor_diameter or 0) / 2)


def _own_sheet(group: Group, *, is_needed: bool) -> Datasheet | None:
    """Return the data sheet that a windIO farm defines, or that of a library turbine it names."""
    layout, rows, plate, _ = group
    if plate.varies(MODEL):
        return None
    if layout.definition is None:
        name = next(map(library_model, plate.models), None)
        return from_library(name) if name and is_needed else None
    try:
        definition = layout.definition(int(rows[0]))
        sheet = from_windio(definition) if definition else None
        return sheet and replace(sheet, name=sheet.name or Path(layout.name).stem)
    except InputError:
        if is_needed:
            raise
        return None  # the study's own turbine is the remedy for a broken one


def _nameplate_of(sheet: Datasheet) -> Nameplate:
    rating, rotor, hubs = _ratings(sheet)[0], sheet.rotor_diameter or 0, list(sheet.hub_heights)
    values: dict[str, list] = {MODEL: [sheet.name], RATING: [rating], ROTOR: [rotor], HUB: hubs}
    return Nameplate({name: np.array(each) for name, each in values.items()}, {}, [])


def _with_sizes(sheet: Datasheet, plate: Nameplate, keys: TurbineAtSite, file: str) -> Datasheet:
    """Give the sheet the layout's rotor and hub height, if the study states none and they suit."""
    notes, rotor, hub = [], sheet.rotor_diameter or keys.rotor_diameter, plate.size(HUB)
    if rotor is None and (rotor := plate.size(ROTOR)):
        message = f"the rotor diameter of {rotor:g} m is that in {file}"
        notes.append(Note("rotor-from-layout", message))
    heights = sheet.hub_heights
    if hub and not keys.hub_height and heights != (hub,):
        # Another turbine keeps its own tower.
        is_other = _differs(plate, ROTOR, rotor) or _differs(plate, RATING, *_ratings(sheet))
        is_too_low = hub <= (rotor or 0) / 2
        if not (heights and (is_other or is_too_low)):
            heights = (hub,)
            notes.append(Note("hub-from-layout", f"the hub height of {hub:g} m is that in {file}"))
    return replace(sheet, rotor_diameter=rotor, hub_heights=heights, notes=(*sheet.notes, *notes))


def _is_same(plate: Nameplate, sheet: Datasheet) -> bool:
    """Tell whether the layout's turbine is the sheet's. Sizes count before names, which vary."""
    if any(plate.varies(quantity) for quantity in (MODEL, RATING, ROTOR)):
        return False
    if plate.size(ROTOR) or plate.size(RATING):
        is_other = _differs(plate, ROTOR, sheet.rotor_diameter)
        return not (is_other or _differs(plate, RATING, *_ratings(sheet)))
    name = fold(sheet.name)
    return all(
        library_model(model) == sheet.name or name in fold(model) or fold(model) in name
        for model in plate.models
    )


def _ratings(sheet: Datasheet) -> list[float]:
    """Return in MW the stated rating, if there is one, and the peak of the curves."""
    peak = max(float(each.power.max(initial=0)) for each in sheet.curves)
    return [*filter(None, [sheet.rated_power]), peak]


def _differs(plate: Nameplate, quantity: str, *values: float | None) -> bool:
    stated = plate.size(quantity)
    return bool(stated and all(each and abs(each / stated - 1) > SAME for each in values))
