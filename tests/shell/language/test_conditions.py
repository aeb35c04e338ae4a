import numpy as np
import pytest
from editing_samples import readings

from orbsh.shell.language.conditions import Where


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        ("ax>10um/s2", [100]),
        ("abs(ax) >= 1e-5", [100, 400]),
        ("|AX| > 1e-5 and ax < 0 or az > 0.5 um/s2", [400, 500]),
        ("az == 1e-6", [500]),
    ],
)
def test_conditions(text, rows):
    assert np.flatnonzero(Where(text)(readings())).tolist() == rows
