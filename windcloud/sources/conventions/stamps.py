"""A table's time stamps, from text to UTC."""

import re
from collections.abc import Sequence
from functools import lru_cache, reduce
from itertools import chain, takewhile

import numpy as np
import pandas as pd

from windcloud.errors import InputError
from windcloud.sources.conventions.clock import MARKS, ZONE, NoZoneError
from windcloud.sources.io.table import Column, Table, bare
from windcloud.study.values import parse_timezone

STAMP = re.compile(
    r"^(?P<date>.*?)"
    r"(?:[T_,\s]+(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:\.\d+)?)?)?"
    r"\s*(?P<half>[AP]M)?\s*(?P<zone>Z|UTC|GMT|(?:UTC)?[+-]\d\d(?::?\d\d)?)?)?$",
    re.IGNORECASE,
)
COMPACT = re.compile(r"^((?:19|20)\d{6})[T_ ]?(\d\d)(\d\d)(\d\d)?(?!\d)")  # 202001131230
TIME_OF_DAY = r"\d\d?([.,]0+|:\d\d.*)?"
HOUR_24 = re.compile(r"(?:(?<=[T ])|(?<=^\d{8}))24(?=(?::?00)*$)")
WHOLE = r"(\d+)(?:[.,]0+)?"  # 4 or 4.0
# With every separator written as a slash. Two-digit years need a time_format.
DATE_FORMATS = (
    *("%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y"),
    *("%d/%b/%Y", "%d/%B/%Y", "%b/%d/%Y", "%B/%d/%Y"),
)
FORMAT_REMEDY = 'state the form, as in time_format = "%d/%m/%Y %H:%M"'

TIME_NAMES = (
    *("validtime", "time", "datetime", "timeanddate", "dateandtime", "datetimestamp"),
    *("timestamp", "datetimeutc", "timeutc", "timestamputc", "messdatum"),
)
DATE_NAMES = ("date", "yyyymmdd")
HOUR_AND_MINUTE = ("hhmm", "hrmn")
# What may follow or precede a name of stamps, as in time_utc and period_end.
QUALIFIERS = rf"(?i){ZONE}|local|{'|'.join(MARKS.values())}"
PART_NAMES = (
    ("year", "yyyy", "yr"),
    ("month", "mo"),
    ("day", "dy", "dd"),
    ("hour", "hr", "hh"),
    ("minute", "min", "mn"),
)
# Times as numbers, by time_format: the origin, the seconds in a unit, and how they are rounded.
COUNTS = {
    "excel": (pd.Timestamp("1899-12-30"), 86400, "min"),
    "unix": (pd.Timestamp("1970"), 1, "s"),
}
LARGEST_COUNT = 7e9  # seconds
CENTURY_PIVOT = 50  # in a column of two-digit years, 49 is 2049 and 50 is 1950


def is_time_name(name: str) -> bool:
    known = *TIME_NAMES, *DATE_NAMES, *HOUR_AND_MINUTE, *chain(*PART_NAMES)
    return bare(name) in known or _unqualified(name) in (*TIME_NAMES, *DATE_NAMES, "period")


def time_columns(table: Table) -> list[str]:
    """Return the columns of a table that, going by their names, make up its stamps."""
    clock = _find(table, "time", "hour")
    if clock and not (table.text(clock).str.fullmatch(TIME_OF_DAY).all() or _is_hhmm(table, clock)):
        clock = None
    if wholes := [name for name in map(table.find, TIME_NAMES) if name and name != clock]:
        # A bare count, such as a lidar's seconds since it was built, is the last resort.
        return [min(wholes, key=lambda name: table.text(name).iloc[0].isdigit())]
    clock = clock or table.find(*HOUR_AND_MINUTE)
    days: list[str] = []  # the columns of the day, should there be none for its time
    if date := _find(table, *DATE_NAMES):
        if _without_midnight(table.text(date)).str.contains(":").any():
            return [date]
        if clock := clock or _hours(table, date):
            return [date, clock, *_minutes(table, clock)]
        days = [date]
    elif len(parts := list(takewhile(bool, (_find(table, *at) or "" for at in PART_NAMES)))) > 2:
        if clock or len(parts) > 3:
            return parts if clock is None or clock in parts else [*parts[:3], clock]
        days = parts
    whole = _find(table, *TIME_NAMES, "period", "interval")
    if whole and table.text(whole).str.contains(r"\d{4}").all():
        return [whole]
    if not days:
        raise InputError('name the column of stamps, as in time = "datetime"')
    return days


