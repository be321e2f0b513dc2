"""The tables of results and the notes under them, for the terminal, the report and Prefect."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from windcloud.notes import Note
from windcloud.step import Kind
from windcloud.step.tables import Row
from windcloud.store.publication import Assets

MOST_NAMED = 4  # keys of one kind in a note
# These kinds' tables have energy that is not a layout's result.
STAGE_TITLES = {
    "energy": "Stage: each layout's energy with its own wakes, and no other loss",
    "cluster": "Stage: all areas' energy with all their wakes, and no other loss",
    "wrf": "Stage: all areas' energy in WRF's runs, with no loss but wakes",
    "backtest": "Back-test: each farm's meter against the study's model of it",
    "resource": "The wind resource, with the energy of one turbine that has no losses",
}


class Exhibit(NamedTuple):
    """This is a table with its title, and the sentences that go under it."""

    title: str
    rows: list[Row]
    remarks: tuple[str, ...] = ()
    words: tuple[str, ...] = ()  # the headings of the columns of text, besides the first


def span_of(values: Collection[float], form: str) -> str:
    """Return the least and the greatest value, or only one if they read the same."""
    return " to ".join(dict.fromkeys(format(end(values), form) for end in (min, max)))


def rows_of(kind: Kind, assets: Assets) -> list[Row]:
    """Return the rows of a kind's table, or none if the kind has no table or no product."""
    own = {key: summary for key, (product, summary) in assets.items() if product.kind == kind.name}
    return kind.table.rows(own) if kind.table and own else []


def notes_of(assets: Assets, without: Collection[str] = ()) -> list[Note]:
    """Return the notes of published products but those of some codes, with the warnings first."""
    notes = {
        key: [note for note in summary.notes if note.code not in without]
        for key, (_, summary) in assets.items()
    }
    kind_of = {key: product.kind for key, (product, _) in assets.items()}
    return sorted(grouped_notes(notes, kind_of), key=lambda note: not note.is_warning)


def grouped_notes(notes: Mapping[str, Iterable[Note]], kind_of: Mapping[str, str]) -> list[Note]:
    """Return each distinct note once, with its keys as its subject. Both arguments are by key."""
    keys_by_note, counts = defaultdict(list), Counter(kind_of.values())
    for key, own in notes.items():
        for note in own:
            keys_by_note[replace(note, code="grouped")].append(key)

    def subject(note: Note, keys: list[str]) -> str:
        own = Counter(kind_of[key] for key in keys)
        whole = {kind for kind, count in own.items() if count == counts[kind] > MOST_NAMED}
        names = dict.fromkeys(f"{kind_of[at]}/*" if kind_of[at] in whole else at for at in keys)
        return ", ".join(names) + (f": {note.subject}" if note.subject else "")

    return [replace(note, subject=subject(note, keys)) for note, keys in keys_by_note.items()]
