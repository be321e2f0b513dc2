"""What a long-term section of a study is about: its turbine, its weather and its places."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from windcloud.errors import InputError, concerning
from windcloud.farm.area import Area
from windcloud.notes import Note
from windcloud.products.energy.areas import read_areas
from windcloud.products.energy.energy import ENERGY
from windcloud.products.energy.inflow import INFLOW
from windcloud.products.ingest.gridded import WeatherStep
from windcloud.products.ingest.sites import SITES
from windcloud.products.ingest.weather import on_a_grid
from windcloud.products.longterm.grids import grid_of, positions_of
from windcloud.products.longterm.places import (
    FarmPlace,
    GridPlace,
    Hub,
    HubInMeanAir,
    Place,
    SitePlace,
    site_place,
)
from windcloud.sources.conventions.period import check_period, within
from windcloud.sources.turbines import read_turbine, restart_notes
from windcloud.step import Planning, Step
from windcloud.study.longterm import Analysis
from windcloud.study.settings import choose
from windcloud.study.values import TurbineKeys
from windcloud.wind.sampling import Sampling, sample_area


class AnalysisSettings(NamedTuple):
    """These are a section's settings, once its turbine has been read."""

    hub: Hub
    published: dict[str, Any]  # with the turbine's figures in place of any path
    credits: list[str]
    notes: tuple[Note, ...]


def plan_section(name: str, plan: Callable[..., Iterable[Step]], planning: Planning) -> Iterator:
    """Yield `plan(planning, section, settings)`, if the study has the section of this name."""
    if section := getattr(planning.study, name):
        settings = planning.read(_read_settings, name)
        planning.read(read_areas)  # first, so that this section is not blamed for an area's fault
        air = _hourly_air(planning)
        if air:
            settings = _in_mean_air(settings, air.values())
        with concerning(name):
            for step in plan(planning, section, settings):
                yield replace(step, inputs={**step.inputs, **air}) if air else step


def _hourly_air(planning: Planning) -> dict[str, Step]:
    """Return the areas' inflows by their keys, if they have the air density."""
    if not (planning.study.energy and planning.study.energy.has_hourly_density):
        return {}
    inflows = (planning.step(INFLOW, area=area) for area in planning.study.areas)
    return {str(step.key): step for step in inflows}


def _in_mean_air(settings: AnalysisSettings, inflows: Iterable[Step]) -> AnalysisSettings:
    """Give the section's turbine one density everywhere, as a stated one does. Sites have none."""
    products = tuple(step.product for step in inflows)
    text = "a lone turbine's power is for the mean air density of the areas, and not each hour's"
    return settings._replace(
        hub=HubInMeanAir(settings.hub.turbine, settings.hub.exponent, products),
        notes=(*settings.notes, Note("mean-density", text)),
    )


def _read_settings(planning: Planning, name: str) -> AnalysisSettings:
    section: Analysis = getattr(planning.study, name)
    with concerning(f"{name}.turbine"):
        turbine, sheet = read_turbine(section.or_those_of(planning.study.energy), planning.folder)
    left_out = {*TurbineKeys.model_fields, "paths"}
    published = section.model_dump(mode="json", exclude=left_out, exclude_none=True) | {
        "turbine": turbine.name,
        "hub_height": turbine.hub_height,
        "rotor_diameter": turbine.rotor_diameter,
        "rated_power": turbine.rated_power,
    }
    hub = Hub(turbine, section.shear_exponent)
    notes = (*sheet.notes, *restart_notes(turbine, sheet, "that loss is not in these figures"))
    return AnalysisSettings(hub, published, [sheet.credit or ""], notes)


def inputs_of(planning: Planning, places: Iterable[Place]) -> dict[str, Step]:
    """Return the steps that make the places' wind, by their keys."""
    steps = {key: step for each in planning.planned.values() for key, step in each.items()}
    return {place.key: steps[place.key] for place in places}


