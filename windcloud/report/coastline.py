"""The study's coastline on any of the report's maps."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.lines import Line2D

from windcloud.report.figures import HALO
from windcloud.report.reading import opened
from windcloud.store.objects import Store
from windcloud.store.publication import Assets
from windcloud.terrain.plane import DEGREES, transformer

STYLE: dict[str, Any] = {
    "color": "#6b4f2a",
    "linewidth": 0.9,
    "gid": "coastline",
    "path_effects": HALO,
}


class Coastline(NamedTuple):
    latitude: np.ndarray
    longitude: np.ndarray

    @classmethod
    def of(cls, store: Store, assets: Assets) -> "Coastline":
        for product in opened(store, assets, "coastline").values():
            return cls(product["latitude"].values, product["longitude"].values)
        return cls(np.empty(0), np.empty(0))

    def draw(self, axes: Any, crs: str | None = None) -> None:
        """On a finished map, in degrees or in the kilometres of a crs."""
        if not len(self.latitude):
            return
        (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
        x, y = (self.longitude - west + 90) % 360 + west - 90, self.latitude
        if crs:
            x, y = np.divide(
                transformer(DEGREES, crs).transform(self.longitude, self.latitude), 1e3
            )
        # Further than the edges, since these may yet move to make the scales equal.
        reach = 2 * max(east - west, north - south)
        near = (abs(x - (west + east) / 2) < reach) & (abs(y - (south + north) / 2) < reach)
        kept = near | np.roll(near, 1)  # with one point after each stretch, to break the line
        axes.add_artist(Line2D(*(np.where(near, each, np.nan)[kept] for each in (x, y)), **STYLE))
