"""From the text of a study file to its settings, or to one message that says what is wrong."""

import re
import reprlib
import tomllib
from collections.abc import Iterator
from typing import Any, TypeVar, get_args, get_origin

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from windcloud.errors import InputError, suggest
from windcloud.study.limits import check_sizes, check_toml, shortened
from windcloud.study.settings import Study
from windcloud.study.values import Section

Model = TypeVar("Model", bound=Section)


def _sections_in(annotation: Any, place: tuple[str, ...]) -> Iterator[tuple[str, type[Section]]]:
    """Yield each model within a type, with its place in the file."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (dict, list):
        yield from _sections_in(arguments[-1], (*place, "*"))
    elif origin is None and isinstance(annotation, type) and issubclass(annotation, Section):
        yield ".".join(place), annotation
        for key, field in annotation.model_fields.items():
            yield from _sections_in(field.annotation, (*place, key))
    else:
        for argument in arguments:
            yield from _sections_in(argument, place)


# The model at each place in the file; * is a name of the user's.
SECTIONS = dict(_sections_in(Study, ()))


def parse_study(text: str) -> Study:
    check_toml(text)
    try:
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        message = f"not valid TOML: {error}{_toml_remedy(text, str(error))}"
        raise InputError(shortened(message)) from None
    return checked(Study, document)


def checked(model: type[Model], keys: dict[str, Any]) -> Model:
    check_sizes(keys)
    try:
        return model.model_validate(keys)
    except ValidationError as invalid:
        # A misspelt key also makes the right one go missing, and the spelling is the cause.
        first = min(invalid.errors(), key=lambda error: error["type"] != "extra_forbidden")
        place = ".".join(part for part in map(str, first["loc"]) if part != "[key]")
        message = f"{place}: {_explain(first)}" if place else _explain(first)
        raise InputError(shortened(message)) from None


def _toml_remedy(text: str, message: str) -> str:
    number = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    if re.search("[“”„‘’]", line):  # noqa: RUF001
        return '; use straight quotes (")'
    if "\\" in line:
        return "; write paths with / or in single quotes"
    return '; a line reads key = "text" or key = 1.5'


def _explain(error: ErrorDetails) -> str:
    *parents, key = error["loc"] or ("",)
    section, given = _section_at(parents), reprlib.repr(error["input"])
    match error["type"]:
        case "extra_forbidden" if section:
            return f"unknown key; {suggest(str(key), section.model_fields)}"
        case "literal_error":
            choices = re.findall(r"'([^']*)'", error["ctx"]["expected"])
            return f'"{error["input"]}" is not known; {suggest(str(error["input"]), choices)}'
        case "too_long":
            count, limit = error["ctx"]["actual_length"], error["ctx"]["max_length"]
            return f"it has {count or 'more'} items, past the limit of {limit:,}; shorten it"
        case "too_short" if not error["input"]:
            return "it is empty; give at least one"
        case "missing":
            return "this key is missing; add it"
        case "value_error":
            return str(error["ctx"]["error"])
        case "model_type" if len(parents) == 1:
            return f"this key needs a named section; put it under [{parents[0]}.<name>]"
        case "model_type" | "dict_type":
            return f"expected a table, as in {{ key = value }}, not {given}"
    return f"{error['msg'].replace('Input should', 'it should')}, not {given}"


def _section_at(place: list[str | int]) -> type[Section] | None:
    for pattern, section in SECTIONS.items():
        parts = pattern.split(".") if pattern else []
        if len(parts) == len(place) and all(
            a in ("*", b) for a, b in zip(parts, place, strict=True)
        ):
            return section
    return None
