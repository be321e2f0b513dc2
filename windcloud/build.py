"""Which windcloud this is, so that a run and its workers can be shown to be the same. Internal."""

import hashlib
from functools import cache
from pathlib import Path


@cache
def source_digest() -> str:
    """Tells apart checkouts that carry one version number."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py"), key=Path.as_posix):
        digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]
