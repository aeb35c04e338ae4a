import numpy as np
import pytest
from support import DAY, START, kepler, only_field

from orbsh import Epoch, OrbshError, OrbshWarning, load, propagate, save
from orbsh.forces.packaged_fields import egm2008

HEAD = "earth_gravity_constant 0.3986004415D+15\nradius 0.63781363d7\nmax_degree 2\n"
REST = "gfc 2 1 0 0\ngfc 2 2 2.4D-6 -1.4e-6\n"


def test_untidy_files_read_exactly(write):
    text = f"Modèle de l'été\n{HEAD}tide_system zero tide\nend_of_head\n\n   gfc 2 0 -0.484D-03 0.0d0\n\n{REST}"
    field = load(write(text.encode("latin-1")))
    assert (field.gm, field.radius, field.tide_system) == (3.986004415e14, 6378136.3, "zero_tide")
    assert field.coefficients[0, :, 0].tolist() == [1, 0, -0.484e-3]


def test_time_variable_terms(write):
    rows = "gfct 2 0 -4e-4 0 20050101\ndot 2 0 1e-11 0\nacos 2 0 3e-11 0 1.0\nasin 2 0 5e-11 0 1.0\n"
    field = load(write(f"{HEAD}tide_system tide_free\nend_of_head\n{rows}{REST}"))
    later = Epoch.parse("2005-01-01TT") + round(2.25 * 365.25 * DAY)
    # a nanometre of geoid
    assert field.at(later).coefficients[0, 2, 0] + 4e-4 == pytest.approx(2.25e-11 + 5e-11, abs=1e-16)


def test_intervals_of_version_2(write):
    rows = "gfct 2 0 -4e-4 0 20000101.0000 20010101.0000\ngfct 2 0 -5e-4 0 20010101.0000 20020101.0000\n"
    field = load(write(f"format icgem2.0\n{HEAD}tide_system tide_free\nend_of_head\n{rows}{REST}"))
    assert [field.at(Epoch.parse(f"{year}-06-01")).coefficients[0, 2, 0] for year in (2000, 2001)] == [-4e-4, -5e-4]
    with pytest.raises(OrbshError, match="its intervals run from"):
        field.at(Epoch.parse("2002-06-01"))


def test_the_permanent_tide_counts_once(write):
    ends = []
    for system, c20 in (("tide_free", -4.84165e-4), ("zero_tide", -4.84165e-4 - 4.2007e-9)):
        field = load(write(f"{HEAD}tide_system {system}\nend_of_head\ngfc 2 0 {c20!r} 0\n{REST}"))
        ends.append(
            propagate(kepler(0), only_field(2, gravity=field, solid_tides=True), START, START + DAY, 86400).position[-1]
        )
    assert np.linalg.norm(ends[0] - ends[1]) < 0.005  # m; counted twice it would be 15
    with pytest.warns(OrbshWarning, match="no tide system"):
        load(write(f"{HEAD}end_of_head\ngfc 2 0 -4e-4 0\n{REST}"))


def test_round_trip(tmp_path):
    field = egm2008().truncated(8).after("made", sigmas=np.abs(egm2008().truncated(8).coefficients) / 7, epoch=START)
    save(field, tmp_path / "f.gfc")
    back = load(tmp_path / "f.gfc")
    assert (
        (back.coefficients == field.coefficients).all() and (back.sigmas == field.sigmas).all() and back.epoch == START
    )


def test_the_packaged_field_is_icgems(data):
    assert (load(data / "fields/EGM2008_120.gfc").coefficients == egm2008().coefficients).all()
