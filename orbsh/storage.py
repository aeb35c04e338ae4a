"""Where orbsh keeps things, and how it writes a file so that a crash loses nothing."""

import os
from pathlib import Path

from orbsh.errors import OrbshError

PACKAGE_DATA = Path(__file__).parent / "data"


def _folder(variable: str, default: str) -> Path:
    return Path(os.environ.get(variable) or Path.home() / default) / "orbsh"


def state_folder() -> Path:
    """Session logs and the prompt's history."""
    return _folder("XDG_STATE_HOME", ".local/state")


def tables_folder() -> Path:
    """Tables fetched by `update`."""
    return _folder("XDG_DATA_HOME", ".local/share")


def refuse_overwrite(path: Path, force: bool) -> None:
    if path.exists() and not force:
        raise OrbshError(f"{path} exists", "add --force to replace it, or choose another name")


def write_atomically(path: Path, content: bytes, force: bool = False) -> None:
    """Write beside the target, flush to disk, then rename: the old file stays whole until the new one is."""
    refuse_overwrite(path, force)
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise OrbshError(f"{path} is not an ordinary file", "name a file to write")
    partial = target.with_name(f".{target.name[:200]}.{os.getpid()}.partial")
    try:
        try:
            with partial.open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                partial.chmod(target.stat().st_mode)
            partial.replace(target)
        finally:
            if partial.exists():
                partial.unlink()
    except OSError as error:
        raise OrbshError(
            f"cannot write {path}: {error.strerror}", "nothing was changed; free some space or choose another folder"
        ) from None
