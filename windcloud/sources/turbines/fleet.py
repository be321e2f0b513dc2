"""An area's types of turbine: which of its positions have each, and what curves they are given."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np

from windcloud.errors import InputError, concerning, suggest
from windcloud.farm.layout import LARGEST_ROTOR_RATIO
from windcloud.farm.turbine import Turbine
from windcloud.farm.wakes.model import Farm, WakeModel
from windcloud.notes import Note
from windcloud.sources.gis.layouts import Layout
from windcloud.sources.io.table import fold
from windcloud.sources.turbines.datasheet import Datasheet
from windcloud.sources.turbines.generic import GENERIC, is_generic
from windcloud.sources.turbines.nameplate import (
    HUB,
    MODEL,
    RATING,
    ROTOR,
    read_nameplate,
)
from windcloud.sources.turbines.on_layout import Choice, Group, turbine_on
from windcloud.sources.turbines.read import restart_notes
from windcloud.study.energy import TurbineType
from windcloud.study.settings import Study
from windcloud.study.values import OF_THE_TURBINE, TurbineKeys

MOST_TYPES = 50  # in one area; each hub height of a model counts as one
OF_THE_MACHINE = MODEL, RATING, ROTOR  # what a curve goes with, unlike a hub height


@dataclass(frozen=True, eq=False)
class Fleet:
    """These are an area's types of turbine. The first has the most capacity."""

    turbines: tuple[Turbine, ...]
    sheets: tuple[Datasheet, ...]
    type_index: np.ndarray = field(default_factory=lambda: np.zeros(1, int))  # by fixed position
    labels: tuple[str, ...] = ()  # all by which turbine_types may name one of them

    @classmethod
    def of(cls, turbine: Turbine, sheet: Datasheet) -> Self:
        return cls((turbine,), (sheet,))

    @property
    def turbine(self) -> Turbine:
        """The first type, at whose hub the area's wind is stated."""
        return self.turbines[0]

    @property
    def notes(self) -> list[Note]:
        return list(dict.fromkeys(note for sheet in self.sheets for note in sheet.notes))

    @property
    def generic_notes(self) -> list[Note]:
        return [note for note in self.notes if note.code == "generic-curves"]

    @property
    def credits(self) -> list[str]:
        return [sheet.credit or "" for sheet in self.sheets]

    def restart_notes(self, consequence: str) -> list[Note]:
        pairs = zip(self.turbines, self.sheets, strict=True)
        return list(dict.fromkeys(at for pair in pairs for at in restart_notes(*pair, consequence)))

    def farm(self, x: np.ndarray, y: np.ndarray, wake: WakeModel) -> Farm:
        others = self.turbines[1:]
        return Farm(x, y, self.turbine, wake, others, self.type_index if others else None)


def fleet_on(layout: Layout, name: str, study: Study, folder: Path) -> Fleet:
    """Return the turbines of the area of that name, which has fixed positions."""
    area, place = study.areas[name], f"areas.{name}: {layout.name}"
    assert study.energy
    with concerning(place):
        plate = read_nameplate(
            layout.attributes, [*area.turbine_types, *study.energy.turbine_types]
        )
        whole = Group(layout, np.arange(len(layout.ids)), plate, place)
        # An area that names one curve, and no types, puts that turbine on every position.
        has_one_curve = _names_a_curve(area, folder) and not area.turbine_types
        if has_one_curve and any(map(plate.varies, OF_THE_MACHINE)):
            machines = [whole]
        else:
            machines = _split([whole], OF_THE_MACHINE)
    labels = [label for each in _split([whole], OF_THE_MACHINE, False) for label in _labels(each)]
    with concerning(f"areas.{name}.turbine_types"):
        check_labels(area.turbine_types, labels)
    found: list[tuple[np.ndarray, Turbine, Datasheet]] = []
    for machine in machines:
        choice = _choice(machine, whole if machines[1:] else None, name, study)
        is_alike = choice.keys.hub_height or any(map(machine.plate.varies, OF_THE_MACHINE))
        with concerning(place):
            groups = [machine] if is_alike else _split([machine], [HUB])
            _check_count(len(found) + len(groups))
        found += [(each.rows, *turbine_on(each, choice, folder)) for each in groups]
    with concerning(place):
        return _gathered(found, labels)


def check_labels(stated: Iterable[str], labels: Collection[str]) -> None:
    """Refuse a type that the study names and no layout has, since its curves would go unused."""
    known, seen = {*map(fold, labels)}, dict[str, str]()
    for label in stated:
        if fold(label) not in known:
            hint = suggest(label, labels) if labels else "no column gives one, so use turbine"
            raise InputError(f'no turbine is of the type "{label}"; {hint}')
        if seen.setdefault(fold(label), label) != label:
            raise InputError(f'"{seen[fold(label)]}" and "{label}" are one type; remove one')


def _names_a_curve(keys: TurbineType, folder: Path) -> bool:
    return "turbine" in keys.model_fields_set and not is_generic(keys.turbine, folder)


