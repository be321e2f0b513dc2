"""The version of each method, which is part of the fingerprint of all that the method makes.

Raise a version whenever a change alters that kind's numbers for any input. Stores then make those
products again, with all that builds on them. Otherwise they would go on serving the old numbers.
"""

from typing import Any

from windcloud.store.fingerprint import fingerprint
from windcloud.store.products import Product

METHOD_VERSIONS = {
    "weather": 1,
    "sites": 1,
    "pairs": 1,
    "validation": 1,
    "mcp": 1,
    "inflow": 1,
    "energy": 2,
    "table": 1,
    "spacing": 1,
    "flow": 1,
    "yield": 1,
    "errors": 1,
    "envelope": 1,
    "uncertainty": 1,
    "cluster": 1,
    "shadow": 1,
    "flow_scenarios": 1,
    "wrf": 1,
    "emulator": 1,
    "resource": 1,
    "bootstrap": 1,
    "decorrelation": 1,
    "demand": 1,
    "maps": 1,
    "terrain": 1,
    "downscaling": 1,
    "comparison": 1,
    "coastline": 1,
}
# Of what is kept as a service sent it. Raising one makes every store fetch all of that again.
MIRROR_VERSION = 1
DOWNLOAD_VERSION = 1


def product_of(kind: str, *identity: Any) -> Product:
    """Name the product that today's method makes from these inputs and settings."""
    return Product(kind, fingerprint(METHOD_VERSIONS[kind], *identity))
