"""The argument types of every kernel that Python calls, so that `precompile` can compile it before it is needed.

A kernel that only other kernels call needs no entry, since it is compiled with them. numba compiles a kernel anew for
an array of another layout, or one that is read-only, so a caller passes exactly the types that stand here.
"""

import importlib
from typing import Any, NamedTuple

from numba import types


class _Fields(NamedTuple):
    """A named tuple of the kernel's module, and the types of its fields."""

    name: str
    types: tuple[Any, ...]


def _array(element: Any, dimensions: int, *, readonly: bool = False) -> Any:
    return types.Array(element, dimensions, "C", readonly=readonly)


# F is a float and N an integer. A digit after the letter makes it an array with that many dimensions.
F, N = types.float64, types.int64
F1, F2, F3, F4 = (_array(F, dimensions) for dimensions in (1, 2, 3, 4))
N1, N2 = _array(N, 1), _array(N, 2)
_FLAGS = _array(types.boolean, 1)
_UNSIGNED = _array(types.uint64, 1)
_WORKSPACE = (F3, F2, F2)  # of `harmonics.workspace`
_RATES = _Fields("Rates", (F, F, F, F2, F2, F2, F, F1, F1, F2, F4))
_STATE_SPACE = _Fields("StateSpace", (F3, F2, F3, F2, F2, F2, F1, F2))
_TEXT = (_array(types.uint8, 1, readonly=True), _array(types.uint8, 1), types.boolean)

# The second core's share of a long-arc fit. The fit compiles its other kernels itself, and reaches these later.
LONG_ARC_SHARE = {
    "forces.harmonics._points": (F3, F4, F, F, *_WORKSPACE, F3),
    "mean.runge_kutta.integrate": (_RATES, F2, F, F2),
    "mean.runge_kutta.weighted": (F2, N1, F2, F2),
    "mean.runge_kutta.linearise": (_RATES, F2, F1, F3, F2),
    "mean.runge_kutta.propagate_partials": (F3, N, F2, F2),
}

# In the order of compilation: those that most commands need come first.
SIGNATURES = {
    "dynamics.cowell.advance": (F2, F2, F2, N, F, F3, F3, F3, F2, F2, F1, F3, F, F, *_WORKSPACE),
    "forces.third_body._accelerations": (F3, F3, F3),
    "forces.ocean_tides._attraction": (F3, _array(types.float32, 2), _UNSIGNED, F3, *_WORKSPACE, F3),
    "forces.earth_radiation._irradiance": (F1, F2, F2, F1, F2),
    "dynamics.variational._numerov_recurrence": (F3, F3),
    **LONG_ARC_SHARE,
    "mean.runge_kutta.secular_rows": (F2, F, F, F2),
    "mean.zonal_force._legendre_sums": (F2, F2, F2, F2, F3),
    "forces.harmonics._order_sums": (F1, F1, F3, N1, F3, F2, F4),
    "signal.vondrak._solve_pieces": (_array(N, 1, readonly=True), F, F2, _FLAGS, N1, F1),
    "mean.along_track.kalman._forwards": (_STATE_SPACE, F1, F2, F2, F2, F3, F3, F2, F2),
    "mean.along_track.kalman._backwards": (F3, F2, F3, F2, F2, F1, F2, F2, F2, F3, F2, F3),
    "gravity.design._rows": (F2, F3, F, F, *_WORKSPACE, F3),
    "gravity.moments._assemble": (N, F4, F4, F2),
    "gravity.weights._forward": (F2, F2),
    "formats.tables.quick._rows": (*_TEXT, N2, _UNSIGNED, F1, F2, _array(types.uint8, 3), N1, N1, _FLAGS),
}


def kernel_and_signature(name: str) -> tuple[Any, tuple[Any, ...]]:
    """Import a kernel of `SIGNATURES`, and return it with the numba types of its arguments."""
    module_name, _, function = name.rpartition(".")
    module = importlib.import_module(f"orbsh.{module_name}")
    signature = tuple(
        types.BaseTuple.from_types(kind.types, getattr(module, kind.name)) if isinstance(kind, _Fields) else kind
        for kind in SIGNATURES[name]
    )
    return getattr(module, function), signature
