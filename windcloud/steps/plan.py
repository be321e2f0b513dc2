"""From a study file to its steps, in order. All that can be wrong with the input shows here."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from windcloud.errors import InputError, concerning, suggest
from windcloud.farm.area import Area
from windcloud.sources import files
from windcloud.sources.areas import read_area
from windcloud.sources.turbines import read_turbine
from windcloud.steps.energy import plan_energy
from windcloud.steps.inflow import check_weather, plan_inflow
from windcloud.steps.step import Step
from windcloud.steps.weather import WeatherStep, plan_weather
from windcloud.study.load import parse_study
from windcloud.study.settings import FIXED_SCENARIO, Energy, Scenario, Study

STUDY_FILE = "study.toml"


@dataclass(frozen=True, eq=False)
class Plan:
    study: str
    steps: dict[str, Step]  # each after those it needs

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
    study, path = read_study(location)
    with concerning(str(path)):
        return Plan(study.name, {step.key: step for step in _steps(study, path.parent)})


def _steps(study: Study, folder: Path) -> Iterator[Step]:
    areas, weather = {}, {}
    for name, area in study.areas.items():
        with concerning(f"areas.{name}"):
            areas[name] = read_area(area, folder)
    for name, settings in study.weather.items():
        with concerning(f"weather.{name}"):
            weather[name] = plan_weather(name, settings, folder)
    yield from weather.values()
    if study.energy is not None:
        chosen = weather[study.energy.weather or next(iter(weather))]
        yield from _energy_steps(study.energy, areas, chosen, folder)


def _energy_steps(
    settings: Energy, areas: dict[str, Area], weather: WeatherStep, folder: Path
) -> Iterator[Step]:
    with concerning("energy.turbine"):
        turbine, sheet = read_turbine(settings, folder)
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
