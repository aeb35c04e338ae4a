import numpy as np
import pytest
from editing_samples import readings
from support import kepler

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


def test_a_bare_angle_that_no_row_reaches_is_said_to_be_in_radians(shell):
    shell.bind(orb=kepler(0.1))
    shell('select orb --where "latitude < 60" as low')
    assert "in radians" in shell.warnings


@pytest.mark.parametrize("limit", ["60deg", "200deg", "4rad", "1.0"])
def test_other_angles_draw_no_warning(shell, limit):
    shell.bind(orb=kepler(0.1))
    shell(f'select orb --where "latitude < {limit}" as low')
    assert not shell.warnings


def test_a_condition_that_finds_no_row_says_how_to_write_degrees(shell):
    shell.bind(orb=kepler(0.1))
    assert "60deg" in str(shell.lines('select orb --where "latitude > 60"'))
