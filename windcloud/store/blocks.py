"""Blocks of a long product, known by their own fingerprints.

A block's record says where its chunks are. That lets a killed run resume, and lets a record
that has grown take over the years it already had without reading them.
"""

from typing import Any

from windcloud.store.objects import Store
from windcloud.store.products import Product


def record_block(
    store: Store, product: Product, fingerprint: str, chunks: list[str], facts: dict[str, Any]
) -> None:
    store.put_json(_path(fingerprint), {"product": product.path, "chunks": chunks, "facts": facts})


def reuse_block(store: Store, product: Product, fingerprint: str) -> dict[str, Any] | None:
    """Put a block that was written before into the product, and return the facts kept with it."""
    record = store.get_json(_path(fingerprint))
    if record is None or not _all_there(store, record["product"], record["chunks"]):
        return None
    if record["product"] != product.path:
        store.copy(
            [f"{record['product']}/{chunk}" for chunk in record["chunks"]],
            [f"{product.path}/{chunk}" for chunk in record["chunks"]],
        )
        record_block(store, product, fingerprint, record["chunks"], record["facts"])
    return record["facts"]


def _path(fingerprint: str) -> str:
    return f"blocks/{fingerprint}.json"


def _all_there(store: Store, product_path: str, chunks: list[str]) -> bool:
    # A block is one index along time, so its chunks are all that lies under <name>/c/<index>.
    present = set()
    for head in {"/".join(chunk.split("/")[:3]) for chunk in chunks}:
        if head not in chunks:
            present |= {f"{head}/{rest}" for rest in store.objects(f"{product_path}/{head}")}
        elif store.exists(f"{product_path}/{head}"):
            present.add(head)
    return present >= set(chunks)
