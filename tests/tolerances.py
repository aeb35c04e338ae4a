"""A `pytest.approx` that refuses a comparison which its default absolute tolerance would decide.

pytest allows an error of 1e-12 beside the relative one unless `abs` is given. A density, a clock offset or a gravity
coefficient may be no larger than that, and the assertion could then never fail. conftest.py puts this in its place.
"""

from collections.abc import Mapping

import numpy as np
from pytest import approx as _approx

_DEFAULT_REL, _DEFAULT_ABS = 1e-6, 1e-12  # pytest's


def approx(expected, rel=None, abs=None, nan_ok=False):
    """Only the largest expected value is judged, since the others may be rounding errors of zero."""
    __tracebackhide__ = True
    if abs is None:
        values = np.ravel(list(expected.values()) if isinstance(expected, Mapping) else expected)
        largest = np.abs(values).max(initial=0) if np.issubdtype(values.dtype, np.number) else 0
        if largest and largest * (_DEFAULT_REL if rel is None else rel) < _DEFAULT_ABS:
            raise ValueError(
                f"pytest's default abs=1e-12 outweighs the relative tolerance of {largest:g}; give both rel and abs"
            )
    return _approx(expected, rel=rel, abs=abs, nan_ok=nan_ok)
