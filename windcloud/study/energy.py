"""The sections `[areas.<name>]`, `[energy]`, `[spacing]` and `[flow]`."""

from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    WrapValidator,
    model_validator,
)

from windcloud.farm.layout import CLOSEST_SPACING
from windcloud.farm.wakes.definitions import WAKE_MODELS, WakeName
from windcloud.farm.wakes.model import Engine
from windcloud.study.values import (
    Crs,
    Day,
    Exponent,
    MapCell,
    Name,
    Number,
    Period,
    Positive,
    RestartSpeed,
    Rotation,
    Section,
    Shapes,
    TurbineAtSite,
    TurbineKeys,
    Where,
    as_list,
)

WIDEST_SPACING = 50.0  # rotor diameters
MOST_SPACINGS = 500
FIXED_SCENARIO = "as-built"
PEAK: Any = "peak"  # may stand for a spacing
Distance = Annotated[Number, Field(ge=0, le=200_000)]  # m
Diameters = Annotated[Positive, Field(le=1000)]


def _unless_peak(value: Any, as_number: Callable[[Any], float]) -> Any:
    if isinstance(value, str) and value != PEAK:
        raise ValueError(f'give rotor diameters or "{PEAK}", and not "{value}"')
    return value if value == PEAK else as_number(value)


class Scenario(Section):
    spacing: (
        Annotated[Diameters, WrapValidator(_unless_peak), PlainSerializer(lambda x: x, Any)] | None
    ) = None
    spacing_m: Annotated[Positive, Field(le=1e6)] | None = None
    density: Annotated[Number, Field(ge=1e-4, le=1000)] | None = None
    rotation: Rotation = 0.0
    corridor: Annotated[int, Field(strict=True, ge=2, le=10_000)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("spacing", "spacing_m", "density")
        return self


Scenarios = Annotated[dict[Name, Scenario], Field(max_length=500)]


class Exclusion(Shapes):
    buffer: Distance = 0.0


class TurbineType(TurbineKeys):
    """These are the keys for those turbines of a layout that it lists as one type."""

    restart_speed: RestartSpeed | None = None


def _as_turbine_type(value: Any) -> Any:
    return {"turbine": value} if isinstance(value, str) else value


TurbineTypes = dict[str, Annotated[TurbineType, BeforeValidator(_as_turbine_type)]]


class Area(TurbineType):
    boundary: str | None = None
    where: Where = {}
    layer: str | None = None
    turbines: str | None = None
    sheet: str | None = None
    crs: Crs | None = None
    setback: Distance = 0.0
    exclude: Annotated[list[Exclusion], Field(max_length=200), BeforeValidator(as_list)] = []
    scenarios: Scenarios = {}
    turbine_types: TurbineTypes = {}
    export_limit: Positive | None = None  # MW
    commissioned: Day | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("boundary", "turbines")
        if self.boundary is not None and self.sheet is not None:
            raise ValueError("sheet is for a workbook of turbines' positions; remove it")
        if self.boundary is not None and self.turbine_types:
            raise ValueError("turbine_types is for fixed turbines; give an outline one turbine")
        if self.turbines is not None and (self.setback or self.exclude or self.scenarios):
            raise ValueError("setback, exclude and scenarios are for a boundary; remove them")
        return self


class Energy(TurbineAtSite):
    weather: str | None = None
    mcp: str | None = None
    period: Period | None = None
    shear_exponent: Exponent | None = None
    wake: WakeName = "bastankhah-2014"
    wake_expansion: Annotated[Number, Field(ge=0.01, le=0.15)] | None = None
    engine: Engine = "table"
    turbine_types: TurbineTypes = {}
    scenarios: Scenarios = {}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.wake_expansion is not None and not WAKE_MODELS[self.wake].has_fixed_expansion:
            raise ValueError(
                f'"{self.wake}" widens its wakes by turbulence_intensity; remove wake_expansion'
            )
        return self


def _valid_sweep(ends: list[float]) -> list[float]:
    if len(ends) != 2 or not CLOSEST_SPACING <= ends[0] < ends[1] <= WIDEST_SPACING:
        raise ValueError(
            f"give the closest spacing and then the widest, from {CLOSEST_SPACING:g} to "
            f"{WIDEST_SPACING:g} rotor diameters, as in [2, 12]"
        )
    return ends


class Spacing(Section):
    range: Annotated[list[Number], AfterValidator(_valid_sweep)] = [2.0, 12.0]
    step: Annotated[Number, Field(gt=0, le=WIDEST_SPACING)] = 0.2
    rotation: Rotation = 0.0
    climate: Annotated[bool, Field(strict=True)] = True
    rotation_spacing: Annotated[Number, Field(ge=CLOSEST_SPACING, le=WIDEST_SPACING)] | None = None

    @property
    def spacings(self) -> list[float]:
        return [round(self.range[0] + at * self.step, 6) for at in range(self._count)]

    @property
    def _count(self) -> int:
        return int(min((self.range[1] - self.range[0]) / self.step + 1e-6, MOST_SPACINGS)) + 1

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not 2 <= self._count <= MOST_SPACINGS:
            raise ValueError(f"range and step must give 2 to {MOST_SPACINGS} spacings; change step")
        if self.rotation_spacing and not self.climate:
            raise ValueError("rotations are judged on the climate; remove one of these two keys")
        return self


class FlowCase(Section):
    speed: Annotated[Positive, Field(le=60)]
    direction: Annotated[Number, Field(ge=0, le=360)]


class Flow(Section):
    winds: Annotated[dict[Name, FlowCase], Field(max_length=24)] = {}
    cell: MapCell | None = None


class EnergySections(Section):
    areas: dict[Name, Area] = {}
    energy: Energy | None = None
    spacing: Spacing | None = None
    flow: Flow | None = None