@lru_cache(maxsize=4096)
def _unqualified(name: str) -> str:
    return bare(re.sub(QUALIFIERS, "", name))


def _find(table: Table, *names: str) -> str | None:
    """Return a column of one of these names, or else one that adds a zone or a mark, UTC first."""
    qualified = [other for name in names for other in table.names if _unqualified(other) == name]
    in_utc = [other for other in qualified if bare(other).endswith("utc")]
    return table.find(*names) or next(iter(in_utc + qualified), None)


def _hours(table: Table, date: str) -> str | None:
    """Return the column of hours beside a column of dates, if there is one."""
    name = _find(table, *PART_NAMES[3])
    if name and bare(name) != "hour" and not table.text(date).duplicated().any():
        # With one row a day, HR may be a relative humidity and HH a hub height.
        largest = pd.to_numeric(table.text(name).str.replace(",", "."), errors="coerce").max()
        if 24 < largest <= 300 and not table.text(name).str.match(r"0\d\d").any():
            return None
    return name


def _is_hhmm(table: Table, column: Column) -> bool:
    """Tell whether a column has the hour and the minute in one number, as in 0430."""
    is_named = bare(table.names[table.position(column)]) in HOUR_AND_MINUTE
    return is_named or bool(table.text(column).str.fullmatch(r"[0-2]\d[0-5]\d").all())


def _without_midnight(dates: pd.Series) -> pd.Series:
    """Return dates without the time of midnight that a spreadsheet adds to them."""
    return dates.str.replace(r"[T ]0?0:00(:00)?$", "", regex=True)


def _minutes(table: Table, clock: str) -> list[str]:
    """Return the column of minutes beside whole hours. A "min" that is not next is a minimum."""
    name = table.find(*PART_NAMES[-1])
    if not name or not table.text(clock).str.fullmatch(WHOLE).all():
        return []
    if bare(name) == "minute":
        return [name]
    is_next = table.position(name) == table.position(clock) + 1 and not table.unit(name)
    return [name] if is_next and table.text(name).str.fullmatch(WHOLE).all() else []


def has_offset(text: pd.Series) -> bool:
    """Tell whether the stamps carry their own offset from UTC, going by the first."""
    parts = STAMP.match(COMPACT.sub(r"\1 \2:\3:\4", text.iloc[0]))
    return bool(parts and parts["zone"])


def stamp_text(
    table: Table, columns: Sequence[Column], time_format: str | None = None
) -> pd.Series:
    """Return each row's stamp as text, from one column, a date and a time, or a date's parts."""
    parts = [table.text(column) for column in columns]
    if len(parts) == 1:
        return parts[0]
    parts = [part.str.replace(f"^{WHOLE}$", r"\1", regex=True) for part in parts]
    if len(parts) == 2 or parts[0].str.len().gt(4).all():  # the first is more than a year
        date = _without_midnight(parts.pop(0))
    else:
        year, month, day, *parts = parts
        century = np.where(pd.to_numeric(year, errors="coerce") < CENTURY_PIVOT, "20", "19")
        date = year.where(year.str.len() > 2, century + year.str.zfill(2)) + "-" + month + "-" + day
    if not parts:
        return date
    clock = reduce(lambda first, second: first + ":" + second.str.zfill(2), parts)
    form = time_format or ""
    if packed := re.search(r"%H(%M)?(%S)?$", form):  # digits alone, as in 0430
        return date + " " + clock.str.zfill(len(packed[0]))
    if "%H%M" not in form and _is_hhmm(table, columns[-1]):
        clock = clock.str.zfill(4).str.replace(r"^(\d\d)(\d\d)$", r"\1:\2", regex=True)
    return date + " " + clock.where(clock.str.contains(":"), clock + ":00")


