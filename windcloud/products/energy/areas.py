"""The study's areas and their turbines, which several kinds read from the same files."""

from collections.abc import Iterable
from functools import cache, partial

from windcloud.errors import concerning
from windcloud.farm.area import Area
from windcloud.notes import Note
from windcloud.sources.gis.areas import FixedArea, read_area
from windcloud.sources.turbines import Fleet, check_labels, fleet_on, read_turbine
from windcloud.step import Planning


def read_areas(planning: Planning) -> dict[str, Area]:
    areas = {}
    for name, settings in planning.study.areas.items():
        with concerning(f"areas.{name}"):
            areas[name] = read_area(settings, planning.folder)
    return areas


def read_turbines(planning: Planning) -> dict[str, Fleet]:
    """Return each area's turbines with their data sheets, or none if the study has no [energy]."""
    study, folder = planning.study, planning.folder
    if study.energy is None:
        return {}
    turbines, read = dict[str, Fleet](), cache(partial(read_turbine, folder=folder))
    for name, area in planning.read(read_areas).items():
        if isinstance(area, FixedArea):
            turbines[name] = fleet_on(area.layout, name, study, folder)
        else:
            with concerning(study.turbine_key(name)):
                turbines[name] = Fleet.of(*read(study.areas[name].or_those_of(study.energy)))
    with concerning("energy.turbine_types"):
        labels = [label for fleet in turbines.values() for label in fleet.labels]
        check_labels(study.energy.turbine_types, labels)
    return turbines


def generic_notes(planning: Planning, areas: Iterable[str]) -> list[Note]:
    """Return the warnings of generic curves in some areas, for a product that holds them all."""
    fleets = planning.read(read_turbines)
    return list(dict.fromkeys(note for name in areas for note in fleets[name].generic_notes))
