"""The sections `[losses]`, `[costs]`, `[revenue]`, `[uncertainty]` and `[production.<area>]`."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer, model_validator

from windcloud.farm.wakes.definitions import WakeName
from windcloud.study.ingest import Periods, StampMarks
from windcloud.study.neighbours import WakeNames
from windcloud.study.values import (
    Height,
    Name,
    Number,
    Positive,
    Section,
    Seed,
    Timezone,
    Where,
    as_list,
)


def _small_share(value: float) -> float:
    if not 0 <= value <= 0.5:
        raise ValueError(f"give a share from 0 to 0.5, as in 0.04 for 4 %, and not {value:g}")
    return value


def _share_lost(value: float) -> float:
    if 0.5 < value <= 1:
        raise ValueError(f"this is the share that is lost; did you mean {1 - value:.4g}?")
    return _small_share(value)


def _twelve(values: list[Any]) -> list[Any]:
    if len(values) not in (1, 12):
        raise ValueError("give one number, or twelve from January to December")
    return values * (12 // len(values))


Share = Annotated[Number, AfterValidator(_small_share)]
Loss = Annotated[Number, AfterValidator(_share_lost)]
BY_MONTH = BeforeValidator(as_list), AfterValidator(_twelve)
SpeedErrors = Annotated[list[Annotated[Number, Field(ge=-10, le=10)]], *BY_MONTH]
DirectionErrors = Annotated[list[Annotated[Number, Field(ge=-90, le=90)]], *BY_MONTH]


def _one_or_twelve(values: list[float]) -> Any:
    return values[0] if len(set(values)) == 1 else values


MonthlyLoss = Annotated[
    list[Loss], *BY_MONTH, AfterValidator(_one_or_twelve), PlainSerializer(lambda x: x, Any)
]


class Losses(Section):
    blockage: Loss = 0.0
    availability: MonthlyLoss = 0.0  # type: ignore[assignment]  # one number stands for twelve
    turbine_performance: Loss = 0.0
    environmental: Loss = 0.0
    electrical: Loss = 0.0
    curtailment: Loss = 0.0
    other: Loss = 0.0
    export_limit: Positive | None = None  # MW

    @property
    def shares(self) -> dict[str, float | list[float]]:
        """The share that each item loses, as one number or as twelve from January on."""
        return self.model_dump(exclude={"export_limit"})

    @property
    def missing(self) -> list[str]:
        """The losses that every farm has, and that the study gives no figure for."""
        return [item for item in self.shares if item not in {"other", *self.model_fields_set}]


def _in_millions(value: float) -> float:
    if not 0 <= value <= 10_000:
        raise ValueError(f"give it in millions, as in 3.9, and not {value:g}")
    return value


Millions = Annotated[Number, AfterValidator(_in_millions)]
Currency = Annotated[str, Field(min_length=1, max_length=12)]


class Costs(Section):
    """The defaults are for fixed foundations, as Foody et al. take them from Stehly and Duffy."""

    capex: Millions = 3.871
    opex: Millions = 0.111
    fixed_charge_rate: Share = 0.0582
    cable: Millions = 0.0
    currency: Currency = "USD"

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.currency != "USD" and not {"capex", "opex"} <= self.model_fields_set:
            raise ValueError(
                f"the default costs are in USD; give capex and opex in {self.currency}"
            )
        return self


class TimeTable(Section):
    """These keys say how to read a table of values in time, as they do for a site."""

    paths: Annotated[list[str], BeforeValidator(as_list), Field(min_length=1)]
    sheet: str | None = None
    where: Where = {}
    time: Annotated[list[str], BeforeValidator(as_list), Field(min_length=1, max_length=6)] = []
    time_format: str | None = None
    timezone: Timezone | None = None
    stamp: StampMarks | None = None
    overrule: Annotated[list[Literal["timezone", "stamp", "units"]], BeforeValidator(as_list)] = []
    missing: Annotated[list[Number], BeforeValidator(as_list)] = []
    credit: str | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._gives_all_that_overrule(self.overrule)
        return self


PriceUnit = Literal["per MWh", "per kWh", "cents per kWh"]


class Revenue(TimeTable):
    price: str | None = None
    units: PriceUnit | None = None
    currency: Currency | None = None
    stop_below: Annotated[Number, Field(ge=-1e9, le=1e9)] | None = None  # per MWh


MeterUnit = Literal["W", "kW", "MW", "GW", "Wh", "kWh", "MWh", "GWh"]
Columns = Annotated[list[str], BeforeValidator(as_list), Field(min_length=1, max_length=1000)]
KeptFlag = Literal[
    "outage", "commissioning", "padding", "above_capacity", "far_below_zero", "stuck"
]


class Production(TimeTable):
    power: Columns | None = None
    energy: Columns | None = None
    units: MeterUnit | None = None
    exclude: Periods = []
    price_above: Annotated[Number, Field(ge=-1e9, le=1e9)] | None = None  # per MWh
    keep: Annotated[list[KeptFlag], BeforeValidator(as_list)] = ["outage"]
    wake_models: WakeNames = []
    scenario: str | None = None
    block_days: Annotated[Number, Field(ge=1, le=366)] = 14.0
    sectors: Annotated[int, Field(strict=True, ge=1, le=72)] = 12

    @property
    def columns(self) -> list[str]:
        return self.power or self.energy or []

    @model_validator(mode="after")
    def _has_one_quantity(self) -> Self:
        self._one_of("power", "energy")
        if self.units and self.units.endswith("h") != bool(self.energy):
            key, other = ("energy", "power") if self.energy else ("power", "energy")
            raise ValueError(
                f"{self.units} is a unit of {other}; name the column with {other} and not with "
                f"{key}, or correct units"
            )
        return self


class SpeedTerms(Section):
    """Each is a standard deviation of the mean speed at the hub, as a share."""

    measurement: Share | None = None
    long_term: Share | None = None
    vertical: Share | None = None
    horizontal: Share | None = None
    weather_bias: Share | None = None
    future_variability: Share | None = None


class EnergyTerms(Section):
    """Each is a standard deviation of the net energy, as a share."""

    wakes: Share | None = None
    turbine_performance: Share | None = None
    availability: Share | None = None
    electrical: Share | None = None


Horizons = Annotated[
    list[Annotated[int, Field(strict=True, ge=1, le=100)]],
    BeforeValidator(as_list),
    Field(min_length=1, max_length=12),
    AfterValidator(lambda years: sorted(set(years))),
]


class Uncertainty(Section):
    speed: SpeedTerms = Field(default_factory=SpeedTerms)
    energy: EnergyTerms = Field(default_factory=EnergyTerms)
    horizons: Horizons = [1, 10, 20]
    wake_centre: Literal["own", "blend"] = "own"

    group: str | None = None
    speed_rmse: SpeedErrors | None = None
    speed_bias: SpeedErrors = [0.0] * 12
    direction_rmse: DirectionErrors | None = None
    direction_bias: DirectionErrors = [0.0] * 12
    height: Height = 10.0
    persistence_hours: Annotated[Number, Field(ge=0.001, le=48)] = 6.0

    mean_speed_error: Share = 0.0
    year_to_year: Share | None = None
    wake_models: Annotated[list[WakeName], Field(max_length=20)] = [
        "bastankhah-2014",
        "niayifar-2016",
        "turbopark",
    ]
    samples: Annotated[int, Field(strict=True, ge=100, le=100_000)] = 1000
    seed: Seed = 1

    @property
    def stated_terms(self) -> dict[str, float]:
        """The σ of each term of the uncertainty table that the study states."""
        terms = self.speed.model_dump() | self.energy.model_dump()
        terms |= self.model_dump(include={"mean_speed_error"}, exclude_unset=True)
        return {name: sigma for name, sigma in terms.items() if sigma is not None}

    @property
    def uses_validation(self) -> bool:
        """Whether an hourly error is left to the validation, if the study has one."""
        return self.speed_rmse is None or self.direction_rmse is None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for quantity in ("speed", "direction"):
            rmse, bias = (getattr(self, f"{quantity}_{each}") for each in ("rmse", "bias"))
            if rmse is None and f"{quantity}_bias" in self.model_fields_set:
                raise ValueError(f"{quantity}_bias needs {quantity}_rmse; add it")
            if rmse and any(abs(part) > whole for part, whole in zip(bias, rmse, strict=True)):
                raise ValueError(
                    f"{quantity}_rmse cannot be under 0, or under the bias that it includes"
                )
        if not self.uses_validation and self.group is not None:
            raise ValueError("both errors are stated, so no group is used; remove group")
        return self


class AssessmentSections(Section):
    losses: Losses | None = None
    costs: Costs | None = None
    revenue: Revenue | None = None
    uncertainty: Uncertainty | None = None
    production: dict[Name, Production] = {}
