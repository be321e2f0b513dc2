"""A weather product's files: which they are, what they hold, and a digest of their content."""

import hashlib
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from windcloud.errors import InputError, concerning
from windcloud.notes import Note
from windcloud.sources.conventions.air import AIR
from windcloud.sources.conventions.clock import refuse_timezone
from windcloud.sources.conventions.names import NoWindError
from windcloud.sources.io import files
from windcloud.sources.io.foreign import naming_format
from windcloud.sources.io.netcdf import open_zarr
from windcloud.sources.weather import grib, gridded, table
from windcloud.sources.weather.air_fields import surveyed, wanted_air
from windcloud.sources.weather.field import EXTRAS, MODEL_EXTRAS, Field
from windcloud.sources.weather.lattice import wanted_indices
from windcloud.sources.weather.stamp_shifts import Shifts, centred, shifts_of
from windcloud.sources.wind_tables.archives import read_members
from windcloud.study.ingest import Weather

HASHED_AT_ONCE = 1 << 24  # values
HASHING_THREADS = 2


@dataclass(frozen=True)
class WeatherFile:
    """A scanned file. This is small enough to hand to a worker, which opens the file for itself."""

    location: str
    is_zarr: bool
    digest: str = ""
    status: tuple[int, int] | None = None  # a local file's size and time of change
    shifts: tuple[Shifts, ...] = ()  # from its stamps to the middles of their intervals

    @property
    def is_at_hand(self) -> bool:
        """Tell whether this machine has the file as it was scanned. A worker elsewhere may not."""
        try:
            return _status(self.location) == self.status
        except InputError:
            return False

    @property
    def name(self) -> str:
        return files.name_of(self.location)


def scan(settings: Weather, folder: Path) -> dict[WeatherFile, list[Field]]:
    """Return each distinct file with its fields, closed again, in the order of their digests.

    Stamps that mark the start or end of an interval are moved to its middle.
    """
    locations = files.locate_all(settings.paths, folder)
    opened: list[tuple[WeatherFile, list[Field], Callable[[], str]]] = []
    with ThreadPoolExecutor(HASHING_THREADS) as pool:
        try:
            for location in locations:
                with concerning(files.name_of(location)):
                    opened.append(_scan_one(location, settings, pool))
            scanned = {digest(): (file, fields) for file, fields, digest in opened}
        finally:
            pool.shutdown(cancel_futures=True)
    shifts = shifts_of([field for _, fields in scanned.values() for field in fields], settings)
    return {
        replace(file, digest=digest, shifts=shifts): centred(fields, shifts, settings)
        for digest, (file, fields) in sorted(scanned.items())
    }


def _scan_one(
    location: str, settings: Weather, pool: ThreadPoolExecutor
) -> tuple[WeatherFile, list[Field], Callable[[], str]]:
    """Return a file, its fields and a getter of its digest, which is made in the background."""
    file = WeatherFile(location, files.is_zarr(location), status=_status(location))
    with ExitStack() as stack:
        if file.is_zarr:
            fields = surveyed(open_store(location, settings, stack), settings)
            digest = _zarr_digest(location, fields, settings)
            return file, fields, lambda: digest
        path = stack.enter_context(files.local_copy(location))
        fields = surveyed(open_file(path, settings, stack), settings)
        hashing = pool.submit(files.digest, path)
        if files.is_url(location):
            hashing.result()  # before its download is removed
        return file, fields, hashing.result


