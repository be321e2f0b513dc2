"""A record's fingerprint of itself, which shows damage that leaves the record valid JSON."""

from typing import Any

from windcloud.store.fingerprint import fingerprint


def sealed(record: dict[str, Any]) -> dict[str, Any]:
    return record | {"seal": fingerprint(record)}


def unsealed(document: Any) -> dict[str, Any] | None:
    """The record as it was sealed, or None if it has no seal or has changed since."""
    if not isinstance(document, dict):
        return None
    record = {key: value for key, value in document.items() if key != "seal"}
    return record if document.get("seal") == fingerprint(record) else None
