"""`wrf/<name>`: runs with turbines against a free one, read a day or so at a time."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

import numpy as np

from windcloud.errors import InputError, concerning, suggest
from windcloud.products.energy.layouts import EnergyStep
from windcloud.products.neighbours.farm_variables import FARM_COLUMNS, FARM_EXPORTS
from windcloud.products.neighbours.flow_scenarios import FLOW_SCENARIOS
from windcloud.products.neighbours.neighbourhood import by_key, check_names, energy_by_scenario
from windcloud.products.neighbours.shadow import SHADOW_COLUMNS, SHADOW_EXPORTS
from windcloud.products.neighbours.stored_layouts import StoredLayout
from windcloud.products.neighbours.wrf_analysis import PERIOD_MAPS, WrfSpec, assemble, tally
from windcloud.products.neighbours.wrf_runs import AnalysedCells, Experiment, Moment, read_runs
from windcloud.step import Estimate, Kind, Planning, Step, Task
from windcloud.step.parts import MOST_TASKS
from windcloud.step.phrases import plural
from windcloud.step.tables import by_label
from windcloud.store.fingerprint import fingerprint

TASK_CELLS = 1e7  # times steps
CELL_SECONDS = 1e-6


def _plan(planning: Planning) -> Iterator[Step]:
    energy = energy_by_scenario(planning)
    for name, settings in planning.study.wrf.items():
        if settings.scenario is None and len(energy) != 1:
            raise InputError(f"wrf.{name}.scenario is missing; {suggest('', energy)}")
        scenario = settings.scenario or next(iter(energy))
        check_names(f"wrf.{name}.scenario", [scenario], energy)
        with concerning(f"wrf.{name}"):
            yield _step(planning, name, energy[scenario])


def _step(planning: Planning, name: str, energy: Sequence[EnergyStep]) -> Step:
    runs = planning.read(read_runs, name)
    settings, cells = planning.study.wrf[name], runs.cells
    inside = [step for step in energy if _is_inside(step, cells)]
    if not inside:
        raise InputError(
            "no area of the scenario lies in the cells that are analysed; check the domain, "
            "box and edge_cells"
        )
    inside.sort(key=lambda step: -step.preview.farm.capacity)
    periods = [list(group) for _, group in groupby(runs.free.frames, lambda at: at.began)]
    days = [moments[0].time.astype("M8[D]").item() for moments in periods]
    if settings.weights and (lone := sorted({*settings.weights} ^ {*days})):
        raise InputError(
            f"weights and the periods differ in {lone[0]}; give one weight for each period's first "
            f"day after its spin-up: {', '.join(map(str, days))}"
        )
    stated = settings.model_dump(mode="json", exclude={"free", "farms", "seed"}, exclude_none=True)
    content = [[(file.digest, step) for file, step in run.frames.values()] for run in runs.every]
    steps, size = len(runs.free.frames), len(cells.y) * len(cells.x)
    length = max(TASK_CELLS // size, steps // MOST_TASKS, 24)
    tasks = {f"period-{at}": _tasks(runs, moments, length) for at, moments in enumerate(periods)}
    return Step(
        key=WRF.key(name=name),
        description=(
            f"{' and '.join(runs.farms) or 'the free run alone'}, {plural(len(days), 'period')}, "
            f"{plural(steps, 'time step')}, {len(cells.y)} × {len(cells.x)} cells"
        ),
        estimate=Estimate(
            5 * size * (len(days) + 2) * len(runs.farms) + 40 * steps,
            CELL_SECONDS * steps * size * len(runs.every),
        ),
        inputs=by_key(inside if settings.weights else inside + planning.steps(FLOW_SCENARIOS)),
        settings=stated | {"areas": [step.key.area for step in inside], "farms": list(runs.farms)},
        spec=WrfSpec(
            fingerprint(content),
            tuple(map(StoredLayout.of, inside)),
            {label: "farm_power" in run.quantities for label, run in runs.farms.items()},
            runs.has_predictors,
            tuple(settings.weights[day] for day in days) if settings.weights else (),
            cells,
            runs.reading,
        ),
        stages=[tasks],
        assemble=assemble,
    )


def _is_inside(energy: EnergyStep, cells: AnalysedCells) -> bool:
    held = cells.holds(cells.places([energy.preview]))
    if held.any() and not held.all():
        raise InputError(
            f"{(~held).sum():,} turbines of {energy.key} are outside the cells that are analysed; "
            "lower edge_cells, or let box hold all of the area or none"
        )
    return bool(held.all())


def _tasks(runs: Experiment, moments: list[Moment], length: float) -> list[Task]:
    """Cut a period into stretches of at most `length` time steps."""
    tasks: list[Task] = []
    for part in np.array_split(np.arange(len(moments)), np.ceil(len(moments) / length)):
        own = moments[part[0] : part[-1] + 1]
        frames = [[run.frames[at] for at in own] for run in runs.every]
        tasks.append(partial(tally, time=np.array([at.time for at in own]), frames=frames))
    return tasks


WRF: Kind = Kind(
    "wrf",
    version=3,
    plan=_plan,
    order=4,
    table=by_label("Model", FARM_COLUMNS + SHADOW_COLUMNS),
    exports=FARM_EXPORTS | SHADOW_EXPORTS | {"period": PERIOD_MAPS},
)
