"""A study, and the checks between its sections. docs/study-file.md describes the keys."""

from collections.abc import Collection
from typing import Self

from pydantic import model_validator

from windcloud.errors import suggest
from windcloud.study.assessment import AssessmentSections
from windcloud.study.downscaling import DownscalingSections
from windcloud.study.energy import PEAK, EnergySections, Scenario, Spacing
from windcloud.study.ingest import ALL_SITES, IngestSections
from windcloud.study.longterm import LongTermSections
from windcloud.study.neighbours import NeighbourSections
from windcloud.study.validation import ValidationSections
from windcloud.study.values import OF_THE_TURBINE, Name

BUILT_ON_ENERGY = (
    *("spacing", "losses", "costs", "revenue", "uncertainty", "flow"),
    *("cluster", "flow_scenarios", "wrf", "production"),
)
MOST_LAYOUTS = 5_000  # each is laid out before the run starts


def choose(key: str, stated: str | None, section: str, names: Collection[str]) -> str:
    """Return the name of the section that a key refers to. With only one, the key is optional."""
    if not names:
        raise ValueError(f"{key}: the study has no [{section}.<name>]; add one")
    if stated is None and len(names) > 1:
        raise ValueError(f"{key} is missing; {suggest('', names)}")
    if stated is not None and stated not in names:
        raise ValueError(f"{key}: there is no [{section}.{stated}]; {suggest(stated, names)}")
    return stated or next(iter(names))


class Study(
    DownscalingSections,
    LongTermSections,
    AssessmentSections,
    NeighbourSections,
    EnergySections,
    ValidationSections,
    IngestSections,
):
    """Each family's module declares its own sections."""

    name: Name

    def scenarios_of(self, area: str) -> dict[str, Scenario]:
        """Return an area's scenarios. Its own replace those of the same name in [energy]."""
        assert self.energy
        is_outline = self.areas[area].boundary is not None
        return self.energy.scenarios | self.areas[area].scenarios if is_outline else {}

    def turbine_key(self, area: str) -> str:
        """Return the key to which a message about an area's turbine should point."""
        is_own = self.areas[area].model_fields_set & OF_THE_TURBINE
        return f"areas.{area}.turbine" if is_own else "energy.turbine"

    def sweep_of(self, area: str) -> Spacing | None:
        """A scenario at the peak spacing needs the sweep, asked for or not."""
        if any(each.spacing == PEAK for each in self.scenarios_of(area).values()):
            return self.spacing or Spacing()
        return self.spacing if self.areas[area].boundary is not None else None

    def classed_area(self) -> str:
        """Return the name of the area by whose wind the flow scenarios are chosen."""
        assert self.flow_scenarios
        stated = self.flow_scenarios.area or next(iter(self.areas))
        return choose("flow_scenarios.area", stated, "areas", self.areas)

    def downscaled_weather(self, name: str) -> str:
        stated = self.downscaling[name].weather
        return choose(f"downscaling.{name}.weather", stated, "weather", self.weather)

    def reference_map(self) -> str:
        assert self.comparison
        stated = self.comparison.reference or next(iter(self.downscaling), None)
        return choose("comparison.reference", stated, "downscaling", self.downscaling)

    def mcp_inputs(self, name: str) -> tuple[str, str]:
        """Return the names of a correction's weather and site."""
        settings = self.mcp[name]
        site = settings.site or (name if name in self.sites else None)
        return (
            choose(f"mcp.{name}.weather", settings.weather, "weather", self.weather),
            choose(f"mcp.{name}.site", site, "sites", self.sites),
        )

    def energy_weather(self) -> str:
        assert self.energy
        stated = self.energy.weather
        if self.energy.mcp is None:
            return choose("energy.weather", stated, "weather", self.weather)
        corrected, _ = self.mcp_inputs(choose("energy.mcp", self.energy.mcp, "mcp", self.mcp))
        if stated not in (None, corrected):
            raise ValueError(
                f"energy.weather: mcp.{self.energy.mcp} corrects {corrected}, and not {stated}; "
                "make them agree"
            )
        return corrected

    def needs_air(self, weather: str) -> bool:
        """Tell whether the study takes air density from the weather of that name."""
        is_hourly = self.energy is not None and self.energy.has_hourly_density
        return is_hourly and weather == self.energy_weather()

    @model_validator(mode="after")
    def _has_wind(self) -> Self:
        if not (self.weather or self.sites or self.downscaling):
            raise ValueError("weather: this key is missing; add a [weather.<name>] section")
        if self.validation and not (self.weather and self.sites):
            absent = "sites" if self.weather else "weather"
            raise ValueError(f"validation: the study has no [{absent}.<name>]; add one")
        for name in self.mcp:
            self.mcp_inputs(name)
        return self

    @model_validator(mode="after")
    def _can_downscale(self) -> Self:
        for name in (name for name, each in self.downscaling.items() if each.atlas is None):
            self.downscaled_weather(name)
        if self.comparison:
            self.reference_map()
        return self

    @model_validator(mode="after")
    def _can_simulate(self) -> Self:
        if self.energy is None:
            for key in BUILT_ON_ENERGY:
                if getattr(self, key):
                    raise ValueError(f"{key}: it builds on [energy]; add that section")
            return self
        self.energy_weather()
        if not self.areas:
            raise ValueError("energy: there is no area to simulate; add an [areas.<name>] section")
        if self.flow_scenarios:
            self.classed_area()
        outlines = [name for name, area in self.areas.items() if area.boundary is not None]
        if self.spacing and not outlines:
            raise ValueError("spacing: no area has a boundary to fill; remove the section")
        if (count := sum(len(self.scenarios_of(name)) for name in outlines)) > MOST_LAYOUTS:
            raise ValueError(
                f"energy.scenarios: the outlines and their scenarios make {count:,} layouts, past "
                f"the limit of {MOST_LAYOUTS:,}; split the study"
            )
        unfilled = [name for name in outlines if not self.scenarios_of(name)]
        if unfilled and not self.spacing:
            raise ValueError(
                f"energy.scenarios: the outline of areas.{unfilled[0]} needs a scenario to fill "
                "it; add [energy.scenarios] with, say, wide = { spacing = 9.6 }"
            )
        return self

    @model_validator(mode="after")
    def _can_backtest(self) -> Self:
        for name, production in self.production.items():
            choose(f"production.{name}", name, "areas", self.areas)
            if production.price_above is not None and self.revenue is None:
                raise ValueError(f"production.{name}.price_above: it needs prices; add [revenue]")
        return self

    @model_validator(mode="after")
    def _knows_its_group(self) -> Self:
        if self.uncertainty is None or (group := self.uncertainty.group) is None:
            return self
        if self.validation is None:
            raise ValueError(
                "uncertainty.group: it names sites of a validation, and the study has none; "
                "add [validation], or remove group"
            )
        groups = {ALL_SITES, *(site.group for site in self.sites.values())}
        if group not in groups:
            hint = suggest(group, sorted(groups))
            raise ValueError(f'uncertainty.group: no site is in "{group}"; {hint}')
        return self
