import numpy as np
import pytest
from support import START, kepler

from orbsh import Accelerations, OrbshError, fill_gaps, remove_outliers, smooth_kernel
from orbsh.records.joining import join_orbits
from orbsh.signal import interpolation, spectra
from orbsh.signal.noise import GaussMarkov
from orbsh.signal.vondrak import vondrak


@pytest.mark.parametrize("period", [2700, 5400, 10800])
def test_vondrak_has_its_analytic_response(period):
    seconds = np.arange(200_000)
    wave = np.sin(2 * np.pi * seconds / period)
    smooth = vondrak(seconds * 10**9, wave[:, None], 5400, 1)[:, 0]
    assert np.abs(smooth - wave / (1 + (5400 / period) ** 6))[50_000:-50_000].max() < 1e-6


def test_vondrak_keeps_a_parabola_on_uneven_samples():
    seconds = np.cumsum(np.random.default_rng(0).integers(1, 20, 500))
    parabola = (3 + 0.1 * seconds - 1e-4 * seconds**2)[:, None]
    assert np.abs(vondrak(seconds * 10**9, parabola, 800, 10) - parabola).max() < 1e-5  # of values that reach 2000


def readings():
    seconds = np.arange(20_000) * 10
    values = 1e-7 * np.sin(2 * np.pi * seconds / 5600)[:, None] + np.random.default_rng(0).normal(0, 3e-9, (20_000, 3))
    return START + seconds * 10**9, values


def test_outliers_go_and_a_bias_jump_stays():
    epochs, values = readings()
    values[10_000:] += 2e-6
    values[100::400] += 5e-7
    kept = np.isin(epochs, remove_outliers(Accelerations(epochs=epochs, values=values)).epochs)
    assert not kept[100::400].any() and kept[9_950:10_050].all() and (~kept).sum() < 60


def test_gaps_up_to_a_revolution_are_filled():
    epochs, values = readings()
    rows = np.delete(np.arange(20_000), np.r_[1000:1300, 3000:3005, 9000:9700])
    filled = fill_gaps(Accelerations(epochs=epochs[rows], values=values[rows]))
    assert len(filled) == 20_000 - 700 and len(filled.gaps) == 1
    assert np.abs(filled.values[:9000] - values[:9000]).max() < 2e-8  # m/s2, the noise


def test_the_kernel_is_the_papers():
    epochs, values = readings()
    weights = (1 - (np.arange(-15, 16) / 15) ** 2) ** 4
    assert smooth_kernel(Accelerations(epochs=epochs, values=values)).values[500] == pytest.approx(
        weights @ values[485:516] / weights.sum(), rel=1e-9, abs=0
    )


def test_interpolation_is_good_to_a_tenth_of_a_millimetre():
    fine = kepler(0.1, 20)
    assert np.abs(interpolation.at(kepler(0.1, 60), fine.epochs) - fine.values).max() < 1e-4


def test_interpolation_never_bridges():
    orbit = kepler(0.1, satellite="X")
    burnt = orbit.values + np.outer(np.maximum(orbit.seconds - 3030, 0), [0.05, 0, 0, 0, 0, 0])
    broken = {
        "orbit of X .* its gap from 2019-09-03T00:50:00UTC to": orbit.take(np.delete(np.arange(len(orbit)), 51)),
        "arc boundary": join_orbits([orbit.take(slice(51)), orbit.take(slice(51, None))]),
        "manoeuvre": orbit.after("", values=burnt),
        "fewer than 6 samples": orbit.take(slice(50, 53)),
    }
    for message, record in broken.items():
        with pytest.raises(OrbshError, match=message):
            interpolation.at(record, np.array([START + 3030 * 10**9]))


def test_lines_are_found_in_uneven_samples():
    seconds = np.sort(np.random.default_rng(1).uniform(0, 10 * 86400, 3000))
    lines = spectra.main_lines(
        seconds, 2 * np.sin(2 * np.pi * seconds / 6745) + 0.5 * np.cos(2 * np.pi * seconds / 86400), 2
    )
    assert np.array([line[:2] for line in lines]) == pytest.approx(np.array([[6745, 2], [86400, 0.5]]), rel=0.01)


def test_gauss_markov_noise_has_its_size_and_correlation():
    errors = GaussMarkov(0.1, 0.99).draw(np.arange(200_000) * 30.0, 1, 5)[:, 0]
    assert errors.std() == pytest.approx(0.1, rel=0.04)
    assert np.corrcoef(errors[1:], errors[:-1])[0, 1] == pytest.approx(0.99**3, abs=0.003)


def test_many_holes_at_once_are_filled_as_each_is_alone():
    epochs, values = readings()
    holes = np.arange(50, 19_950, 7)
    rows = np.delete(np.arange(20_000), holes)
    filled = fill_gaps(Accelerations(epochs=epochs[rows], values=values[rows]))
    assert np.array_equal(filled.epochs, epochs) and np.array_equal(filled.values[rows], values[rows])
    hole = holes[1000]
    near = np.r_[rows[(rows >= hole - 24) & (rows < hole)], hole, rows[(rows > hole) & (rows < hole + 24)]]
    alone = vondrak(epochs[near], values[near], 80, 10, near != hole)[near == hole]
    assert np.abs(filled.values[hole] - alone).max() < 1e-14  # m/s2: a millionth of the noise


def test_rows_that_share_an_epoch_are_no_curve():
    epochs, values = readings()
    with pytest.raises(OrbshError, match="several rows"):
        remove_outliers(Accelerations(epochs=np.repeat(epochs[::2], 2), values=values))
