"""The interval that each row of a table stands for, in UTC, from minutes to years."""

from itertools import product

import numpy as np
import pandas as pd

from windcloud.errors import InputError
from windcloud.notes import Note
from windcloud.sources.conventions.period import check_years
from windcloud.sources.conventions.stamps import read_clock, to_utc
from windcloud.sources.time_tables.columns import Stamps
from windcloud.study.values import parse_timezone
from windcloud.wind.intervals import around
from windcloud.wind.timing import DAY, HOUR, SECOND, usual_step

# The forms that name a whole month or year, with every separator written as a slash.
NAMED_MONTHS = {"%Y/%m": 1, "%m/%Y": 1, "%b/%Y": 1, "%B/%Y": 1, "%Y/%b": 1, "%Y/%B": 1, "%Y": 12}
SHORTEST_MONTH = 28 * DAY - HOUR


def row_intervals(
    stamps: Stamps, is_blank: pd.Series, time_format: str | None, notes: list[Note]
) -> pd.DataFrame:
    """Return the "start" and "end" of each row, by line number.

    A row is left out if it could lie on either side of a change of clocks, or if it is blank and
    in the hour that the clocks skip.
    """
    named = None if time_format or stamps.ends is not None else _named_months(stamps.text)
    clock, offset = (named[0], None) if named else read_clock(stamps.text, time_format)
    check_years(clock.to_numpy("M8[s]"))
    are_dates = bool((clock == clock.dt.normalize()).all())
    if stamps.zone is None and offset is None and are_dates:
        notes.append(Note("assumed-timezone", "its dates are taken as UTC days; give timezone"))
        stamps = stamps._replace(zone="UTC")
    if stamps.zone and offset is None:
        zone = parse_timezone(stamps.zone)
        local = clock.dt.tz_localize(zone, ambiguous=np.ones(len(clock), bool), nonexistent="NaT")
        clock = clock[~(is_blank & local.isna())]
        stamps = stamps._replace(text=stamps.text[clock.index])
    distances = np.diff(np.unique(clock))
    if stamps.ends is not None:
        start, end = _stated(stamps, stamps.ends[clock.index], clock, offset, time_format)
    elif named or (len(distances) and distances.min() >= SHORTEST_MONTH):
        edges = (clock, _later(clock, named[1])) if named else _months(stamps, clock)
        start, end = (_edges_in_utc(stamps, each, clock, offset) for each in edges)
    else:
        is_by_day = are_dates and not stamps.text.str.contains(":").any()
        if is_by_day and not len(distances):
            raise InputError(
                f'its one date, "{stamps.text.iloc[0]}", may stand for a day, a month or a year; '
                'write a month as "2025-01" and a year as "2025", or add a column of ends'
            )
        if stamps.marks is None and not are_dates:
            text = 'each stamp is taken as the start of its interval; if not, add stamp = "end"'
            # Whole days of starts begin at midnight, and whole days of ends finish there.
            first, last = (at == at.normalize() for at in (clock.min(), clock.max()))
            notes.append(Note("assumed-stamp", text, "warning" if last and not first else "note"))
        if is_by_day and stamps.marks:
            # A date is a whole day, so an interval that ends on it includes it.
            clock = clock + {"start": 0, "middle": 12, "end": 24}[stamps.marks] * HOUR
        start, end = _inferred(stamps, clock, offset)
        notes += _change_notes(start, end)
    return pd.DataFrame({"start": start, "end": end}, clock.index).dropna()


def _named_months(text: pd.Series) -> tuple[pd.Series, int] | None:
    """Return the first days of periods such as "2025-01" and "2025", and their months in number."""
    slashed = text.str.replace(r"[-.\s]+|(?<=\d{4})M(?=\d)", "/", regex=True)
    if slashed.str.fullmatch(r"\d{4}(/\w+)?|\w+/\d{4}").mean() <= 0.5:
        return None
    readings = {
        form: pd.to_datetime(slashed, format=form, errors="coerce") for form in NAMED_MONTHS
    }
    form, first = max(readings.items(), key=lambda each: each[1].count())
    if first.notna().mean() <= 0.5:
        return None
    if len(wrong := text[first.isna()]):
        raise InputError(
            f'line {wrong.index[0]}: "{wrong.iloc[0]}" is no month or year, as the other rows have '
            "them; correct it or remove the line"
        )
    return first, NAMED_MONTHS[form]


