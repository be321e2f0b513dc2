"""How one file of wind is read, for `windcloud inspect`."""

from collections import Counter
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from windcloud.errors import InputError, concerning
from windcloud.notes import Note
from windcloud.sources.conventions.air import AIR, AirVariable, air_variables
from windcloud.sources.conventions.names import NoWindError, wind_variables
from windcloud.sources.conventions.period import check_years
from windcloud.sources.io import files
from windcloud.sources.io.foreign import naming_format
from windcloud.sources.sites import measurements
from windcloud.sources.sites.formats import read_records
from windcloud.sources.sites.places import choose_station
from windcloud.sources.sites.record import Reading
from windcloud.sources.weather import ascat, weather_files
from windcloud.sources.weather.dialects import SwathError, plainly_named
from windcloud.sources.weather.field import EXTRAS, Field
from windcloud.sources.weather.lattice import Lattice, lay_out
from windcloud.sources.weather.merge import Mosaic
from windcloud.sources.wind_tables.parsing import wind_header
from windcloud.study.ingest import Site, StampMarks, Weather
from windcloud.wind import plausibility
from windcloud.wind.quality import flag_counts
from windcloud.wind.timing import SECOND, usual_step

READ_BYTES = 200e6


@dataclass(frozen=True)
class Inspection:
    """Its speeds are those of a file's lowest height, without gaps and before quality control."""

    format: str
    start: str | None = None  # ISO 8601, UTC
    end: str | None = None
    records: int = 0
    valid_speeds: int = 0
    mean_speed: float | None = None  # m/s
    step_minutes: float | None = None
    heights: list[float] = field(default_factory=list)  # m; none if the file states none
    latitude: float | None = None
    longitude: float | None = None
    flags: dict[str, int] = field(default_factory=dict)  # speeds that quality control would flag
    assumed: dict[str, str] = field(default_factory=dict)  # what a study would have to state
    notes: list[str] = field(default_factory=list, compare=False)  # as they are printed


def inspect_file(pattern: str, settings: Site) -> Inspection:
    location = files.locate_one(pattern, Path())
    weather = Weather(paths=[location], timezone=settings.timezone)
    with concerning(files.name_of(location)), ExitStack() as stack:
        if files.is_zarr(location):
            return _inspect_grid(
                "zarr", weather_files.open_store(location, weather, stack), weather
            )
        path = stack.enter_context(files.local_copy(location))
        with naming_format(path):
            members = stack.enter_context(files.unpacked(path))
        heads = map(files.head, members)
        if start := next((head for head in heads if head.startswith(files.GRIDDED_MAGIC)), None):
            kind = "grib" if start.startswith(files.GRIB_MAGIC) else "netcdf"
            try:
                fields = weather_files.open_file(path, weather, stack)
                if not _is_station(fields, weather):
                    return _inspect_grid(kind, fields, weather)
                air = _air_notes(fields)
            except SwathError:
                return _inspect_swaths(list(ascat.read_swaths(path, weather)))
            except InputError as as_grid:
                try:
                    return _inspect_site(path, settings)
                except InputError:
                    raise as_grid from None
        else:
            air = _air_taken(_air_columns(members, weather))
        found = _inspect_site(path, settings)
        return replace(found, notes=[*found.notes, *air])


def _air_notes(fields: list[Field]) -> list[str]:
    """Say what weather from these fields would take of the air, and what it would leave out."""
    notes, taken = list[str](), list[AirVariable]()
    for quantity, air in AIR.items():
        for each in (each for each in fields if each.quantity == quantity):
            if each.fault:
                notes.append(f"the {air.words} is left out: {each.fault}")
            else:
                taken.append((each.name, quantity))
                notes += map(str, each.notes)
    return [*_air_taken(taken), *dict.fromkeys(notes)]


def _air_taken(variables: list[AirVariable]) -> list[str]:
    said = dict.fromkeys(f'"{name}" as the {AIR[quantity].words}' for name, quantity in variables)
    return [f"as weather, it takes {', '.join(said)}"] if said else []


def _air_columns(members: list[Path], settings: Weather) -> list[AirVariable]:
    columns = []
    for member in members:
        with suppress(InputError):  # the site's reader says what is wrong with a member
            columns += air_variables(wind_header(files.text_of(member), settings), settings)
    return columns


def _is_station(fields: list[Field], settings: Weather) -> bool:
    """Tell whether the fields are of one point, and named as a mast's and not a reanalysis's."""
    wind = [each for each in fields if each.quantity not in EXTRAS]
    names = list({each.name for each in wind})
    is_point = all(len(each.y) == len(each.x) == 1 for each in wind[:1])
    return is_point and bool(plainly_named(names)) and not wind_variables(names, settings)


