"""The cache of downloads on disk.

Each version of a file has a folder, named after its address and its checksum, which holds the file and a description.
The folder is filled under a scratch name and then renamed, so another process, or a crash, sees it whole or not at
all. A file is never changed once it is there, and its checksum is verified before each use.
"""

import contextlib
import hashlib
import json
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from orbsh.archives import addresses
from orbsh.archives.pacing import key_of
from orbsh.errors import OrbshError
from orbsh.storage import cache_folder, claim, is_abandoned, write_atomically

VERSION = 1
_DESCRIPTION = ".about.json"  # no downloaded name begins with a dot
_SCRATCH, _OWNER = ".partial-", ".owner"
_VERSIONS_KEPT = 5  # of a file that changes, so that recent logs still find their bytes
_TIME_TO_CLAIM = 60  # s; a scratch folder that has no owner after this long is abandoned


class Entry(NamedTuple):
    address: str
    path: Path
    sha256: str
    size: int
    fetched: float  # Unix time


def folder() -> Path:
    return cache_folder() / "downloads"


@contextlib.contextmanager
def writing() -> Iterator[None]:
    """Explain a failure of the disk, which is no fault of an archive."""
    try:
        yield
    except OSError as error:
        raise OrbshError(
            f"cannot write in the cache {folder()}: {error.strerror}",
            "free some space, for example with `cache clear`, or set XDG_CACHE_HOME to another folder",
        ) from None


def _checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def _entry_in(place: Path) -> Entry | None:
    """None for a folder that is damaged, or of another version of the cache."""
    try:
        about = json.loads((place / _DESCRIPTION).read_bytes())
        path = place / addresses.file_name(about["address"])
        entry = Entry(about["address"], path, str(about["sha256"]), path.stat().st_size, float(about["fetched"]))
        return entry if about["version"] == VERSION else None
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return None


def _newest_first(pattern: str) -> list[Entry]:
    found = filter(None, map(_entry_in, folder().glob(pattern)))
    return sorted(found, key=lambda entry: -entry.fetched)


def entries() -> list[Entry]:
    return _newest_first("[!.]*")


def _is_sound(entry: Entry) -> bool:
    try:
        return _checksum(entry.path) == entry.sha256
    except OSError:
        return False


def find(address: str, sha256: str | None = None) -> Entry | None:
    """The version with this checksum, or else the newest that is sound."""
    versions = sorted(_newest_first(f"{key_of(address)}-*"), key=lambda entry: entry.sha256 != sha256)
    return next(filter(_is_sound, versions), None)


def _sweep() -> None:
    """Remove the scratch folders of processes that were killed."""
    for place in folder().glob(f"{_SCRATCH}*"):
        with contextlib.suppress(OSError):
            owner = place / _OWNER
            if owner.exists() and owner.stat().st_size:
                is_left = is_abandoned(owner)
            else:
                is_left = time.time() - place.stat().st_mtime > _TIME_TO_CLAIM
            if is_left:
                shutil.rmtree(place)


@contextlib.contextmanager
def scratch() -> Iterator[Path]:
    """An empty folder on the cache's disk. It is removed afterwards, or by the next process if this one is killed."""
    folder().mkdir(parents=True, exist_ok=True)
    _sweep()
    place = Path(tempfile.mkdtemp(prefix=_SCRATCH, dir=folder()))
    try:
        with (place / _OWNER).open("wb", buffering=0) as owner:
            claim(owner)
            owner.write(b"%d" % os.getpid())
            (place / "files").mkdir()
            yield place / "files"
    finally:
        shutil.rmtree(place, ignore_errors=True)


def _describe(place: Path, address: str, sha256: str, fetched: float) -> None:
    about = {"version": VERSION, "address": address, "sha256": sha256, "fetched": fetched}
    write_atomically(place / _DESCRIPTION, json.dumps(about).encode(), force=True)


def admit(address: str, file: Path) -> Entry:
    """Take in a file that is alone in a scratch folder. The caller holds the lock of the address's server."""
    sha256, now = _checksum(file), time.time()
    place = folder() / f"{key_of(address)}-{sha256[:12]}"
    entry = Entry(address, place / file.name, sha256, file.stat().st_size, now)
    same = _entry_in(place)
    if same and same.sha256 == sha256 and _is_sound(same):
        _describe(place, address, sha256, now)
        return entry
    _describe(file.parent, address, sha256, now)
    shutil.rmtree(place, ignore_errors=True)
    file.parent.rename(place)
    for old in _newest_first(f"{key_of(address)}-*")[_VERSIONS_KEPT:]:
        shutil.rmtree(old.path.parent, ignore_errors=True)
    return entry


def clear(containing: str = "", older_than: float = 0.0) -> list[Entry]:
    """Remove the entries whose address holds a text, and that were fetched over `older_than` seconds ago."""
    removed = []
    with writing():
        _sweep()
        for place in folder().glob("[!.]*-*"):
            entry = _entry_in(place)
            is_old = entry and (not older_than or time.time() - entry.fetched > older_than)
            if entry is None or (is_old and containing.lower() in entry.address.lower()):
                with contextlib.suppress(FileNotFoundError):  # another process may be clearing too
                    shutil.rmtree(place)
                removed += [entry] if entry else []
    return removed
