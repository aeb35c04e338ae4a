import numpy as np
import pytest
from support import START

from orbsh import Column, OrbshError, OrbshWarning, Series, spectrum

SIGMA = 3e-9


def series(values, step=5.0, rows=slice(None)):
    epochs = START + np.arange(len(values)) * round(step * 1e9)
    return Series(epochs=epochs[rows], values=values[rows, None], names=(Column("ax", "m/s2"),))


def noise(count):
    return np.random.default_rng(1).normal(0, SIGMA, count)


def level(found):
    return np.sqrt(np.mean(found.curve.values**2))


@pytest.mark.parametrize("step", [0.1, 5.0])
def test_white_noise_has_its_known_level(step):
    assert level(spectrum(series(noise(50_000), step), asd=True)) / SIGMA == pytest.approx(np.sqrt(2 * step), rel=0.01)


def test_the_level_holds_at_every_frequency():
    found = spectrum(series(noise(200_000)), asd=True, segment=160)
    assert found.curve.values / SIGMA == pytest.approx(np.sqrt(10), rel=0.025)


def test_the_density_of_a_sine_integrates_to_its_variance():
    found = spectrum(series(2 * np.sin(2 * np.pi * 0.0123 * 5 * np.arange(9000))), asd=True)
    assert (found.curve.values**2).sum() * found.resolution == pytest.approx(2, rel=1e-3)
    assert found.curve.frequencies[found.curve.values.argmax()] == pytest.approx(0.0123, abs=found.resolution)


def test_no_segment_spans_a_gap():
    rows = np.arange(40_000)
    jumping = noise(len(rows)) + 1e4 * SIGMA * (rows // 1000)
    found = spectrum(series(jumping, rows=rows % 1000 > 0), asd=True)
    assert level(found) / SIGMA == pytest.approx(np.sqrt(10), rel=0.02)


def test_short_stretches_are_left_out_with_a_warning():
    with pytest.warns(OrbshWarning, match="10 of 999 rows"):
        spectrum(series(noise(1000), rows=np.arange(1000) != 10), asd=True)


@pytest.mark.parametrize(
    ("record", "segment", "message"),
    [
        (series(noise(1)), None, "longest stretch has 1;"),
        (series(noise(1000), rows=np.arange(1000) % 10 > 0), None, "longest stretch has 9; take more data"),
        (series(noise(100)), 600, "choose from 80s .* to 500s"),
        (series(noise(100)), 0, "choose from 80s"),
        (series(noise(100), rows=np.arange(200) // 2), None, "several rows at one epoch"),
    ],
)
def test_data_that_have_no_density_are_refused(record, segment, message):
    with pytest.raises(OrbshError, match=message):
        spectrum(record, asd=True, segment=segment)


def test_a_line_has_its_true_height_in_the_list_and_the_curve():
    rows = np.arange(4000)
    values = 114 * np.sin(2 * np.pi * rows / 200) + 40 * np.sin(2 * np.pi * rows / 23)
    found = spectrum(series(values, rows=(rows + 25) % 100 < 50), lines=2)  # the gaps hide the crests
    assert [line.amplitude for line in found.lines] == pytest.approx([114, 40], rel=0.02)
    assert found.curve.values.max() == found.lines[0].amplitude


def test_the_amplitudes_are_those_of_lombs_periodogram():
    from scipy.signal import lombscargle

    rows = np.arange(400)
    record = series(114 * np.sin(2 * np.pi * rows / 20) + noise(400), rows=(rows + 25) % 100 < 50)
    found, values = spectrum(record), record.values[:, 0]
    power = lombscargle(record.seconds, values - values.mean(), 2 * np.pi * found.frequencies)
    (amplitudes,) = found.amplitudes.values()
    assert amplitudes == pytest.approx(np.sqrt(4 * power / len(values)), abs=1e-6)


def test_rows_that_gaps_leave_out_point_to_the_gap_filter():
    with pytest.warns(OrbshWarning, match="filter gaps"):
        spectrum(series(noise(1000), rows=np.r_[:20, 30:1000]), asd=True)


def test_a_segment_that_gaps_forbid_points_to_the_gap_filter():
    with pytest.raises(OrbshError) as caught:
        spectrum(series(noise(1000), rows=np.r_[:500, 510:1000]), asd=True, segment=4000)
    assert "filter gaps" in str(caught.value)
