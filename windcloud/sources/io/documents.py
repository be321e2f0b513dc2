"""YAML, JSON and XML files, read within limits on their size, their nesting and their aliases."""

import json
import posixpath
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import yaml

from windcloud.errors import InputError, concerning
from windcloud.sources.io import files

SUFFIXES = (".yaml", ".yml", ".json")
LONGEST = 20_000_000  # characters
DEEPEST = 50
MOST_YAML_VALUES = 500_000  # with each alias counted as all that it stands for
LONGEST_YAML_VALUE = 20_000  # characters; 1:1:1:... is a number, and takes ever longer to add up
Loader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


@dataclass(frozen=True)
class Include:
    """windIO's `!include`. It is read only when needed, since most name data of no use here."""

    path: str
    parent: str  # the location of the file that says it


def parse_document(text: str, location: str) -> Any:
    """Return the content of a JSON or YAML file."""
    check_length(text)
    if files.name_of(location).lower().endswith(".json"):
        return parse_json(text)

    class Including(Loader):
        def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
            for key, value in node.value:
                if key.value == "turbine_identifiers" and isinstance(value, yaml.SequenceNode):
                    _keep_as_written(value)
            return super().construct_mapping(node, deep)

    Including.add_constructor("!include", lambda _, node: Include(str(node.value), location))
    try:
        _check_yaml(text)
        return yaml.load(text, Including)
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        reason = str(getattr(error, "problem", None) or error)[:100]
        line = f"line {mark.line + 1}: " if mark else ""
        raise _broken("YAML", line + reason) from None


def _keep_as_written(names: yaml.SequenceNode) -> None:
    """Mark a list's items as text, since YAML would read the name 010 as the number 8."""
    names.value = [
        yaml.ScalarNode("tag:yaml.org,2002:str", each.value)
        if isinstance(each, yaml.ScalarNode) and not each.tag.endswith(":null")
        else each
        for each in names.value
    ]


def included(value: Any) -> Any:
    """Return the value itself, or the content of the file that it includes."""
    if not isinstance(value, Include):
        return value
    if files.is_url(value.path) or Path(value.path).is_absolute():
        raise InputError("an !include must be a path from the file that has it; change it")
    with concerning(files.name_of(value.path)):
        if files.is_url(value.parent):
            scheme, _, rest = value.parent.partition("?")[0].partition("://")
            location = f"{scheme}://{posixpath.normpath(f'{posixpath.dirname(rest)}/{value.path}')}"
        else:
            location = files.locate_one(value.path, Path(value.parent).parent)
        return parse_document(files.read_text(location), location)


def parse_json(text: str, **options: Any) -> Any:
    try:
        return json.loads(text, strict=False, **options)
    except json.JSONDecodeError as error:
        raise InputError(
            f"it cannot be read as JSON at line {error.lineno}, column {error.colno} "
            f"({error.msg}); mend it, or export it again"
        ) from None
    except RecursionError:
        raise _too_deep() from None
    except InputError:
        raise
    except ValueError:
        raise _broken("JSON", "a number has thousands of digits") from None


def parse_xml(text: str) -> ElementTree.Element:
    check_length(text)
    if "<!ENTITY" in text:
        raise InputError("it defines XML entities, which can swell without limit; remove them")
    try:
        # The text is decoded already, so the encoding that it declares no longer holds.
        return ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise _broken("XML", str(error)) from None


@contextmanager
def expecting(form: str) -> Iterator[None]:
    """Turn a missing or ill-formed member of a document into a message that names its format."""
    try:
        yield
    except InputError:
        raise
    except (LookupError, ValueError, TypeError, AttributeError, OverflowError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"it is not a whole {form} ({' '.join(reason.split())[:200]}); "
            "correct it or export it again"
        ) from None


def _check_yaml(text: str) -> None:
    """Count the values as they stream by, before any is built or any alias is merged."""
    count, sizes = 0, dict[str | None, int]()
    opened: list[tuple[str | None, int]] = []  # each collection's anchor, and the count before it
    for event in yaml.parse(text, Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            sizes[anchor] = count - before
        count += sizes.get(event.anchor, 1) if isinstance(event, yaml.AliasEvent) else 1
        if isinstance(event, yaml.ScalarEvent) and len(event.value) > LONGEST_YAML_VALUE:
            raise InputError(
                f'"{event.value[:20]}..." is a value past the limit of {LONGEST_YAML_VALUE:,} '
                "characters; shorten it"
            )
        if len(opened) > DEEPEST:
            raise _too_deep()
        if count > MOST_YAML_VALUES:
            raise InputError(
                f"it has over {MOST_YAML_VALUES:,} values with its aliases written out, which is "
                "the limit; keep only the turbine or the farm in it"
            )


def check_length(text: str, longest: int = LONGEST, what: str = "a turbine or a farm") -> None:
    if len(text) > longest:
        raise InputError(
            f"it is past the limit of {longest / 1e6:.0f} MB for {what}; "
            "check that it is the right file"
        )


def _too_deep() -> InputError:
    return InputError(f"it is nested over {DEEPEST} levels deep; check its brackets")


def _broken(form: str, reason: str) -> InputError:
    return InputError(f"it is not a whole {form} file ({reason}); correct it or export it again")
