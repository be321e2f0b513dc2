"""The sections that say where wind comes from: `[weather.<name>]` and `[sites.<name>]`."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, WrapValidator, model_validator

from windcloud.study.values import (
    LATEST,
    Box,
    ColumnByHeight,
    Height,
    Name,
    Number,
    OpenPeriod,
    Period,
    Positive,
    Section,
    Shapes,
    Timezone,
    Url,
    as_list,
    as_shapes,
)

ALL_SITES = "all"  # the group that every site is in

StampMarks = Literal["start", "middle", "end"]
SpeedUnit = Literal["m/s", "knots", "km/h", "mph", "0.1 m/s", "0.1 knots", "cm/s", "ft/s"]
StatedKey = Literal["timezone", "stamp", "units", "direction_units", "direction_convention"]

QUALITY_KEYS = ("quality", "least_quality", "good_quality")
DIRECTION_KEYS = ("direction_units", "direction_convention")
FILE_KEYS = (*DIRECTION_KEYS, *QUALITY_KEYS, "overrule")
TABLE_KEYS = ("paths", "sheet", "time", "time_format", "speed", "direction", *FILE_KEYS)
COMPONENT_KEYS = ("u", "v", "units", "missing")
CDS_KEYS = ("data_format", "days_per_request")
SERVICE_KEYS = ("url", "provisional_months", *CDS_KEYS)
EVERY_WEATHER_KEYS = ("source", "box", "period", "credit", "max_distance_km")
POINT_KEYS = ("latitude", "longitude", "timezone", "stamp")
ERA5_KEYS = (*COMPONENT_KEYS, "url", "provisional_months")
AIR_KEYS = ("surface_pressure", "temperature", "dew_point", "boundary_layer_height")
MODEL_KEYS = ("url", "heights")
# Each source of weather, with the keys that it takes besides those that every one does.
WEATHER_SOURCES = {
    "files": (*TABLE_KEYS, *COMPONENT_KEYS, *POINT_KEYS, *AIR_KEYS, "grid_relative", "heights"),
    "era5-cds": (*ERA5_KEYS, *CDS_KEYS),
    **dict.fromkeys(("era5-ecmwf", "era5-ncar", "era5-google", "era5-earthmover"), ERA5_KEYS),
    **dict.fromkeys(("cfsv2", "narr", "hrdps", "merra2"), MODEL_KEYS),
    "ascat": ("url", "dataset"),
}
# Each service of stations, with the key that it needs besides those that every one does.
STATION_SOURCES = {"eccc": "timezone", "meds": "height", "ndbc": "height", "irish-buoys": "height"}
EXAMPLES = {
    "paths": '["wind/*"]',
    "box": "[west, south, east, north]",
    "period": '[1990-01-01, "latest"]',
    "station": '"44025"',
    "latitude": "44.5 and longitude = -63.4",
    "height": "5, the anemometer's in metres",
    "timezone": '"-04:00", the station\'s standard time',
    "quality": '"availability", or by height as { 100 = "availability_100m" }',
    "good_quality": '[0, 1] or ["good"]',
    "dataset": '"cmems_obs-wind_glo_phy_my_l3-metopb-ascat-asc-0.125deg_P1D-i"',
}


def _as_periods(value: Any) -> Any:
    return value if isinstance(value, list) and all(isinstance(x, list) for x in value) else [value]


def _explained(key: str) -> Callable[[Any, Callable[[Any], Any]], Any]:
    """Give one message for a key that takes several forms, in place of one for each form."""

    def validate(value: Any, handler: Callable[[Any], Any]) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(f"write it as in {key} = {EXAMPLES[key]}") from None

    return validate


Score = Annotated[Number, Field(ge=-1e9, le=1e9)]
Column = Annotated[str, Field(min_length=1)]
Periods = Annotated[list[Period], BeforeValidator(_as_periods)]


class Series(Section):
    """Weather and sites share these keys: files or a service, and how to read a table."""

    source: str = "files"
    paths: Annotated[list[str], BeforeValidator(as_list), Field(min_length=1)] = []
    url: Url | None = None
    period: OpenPeriod | None = None
    credit: str | None = None

    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[Number, Field(ge=-180, le=360)] | None = None
    sheet: str | None = None
    time: Annotated[list[str], BeforeValidator(as_list), Field(min_length=1, max_length=6)] = []
    time_format: str | None = None
    timezone: Timezone | None = None
    stamp: StampMarks | None = None
    units: SpeedUnit | None = None
    direction_units: Literal["degrees", "radians", "tens of degrees"] | None = None
    direction_convention: Literal["from", "towards"] | None = None
    overrule: Annotated[list[StatedKey], BeforeValidator(as_list)] = []
    quality: Annotated[str | ColumnByHeight, WrapValidator(_explained("quality"))] = {}
    least_quality: Score | None = None
    good_quality: Annotated[
        list[Score | str], BeforeValidator(as_list), WrapValidator(_explained("good_quality"))
    ] = []
    missing: Annotated[list[Number], BeforeValidator(as_list)] = []
    speed: ColumnByHeight = {}
    direction: ColumnByHeight = {}
    u: ColumnByHeight = {}
    v: ColumnByHeight = {}

    def stated(self, *, exclude: set[str]) -> dict[str, Any]:
        """The keys that differ from their defaults, as a study would write them."""
        keys = self.model_dump(exclude=exclude, exclude_defaults=True)
        if self.period and self.period[1] == LATEST:
            keys["period"][1] = "latest"
        return keys

    def _check_keys(self, *, foreign: set[str], needed: tuple[str, ...]) -> None:
        for key in sorted(foreign & self.model_fields_set):
            raise ValueError(f'{key} is not for source = "{self.source}"; remove it')
        for key in (key for key in needed if getattr(self, key) in (None, [])):
            raise ValueError(f'source = "{self.source}" needs {key}; add {key} = {EXAMPLES[key]}')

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
        if self.u and not self.direction and (self.direction_units or self.direction_convention):
            raise ValueError("u and v need no direction_units or direction_convention; remove it")
        self._gives_all_that_overrule(self.overrule)
        rules = (self.least_quality is not None) + bool(self.good_quality)
        if self.quality and rules != 1:
            raise ValueError(
                "quality needs one rule: least_quality = 80 for a score or an availability, "
                "or good_quality = [0, 1] for codes"
            )
        if rules and not self.quality:
            raise ValueError('name the column or variable to judge by, as in quality = "qc"')
        return self


class Weather(Series):
    source: Literal[tuple(WEATHER_SOURCES)] = "files"  # type: ignore[valid-type]
    box: Box | None = None
    max_distance_km: Positive = 50.0
    grid_relative: Annotated[bool, Field(strict=True)] | None = None
    surface_pressure: Column | None = None
    temperature: Column | None = None
    dew_point: Column | None = None
    boundary_layer_height: Column | None = None

    provisional_months: Annotated[int, Field(strict=True, ge=0, le=24)] = 3
    data_format: Literal["netcdf", "grib"] = "netcdf"
    days_per_request: Annotated[int, Field(strict=True, ge=1, le=31)] = 31
    heights: Annotated[list[Height], BeforeValidator(as_list), Field(min_length=1)] = []
    dataset: str | None = None

    @model_validator(mode="after")
    def _suits_its_source(self) -> Self:
        own = {*EVERY_WEATHER_KEYS, *WEATHER_SOURCES[self.source]}
        needed = ("paths",) if self.source == "files" else ("box", "period", *own & {"dataset"})
        self._check_keys(foreign={*Weather.model_fields} - own, needed=needed)
        return self


class Site(Series):
    source: Literal[("files", *STATION_SOURCES)] = "files"  # type: ignore[valid-type]
    station: Annotated[str, Field(coerce_numbers_to_str=True, min_length=1)] | None = None
    height: Height | None = None
    group: Annotated[str, Field(min_length=1)] = ALL_SITES
    anemometer: Annotated[int, Field(strict=True, ge=1, le=2)] | None = None
    metadata: str | None = None
    max_distance_km: Positive = 10.0
    exclude: Periods = []
    exclude_direction: Periods = []
    keep: Annotated[list[Literal["zero", "stuck", "spike"]], BeforeValidator(as_list)] = []

    @model_validator(mode="after")
    def _suits_its_source(self) -> Self:
        if self.source == "files":
            self._check_keys(foreign={"url"}, needed=("paths",))
        else:
            needed = "station", "period", "latitude", STATION_SOURCES[self.source]
            self._check_keys(foreign={*TABLE_KEYS, "u", "v", "units", "metadata"}, needed=needed)
        if self.metadata and (self.speed or self.u):
            raise ValueError("metadata names the columns; remove it, or the column map")
        return self


class Coastline(Shapes):
    credit: str | None = None


class IngestSections(Section):
    coastline: Annotated[Coastline | None, BeforeValidator(as_shapes)] = None
    weather: Annotated[dict[Name, Weather], Field(max_length=200)] = {}
    sites: dict[Name, Site] = {}
