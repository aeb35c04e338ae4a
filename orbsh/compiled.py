"""The decorator of every numba kernel. Importing this module imports numba, so import its users late."""

import importlib
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import event

from orbsh import progress

F = TypeVar("F", bound=Callable[..., Any])
_OPTIONS = {"nogil": True, "error_model": "numpy"}


class _Announcer(event.Listener):  # type: ignore[misc]
    why = "they are cached, so only this first use waits"

    def on_start(self, _event: object) -> None:
        progress.notice(f"compiling numerical kernels; {self.why}")

    def on_end(self, _event: object) -> None:
        """Nothing to say."""


def _skip_blas_probe() -> None:
    """Spare a third of a second in every fit.

    On import, numba loads all of scipy.linalg only to choose how np.correlate would multiply, and it has no setting
    against that. A None in `sys.modules` makes that one import fail, as on a machine without scipy; it is then taken
    out again, so that scipy stays usable.
    """
    probe = "scipy.linalg.cython_blas"
    if probe not in sys.modules:
        sys.modules[probe] = None  # type: ignore[assignment]
        try:
            importlib.import_module("numba.np.arraymath")
        finally:
            del sys.modules[probe]


event.register("numba:compile", _Announcer())
_skip_blas_probe()


def _compiled(function: F, liberties: set[str]) -> F:
    try:
        return numba.njit(cache=True, fastmath=liberties, **_OPTIONS)(function)
    except RuntimeError:  # neither the installation nor the user's cache folder can be written
        _Announcer.why = "no folder can cache them, so every run waits until you set NUMBA_CACHE_DIR"
        return numba.njit(fastmath=liberties, **_OPTIONS)(function)


def kernel(function: F) -> F:
    """Compile at first use. The cache watches only the kernel's own file: clear it after editing one that it calls."""
    return _compiled(function, {"contract"})


def reduction(function: F) -> F:
    """A kernel whose sums may be taken in any order, which lets them vectorise."""
    return _compiled(function, {"contract", "reassoc"})
