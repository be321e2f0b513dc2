"""`weather/<name>`: a wind product's files as one record of speed and direction."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import dask.array
import numpy as np
import xarray as xr

from windcloud.errors import InputError
from windcloud.sources import weather_files
from windcloud.sources.field import Field
from windcloud.sources.lattice import Lattice, lay_out
from windcloud.sources.merge import Canvas
from windcloud.sources.weather_files import WeatherFile
from windcloud.steps.step import MOST_TASKS, Compute, Step, gap_note, iso, plural, span
from windcloud.store import blocks, products
from windcloud.store.fingerprint import fingerprint
from windcloud.store.objects import Store
from windcloud.store.products import Product, Summary
from windcloud.study.settings import Weather

METHOD_VERSION = 1
BLOCK_STEPS = 8760  # a chunk's length in time
CHUNK_POINTS = 4  # its height and width, so that a long series at a few points is a small read
TASK_BYTES = 16e6  # less than this is not worth a task
CANVAS_BYTES = 200e6  # a task holds about three times this
BYTES_PER_SECOND = 5e7
# These say where the files are, or how they are used later. They do not shape the record.
NOT_CONTENT = {"source", "paths", "max_distance_km"}

WIND_ATTRS = {
    "wind_speed": {"units": "m s-1", "standard_name": "wind_speed"},
    "wind_direction": {"units": "degree", "standard_name": "wind_from_direction"},
}
POSITION_ATTRS = {
    "latitude": {"units": "degrees_north", "standard_name": "latitude"},
    "longitude": {"units": "degrees_east", "standard_name": "longitude"},
}


@dataclass(frozen=True)
class Block:
    """One chunk's length of the record: the unit of work, of resuming and of reuse."""

    index: int
    fingerprint: str
    files: tuple[WeatherFile, ...]

    @property
    def steps(self) -> slice:
        return slice(self.index * BLOCK_STEPS, (self.index + 1) * BLOCK_STEPS)


