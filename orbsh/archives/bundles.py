"""Taking a few members out of a large tar archive, such as a day of GRACE-FO's Level-1B data.

The archive is streamed from disk, and the members are written to disk, so memory does not depend on their size.
"""

import fnmatch
import gzip
import shutil
import tarfile
import zlib
from collections.abc import Sequence
from pathlib import Path

from orbsh import limits, progress
from orbsh.archives import addresses, recognition
from orbsh.archives.failures import CutShort, Missing, Unusable
from orbsh.formats.source import HEAD_BYTES, decode, read_bytes

_BLOCK = 2**20
_LARGEST = 4 * limits.FILE_BYTES  # unpacked, with the members that are passed over


def _copy_members(path: Path, address: str, patterns: Sequence[str], folder: Path) -> dict[str, Path]:
    found: dict[str, Path] = {}
    too_large = Unusable(f"{address} unpacks to more than orbsh's limits", "fetch and unpack it with other programs")
    with path.open("rb") as packed, tarfile.open(fileobj=packed, mode="r:*") as archive:
        for count, member in enumerate(archive, 1):
            progress.advance(f"unpacking {path.name}", packed.tell(), path.stat().st_size)
            if count > limits.MEMBERS or member.offset_data + member.size > _LARGEST:
                raise too_large
            name = addresses.plain_name(member.name)
            pattern = next((own for own in patterns if own not in found and fnmatch.fnmatchcase(name, own)), None)
            is_hidden = member.name.rpartition("/")[2].startswith(".")
            stream = archive.extractfile(member) if pattern and member.isfile() and not is_hidden else None
            if pattern and stream:
                if member.size > limits.UNPACKED_BYTES:
                    raise too_large
                found[pattern] = folder / name
                with found[pattern].open("wb") as target:
                    shutil.copyfileobj(stream, target, _BLOCK)
        # tarfile takes a cut for the end of the archive. A whole one ends in zeros, and gzip then checks its sum.
        rest = archive.fileobj.read(_BLOCK) if archive.fileobj else b""
        if not rest or any(rest[: tarfile.BLOCKSIZE]):
            raise EOFError
    return found


def unpack(path: Path, address: str, patterns: Sequence[str], folder: Path) -> dict[str, Path]:
    """Write into `folder` the first member that matches each pattern. That of the first pattern must be there."""
    start = decode(read_bytes(path, first=HEAD_BYTES))
    if recognition.is_page(start):
        recognition.refuse_error_page(start, address)
        raise Unusable(f"{address} gives an HTML page, not data", "check the address")
    try:
        found = _copy_members(path, address, patterns, folder)
    except (EOFError, tarfile.TarError, zlib.error, gzip.BadGzipFile):
        raise CutShort(f"{address} arrived cut or damaged, and cannot be unpacked", "try again later") from None
    if patterns[0] not in found:
        raise Missing(f"{address} holds no member {patterns[0]}", "choose another day")
    return found