def _inspect_site(path: Path, settings: Site) -> Inspection:
    reading, records = Reading(settings, may_assume=True), []
    for read in read_records(path, reading):
        if isinstance(read, NoWindError):
            reading.notes.append(Note("no-usable-wind", f"it has no usable wind: {read}"))
        else:
            records.append(choose_station(read, reading))
            check_years(records[-1].time)
    if not records:
        raise InputError(str(next(iter(reading.notes), "the archive is empty; fetch it again")))
    levels = (level for record in records for level in record.speed.items())
    lowest, _ = min(levels, key=lambda level: (np.isnan(level[1]).all(), level[0]))
    if "station" in reading.assumed:  # several stations' rows, which do not make one series
        time = np.concatenate([record.time for record in records])
        speed = np.concatenate([record.speed.get(lowest, np.empty(0)) for record in records])
        return Inspection(records[0].format, **_figures(time, speed), assumed=reading.assumed)
    site = measurements.with_quality_flags(measurements.joined(records, reading), settings)
    level = site.heights.index(lowest)
    warnings = [doubt.note for doubt in measurements.doubts(site, settings)]
    found = Inspection(
        ", ".join(site.formats),
        **_figures(site.time, site.speed[:, level]),
        step_minutes=_step_minutes(site.time),
        heights=[height for height in site.heights if height],
        latitude=site.position and round(site.position[0], 4),
        longitude=site.position and round(site.position[1], 4),
        flags=flag_counts(site.speed_flag[:, level]),
        assumed=reading.assumed,
        notes=[str(note) for note in (*warnings, *site.notes, *_marks_note(site.stamp))],
    )
    if not found.valid_speeds:
        found.notes.append(f"it has no usable wind: {records[0].why_no_wind}")
    return found


def _inspect_swaths(swaths: list[ascat.Swath]) -> Inspection:
    cells, notes = ascat.joined([swath.cells for swath in swaths]), []
    rejected = sum(int(swath.is_rejected.sum()) for swath in swaths)
    if not all(swath.has_times for swath in swaths):
        notes.append("it has no measurement_time, and so cannot be matched with a site")
    return Inspection(
        f"ascat-l{swaths[0].level}",
        **_figures(cells.time, cells.speed),
        heights=[ascat.HEIGHT],
        flags={"provider": rejected} if rejected else {},
        notes=notes,
    )


def _inspect_grid(kind: str, fields: list[Field], settings: Weather) -> Inspection:
    air, wind = _air_notes(fields), [each for each in fields if each.quantity not in EXTRAS]
    time, fields = np.unique(np.concatenate([each.time for each in wind or fields])), wind
    if not wind:
        notes = ["it has no wind, and so serves beside a file that has", *air]
        figures = _figures(time, np.empty(0))
        return Inspection(kind, **figures, step_minutes=_step_minutes(time), notes=notes)
    rows, columns, projection = len(fields[0].y), len(fields[0].x), fields[0].projection
    read = dict.fromkeys(
        f'"{each.name}" as {each.quantity} at {each.height:g} m' for each in fields
    )
    notes = [f"it takes {', '.join(read)}, on {rows} × {columns} points"]
    notes += dict.fromkeys(
        str(note) for each in fields for note in (*each.notes, *_marks_note(each.stamp))
    )
    notes += [note for note in air if note not in notes]
    if projection:
        is_turned = any(each.is_grid_relative for each in fields)
        turned = ", and turns the wind to true north" if is_turned else ""
        notes.append(f"its grid is {projection.name}{turned}")
    found = Inspection(
        kind,
        **_figures(time, np.empty(0)),
        step_minutes=_step_minutes(time),
        heights=sorted({each.height for each in fields}),
        notes=notes,
    )
    lowest = [each for each in fields if each.height == found.heights[0]]
    if {each.quantity for each in lowest} in ({"u"}, {"v"}):
        notes.append("it has one component, and so no speed without the file of the other")
        return found
    lattice = replace(lay_out([("it", lowest)], settings)[0], time=time)
    count, total, tallies = _speeds(lattice, lowest)
    doubts = plausibility.doubts(
        tallies,
        lattice.heights,
        lattice.step_hours,
        direction_heights=[each.height for each in lowest if each.quantity == "direction"],
    )
    notes[:0] = [str(doubt.note) for doubt in doubts]
    return replace(found, valid_speeds=count, mean_speed=total / count if count else None)


def _speeds(lattice: Lattice, fields: list[Field]) -> tuple[int, float, Counter[str]]:
    """Return the count of valid speeds, their sum in m/s, and the tallies for plausibility."""
    count, total, tallies, time = 0, 0.0, Counter[str](), lattice.time
    for part in np.array_split(time, min(int(lattice.size // READ_BYTES) + 1, len(time))):
        mosaic = Mosaic(replace(lattice, time=part))
        for each in fields:
            mosaic.add(each)
        speed, direction = mosaic.wind()
        count += int(np.isfinite(speed).sum())
        total += float(np.nansum(speed, dtype=float))
        tallies.update(plausibility.tally(lattice.heights, speed, direction, lattice.step_hours))
    return count, total, tallies


def _marks_note(marks: StampMarks | None) -> list[Note]:
    return [Note("stamps-mark", f"its stamps mark the {marks} of each interval")] if marks else []


def _figures(time: np.ndarray, speed: np.ndarray) -> dict[str, Any]:
    time, speed = time[~np.isnat(time)], speed[~np.isnan(speed)]
    figures: dict[str, Any] = {"records": len(time), "valid_speeds": len(speed)}
    if len(time):
        figures |= {"start": f"{time.min()}Z", "end": f"{time.max()}Z"}
    if len(speed):
        figures["mean_speed"] = round(float(speed.mean(dtype=float)), 6)
    return figures


def _step_minutes(time: np.ndarray) -> float | None:
    return float(usual_step(time) / SECOND / 60) if len(time) > 1 else None
