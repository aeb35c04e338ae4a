"""The names of the files in a server's folder.

No layout of a listing is assumed: every word of an HTML page or of FTP's answer counts as a name, and the pattern picks
those that fit. ESA's Swarm server is the exception, since it lists in pages of JSON.
"""

import html
import io
import json
import re
from collections.abc import Callable
from pathlib import Path
from urllib.parse import unquote

from orbsh.archives import addresses, patterns, recognition, transfer
from orbsh.archives.failures import CutShort, Missing, Unusable
from orbsh.archives.fetching import Expiry, Fetcher

_LARGEST_BYTES = 2**25
_MOST_PAGES = 200
_LONGEST_NAME = 200
_WORD = re.compile(r"[\w.+-]+", re.ASCII)


def _download(address: str) -> tuple[str, bool]:
    buffer = io.BytesIO()
    has_length = transfer.download(address, buffer, addresses.mirror(), _LARGEST_BYTES)
    return buffer.getvalue().decode("latin-1"), has_length


def _words(text: str) -> set[str]:
    return {word for word in _WORD.findall(unquote(html.unescape(text))) if len(word) <= _LONGEST_NAME}


def _plain_listing(address: str) -> set[str]:
    text, has_length = _download(address)
    recognition.refuse_error_page(text, address)
    if not has_length and "<html" in text.lower() and "</html" not in text.lower():
        raise CutShort(f"the listing {address} is cut short", "try again later")
    return _words(text)


def _paged_listing(page_at: Callable[[int], str]) -> set[str]:
    """The server may send fewer rows than were asked for, so only a page with no new name ends the listing."""
    names: set[str] = set()
    position = 0
    for _ in range(_MOST_PAGES):
        text, _ = _download(page_at(position))
        if not text.lstrip().startswith("{"):  # a mirror's folder, or an error page
            return _words(text)
        try:
            rows = json.loads(text)["results"]
            page = _words(" ".join(row["name"] for row in rows))
        except json.JSONDecodeError:
            raise CutShort(f"the listing {page_at(position)} is cut short", "try again later") from None
        except (LookupError, TypeError, RecursionError):
            raise Unusable(f"the listing {page_at(position)} names no files", "check the address") from None
        if page <= names:
            return names
        names |= page
        position += len(rows)
    raise Unusable(f"the listing {page_at(0)} has over {_MOST_PAGES} pages", "check the address")


def names_in(fetcher: Fetcher, folder: str, paged: str, is_listing: Callable[[set[str]], bool]) -> list[str]:
    """`paged` is the pattern of a listing in pages, or empty. What `is_listing` refuses does not enter the cache."""

    def page_at(position: int) -> str:
        path = folder.rpartition("=")[2].rstrip("/")
        return patterns.encoded(paged.replace("{folder}", path).replace("{position}", str(position)))

    address = page_at(0) if paged else patterns.encoded(folder)

    def make(file: Path) -> None:
        names = _paged_listing(page_at) if paged else _plain_listing(address)
        if not is_listing(names):
            raise Missing(f"{address} lists no such file", "check the address")
        file.write_text("\n".join(sorted(names)))

    return Path(fetcher.through_cache(address, make, Expiry()).file).read_text().split()
