"""The public `load`, which takes addresses and patterns as well as the files that `formats.registry.load` reads."""

import functools
import glob
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar, cast

from orbsh.archives import addresses
from orbsh.errors import OrbshError
from orbsh.formats import registry

F = TypeVar("F", bound=Callable[..., Any])

_FOR_THE_READER = ("frame", "time_scale", "columns", "date_order", "osculating", "time_origin")


def _downloaded(paths: Sequence[Any], options: Mapping[str, Any]) -> list[Any]:
    """Each address becomes its file in the cache. Nothing says whether that is final, so it expires."""
    from orbsh.archives import recognition  # late, since most sessions load only files
    from orbsh.archives.fetching import Expiry, Fetcher

    reading = registry.Options(**{key: options[key] for key in _FOR_THE_READER if key in options})
    fetcher = Fetcher()
    fetched = {}
    for path in filter(addresses.is_address, paths):
        address = addresses.checked(path)
        check = functools.partial(recognition.check_file, address=address, options=reading)
        fetched[path] = fetcher.file(address, check, Expiry())
    fetcher.report(list(fetched.values()))
    return [registry.Named(fetched[path].file, fetched[path].address) if path in fetched else path for path in paths]


def _matches(path: Any) -> list[Any]:
    """The files that a pattern matches, in the order of their names. A file of that very name comes first."""
    is_pattern = isinstance(path, str | os.PathLike) and any(character in str(path) for character in "*?[")
    if not is_pattern or addresses.is_address(path) or os.path.lexists(path):
        return [path]
    files = sorted(glob.glob(os.path.expanduser(path)))
    if not files:
        raise OrbshError(f"no file matches {path}", "check the name and the folder")
    return files


def _taking_addresses(read: F) -> F:
    @functools.wraps(read)
    def load(*paths: Any, **options: Any) -> Any:
        paths = tuple(file for path in paths for file in _matches(path))
        return read(*(_downloaded(paths, options) if any(map(addresses.is_address, paths)) else paths), **options)

    load.__module__ = __name__  # so that pickle finds it, as a pool of processes needs
    return cast(F, load)


load = _taking_addresses(registry.load)
