"""Every key of a study file, with its default. docs/study-file.md describes them."""

import re
from datetime import date, timedelta, timezone, tzinfo
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    model_validator,
)

from windcloud.errors import suggest
from windcloud.farm.wakes.model import COMPILED_MODELS, FIXED_EXPANSION, Engine, WakeName

FIXED_SCENARIO = "as-built"
LATEST = date.max  # a period's end where the study says "latest"

Source = Literal["files", "era5-cds", "era5-ecmwf", "era5-ncar", "era5-google", "era5-earthmover"]
# Beside these, every source takes source, box, period, credit, max_distance_km, missing, units,
# u and v.
FILE_KEYS = (
    *("paths", "latitude", "longitude", "time", "time_format", "timezone"),
    *("speed", "direction"),
)
CDS_KEYS = ("data_format", "days_per_request")
SERVICE_KEYS = ("url", "provisional_months", *CDS_KEYS)


def parse_timezone(text: str) -> tzinfo:
    if offset := re.fullmatch(r"(?:UTC)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", text.upper()):
        shift = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-shift if offset[1] == "-" else shift)
    if text.upper() in ("UTC", "Z"):
        return timezone(timedelta(0))
    try:
        return ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        hint = suggest(text, ["UTC", *sorted(available_timezones())])
        raise ValueError(f'"{text}" is not "UTC", an offset or an IANA zone; {hint}') from None


def _valid_timezone(text: str) -> str:
    parse_timezone(text)
    return text


def _valid_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9._-]{0,99}", name):
        raise ValueError(
            f'"{name}" cannot be a name, since names become paths; '
            'use up to 100 letters, digits, "-", "_" and "."'
        )
    return name


def _valid_period(days: list[date]) -> list[date]:
    if len(days) != 2 or days[0] > days[1]:
        raise ValueError("give the first day and then the last, as in [2019-01-01, 2023-12-31]")
    return days


def _valid_box(box: list[float]) -> list[float]:
    if len(box) != 4 or not -90 <= box[1] <= box[3] <= 90:
        raise ValueError("give [west, south, east, north] in degrees")
    return box


def _refuse_number(value: Any) -> Any:
    if isinstance(value, int | float):
        raise ValueError(f"{value} is not a date; write one as 2019-01-01")
    return value


def _open_ended(days: Any) -> Any:
    return [*days[:-1], LATEST] if isinstance(days, list) and days[-1:] == ["latest"] else days


def _valid_url(url: str) -> str:
    if not re.fullmatch(r"https?://[^/@?#\s]+(/[^?#\s]*)?", url):
        raise ValueError("give an https:// address with no password and no query in it")
    return url.rstrip("/")


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
Name = Annotated[str, AfterValidator(_valid_name)]
Period = Annotated[
    list[Annotated[date, BeforeValidator(_refuse_number)]], AfterValidator(_valid_period)
]
ColumnByHeight = dict[Annotated[float, Field(gt=0, le=2000)], str]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", str_strip_whitespace=True)

    def _one_of(self, *keys: str) -> None:
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise ValueError(f"give exactly one of {', '.join(keys[:-1])} or {keys[-1]}")


