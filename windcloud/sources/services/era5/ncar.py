"""`era5-ncar`: NSF NCAR's monthly NetCDF files on S3, read anonymously by byte range."""

from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np
import xarray as xr

from windcloud.errors import InputError, concerning
from windcloud.sources.conventions.air import AIR, NEEDED_AIR, AirQuantity, air_named
from windcloud.sources.io.netcdf import open_dataset
from windcloud.sources.io.web import RangeFile, Server
from windcloud.sources.services.era5.provider import (
    Era5Provider,
    Offer,
    Request,
    Subject,
)
from windcloud.sources.services.era5.tiling import Chunking
from windcloud.sources.weather import gridded
from windcloud.sources.weather.field import Field
from windcloud.study.ingest import Weather
from windcloud.wind.timing import HOUR, MONTH

Variable = tuple[str, float]  # a quantity, and its height

CODES: dict[Variable, str] = {
    ("u", 10.0): "128_165_10u",
    ("v", 10.0): "128_166_10v",
    ("u", 100.0): "228_246_100u",
    ("v", 100.0): "228_247_100v",
    ("surface_pressure", 0.0): "128_134_sp",
    ("temperature", 0.0): "128_167_2t",
    ("dew_point", 0.0): "128_168_2d",
    ("boundary_layer_height", 0.0): "128_159_blh",
}
MONTHS_TO_TRY = 12


class Ncar(Era5Provider, source="era5-ncar"):
    default_url = "https://nsf-ncar-era5.s3.us-west-2.amazonaws.com"
    variable_name = "VAR_{height}{component}"
    documented = Chunking((27, 139, 277), None)
    lag_days = 100

    def __init__(self, settings: Weather) -> None:
        super().__init__(settings)
        if other := [height for height in self.heights if ("u", height) not in CODES]:
            raise InputError(f"era5-ncar has wind at 10 and 100 m, and not at {other[0]:g} m")

    def survey(self, subject: Subject) -> tuple[Offer, Chunking]:
        """Look at the period's newest file. A month without files is one that is yet to come."""
        first, last = np.array(self.settings.period, "M8[M]")
        months = np.arange(first, min(last, self.today().astype("M8[M]")) + MONTH, MONTH)
        offer = self.expected()._replace(last=(months[-1] + MONTH).astype("M8[s]") - HOUR)
        if subject == "air":
            pressure, _ = (self._air_chunking(quantity, months) for quantity in NEEDED_AIR)
            return offer, pressure
        if chunking := self._chunking(("u", self.heights[0]), months):
            return offer, chunking
        raise InputError(
            f"{self.url} has no file for this period, such as {_path(months[0], ('u', 100.0))}; "
            "it is 3 to 4 months behind, so choose an earlier period or another source"
        )

    def deliver(self, request: Request) -> Iterator[list[Field]]:
        server, month, fields = self.server(), request.hours[0].astype("M8[M]"), []
        heights = self.heights if request.subject == "wind" else [0.0]
        with ExitStack() as stack:
            for quantity, height in (each for each in CODES if each[1] in heights):
                if dataset := _open(server, month, (quantity, height), stack):
                    fields += self._read(dataset, quantity, height)
                elif request.subject == "wind" or quantity in NEEDED_AIR:
                    return
            yield fields

    def _air_chunking(self, quantity: AirQuantity, months: np.ndarray) -> Chunking:
        if chunking := self._chunking(variable := (quantity, 0.0), months):
            return chunking
        raise self.lack_of(quantity, f"there is no file such as {_path(months[0], variable)}")

    def _chunking(self, variable: Variable, months: np.ndarray) -> Chunking | None:
        """Return how a variable's newest file of these months is stored, if it has one."""
        server = self.server()
        for month in [*months[::-1][:MONTHS_TO_TRY], months[0]]:
            with ExitStack() as stack:
                if dataset := _open(server, month, variable, stack):
                    [field] = self._read(dataset, *variable)
                    shape = dataset[field.name].encoding.get("chunksizes")
                    shape = shape or (1, len(field.y), len(field.x))
                    return Chunking(shape, None, field.y, field.x)
        return None

    def _read(self, dataset: xr.Dataset, quantity: str, height: float) -> list[Field]:
        if quantity in AIR:
            return self._read_air(dataset, quantity)
        return self._read_wind(dataset, quantity, height)

    def _read_air(self, dataset: xr.Dataset, quantity: AirQuantity) -> list[Field]:
        names = list(map(str, dataset.data_vars))
        is_there = quantity in map(air_named, names)
        fields = gridded.fields_of(dataset, self.unnamed) if is_there else []
        fault = fields[0].fault if fields else f"its file holds {', '.join(names)}"
        if fault and quantity in NEEDED_AIR:
            raise self.lack_of(quantity, fault)
        return fields

    def _read_wind(self, dataset: xr.Dataset, component: str, height: float) -> list[Field]:
        """Read the variable that the study names, or else the component under any usual name."""
        name = getattr(self.settings, component).get(height)
        names = {"u": {}, "v": {}, component: {height: name} if name else {}}
        settings = self.settings.model_copy(update=names)
        fields = gridded.fields_of(dataset, settings)
        if [(field.quantity, field.height) for field in fields] != [(component, height)]:
            raise InputError(
                f"the file for {component} at {height:g} m holds {fields[0].name}; name the "
                'variables, as in u = { 100 = "VAR_100U" } and v = { 100 = "VAR_100V" }'
            )
        return fields


def _path(month: np.datetime64, variable: Variable) -> str:
    first = month.astype("M8[D]").item()
    last = ((month + MONTH).astype("M8[s]") - HOUR).item()
    name = f"e5.oper.an.sfc.{CODES[variable]}.ll025sc.{first:%Y%m%d}00_{last:%Y%m%d}23.nc"
    return f"e5.oper.an.sfc/{first:%Y%m}/{name}"


def _open(
    server: Server, month: np.datetime64, variable: Variable, stack: ExitStack
) -> xr.Dataset | None:
    if (head := server.request("HEAD", path := _path(month, variable))) is None:
        return None
    file = RangeFile(server, path, head)
    with concerning(path):
        return stack.enter_context(open_dataset(file, engine="h5netcdf"))
