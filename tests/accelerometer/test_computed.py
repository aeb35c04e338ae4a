from support import SAMPLES


def test_the_computed_acceleration_follows_the_true_one(shell):
    shell(
        f"""load {SAMPLES}/champ_state.csv as state; model set degree=8; propagate state --for 1d --every 30s as orb
        simulate accelerometer orb --every 30s --noise 0m/s2 as true; filter kernel true as smooth
        simulate accelerometer orb --every 30s --scale 0.8,0.9,1 --bias -3e-6,3e-7,-8e-5 as acc
        calibrate acc --orbit orb as cal"""
    )
    signal = shell("stats smooth")["ax"]["std"]
    assert shell("compare cal.computed.ax smooth.ax")["ax"]["rms"] < 0.03 * signal