def parse_stamps(
    text: pd.Series,
    *,
    time_format: str | None,
    timezone: str | None,
    month_first: bool | None = None,
    skip_unclear: bool = False,
) -> np.ndarray:
    """Return stamps in UTC, to the second, from text that is indexed by line number.

    `month_first`, if given, settles dates that read both ways. With `skip_unclear`, a stamp that
    could be on either side of a change of clocks is NaT, and no error.
    """
    clock, offset = read_clock(text, time_format, month_first)
    return to_utc(text, clock, offset, timezone, skip_unclear=skip_unclear)


def read_clock(
    text: pd.Series, time_format: str | None, month_first: bool | None = None
) -> tuple[pd.Series, pd.Series | None]:
    """Return the clock's readings, and their offsets from UTC if the stamps state them."""
    if time_format in COUNTS:
        origin, unit, rounding = COUNTS[time_format]
        count = pd.to_numeric(text.str.replace(",", "."), errors="coerce") * unit
        _refuse_first(text, ~count.between(0, LARGEST_COUNT), f'is no "{time_format}" time')
        clock, offset = (origin + pd.to_timedelta(count, "s")).dt.round(rounding), None
    elif time_format is not None:
        clock, offset = _by_format(text, time_format)
    elif text.str.fullmatch(r"\d{4}-\d\d-\d\d[T ]([01]\d|2[0-3]):\d\d(:\d\d)?").all():
        clock, offset = pd.to_datetime(text, format="ISO8601", errors="coerce"), None
    else:
        clock, offset = _by_pattern(text, month_first)
    remedy = f'correct it or {FORMAT_REMEDY}, or "excel" or "unix" for numbers'
    _refuse_first(text, clock.isna(), f"is not a date and time; {remedy}")
    return clock.dt.round("s"), offset


def to_utc(
    text: pd.Series,
    clock: pd.Series,
    offset: pd.Series | None,
    timezone: str | None,
    *,
    skip_unclear: bool = False,
) -> np.ndarray:
    """Return in UTC what `read_clock` found in `text`."""
    if offset is not None:
        utc = clock - offset
        _check_zone_agrees(text, utc, clock, timezone)
    elif timezone is None:
        raise NoZoneError(
            f'stamps such as "{text.iloc[0]}" state no time zone; add timezone = "UTC", '
            'an offset such as "-05:00" or a zone such as "Europe/Dublin"'
        )
    else:
        utc = _from_local(text, clock, timezone, skip_unclear)
    return utc.to_numpy("datetime64[s]")


def _by_format(text: pd.Series, time_format: str) -> tuple[pd.Series, pd.Series | None]:
    try:
        parsed = pd.to_datetime(text, format=time_format, errors="coerce", utc=True)
        if parsed.isna().any():  # the hour 24 is the next day's 0
            ends = text[parsed.isna()].str.replace(HOUR_24, "00", regex=True)
            days = pd.to_datetime(ends, format=time_format, errors="coerce", utc=True)
            parsed = parsed.fillna(days + pd.Timedelta(days=1))
    except (ValueError, re.error) as error:
        raise InputError(f"time_format cannot be used ({error}); {FORMAT_REMEDY}") from None
    _refuse_first(text, parsed.isna(), f'does not fit time_format = "{time_format}"; correct one')
    if "%y" in time_format:
        is_past = parsed.dt.year >= 2000 + CENTURY_PIVOT
        parsed = parsed.mask(is_past, parsed - pd.DateOffset(years=100))
    zoned = "%z" in time_format.lower()
    return parsed.dt.tz_localize(None), pd.Series(pd.Timedelta(0), text.index) if zoned else None


