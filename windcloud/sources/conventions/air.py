"""Telling which columns or variables hold the air beside the wind, and taking them to Pa, K, m."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from windcloud.errors import InputError
from windcloud.notes import Note, warning
from windcloud.sources.conventions.names import height_in
from windcloud.sources.conventions.units import FOOT, SCALE, Conversion, Label, scale_of
from windcloud.sources.io.table import BRACKETED, bare
from windcloud.study.ingest import Weather

AirQuantity = Literal["surface_pressure", "temperature", "dew_point", "boundary_layer_height"]


class Unit(NamedTuple):
    """A value in this unit, times the factor and plus the offset, is in Pa, K or m."""

    name: str
    spellings: str
    factor: float = 1.0
    offset: float = 0.0
    telling: tuple[float, float] | None = None  # values in this range show the unit by themselves


DEGREES = r"(?:°|º|deg(?:rees?)?\.?)?[ _]?"
PRESSURES = (
    Unit("Pa", r"pa|pascals?|n/m2|n m-2", telling=(50_000, 110_000)),
    # Lower values could be millimetres of mercury.
    Unit("hPa", r"h ?pa|hectopascals?|mb|mbars?|millibars?", 100, telling=(820, 1100)),
    Unit("kPa", r"k ?pa|kilopascals?", 1000, telling=(82, 110)),
    Unit("inHg", r"in ?hg", 3386.389),
    Unit("mmHg", r"mm ?hg", 133.3224),
)
TEMPERATURES = (
    Unit("K", rf"{DEGREES}(?:k|kelvins?)", telling=(180, 335)),
    # Higher values could be degrees Fahrenheit.
    Unit("°C", rf"{DEGREES}(?:c|celsius|centigrade)|℃", offset=273.15, telling=(-60, 40)),
    Unit("°F", rf"{DEGREES}(?:f|fahrenheit)|℉", 5 / 9, 459.67 * 5 / 9),
)
DEPTHS = (
    Unit("m", r"m|met(?:er|re)s?", telling=(8, 8000)),
    Unit("km", r"km|kilomet(?:er|re)s?", 1000),
    Unit("ft", r"ft|feet", FOOT),
)


class Air(NamedTuple):
    """What is known of one quantity of the air."""

    words: str
    names: str  # ERA5's at its services and in GRIB, MERRA-2's, Open-Meteo's and our own
    units: tuple[Unit, ...]
    possible: tuple[float, float]  # in the first unit; wider than the records on Earth's surface


NEEDED_AIR: tuple[AirQuantity, ...] = ("surface_pressure", "temperature")  # for any density
AIR: dict[AirQuantity, Air] = {
    "surface_pressure": Air(
        "surface pressure", r"sp|ps|psfc|surface_pressure", PRESSURES, (45_000, 110_000)
    ),
    "temperature": Air(
        "temperature at 2 m",
        r"t2m|(?:var_)?2t|2m_temperature|temperature_2m",
        TEMPERATURES,
        (180, 335),
    ),
    "dew_point": Air(
        "dew point at 2 m",
        r"d2m|(?:var_)?2d|2m_dewpoint_temperature|t2mdew|dew_?point_2m",
        TEMPERATURES,
        (175, 312),
    ),
    "boundary_layer_height": Air(
        "boundary-layer height", r"blh|pblh|boundary_layer_height", DEPTHS, (0, 8000)
    ),
}
SEA_LEVEL = r"(?<![a-z])(?:(?:pr?)?mslp?|slp|psl|qnh|qff)(?![a-z])|sea[ _-]?level"
NEAR_SURFACE = 10.0  # m; a barometer this high reads 0.12 % low
CODES = (-9999, -999.9, -999, -99.9, -99, 9999, 9999.9)  # for gaps; they say nothing of a unit
USUAL = [5, 95]  # percentiles, between which a few faulty values do not show

AirVariable = tuple[str, AirQuantity]  # its name in the file, and what it is


def mapped_air(settings: Weather) -> dict[AirQuantity, str]:
    return {quantity: name for quantity in AIR if (name := getattr(settings, quantity))}


def air_named(name: str) -> AirQuantity | None:
    plain = BRACKETED.sub("", name).strip().lower()
    return next((quantity for quantity, air in AIR.items() if re.fullmatch(air.names, plain)), None)


def air_variables(names: Collection[str], settings: Weather) -> list[AirVariable]:
    """Return each quantity's variable: the one that the study maps, or the first of a known name.

    A bare "temperature" could be at any height, so it counts only as in our own products, beside
    "surface_pressure".
    """
    mapped = {quantity: _spelt(name, names) for quantity, name in mapped_air(settings).items()}
    is_own = "surface_pressure" in names
    found: dict[AirQuantity, str] = {}
    for name in (name for name in names if name not in mapped.values()):
        if quantity := air_named(name):
            found.setdefault(quantity, name)
    own = {
        quantity: quantity
        for quantity in AIR
        if is_own and quantity in {*names} - {*mapped.values()}
    }
    return [(name, quantity) for quantity, name in (own | found | mapped).items() if name in names]


@dataclass(frozen=True)
class AirConversion:
    quantity: AirQuantity
    unit: Unit
    missing: tuple[float, ...] = ()

    def __call__(self, raw: np.ndarray) -> np.ndarray:
        """Return float32 in Pa, K or m, with NaN for gaps and for what cannot be."""
        values = Conversion(self.unit.factor, self.missing)(raw.astype(float)) + self.unit.offset
        low, high = AIR[self.quantity].possible
        return np.where((values >= low) & (values <= high), values, np.nan).astype(np.float32)


def air_conversion(
    label: Label,
    quantity: AirQuantity,
    settings: Weather,
    notes: list[Note],
    sample: Callable[[], np.ndarray],
) -> AirConversion:
    """Return the conversion from the unit that the file states, or else that a sample shows."""
    _check_level(label, quantity, settings, notes)
    units, missing = AIR[quantity].units, (*label.missing, *settings.missing)
    if not (unit := _stated_unit(label, units)):
        unit = _telling_unit(label, units, Conversion(missing=missing)(sample().astype(float)))
        message = (
            f'"{label.name}" states no unit, and is read in {unit.name}, as its values suggest'
        )
        notes.append(Note("assumed-air-unit", message))
    return AirConversion(quantity, unit, missing)


def check_near_surface(name: str, quantity: AirQuantity, level: float, unit: str = "m") -> None:
    if level > NEAR_SURFACE and quantity != "boundary_layer_height":
        raise InputError(
            f'"{name}" is at {level:g} {unit}, and so is not the {AIR[quantity].words}; '
            f"name one from within {NEAR_SURFACE:g} m of the surface"
        )


def _spelt(name: str, names: Collection[str]) -> str:
    """Return a mapped name as the file spells it, which may be in another case or with a unit."""
    alike = [other for other in names if bare(other) == bare(name)]
    return alike[0] if len(alike) == 1 else name


def _check_level(label: Label, quantity: AirQuantity, settings: Weather, notes: list[Note]) -> None:
    said = " ".join((label.name, *label.descriptions)).lower()
    check_near_surface(label.name, quantity, height_in(label.name))
    if level := re.search(r"\bat (\d+) ?(m)(?:\b|et)", said) or re.search(r"(\d{3}) ?(hpa)", said):
        check_near_surface(label.name, quantity, float(level[1]), level[2].replace("pa", "Pa"))
    if quantity == "surface_pressure" and re.search(SEA_LEVEL, said):
        claim = f'"{label.name}" is said to be the pressure at sea level'
        if not settings.surface_pressure:
            raise InputError(f'{claim}; at sea, add surface_pressure = "{label.name}" to use it')
        message = (
            f"{claim}, and is used as that at the surface. That holds at sea, and makes the air "
            "1.2 % too dense for each 100 m that a lake or the land lies higher"
        )
        notes.append(warning("sea-level-pressure", message))


def _stated_unit(label: Label, units: tuple[Unit, ...]) -> Unit | None:
    """Return the unit that is stated as such, or else in the name, or else in a description."""

    def sought(form: str, text: str) -> Unit | None:
        for unit in units:
            if found := re.search(form.format(f"{SCALE}(?:{unit.spellings})"), text.lower()):
                size = scale_of(found["scale"])
                name = unit.name if size == 1 else f"{size:g} {unit.name}"
                return unit._replace(name=name, factor=size * unit.factor)
        return None

    if (stated := label.unit.strip(" -")) and not height_in(stated):
        if unit := sought("^{}$", stated):
            return unit
        raise InputError(f'"{label.name}" is in "{stated}"; convert it to {_listed(units)}')
    in_prose = (sought(r"(?:\bin |[\[(;,] ?){}(?![\w/])", text) for text in label.descriptions)
    return sought(r"[ _\[(]{}(?![a-z\d/])", label.name) or next(filter(None, in_prose), None)


def _telling_unit(label: Label, units: tuple[Unit, ...], values: np.ndarray) -> Unit:
    values = values[np.isfinite(values) & ~np.isin(values, CODES)]
    if not len(values):
        raise InputError(f'"{label.name}" has no values; fetch it again, or name another')
    low, high = np.percentile(values, USUAL, method="nearest")
    for unit in units:
        if unit.telling and unit.telling[0] <= low and high <= unit.telling[1]:
            return unit
    raise InputError(
        f'"{label.name}" states no unit, and its values of {low:g} to {high:g} show none; state '
        f"{_listed(units)} in the file, as an attribute or in brackets after a column's name"
    )


def _listed(units: tuple[Unit, ...]) -> str:
    return f"{', '.join(unit.name for unit in units[:-1])} or {units[-1].name}"
