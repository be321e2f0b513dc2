"""What is published of each layout, from its energy to its P-values."""

import json
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import xarray as xr

from windcloud.errors import RunError
from windcloud.farm.assessment.losses import ITEMS
from windcloud.store import products
from windcloud.store.objects import Store
from windcloud.store.publication import Assets, label_of
from windcloud.store.summary import Figures
from windcloud.study.assessment import Losses

Trait = TypeVar("Trait", bound=Hashable)

STAGES = "energy", "yield", "uncertainty"
USUAL_LOSSES = ("neighbours", *Losses().missing)


@dataclass(frozen=True, eq=False)
class LayoutResults:
    label: str  # as in north/wide
    stages: Assets  # by kind; a partial run may publish any that follow the energy
    store: Store

    @property
    def stage(self) -> str:
        """The kind of the last product that it has reached."""
        return next(kind for kind in reversed(STAGES) if kind in self.stages)

    @property
    def is_of_first_release(self) -> bool:
        """Whether release 0.1.0 made its last product, which then has no items and no terms."""
        return self.stage != "energy" and ("own_wakes",) not in self.rows(self.stage)

    def rows(self, kind: str) -> dict[tuple[str, ...], Figures]:
        return self.stages[kind][1].rows if kind in self.stages else {}

    @cached_property
    def figures(self) -> dict[str, Any]:
        """Its figures. A later stage's replace an earlier one's, and P-values are the longest's."""
        found: dict[str, Any] = {}
        for kind in filter(self.stages.__contains__, STAGES):
            found |= self.stages[kind][1].figures
        rows = self.rows("uncertainty")
        if horizons := [int(label[0]) for label, row in rows.items() if "p50" in row]:
            found |= rows[str(max(horizons)),] | {"horizon": max(horizons)}
        return found

    @property
    def absent_months(self) -> int:
        """The number of calendar months that its wind lacks. Release 0.1.0 gives only a period."""
        start, end = (each.astype("M8[M]").astype(int) for each in self.stages["energy"][1].period)
        return self.figures.get("absent_months", max(0, 11 - int(end - start)))

    @property
    def missing(self) -> tuple[str, ...]:
        """The losses that count as zero for want of a figure."""
        if self.stage == "energy":
            return USUAL_LOSSES
        if self.is_of_first_release:
            stated = self.settings(self.stage)["losses"]
            return tuple(item for item in USUAL_LOSSES if not stated.get(item))
        return tuple(item for item in ITEMS if self.rows(self.stage)[item,].get("is_missing"))

    @cached_property
    def _attributes(self) -> dict[str, dict[str, Any]]:
        """Only the metadata is read, since a study may have hundreds of layouts."""
        found = {}
        for kind, (product, _) in self.stages.items():
            root = self.store.get_json(f"{product.path}/zarr.json")
            try:
                found[kind] = {
                    name: json.loads(root["attributes"][name]) for name in ("settings", "inputs")
                }
            except (KeyError, TypeError, ValueError):
                place = f"{self.store}/{product.path}"
                raise RunError(f"{place} is damaged or missing; {products.REPAIR}") from None
        return found

    def settings(self, kind: str) -> dict[str, Any]:
        """Return the settings of one of its products, or none if that is not published."""
        return self._attributes[kind]["settings"] if kind in self.stages else {}

    @property
    def sources(self) -> dict[str, str]:
        """What each input of its energy is, by fingerprint."""
        return self._attributes["energy"]["inputs"]

    @cached_property
    def last_product(self) -> xr.Dataset:
        """Its last product, without the series and the draws."""
        product = products.open_published(self.store, self.stages[self.stage][0])
        return product.drop_dims(["time", "sample"], errors="ignore").load(scheduler="synchronous")


def layouts_of(store: Store, assets: Assets) -> list[LayoutResults]:
    """Return the results of every layout whose energy is published."""
    stages = defaultdict[str, Assets](dict)
    for key, (product, summary) in assets.items():
        if product.kind in STAGES:
            stages[label_of(key, product.kind)][product.kind] = product, summary
    return [LayoutResults(label, own, store) for label, own in stages.items() if "energy" in own]


def grouped(
    layouts: Iterable[LayoutResults], trait: Callable[[LayoutResults], Trait]
) -> dict[Trait, list[LayoutResults]]:
    """Return the layouts by a trait of theirs, in the order in which each first appears."""
    groups = defaultdict(list)
    for layout in layouts:
        groups[trait(layout)].append(layout)
    return groups