def _months(stamps: Stamps, clock: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Return on the clock the starts and ends of the months, quarters or years that dates mark."""
    months = clock.to_numpy("M8[M]")
    count = int(np.diff(np.unique(months).astype(int)).min())
    count = count if count in (3, 6, 12) else 1
    first, at_midnight = pd.Series(months.astype("M8[s]"), clock.index), clock.dt.normalize()
    if (clock == first).all():
        start = _later(first, -count) if stamps.marks == "end" else first
    elif clock.dt.is_month_end.all() and (stamps.marks == "end" or (clock == at_midnight).all()):
        start = _later(first, 1 - count)
    elif count == 1 and stamps.marks in (None, "middle") and clock.dt.day.between(14, 17).all():
        start = first
    else:
        raise InputError(
            f'stamps such as "{stamps.text.iloc[-1]}" are a month or more apart, and are not the '
            'first or last days of months; write months as "2025-01", or add a column of ends'
        )
    return start, _later(start, count)


def _edges_in_utc(
    stamps: Stamps, edges: pd.Series, clock: pd.Series, offset: pd.Series | None
) -> np.ndarray:
    """Return the edges of months in UTC. Each takes any offset from the stamp nearest to it."""
    if offset is None:
        return to_utc(stamps.text, edges, None, stamps.zone)
    nearest = offset.groupby(clock).first().reindex(edges, method="nearest")
    return edges.to_numpy("M8[s]") - nearest.to_numpy("m8[s]")


def _later(clock: pd.Series, months: int) -> pd.Series:
    return clock + pd.DateOffset(months=months)


def _stated(
    stamps: Stamps,
    ends: pd.Series,
    clock: pd.Series,
    offset: pd.Series | None,
    time_format: str | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Return the intervals of rows that give both their ends."""
    start = to_utc(stamps.text, clock, offset, stamps.zone, skip_unclear=True)
    last, last_offset = read_clock(ends, time_format)
    last = _exclusive(last, clock)
    if last_offset is not None or stamps.zone is None:
        end = to_utc(ends, last, last_offset, stamps.zone)
    else:
        # An end at a change of clocks is written by the old clock or the new, so try each.
        zone, readings = parse_timezone(stamps.zone), {}
        for is_summer, early in product((True, False), (0 * SECOND, SECOND)):
            summer = np.full(len(last), is_summer)
            local = (last - early).dt.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
            utc = local.dt.tz_convert(None) + early
            readings[is_summer, early] = utc.where(utc > start)
        end = pd.DataFrame(readings).min(axis=1).to_numpy("M8[s]")
    if len(wrong := ends[~(end > start) & ~np.isnat(start)]):
        raise InputError(
            f'line {wrong.index[0]}: its end, "{wrong.iloc[0]}", is not after its start; correct it'
        )
    return start, end


def _exclusive(ends: pd.Series, starts: pd.Series) -> pd.Series:
    """Return the moments after intervals that are written with their last day, minute or second."""
    if all((each == each.dt.normalize()).all() for each in (starts, ends)):
        follows = ends.isin(starts).any() or ends.dt.is_month_start.all()
        return ends + DAY if (ends == starts).any() or not follows else ends
    if (ends.dt.second == 59).all():
        return ends + SECOND
    return ends + 60 * SECOND if (ends.dt.minute % 5 == 4).all() else ends


def _inferred(
    stamps: Stamps, clock: pd.Series, offset: pd.Series | None
) -> tuple[np.ndarray, np.ndarray]:
    """Return the intervals of rows that have one stamp each, from the stamps' distances."""
    marks = stamps.marks or "start"
    if marks == "end" and offset is None and _is_counted_from_start(stamps, clock):
        readings, index = np.unique(clock.to_numpy("M8[s]"), return_inverse=True)
        lengths = np.minimum(readings - around(readings, "end").start, HOUR)
        clock, marks = clock - lengths[index], "start"
    time = to_utc(stamps.text, clock, offset, stamps.zone, skip_unclear=True)
    start, end, is_clear = time.copy(), time.copy(), ~np.isnat(time)
    if is_clear.any():
        distinct, index = np.unique(time[is_clear], return_inverse=True)
        start[is_clear], end[is_clear] = (each[index] for each in around(distinct, marks))
    return start, end


def _change_notes(start: np.ndarray, end: np.ndarray) -> list[Note]:
    """Tell of rows that are far longer than others, which only their stamps' distances show."""
    minutes = (end - start) / (60 * SECOND)
    is_long = minutes >= 2 * (least := np.nanmin(minutes, initial=np.inf))
    if not is_long.any():
        return []
    first = start[is_long].min().astype("M8[D]")
    text = (
        f"its rows are of {least:g} minutes, but are taken as longer in "
        f"{minutes[is_long].sum() / 60:,.0f} h, the first on {first}; "
        "if rows are only missing there, add a column of ends"
    )
    return [Note("interval-changes", text)]


def _is_counted_from_start(stamps: Stamps, clock: pd.Series) -> bool:
    """Tell whether ends are the clock at the start plus the interval, as "hour ending" often is.

    That differs from the clock at the end only when the clocks change.
    """
    if stamps.zone is None or usual_step(np.unique(clock.to_numpy("M8[s]"))) > HOUR:
        return False
    zone = parse_timezone(stamps.zone)

    def is_odd(times: pd.Series) -> pd.Series:
        return times.dt.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").isna()

    summer = np.ones(len(clock), bool)
    is_skipped = clock.dt.tz_localize(zone, ambiguous=summer, nonexistent="NaT").isna()
    is_late_repeat = clock.duplicated() & ~is_odd(clock) & is_odd(clock - SECOND)
    return bool(is_skipped.any() or (is_late_repeat.any() and clock.duplicated().mean() < 0.25))
