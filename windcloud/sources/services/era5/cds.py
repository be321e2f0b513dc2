"""`era5-cds`: the Climate Data Store's job API, through ECMWF's own client."""

import logging
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import requests

from windcloud.errors import InputError, RunError, without_secrets
from windcloud.sources.io import web
from windcloud.sources.services.era5 import key
from windcloud.sources.services.era5.job_limit import JobLimit
from windcloud.sources.services.era5.provider import Cost, Era5Provider, Offer, Request, Subject
from windcloud.sources.services.era5.tiling import MONTH_HOURS, Chunking, Tiling
from windcloud.sources.weather import grib, weather_files
from windcloud.sources.weather.field import Field
from windcloud.study.ingest import Weather
from windcloud.wind.timing import HOUR, MONTH

if TYPE_CHECKING:
    from ecmwf.datastores import Client, Results

DATASET = "reanalysis-era5-single-levels"
AIR_NAMES = (
    "surface_pressure",
    "2m_temperature",
    "2m_dewpoint_temperature",
    "boundary_layer_height",
)
SUBMISSIONS = 3  # of one request, where jobs fail or results expire
LONGEST_POLL = 120  # seconds
LONGEST_QUEUE = 2 * 86400
# Seconds between submissions while other programs fill the account's queue: the first wait, the
# longest, and all of them together. One job of theirs can take four hours.
FIRST_FULL_WAIT, LONGEST_FULL_WAIT, FULL_PATIENCE = 30, 600, 12 * 3600
# What the service says of a request that it will not serve, in lower case.
TOO_LARGE = ("cost limits exceeded", "too large")
NOT_YET = ("available yet", "no data is available", "returned no data")
QUEUE_FULL = ("queued requests",)

Result = TypeVar("Result")

log = logging.getLogger(__name__)


class _RefusedError(Exception):
    """The service turned a request down, or a job gave no result."""

    def says(self, phrases: tuple[str, ...]) -> bool:
        return any(phrase in str(self).lower() for phrase in phrases)


class _ForbiddenError(InputError):
    """The service answered 403, as it does in the same words for a bad key and another's job."""


