"""Shapes and their attributes from GIS files, and their coordinate systems."""

import json
import math
import re
import unicodedata
import warnings
import zipfile
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyproj
import shapely

from windcloud.errors import InputError, suggest
from windcloud.farm.area import unwrap_longitude
from windcloud.sources.io import files
from windcloud.sources.io.documents import parse_json
from windcloud.sources.io.table import bare
from windcloud.study import energy as study
from windcloud.study.values import Shapes, Where

DEGREES = pyproj.CRS("EPSG:4326")
TEXT_SUFFIXES = (".geojson", ".json")
GIS_SUFFIXES = (".geojson", ".kml", ".kmz", ".shp", ".gpkg")
GEOJSON_TYPE = re.compile(r'"type"\s*:\s*"(Feature|FeatureCollection|(Multi)?Point)"')
Attributes = dict[str, np.ndarray]


def is_gis_file(path: Path) -> bool:
    start, suffix = files.head(path), path.suffix.lower()
    if suffix == ".json":
        return bool(GEOJSON_TYPE.search(files.read_text(str(path))))
    if start.startswith(b"PK") and zipfile.is_zipfile(path):
        with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
            return any(name.lower().endswith(GIS_SUFFIXES) for name in archive.namelist())
    return suffix in GIS_SUFFIXES


def chosen_features(
    path: Path, settings: study.Area | Shapes
) -> tuple[pyproj.CRS, np.ndarray, Attributes]:
    stated, shapes, attributes = read_features(path, settings.layer)
    rows = chosen_rows(attributes, settings.where, len(shapes), "feature")
    if shapely.is_missing(shapes[rows]).any():
        raise InputError("a feature has no shape; mend it, or choose the others with where")
    chosen = {name: values[rows] for name, values in attributes.items()}
    return crs_of(stated, settings.crs), shapes[rows], chosen


def chosen_rows(attributes: Attributes, where: Where, count: int, noun: str) -> np.ndarray:
    """Return the indices of those of `count` features or rows that match each key of `where`."""
    rows = np.arange(count)
    for key, wanted in where.items():
        values = attributes[_attribute(attributes, key)][rows]
        texts = np.array([as_text(value) for value in values], object)
        # A table's "8.0" or "8,0" is the number 8.
        numbers = pd.to_numeric([text.replace(",", ".") for text in texts], errors="coerce")
        is_chosen = np.zeros(len(rows), bool)
        for value in wanted:
            matches = texts == (text := as_text(value))
            if type(value) in (int, float):
                matches |= numbers == float(value)
            if not matches.any():
                hint = suggest(text, texts)
                raise InputError(f'where: no {noun} has {key} = "{text}"; {hint}')
            is_chosen |= matches
        _check_none_missed(key, {*texts[is_chosen]}, {*texts[~is_chosen]})
        rows = rows[is_chosen]
    return rows


def read_features(path: Path, layer: str | None) -> tuple[str | None, np.ndarray, Attributes]:
    """Return a file's crs, its shapes and their attributes."""
    import pyogrio  # GDAL is slow to load, and workers never need it

    source: Path | bytes = path
    listed = 0
    if path.suffix.lower() in TEXT_SUFFIXES:
        source = files.read_text(str(path)).encode()
        listed = _checked_features(source)
    if path.suffix.lower() == ".kmz":
        with files.unpacked(path) as members:
            pages = [member for member in members if member.suffix.lower() == ".kml"]
            if len(pages) == 1:  # inside the archive, GDAL misses the attributes of its schema
                return read_features(pages[0], layer)
    try:
        with warnings.catch_warnings(action="ignore"):
            layers = [name for name, _ in pyogrio.list_layers(source)]
            if layer is None and len(layers) > 1:
                raise InputError(
                    f'it has several layers; add layer = "..." and {suggest("", layers)}'
                )
            if layer is not None and layer not in layers:
                raise InputError(f'there is no layer "{layer}"; {suggest(layer, layers)}')
            meta, numbers, shapes, columns = pyogrio.raw.read(
                source, layer=layer, force_2d=True, return_fids=True
            )
    except (RuntimeError, UnicodeError, IndexError):
        raise InputError(
            "it cannot be read as GeoJSON, a shapefile, a GeoPackage or KML; check that it is "
            "whole, and that a shapefile has its .shx and .dbf beside it"
        ) from None
    shapes = shapely.from_wkb([] if shapes is None else shapes, on_invalid="fix")
    if len(shapes) < listed:
        raise InputError(
            f"only {len(shapes)} of its {listed} features can be read; "
            'check that each has "type": "Feature"'
        )
    attributes = dict(zip(meta["fields"], columns, strict=True))
    # GDAL keeps apart the whole numbers that are a GeoJSON's ids or a GeoPackage's key.
    first = 1 if path.suffix.lower() == ".gpkg" else 0
    if (listed or first) and (numbers != first + np.arange(len(numbers))).any():
        attributes.setdefault("id", numbers)
    return meta["crs"], shapes, attributes


