"""Which neighbours stand beside a metered farm, and from which day."""

from datetime import date
from typing import NamedTuple

from windcloud.notes import Note, warning
from windcloud.products.assessment.backtest.waked_power import within_reach
from windcloud.products.energy.areas import read_areas
from windcloud.products.energy.layouts import EnergyStep
from windcloud.sources.gis.areas import FixedArea
from windcloud.sources.gis.commissioning import commissioning_day
from windcloud.step import Planning, Step


class Era(NamedTuple):
    """This is a time in which the same neighbours stand. It lasts until the next one starts."""

    start: date
    neighbours: list[EnergyStep]


def commissioned(planning: Planning, name: str) -> tuple[date | None, list[Note]]:
    """Return the day from which an area works, as the study or else its layout gives it."""
    area = planning.read(read_areas)[name]
    if (day := planning.study.areas[name].commissioned) or not isinstance(area, FixedArea):
        return day, []
    if (found := commissioning_day(area.layout.attributes)) is None:
        return None, []
    text = (
        f'{name} is taken to be commissioned on {found[0]}, the median of "{found[1]}" in '
        f"{area.layout.name}; if not, give the area commissioned"
    )
    return found[0], [Note("commissioned-from-layout", text)]


def eras(
    planning: Planning, own: EnergyStep, cluster: Step | None, first: date, last: date
) -> tuple[list[Era], list[Note]]:
    """Return the eras from the first day to the last, and notes on neighbours with no date."""
    starts, notes = list[tuple[date, EnergyStep]](), list[Note]()
    for other in within_reach(cluster, own) if cluster else ():
        day, said = commissioned(planning, name := other.key.area)
        remedy = f"give areas.{name} a date, as in commissioned = 2019-08-01"
        if day is None and _is_built(planning, other):
            text = f"{name} has no date, so its wakes count in all of the record; {remedy}"
            day, said = first, [warning("neighbour-undated", text)]
        elif day is None:
            text = (
                f"{name} is taken as not yet built, so its wakes do not count; if it is, {remedy}"
            )
            said = [Note("neighbour-unbuilt", text)]
        notes += said
        if day and day <= last:
            starts.append((max(day, first), other))
    days = sorted({first, *(day for day, _ in starts)})
    return [Era(day, [other for since, other in starts if since <= day]) for day in days], notes


def _is_built(planning: Planning, layout: EnergyStep) -> bool:
    """Tell whether an undated area exists: it has a meter, or fixed turbines and is not new."""
    study, name = planning.study, layout.key.area
    assert study.cluster
    return name in study.production or (layout.preview.is_fixed and name not in study.cluster.new)
