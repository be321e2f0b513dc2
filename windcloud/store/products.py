"""Immutable Zarr products, each under its fingerprint, with completion recorded beside it."""

import io
import json
import warnings
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr
import zarr
from zarr.buffer.cpu import Buffer
from zarr.codecs import BloscCodec
from zarr.storage import MemoryStore

from windcloud.store.objects import FORMAT_VERSION, Store

PACKAGES = ("windcloud", "numpy", "numba", "py_wake", "pyproj", "shapely", "xarray", "zarr")
TIME_ENCODING = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "standard"}
SERIES_CHUNK = 1 << 20  # values

# Consolidated metadata is what lets xarray open a product in one request, without a warning.
warnings.filterwarnings("ignore", "Consolidated metadata is currently not part", UserWarning)


@dataclass(frozen=True)
class Product:
    kind: str
    fingerprint: str

    @property
    def path(self) -> str:
        return f"products/{self.kind}/{self.fingerprint}.zarr"

    @property
    def record_path(self) -> str:
        return f"products/{self.kind}/{self.fingerprint}.json"

    @property
    def work_folder(self) -> str:
        return f"work/{self.fingerprint}"


@dataclass(frozen=True)
class Summary:
    """What the catalogue and the result tables say of a product. Its presence means complete."""

    start: str  # ISO 8601, UTC
    end: str
    bbox: list[float]  # west, south, east, north
    coverage: float  # share of the time steps that have data
    figures: dict[str, float | None] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    credits: list[str] = field(default_factory=list)


def summary_of(store: Store, product: Product) -> Summary | None:
    """The product's summary, or None unless it is complete."""
    record = store.get_json(product.record_path)
    return Summary(**record) if record and store.exists(f"{product.path}/zarr.json") else None


def complete(store: Store, product: Product, summary: Summary) -> Summary:
    store.put_json(product.record_path, asdict(summary))
    store.remove_folder(product.work_folder)
    return summary


def provenance(
    product: Product, *, settings: dict[str, Any], inputs: dict[str, str], credits: list[str]
) -> dict[str, Any]:
    """Attributes of plain text and numbers, so that a reader can save the product as NetCDF."""
    return {
        "format_version": FORMAT_VERSION,
        "product": product.kind,
        "fingerprint": product.fingerprint,
        "settings": json.dumps(settings, default=str),
        "inputs": json.dumps(inputs),
        "package_versions": json.dumps({name: version(name) for name in PACKAGES}),
        "credits": "\n".join(credits),
    }


def open_dataset(store: Store, path: str, **options: Any) -> xr.Dataset:
    return xr.open_zarr(store.url_of(path), consolidated=True, decode_timedelta=False, **options)


def write(store: Store, product: Product, dataset: xr.Dataset) -> None:
    """Write a dataset. Its Dask-backed variables are only laid out, for `write_region` to fill."""
    encoding = {name: _encoding(variable) for name, variable in dataset.variables.items()}
    objects: dict[str, Any] = {}
    dataset.to_zarr(
        MemoryStore(objects),
        encoding=encoding,
        zarr_format=3,
        consolidated=True,
        write_empty_chunks=True,
        compute=False,
    )
    root = objects.pop("zarr.json")
    _upload(store, product.path, objects)
    _upload(store, product.path, {"zarr.json": root})


def write_region(
    store: Store, product: Product, name: str, values: np.ndarray, *, start: tuple[int, ...]
) -> list[str]:
    """Write whole chunks of one variable, and return their paths in the product."""
    folder = f"{product.path}/{name}"
    objects = {"zarr.json": Buffer.from_bytes(store.get(f"{folder}/zarr.json") or b"")}
    array = zarr.open_array(MemoryStore(objects)).with_config({"write_empty_chunks": True})  # type: ignore[arg-type]
    region = tuple(slice(at, at + size) for at, size in zip(start, values.shape, strict=True))
    for part, chunk, length in zip(region, array.chunks, array.shape, strict=True):
        if part.start % chunk or (part.stop % chunk and part.stop != length):
            raise ValueError(f"{name}: {part} splits a chunk of {chunk}, which has one writer")
    array[region] = values
    del objects["zarr.json"]
    _upload(store, folder, objects)
    return [f"{name}/{key}" for key in objects]


def save_work(store: Store, product: Product, name: str, /, **arrays: Any) -> None:
    """Keep a finished part of a product, so that a killed run need not compute it again."""
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    store.put({f"{product.work_folder}/{name}.npz": buffer.getvalue()})


def load_work(store: Store, product: Product, name: str) -> dict[str, np.ndarray]:
    if (data := store.get(path := f"{product.work_folder}/{name}.npz")) is None:
        raise FileNotFoundError(store.url_of(path))
    return dict(np.load(io.BytesIO(data), allow_pickle=False))


def finished_work(store: Store, product: Product) -> set[str]:
    return {name.removesuffix(".npz") for name in store.objects(product.work_folder)}


def _encoding(variable: xr.Variable) -> dict[str, Any]:
    if variable.dtype.kind in "OUT" or variable.ndim == 0:
        return {}
    encoding: dict[str, Any] = {
        "compressors": [BloscCodec(cname="zstd", clevel=2, shuffle="shuffle")]
    }
    if variable.chunks is None:
        encoding["chunks"] = tuple(min(max(size, 1), SERIES_CHUNK) for size in variable.shape)
    if variable.dtype.kind == "M":
        encoding |= TIME_ENCODING | {"dtype": "int64"}
    return encoding


def _upload(store: Store, folder: str, objects: dict[str, Any]) -> None:
    store.put({f"{folder}/{key}": buffer.to_bytes() for key, buffer in objects.items()})
