"""From a file's numbers to m/s, and to the degrees from north that the wind comes from.

Weather and sites, in tables and in NetCDF, are all converted here.
"""

import math
import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from windcloud.errors import InputError
from windcloud.notes import Note, warning
from windcloud.sources.conventions.contradictions import overrule
from windcloud.study.ingest import Series

FOOT = 0.3048  # m
METRES_PER_SECOND = {
    "m/s": 1.0,
    "knots": 1852 / 3600,
    "km/h": 1 / 3.6,
    "mph": 0.44704,
    "cm/s": 0.01,
    "dm/s": 0.1,
    "ft/s": FOOT,
}
DEGREES = {"degrees": 1.0, "radians": math.degrees(1), "tens of degrees": 10.0}


def known_unit(spelling: str) -> str | None:
    """Return the key of METRES_PER_SECOND for a spelling. A scaled unit, as 0.1 m/s, has none."""
    unit = speed_unit_in(spelling)
    return unit if unit in METRES_PER_SECOND else None


def metres_in(unit: str) -> float:
    """Return a unit of length in m. An unknown one counts as metres, which have many spellings."""
    return next((size for form, size in LENGTHS.items() if re.search(form, unit.lower())), 1.0)


def _per(length: str, time: str) -> str:
    """Return a pattern for a length over a time, such as m/s, m s-1, ms**-1, mps or m_per_s."""
    inverse = r"\s?(?:\*\*|\^)?[({]?[-⁻−]?[1¹]"
    return (
        rf"(?:{length})(?:[ .·*_]?(?:{time}){inverse}|(?:\s?/\s?|[ _]?per[ _]?|[p_. ])?(?:{time}))"
    )


# The s of "metres" is never a second.
METRE, SECOND, HOUR = "met(?:er|re)(?:s|(?!s(?![a-z])))", "seconds?|sec|s", "hours?|hr|h"
SPEED_SPELLINGS = {
    "m/s": _per(f"{METRE}|m", SECOND),
    "knots": r"knots?|kts?|kn",
    "km/h": _per(f"kilo{METRE}|km", HOUR) + "|kph",
    "mph": _per("miles?|mi|mp", HOUR) + "|mph",
    "cm/s": _per(f"centi{METRE}|cm", SECOND),
    "dm/s": _per(f"deci{METRE}|dm", SECOND),
    "ft/s": _per("feet|foot|ft", SECOND) + "|fps",
}
DIRECTION_SPELLINGS = {
    "tens of degrees": r"(?:10\W?s|tens)[\s_]*(?:of[\s_])?(?:deg[a-z]*|°)|de[ck]a-?degrees?",
    "radians": r"rad(?:ians?|s)?",
    "degrees": r"deg(?:rees?|t)?|°|grad(?:en)?",
}
TENS = r"(?i)10 ?(?:deg|°).*|10\W?s|tens"  # as a whole unit; in a name these are heights or times
SCALES = {r"tenths?|10ths?|1/10(?:th)?s?": 0.1, r"hundredths?|100ths?|1/100(?:th)?s?": 0.01}
SCALE = rf"(?:(?P<scale>0?[.,]\d+|1e-\d+|{'|'.join(SCALES)})[\s_*]*(?:of[\s_](?:an?[\s_])?)?)?"
# "m/s x 10" is written both for tenths and for tens, and so is no known unit.
MULTIPLIED = r"[x×*/]\s?1?0[\d.]*(?!\s?m)[\s)\]]*$|^\s*(?:\d+|10\S+)\s?[x×*]?\s?(?:m/s|m s-|kn)"
TOLERANCE = (
    r"(?i)(?:accura|resolution|precision|uncertain|threshold|rounded|nearest|slope|offset|±|\+/-"
    r"|\b(?:error|below|under|above)\b)[^\d,;]{0,12}\d[\d.,]* ?[^\s,;]*"
    r"|converted (?:from \S+(?: to\b)?|\S+ to\b)|originally (?:in )?[^\s)]+"
)
# In prose, a number before a unit is a figure, unless it is a usual scale and is brought in as one.
FIGURE = (
    r"(?i)(?P<scale>(?:^|\bin|\bunits? of|[(\[:=,;|\t])\s*0?[.,]0?1(?!\d))"
    rf"|(?<![\w/*^⁻−-])\d*[.,]?\d+ ?(?:{'|'.join(SPEED_SPELLINGS.values())})(?![a-z])"
)
CLAUSE_END = r"(?<=[;|])|(?<=[,.]) "
ADVICE = r"(?i)\W*(?:add|subtract|multiply|divide|convert|to (?:get|convert|obtain))\b"
OTHER_SUBJECTS = r"(?i)\b(?:gust|current|vessel|ship|wave|swell|water|drift|rotor|sound|boom)s?\b"
BLOWS = "(?:blow(?:s|ing)|go(?:es|ing)|com(?:es|ing))"
CUSTOM = r"(?:al)?(?: convention| sense| dir|\))"
CONVENTIONS = {
    "from": rf"wind from direction|{BLOWS} from|from which|meteorologic{CUSTOM}",
    "towards": (
        rf"\bto direction|{BLOWS} to|\bto(?:wards?)? which|oceanographic{CUSTOM}"
        r"|(?:(?:\bdir|direction|\bwd|wdir|\dm) |^|\(|, )"
        r"to(?:wards?)?(?= ?(?:$|[,;.()]|deg|rad|\d))"
    ),
}
LENGTHS = {
    r"(?<![a-z])(ft|feet|foot)": FOOT,
    r"^(km|kilom)": 1e3,
    r"^(dm|decim)": 0.1,
    r"^(cm|centim)": 0.01,
    r"^(mm|millim)": 1e-3,
}
MAGNETIC = r"magnetic north|(?:deg[a-z]* |\()magnetic|\bdeg m(?:ag)?$"
ANTICLOCKWISE = r"(?:counter|anti)[ -]?clockwise|(?<!not )(?<!not the )mathematical"