def chosen(key: str, stated: str | None, section: str, names: Collection[str]) -> str:
    """Return the name that a key refers to, or refuse the study."""
    try:
        return choose(key, stated, section, sorted(names))
    except ValueError as error:
        raise InputError(str(error)) from None


def chosen_weather(planning: Planning, stated: str | None) -> WeatherStep:
    return on_a_grid(planning, chosen("weather", stated, "weather", planning.study.weather))


def site_places(planning: Planning, period: list[date] | None = None) -> list[SitePlace]:
    return [site_place(site, period) for site in planning.steps(SITES)]


def weather_places(planning: Planning, section: Analysis) -> list[GridPlace]:
    """Return the weather's only point, or else its wind at each site and in each area."""
    weather = chosen_weather(planning, section.weather)
    areas, sites, lattice = planning.read(read_areas), planning.study.sites, weather.preview.lattice
    # Keys must not depend on how many points a service turns out to give.
    is_from_files = weather.preview.settings.source == "files"
    if grid_of(weather, section.period).shape == (1, 1) and (is_from_files or not (areas or sites)):
        north, east = positions_of(lattice).ravel().tolist()
        return [_grid_place(weather, section, "", (north, east), Sampling((0,), (0,)))]
    if clash := areas.keys() & sites.keys():
        raise InputError(f"a site and an area are both named {min(clash)}; rename one")
    places = weather_at_sites(planning, weather, section)
    for name, area in areas.items():
        centre = area.map.latitude, area.map.longitude
        with concerning(f"areas.{name}"):
            sampling = _sampling(weather, centre, area)
        places.append(_grid_place(weather, section, name, centre, sampling))
    if not places:
        raise InputError(f"{weather.key} is a grid; add sites or areas in it, or use [maps]")
    return places


def weather_at_sites(
    planning: Planning, weather: WeatherStep, section: Analysis
) -> list[GridPlace]:
    """Return the weather at each site that has a position."""
    places = []
    for site in (site for site in site_places(planning) if not np.isnan(site.position[0])):
        if isinstance(place := weather_at(site, weather, section), str):
            raise InputError(f"sites.{site.name}: {place}")
        places.append(place)
    return places


def weather_at(site: SitePlace, weather: WeatherStep, section: Analysis) -> GridPlace | str:
    """Return the weather at a site, or the reason why it has no wind there."""
    if np.isnan(site.position[0]):
        return "it has no position; give its latitude and longitude"
    try:
        sampling = _sampling(weather, site.position, None)
    except InputError as error:
        return str(error)
    return _grid_place(weather, section, site.name, site.position, sampling)


def farm_places(planning: Planning, period: list[date] | None) -> list[FarmPlace]:
    """Return every area in each of its scenarios."""
    energy, farms = planning.study.energy, planning.steps(ENERGY)
    if not (energy and farms):
        return []
    weather = chosen_weather(planning, planning.study.energy_weather())
    if period:
        time = weather.preview.lattice.time
        check_period(period, time[within(time, energy.period)])
    time_axis, places = grid_of(weather, energy.period).time_axis.during(period), []
    for farm in farms:
        key, centre = farm.key, (farm.preview.map.latitude, farm.preview.map.longitude)
        place = str(key), key.area, farm.product, centre, time_axis
        places.append(FarmPlace(*place, notes=(), scenario=key.scenario))
    return places


def _sampling(weather: WeatherStep, position: tuple[float, float], area: Area | None) -> Sampling:
    lattice, (north, east) = weather.preview.lattice, position
    return sample_area(
        lattice.y,
        lattice.x,
        area.outline_degrees if area else None,
        (east, north),
        max_distance_km=weather.preview.settings.max_distance_km,
        projection=lattice.projection,
    )


def _grid_place(
    weather: WeatherStep, section: Analysis, name: str, at: tuple[float, float], sampling: Sampling
) -> GridPlace:
    key, grid = str(weather.key), grid_of(weather, section.period)
    return GridPlace(key, name, weather.product, at, grid.time_axis, sampling.notes, grid, sampling)
