"""Deciding whether a download is whole, and is the data that were asked for, before it may enter the cache.

The status 200 proves neither. EDC sends it with an error page, and AIUB has sent it with a cut body. So the file is
unpacked, its end is examined, and it is read as `load` will read it.
"""

import re
import warnings
from collections.abc import Collection
from pathlib import Path

from orbsh.archives.failures import CutShort, Missing, Unusable
from orbsh.errors import OrbshError
from orbsh.formats import registry
from orbsh.formats.source import HEAD_BYTES, Source, decode, open_sources
from orbsh.formats.unpack import COMPRESS, CannotUnpack, read_bytes

_PAGE = re.compile(r"<!doctype html|<html|<body", re.IGNORECASE)
_NOT_FOUND = re.compile(r"(file or directory|404) not found|\ANo GP data found", re.IGNORECASE)
_TAIL_BYTES = 400
_SP3 = r"#[a-d ][PV ]\s*\d{4} "
# How a format begins, and how a whole file of it ends. Their readers only warn of a file that ends otherwise.
_ENDINGS = {
    _SP3: r"EOF",
    r"(\s*00.*\n)*\s*H1 +CRD": r"\nH[89]",
    r"(\s*00.*\n)*\s*H1 +CPF": r"\n99",
    r"%=SNX": r"%ENDSNX",
}


def refuse_error_page(text: str, address: str) -> None:
    if _NOT_FOUND.search(text[:HEAD_BYTES]):
        raise Missing(f"{address} is not there (the server's answer says so)", "check the address")


def is_page(text: str) -> bool:
    return bool(_PAGE.search(text[:2000]))


def _has_all_sp3_epochs(source: Source) -> bool:
    """Whether it has as many epochs as its first line announces, and the last has as many whole lines as the first.

    The ILRS's combined orbits may lack the EOF line, and so may JPL's.
    """
    _, *epochs = source.data.split(b"\n*")
    if not epochs or source.head[32:39].strip().lstrip("0") != str(len(epochs)):
        return False
    return epochs[-1].endswith(b"\n") and epochs[-1].rstrip().count(b"\n") >= epochs[0].rstrip().count(b"\n")


def _lacks_its_end(source: Source, may_be_cut: bool) -> bool:
    tail = decode(source.data[-_TAIL_BYTES:])
    for beginning, ending in _ENDINGS.items():
        if re.match(beginning, source.head, re.IGNORECASE):
            is_closed = re.search(ending, tail[tail.rstrip().rfind("\n") :], re.IGNORECASE)
            return not (is_closed or (beginning == _SP3 and _has_all_sp3_epochs(source)))
    is_text = "\0" not in source.head
    return may_be_cut and is_text and not tail.endswith(("\n", ">", "]", "}"))


def _check_whole(path: Path, address: str, has_length: bool) -> None:
    start = read_bytes(path, first=HEAD_BYTES)
    text = decode(start)
    if is_page(text) or text.count("\n") < 2:
        refuse_error_page(text, address)
    if is_page(text):
        raise Unusable(f"{address} gives an HTML page, not data", "check the address, and whether it needs a login")
    try:
        sources = open_sources(path)
    except CannotUnpack:
        raise CutShort(f"{address} arrived cut or damaged, and cannot be unpacked", "try again later") from None
    for source in sources:
        # Unix compress has no checksum and no mark at its end. The other packings would have shown a cut.
        may_be_cut = start.startswith(COMPRESS) or (source.path is not None and not has_length)
        if _lacks_its_end(source, may_be_cut):
            raise CutShort(
                f"{address} is cut short: it does not end as a whole file does",
                "try again later; if the archive's own copy is so, fetch it with another program and load it from disk",
            )


def check_file(
    path: Path, has_length: bool, *, address: str, options: registry.Options, kinds: Collection[str] = ()
) -> None:
    """`kinds` are those of the records that are expected, if any is."""
    try:
        _check_whole(path, address, has_length)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they are given when the file is loaded
            records = registry.read_all([registry.Named(path, address)], options)
    except (CutShort, Missing, Unusable):
        raise
    except OrbshError as error:
        raise Unusable(error.cause.replace(str(path), address), error.remedy) from None
    for record in records:
        if kinds and record.kind not in kinds:
            raise Unusable(f"{address} holds a record of kind '{record.kind}', not '{next(iter(kinds))}'", "check it")
