"""The kinds of value that a study's keys take, each with its check."""

import re
from collections.abc import Iterable
from datetime import date, timedelta, timezone, tzinfo
from typing import Annotated, Any, Final, Literal
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    WrapValidator,
)

from windcloud.errors import suggest

LATEST = date.max  # a period's end where the study says "latest"
# Time stamps in nanoseconds, as pandas and xarray hold them, span little more than this.
FIRST_DAY, LAST_DAY = date(1700, 1, 1), date(2250, 12, 31)
LOWEST_HEIGHT, HIGHEST_HEIGHT = 0.1, 2000  # m
FROM_WEATHER: Final = "weather"  # may stand for an air density
THINNEST_AIR, DENSEST_AIR = 0.9, 1.5  # kg/m3
LARGEST_RATING = 50  # MW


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


def _valid_day(day: date) -> date:
    if not FIRST_DAY <= day <= LAST_DAY:
        raise ValueError(
            f"{day} is outside the limits of {FIRST_DAY.year} to {LAST_DAY.year}; check its year"
        )
    return day


def _valid_period(days: list[date]) -> list[date]:
    if len(days) != 2 or days[0] > days[1]:
        raise ValueError("give the first day and then the last, as in [2019-01-01, 2023-12-31]")
    # People write a far year, such as 9999, for a period that has no end.
    return [_valid_day(days[0]), min(days[1], LAST_DAY)]


def _valid_open_period(days: list[date]) -> list[date]:
    first, last = _valid_period(days)
    return [first, LATEST if days[1] == LATEST else last]


def _valid_box(box: list[float]) -> list[float]:
    if len(box) != 4 or not -90 <= box[1] <= box[3] <= 90 or max(map(abs, box)) > 720:
        raise ValueError("give [west, south, east, north] in degrees")
    return box


def _refuse_number(value: Any) -> Any:
    if isinstance(value, int | float):
        raise ValueError(f"{value} is not a date; write one as 2019-01-01")
    return value


def _open_ended(days: Any) -> Any:
    return [*days[:-1], LATEST] if isinstance(days, list) and days[-1:] == ["latest"] else days


def _decimal_heights(columns: Any) -> Any:
    """TOML reads `4.1 = "ws"` as the key 1 in the table 4."""
    if not isinstance(columns, dict):
        return columns
    flat: dict[Any, Any] = {}
    for whole, value in columns.items():
        parts = value if isinstance(value, dict) else {}
        flat |= {f"{whole}.{decimals}": name for decimals, name in parts.items()} or {whole: value}
    return flat


def _valid_seed(seed: int) -> int:
    if seed.bit_length() > 128:
        raise ValueError("it is past the limit of 128 bits; give a smaller number, such as 1")
    return seed


def _valid_url(url: str) -> str:
    if not re.fullmatch(r"https?://[^/@?#\s]+(/[^?#\s]*)?", url):
        raise ValueError("give an https:// address with no password and no query in it")
    return url.rstrip("/")


def _valid_density(value: Any, as_either: Any) -> Any:
    """Give one message, where the union would give one for each of its members."""
    try:
        return as_either(value)
    except ValueError:
        raise ValueError(
            f'give {THINNEST_AIR:g} to {DENSEST_AIR:g} kg/m3 or "{FROM_WEATHER}", and not {value!r}'
        ) from None


def _in_megawatts(rating: float) -> float:
    if rating > LARGEST_RATING:
        raise ValueError(f"give one turbine's rating in MW, as in 8.3, and not {rating:g}")
    return rating


def as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _distinct(items: list[Any]) -> list[Any]:
    return list(dict.fromkeys(items))


