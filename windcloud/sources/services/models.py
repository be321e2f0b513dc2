"""CFSv2, NARR, HRDPS and MERRA-2 from their archives, each cut to the box before it is kept."""

import os
import re
from abc import abstractmethod
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar
from urllib.parse import quote, urlsplit

import numpy as np

from windcloud.errors import InputError, concerning
from windcloud.sources.io.netcdf import netcdf_bytes
from windcloud.sources.io.web import Server
from windcloud.sources.services.provider import (
    LARGEST_PIECE,
    Delivery,
    FileProvider,
    Piece,
    Retention,
    spans,
)
from windcloud.sources.weather import weather_files
from windcloud.sources.weather.canonical import wind_dataset
from windcloud.sources.weather.dialects import CFS_CYCLE, ECCC_CREDIT, MERRA_CREDIT, NCEP_CREDIT
from windcloud.sources.weather.grid import axes_in
from windcloud.sources.weather.lattice import Lattice, lay_out
from windcloud.sources.weather.merge import Mosaic
from windcloud.study.ingest import Weather
from windcloud.wind.timing import DAY, HOUR
from windcloud.wind.vectors import width_of

LARGEST_FILE = 10e9  # bytes as downloaded
TOKEN_VARIABLE, TOKEN_URLS = "EARTHDATA_TOKEN", r"https://[\w.-]+\.nasa\.gov(/.*)?"
# The MSC Datamart's other names. It may revoke access above 86,400 requests a day, which a run
# cannot reach while it asks only for the days that are kept.
DATAMART_ALIASES = ("dd.meteo.gc.ca", "hpfx.collab.science.gc.ca")
DATAMART_RETENTION = Retention(30, "for older days give an archive's url, or its files as paths")

# A lot is files that are of use only together. Each is given as the paths where it may be.
Lot = list[list[str]]


