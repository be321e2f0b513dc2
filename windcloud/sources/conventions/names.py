"""Telling from their names which columns or variables hold wind, and at what height."""

import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from typing import Literal, Self, get_args

from windcloud.errors import InputError, suggest
from windcloud.sources.conventions.units import FOOT
from windcloud.sources.io.table import BRACKETED
from windcloud.study.ingest import Series, Weather

Quantity = Literal["u", "v", "speed", "direction"]
WindVariable = tuple[str, Quantity, float]  # its name in the file, what it is, and its height
AXIS_NAMES = {"latitude": ("latitude", "lat"), "longitude": ("longitude", "lon")}
UNSTATED = 0.0  # the height of a level whose file does not give one
# ERA5's names at the Climate Data Store, in GRIB, at NSF NCAR and at Google, and MERRA-2's.
COMPONENT_NAMES = (
    r"(?P<quantity>[uv])_?(?P<height>\d+)m?",
    r"(var_)?(?P<height>\d+)(?P<quantity>[uv])",
    r"(?P<height>\d+)m_(?P<quantity>[uv])_component_of_wind",
)
# The names of speed and direction in NASA POWER and in GRIB.
POLAR_NAMES: dict[str, Quantity] = {
    r"ws(\d+)m": "speed",
    r"wd(\d+)m": "direction",
    r"(\d+)(?:si|ws)": "speed",
    r"(\d+)wdir": "direction",
}
HIGHEST_NAMED_LEVEL = 200  # m; in a name such as u850 the number is a pressure
MAP_REMEDY = 'name the wind, as in speed = { 100 = "ws" } and direction = { 100 = "wd" }'
SPEED = {"speed", "spd", "ws", "wspd", "windspeed", "wspeed", "windspd"}
DIRECTION = {"direction", "dir", "wd", "wdir", "winddirection", "winddir"}
# These words show that a column holds another statistic, or something other than wind.
OTHER = {
    *("gust", "gusts", "max", "maximum", "min", "minimum", "peak", "std", "sd", "dev", "stddev"),
    *("dispersion", "ti", "vertical", "vert", "ver", "flag", "qc", "quality", "count", "to"),
    *("toward", "towards", "stdev", "sigma", "availability", "status", "shear", "veer"),
    *("wave", "waves", "swell", "current", "curr", "water", "ship", "platform", "rotor", "sound"),
}
# This matches another statistic in brackets, or a pressure level.
OTHER_FORMS = r"(?i)[\[(](?:max|gust|std|sd)|\d ?(?:hpa|mb(?:ar)?\b)"
LOWEST_BARE_HEIGHT = 10  # in a name such as speed_2, the number counts sensors


class NoWindError(InputError):
    """The file is sound, but holds something other than wind."""

    @classmethod
    def among(cls, names: Iterable[str]) -> Self:
        return cls(
            f"it has no wind component by a known name, such as u100, among "
            f"{', '.join(names)[:200]}; {MAP_REMEDY}"
        )


def wind_variables(names: Collection[str], settings: Weather) -> list[WindVariable]:
    """Return the variables in the study's column map or, if it has none, those of known names."""
    found = list(filter(None, map(component_named, names)))
    polar = [
        (name, quantity, float(match[1]))
        for name in names
        for form, quantity in POLAR_NAMES.items()
        if (match := re.fullmatch(form, name.strip().lower()))
        and float(match[1]) not in (height for _, _, height in found)
    ]
    chosen = mapped_variables(settings) or [*found, *polar]
    if settings.grid_relative and any(at[1] == "direction" for at in chosen):
        raise InputError(
            "grid_relative turns u and v, and a direction is taken to be from true north; "
            "give the components, or remove it"
        )
    return chosen


def variables_held(
    names: Collection[str], variables: list[WindVariable], settings: Weather
) -> list[WindVariable]:
    """Return the variables that a file with these names holds. Other files may hold the rest."""
    held = [variable for variable in variables if variable[0] in names]
    if not held or (settings.source != "files" and held != variables):
        absent = next(name for name, _, _ in variables if name not in names)
        raise NoWindError(no_variable(absent, names))
    return held


def no_variable(name: str, names: Iterable[str]) -> str:
    return f'there is no variable "{name}"; {suggest(name, names)}'


def mapped_variables(settings: Series) -> list[WindVariable]:
    return [
        (name, quantity, height)
        for quantity in get_args(Quantity)
        for height, name in getattr(settings, quantity).items()
    ]


def component_named(name: str) -> WindVariable | None:
    for form in COMPONENT_NAMES:
        match = re.fullmatch(form, name.strip().lower())
        if match and 0 < (height := float(match["height"])) <= HIGHEST_NAMED_LEVEL:
            return name, "u" if match["quantity"] == "u" else "v", height
    return None


def words_of(name: str) -> set[str]:
    return set(re.findall("[a-z]+", _spaced(name)))


@lru_cache(maxsize=4096)
def wind_column(name: str) -> WindVariable | None:
    """Return the variable that a name such as "Spd80mN" denotes. Its height may be UNSTATED."""
    spaced = _spaced(BRACKETED.sub("", name))
    words = words_of(spaced)
    if words & OTHER or not words & (SPEED | DIRECTION) or re.search(OTHER_FORMS, name):
        return component_named(name)
    height = height_in(name)
    if not height and (number := re.fullmatch(r"\D*(\d{1,3})\D*", spaced)):
        height = float(number[1]) if int(number[1]) >= LOWEST_BARE_HEIGHT else UNSTATED
    return name, "direction" if words & DIRECTION else "speed", height


def height_in(name: str) -> float:
    """Return the height in m that a name gives in metres or feet, or else UNSTATED."""
    if metres := re.search(r"(\d+(?:\.\d+)?)\s?m(?![a-z/]| s-)", _spaced(name)):
        return float(metres[1])
    if feet := re.search(r"(\d+(?:\.\d+)?)[\s_-]?(?i:ft|feet|foot)(?![a-z/])", name):
        return round(float(feet[1]) * FOOT, 1)
    return UNSTATED


def _spaced(name: str) -> str:
    """Return a name such as Spd80mNStd in lower case, with spaces between its words."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name).lower()