class Weather(Section):
    source: Source = "files"
    paths: Annotated[list[str], BeforeValidator(_as_list), Field(min_length=1)] = []
    box: Annotated[list[Number], AfterValidator(_valid_box)] | None = None
    period: Annotated[Period, BeforeValidator(_open_ended)] | None = None
    credit: str | None = None
    max_distance_km: Positive = 50.0

    url: Annotated[str, AfterValidator(_valid_url)] | None = None
    provisional_months: Annotated[int, Field(strict=True, ge=0, le=24)] = 3
    data_format: Literal["netcdf", "grib"] = "netcdf"
    days_per_request: Annotated[int, Field(strict=True, ge=1, le=31)] = 31

    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[Number, Field(ge=-180, le=360)] | None = None
    time: str | None = None
    time_format: str | None = None
    timezone: Annotated[str, AfterValidator(_valid_timezone)] | None = None
    units: Literal["m/s", "knots", "km/h", "mph"] | None = None
    missing: Annotated[list[Number], BeforeValidator(_as_list)] = []
    speed: ColumnByHeight = {}
    direction: ColumnByHeight = {}
    u: ColumnByHeight = {}
    v: ColumnByHeight = {}

    @model_validator(mode="after")
    def _suits_its_source(self) -> Self:
        foreign: tuple[str, ...] = SERVICE_KEYS
        needed = {"paths": '["era5/*.nc"]'}
        if self.source != "files":
            foreign = FILE_KEYS + (() if self.source == "era5-cds" else CDS_KEYS)
            needed = {"box": "[west, south, east, north]", "period": '[1990-01-01, "latest"]'}
        for key in (key for key in foreign if key in self.model_fields_set):
            raise ValueError(f'{key} is not for source = "{self.source}"; remove it')
        for key in (key for key in needed if not getattr(self, key)):
            raise ValueError(f'source = "{self.source}" needs {key}; add {key} = {needed[key]}')
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.latitude is None) != (self.longitude is None):
            raise ValueError("give both latitude and longitude")
        if lone := self.u.keys() ^ self.v.keys():
            absent = "v" if min(lone) in self.u else "u"
            raise ValueError(f"the wind component {absent} is missing at {min(lone):g} m; add it")
        if both := self.u.keys() & (self.speed.keys() | self.direction.keys()):
            raise ValueError(f"at {min(both):g} m give either u and v or speed and direction")
        if self.direction and not (self.speed or self.u):
            raise ValueError('the wind speed is missing; add speed = { 100 = "column" }')
        return self


class Area(Section):
    boundary: str | None = None
    where: dict[str, Annotated[list[Any], BeforeValidator(_as_list), Field(min_length=1)]] = {}
    layer: str | None = None
    turbines: str | None = None
    crs: Annotated[str, Field(coerce_numbers_to_str=True)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("boundary", "turbines")
        if self.turbines is not None and (self.where or self.layer):
            raise ValueError("where and layer choose outlines; remove them or use boundary")
        return self


def _refuse_peak(value: Any) -> Any:
    if value == "peak":
        raise ValueError('"peak" is not available in this version; give rotor diameters')
    return value


class Scenario(Section):
    spacing: Annotated[Positive, BeforeValidator(_refuse_peak)] | None = None
    spacing_m: Positive | None = None
    density: Positive | None = None
    rotation: Number = 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("spacing", "spacing_m", "density")
        return self


class Energy(Section):
    weather: str | None = None
    period: Period | None = None
    turbine: str = "iea-15mw"
    hub_height: Annotated[Positive, Field(le=500)] | None = None
    rotor_diameter: Positive | None = None
    shear_exponent: Annotated[Number, Field(ge=-0.5, le=1)] | None = None
    wake: WakeName = "bastankhah-2014"
    wake_expansion: Annotated[Number, Field(ge=0.01, le=0.15)] | None = None
    turbulence_intensity: Annotated[Number, Field(ge=0.01, le=0.5)] = 0.1
    engine: Engine = "table"
    scenarios: dict[Name, Scenario] = {}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.engine == "direct" and self.wake not in COMPILED_MODELS:
            raise ValueError(
                f'the direct engine does not run "{self.wake}"; use engine = "table" or "pywake"'
            )
        if self.wake_expansion is not None and self.wake not in FIXED_EXPANSION:
            raise ValueError(
                f'"{self.wake}" widens its wakes by turbulence_intensity; remove wake_expansion'
            )
        return self


class Study(Section):
    name: Name
    weather: Annotated[dict[Name, Weather], Field(min_length=1)]
    areas: dict[Name, Area] = {}
    energy: Energy | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.energy is None:
            return self
        chosen = self.energy.weather
        if chosen is None and len(self.weather) > 1:
            raise ValueError(f"energy.weather is missing; {suggest('', self.weather)}")
        if chosen is not None and chosen not in self.weather:
            hint = suggest(chosen, self.weather)
            raise ValueError(f"energy.weather: there is no [weather.{chosen}]; {hint}")
        if not self.areas:
            raise ValueError("energy: there is no area to simulate; add an [areas.<name>] section")
        outlines = [name for name, area in self.areas.items() if area.boundary is not None]
        if outlines and not self.energy.scenarios:
            raise ValueError(
                f"energy.scenarios: the outline of areas.{outlines[0]} needs a scenario to fill "
                "it; add [energy.scenarios] with, say, wide = { spacing = 9.6 }"
            )
        return self
