"""An area's layout as a worker reads it from the area's energy product."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import shapely

from windcloud.farm.area import LocalMap
from windcloud.farm.neighbours.cluster import Member
from windcloud.farm.neighbours.performance import fixed_footprint
from windcloud.products.energy.layouts import (
    EnergyStep,
    equivalent_hours,
    farm_in_mean_air,
    farm_of,
)
from windcloud.step import Context
from windcloud.store.products import Product
from windcloud.wind.timing import Wind


@dataclass(frozen=True)
class StoredLayout:
    name: str
    energy: Product
    map: LocalMap
    is_fixed: bool

    @classmethod
    def of(cls, energy: EnergyStep) -> Self:
        return cls(energy.key.area, energy.product, energy.preview.map, energy.preview.is_fixed)

    def member(self, context: Context) -> Member:
        return Member(self.name, farm_of(context.arrays(self.energy)), self.map)

    def member_in_mean_air(self, context: Context) -> Member:
        """Return the member for speeds other than those of `equivalent_wind`, such as WRF's."""
        return Member(self.name, farm_in_mean_air(context.arrays(self.energy)), self.map)

    def equivalent_wind(self, context: Context) -> Wind:
        """Return the area's hours, with the speeds at which its member is solved."""
        energy = context.arrays(self.energy)
        return equivalent_hours(energy, farm_of(energy))

    def footprint(self, context: Context) -> shapely.Geometry:
        energy = context.arrays(self.energy)
        outline = shapely.from_wkt(energy.attrs["outline"])
        return fixed_footprint(outline, farm_of(energy)) if self.is_fixed else outline

    def in_degrees(self, shape: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(shape, self.map.to_degrees, interleaved=False)


def footprint_km2(context: Context, layouts: Sequence[StoredLayout]) -> float:
    return sum(each.footprint(context).area for each in layouts) / 1e6


def outlines_of(context: Context, layouts: Sequence[StoredLayout]) -> str:
    """Return the footprints as WKT in degrees, with one part for each area."""
    shapes = [each.in_degrees(each.footprint(context).simplify(20)) for each in layouts]
    return shapely.to_wkt(shapely.GeometryCollection(shapes), rounding_precision=5)
