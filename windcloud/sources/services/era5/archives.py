"""The providers of ERA5 that are one large Zarr store, read over HTTP."""

import json
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
import zarr

from windcloud.errors import InputError, RunError, suggest
from windcloud.sources.conventions.air import air_named
from windcloud.sources.conventions.names import AXIS_NAMES
from windcloud.sources.io.web import Server
from windcloud.sources.services.era5.key import REMEDY, key_for
from windcloud.sources.services.era5.provider import (
    FIRST_HOUR,
    Era5Provider,
    Offer,
    Request,
    Subject,
)
from windcloud.sources.services.era5.tiling import Chunking
from windcloud.sources.weather import gridded
from windcloud.sources.weather.field import Field
from windcloud.wind.timing import DAY, HOUR
from windcloud.zarr_view import ZarrView

METADATA = (".zmetadata", ".zarray", "zarr.json")
AXES = (gridded.TIME_NAMES, *AXIS_NAMES.values())


class Archive(Era5Provider):
    def open(self) -> xr.Dataset:
        """Open the store, and read nothing but its axes."""
        server = self.server()

        def fetch(key: str) -> bytes | None:
            data = server.get(key)
            return with_gaps_as_nan(data) if data and key.endswith(METADATA) else data

        try:
            return open_store(ZarrView(fetch), consolidated=True)
        except (InputError, RunError):
            raise
        except (ValueError, FileNotFoundError, zarr.errors.BaseZarrError):
            raise InputError(
                f"there is no Zarr store with consolidated metadata at {self.url}; if the "
                "service has moved, give its new address as url"
            ) from None

    def offer(self, dataset: xr.Dataset, time: np.ndarray) -> Offer:
        return self.expected()._replace(first=time[0], last=time[-1])

    def survey(self, subject: Subject) -> tuple[Offer, Chunking]:
        field = self._fields(subject)[0]
        if (np.diff(field.time) != HOUR).any() or field.time[0] != field.time[0].astype("M8[h]"):
            raise InputError(f"the times at {self.url} are not one hour after another; check url")
        chunks = self._dataset[field.name].encoding["preferred_chunks"]
        hours, rows, columns = (
            next((chunks[name] for name in names if name in chunks), 1) for names in AXES
        )
        chunking = Chunking((hours, rows, columns), field.time[0], field.y, field.x)
        return self.offer(self._dataset, field.time), chunking

    def deliver(self, request: Request) -> Iterator[list[Field]]:
        yield self._fields(request.subject)

    def __getstate__(self) -> dict[str, Any]:
        """A worker opens the store for itself."""
        return {key: vars(self)[key] for key in vars(self).keys() - {"_dataset", "_wind", "_air"}}

    def _fields(self, subject: Subject) -> list[Field]:
        return self._wind if subject == "wind" else self._air

    @cached_property
    def _dataset(self) -> xr.Dataset:
        return self.open()

    @cached_property
    def _wind(self) -> list[Field]:
        names = list(map(str, self._dataset.data_vars))
        for absent in (name for name in self.wind_names if name not in names):
            raise InputError(
                f'{self.url} has no variable "{absent}" ({suggest(absent, names)}); name those '
                'to read, as in u = { 10 = "u10" } and v = { 10 = "v10" }, or use another source'
            )
        return gridded.fields_of(self._only(self.wind_names), self.named)

    @cached_property
    def _air(self) -> list[Field]:
        names = list(filter(air_named, map(str, self._dataset.data_vars)))
        return self.air_among(gridded.fields_of(self._only(names), self.unnamed) if names else [])

    def _only(self, names: list[str]) -> xr.Dataset:
        """Return the store without its other fields, so that none of them is read or judged."""
        fields = (name for name, variable in self._dataset.items() if variable.ndim > 2)
        return self._dataset.drop_vars([name for name in fields if name not in names])


class Ecmwf(Archive, source="era5-ecmwf"):
    """ECMWF's own store is chunked for long series at a few points."""

    default_url = (
        "https://arco.datastores.ecmwf.int/cadl-arco-geo-002/arco/"
        "reanalysis_era5_single_levels/sfc/geoChunked.zarr"
    )
    documented = Chunking(
        (67584, 4, 4), FIRST_HOUR, np.linspace(-90, 90, 721), np.arange(-720, 720) / 4
    )

    def server(self) -> Server:
        remedy = f"accept ERA5's licence at the Climate Data Store, and {REMEDY}"
        return Server(self.url, key=self._key, on_refusal=remedy)

    @cached_property
    def _key(self) -> str:
        """The client finds the key in its survey, and hands it to workers, which may have none."""
        return key_for(self.url)


class Google(Archive, source="era5-google"):
    """In Google's ARCO-ERA5, a chunk is the whole globe for one hour."""

    default_url = (
        "https://storage.googleapis.com/gcp-public-data-arco-era5/"
        "ar/full_37-1h-0p25deg-chunk-1.zarr-v3"
    )
    variable_name = "{height}m_{component}_component_of_wind"
    documented = Chunking((1, 721, 1440), FIRST_HOUR)
    lag_days = 7

    def offer(self, dataset: xr.Dataset, time: np.ndarray) -> Offer:
        """The time axis is padded at both ends, and attributes give the days that have data."""
        usual, attrs = self.expected(), dataset.attrs
        first = np.datetime64(attrs.get("valid_time_start", usual.first), "s")
        final = _last_hour(attrs.get("valid_time_stop")) or usual.final_through
        last = _last_hour(attrs.get("valid_time_stop_era5t") or attrs.get("valid_time_stop"))
        return Offer(max(first, time[0]), min(last or usual.last, time[-1]), final, final)


def _last_hour(day: str | None) -> np.datetime64 | None:
    return np.datetime64(day[:10], "s") + DAY - HOUR if day else None


def open_store(store: Any, **options: Any) -> xr.Dataset:
    return xr.open_dataset(store, engine="zarr", decode_timedelta=False, cache=False, **options)


def with_gaps_as_nan(metadata: bytes) -> bytes:
    """Change Zarr metadata so that an unwritten chunk of wind reads as missing, and not as calm."""

    def mend(node: dict[str, Any]) -> dict[str, Any]:
        kind = str(node.get("dtype") or node.get("data_type"))
        is_field = len(node.get("shape", ())) > 2 and kind.lstrip("<>").startswith("f")
        return node | {"fill_value": "NaN"} if is_field and not node.get("fill_value") else node

    return json.dumps(json.loads(metadata, object_hook=mend)).encode()