@dataclass(frozen=True, eq=False)
class WeatherStep(Step):
    settings: Weather
    lattice: Lattice
    stamps: np.ndarray  # the times that the files have
    speed_heights: tuple[float, ...]
    direction_heights: tuple[float, ...]
    blocks: tuple[Block, ...]
    credits: list[str]

    def run(self, store: Store, compute: Compute) -> Summary:
        products.write(store, self.product, self._template())
        tasks = int(np.clip(self.size // TASK_BYTES, 1, min(len(self.blocks), MOST_TASKS)))
        shares = [
            self.blocks[at[0] : at[-1] + 1] for at in np.array_split(range(len(self.blocks)), tasks)
        ]
        results = compute(
            [partial(ingest, store, self.product, self.settings, share) for share in shares]
        )
        totals = {
            name: sum(facts[name] for share in results for facts in share) for name in results[0][0]
        }
        if totals["speeds"] == 0:
            raise InputError("every wind speed is missing; check the columns, missing and period")
        return products.complete(store, self.product, self._summary(totals))

    def _template(self) -> xr.Dataset:
        lattice, chunks = self.lattice, _chunks(self.lattice)
        empty = dask.array.empty(lattice.shape, chunks=chunks, dtype=np.float32)
        dims = ("time", "height", "latitude", "longitude")
        flags = dask.array.empty(len(lattice.time), chunks=chunks[0], dtype=bool)
        flag_attrs = {"units": "1", "long_name": "preliminary data (ERA5T) were used"}
        files = sorted(
            {file for block in self.blocks for file in block.files}, key=lambda file: file.name
        )
        return xr.Dataset(
            {name: (dims, empty, attrs) for name, attrs in WIND_ATTRS.items()}
            | {"provisional": ("time", flags, flag_attrs)},
            coords={
                "time": lattice.time,
                "height": ("height", list(lattice.heights), {"units": "m"}),
                "latitude": ("latitude", lattice.latitude, POSITION_ATTRS["latitude"]),
                "longitude": ("longitude", lattice.longitude, POSITION_ATTRS["longitude"]),
            },
            attrs=products.provenance(
                self.product,
                settings=self.settings.model_dump(exclude=NOT_CONTENT, exclude_defaults=True),
                inputs={f"sha256:{file.digest}": file.name for file in files},
                credits=self.credits,
            ),
        )

    def _summary(self, totals: dict[str, float]) -> Summary:
        lattice, time = self.lattice, self.lattice.time
        notes = [gap_note(int(totals["gaps"]), time)] if totals["gaps"] else []
        if totals["provisional"]:
            notes.append(
                f"{plural(int(totals['provisional']), 'time step')} of preliminary data (ERA5T)"
            )
        corners = (
            lattice.longitude[0],
            lattice.latitude[0],
            lattice.longitude[-1],
            lattice.latitude[-1],
        )
        return Summary(
            iso(time[0]),
            iso(time[-1]),
            bbox=[float(corner) for corner in corners],
            coverage=1 - totals["gaps"] / len(time),
            figures={
                "points": len(lattice.latitude) * len(lattice.longitude),
                "step_hours": lattice.step_hours,
            },
            notes=notes,
            credits=self.credits,
        )


def plan_weather(name: str, settings: Weather, folder: Path) -> WeatherStep:
    scanned = weather_files.scan(settings, folder)
    lattice, stamps = lay_out([(file.name, found) for file, found in scanned.items()], settings)
    fields = [field for found in scanned.values() for field in found]
    credits = sorted({field.credit for field in fields if field.credit})
    credits += [settings.credit] if settings.credit else []
    planned = _blocks(lattice, scanned, settings)
    content = settings.model_dump(exclude=NOT_CONTENT, exclude_defaults=True)
    rows, columns = lattice.shape[2:]
    absent = len(lattice.time) - len(stamps)

    def heights(*quantities: str) -> tuple[float, ...]:
        return tuple(sorted({field.height for field in fields if field.quantity in quantities}))

    return WeatherStep(
        key=f"weather/{name}",
        product=Product(
            "weather", fingerprint([block.fingerprint for block in planned], content, credits)
        ),
        needs=(),
        description=(
            f"{plural(len(scanned), 'file')}, {span(lattice.time)}, "
            f"{f'{rows} × {columns} points' if rows * columns > 1 else 'one point'} "
            f"at {', '.join(f'{height:g}' for height in lattice.heights)} m"
        ),
        size=lattice.size,
        cpu_seconds=lattice.size / BYTES_PER_SECOND,
        notes=(gap_note(absent, lattice.time),) if absent else (),
        settings=settings,
        lattice=lattice,
        stamps=stamps,
        speed_heights=heights("u", "speed"),
        direction_heights=heights("u", "direction"),
        blocks=planned,
        credits=credits,
    )


def ingest(
    store: Store, product: Product, settings: Weather, share: tuple[Block, ...]
) -> list[dict[str, Any]]:
    """A worker's task: put some blocks in the product, and return the counts for each."""
    with products.open_dataset(store, product.path, chunks=None) as template:
        time, heights, *grid = (template[axis].values for axis in template["wind_speed"].dims)
    lattice = Lattice(time.astype("datetime64[s]"), tuple(heights), *grid)
    with weather_files.Reader(settings) as reader:
        return [
            blocks.reuse_block(store, product, block.fingerprint)
            or _write_block(store, product, lattice, block, reader)
            for block in share
        ]


def _chunks(lattice: Lattice) -> tuple[int, ...]:
    """Chunks of a short record are wider, so that a few hours of a large map stay few objects."""
    steps, heights, rows, columns = lattice.shape
    side = int(CHUNK_POINTS * np.sqrt(max(BLOCK_STEPS / steps, 1)))
    return min(steps, BLOCK_STEPS), heights, min(rows, side), min(columns, side)


def _blocks(
    lattice: Lattice, scanned: dict[WeatherFile, list[Field]], settings: Weather
) -> tuple[Block, ...]:
    reading = settings.model_dump(
        exclude={*NOT_CONTENT, "credit", "box", "period"}, exclude_defaults=True
    )
    spans = {
        file: (min(time.min() for time in times), max(time.max() for time in times))
        for file, fields in scanned.items()
        if (times := [field.time for field in fields if len(field.time)])
    }
    planned = []
    for index, start in enumerate(range(0, len(lattice.time), BLOCK_STEPS)):
        part = replace(lattice, time=lattice.time[start : start + BLOCK_STEPS])
        files = tuple(
            file
            for file, (first, last) in spans.items()
            if first <= part.time[-1] and last >= part.time[0]
        )
        digests = [file.digest for file in files]
        identity = fingerprint(METHOD_VERSION, reading, index, part, _chunks(lattice), digests)
        planned.append(Block(index, identity, files))
    return tuple(planned)


def _write_block(
    store: Store, product: Product, lattice: Lattice, block: Block, reader: weather_files.Reader
) -> dict[str, Any]:
    whole = replace(lattice, time=lattice.time[block.steps])
    chunk_rows = _chunks(lattice)[2]
    band = chunk_rows * max(int(CANVAS_BYTES / whole.size * len(whole.latitude) / chunk_rows), 1)
    gaps, provisional = np.zeros((2, len(whole.time)), bool)
    written, speeds = [], 0
    for row in range(0, len(whole.latitude), band):
        canvas = Canvas(replace(whole, latitude=whole.latitude[row : row + band]))
        for file in block.files:
            reader.pass_fields(file, canvas.add)
        speed, direction, early = canvas.wind()
        for name, values in zip(WIND_ATTRS, (speed, direction), strict=True):
            start = block.steps.start, 0, row, 0
            written += products.write_region(store, product, name, values, start=start)
        known = ~np.isnan(speed)
        gaps |= ~known.any(axis=1).all(axis=(1, 2))
        provisional |= early
        speeds += int(known.sum())
    written += products.write_region(store, product, "provisional", provisional, start=start[:1])
    facts = {"speeds": speeds, "gaps": int(gaps.sum()), "provisional": int(provisional.sum())}
    blocks.record_block(store, product, block.fingerprint, written, facts)
    return facts
