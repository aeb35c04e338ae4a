"""An orbit fit that starts from two-line elements."""

import pytest
from support import SAMPLES


@pytest.mark.long
def test_two_line_elements_start_a_fit_to_ranges(shell, data):
    arc = sorted((data / "orbits/jason3_2019").iterdir())[1]
    shell(f"load {arc} as all; load {data}/tle/Jason-3.tle.gz as sets; load {SAMPLES}/doris_beacons_1993.csv as net")
    shell.bind(orb=shell.record("all").take(slice(360)))
    shell("simulate tracking orb --stations net --type ranges as ranges")
    assert shell("fit orbit ranges --stations net --start sets as fit")["good"]
    assert shell("compare fit.orbit orb")["rms_3d"] < 0.05
