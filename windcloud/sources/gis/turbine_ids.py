"""Which of a layout's columns or attributes names its turbines."""

import numpy as np

from windcloud.farm.area import numbered
from windcloud.notes import Note
from windcloud.sources.gis.features import Attributes
from windcloud.sources.io.table import bare

KINDS = ("id", "identifier", "identifiers", "name", "label", "code", "number", "no", "nr")
OWN_NAMES = tuple(thing + kind for kind in KINDS for thing in ("turbine", "wtg", "wt", "wea"))
# These may hold something else, such as the farm's name or the turbines' type.
OTHER_NAMES = (*KINDS, "turbine", "wtg", "wt", "wea", "tag", "ref", "gsrn", "caseid", "position")
BLANKS = ("", "nan", "None")  # as an empty cell or attribute reads in text


def ids_in(attributes: Attributes, count: int) -> tuple[np.ndarray, list[Note]]:
    """Return the turbines' ids as written, or else their numbers from 1, with notes."""
    distinct = {
        name: len({*attributes[name]}.difference(BLANKS))
        for wanted in (*OWN_NAMES, *OTHER_NAMES)
        for name in attributes
        if bare(name) == wanted
    }
    own = [name for name in distinct if bare(name) in OWN_NAMES and distinct[name]]
    telling = [name for name in distinct if distinct[name] >= min(count, 2)]
    if not (names := own or telling or _unnamed_index(attributes, count)):
        return numbered(count), []
    column = max(names, key=lambda name: distinct.get(name, count))
    ids, notes = attributes[column].astype(object), []
    if (is_blank := np.isin(ids, BLANKS)).any():
        ids[is_blank] = [f"unnamed-{number}" for number in numbered(count)[is_blank]]
        text = (
            f'"{column}" is blank for {is_blank.sum():,} of {count:,} turbines, which are named by '
            f"their place among them, as in {ids[is_blank][0]}"
        )
        notes.append(Note("blank-ids", text))
    labels, counts = np.unique(ids, return_counts=True)
    if len(repeats := labels[counts > 1]):
        text = (
            f'"{column}" gives several turbines the same id, such as {repeats[0]}; the results '
            "keep it, and list the turbines in the file's order"
        )
        notes.append(Note("repeated-ids", text))
    return ids.astype(str), notes


def _unnamed_index(attributes: Attributes, count: int) -> list[str]:
    """Return the column with no name, in which pandas writes an index, if it holds names."""
    labels = {*attributes.get("", ())}
    return [""] if len(labels) == count and not all(map(str.isdigit, labels)) else []
