"""From a study file to its steps, in order. All that can be wrong with the input shows here."""

import os
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from windcloud.errors import InputError, concerning, suggest
from windcloud.farm.area import Area
from windcloud.farm.turbine import Turbine
from windcloud.sources import files
from windcloud.sources.areas import read_area
from windcloud.sources.turbines import Sheet, read_turbine
from windcloud.steps import holdings
from windcloud.steps.energy import plan_energy
from windcloud.steps.fetch import Fetch, plan_fetch
from windcloud.steps.inflow import check_weather, plan_inflow
from windcloud.steps.step import Step
from windcloud.steps.weather import WeatherStep, plan_weather
from windcloud.store.objects import Store
from windcloud.study.load import parse_study
from windcloud.study.settings import FIXED_SCENARIO, Energy, Scenario, Study

STUDY_FILE = "study.toml"


@dataclass(frozen=True, eq=False)
class Inputs:
    """All that was read from files, which is not read again when a fetch changes the plan."""

    study: Study
    path: Path
    areas: dict[str, Area]
    files: dict[str, WeatherStep]  # by name
    fetches: dict[str, Fetch]  # by key
    turbine: tuple[Turbine, Sheet] | None


@dataclass(frozen=True, eq=False)
class Plan:
    study: str
    steps: dict[str, Step]  # each after those it needs
    inputs: Inputs

    @property
    def fetches(self) -> dict[str, Fetch]:
        return self.inputs.fetches

    def on(self, store: Store, *, fetched: Collection[str] | None = None) -> "Plan":
        """The plan for the services' wind in a store.

        That is the wind as a fetch would leave it or, given the keys that must have some, as it is.
        """
        return _plan(self.inputs, store, fetched=fetched) if self.fetches else self

    def select(self, patterns: Iterable[str]) -> list[Step]:
        """The steps that keys, key prefixes or globs name, and those they need; all for none."""
        chosen = set()
        for pattern in patterns:
            forms = pattern, f"{pattern.rstrip('/')}/*"
            matches = {key for key in self.steps if any(fnmatchcase(key, form) for form in forms)}
            if not matches:
                raise InputError(
                    f'the study has no step "{pattern}"; {suggest(pattern, self.steps)}'
                )
            chosen |= matches
        for step in reversed(self.steps.values()):
            if step.key in chosen:
                chosen.update(step.needs)
        return [step for step in self.steps.values() if step.key in chosen or not chosen]


def is_study_file(text: str) -> bool:
    """Whether an argument is a path and not a study's name. A bare word is always a name."""
    return text.endswith(".toml") or "/" in text or text == "."


def study_name(text: str) -> str:
    """The name that an argument gives, itself or as a study's file."""
    return read_study(text)[0].name if is_study_file(text) else text


def read_study(location: str | os.PathLike[str]) -> tuple[Study, Path]:
    """The settings in a study file, or in a folder's study.toml, and the file's path."""
    path = Path(location).expanduser()
    path = path / STUDY_FILE if path.is_dir() else path
    if not path.is_file():
        raise InputError(
            f"the study file {path} does not exist; check the path, or run windcloud init"
        )
    with concerning(str(path)):
        return parse_study(files.read_text(str(path))), path


def plan_study(location: str | os.PathLike[str]) -> Plan:
    """It asks no service and no store, and takes a service's wind to be as documented."""
    study, path = read_study(location)
    areas, from_files, fetches, turbine = {}, {}, {}, None
    with concerning(str(path)):
        for name, area in study.areas.items():
            with concerning(f"areas.{name}"):
                areas[name] = read_area(area, path.parent)
        for name, settings in study.weather.items():
            with concerning(f"weather.{name}"):
                if settings.source == "files":
                    held = holdings.of_files(settings, path.parent)
                    from_files[name] = plan_weather(f"weather/{name}", settings, held)
                else:
                    fetches[f"weather/{name}"] = plan_fetch(f"weather/{name}", settings)
        if study.energy is not None:
            with concerning("energy.turbine"):
                turbine = read_turbine(study.energy, path.parent)
    return _plan(Inputs(study, path, areas, from_files, fetches, turbine), None, fetched=None)


def _plan(inputs: Inputs, store: Store | None, *, fetched: Collection[str] | None) -> Plan:
    study, weather = inputs.study, {}
    with concerning(str(inputs.path)):
        for name in study.weather:
            with concerning(f"weather.{name}"):
                weather[name] = inputs.files.get(name) or _service_step(
                    inputs.fetches[f"weather/{name}"], store, fetched
                )
        steps: list[Step] = list(weather.values())
        if study.energy is not None and inputs.turbine is not None:
            chosen = weather[study.energy.weather or next(iter(weather))]
            steps += _energy_steps(study.energy, inputs.areas, chosen, *inputs.turbine)
    return Plan(study.name, {step.key: step for step in steps}, inputs)


def _service_step(
    fetch: Fetch, store: Store | None, fetched: Collection[str] | None
) -> WeatherStep:
    held = holdings.of_mirror(fetch, store, foresee=fetched is None)
    if held is None and fetch.key in (fetched or ()):
        raise InputError(
            f"the store has no hour of this period from {fetch.settings.source}; run without "
            "--offline, or if the source has none yet choose an earlier period or another source"
        )
    held = held or holdings.of_mirror(fetch, store, foresee=True)
    assert held
    return plan_weather(fetch.key, fetch.settings, held)


def _energy_steps(
    settings: Energy, areas: dict[str, Area], weather: WeatherStep, turbine: Turbine, sheet: Sheet
) -> Iterator[Step]:
    with concerning("energy"):
        check_weather(weather, settings)
    for name, area in areas.items():
        with concerning(f"areas.{name}"):
            inflow = plan_inflow(name, area, weather, settings, turbine.hub_height)
        yield inflow
        scenarios: dict[str, Scenario | None] = {FIXED_SCENARIO: None}
        if area.positions is None:
            scenarios = dict(settings.scenarios)
        for label, scenario in scenarios.items():
            with concerning(
                f"areas.{name}" + (f" with energy.scenarios.{label}" if scenario else "")
            ):
                step = plan_energy(
                    f"energy/{name}/{label}", area, scenario, turbine, sheet, inflow, settings
                )
            yield step
