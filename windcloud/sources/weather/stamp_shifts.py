"""Moving weather's stamps from the starts or ends of their intervals to the middles.

An interval's length shows only in the whole record, since a file may hold a single time.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from windcloud.notes import Note
from windcloud.sources.weather.field import EXTRAS, Field
from windcloud.study.ingest import StampMarks, Weather
from windcloud.wind.time_axis import common_intervals, middles
from windcloud.wind.timing import SECOND


class Shifts(NamedTuple):
    """The shifts of stamps that mark one thing. Each holds from its first stamp to the next's."""

    marks: StampMarks
    firsts: tuple[int, ...]  # seconds since 1970
    seconds: tuple[int, ...]


def shifts_of(fields: list[Field], settings: Weather) -> tuple[Shifts, ...]:
    """Return the shifts to the intervals' middles, given the fields of all of a product's files."""
    shifts = []
    for marks in ("start", "end"):
        marked = [field for field in fields if (field.stamp or settings.stamp) == marks]
        wind = [field for field in marked if field.quantity not in EXTRAS]
        times = [field.time for field in wind or marked]  # the air must not move the wind's stamps
        if times and len(time := np.unique(np.concatenate(times))):
            seconds = _on_finest_axis((middles(time, marks) - time) // SECOND, time)
            changes = np.r_[True, np.diff(seconds) != 0]
            firsts = time[changes].view(np.int64)
            shifts.append(Shifts(marks, (*firsts.tolist(),), (*seconds[changes].tolist(),)))
    return tuple(shifts)


def _on_finest_axis(seconds: np.ndarray, time: np.ndarray) -> np.ndarray:
    """Where the interval changes, keep all the middles on the time axis of the shortest.

    Hourly middles are at half past, and so a mean of six hours is put half an hour off its own.
    """
    finest, *longer = common_intervals(time)
    if not longer:
        return seconds
    steps = np.maximum((abs(seconds) - finest // 2) // finest, 0)
    return np.sign(seconds) * (finest // 2 + steps * finest)


def centred(fields: list[Field], shifts: tuple[Shifts, ...], settings: Weather) -> list[Field]:
    by_marks = {each.marks: each for each in shifts}

    def moved(field: Field) -> Field:
        if not (own := by_marks.get(field.stamp or settings.stamp or "middle")):
            return field
        index = np.searchsorted(own.firsts, field.time.view(np.int64), side="right") - 1
        message = f"its stamps mark the {own.marks} of each interval, and are moved to the middle"
        note = Note("stamps-centred", message)
        time = field.time + np.array(own.seconds)[index.clip(0)] * SECOND
        return replace(field, time=time, stamp="middle", notes=(*field.notes, note))

    return list(map(moved, fields))
