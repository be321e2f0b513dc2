"""The time zone of a file's stamps, and what they mark: the start, middle or end of an interval.

Weather, sites, demand and prices all settle both here, from what the file and the study say.
"""

import re
from datetime import datetime, timedelta
from typing import Literal, NamedTuple

from windcloud.errors import InputError
from windcloud.notes import Note, warning
from windcloud.sources.conventions.contradictions import Stamped, is_overruled, overrule
from windcloud.study.ingest import Series, StampMarks
from windcloud.study.values import parse_timezone

# Hours from UTC. People write these for clocks both with and without summer time, so they can
# contradict a study's timezone, and cannot stand in for one.
ABBREVIATIONS = {
    **{"CET": 1, "MEZ": 1, "CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "BST": 1, "JST": 9, "KST": 9},
    **{"AST": -4, "EST": -5, "EDT": -4, "MST": -7, "PST": -8, "PDT": -7, "AEST": 10, "NZST": 12},
}
STANDARD_TIME = r"LST(?! ?/)|local standard time"
SHIFT = r"(?:[ _]*(?:[-+−]|plus|minus)[ _]*|_?)\d[\d:.]*(?![\d:.]|[ _-]?min)"
FROM_UTC = rf"(?:UTC|GMT)(?:{SHIFT})?"
IANA_ZONE = (
    r"(?:Africa|America|Asia|Atlantic|Australia|Canada|Etc|Europe|Indian|Pacific|US)/[\w/+-]+"
)
ZONE = (
    rf"{IANA_ZONE}|{FROM_UTC}|(?<![\w:])[-+]\d\d:\d\d"
    rf"|(?<![a-z])(?:{STANDARD_TIME}|{'|'.join(ABBREVIATIONS)})(?![a-z]|(?<=(?-i:est))\.)"
)
MARKS: dict[StampMarks, str] = {
    "start": r"start(?:ing)?|begin(?:ning)?",
    "middle": r"mid(?:dle|[ -]?point)?|cent(?:re|er)(?:e?d)?",
    "end": r"end(?:ing)?",
}
INTERVAL = r"(?:interval|period|step|hour|record|average)"
STAMPS = r"\b(?:time ?stamps?|stamps?|stamped|times?)\b"
MARK_PHRASES = (
    STAMPS
    + r"[^\n]{0,50}?\b(?:MARK) of (?:[\w-]+ ){0,4}?(?:time)?"
    + INTERVAL
    + r"(?!s? ?[:=]\s*\d)",
    STAMPS + r"[^\n]{0,30}?\b" + INTERVAL + r"[ -](?:MARK)\b(?! ?(?:[:=]|on |at |in )?\s*\d)",
    r"\b(?:time ?)?stamps?(?: \w+)?[\"\s]*[:=,;\t][\"\s]*(?:MARK)[\"\s,;]*$",
)
LOOKING_BACK = (
    r"\b(?:means?|averages?|averaged) (?:of|over|for) the (?:preceding|previous) "
    rf"(?:[\w-]+ )?(?:minutes|{INTERVAL})"
)


class NoZoneError(InputError):
    """The stamps could be in any time zone."""


class StatedZone(NamedTuple):
    text: str  # as the file has it
    source: str  # what says so, such as "its header"
    # The study overrides a weak zone, since programs write a bare "UTC" whatever the clock, and a
    # lidar's is often wrong. A zone that a title only mentions may not be the zone of the stamps.
    weight: Literal["firm", "weak", "mention"] = "firm"


def zone_in(name: str) -> str | None:
    """Return the time zone in a column's name or unit, as in "Time (UTC+1)"."""
    found = re.search(ZONE, name, re.IGNORECASE)
    return found[0] if found else None


def marks_in_name(name: str) -> StampMarks | None:
    """Return what a column's name, such as "period_end", says that its stamps mark."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", name).lower()
    said = [marks for marks, form in MARKS.items() if re.search(rf"\b(?:{form})\b", words)]
    return said[0] if len(said) == 1 else None


def marks_in_text(text: str) -> StampMarks | None:
    """Return what prose says that stamps mark, as in "Stamps indicate the end of the interval"."""
    text = text.replace("_", " ")
    found = [
        (match.end(), marks)
        for marks, form in MARKS.items()
        for phrase in MARK_PHRASES
        if (match := re.search(phrase.replace("MARK", form), text, re.IGNORECASE | re.MULTILINE))
    ]
    if found:
        return min(found)[1]
    return "end" if re.search(LOOKING_BACK, text, re.IGNORECASE) else None


def settle_marks(
    stated: StampMarks | None, settings: Stamped, notes: list[Note], *, is_firm: bool = True
) -> StampMarks | None:
    """Return what the stamps mark. The study overrides a file that is not firm, with a warning."""
    if stated and settings.stamp and stated != settings.stamp:
        claim = f"it says that a stamp is its interval's {stated}"
        if is_firm or is_overruled(settings, "stamp"):
            overrule(settings, "stamp", claim, notes)
        else:
            message = f"{claim}, and it is read as the {settings.stamp} since stamp says so"
            notes.append(warning("stamp-differs", message))
    return settings.stamp or stated


def settle_zone(stated: StatedZone | None, settings: Stamped, notes: list[Note]) -> str | None:
    """Return the zone in which to read the stamps, if the file or the study gives one."""
    chosen = settings.timezone
    if stated is None:
        return chosen
    if stated.weight == "mention":
        own = as_timezone(stated.text)
        if own and chosen and not _offsets(own) <= _offsets(chosen):
            message = (
                f"{stated.source} mentions {stated.text}, and its stamps are read as "
                f"{chosen}; check timezone"
            )
            notes.append(warning("zone-mentioned", message))
        return chosen
    claim = f"{stated.source} says {stated.text}"
    may_overrule = is_overruled(settings, "timezone")
    if re.fullmatch(STANDARD_TIME, stated.text, re.IGNORECASE) and not may_overrule:
        return chosen and standard_time(chosen, notes)
    if (own := as_timezone(stated.text)) is None:
        if chosen is None:
            raise NoZoneError(
                f'its time zone, "{stated.text}", is not known; add timezone, as an offset such as '
                '"+01:00", or as a zone such as "Europe/Berlin" if the clock keeps summer time'
            )
        if (hours := ABBREVIATIONS.get(stated.text.upper())) is None:
            notes.append(Note("zone-unknown", f"{claim}, which is read as {chosen}"))
        elif timedelta(hours=hours) not in _offsets(chosen):
            overrule(settings, "timezone", claim, notes)
        return chosen
    if chosen is None or _offsets(own) == _offsets(chosen):
        return own
    if _offsets(own) < _offsets(chosen) and stated.weight == "firm" and not may_overrule:
        message = f"its stamps are read as {own} all year, and not as {chosen}, since {claim}"
        notes.append(Note("fixed-offset", message))
        return own
    if stated.weight == "firm" or may_overrule:
        overrule(settings, "timezone", claim, notes)
    else:
        message = f"{claim}, and is read as {chosen} since timezone says so"
        notes.append(warning("zone-differs", message))
    return chosen


def standard_time(zone: str, notes: list[Note]) -> str:
    """Return the offset from UTC that a zone has outside summer time."""
    if parse_timezone(zone).utcoffset(None) is not None:
        return zone
    offset = offset_text(min(_offsets(zone)) / timedelta(hours=1))
    message = f"its stamps are standard time all year, and so are read as {offset}"
    notes.append(Note("standard-time", message))
    return offset


def offset_text(hours: float) -> str:
    """Return an offset from UTC as a study writes it, such as "-03:30"."""
    minutes = round(60 * hours)
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"


def as_timezone(text: str) -> str | None:
    """Return a file's zone as a study would write it, or None if it does not fix the clock."""
    if not re.fullmatch(IANA_ZONE, text):
        text = re.sub(r"[ _]|(?<=\d)\.$", "", text.upper()).replace("GMT", "UTC")
        text = re.sub("MINUS|−", "-", text).replace("PLUS", "+")
        if re.fullmatch(r"[-+]?\d\d?(\.(0+|[27]5|50?))?", text):
            text = offset_text(float(text))
        if not re.fullmatch(r"Z|UTC|(UTC)?[-+][\d:]+", text):
            return None
    try:
        parse_timezone(text)
    except ValueError:
        return None
    return text


def refuse_timezone(settings: Series, because: str = "its stamps are known to be in UTC") -> None:
    """Refuse any timezone but UTC, for a format that is always in UTC."""
    if settings.timezone and parse_timezone(settings.timezone) != parse_timezone("UTC"):
        raise InputError(f"{because}; remove timezone")


def _offsets(zone: str) -> set[timedelta]:
    """Return a zone's offsets from UTC in winter and in summer."""
    clock = parse_timezone(zone)
    return {clock.utcoffset(datetime(2020, month, 15)) or timedelta() for month in (1, 7)}
