import pytest
from support import LOW, SAMPLES, kepler

from orbsh import OrbshError
from orbsh.mean.osculating import osculating_elements


def test_a_kepler_orbit_has_its_own_elements_from_any_frame():
    found = osculating_elements(kepler(0.1).to_frame("itrf"), "gcrf")
    assert found.column("a") == pytest.approx(LOW[0], abs=1e-3)
    assert abs(found.values[:, 1:5] - LOW[1:5]).max() < 1e-9


def test_the_rotating_frame_is_refused():
    with pytest.raises(OrbshError, match="choose tod"):
        osculating_elements(kepler(0.1), "itrf")


def test_they_are_never_taken_for_mean_elements(shell):
    shell(f"load {SAMPLES}/sample.sp3.gz as orb; elements orb; save elements e.csv; load e.csv as again")
    assert "series" in shell.error("fit arc again")
