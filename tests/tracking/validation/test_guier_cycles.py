import pytest
from support import SAMPLES


def test_each_cycle_has_its_own_noise_and_time_bias(shell):
    shell(
        f"""load {SAMPLES}/doris_beacons_1993.csv as net; load {SAMPLES}/topex_state.csv as state
        model set degree=4; propagate state --for 12h --every 60s as orb
        select orb --to 1993-03-01T05:50 as early; select orb --from 1993-03-01T06:30 as late
        simulate tracking early --stations net --type doppler --noise 0.3mm/s as a
        simulate tracking late --stations net --type doppler --noise 0.6mm/s --time-bias 100us as b
        merge a b as doris"""
    )
    found = shell("guier doris --orbit orb --stations net --per 6h")
    first, second = found["cycles"]
    assert first["count"] + second["count"] == found["count"]
    assert [first["rms"], second["rms"]] == pytest.approx([0.3e-3, 0.6e-3], rel=0.15)
    assert [first["time_bias"], second["time_bias"]] == pytest.approx([0, 100e-6], abs=15e-6)
    assert second["along"]["rms"] == pytest.approx(0.7, abs=0.12)  # m: 100 us at 7 km/s
