"""The store's copies of what services sent: hours in a mirror, or files in a download cache."""

from windcloud.store.fetched.copy import FetchedCopy
from windcloud.store.fetched.downloads import DownloadCache
from windcloud.store.fetched.mirror import Mirror
from windcloud.store.objects import Store


def copies(store: Store) -> list[FetchedCopy]:
    return [way(store, name) for way in (Mirror, DownloadCache) for name in store.names(way.root)]
