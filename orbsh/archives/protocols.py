"""Reading one file by HTTP, HTTPS or FTP with the standard library's clients, or from a mirror's folder.

Each reader yields the length that the server announced, or None, and then the blocks of the body. A folder is read as
a listing. Redirects are followed here and not by urllib, so that none can lead to another kind of address.
"""

import contextlib
import email.utils
import ftplib
import http.client
import os
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote, urljoin, urlsplit

from orbsh import __version__
from orbsh.archives import addresses
from orbsh.archives.failures import Busy, CutShort, DownloadError, Missing, Refused, Unavailable, Unreachable, Unusable
from orbsh.errors import OrbshError

_BLOCK = 2**16
_MOST_REDIRECTS = 10
_REDIRECTS = (301, 302, 303, 307, 308)
_NOT_FOUND = (404, 410)
_BUSY = (408, 429, 500, 502, 503, 504)
_FTP_NOT_FOUND = "550"
_LATER = "try again later"
_CHECK_ADDRESS = "check the address"


class Body(NamedTuple):
    length: int | None  # as announced
    blocks: Iterator[bytes]


def _words(text: object) -> str:
    """A server's words, made fit for a message."""
    return "".join(character for character in str(text)[:120] if character.isprintable())


def _proxies(address: str) -> dict[str, str]:
    """Those of the usual variables, such as https_proxy and no_proxy. A proxy cannot reach this machine's loopback."""
    host = addresses.host_of(address)
    return {} if addresses.is_loopback(host) or urllib.request.proxy_bypass(host) else urllib.request.getproxies()


def _unreachable(address: str, reason: object) -> Unreachable:
    remedy = "check the network and any proxy variables"
    if isinstance(reason, ssl.SSLCertVerificationError):
        remedy = "if your network has its own certificates, name them in SSL_CERT_FILE"
    return Unreachable(f"cannot reach {address}: {_words(getattr(reason, 'strerror', None) or reason)}", remedy)


@contextlib.contextmanager
def _explaining(address: str, timeout: float) -> Iterator[None]:
    """Turn the clients' exceptions into `DownloadError`s."""
    try:
        yield
    except urllib.error.URLError as error:
        raise _unreachable(address, error.reason) from None
    except TimeoutError:
        raise Unavailable(f"{address} stalled: nothing came for {timeout:g} s", _LATER) from None
    except ftplib.error_perm as error:
        if str(error).startswith(_FTP_NOT_FOUND):
            raise Missing(f"{address} is not there ({_words(error)})", _CHECK_ADDRESS) from None
        raise Unavailable(f"{address} is refused ({_words(error)})", "the server must allow anonymous FTP") from None
    except ftplib.error_temp as error:
        raise Busy(f"{address} cannot be had now ({_words(error)})", _LATER) from None
    except (OSError, EOFError, http.client.IncompleteRead):
        raise CutShort(f"the transfer of {address} was cut short", _LATER) from None
    except (ValueError, http.client.HTTPException, ftplib.Error) as error:
        raise Unusable(f"the exchange with {address} is not understood ({_words(error)})", _CHECK_ADDRESS) from None


def _explained(blocks: Iterator[bytes], address: str, timeout: float) -> Iterator[bytes]:
    with _explaining(address, timeout):
        yield from blocks


def _pause_asked(retry_after: str) -> float:
    """In seconds. The header gives either those or a date (RFC 9110, section 10.2.3)."""
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        return max(round(email.utils.parsedate_to_datetime(retry_after).timestamp() - time.time()), 0)
    except (ValueError, OverflowError):
        return 0.0


def _status_error(address: str, response: http.client.HTTPResponse) -> DownloadError:
    answer = f"{response.status} {_words(response.reason)}".strip()
    if response.status in _NOT_FOUND:
        return Missing(f"{address} is not there ({answer})", _CHECK_ADDRESS)
    if response.status in _BUSY:
        error = Busy(f"{address} cannot be had now ({answer})", _LATER)
        error.wait = _pause_asked(response.headers.get("Retry-After", "").strip())
        return error
    return Refused(f"{address} is refused ({answer})", "the server may want a login, or have blocked this machine")


