"""Fixed turbine positions from a table, from GIS points or from a windIO wind farm."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from windcloud.errors import InputError
from windcloud.notes import Note
from windcloud.sources.gis import windio_farm
from windcloud.sources.gis.features import (
    Attributes,
    as_text,
    chosen_features,
    chosen_rows,
    crs_of,
    is_gis_file,
    to_degrees,
)
from windcloud.sources.gis.positions import (
    NEEDS_CRS,
    Positions,
    has_positions,
    is_position,
    stated_positions,
)
from windcloud.sources.gis.turbine_ids import ids_in
from windcloud.sources.io import documents, files
from windcloud.sources.io.table import Table, parse_table
from windcloud.study import energy as study

READ = (
    "a table (CSV or .xlsx), points in GeoJSON, KML, KMZ, a shapefile or a GeoPackage, "
    "or a windIO wind farm"
)
OTHER_SUFFIXES = {
    ".dxf": "a CAD drawing",
    ".dwg": "a CAD drawing",
    ".wwh": "a WAsP workspace",
    ".wtg": "a turbine's curves",
    ".ods": "an OpenDocument spreadsheet",
    ".pdf": "a PDF",
}
OTHER_DOCUMENTS = {
    "farm": "FLORIS's input",
    "definitions": "a file of the IEA Task 37 case studies",
    "performance": "a turbine's curves",
}


@dataclass(frozen=True, eq=False)
class Layout:
    """The chosen turbines of a file."""

    longitude: np.ndarray
    latitude: np.ndarray
    stated: Positions
    ids: np.ndarray
    # The file's other columns or attributes, as text. A name includes any unit, in brackets.
    attributes: Attributes = field(default_factory=dict)
    # For a windIO farm, this reads the turbine that it defines for one of these rows, if any.
    definition: Callable[[int], dict[str, Any] | None] | None = None
    notes: tuple[Note, ...] = field(default=(), compare=False)
    name: str = ""  # of the file


def read_layout(location: str, settings: study.Area) -> Layout:
    return replace(_by_format(location, settings), name=files.name_of(location))


def _layout(stated: Positions, attributes: Attributes, *notes: Note) -> Layout:
    ids, remarks = ids_in(attributes, len(stated.x))
    longitude, latitude = to_degrees(*stated)
    return Layout(longitude, latitude, stated, ids, attributes, notes=(*notes, *remarks))


def _by_format(location: str, settings: study.Area) -> Layout:
    suffix = Path(files.name_of(location)).suffix.lower()
    if suffix in OTHER_SUFFIXES:
        raise _not_read(OTHER_SUFFIXES[suffix])
    with files.local_copy(location) as path:
        if is_gis_file(path) and settings.sheet is None:
            return _from_points(path, settings)
        text = files.wanted_text(path, settings.sheet, key="sheet", holds=_has_layout)
    if suffix in documents.SUFFIXES:
        return _from_windio(documents.parse_document(text, location), settings)
    if text.lstrip().startswith("<"):
        raise _not_read("XML other than KML")
    return _from_table(parse_table(text, is_position), settings)


def _has_layout(text: str) -> bool:
    with suppress(InputError):
        return has_positions(parse_table(text, is_position))
    return False


def _from_table(table: Table, settings: study.Area) -> Layout:
    if settings.layer is not None:
        raise InputError("a table has no layers; remove layer, and choose its rows with where")
    attributes = {}
    for place, name in enumerate(table.names):
        unit = table.units_row[place].strip(" []()-")
        label = f"{name} [{unit}]" if unit else name
        attributes[label] = table.text(place).map(as_text).to_numpy(object)
    rows = chosen_rows(attributes, settings.where, len(table.cells), "row")
    stated = stated_positions(replace(table, cells=table.cells.iloc[rows]), settings.crs)
    return _layout(stated, {name: each[rows] for name, each in attributes.items()})


def _from_points(path: Path, settings: study.Area) -> Layout:
    crs, shapes, attributes = chosen_features(path, settings)
    parts, feature = shapely.get_parts(shapes, return_index=True)
    parts, owner = shapely.get_parts(parts, return_index=True)
    is_point = (shapely.get_dimensions(parts) == 0) & ~shapely.is_empty(parts)
    if not is_point.any():
        raise InputError("it has no points; give an outline as boundary, and not as turbines")
    if shapely.is_empty(shapes).any():
        raise InputError("a feature has no position; mend it, or choose the others with where")
    rows, others = feature[owner][is_point], np.count_nonzero(~is_point)
    x, y = shapely.get_coordinates(parts[is_point]).T
    message = f"only the layout's points are turbines, and not its {others} other shapes"
    if path.suffix.lower() in (".kml", ".kmz") and any(attributes.get("Name", ())):
        attributes.pop("id", None)  # a placemark's name is the user's, and its id a program's
    return _layout(
        Positions(x, y, crs),
        {name: np.array([*map(as_text, each[rows])], object) for name, each in attributes.items()},
        *([Note("other-shapes", message)] if others else []),
    )


def _from_windio(document: Any, settings: study.Area) -> Layout:
    if (farm := windio_farm.wind_farm_in(document)) is None:
        keys = document if isinstance(document, dict) else {}
        raise _not_read(next((form for key, form in OTHER_DOCUMENTS.items() if key in keys), None))
    x, y, crs, attributes = windio_farm.chosen_layout(farm, settings.layer)
    if not (crs or settings.crs):
        raise InputError(NEEDS_CRS)
    rows = chosen_rows(attributes, settings.where, len(x), "turbine")
    types = attributes["turbine_types"][rows] if "turbine_types" in attributes else None
    stated = Positions(x[rows], y[rows], crs_of(crs, settings.crs))
    return replace(
        _layout(stated, {name: each[rows] for name, each in attributes.items()}),
        definition=lambda row: windio_farm.turbine_of_type(
            farm, None if types is None else str(types[row])
        ),
    )


def _not_read(form: str | None) -> InputError:
    cause = f"{form}, from which positions are not read" if form else "no layout that is read"
    return InputError(f"it is {cause}; give {READ}")