@dataclass(frozen=True)
class Label:
    """All that a file says of one column or variable."""

    name: str
    unit: str = ""  # from a units row, brackets or an attribute
    descriptions: tuple[str, ...] = ()  # in words, with the most telling first
    missing: tuple[float, ...] = ()  # the codes that mark its gaps
    title: str = ""  # what the file says of every speed or direction; descriptions come first

    @classmethod
    def of(cls, variable: xr.DataArray) -> Self:
        name, attrs = str(variable.name), variable.attrs
        if name == "wnd_azimuth" and "units" not in attrs:  # atlite's cutouts hold arctan2(u, v)
            return cls(name, "radians", ("wind_to_direction",))
        keys = ("standard_name", "long_name", "description", "comment", "convention")
        said = tuple(str(attrs[key]) for key in keys if key in attrs)
        return cls(name, str(attrs.get("units", attrs.get("unit", ""))), said)


@dataclass(frozen=True)
class Conversion:
    factor: float = 1.0
    missing: tuple[float, ...] = ()
    is_towards: bool = False
    is_guess: bool = False  # neither the file nor the study gives the unit of a speed

    def __call__(self, raw: np.ndarray) -> np.ndarray:
        """Return the converted values, with NaN for gaps. A direction out of range stays so."""
        values = raw * self.factor
        if self.missing:
            values[np.isin(raw.astype(np.float32), np.array(self.missing, np.float32))] = np.nan
        if self.factor == DEGREES["radians"]:  # which run from −π as often as from 0
            values = np.where(np.abs(values) < 361, values % 360, values)
        if self.is_towards:
            values = np.where((values >= 0) & (values <= 360), (values + 180) % 360, values)
        return values


def conversion_of(label: Label, quantity: str, settings: Series, notes: list[Note]) -> Conversion:
    """Return the conversion that the file and the study give. If both give one, they must agree."""
    missing = (*label.missing, *settings.missing)
    if quantity == "direction":
        factor = _factor(label, "direction_units", DIRECTION_SPELLINGS, settings, notes)
        return Conversion(factor or 1.0, missing, _is_towards(label, settings, notes))
    if re.search(r"beaufort|(?<![a-z])bft", f"{label.name} {label.unit}".lower()):
        raise InputError(f'"{label.name}" is in Beaufort, which is no speed; convert it to m/s')
    factor = _factor(label, "units", SPEED_SPELLINGS, settings, notes)
    return Conversion(factor or 1.0, missing, is_guess=factor is None)


def speed_unit_in(text: str) -> str | None:
    """Return the first unit of speed that a text names, with its scale, as in "0.1 m/s"."""
    return _unit_in(text, SPEED_SPELLINGS)


def without_asides(text: str) -> str:
    """Drop the figures and the advice in prose, as in "calm under 0.5 m/s; add 180 for ..."."""
    kept = (clause for clause in re.split(CLAUSE_END, text) if not re.match(ADVICE, clause))
    return re.sub(FIGURE, lambda found: found["scale"] or "", re.sub(TOLERANCE, "", " ".join(kept)))


def about_wind(line: str) -> str:
    """Drop a title's clauses about the speed or direction of anything else, such as a current."""
    return " ".join(
        clause
        for clause in re.split(CLAUSE_END, line)
        if not re.search(OTHER_SUBJECTS, clause)
        or re.search(r"(?i)(speed|direction)s? and", clause)
    )