SOME = BeforeValidator(as_list), Field(min_length=1), AfterValidator(_distinct)
Names = Annotated[list[str], *SOME]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
# Wide enough for any quantity of a study, and narrow enough that no square overflows.
Positive = Annotated[Number, Field(ge=1e-9, le=1e9)]
Fraction = Annotated[Positive, Field(lt=1)]
Name = Annotated[str, AfterValidator(_valid_name)]
Date = Annotated[date, BeforeValidator(_refuse_number)]
Day = Annotated[Date, AfterValidator(_valid_day)]
Period = Annotated[list[Date], AfterValidator(_valid_period)]
OpenPeriod = Annotated[list[Date], AfterValidator(_valid_open_period), BeforeValidator(_open_ended)]
Box = Annotated[list[Number], AfterValidator(_valid_box)]
Url = Annotated[str, AfterValidator(_valid_url)]
Timezone = Annotated[str, AfterValidator(_valid_timezone)]
Height = Annotated[Number, Field(ge=LOWEST_HEIGHT, le=HIGHEST_HEIGHT)]
ColumnByHeight = Annotated[
    dict[Annotated[float, Field(ge=LOWEST_HEIGHT, le=HIGHEST_HEIGHT)], str],
    BeforeValidator(_decimal_heights),
]
Rotation = Annotated[Number, Field(ge=-720, le=720)]  # degrees
MapCell = Annotated[Number, Field(ge=0.1, le=100_000)]  # m
Where = dict[str, Annotated[list[Any], BeforeValidator(as_list), Field(min_length=1)]]
Crs = Annotated[str, Field(coerce_numbers_to_str=True)]
Exponent = Annotated[Number, Field(ge=-0.5, le=1)]
AirDensity = Annotated[
    Annotated[Number, Field(ge=THINNEST_AIR, le=DENSEST_AIR)] | Literal["weather"],
    WrapValidator(_valid_density),
]
RestartSpeed = Annotated[Positive, Field(le=60)]  # m/s
Confidence = Annotated[Number, Field(ge=0.5, le=0.999999)]
Seed = Annotated[int, Field(strict=True, ge=0), AfterValidator(_valid_seed)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", str_strip_whitespace=True)

    def _gives_all_that_overrule(self, keys: Iterable[str]) -> None:
        for key in (key for key in keys if getattr(self, key) is None):
            raise ValueError(f"overrule lists {key}, which is not given; add it")

    def _one_of(self, *keys: str) -> None:
        if sum(getattr(self, key) is not None for key in keys) != 1:
            raise ValueError(f"give exactly one of {', '.join(keys[:-1])} or {keys[-1]}")


class Shapes(Section):
    """Chosen from a GIS file."""

    path: str
    where: Where = {}
    layer: str | None = None
    crs: Crs | None = None


def as_shapes(value: Any) -> Any:
    return {"path": value} if isinstance(value, str) else value


class TurbineKeys(Section):
    turbine: str = "iea-15mw"
    turbine_sheet: str | None = None
    hub_height: Annotated[Number, Field(ge=1, le=500)] | None = None
    rotor_diameter: Annotated[Number, Field(ge=0.5, le=1000)] | None = None
    rated_power: Annotated[Positive, AfterValidator(_in_megawatts)] | None = None

    def or_those_of(self, lender: "TurbineKeys | None") -> "TurbineAtSite":
        """A section that names no turbine has the lender's, with any size that it states itself.

        The air is the lender's whatever the turbine. Keys that neither states are left unset.
        """
        names = {*TurbineAtSite.model_fields}
        stated = self.model_dump(include=names, exclude_unset=True)
        if "turbine" in stated:
            names -= OF_THE_TURBINE
        lent = lender.model_dump(include=names, exclude_unset=True) if lender else {}
        return TurbineAtSite(**lent | stated)


# Only sections that lead to a yield have a restart speed.
OF_THE_TURBINE = frozenset({*TurbineKeys.model_fields, "restart_speed"})


class TurbineAtSite(TurbineKeys):
    """A turbine, and the conditions that decide which of its curves hold."""

    restart_speed: RestartSpeed | None = None
    air_density: AirDensity | None = None
    turbulence_intensity: Annotated[Number, Field(ge=0.01, le=0.5)] = 0.1

    @property
    def has_hourly_density(self) -> bool:
        return self.air_density == FROM_WEATHER