class Model(FileProvider[Weather]):
    content_keys: ClassVar = {"box"}
    offered_heights: ClassVar[tuple[float, ...]] = (10,)
    usual_heights: ClassVar[tuple[float, ...]] = (10,)
    step_hours: ClassVar[int] = 1
    cell_degrees: ClassVar[float]  # roughly
    bytes_a_day: ClassVar[float]  # to download for one height, roughly
    credit: ClassVar[str]

    def __init__(self, settings: Weather) -> None:
        super().__init__(settings)
        self.heights = tuple(sorted(map(float, set(settings.heights or self.usual_heights))))
        if other := [height for height in self.heights if height not in self.offered_heights]:
            offered = ", ".join(map(str, self.offered_heights))
            raise InputError(
                f"{settings.source} has no wind at {other[0]:g} m; choose heights from {offered}"
            )

    @property
    def content(self) -> dict[str, Any]:
        return super().content | {"heights": self.heights}

    def download_size(self, piece: Piece) -> float:
        return self.bytes_a_day * len(self.heights) * _days(piece)

    def expected_lattice(self) -> Lattice:
        assert self.settings.box
        west, south, east, north = self.settings.box
        y, x = (
            np.unique(np.linspace(low, high, int((high - low) / self.cell_degrees) + 2))
            for low, high in ((south, north), (west, west + width_of(west, east)))
        )
        return Lattice(self.times(self.step_hours * HOUR), self.heights, y, x)

    @abstractmethod
    def lots(self, piece: Piece) -> Iterator[Lot]: ...

    def fetch(self, piece: Piece, server: Server) -> Delivery | None:
        reading = Weather(paths=[piece.name], box=self.settings.box)
        with TemporaryDirectory(prefix="windcloud-") as folder, ExitStack() as stack:
            saved = [path for lot in self.lots(piece) for path in _save(lot, server, Path(folder))]
            opened = []
            for path in saved:
                with concerning(path.name):
                    opened.append((path.name, weather_files.open_file(path, reading, stack)))
            if not opened:
                return None
            lattice, stamps = lay_out(opened, reading)
            lattice = replace(lattice, heights=self.heights)
            if (size := lattice.size) > LARGEST_PIECE:
                raise InputError(f"the box holds {size / 1e9:.1f} GB of it; make it smaller")
            mosaic = Mosaic(lattice)
            for field in (field for _, fields in opened for field in fields):
                if field.height in self.heights:
                    mosaic.add(field)
            wind = wind_dataset(lattice, *mosaic.wind()).assign_attrs(credit=self.credit)
        return Delivery(netcdf_bytes(wind), len(stamps) >= _days(piece) * 24 // self.step_hours)


class Cfsv2(Model, source="cfsv2"):
    """A month runs from 01:00 on its first day. The paths are NOAA NCEI's, and then NSF NCAR's."""

    default_url = "https://www.ncei.noaa.gov/oa/prod-cfs-operational-analysis/time-series"
    unit, earliest_day = "M", "2011-04-01"
    cell_degrees, bytes_a_day, credit = 0.2, 60e6, NCEP_CREDIT

    def lots(self, piece: Piece) -> Iterator[Lot]:
        year, month = piece.name[:4], piece.name.replace("-", "")
        ncei = [f"{year}/{month}/wnd10m.gdas.{month}.{ending}" for ending in ("grib2", "grb2")]
        yield [[*ncei, f"{year}/wnd10m.cdas1.{month}.grb2"]]


class Narr(Model, source="narr"):
    default_url = "https://downloads.psl.noaa.gov/Datasets/NARR/monolevel"
    unit, earliest_day = "Y", "1979-01-01"
    step_hours, cell_degrees, bytes_a_day, credit = 3, 0.3, 3e6, NCEP_CREDIT

    def lots(self, piece: Piece) -> Iterator[Lot]:
        yield [[f"{component}wnd.10m.{piece.name}.nc"] for component in "uv"]


class Hrdps(Model, source="hrdps"):
    """Each run gives steps 1 to 6. The paths are the Datamart's, and then its open mirror's."""

    default_url = "https://dd.weather.gc.ca"
    unit, earliest_day = "D", "2015-04-23"
    offered_heights = (10, 40, 80, 120)
    cell_degrees, bytes_a_day, credit = 0.025, 150e6, ECCC_CREDIT

    def __init__(self, settings: Weather) -> None:
        super().__init__(settings)
        hosts = urlsplit(self.default_url).hostname, *DATAMART_ALIASES
        self._is_datamart = urlsplit(self.url).hostname in hosts
        self.retention = DATAMART_RETENTION if self._is_datamart else None

    def lots(self, piece: Piece) -> Iterator[Lot]:
        folders = ["/WXO-DD/model_hrdps/continental/2.5km"]
        if not self._is_datamart:
            folders.append("")
        for hour in range(24):
            step = (hour - 1) % CFS_CYCLE + 1
            run = datetime.fromisoformat(piece.name) + timedelta(hours=hour - step)
            names = [
                f"{run:%Y%m%dT%H}Z_MSC_HRDPS_{part}GRD_AGL-{height:g}m_RLatLon0.0225_PT{step:03}H.grib2"
                for height in self.heights
                for part in "UV"
            ]
            yield [
                [f"{run:%Y%m%d}{at}/{run:%H}/{step:03}/{name}" for at in folders] for name in names
            ]


class Merra2(Model, source="merra2"):
    """MERRA-2 is fetched a day at a time through OPeNDAP, which cuts the box."""

    default_url = "https://opendap.earthdata.nasa.gov/collections/C1276812863-GES_DISC/granules"
    unit, earliest_day = "M", "1980-01-01"
    client_threads = 4
    offered_heights, usual_heights = (2, 10, 50), (10, 50)
    cell_degrees, bytes_a_day, credit = 0.55, 0, MERRA_CREDIT

    def server(self) -> Server:
        """The token goes to NASA alone, and encrypted, whatever url a study gives."""
        if not re.fullmatch(TOKEN_URLS, self.url):
            return super().server()
        if not (token := os.environ.get(TOKEN_VARIABLE, "").strip()):
            raise InputError(f"merra2 needs a token from Earthdata Login; set {TOKEN_VARIABLE}")
        remedy = f"check {TOKEN_VARIABLE}, and that its account has approved GES DISC"
        return Server(self.url, key=token, on_refusal=remedy)

    def lots(self, piece: Piece) -> Iterator[Lot]:
        latitude, longitude = axes_in(
            self.settings.box, np.arange(361) / 2 - 90, np.arange(576) * 0.625 - 180
        )
        if longitude[-1] >= 180:
            raise InputError("a box of merra2 cannot cross 180°; fetch each side on its own")
        rows, columns = (
            "[{:.0f}:{:.0f}]".format(*ends[[0, -1]])
            for ends in ((latitude + 90) * 2, (longitude + 180) / 0.625)
        )
        winds = [
            f"/{part}{height:g}M[0:23]{rows}{columns}" for height in self.heights for part in "UV"
        ]
        cut = quote(";".join([*winds, "/time", f"/lat{rows}", f"/lon{columns}"]), "/")
        for span in spans(piece.first, piece.last, "D"):
            day = datetime.fromisoformat(span.name)
            stream = 100 * (1 + sum(day.year >= start for start in (1992, 2001, 2011)))
            granule = "M2T1NXSLV.5.12.4%3AMERRA2_{}.tavg1_2d_slv_Nx." + f"{day:%Y%m%d}.nc4"
            streams = stream, stream + 1  # a month that was processed again has the next number
            yield [[f"{granule.format(each)}.dap.nc4?dap4.ce={cut}" for each in streams]]


def _days(piece: Piece) -> int:
    return int((piece.last - piece.first + DAY) // DAY)


def _save(lot: Lot, server: Server, folder: Path) -> list[Path]:
    """Download a lot's files and return their paths, or return none if any is absent."""
    saved = []
    for paths in lot:
        target = folder / Path(paths[0].partition("?")[0]).name
        if not any(server.save(path, target, most=LARGEST_FILE) for path in paths):
            return []
        saved.append(target)
    return saved
