"""A provider of ERA5, which delivers any hours that are asked of it for a tile of the box."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from windcloud.errors import InputError
from windcloud.sources.conventions.air import AIR, NEEDED_AIR, AirQuantity
from windcloud.sources.services.era5.tiling import Chunking, Tiling
from windcloud.sources.services.provider import Provider
from windcloud.sources.weather.field import Field
from windcloud.study.ingest import Weather
from windcloud.wind.timing import DAY, HOUR, MONTH

FIRST_HOUR = np.datetime64("1940-01-01T00:00:00")
HEIGHTS = (10.0, 100.0)

Subject = Literal["wind", "air"]  # each is fetched and kept apart from the other


class Offer(NamedTuple):
    """These are the hours that a service says it has."""

    first: np.datetime64
    last: np.datetime64
    final_through: np.datetime64  # later hours are provisional, unless the data say otherwise
    ask_again_through: np.datetime64  # provisional hours up to here may have become final


class Cost(NamedTuple):
    requests: int
    size: float  # bytes before compression

    @staticmethod
    def of_all(costs: list["Cost"]) -> "Cost":
        return Cost(sum(cost.requests for cost in costs), sum(cost.size for cost in costs))


class Request(NamedTuple):
    """A request is for some hours of one window at one tile."""

    subject: Subject
    hours: np.ndarray
    latitude: np.ndarray
    longitude: np.ndarray
    # These read and write a document on the window and tile that outlives the process.
    recall: Callable[[], Any]
    remember: Callable[[Any], None]


class Era5Provider(Provider[Weather]):
    delivers = "hours"
    content_keys: ClassVar = {"box", "u", "v", "missing", "units"}
    earliest_day, shortest_lag_days = "1940-01-01", 5  # which the Climate Data Store reaches
    extent = f"ERA5 runs from 1940 to {shortest_lag_days} days ago"

    # These are as documented. What is read is checked, and the real chunks are followed.
    variable_name: ClassVar[str] = "{component}{height}"
    documented: ClassVar[Chunking]
    lag_days: ClassVar[int] = shortest_lag_days
    request_noun: ClassVar[str] = "request"

    def __init__(self, settings: Weather) -> None:
        super().__init__(settings)
        names = {
            part: {at: self.variable_name.format(component=part, height=int(at)) for at in HEIGHTS}
            for part in "uv"
        }
        self.named = settings if settings.u else settings.model_copy(update=names)
        self.unnamed = settings.model_copy(update={"u": {}, "v": {}})
        self.heights = tuple(sorted(self.named.u))
        self.first_hour, self.last_hour = self.first_day.astype("M8[s]"), self.last_day + DAY - HOUR

    @property
    def wind_names(self) -> list[str]:
        return [names[at] for at in self.heights for names in (self.named.u, self.named.v)]

    def variable_count(self, subject: Subject) -> int:
        return len(self.wind_names if subject == "wind" else AIR)

    def air_among(self, fields: list[Field]) -> list[Field]:
        """Return the fields of air that can be read. Pressure and temperature must be there."""
        sound = [field for field in fields if field.quantity in AIR and not field.fault]
        for quantity in NEEDED_AIR:
            if not any(field.quantity == quantity for field in sound):
                faults = (field.fault for field in fields if field.quantity == quantity)
                raise self.lack_of(quantity, next(faults, "no variable has a name for it"))
        return sound

    def lack_of(self, quantity: AirQuantity, why: str) -> InputError:
        return InputError(
            f"{self.settings.source} gives no {AIR[quantity].words} ({why}); choose another source "
            "of ERA5, or give air_density in [energy] as a number"
        )

    def expected(self) -> Offer:
        """Return the offer that the calendar leads one to expect today."""
        month = self.today().astype("M8[M]") - self.settings.provisional_months * MONTH
        final = month.astype("M8[s]") - HOUR
        return Offer(FIRST_HOUR, self.today() - self.lag_days * DAY - HOUR, final, final)

    def cost(self, subject: Subject, tiling: Tiling, wanted: np.ndarray, tile: int) -> Cost:
        """Return what it takes to fetch the wanted hours of one window at one tile."""
        chunks = tiling.chunks_for(wanted, tile) * self.variable_count(subject)
        return Cost(chunks, 4.0 * chunks * math.prod(tiling.chunk_shape))

    @abstractmethod
    def survey(self, subject: Subject) -> tuple[Offer, Chunking]:
        """Ask what the service has, and how it is stored."""

    @abstractmethod
    def deliver(self, request: Request) -> Iterator[list[Field]]:
        """Yield the request's fields in one or more batches, each readable until the next."""
