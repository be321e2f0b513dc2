"""`spacing/<area>`: total power against the spacing of a grid, its peak, and the best rotation."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from importlib.metadata import version

import numpy as np
import shapely

from windcloud.errors import concerning
from windcloud.farm import climate, layout
from windcloud.farm.energy import MAIN_SEASONS
from windcloud.farm.wakes.engines import check_size, single_seconds
from windcloud.farm.wakes.model import Farm, WakeModel
from windcloud.products.energy import sweep
from windcloud.products.energy.areas import read_areas, read_turbines
from windcloud.products.energy.inflow import INFLOW
from windcloud.products.energy.layouts import described_settings, farm_arrays
from windcloud.products.energy.spacing_curves import assemble, peak_so_far
from windcloud.step import Context, Estimate, Kind, Planning, Step, Task, Tasks, part_count
from windcloud.step.parts import MOST_TASKS, TASK_SECONDS
from windcloud.step.tables import Columns, by_product
from windcloud.study.energy import Spacing

LIKELY_PEAK = 4.5  # rotor diameters, for estimates of the work


COLUMNS: Columns = (
    *(
        (f"{season} {heading}", (name, season), 1, form)
        for season in MAIN_SEASONS
        for heading, name, form in (
            ("m/s", "wind_speed", ".1f"),
            ("from °", "wind_direction", ".0f"),
            ("x_m", "x_m", ".1f"),
            ("x_t", "x_t", ".1f"),
            ("R²", "fit_r2", ".3f"),
        )
    ),
    ("Peak D", "peak_spacing", 1, ".2f"),
    ("Best rotation °", "best_rotation", 1, ".0f"),
)


def _plan(planning: Planning) -> Iterator[Step]:
    for name in planning.study.areas if planning.study.energy else ():
        if settings := planning.study.sweep_of(name):
            with concerning(f"areas.{name} with spacing"):
                yield _step(planning, name, settings)


def _step(planning: Planning, name: str, settings: Spacing) -> Step:
    energy, inflow = planning.study.energy, planning.step(INFLOW, area=name)
    assert energy
    area, fleet = planning.read(read_areas)[name], planning.read(read_turbines)[name]
    [turbine], [sheet] = fleet.turbines, fleet.sheets  # an outline is filled with one type
    wake = WakeModel(energy.wake, energy.turbulence_intensity, energy.wake_expansion)
    farm, spacings = Farm(np.empty(0), np.empty(0), turbine, wake), settings.spacings
    layout.check_room(area.outline, settings.range[0] * turbine.rotor_diameter)
    stated = described_settings(farm, None, inflow, energy) | settings.model_dump(exclude_none=True)
    del stated["engine"]
    seconds_at = partial(_seconds, farm, area.outline, settings)
    seconds = sum(map(seconds_at, spacings))
    if settings.climate:
        seconds += len(sweep.ROTATIONS) * seconds_at(settings.rotation_spacing or LIKELY_PEAK)

    def rotate(context: Context) -> Tasks:
        spacing = settings.rotation_spacing or peak_so_far(context)
        spacing = spacing if np.isfinite(spacing) else sum(settings.range) / 2
        return {"rotations": _dealt(seconds_at, [spacing], sweep.ROTATIONS)}

    first: Tasks = {
        "spacings": _dealt(seconds_at, spacings, [settings.rotation]),
        "audit": [sweep.run_audit],
    }
    return Step(
        key=SPACING.key(area=name),
        description=f"{len(spacings)} spacings from {spacings[0]:g} to {spacings[-1]:g} D",
        estimate=Estimate(300 * len(spacings), seconds),
        inputs={"inflow": inflow},
        settings=stated,
        spec=sweep.SweepSpec(wake, settings, version("py_wake")),
        given=farm_arrays(farm, area.outline),
        credits=[sheet.credit or ""],
        stages=[first, rotate] if settings.climate else [first],
        assemble=assemble,
        notes=[*inflow.notes, *area.notes, *sheet.notes],
    )


def _seconds(farm: Farm, outline: shapely.Geometry, settings: Spacing, spacing: float) -> float:
    count = outline.area / (spacing * farm.turbine.rotor_diameter) ** 2
    seconds = 0.05
    if count <= sweep.MOST_TURBINES:
        check_size(farm.wake, count)
        seconds += len(sweep.SEASONS) * single_seconds(farm) * count**2
    if settings.climate and count <= layout.MOST_TURBINES:
        seconds += climate.cpu_seconds(farm, count, climate.direction_count(spacing))
    return seconds


def _dealt(
    seconds_at: Callable[[float], float], spacings: list[float], rotations: Sequence[float]
) -> list[Task]:
    """Deal the grids out to tasks like cards, since the first few are most of the work."""
    grids = [(spacing, float(rotation)) for spacing in spacings for rotation in rotations]
    seconds = sum(seconds_at(spacing) for spacing, _ in grids)
    count = min(part_count(seconds, 2 * TASK_SECONDS), len(grids), MOST_TASKS // 2)
    return [partial(sweep.solve, grids=tuple(grids[first::count])) for first in range(count)]


SPACING: Kind = Kind(
    "spacing",
    version=2,
    plan=_plan,
    order=2,
    table=by_product(COLUMNS),
    exports={"spacing": ("season", "spacing"), "season": ("season",), "rotation": ("rotation",)},
)
