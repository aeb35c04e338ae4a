import numpy as np
import pytest
from support import CHAMP_TABLE, START, kepler

from orbsh import Accelerations, Column, OrbshError, OrbshWarning, Series, load, smooth_vondrak
from orbsh.records.base import as_series
from orbsh.signal.spectra import spectrum
from orbsh.signal.trends import bin_means, detrend

SECOND = 10**9


def series(seconds, values, unit="m", **extra):
    return Series(epochs=START + seconds * SECOND, values=values[:, None], names=(Column("v", unit),), **extra)


def test_a_known_trend_is_found_and_removed_on_uneven_rows():
    seconds = np.r_[0, np.sort(np.random.default_rng(0).choice(np.arange(1, 1000), 200, replace=False)), 1000]
    found = detrend(series(seconds, 7e6 + 0.5 * (seconds - 500) + 1e-4 * (seconds - 500) ** 2), 2)
    assert found.trend["v"].value == pytest.approx(7e6, abs=1e-5)  # m: a hundredth of the last digit of SP3
    assert found.trend["v"].rate == pytest.approx(0.5, abs=1e-7)  # m/s: 0.1 mm over the 1000 s
    assert np.abs(found.record.values).max() < 1e-5  # m
    assert found.epoch == START + 500 * SECOND


def test_the_trend_of_an_angle_ignores_its_turns():
    elements = load(CHAMP_TABLE)
    for record in (elements, as_series(elements).only("raan")):
        found = detrend(record)
        assert np.degrees(found.trend["raan"].rate) * 86400 == pytest.approx(-0.378, abs=0.003)  # by J2
        assert found.record.kind == "series"


def test_bins_hold_means_at_their_mean_epochs_and_a_gap_stays():
    seconds = np.r_[0:25, 50:60]
    found = bin_means(series(seconds, 3.0 * seconds), 10)
    assert found.record.values[:, 0].tolist() == [13.5, 43.5, 66, 163.5]
    assert ((found.record.epochs - START) / SECOND).tolist() == [4.5, 14.5, 22, 54.5]
    assert (found.bins, found.fewest, found.most) == (4, 5, 10)


def test_jitter_in_the_time_tags_moves_no_row_to_another_bin():
    epochs = START + np.arange(600) * SECOND + np.random.default_rng(0).integers(-20_000, 20_000, 600)
    found = bin_means(Accelerations(epochs=epochs, values=np.ones((600, 3))), 60)
    assert (found.bins, found.fewest, found.most, found.record.kind) == (10, 60, 60, "accelerations")


def test_what_has_no_meaning_is_refused():
    short = series(np.arange(5) * 10, np.zeros(5))
    with pytest.raises(OrbshError, match="select --every"):
        bin_means(kepler(0.1), 600)
    with pytest.raises(OrbshError, match="10 s apart"):
        bin_means(short, 5)
    with pytest.raises(OrbshError, match="give 0 to 3"):
        detrend(short, 4)


def test_a_spectrum_counts_cycles_in_a_revolution():
    seconds = np.arange(5000) * 60
    (line,) = spectrum(series(seconds, 0.03 * np.sin(2 * np.pi * seconds / 3000), period=6000.0), 1).lines
    assert line.column == "v" and (line.cycles_per_rev, line.amplitude) == pytest.approx((2, 0.03), rel=1e-3)


def test_an_angle_is_smoothed_through_its_turn_or_refused():
    seconds = np.arange(500) * 10
    slow = series(seconds, 0.005 * seconds % (2 * np.pi), "rad")
    # rad; a mishandled turn costs radians
    assert np.abs(smooth_vondrak(slow, 400).values - slow.values)[1:].max() < 1e-7
    with pytest.raises(OrbshError, match="turns too far"):
        detrend(series(seconds, 0.25 * seconds % (2 * np.pi), "rad"))


def sine_of(cycles):
    seconds = np.arange(0, 6000, 10)
    return series(seconds, np.sin(2 * np.pi * cycles * seconds / 6000))


def test_a_period_longer_than_the_data_is_not_resolved():
    with pytest.warns(OrbshWarning, match="a line of v is not resolved"):
        (line,) = spectrum(sine_of(0.7), 1).lines
    assert not line.resolved


@pytest.mark.filterwarnings("error::orbsh.OrbshWarning")
def test_a_period_within_the_data_is_resolved():
    (line,) = spectrum(sine_of(1.5), 1).lines
    assert line.resolved
