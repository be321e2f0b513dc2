"""Print the study file's JSON Schema, with each key's meaning from the manual."""

import json
import re
from pathlib import Path

from pydantic.json_schema import GenerateJsonSchema

from windcloud.study.settings import Study

MANUAL = Path(__file__).parents[1] / "docs/study-file.md"
# What each validator takes besides the key's own form.
SHORT_FORMS = {
    "as_shapes": [{"type": "string"}],
    "_as_turbine_type": [{"type": "string"}],
    "_as_layer": [{"type": ["string", "number", "array"]}],
    "_open_ended": [{"type": "array", "prefixItems": [{}, {"const": "latest"}]}],
    "_as_periods": [{"type": "array", "items": {"type": "string"}}],
    "_unless_peak": [{"const": "peak"}],
}
SUBSECTIONS = {"SpeedTerms": "uncertainty.speed", "EnergyTerms": "uncertainty.energy"}
HEADINGS = {
    "Area": "areas",
    "TurbineType": "energy",
    "Scenario": "energy",
    "FlowScenarios": "flow_scenarios",
    "Site": "sites",
    "Layer": "downscaling",
    "LandCover": "downscaling",
    "Costs": "losses",
    **dict.fromkeys(SUBSECTIONS, "uncertainty"),
    **dict.fromkeys(("Resource", "Bootstrap", "Decorrelation", "Demand", "Maps"), "long"),
}


class AsWritten(GenerateJsonSchema):
    """Of TOML as people write it, which has short forms and no null."""

    def function_before_schema(self, schema):
        own, name = self.generate_inner(schema["schema"]), schema["function"]["function"].__name__
        forms = [own.get("items", {})] if name == "as_list" else SHORT_FORMS.get(name)
        return {"anyOf": [own, *forms]} if forms else own

    function_wrap_schema = function_before_schema

    def str_schema(self, schema):
        own = super().str_schema(schema)
        return own | {"type": ["string", "integer"]} if schema.get("coerce_numbers_to_str") else own

    def nullable_schema(self, schema):
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema):
        return False


def meanings(model: str) -> dict[str, str]:
    """From the tables under a model's heading, and from those of weather for a site."""
    found, own = {}, HEADINGS.get(model, model.lower())
    for part in re.split(r"^## ", MANUAL.read_text("utf-8"), flags=re.MULTILINE)[1:]:
        heading, section = re.search(r"\w+", part)[0].lower(), None
        if heading != own and (own, heading) != ("sites", "weather"):
            continue
        for row in re.findall(r"^\|(.*)\|$", part, flags=re.MULTILINE):
            *cells, meaning = (cell.strip() for cell in row.split("|"))
            if len(cells) == 3:  # its first names the section
                section = cells.pop(0).strip("`[]") or section
            if meaning and section in (None, SUBSECTIONS.get(model, model.lower())):
                text = re.sub(r"\[([^\]]*\]?`?)\]\([^)]*\)", r"\1", meaning)
                found |= dict.fromkeys(re.findall(r"`(\w+)`", cells[0]), text)
    return found


def schema() -> dict:
    found = Study.model_json_schema(schema_generator=AsWritten)
    for model, definition in [*found["$defs"].items(), ("Study", found)]:
        definition.pop("description", None)
        known = meanings(model)
        for key, rule in definition["properties"].items():
            if rule.get("default", 0) in (None, [], {}):
                del rule["default"]
            if key in known:
                rule["description"] = known[key]
    return {"$schema": AsWritten.schema_dialect} | found | {"title": "windcloud study"}


if __name__ == "__main__":
    print(json.dumps(schema(), indent=1))
