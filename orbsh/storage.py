"""The folders in which orbsh keeps its own files, and atomic writing of any file.

The folders follow the XDG Base Directory Specification. A file is written under a temporary name, flushed to disk and
then renamed, so a crash leaves the old file whole. A later save removes the temporary files of killed processes.
"""

import contextlib
import errno
import os
import re
import sys
import time
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from pathlib import Path
from typing import IO

from orbsh.errors import OrbshError

PACKAGE_DATA = Path(__file__).parent / "data"

_PARTIAL = re.compile(r"\..+\.\d+\.partial")
_ROOTS: ContextVar[tuple[Path, ...]] = ContextVar("roots", default=())  # see `making_folders`
_NAME_BYTES = 200  # of the target's name in that of its partial file; most file systems allow 255 in all
_TIME_TO_LOCK = 60  # s; a writer locks its file at once, so an empty one that is older than this is abandoned
_REMEDIES = {
    errno.ENOSPC: "free some space or choose another disk",
    errno.EDQUOT: "free some of your quota or choose another disk",
    errno.EFBIG: "raise the limit on the size of files (ulimit -f) or save less",
    errno.EACCES: "choose a folder that you may write in",
    errno.EPERM: "choose a folder that you may write in",
    errno.EROFS: "choose a folder on another disk",
    errno.ENAMETOOLONG: "choose a shorter name",
}


def _folder(variable: str, default: str) -> Path:
    return Path(os.environ.get(variable) or Path.home() / default) / "orbsh"


def state_folder() -> Path:
    """Session logs and the prompt's history."""
    return _folder("XDG_STATE_HOME", ".local/state")


def tables_folder() -> Path:
    """Tables fetched by `update`."""
    return _folder("XDG_DATA_HOME", ".local/share")


def cache_folder() -> Path:
    """Files fetched by `get` and `load`."""
    return _folder("XDG_CACHE_HOME", ".cache")


def config_folder() -> Path:
    """The user's own table of archives."""
    return _folder("XDG_CONFIG_HOME", ".config")


def claim(stream: IO[bytes]) -> bool:
    """Lock a file until it is closed or this process dies. False if it is taken, or the system has no such locks."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def is_abandoned(path: Path) -> bool:
    """Whether a file exists, and the process that claimed it is gone."""
    try:
        with path.open("r+b") as stream:
            return claim(stream)
    except OSError:
        return False


def refuse_overwrite(path: Path, force: bool) -> None:
    if os.path.exists(path) and not force:
        raise OrbshError(f"{path} exists", "add --force to replace it, or choose another name")


def _remove_abandoned(folder: Path) -> None:
    """Remove what killed saves left in a folder."""
    with contextlib.suppress(OSError):  # a failed clean-up must not stop the save
        for name in filter(_PARTIAL.fullmatch, os.listdir(folder)):
            status = (folder / name).stat()
            had_time_to_lock = status.st_size > 0 or time.time() - status.st_mtime > _TIME_TO_LOCK
            if had_time_to_lock and is_abandoned(folder / name):
                (folder / name).unlink()


def _fill(stream: IO[bytes], content: bytes) -> None:
    claim(stream)
    stream.write(content)
    stream.flush()
    os.fsync(stream.fileno())


def _put_in_place(partial: Path, target: Path) -> None:
    if target.exists():
        partial.chmod(target.stat().st_mode)
    partial.replace(target)


def _write_unnamed(partial: Path, target: Path, content: bytes) -> bool:
    """Linux can fill a file before it has a name, so that a kill leaves nothing. False where that cannot be done."""
    if sys.platform != "linux":
        return False
    try:
        descriptor = os.open(target.parent, os.O_TMPFILE | os.O_WRONLY, 0o666)
    except OSError:
        return False
    with open(descriptor, "wb") as stream:
        _fill(stream, content)
        try:
            # With a folder's descriptor, which an absolute path ignores, Python calls linkat and follows the link.
            os.link(f"/proc/self/fd/{descriptor}", partial, src_dir_fd=descriptor)
        except OSError:
            return False
        _put_in_place(partial, target)
    return True


def _write_named(partial: Path, target: Path, content: bytes) -> None:
    with partial.open("wb") as stream:
        _fill(stream, content)
        if sys.platform == "win32":  # which cannot rename an open file; elsewhere the lock must last
            stream.close()
        _put_in_place(partial, target)


def _write_error(path: Path, error: OSError) -> OrbshError:
    if error.errno in (errno.ENOENT, errno.ENOTDIR) and not os.path.isdir(path.parent):
        remedy = "make it first with `mkdir`, or choose another"
        return OrbshError(f"cannot write {path}: there is no folder {path.parent}", remedy)
    remedy = _REMEDIES.get(error.errno or 0, "choose another folder")
    return OrbshError(f"cannot write {path}: {error.strerror}", f"nothing was changed; {remedy}")


@contextlib.contextmanager
def making_folders(roots: Sequence[Path]) -> Iterator[None]:
    """Inside this block, writing a file under one of these folders creates any missing subfolders."""
    token = _ROOTS.set(tuple(Path(os.path.realpath(root)) for root in roots))
    try:
        yield
    finally:
        _ROOTS.reset(token)


def write_atomically(path: Path, content: bytes, force: bool = False) -> None:
    """Write beside the target, flush to disk, then rename: the old file stays whole until the new one is."""
    target = Path(os.path.realpath(path))
    if os.path.isdir(target):
        raise OrbshError(f"{path} is a folder", "name a file to write")
    refuse_overwrite(path, force)
    if os.path.exists(target) and not os.path.isfile(target):
        raise OrbshError(f"{path} is not an ordinary file", "name a file to write")
    short_name = os.fsencode(target.name)[:_NAME_BYTES].decode(errors="ignore")
    partial = target.with_name(f".{short_name}.{os.getpid()}.partial")
    _remove_abandoned(target.parent)
    try:
        if not os.path.lexists(target.parent) and any(map(target.is_relative_to, _ROOTS.get())):
            target.parent.mkdir(parents=True, exist_ok=True)
        if not _write_unnamed(partial, target, content):
            _write_named(partial, target, content)
    except OSError as error:
        raise _write_error(path, error) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()
