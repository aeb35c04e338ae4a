"""The guard against assertions that pytest's default absolute tolerance would make unable to fail."""

import numpy as np
import pytest


@pytest.mark.parametrize("expected", [2e-12, [1e-13, -3e-12], np.full((2, 2), 1e-15), {"density": 4e-13}])
def test_a_tiny_value_needs_an_absolute_tolerance(expected):
    with pytest.raises(ValueError, match="give both rel and abs"):
        pytest.approx(expected, rel=0.01)


def test_a_tiny_value_is_told_from_its_double():
    density = 4e-13
    assert 2 * density != pytest.approx(density, rel=0.01, abs=0)


def test_rounding_errors_beside_an_ordinary_value_pass():
    assert np.array([1.0, 0.0]) == pytest.approx([1.0, 1e-17])
