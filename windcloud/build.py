"""Which windcloud this is, so that a run and its workers can be shown to be the same. Internal."""

import hashlib
from functools import cache
from pathlib import Path


@cache
def source_digest(*packages: str) -> str:
    """A digest of some packages' source, or of all. It tells apart checkouts of one version."""
    digest, root = hashlib.sha256(), Path(__file__).parent
    paths = (path for package in packages or [""] for path in (root / package).rglob("*.py"))
    for path in sorted(paths, key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]