def _http_response(address: str, timeout: float) -> http.client.HTTPResponse:
    opener = urllib.request.OpenerDirector()
    opener.add_handler(urllib.request.ProxyHandler(_proxies(address)))
    opener.add_handler(urllib.request.HTTPHandler())
    opener.add_handler(urllib.request.HTTPSHandler())
    opener.add_handler(urllib.request.UnknownHandler())
    request = urllib.request.Request(address, headers={"User-Agent": f"orbsh/{__version__}"})
    return opener.open(request, timeout=timeout)


def _redirected(address: str, location: str) -> str:
    try:
        return addresses.checked(urljoin(address, location))
    except (OrbshError, ValueError):
        raise Unusable(
            f"{address} redirects to '{_words(location)}', which is not an http, https or ftp address",
            "orbsh follows no such redirect",
        ) from None


def _ftp_blocks(server: ftplib.FTP, command: str) -> Iterator[bytes]:
    with server.transfercmd(command) as connection:
        yield from iter(partial(connection.recv, _BLOCK), b"")
    try:
        server.voidresp()
    except ftplib.Error:
        raise EOFError from None


def _ftp_body(address: str, timeout: float, cleanup: contextlib.ExitStack) -> Body:
    parts = urlsplit(address)
    server = ftplib.FTP(timeout=timeout, encoding="latin-1")
    cleanup.callback(server.close)
    try:
        server.connect(parts.hostname or "", parts.port or ftplib.FTP_PORT)
    except OSError as error:
        raise _unreachable(address, error) from None
    server.login()
    server.voidcmd("TYPE I")
    path = unquote(parts.path, "latin-1") or "/"
    if path.endswith("/"):
        server.cwd(path)
        return Body(None, _ftp_blocks(server, "NLST"))
    try:
        length = server.size(path)
    except ftplib.error_perm:  # not every server has SIZE
        length = None
    return Body(length, _ftp_blocks(server, f"RETR {path}"))


def _remote_body(first: str, timeout: float, cleanup: contextlib.ExitStack) -> Body:
    address = first
    for _ in range(_MOST_REDIRECTS + 1):
        if address.startswith("ftp:") and "ftp" not in _proxies(address):
            return _ftp_body(address, timeout, cleanup)
        response = cleanup.enter_context(_http_response(address, timeout))
        if response.status == http.HTTPStatus.OK:
            return Body(response.length, iter(partial(response.read1, _BLOCK), b""))
        if response.status not in _REDIRECTS or "Location" not in response.headers:
            raise _status_error(address, response)
        address = _redirected(address, response.headers["Location"])
        response.close()
    raise Unusable(f"{first} redirects more than {_MOST_REDIRECTS} times, probably in a loop", _CHECK_ADDRESS)


def _local_body(path: Path, cleanup: contextlib.ExitStack) -> Body:
    try:
        if os.path.isdir(path):
            return Body(None, iter([b"\n".join(sorted(os.listdir(os.fsencode(path))))]))
        if not os.path.isfile(path):
            raise Missing(f"{path} is not there", "check the mirror")
        stream = cleanup.enter_context(path.open("rb"))
        return Body(path.stat().st_size, iter(partial(stream.read, _BLOCK), b""))
    except OSError as error:
        raise Unusable(f"cannot read {path}: {error.strerror}", "check the mirror") from None


@contextlib.contextmanager
def opened(place: str | Path, timeout: float) -> Iterator[Body]:
    """The body of a file. `timeout` is the longest silence in seconds."""
    with contextlib.ExitStack() as cleanup:
        with _explaining(str(place), timeout):
            body = _local_body(place, cleanup) if isinstance(place, Path) else _remote_body(place, timeout, cleanup)
        yield Body(body.length, _explained(body.blocks, str(place), timeout))
