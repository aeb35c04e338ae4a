"""The ways in which a download fails. `get` goes on to another source after each of them."""

from orbsh.errors import OrbshError


class DownloadError(OrbshError):
    """A file could not be had from a server. A fault of the local disk is not one of these."""


class Missing(DownloadError):
    """The server has no such file."""


class Unusable(DownloadError):
    """What arrived is too large, or is not the data that were asked for."""


class Refused(DownloadError):
    """The server will not give this file."""


class Unavailable(DownloadError):
    """The server cannot be used now, so there is no point in asking it for other files."""


class Unreachable(Unavailable):
    """No request reached the server."""


class Transient(DownloadError):
    """Another attempt may succeed. `wait` is the pause in seconds that the server asked for."""

    wait = 0.0


class CutShort(Transient):
    """Only a part of the file arrived."""


class Busy(Transient, Unavailable):
    """The server is overloaded, or limits the rate of requests."""


class AskedLately(DownloadError):
    """The server's rules forbid asking for this address again so soon."""
