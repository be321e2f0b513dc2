"""The ways in which a stored object can go wrong."""

import json
from contextlib import suppress


def edited(change):
    """Leaves the object valid JSON. One that does not have what is to be changed is emptied."""

    def harm(path):
        text = ""
        with suppress(ValueError, KeyError, TypeError, AttributeError):
            document = json.loads(path.read_bytes())
            change(document)
            text = json.dumps(document)
        path.write_text(text)

    return harm


def without_a_line(path):
    lines = path.read_bytes().splitlines(keepends=True)
    path.write_bytes(b"".join(lines[: len(lines) // 2] + lines[len(lines) // 2 + 1 :]))


def drop_an_entry(document):
    """An asset of a collection, a chunk of a block, or else any key."""
    (document.get("assets") or document.get("chunks") or document).popitem()


HARMS = {
    "truncated": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size // 2]),
    "emptied": lambda path: path.write_bytes(b""),
    "removed": lambda path: path.unlink(),
    "a line lost": without_a_line,
    "an empty table": lambda path: path.write_text("{}"),
    "a list": lambda path: path.write_text('["holder", 1]'),
    "an entry lost": edited(drop_an_entry),
    "no predecessor": edited(lambda document: document.update({"windcloud:earlier": None})),
    "wrong types": edited(lambda document: document.update(dict.fromkeys(document, "1"))),
}


def as_written_by_0_1_0(store):
    """Take out of a store's catalogue what that release did not write."""
    for path in store.glob("studies/*/versions/*/collection.spare.json"):
        path.unlink()
    for path in store.glob("studies/**/collection.json"):
        document = json.loads(path.read_text())
        for key in ("seal", "method_versions", "earlier_is_assumed"):
            document.pop(f"windcloud:{key}", None)
        path.write_text(json.dumps(document, indent=1))
