"""The decorators that compile orbsh's numerical kernels with numba, and cache the machine code on disk.

Importing this module imports numba, which is slow. Import a module with kernels inside the function that needs it.
A kernel that Python calls is also listed in `kernel_signatures`.
"""

import contextlib
import hashlib
import importlib
import pickle
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import caching, event
from numba.core.runtime import rtsys

from orbsh import __version__, progress

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}  # no kernel is called from C
_UNREADABLE = (OSError, EOFError, pickle.UnpicklingError)  # a power cut can leave a cache file empty or cut short
saving_failed = threading.Event()  # set once a kernel could not be written to the cache


class _Announcer(event.Listener):  # type: ignore[misc]
    why = "they are cached, so only this first use waits"

    def on_start(self, _event: object) -> None:
        _skip_blas_probe()
        progress.notice(f"compiling numerical kernels; {self.why}")

    def on_end(self, _event: object) -> None:
        """Nothing to say."""


def _skip_blas_probe() -> None:
    """Save a third of a second: numba imports all of scipy.linalg only to choose how np.correlate would multiply."""
    probe = "scipy.linalg.cython_blas"
    if probe not in sys.modules:
        sys.modules[probe] = None  # type: ignore[assignment]
        try:
            importlib.import_module("numba.np.arraymath")
        finally:
            del sys.modules[probe]


event.register("numba:compile", _Announcer())


def _digest(value: object) -> str:
    return hashlib.sha256(ascii(value).encode()).hexdigest()[:12]


class _SharedFiles(caching.IndexDataCacheFile):  # type: ignore[misc]
    """A kernel's cache files, which several processes may write at once, and any of them may be killed.

    numba numbers the files of machine code, and names a file in the index before it writes it. Two processes could then
    give one number to different signatures, and a kill could leave the index naming the code of an older source. Here
    the name follows from the signature and the source, and the index comes last. At worst an entry is compiled again,
    as it is when its file is damaged.
    """

    def save(self, key: object, data: object) -> None:
        stem = self._index_name.removesuffix(".nbi")
        of_this_source = f"{stem}.{_digest((self._source_stamp, self._version))}"
        for file in Path(self._cache_path).glob(f"{stem}.*.nbc"):
            if not file.name.startswith(of_this_source):  # the code of an older source would never be replaced
                with contextlib.suppress(OSError):
                    file.unlink()
        name = f"{of_this_source}.{_digest(key)}.nbc"
        self._save_data(name, data)
        self._save_index(self._load_index() | {key: name})

    def load(self, key: object) -> object:
        try:
            return super().load(key)
        except _UNREADABLE:
            return None

    def _load_index(self) -> dict[object, str]:
        try:
            return dict(super()._load_index())
        except _UNREADABLE:
            return {}


class _QuickCache(caching.FunctionCache):  # type: ignore[misc]
    """Save a quarter of a second: before it loads a kernel, numba sets up every routine that it could compile.

    Machine code needs only numba's runtime. A kernel that is not in the cache is compiled with the whole set-up. This
    relies on numba's private methods, so a version that lacks them gets the ordinary cache.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # An upgrade may leave a kernel's own file as it was, and change a kernel or a constant that it uses.
        source_stamp = (self._impl.locator.get_source_stamp(), __version__)
        self._cache_file = _SharedFiles(self.cache_path, self._impl.filename_base, source_stamp)

    def load_overload(self, sig: object, target_context: object) -> object:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def save_overload(self, sig: object, data: object) -> None:
        """A full disk must not stop a command, whose kernel is ready in memory."""
        try:
            super().save_overload(sig, data)
        except OSError as error:
            saving_failed.set()
            progress.notice(f"cannot cache the kernels ({error.strerror}); set NUMBA_CACHE_DIR to another folder")


def _has_quick_cache() -> bool:
    needed = ("_load_overload", "_guard_against_spurious_io_errors")
    of_files = ("_save_data", "_save_index", "_load_index")
    return (
        all(hasattr(caching.FunctionCache, name) for name in needed)
        and all(hasattr(caching.IndexDataCacheFile, name) for name in of_files)
        and hasattr(rtsys, "initialize")
    )


def _compiled(function: F, fastmath_flags: set[str]) -> F:
    dispatcher = numba.njit(fastmath=fastmath_flags, **_OPTIONS)(function)
    try:
        if _has_quick_cache():
            dispatcher._cache = _QuickCache(function)
        else:
            dispatcher.enable_caching()
    except RuntimeError:  # neither the installation nor the user's cache folder can be written
        _Announcer.why = "no folder can cache them, so every run waits until you set NUMBA_CACHE_DIR"
    return dispatcher


def kernel(function: F) -> F:
    """Compile at first use. The cache watches only the kernel's own file: clear it after editing one that it calls."""
    return _compiled(function, {"contract"})


def reduction(function: F) -> F:
    """A kernel whose sums may be taken in any order, which lets them vectorise."""
    return _compiled(function, {"contract", "reassoc"})


def exact_kernel(function: F) -> F:
    """A kernel that rounds each operation as it is written, for methods that amplify rounding errors.

    The others may fuse a product with a sum, and a freshly compiled kernel may fuse other pairs than its cached copy.
    """
    return _compiled(function, set())
