"""`weather/<name>`: a model's or a satellite's wind, from a study's files or from a service."""

from collections.abc import Iterator, Mapping
from functools import partial

from windcloud.errors import InputError, concerning
from windcloud.products.ingest.downloading import Downloading
from windcloud.products.ingest.fetch import Fetch
from windcloud.products.ingest.gridded import GriddedWeather, WeatherStep
from windcloud.products.ingest.mirroring import Mirroring
from windcloud.products.ingest.swath import Overpasses, plan_grid_or_swath
from windcloud.sources.services import PROVIDERS
from windcloud.step import Kind, Planning, Step
from windcloud.step.tables import Row, Table, coverage_cell
from windcloud.store.summary import Summary

FETCHES: dict[str, type[Fetch]] = {"hours": Mirroring, "files": Downloading}  # by what is delivered


def on_a_grid(planning: Planning, name: str) -> WeatherStep:
    """Return the weather of this name, unless it is a satellite's."""
    step: Step = planning.step(WEATHER, name=name)
    if not isinstance(step.preview, GriddedWeather):
        raise InputError(f"{step.key} is a satellite's overpasses, and no series; choose a model")
    return step


def _plan(planning: Planning) -> Iterator[Step]:
    for name, settings in planning.study.weather.items():
        with concerning(f"weather.{name}"):
            if settings.source == "files":
                yield planning.read(_read_files, name)
            else:
                key = WEATHER.key(name=name)
                fetch = FETCHES[PROVIDERS[settings.source].delivers].of(planning, key, settings)
                foreseen = partial(fetch.foreseen_weather, key, planning.store)
                yield fetch.step(planning, partial(fetch.held_weather, key), foreseen)


def _read_files(planning: Planning, name: str) -> Step:
    settings = planning.study.weather[name]
    return plan_grid_or_swath(WEATHER.key(name=name), settings, planning.folder, ())


def _rows(summaries: Mapping[str, Summary]) -> list[Row]:
    return [
        {
            "Product": key,
            "From (UTC)": summary.start[:16].replace("T", " "),
            "To (UTC)": summary.end[:16].replace("T", " "),
            "Points": f"{summary.figures['points']:,}",
            **coverage_cell(summary),
        }
        for key, summary in summaries.items()
    ]


WEATHER: Kind[GriddedWeather | Overpasses] = Kind(
    "weather",
    version=3,
    plan=_plan,
    order=1,
    table=Table(("Product",), _rows),
    exports={"time": (), "cell": ()},
)