class Reader(ExitStack):
    """This opens scanned files in turn, and keeps the last one open, as it is often wanted next.

    It passes on the fields of wind, and those of the given extras.
    """

    def __init__(self, settings: Weather, extras: Collection[str] = MODEL_EXTRAS) -> None:
        super().__init__()
        self._settings, self._unwanted = settings, {*EXTRAS} - {*extras}
        self._file: WeatherFile | None = None
        self._fields: list[Field] = []

    def pass_fields(self, file: WeatherFile, take: Callable[[Field], None]) -> None:
        with concerning(file.name):
            if file != self._file:
                self.close()
                self._fields = centred(self._open(file), file.shifts, self._settings)
                self._file = file
            for field in self._fields:
                if field.quantity not in self._unwanted:
                    take(field)
            if file.status and not file.is_zarr and _status(file.location) != file.status:
                _check_unchanged(file, Path(file.location))

    def _open(self, file: WeatherFile) -> list[Field]:
        if file.is_zarr:
            return open_store(file.location, self._settings, self)
        path = self.enter_context(files.local_copy(file.location))
        if file.status is None:
            _check_unchanged(file, path)
        return open_file(path, self._settings, self)


def _check_unchanged(file: WeatherFile, path: Path) -> None:
    if files.digest(path) != file.digest:
        raise InputError("it changed while the study ran; run the study again")


def _status(location: str) -> tuple[int, int] | None:
    if files.is_url(location):
        return None
    with files.reaching(location):
        status = Path(location).stat()
    return status.st_size, status.st_mtime_ns


def open_store(location: str, settings: Weather, stack: ExitStack) -> list[Field]:
    return gridded.fields_of(stack.enter_context(open_zarr(location)), settings)


def open_file(path: Path, settings: Weather, stack: ExitStack) -> list[Field]:
    with naming_format(path):
        members = stack.enter_context(files.unpacked(path))
    notes, without_wind = list[Note](), list[InputError]()

    def read(member: Path) -> list[Field]:
        try:
            return _open_member(member, settings, stack)
        except NoWindError as error:
            if not (len(members) > 1 and files.head(member).startswith(files.GRIDDED_MAGIC)):
                raise
            without_wind.append(error)  # the service puts accumulated quantities in a second file
            return []

    fields = [field for found in read_members(members, read, settings, notes) for field in found]
    if not fields:
        raise next(iter(without_wind), InputError("the archive is empty; fetch it again"))
    return [replace(field, notes=(*field.notes, *notes)) for field in fields]


def _open_member(path: Path, settings: Weather, stack: ExitStack) -> list[Field]:
    start = files.head(path)
    if start.startswith(files.NETCDF_MAGIC):
        return stack.enter_context(gridded.open_netcdf(str(path), settings))
    if start.startswith(files.GRIB_MAGIC):
        refuse_timezone(settings)
        return grib.read_fields(path, settings)
    return table.read_fields(files.text_of(path, settings.sheet), settings)


def _zarr_digest(location: str, fields: list[Field], settings: Weather) -> str:
    """Return a digest of the axes, and of the variables' ETags or, without any, their values."""
    digest = hashlib.sha256()
    for field in fields:
        digest.update(repr((field.quantity, field.height, field.credit, field.projection)).encode())
        for axis in (field.time, field.provisional, field.y, field.x):
            digest.update(axis.tobytes())
        has_quality = settings.quality or f"qc_{field.name}" in field.names_in_file
        if not has_quality and (tags := _entity_tags(f"{location.rstrip('/')}/{field.name}")):
            digest.update(repr(tags).encode())
            continue
        if field.quantity in AIR and not wanted_air(field, settings):
            continue
        steps, rows, columns = wanted_indices(field, settings)
        if size := len(steps) * len(rows) * len(columns):
            for part in np.array_split(steps, min(-(-size // HASHED_AT_ONCE), len(steps))):
                digest.update(field.read(part, rows, columns).tobytes())
    return digest.hexdigest()


def _entity_tags(url: str) -> list[tuple[str, str]]:
    if not files.is_url(url) or url.startswith("http"):
        return []
    with files.reaching(url):
        filesystem, path = files.remote(url)
        listing = filesystem.find(path, detail=True)
    tags = [
        (name.removeprefix(path), entry.get("ETag") or entry.get("etag"))
        for name, entry in sorted(listing.items())
    ]
    return tags if all(tag for _, tag in tags) else []
