"""The precision of a fit in which a station is down-weighted: LARES, 20 to 24 April 2026."""

import pytest

import orbsh
from orbsh import Edits, Model

pytestmark = pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")


def test_a_station_of_little_weight_leaves_the_precision_of_a_fit_without_it(data):
    """The station's residuals grow. Counted in full, they brought the scale down to 1, and the precision to 9 mm."""

    def load(*patterns):
        return orbsh.load(*sorted(path for pattern in patterns for path in (data / "slr").glob(pattern)))

    ranges = load("spheres_2026/lares/*2026042[0-4]*")
    given = {
        "stations": load("stations/SLRF*", "stations/ecc*", "stations/*.blq"),
        "start": load("spheres_2026/lares/*.260425.*"),
    }
    light = orbsh.fit_orbit(ranges, Model(), edits=Edits(weights={"1824": 0.01}), **given)
    cut = orbsh.fit_orbit(ranges.take(ranges.labels()["station"] != "1824"), Model(), **given)
    assert light.precision_scale == pytest.approx(cut.precision_scale, rel=0.05)
    assert light.precision.along == pytest.approx(cut.precision.along, abs=5e-4)  # m