def _by_pattern(text: pd.Series, month_first: bool | None) -> tuple[pd.Series, pd.Series | None]:
    parts = text.str.replace(COMPACT, r"\1 \2:\3:\4", regex=True).str.extract(STAMP)
    hour, minute, second = (
        parts[key].astype(float).fillna(0) for key in ("hour", "minute", "second")
    )
    hour = hour.where(
        parts["half"].isna(), hour % 12 + np.where(parts["half"].str.upper() == "PM", 12, 0)
    )
    seconds = 3600 * hour + 60 * minute + second
    seconds = seconds.where((seconds <= 86400) & (minute < 60) & (second < 60))
    clock = _dates(parts["date"].fillna(""), month_first) + pd.to_timedelta(seconds, unit="s")
    if parts["zone"].isna().all():
        return clock, None
    _refuse_first(text, parts["zone"].isna(), "has no offset, unlike other stamps; add it")
    zones = parts["zone"].str.upper().replace("GMT", "UTC")
    try:
        offsets = {zone: parse_timezone(zone).utcoffset(None) for zone in zones.unique()}
    except ValueError as error:
        raise InputError(f"an offset in the stamps is wrong: {error}") from None
    return clock, pd.to_timedelta(zones.map(offsets))


def _dates(text: pd.Series, month_first: bool | None) -> pd.Series:
    slashed = text.str.strip(" .,").str.replace(r"[-.,\s]+", "/", regex=True)
    days = pd.Series(slashed.unique())
    days = days[days.str.contains(r"^\d{8}$|^\d{4}/|/\d{4}$")]
    readings = [pd.to_datetime(days, format=form, errors="coerce") for form in DATE_FORMATS]
    best = max(readings, key=pd.Series.count)
    if best.count() and any(o.count() == best.count() and not o.equals(best) for o in readings):
        problem = f"could be day first or month first; {FORMAT_REMEDY}"
        _refuse_first(text, text.notna() & (month_first is None), problem)
        best = readings[DATE_FORMATS.index("%m/%d/%Y" if month_first else "%d/%m/%Y")]
    return pd.Series(best.set_axis(days).reindex(slashed).to_numpy(), text.index)


def _from_local(text: pd.Series, clock: pd.Series, timezone: str, skip_unclear: bool) -> pd.Series:
    zone = parse_timezone(timezone)
    remedy = 'if the clock keeps no summer time, give its offset, as in timezone = "-05:00"'
    # An hour that occurs twice is told apart by its order in the file.
    ordered = clock[::-1] if clock.iloc[0] > clock.iloc[-1] else clock
    summer = ~ordered.duplicated().to_numpy()
    local = ordered.dt.tz_localize(zone, ambiguous=summer, nonexistent="NaT").reindex(clock.index)
    _refuse_first(text, local.isna(), f"is skipped by the clocks of {timezone}; {remedy}")
    twofold = clock.dt.tz_localize(zone, ambiguous="NaT").isna()
    if not twofold.any():
        return local.dt.tz_convert(None)
    lone = twofold & ~clock.duplicated(keep=False)
    # The order tells only where the rows run in order of time, and so have each hour just twice.
    around = local.reindex(ordered.index).dt.tz_convert(None)
    backward = (around.diff() <= pd.Timedelta(0)).rolling(5, center=True, min_periods=1).max() > 0
    shuffled = twofold & clock.isin(clock[twofold & backward.reindex(clock.index)])
    if not skip_unclear:
        _refuse_first(text, lone, f"occurs twice in {timezone} and once in the file; {remedy}")
        _refuse_first(text, shuffled, f"occurs twice in {timezone}; put the rows in order of time")
    return local.dt.tz_convert(None).mask(lone | shuffled)


def _check_zone_agrees(
    text: pd.Series, utc: pd.Series, clock: pd.Series, timezone: str | None
) -> None:
    if timezone is not None and timezone.upper() != "UTC":
        local = utc.dt.tz_localize("UTC").dt.tz_convert(parse_timezone(timezone))
        problem = f'states its own offset, which is not that of "{timezone}"; remove timezone'
        _refuse_first(text, local.dt.tz_localize(None) != clock, problem)


def _refuse_first(text: pd.Series, wrong: pd.Series, problem: str) -> None:
    if wrong.any():
        line = wrong.idxmax()
        raise InputError(f'line {line}: "{text[line]}" {problem}')
