"""A study's STAC Collection: the one object whose change publishes the study."""

import json
import posixpath
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any

import numpy as np

from windcloud.errors import InputError, RunError, suggest
from windcloud.farm.area import unwrap_longitude
from windcloud.store.fingerprint import fingerprint
from windcloud.store.objects import FORMAT_VERSION, Store, to_json
from windcloud.store.products import Product, Summary

COLLECTION, REPORT = "collection.json", "report.html"
ZARR_TYPE = "application/vnd.zarr; version=3"
ATTEMPTS = 20

Assets = dict[str, tuple[Product, Summary]]


@dataclass(frozen=True)
class Publication:
    study: str
    published: str  # ISO 8601, UTC
    assets: Assets

    @property
    def collection_path(self) -> str:
        return f"{_folder(self.study)}/{COLLECTION}"

    @property
    def report_path(self) -> str:
        return f"{_folder(self.study)}/{REPORT}"

    def urls(self, store: Store) -> dict[str, str]:
        return {key: store.url_of(product.path) for key, (product, _) in self.assets.items()}

    def product(self, key: str) -> Product:
        if key not in self.assets:
            raise InputError(f'the study {self.study} has no "{key}"; {suggest(key, self.assets)}')
        return self.assets[key][0]


def studies(store: Store) -> list[str]:
    if not store.check_format():
        raise InputError(
            f"there is no store at {store}; run a study first, or name it with --store"
        )
    names = store.names("studies")
    return [name for name in names if store.exists(f"{_folder(name)}/{COLLECTION}")]


def current(store: Store, study: str) -> Publication | None:
    store.check_format()
    document = store.get_json(f"{_folder(study)}/{COLLECTION}")
    return None if document is None else _publication(document)


def published(store: Store, study: str) -> Publication:
    if (publication := current(store, study)) is None:
        raise InputError(f'{store} has no study "{study}"; {suggest(study, studies(store))}')
    return publication


def is_published(store: Store, study: str, assets: Assets) -> bool:
    """Whether readers already see these products, and the report that was drawn from them."""
    document = store.get_json(f"{_folder(study)}/{COLLECTION}")
    if document is None or _publication(document).assets != assets:
        return False
    kept = store.get(f"{_folder(study)}/versions/{document['windcloud:version']}/{REPORT}")
    return kept is not None and kept == store.get(f"{_folder(study)}/{REPORT}")


def publish(store: Store, study: str, assets: Assets, report: str) -> Publication:
    """Keep a citable copy, then switch readers to it, after any run that got there first."""
    folder, now = _folder(study), datetime.now(UTC)
    publication = Publication(study, now.strftime("%Y-%m-%dT%H:%M:%SZ"), assets)
    products = {key: product for key, (product, _) in assets.items()}
    version = f"{now:%Y%m%dT%H%M%SZ}-{fingerprint(products, now)[:8]}"
    kept = f"{folder}/versions/{version}"
    for _ in range(ATTEMPTS):
        before = store.version(publication.collection_path)
        earlier = json.loads(before.data)["windcloud:version"] if before.data else None
        store.put(
            {
                f"{kept}/{REPORT}": report.encode(),
                f"{kept}/{COLLECTION}": to_json(_collection(publication, kept, version, earlier)),
                publication.report_path: report.encode(),
            }
        )
        document = to_json(_collection(publication, folder, version, earlier))
        if store.replace(publication.collection_path, document, before):
            return publication
    raise RunError(f"other runs keep publishing {study} first; run again when they have ended")


def _folder(study: str) -> str:
    return f"studies/{study}"


def _collection(
    publication: Publication, home: str, version: str, earlier: str | None
) -> dict[str, Any]:
    """The document to be stored in the folder `home`, to which its hrefs are relative."""
    summaries = [summary for _, summary in publication.assets.values()]
    versions = f"{_folder(publication.study)}/versions"
    targets = {
        "describedby": (f"{home}/{REPORT}", "text/html"),
        "cite-as": (f"{versions}/{version}/{COLLECTION}", "application/json"),
    }
    if earlier:
        targets["predecessor-version"] = f"{versions}/{earlier}/{COLLECTION}", "application/json"

    def href(path: str) -> str:
        relative = posixpath.relpath(f"/{path}", f"/{home}")
        return relative if relative.startswith("../") else f"./{relative}"

    interval = [min(each.start for each in summaries), max(each.end for each in summaries)]
    return {
        "type": "Collection",
        "stac_version": "1.1.0",
        "id": publication.study,
        "description": f"The products of the offshore wind study {publication.study}.",
        "license": "other",
        "created": publication.published,
        "extent": {"spatial": {"bbox": [_bounds(summaries)]}, "temporal": {"interval": [interval]}},
        "links": [
            {"rel": relation, "href": href(path), "type": media_type}
            for relation, (path, media_type) in targets.items()
        ],
        "assets": {
            key: {
                "href": href(product.path),
                "type": ZARR_TYPE,
                "roles": ["data"],
                "windcloud:product": asdict(product),
                "windcloud:summary": asdict(summary),
            }
            for key, (product, summary) in publication.assets.items()
        },
        "windcloud:format_version": FORMAT_VERSION,
        "windcloud:version": version,
    }


def _publication(document: dict[str, Any]) -> Publication:
    assets = {
        key: (Product(**asset["windcloud:product"]), Summary(**asset["windcloud:summary"]))
        for key, asset in document["assets"].items()
    }
    return Publication(document["id"], document["created"], assets)


def _bounds(summaries: list[Summary]) -> list[float]:
    """One box around all products; as STAC has it, west exceeds east across the antimeridian."""
    boxes = np.array([summary.bbox for summary in summaries])
    west, east = -180.0, 180.0
    if (boxes[:, 2] - boxes[:, 0]).max() < 180:
        longitude = unwrap_longitude(boxes[:, ::2].ravel())
        west, east = (edge - 360 * (edge > 180) for edge in (longitude.min(), longitude.max()))
    return [round(float(edge), 6) for edge in (west, boxes[:, 1].min(), east, boxes[:, 3].max())]
