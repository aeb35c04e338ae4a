"""Opening a file and decompressing it: gzip, bzip2, xz, Unix compress (.Z), zip and tar, nested if need be.

The packing is recognised by content. Everything is unpacked in memory, up to `limits.UNPACKED_BYTES` and
`limits.MEMBERS` in each layer.
"""

import bz2
import gzip
import io
import lzma
import re
import shutil
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, NamedTuple

from orbsh import limits
from orbsh.errors import OrbshError

_BLOCK = 2**22
_DEEPEST = 3  # layers, as in a .gz inside a .tar.gz
_ZIP, COMPRESS = b"PK\x03\x04", b"\x1f\x9d"
_OPENERS: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\x00": lzma.open}
_ZIP_ENTRY = b"PK\x01\x02"  # begins each entry of the directory
_TAR_BLOCK = 512
# What systems add to an archive, and the header and Swarm's report that ESA packs beside each data file.
_CLUTTER = re.compile(r"(^|/)(__MACOSX/|\._|\.DS_Store$|Thumbs\.db$)|\.HDR$|(^|/)SW_\w+\.EEF$", re.IGNORECASE)
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    RuntimeError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
    tarfile.TarError,
)


class Unpacked(NamedTuple):
    name: str
    data: bytes
    member: bool = False  # of an archive


class CannotUnpack(OrbshError):
    """A packed file is cut or damaged."""


class _TooLarge(Exception):
    """More than the limit has been unpacked."""


class _TooMany(Exception):
    """An archive has more members than the limit."""


@dataclass
class _Layer:
    """What has been unpacked at one depth, from all the files there together."""

    size: int = 0
    members: int = 0

    def count_members(self, count: int) -> None:
        self.members += count
        if self.members > limits.MEMBERS:
            raise _TooMany


class _Capped(io.BytesIO):
    def __init__(self, layer: _Layer) -> None:
        super().__init__()
        self._layer = layer

    def write(self, block: Any) -> int:
        self._layer.size += len(block)
        if self._layer.size > limits.UNPACKED_BYTES:
            raise _TooLarge
        return super().write(block)


def _drain(stream: IO[bytes], layer: _Layer) -> bytes:
    output = _Capped(layer)
    shutil.copyfileobj(stream, output, _BLOCK)
    return output.getvalue()


def _zip_members(file: Unpacked, layer: _Layer) -> Iterator[Unpacked]:
    if file.data.count(_ZIP_ENTRY) > limits.MEMBERS:  # zipfile reads the whole directory as it opens
        raise _TooMany
    with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
        layer.count_members(len(archive.infolist()))
        if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(archive.namelist()):
            raise OrbshError(f"{file.name} is an office document", "save the sheet as CSV")
        members = [entry for entry in archive.infolist() if not entry.is_dir() and not _CLUTTER.search(entry.filename)]
        if sum(entry.file_size for entry in members) > limits.UNPACKED_BYTES:
            raise _TooLarge
        for entry in members:
            with archive.open(entry) as stream:
                yield Unpacked(f"{file.name}:{entry.filename}", _drain(stream, layer), member=True)


def _tar_members(file: Unpacked, layer: _Layer) -> Iterator[Unpacked]:
    """Members are read in memory and links are not followed, so no name in the archive touches the disk."""
    with tarfile.open(fileobj=io.BytesIO(file.data), mode="r:") as archive:
        for entry in archive:
            layer.count_members(1)
            stream = archive.extractfile(entry) if entry.isfile() else None
            if stream and not _CLUTTER.search(entry.name):
                yield Unpacked(f"{file.name}:{entry.name.removeprefix('./')}", _drain(stream, layer), member=True)
        # tarfile takes a cut or damaged header for the end of the archive.
        if file.data[archive.offset : archive.offset + _TAR_BLOCK] != bytes(_TAR_BLOCK):
            raise EOFError("the archive has no end")


def _is_tar(start: bytes) -> bool:
    return start[257:263] in (b"ustar\0", b"ustar ") and b"\0" in start[:257]


def is_packed(start: bytes) -> bool:
    return start.startswith((_ZIP, COMPRESS, *_OPENERS)) or _is_tar(start)


def _contents(file: Unpacked, layer: _Layer) -> Iterator[Unpacked] | None:
    """What is one layer further in; None for a file that is not packed."""
    if file.data.startswith(_ZIP):
        return _zip_members(file, layer)
    if _is_tar(file.data):
        return _tar_members(file, layer)
    if file.data.startswith(COMPRESS):
        import ncompress

        output = _Capped(layer)
        ncompress.decompress(io.BytesIO(file.data), output)
        return iter([file._replace(data=output.getvalue())])
    for magic, opener in _OPENERS.items():
        if file.data.startswith(magic):
            with opener(io.BytesIO(file.data)) as stream:
                return iter([file._replace(data=_drain(stream, layer))])
    return None


def _unpack(file: Unpacked, layers: list[_Layer], depth: int = 0) -> Iterator[Unpacked]:
    contents = _contents(file, layers[depth])
    if contents is None:
        yield file
    elif depth == _DEEPEST:
        raise OrbshError(f"{file.name} is compressed more than three times over", "unpack it first")
    else:
        for inner in contents:
            yield from _unpack(inner, layers, depth + 1)


def read_bytes(path: Path, limit: int | None = None, *, first: int = -1) -> bytes:
    """The whole file, or only its `first` bytes."""
    limit = limit or limits.FILE_BYTES
    try:
        if path.is_dir():
            raise OrbshError(f"{path} is a folder", f"name its files, as in {path}/*")
        if path.exists() and not path.is_file():
            raise OrbshError(f"{path} is not an ordinary file", "save its content to a file first")
        if path.stat().st_size > limit:
            raise OrbshError(f"{path} is larger than the limit of {limit // 2**20} MiB", "split it")
        with path.open("rb") as stream:
            return stream.read(first)
    except OSError as error:
        raise OrbshError(f"cannot read {path}: {error.strerror}", "check the name and its permissions") from None


def unpacked(path: Path) -> list[Unpacked]:
    """The file, or each member of an archive, decompressed."""
    files, size = [], 0
    try:
        for file in _unpack(Unpacked(str(path), read_bytes(path)), [_Layer() for _ in range(_DEEPEST + 1)]):
            files.append(file)
            size += len(file.data)
            if file.member and size > limits.UNPACKED_BYTES:
                raise _TooLarge
    except _TooLarge:
        raise OrbshError(
            f"{path} unpacks to more than the limit of {limits.UNPACKED_BYTES // 2**20} MiB",
            "unpack it first, or split it",
        ) from None
    except _TooMany:
        raise OrbshError(
            f"{path} has more than the limit of {limits.MEMBERS:,} members", "unpack it first, or split it"
        ) from None
    except (*_DAMAGE, OverflowError) as error:
        raise CannotUnpack(f"{path} is cut or damaged and cannot be unpacked ({error})", "fetch it again") from None
    if not files:
        raise OrbshError(f"{path} is an empty archive", "fetch it again")
    return files
