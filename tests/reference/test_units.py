import math

import pytest

from orbsh.records.satellite_values import Number
from orbsh.reference.units import UNITS, typed_size
from orbsh.shell.language import units as typed


@pytest.mark.parametrize(
    ("written", "unit", "size"),
    [
        ("Mm", "m", 1e6),
        ("mm", "m", 1e-3),
        ("MM", "m", 1e-3),
        ("Mm/S", "m/s", 1e6),
        ("KM", "m", 1e3),
        ("mgal", "m/s2", 1e-5),
        ("µm/s²", "m/s2", 1e-6),
        ("mas", "rad", math.radians(1 / 3_600_000)),
        ("rad", "deg", math.degrees(1)),
        ("kg/m3", "kg/m3", 1),
    ],
)
def test_the_shell_and_satellite_files_read_a_unit_alike(written, unit, size):
    assert typed.parse(f"7{written}", unit) == pytest.approx(7 * size, rel=1e-14, abs=0)
    assert Number(unit, 0, 1e9)("key", f"7 {written}") == pytest.approx(7 * size, rel=1e-14, abs=0)


def test_every_symbol_means_itself():
    assert {symbol: (si, typed_size(symbol, si)) for symbol, (si, _) in UNITS.items()} == UNITS


def test_a_unit_of_another_dimension_is_refused():
    assert typed_size("m", "s") is None
