"""`weather/<name>`: gridded files or fetched pages as one record of speed and direction."""

import json
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import partial

import dask.array
import numpy as np
import xarray as xr

from windcloud.errors import InputError
from windcloud.products.ingest.air_notes import air_faults, air_notes
from windcloud.products.ingest.coverage_notes import gap_note, interval_note, provisional_note
from windcloud.products.ingest.inventory import Input, WeatherInventory
from windcloud.sources.conventions.air import AIR, AirQuantity
from windcloud.sources.weather.canonical import WIND_ATTRS, lattice_of, wind_dataset
from windcloud.sources.weather.field import EXTRAS
from windcloud.sources.weather.lattice import Lattice
from windcloud.sources.weather.merge import Mosaic
from windcloud.sources.weather.weather_files import Reader, WeatherFile
from windcloud.step import Context, Estimate, Key, OnClient, Result, Step, shares
from windcloud.step.phrases import span
from windcloud.step.variables import described
from windcloud.store import blocks, products
from windcloud.store.blocks import WrittenBlock
from windcloud.store.fingerprint import fingerprint
from windcloud.study.ingest import SERVICE_KEYS, Weather
from windcloud.wind import plausibility
from windcloud.wind.projection import bounds

BLOCK_STEPS = 8760  # a chunk's length in time
CHUNK_POINTS = 4  # its height and width, so that a long series at a few points is a small read
TASK_BYTES = 16e6  # less than this is not worth a task
MOSAIC_BYTES = 200e6  # a task holds about three times this
BYTES_PER_SECOND = 5e7
# These say how the wind is got, or how it is used later. They do not shape the record.
NOT_CONTENT = {"paths", "max_distance_km", *SERVICE_KEYS}


@dataclass(frozen=True)
class Block:
    """A block is one chunk's length of the record: the unit of resuming and of reuse."""

    index: int
    fingerprint: str
    inputs: tuple[Input, ...]


@dataclass(frozen=True, eq=False)
class GriddedWeather:
    """This is what planning knows of weather on a grid, or at one point."""

    settings: Weather
    inventory: WeatherInventory
    version: int  # of the method that reads it

    @property
    def lattice(self) -> Lattice:
        return self.inventory.lattice

    def content(self, time: np.ndarray) -> str:
        """Return a fingerprint of the wind and air at some times, whatever the others hold."""
        reading = self.settings.model_dump(
            exclude={*NOT_CONTENT, "credit", "box", "period"}, exclude_defaults=True
        )
        part = replace(self.lattice, time=time)
        return fingerprint(self.version, reading, part, self.inventory.during(time)[1])

    def has(self, quantity: AirQuantity, time: np.ndarray) -> np.ndarray:
        """Tell at which of these times it has one quantity of the air, as far as planning knows."""
        stamps = self.inventory.extras.get(quantity, time[:0])
        return np.searchsorted(stamps, time) < np.searchsorted(stamps, time, "right")

    def lack(self, quantity: AirQuantity, time: np.ndarray) -> str:
        """Say at which of these times it lacks one quantity, why, and the remedy, if at any."""
        if not len(lacking := time[~self.has(quantity, time)]):
            return ""
        text, remedy = f"no {AIR[quantity].words}", "choose a source of ERA5, or files that have it"
        if quantity in self.inventory.extras:
            text += f" for {len(lacking):,} of {len(time):,} time steps, {span(lacking)}"
            remedy = "add it for those times, or choose a period that it covers"
        elif self.settings.source == "files":
            remedy = f'add a file that has it, or name it as in {quantity} = "column"'
        fault = self.inventory.faults.get(quantity)
        return f"{text} ({fault})" if fault else f"{text}; {remedy}"


WeatherStep = Step[GriddedWeather]