class Cds(Era5Provider, source="era5-cds"):
    default_url = key.CDS_URL
    variable_name = "{height}m_{component}_component_of_wind"
    documented = Chunking((MONTH_HOURS, 721, 1440), None)
    request_noun = "job"
    client_threads = 4  # fewer jobs than this are queued once the service rejects one

    def __init__(self, settings: Weather) -> None:
        super().__init__(settings)
        self._most_days = settings.days_per_request
        self._stopped = threading.Event()
        self._limit = JobLimit(self.client_threads)

    def expected(self) -> Offer:
        """Results state their version, so hours are asked for as soon as they may be final."""
        offer = super().expected()
        month = offer.final_through.astype("M8[M]") + 2 * MONTH
        return offer._replace(ask_again_through=month.astype("M8[s]") - HOUR)

    def cost(self, subject: Subject, tiling: Tiling, wanted: np.ndarray, tile: int) -> Cost:
        days = int(wanted.reshape(-1, 24).any(axis=1).sum())
        values = len(tiling.latitude) * len(tiling.longitude) * self.variable_count(subject)
        return Cost(-(-days // self._most_days), 4.0 * 24 * days * values)

    def survey(self, subject: Subject) -> tuple[Offer, Chunking]:
        if self.settings.data_format == "grib":
            grib.require_extra()
        self._stopped.clear()
        return self.expected(), self.documented

    def stop(self) -> None:
        self._stopped.set()

    def deliver(self, request: Request) -> Iterator[list[Field]]:
        """Run one job at a time, beginning with any that an earlier run left in the queue."""
        left = [str(day) for day in np.unique(request.hours.astype("M8[D]"))]
        job, failures = request.recall(), 0
        while left:
            days = job["days"] if job else left[: self._most_days]
            try:
                yield from self._collect(self._results(job and job["id"], days, request))
                left, failures = [day for day in left if day not in days], 0
            except _RefusedError as refusal:
                if refusal.says(NOT_YET):  # which leaves them empty, for a later run
                    left = [day for day in left if day not in days]
                elif refusal.says(TOO_LARGE):
                    self._ask_for_less(len(days))
                elif (failures := failures + 1) == SUBMISSIONS:
                    request.remember(None)
                    raise RunError(
                        f"the Climate Data Store failed {days[0]} to {days[-1]} {SUBMISSIONS} "
                        f"times ({refusal}); run again later"
                    ) from None
                else:
                    log.info("Asking again for %s to %s: %s", days[0], days[-1], refusal)
                    self._pause(10 * (failures - 1))
            request.remember(job := None)

    def _ask_for_less(self, refused_days: int) -> None:
        if refused_days == 1:
            raise InputError("one day is too large a request; make the box smaller") from None
        self._most_days = min(self._most_days, (refused_days + 1) // 2)
        log.info("The Climate Data Store wants less; asking for %d days", self._most_days)

    def _results(self, earlier_job: str | None, days: list[str], request: Request) -> "Results":
        """Wait for the job that an earlier run left, or else for a new one."""
        with self._limit.place():
            results = earlier_job and self._resume(earlier_job)
            results = results or self._order(days, request)
            self._limit.count_success()
            return results

    def _resume(self, job: str) -> "Results | None":
        """Return a job's results, or None if it is another account's or a full queue rejected it.

        Its id stays in the store until a new job replaces it, so that a bad key cannot lose it.
        """
        try:
            return self._await(job)
        except _ForbiddenError:
            log.info("This key may not read the stored job %s; asking for its days again", job)
        except _RefusedError as refusal:
            if not refusal.says(QUEUE_FULL):
                raise
        return None

    def _order(self, days: list[str], request: Request) -> "Results":
        """Submit a job and wait for it. One that a full queue rejects is submitted again."""
        pause, waited = FIRST_FULL_WAIT, 0
        while True:
            try:
                request.remember({"id": (job := self._submit(days, request)), "days": days})
                return self._await(job)
            except _RefusedError as refusal:
                if not refusal.says(QUEUE_FULL):
                    raise
            log.info("The account's queue is full, so %s to %s must wait", days[0], days[-1])
            if self._limit.give_way():
                continue
            if waited >= FULL_PATIENCE:
                raise RunError(
                    f"the Climate Data Store has rejected every job for {waited / 3600:.0f} hours, "
                    "as the account's queue is full; let its other requests end or delete them at "
                    "https://cds.climate.copernicus.eu/requests, and run again"
                )
            self._pause(pause)
            pause, waited = min(2 * pause, LONGEST_FULL_WAIT), waited + pause

    def _submit(self, days: list[str], request: Request) -> str:
        latitude, longitude = request.latitude.tolist(), request.longitude.tolist()
        inputs = {
            "product_type": ["reanalysis"],
            "variable": self.wind_names if request.subject == "wind" else list(AIR_NAMES),
            "year": [days[0][:4]],
            "month": [days[0][5:7]],
            "day": [day[8:] for day in days],
            "time": [f"{hour:02}:00" for hour in range(24)],
            # On the grid's own points, or the service would interpolate.
            "area": [latitude[-1], longitude[0], latitude[0], longitude[-1]],
            "data_format": self.settings.data_format,
            "download_format": "unarchived",
        }
        job = self._call(lambda: self._client.submit(DATASET, inputs)).request_id
        log.info("Queued %s to %s at the Climate Data Store as job %s", days[0], days[-1], job)
        return job

    def _await(self, job: str) -> "Results":
        remote = self._call(lambda: self._client.get_remote(job))
        pause, deadline = 1.0, time.monotonic() + LONGEST_QUEUE
        while not self._call(lambda: remote.results_ready):
            if time.monotonic() > deadline:
                raise RunError(f"the job {job} is still queued; a later run goes on waiting for it")
            self._pause(pause)
            pause = min(1.5 * pause, LONGEST_POLL)
        return self._call(remote.get_results)

    def _collect(self, results: "Results") -> Iterator[list[Field]]:
        with TemporaryDirectory(prefix="windcloud-") as folder, ExitStack() as stack:
            path = Path(folder, "result")
            try:
                web.download(results.location, path, size=results.content_length)
                # A result uses short names, whatever the request called the variables.
                fields = weather_files.open_file(path, self.unnamed, stack)
            except requests.HTTPError as error:
                raise _RefusedError(without_secrets(web.describe(error))) from None
            except InputError as error:
                raise _RefusedError(f"its result: {error}") from None
            yield fields

    def _call(self, call: Callable[[], Result]) -> Result:
        from ecmwf.datastores.processing import ProcessingFailedError

        self._pause(0)
        try:
            return web.with_retries(call, key=self._key)
        except ProcessingFailedError as error:
            raise _RefusedError(self._one_line(error)) from None
        except requests.HTTPError as error:
            refusal = _RefusedError(self._one_line(str(error).partition("\n")[2] or error))
            if refusal.says(("licence", "license")):
                raise InputError(
                    "ERA5's licence is not accepted; sign in and accept it at the foot of "
                    f"https://cds.climate.copernicus.eu/datasets/{DATASET}?tab=download"
                ) from None
            if web.status_of(error) in (401, 403) and not refusal.says(TOO_LARGE + QUEUE_FULL):
                kind = _ForbiddenError if web.status_of(error) == 403 else InputError
                raise kind(f"the key was refused ({refusal}); {key.REMEDY}") from None
            raise refusal from None

    def _one_line(self, message: Any) -> str:
        return " ".join(without_secrets(str(message), self._key).split())[:500]

    def _pause(self, seconds: float) -> None:
        if self._stopped.wait(seconds):
            raise RunError("the run was stopped")

    @cached_property
    def _key(self) -> str:
        return key.key_for(self.settings.url or key.configured_url())

    @cached_property
    def _client(self) -> "Client":
        from ecmwf.datastores import Client

        def relay(level: int, message: Any) -> None:
            if level >= logging.WARNING:
                log.info("The Climate Data Store says: %s", self._one_line(message))

        # The client tries each call once: its own retries last 17 hours, and ignore Retry-After.
        options: dict[str, Any] = {"maximum_tries": 1, "timeout": web.TIMEOUT}
        url = self.settings.url or key.configured_url()
        with warnings.catch_warnings(action="ignore"):  # of failing to get the day's notices
            return Client(url, self._key, log_callback=relay, **options)
