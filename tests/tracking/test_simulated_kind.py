"""Without `--type`, `simulate tracking` takes the kind of measurement from the unit of the noise."""

import pytest
from support import HIGH, SAMPLES, kepler

from orbsh import Doppler, Ranges, load


@pytest.mark.parametrize(("noise", "kind"), [("1cm", Ranges), ("1CM", Ranges), ("0.1ft", Ranges), ("1MM/S", Doppler)])
def test_the_dimension_of_the_noise_decides_however_it_is_spelt(shell, noise, kind):
    shell.bind(orb=kepler(0.05, 30.0, HIGH, satellite="jason3"), net=load(SAMPLES / "doris_beacons_1993.csv"))
    shell(f"simulate tracking orb --stations net --noise {noise} as made")
    assert isinstance(shell.record("made"), kind)