def plan_gridded(key: Key, settings: Weather, inventory: WeatherInventory) -> WeatherStep:
    weather, lattice = GriddedWeather(settings, inventory, key.kind.version), inventory.lattice
    planned, (rows, columns) = tuple(_blocks(weather)), lattice.shape[2:]
    absent, size = len(lattice.time) - len(inventory.stamps), _size(lattice, inventory.extras)
    tasks = [
        partial(_ingest, settings=settings, share=share)
        for share in shares(planned, max(int(size // TASK_BYTES), 1))
    ]
    return Step(
        key=key,
        description=(
            f"{inventory.origin}, {span(lattice.time)}, "
            f"{f'{rows} × {columns} points' if rows * columns > 1 else 'one point'} "
            f"at {', '.join(f'{height:g}' for height in lattice.heights)} m"
        ),
        estimate=Estimate(size, size / BYTES_PER_SECOND),
        settings=settings.stated(exclude=NOT_CONTENT),
        spec=fingerprint([block.fingerprint for block in planned]),
        credits=[*inventory.credits, settings.credit or ""],
        layout=partial(_layout, inventory),
        stages=[{"blocks": tasks}],
        assemble=OnClient(partial(_assemble, weather=weather)),
        notes=[*([gap_note(absent, lattice.time)] if absent else []), *inventory.notes],
        sources=inventory.provenance,
        preview=weather,
    )


def _size(lattice: Lattice, extras: Collection[str]) -> int:
    """Return the bytes that the wind and the extras take before compression."""
    levels = len(lattice.heights)
    layers = 2 * levels + sum(levels if name == "tke" else 1 for name in extras)
    return lattice.size * layers // (2 * levels)


def _layout(inventory: WeatherInventory) -> xr.Dataset:
    lattice, chunks = inventory.lattice, chunks_of(inventory.lattice)
    empty = dask.array.empty(lattice.shape, chunks=chunks, dtype=np.float32)
    flags = dask.array.empty(len(lattice.time), chunks=chunks[0], dtype=bool)
    layout = wind_dataset(lattice, empty, empty)
    layout["provisional"] = described("time", flags, "1", "preliminary data (ERA5T) were used")
    for name in inventory.extras:
        like = layout["wind_speed"] if name == "tke" else layout["wind_speed"][:, 0]
        layout[name] = like.dims, like.data, like.attrs | EXTRAS[name]
        del layout[name].attrs["standard_name"]
    return layout


def _ingest(context: Context, settings: Weather, share: tuple[Block, ...]) -> dict[str, str]:
    """Put some blocks in the product, and return the counts of what they hold."""
    store, product, totals = context.store, context.product, Counter[str]()
    files = {each for block in share for each in block.inputs if isinstance(each, WeatherFile)}
    context.require_files(file.is_at_hand for file in files)
    with products.open_dataset(store, product.path, chunks=None) as layout:
        lattice, extras = lattice_of(layout), [name for name in EXTRAS if name in layout]
    with Reader(settings, extras) as reader:
        for block in share:
            written = blocks.reuse_block(store, product, block.fingerprint)
            written = written or _write_block(context, lattice, extras, block, reader)
            context.written.update(written.chunks)
            totals.update(written.counts)
    return {"counts": json.dumps(totals)}


def _assemble(context: Context, weather: GriddedWeather) -> Result:
    lattice, time, totals = weather.lattice, weather.lattice.time, Counter[str]()
    for part in context.parts("blocks"):
        totals.update(json.loads(part["counts"].item()))
    if totals["speeds"] == 0:
        raise InputError("every wind speed is missing; check the columns, missing and period")
    doubts = plausibility.doubts(
        totals,
        lattice.heights,
        lattice.step_hours,
        direction_heights=weather.inventory.vane_heights,
        is_degrees_sure=bool(weather.settings.direction_units),
        are_zeros_used=True,
    )
    notes = plausibility.warnings_or_refusal(doubts)
    if totals["gaps"]:
        notes += [gap_note(totals["gaps"], time), *interval_note(weather.inventory.stamps)]
    return Result(
        None,
        {"points": len(lattice.y) * len(lattice.x), "step_hours": lattice.step_hours},
        notes=[*notes, *air_notes(totals, time), *provisional_note(totals["provisional"])],
        period=time,
        bbox=bounds(lattice.y, lattice.x, lattice.projection),
        coverage=1 - totals["gaps"] / len(time),
    )


def chunks_of(lattice: Lattice) -> tuple[int, ...]:
    """Chunks of a short record are wider, so that a few hours of a large map stay few objects."""
    steps, heights, rows, columns = lattice.shape
    side = int(CHUNK_POINTS * np.sqrt(max(BLOCK_STEPS / steps, 1)))
    return min(steps, BLOCK_STEPS), heights, min(rows, side), min(columns, side)


def _blocks(weather: GriddedWeather) -> Iterator[Block]:
    lattice = weather.lattice
    for index, start in enumerate(range(0, len(lattice.time), BLOCK_STEPS)):
        time = lattice.time[start : start + BLOCK_STEPS]
        extras = sorted(weather.inventory.extras)
        identity = fingerprint(weather.content(time), index, chunks_of(lattice), extras)
        yield Block(index, identity, weather.inventory.during(time)[0])


def _write_block(
    context: Context, lattice: Lattice, extras: list[str], block: Block, reader: Reader
) -> WrittenBlock:
    context = replace(context, written={})  # to gather this block's chunks alone
    first, chunk_rows = block.index * BLOCK_STEPS, chunks_of(lattice)[2]
    whole = replace(lattice, time=lattice.time[first : first + BLOCK_STEPS])
    band = chunk_rows * max(int(MOSAIC_BYTES / _size(whole, extras) * len(whole.y) / chunk_rows), 1)
    gaps, provisional = np.zeros((2, len(whole.time)), bool)
    faults = defaultdict[str, np.ndarray](lambda: np.zeros(len(whole.time), bool))
    speeds, sampled = 0, dict[str, int]()
    for row in range(0, len(whole.y), band):
        mosaic = Mosaic(replace(whole, y=whole.y[row : row + band]))
        for source in block.inputs:
            if isinstance(source, WeatherFile):
                reader.pass_fields(source, mosaic.add)
            else:
                for field in source.fields():
                    mosaic.add(field)
        speed, direction = mosaic.wind()
        known = ~np.isnan(speed)
        arrays = dict(zip(WIND_ATTRS, (speed, direction), strict=True))
        arrays |= {name: mosaic.extra(name) for name in extras}
        for name, values in arrays.items():
            start = (first, 0, row, 0) if values.ndim == 4 else (first, row, 0)
            context.write(name, values, start=start)
        for name, flags in air_faults(arrays, known.any(axis=1)).items():
            faults[name] |= flags.any(axis=(1, 2))
        gaps |= ~known.any(axis=1).all(axis=(1, 2))
        provisional |= mosaic.provisional
        if not speeds:  # a few points stand for the grid
            sampled = plausibility.tally(whole.heights, speed, direction, lattice.step_hours)
        speeds += int(known.sum())
    context.write("provisional", provisional, start=(first,))
    counts = {"speeds": speeds, "gaps": int(gaps.sum()), "provisional": int(provisional.sum())}
    counts |= {name: int(flags.sum()) for name, flags in faults.items()}
    written = WrittenBlock(context.written, counts | sampled)
    blocks.record_block(context.store, context.product, block.fingerprint, written)
    return written
