"""GRACE files that could be misread, and the conventions of quaternions."""

import numpy as np
import pytest
from format_faults import heard
from format_samples import SAMPLES

from orbsh import OrbshError, load
from orbsh.formats.unread import NotRead

pytestmark = pytest.mark.filterwarnings("error::orbsh.errors.OrbshWarning")


def test_a_grace_product_is_not_taken_for_another_of_its_width(write):
    with pytest.raises(NotRead, match="KBR1B"):
        load(write(SAMPLES["grace"], "KBR1B_2019-09-03_Y_04.txt"))


def test_the_quick_and_the_careful_grace_readers_agree(write, monkeypatch):
    random = np.random.default_rng(8)
    values = random.normal(size=(300, 9)) * 10.0 ** random.integers(-12, -4, (300, 9))
    rows = [f"{k} C {' '.join(map(repr, row))}  {k % 256:08b}" for k, row in enumerate(values.tolist())]
    path = write("header:\n title: GRACE\n# End of YAML header\r\n\r\n" + "\r\n".join(rows))
    quick, _ = heard(load, path)
    monkeypatch.setattr("orbsh.formats.instruments.grace._quick_block", lambda *_: None)
    monkeypatch.setattr("orbsh.formats.source._BLOCK_CHARACTERS", 1000)
    careful, _ = heard(load, path)
    assert quick.values.tolist() == careful.values.tolist() == values[np.arange(300) & 0b101 == 0, :3].tolist()
    assert quick.epochs.tolist() == careful.epochs.tolist()


def test_quaternion_conventions(write):
    row = "0 C 23 0.1 0.7 -0.5 0.5 1e-6 00000000\n"
    path = write("header:\n title: GRACE\n# End of YAML header\n" + row)
    assert load(path, quaternion="inverse").values.tolist() == [[0.1, -0.7, 0.5, -0.5]]
    assert load(path, quaternion="scalar-last").values.tolist() == [[0.5, 0.1, 0.7, -0.5]]
    assert load(path, quaternion="inverse,scalar-last").values.tolist() == [[0.5, -0.1, -0.7, 0.5]]
    with pytest.raises(OrbshError, match="did you mean 'inverse'"):
        load(path, quaternion="invers")
    with pytest.raises(OrbshError, match="is for attitude"):
        load(write(SAMPLES["sp3"]), quaternion="inverse")