def unknown_unit(label: Label) -> InputError:
    said = f'is in "{label.unit}", which is no known speed' if label.unit else "states no unit"
    return InputError(
        f'"{label.name}" {said}; add units = "m/s", or "knots", "km/h", "mph" or "0.1 m/s"'
    )


def scale_of(scale: str | None) -> float:
    """Return the size of the scale that SCALE found before a unit, or 1 if there was none."""
    if not scale:
        return 1.0
    size = next((size for form, size in SCALES.items() if re.fullmatch(form, scale)), None)
    return size or float(scale.replace(",", "."))


def _unit_in(text: str, spellings: dict[str, str]) -> str | None:
    text = text.lower()
    found = [
        (match.start(), rank, unit, match["scale"])
        for rank, (unit, form) in enumerate(spellings.items())
        if (match := re.search(rf"(?<![a-z\d/]){SCALE}(?:{form})(?![a-z]|-?[2-9](?!\d))", text))
    ]
    if not found or re.search(MULTIPLIED, text):
        return None
    *_, unit, scale = min(found)
    return f"{scale_of(scale):g} {unit}" if scale else unit


def _size(unit: str) -> float:
    """Return a unit's size in m/s or in degrees."""
    sizes = METRES_PER_SECOND | DEGREES
    scale, _, base = unit.partition(" ")
    return sizes[unit] if unit in sizes else float(scale) * sizes[base]


def _factor(
    label: Label, key: str, spellings: dict[str, str], settings: Series, notes: list[Note]
) -> float | None:
    """Return the size of the unit in m/s or degrees, if the file or the study's `key` gives one."""
    chosen = getattr(settings, key)
    unit = "tens of degrees" if re.fullmatch(TENS, label.unit) else label.unit
    name = re.sub(rf"[\[(]{re.escape(label.unit)}[\])]", "", label.name)
    texts = (unit, name, *map(without_asides, label.descriptions))
    own = list(filter(None, (_unit_in(text, spellings) for text in texts)))
    stated = own[0] if own else _unit_in(without_asides(label.title), spellings)
    if others := [other for other in own if not math.isclose(_size(other), _size(own[0]))]:
        message = f'"{label.name}" is said to be in {stated} and also in {others[0]}'
        if not chosen:
            raise InputError(f"{message}; add {key}")
        notes.append(Note("two-units", message))
        stated = chosen if chosen in own else stated
    if re.search(MULTIPLIED, label.unit.lower()):
        if not chosen:
            raise InputError(f'"{label.name}" is in "{label.unit}", which is unclear; add {key}')
        message = f'"{label.name}" is in "{label.unit}", which is read as {chosen}'
        notes.append(Note("unit-unclear", message))
    elif stated and chosen and not math.isclose(_size(stated), _size(chosen)):
        overrule(settings, key, f'"{label.name}" says that it is in {stated}', notes)
    elif stated and not (chosen or _size(stated) == 1 or _unit_in(f"{unit} {name}", spellings)):
        message = f'"{label.name}" is read in {stated}, as its description says'
        notes.append(Note("unit-from-description", message))
    return _size(used) if (used := chosen or stated) else None


def _is_towards(label: Label, settings: Series, notes: list[Note]) -> bool:
    chosen, stated = settings.direction_convention, None
    descriptions = map(without_asides, label.descriptions)
    texts = [
        re.sub(r"(?<=[a-z])(?=[A-Z])|[_\s]+", " ", text).lower()
        for text in (label.unit, *descriptions, label.name, without_asides(label.title))
    ]
    whole = " ".join(texts)
    if re.search(ANTICLOCKWISE, whole) and "direction_convention" not in settings.overrule:
        raise InputError(
            f'"{label.name}" is said to run anticlockwise; give u and v, or convert it to degrees '
            "clockwise from north. If it is so already, state direction_convention and list it in "
            "overrule"
        )
    if re.search(MAGNETIC, whole) and "true" not in whole:
        message = (
            f'"{label.name}" is said to be from magnetic north, and is read as from true '
            "north; add the declination to it"
        )
        notes.append(warning("magnetic-north", message))
    for text in texts:
        said = [name for name, form in CONVENTIONS.items() if re.search(form, text)]
        if len(said) > 1 and not chosen:
            raise InputError(
                f'"{label.name}" could be where the wind comes from or where it goes; add '
                'direction_convention = "from" or "towards"'
            )
        if said:
            stated = said[0] if len(said) == 1 else chosen
            break
    if stated and chosen and stated != chosen:
        way = "comes from" if stated == "from" else "goes"
        claim = f'"{label.name}" says that it is where the wind {way}'
        overrule(settings, "direction_convention", claim, notes)
    if stated == "towards" and not chosen:
        message = f'"{label.name}" is said to be where the wind goes, and is reversed'
        notes.append(Note("direction-reversed", message))
    return (chosen or stated) == "towards"
