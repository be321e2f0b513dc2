"""Removing what neither a kept version nor a run needs. What is in doubt stays."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, partial

from windcloud.errors import InputError, RunError
from windcloud.notes import Note
from windcloud.store import blocks, fetched, leases, products
from windcloud.store.fingerprint import fingerprints_in
from windcloud.store.history import SPARE, History, KeptVersion, read_history
from windcloud.store.objects import MARKER, Store, at_once
from windcloud.store.publication import COLLECTION, Publication, collection_path, study_folder
from windcloud.store.upkeep import retention


@dataclass(frozen=True)
class Unused:
    what: str
    size: int  # bytes
    # Records are removed before data, so that a killed prune leaves no half that counts as whole.
    objects: tuple[str, ...] = ()
    folders: tuple[str, ...] = ()


@dataclass
class Pruning:
    unused: list[Unused] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)  # why more stays than was asked for
    obstacles: list[str] = field(default_factory=list)  # the reasons on which someone must act

    def raise_if_hindered(self) -> None:
        if self.obstacles:
            raise RunError(". ".join(self.obstacles))


def prune(store: Store, *, keep: int | None, delete: bool) -> Pruning:
    """Find what can go. `keep` counts each study's newest versions, and None keeps them all."""
    if keep is not None and keep < 1:
        raise InputError("keep counts the current version too; give 1 or more")
    store.require()
    if not store.check_format():
        raise RunError(
            f"{store}/{MARKER} is damaged or missing, so the store's format is unknown and "
            "everything stays; run any study, which restores it"
        )
    if not delete:
        return _survey(store, keep)
    lease = leases.Lease(store, "prune")
    try:
        lease.hold()
        pruning = _survey(store, keep)
        for unused in pruning.unused:
            if lease.has_lapsed:
                raise RunError("the prune was held up so long that runs may have begun; repeat it")
            for path in unused.objects:
                store.remove(path)
            for folder in unused.folders:
                store.remove_folder(folder)
        return pruning
    finally:
        lease.release()


def _survey(store: Store, keep: int | None) -> Pruning:
    pruning = Pruning()
    # Leases are read before collections, since a run publishes and then gives up its lease.
    runs = leases.survey(store, "run")
    if runs.damaged:
        pruning.obstacles.append(
            f"{store}/{runs.damaged[0]} is damaged and a run may be using it, so everything "
            f"stays; prune again in {leases.DAMAGED_TERM.seconds // 60} minutes"
        )
        return pruning
    kept: list[KeptVersion] = []
    for study in store.names("studies"):
        is_busy = leases.for_study(study) in runs.needs
        kept += _kept_versions(store, read_history(store, study), keep, is_busy, pruning)
    if lost := [version.folder for version in kept if version.is_lost]:
        pruning.obstacles.append(
            f"{store}/{lost[0]}/{COLLECTION} is damaged or missing and has no spare, so every "
            "product stays in case that version needs it; restore the file, or give the "
            "version up with a smaller --keep or by removing its folder"
        )
    stopped = leases.survey(store, "stopped")
    in_use = runs.needs | stopped.needs
    records = [*runs.ended, *stopped.ended, *leases.survey(store, "prune").ended]
    needed = None if lost else in_use.union(*at_once(partial(_needs, store), kept))
    pruning.unused += _unused_products(store, needed, records)
    pruning.unused += _scratch(store, in_use)
    return pruning


def _kept_versions(
    store: Store, history: History, keep: int | None, is_busy: bool, pruning: Pruning
) -> list[KeptVersion]:
    """Return the versions of one study that stay, and list the others as unused."""
    study, versions = history.study, list(history.versions.values())
    if history.fault:
        pruning.obstacles.append(
            f"{store}/{collection_path(study)} {history.fault}, so every version of {study} stays; "
            f"run the study again, or remove {study_folder(study)} if it is no longer wanted"
        )
    if keep is None or history.current is None:
        return versions
    if is_busy:
        if len(versions) > keep:
            reason = "a run of it is under way or was killed within the last day"
            text = f"Every version of {study} stays, since {reason}."
            pruning.notes.append(Note("busy-study", text))
        return versions
    summary_of = cache(partial(products.summary_of, store))

    def is_whole(publication: Publication) -> bool:
        return all(at_once(summary_of, {product for product, _ in publication.assets.values()}))

    dropped, reasons = retention.choose(history, keep, is_whole)
    for name, reason in reasons.items():
        text = f"Version {name} of {study} stays without counting towards --keep, since {reason}."
        pruning.notes.append(Note("extra-version", text))
    for folder in (version.folder for version in dropped):
        collections = f"{folder}/{SPARE}", f"{folder}/{COLLECTION}"
        pruning.unused.append(Unused(folder, _size(store, folder), collections, (folder,)))
    return [version for version in versions if version not in dropped]


def _needs(store: Store, version: KeptVersion) -> set[str]:
    """Return the fingerprints of a version's products."""
    if (publication := version.publication) is None:
        return set()
    needs = {product.fingerprint for product in publication.products}
    if not publication.methods:
        # Release 0.1.0 set no seal that would show a lost asset, but its report lists them too.
        report = store.get(publication.kept_report_path) or b""
        needs |= fingerprints_in(report.decode(errors="replace"))
    return needs


def _unused_products(store: Store, needed: set[str] | None, records: list[str]) -> Iterator[Unused]:
    """Yield old records, and the products that are not needed. With None, any may be needed."""
    if needed is not None:
        holders = blocks.holders(store).items()
        records = records + [at for at, by in holders if by is None or by.fingerprint not in needed]
    if records:
        size = sum(len(data or b"") for data in at_once(store.get, records))
        yield Unused("records of old blocks and runs", size, tuple(records))
    for product in products.stored(store):
        if needed is not None and product.fingerprint not in needed:
            own = product.record_path, product.checksums_path
            # Some servers go on listing a folder that has been emptied.
            if (size := _size(store, product.path)) or any(map(store.exists, own)):
                yield Unused(product.path, size, own, (product.path,))


def _scratch(store: Store, in_use: set[str]) -> Iterator[Unused]:
    """Yield the parts of unfinished products, and fetched data that have been replaced."""
    for folder in (f"work/{name}" for name in store.names("work") if name not in in_use):
        if folder != leases.FOLDERS["stopped"] and (size := _size(store, folder)):
            yield Unused(folder, size, folders=(folder,))
    for copy in fetched.copies(store):
        if copy.fingerprint not in in_use and (old := copy.superseded()):
            yield Unused(f"replaced hours in {copy.folder}", sum(old.values()), tuple(old))


def _size(store: Store, folder: str) -> int:
    return sum(store.sizes(folder).values())
