"""The accelerometer and attitude files of CHAMP, GRACE and GRACE-FO."""

import struct

import numpy as np
import pytest
from format_samples import SAMPLES

from orbsh import Epoch, load
from orbsh.records.instruments import quaternion_matrices

pytestmark = pytest.mark.filterwarnings("ignore::orbsh.errors.OrbshWarning")


def test_champ_axes_corrections_firings_and_header_calibration(write):
    record = load(write(SAMPLES["champ"]))
    assert len(record) == 2 and record.values[0] == pytest.approx([2e-3, -3e-3, -1.5e-3])
    assert record.attitude.values[0].tolist() == [0.8, 0.6, 0, 0]
    assert record.with_apriori().values[0] == pytest.approx([0.8 * 1.8e-3, -0.9 * 2.7e-3, -1.4e-3])


def test_binary_grace_honours_its_flags(write):
    header = "".join(
        f"{line:<80}\n"
        for line in ("PRODUCER AGENCY", "FILE TYPE ipACC1BF", "FILE FORMAT 0=BINARY 1=ASCII  : 0", "END OF HEADER")
    )
    rows = b"".join(
        struct.pack(">ic9dB", k, b"A", 1e-6, 2e-6, 3e-6, *[0] * 6, flags) for k, flags in enumerate((0, 1, 32))
    )
    record = load(write(header.encode() + rows))
    assert record.seconds.tolist() == [0, 2] and record.start == Epoch.parse("2000-01-01T11:59:47")


def test_real_grace_files_give_the_published_test_values(data):
    folder = data / "accelerometer"
    orbit, attitude = (load(folder / f"gracefo_2023/{name}1B_2023-06-01_C_04.txt") for name in ("GNI", "SCA"))
    turned = quaternion_matrices(attitude.values[:1])[0] @ (orbit.position[0] / np.linalg.norm(orbit.position[0]))
    assert turned == pytest.approx([-0.01383, 0.00038, -0.99990], abs=1e-5)
    for text in (folder / "grace_2003").glob("*.asc"):
        binary = load(text.with_suffix(".dat"))
        assert load(text).values == pytest.approx(binary.values, rel=1e-12, abs=0)  # the text has 16 digits
    means = load(folder / "grace_2003/ACC1B_2003-09-14_A_00.dat").with_apriori().values.mean(axis=0)
    assert means * 1e6 == pytest.approx([-0.004, 0.581, -0.054], abs=1e-3)
    assert len(load(*(folder / f"gracefo_2023/{name}1B_2023-06-01_C_04.txt" for name in ("ACT", "THR")))) == 97