def _split(groups: list[Group], quantities: Iterable[str], is_strict: bool = True) -> list[Group]:
    """Split groups until their turbines agree in some quantities."""
    for quantity in quantities:
        groups = [part for each in groups for part in _parts(each, quantity, is_strict)]
    return groups


def _parts(group: Group, quantity: str, is_strict: bool) -> Iterator[Group]:
    plate = group.plate
    if not plate.varies(quantity):
        yield group
        return
    for rows in plate.classes(quantity):
        part = group._replace(rows=group.rows[rows], plate=plate.of(rows))
        if is_strict and not part.plate.listed(quantity):
            raise InputError(
                f'its turbines differ in "{plate.columns[quantity]}" ({plate.listed(quantity)}), '
                f"and turbine {group.layout.ids[part.rows[0]]} has none; fill it in"
            )
        yield part


def _labels(group: Group) -> list[str]:
    """Return the names that turbine_types may give a group, the most particular first."""
    plate = group.plate
    sizes = [
        f"{size:g} {unit}"
        for quantity, unit in ((RATING, "MW"), (ROTOR, "m"))
        if (size := plate.size(quantity))
    ]
    parts = [*plate.models[:1], *sizes]
    return [", ".join(parts[:count]) for count in range(len(parts), 0, -1)]


def _entry(types: Mapping[str, TurbineType], group: Group) -> tuple[str, TurbineType] | None:
    by_label = {fold(label): (label, keys) for label, keys in types.items()}
    return next(filter(None, map(by_label.get, map(fold, _labels(group)))), None)


def _choice(group: Group, mixed: Group | None, name: str, study: Study) -> Choice:
    """Return the study's keys for a group. `mixed` is the whole layout, if it has other groups.

    The area's types come first, then its turbine, then the types and the turbine of [energy].
    """
    area, energy = study.areas[name], study.energy
    assert energy
    keys, place, is_named = area.or_those_of(energy), study.turbine_key(name), False
    has_turbine = "turbine" in area.model_fields_set
    if not has_turbine and (shared := _entry(energy.turbine_types, group)):
        keys = area.or_those_of(_with_sizes_of(energy, shared[1]).or_those_of(energy))
        place = f'energy.turbine_types."{shared[0]}"'
        is_named = "turbine" in shared[1].model_fields_set
    if own := _entry(area.turbine_types, group):
        keys = _with_sizes_of(area, own[1]).or_those_of(keys)
        place = f'areas.{name}.turbine_types."{own[0]}"'
        is_named |= "turbine" in own[1].model_fields_set
    may_differ = is_named or has_turbine or ("turbine" in keys.model_fields_set and not mixed)
    return Choice(keys, place, may_differ, _refusal(group, mixed), is_named)


def _with_sizes_of(section: TurbineKeys, own: TurbineType) -> TurbineType:
    """A section's sizes are those of its own turbine, or else hold for all its types."""
    names = set() if "turbine" in section.model_fields_set else {*OF_THE_TURBINE}
    sizes = section.model_dump(include=names, exclude_unset=True)
    return TurbineType(**sizes | own.model_dump(exclude_unset=True))


def _refusal(group: Group, mixed: Group | None) -> str:
    if mixed is None:
        return (
            f"it states its turbines ({group.plate}), and the study has no curves for them; give "
            'this area turbine = "...", with their file or with another turbine to stand there, '
            f'or "{GENERIC}" for curves from their rating and rotor'
        )
    plate = mixed.plate
    quantity = next(filter(plate.varies, OF_THE_MACHINE))
    return (
        f'its turbines differ in "{plate.columns[quantity]}" ({plate.listed(quantity)}), and the '
        f"study has no curves for one type ({group.plate}); name their file or "
        f'"{GENERIC}", as in turbine_types = {{ "{_labels(group)[-1]}" = "{GENERIC}" }}, '
        "or choose its rows with where"
    )


def _check_count(count: int) -> None:
    if count > MOST_TYPES:
        raise InputError(
            f"its types and hub heights are more than {MOST_TYPES}, which is the limit; choose "
            "one farm's rows with where, or state one hub_height"
        )


def _gathered(found: list[tuple[np.ndarray, Turbine, Datasheet]], labels: list[str]) -> Fleet:
    """Return the fleet of some groups, given the rows, the turbine and the sheet of each."""
    found = sorted(found, key=lambda each: -len(each[0]) * each[1].rated_power)
    rows, turbines, sheets = zip(*found, strict=True)
    small, large = (end(each.rotor_diameter for each in turbines) for end in (min, max))
    if large > LARGEST_ROTOR_RATIO * small:
        raise InputError(
            f"its rotors are of {small:g} m to {large:g} m, and the wake models hold up to a "
            f"ratio of {LARGEST_ROTOR_RATIO}; choose one farm's rows with where"
        )
    type_index = np.empty(sum(map(len, rows)), int)
    for at, own in enumerate(rows):
        type_index[own] = at
    return Fleet(turbines, sheets, type_index, tuple(labels))