def in_degrees(shapes: np.ndarray, crs: pyproj.CRS, *, unwrap: bool = True) -> np.ndarray:
    if crs.is_projected:
        # Edges are straight on the file's own map.
        shapes = shapely.segmentize(shapes, max(shapely.length(shapes).max() / 500, 500))
    return shapely.transform(shapes, partial(to_degrees, crs=crs, unwrap=unwrap), interleaved=False)


def to_degrees(
    x: np.ndarray, y: np.ndarray, crs: pyproj.CRS, *, unwrap: bool = True
) -> tuple[np.ndarray, np.ndarray]:
    # The origin of an area's own map, as windcloud exports it, lies among its turbines.
    is_far_from_origin = crs.is_projected and "+proj=aeqd" not in crs.srs
    if is_far_from_origin and np.abs(x).max() <= 360 and np.abs(y).max() <= 90 and np.ptp(x) < 10:
        raise InputError(f"its coordinates look like degrees, not {crs.name}; check the crs")
    longitude, latitude = pyproj.Transformer.from_crs(crs, DEGREES, always_xy=True).transform(x, y)
    if not (np.abs(latitude).max() <= 90 + 1e-6 and np.abs(longitude).max() <= 360):
        raise InputError(
            f"coordinates such as ({x[0]:g}, {y[0]:g}) are not in {crs.name}; "
            'give their crs, as in crs = "EPSG:25832", and check their order'
        )
    return unwrap_longitude(longitude) if unwrap else longitude, latitude


def _any_crs(text: str) -> pyproj.CRS:
    try:
        return pyproj.CRS(text)
    except pyproj.exceptions.CRSError:
        raise InputError(f'crs "{text}" is not known; give a code such as "EPSG:25832"') from None


def parse_crs(text: str) -> pyproj.CRS:
    crs = _any_crs(text)
    if not (crs.is_geographic or crs.is_projected):
        raise InputError(
            f'the crs "{crs.name}" is neither of degrees nor of a map; '
            'give a code such as "EPSG:25832"'
        )
    return crs


def crs_of(stated: str | None, given: str | None) -> pyproj.CRS:
    if given is None:
        return parse_crs(stated) if stated else DEGREES
    # GDAL reports degrees for any GeoJSON that says nothing, so only a map's own crs can clash.
    if stated and (own := _any_crs(stated)).is_projected and own != parse_crs(given):
        raise InputError(f"it says that it is in {own.name}, not {given}; remove crs")
    return parse_crs(given)


def _checked_features(text: bytes) -> int:
    """Count a GeoJSON's features and check its numbers, since GDAL drops bad ones silently."""

    def check_numbers(value: Any) -> None:
        if isinstance(value, list):
            for each in value:
                check_numbers(each)
        elif not (isinstance(value, int | float) and math.isfinite(value)):
            raise InputError(f"the coordinate {json.dumps(value)[:40]} is not a number; correct it")

    def check_geometry(member: dict[str, Any]) -> dict[str, Any]:
        if "type" in member and isinstance(member.get("coordinates"), list):
            check_numbers(member["coordinates"])
        return member

    # As floats, whole numbers of any length are either finite or not.
    document = parse_json(text.decode(), object_hook=check_geometry, parse_int=float)
    features = document.get("features") if isinstance(document, dict) else None
    return len(features) if isinstance(features, list) else 0


def _check_none_missed(key: str, chosen: set[str], others: set[str]) -> None:
    """Refuse to leave out a value that differs from a chosen one only by a slip in typing."""
    by_form = {text.casefold().rstrip("."): text for text in chosen}
    for other in sorted(others):
        if meant := by_form.get(other.casefold().rstrip(".")):
            raise InputError(
                f'where: {key} is "{meant}" and elsewhere "{other}"; correct the file, or choose '
                f'both, as in {key} = ["{meant}", "{other}"]'
            )


def _attribute(attributes: Attributes, key: str) -> str:
    # KML's "name" is "Name" to GDAL, shapefiles are often in capitals, and tables add units.
    for form in (str, str.lower, bare):
        for name in attributes:
            if form(name) == form(key):
                return name
    raise InputError(f'where: there is no attribute "{key}"; {suggest(key, attributes)}')


def as_text(value: Any) -> str:
    text = f"{value:.15g}" if isinstance(value, float) else str(value)
    return " ".join(unicodedata.normalize("NFKC", text).split())
