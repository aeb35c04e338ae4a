"""What an OEM gives as OBJECT_ID."""

from dataclasses import replace

import pytest
from support import kepler

from orbsh import save


@pytest.mark.parametrize(
    ("satellite", "designator", "written"),
    [
        ("champ", "", "2000-039B"),
        ("L06", "", "2000-039B"),
        ("champ", "2000-039A", "2000-039A"),
        ("mysat", "", "mysat"),
        ("G05", "", "G05"),
    ],
)
def test_the_object_id_is_the_designator_where_one_is_known(tmp_path, satellite, designator, written):
    save(replace(kepler(0.01), satellite=satellite, designator=designator), tmp_path / "a.oem")
    assert f"\nOBJECT_ID = {written}\n" in (tmp_path / "a.oem").read_text()
