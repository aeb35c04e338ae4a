import bz2
import contextlib
import gzip
import io
import struct
import zipfile

import ncompress
import numpy as np
import pytest
from format_samples import ORBIT, SAMPLES
from support import FAULTS, START

from orbsh import Epoch, OrbshError, limits, load, save
from orbsh.records.instruments import quaternion_matrices
from orbsh.reference.constants import C

pytestmark = pytest.mark.filterwarnings("ignore::orbsh.errors.OrbshWarning")


@pytest.mark.parametrize("name", ["sp3", "oem", "eof", "cpf", "chorb", "groops", "grace", "csv"])
def test_each_orbit_format_gives_the_same_orbit(write, name):
    orbit = load(write(SAMPLES[name])).to_frame("itrf")
    assert (orbit.epochs == ORBIT.epochs).all()
    assert np.abs(orbit.values - ORBIT.values).max() < 2e-3


def zipped(data):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("orbit.sp3", data)
    return stream.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, ncompress.compress, zipped])
def test_compressed_files_and_their_limit(write, monkeypatch, pack):
    packed = pack(SAMPLES["sp3"].encode())
    assert len(load(write(packed))) == len(ORBIT)
    with pytest.raises(OrbshError, match="cut"):
        load(write(packed[: len(packed) // 2]))
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**20)
    with pytest.raises(OrbshError, match="more than the limit of 1 MiB"):
        load(write(pack(b"0" * 2**21)))


def test_long_lines_and_xml_entities_are_refused(write):
    with pytest.raises(OrbshError, match="line 3: the line is longer than the limit"):
        load(write("# frame: ITRF\nepoch_utc,x_m,y_m,z_m\n" + "1" * 200_000))
    with pytest.raises(OrbshError, match="XML entities"):
        load(write('<!DOCTYPE x [<!ENTITY a "aa">]>' + SAMPLES["eof"]))


SPLINTERS = [b"", b" ", b"\n", b"9e999", b"nan", b"-", b"\xff", b"9" * 20, b"0", b"1e200", b"*", b"=", b":", b"\0"]


def mutated(data, random):
    """Cut short, with a line lost or moved, or with one or two places spoilt."""
    way = random.integers(4)
    if way == 0:
        return data[: random.integers(len(data))]
    if way == 1:
        lines = data.split(b"\n")
        taken = lines.pop(random.integers(len(lines)))
        lines.insert(random.integers(len(lines) + 1), taken * random.integers(3))
        return b"\n".join(lines)
    changed = bytearray(data)
    for _ in range(way - 1):
        at = random.integers(len(changed))
        changed[at : at + random.integers(1, 6)] = SPLINTERS[random.integers(len(SPLINTERS))]
    return bytes(changed)


def refusals(write, data, trials, endings=()):
    """How many mutations are refused. Each must be read to finite numbers, or get an error that names the file."""
    random, refused = np.random.default_rng(len(data)), 0
    for _ in range(trials):
        path = write(mutated(data, random))
        try:
            record = load(path)
        except OrbshError as error:
            assert "input" in str(error)
            refused += 1
            continue
        assert len(record) and np.isfinite(getattr(record, "values", getattr(record, "coefficients", 0))).all()
        for ending in endings:
            with contextlib.suppress(OrbshError):
                save(record, path.with_name(f"output.{ending}"), force=True)
    return refused


@pytest.mark.parametrize("name", SAMPLES)
def test_cut_and_mutated_files_end_in_a_record_or_a_clear_error(write, name):
    assert refusals(write, SAMPLES[name].encode(), 80) > 13


@pytest.mark.long
@pytest.mark.parametrize("name", [*SAMPLES, *sorted(path.name for path in (FAULTS / "formats").iterdir())])
def test_a_long_fuzzing_run_with_the_writers(write, name):
    data = SAMPLES[name].encode() if name in SAMPLES else (FAULTS / "formats" / name).read_bytes()
    if name.endswith(".tgz"):
        data = gzip.decompress(data)[:5200]
    assert refusals(write, data, 400, ("sp3", "oem", "snx", "gfc"))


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


def test_a_pass_across_midnight(write):
    ranges = load(write(SAMPLES["crd"]))
    assert [Epoch(t).iso() for t in ranges.epochs] == ["2026-04-20T23:59:00.500UTC", "2026-04-21T00:01:00.460UTC"]
    assert ranges.values[0, 0] == C * 0.025
    assert ranges.column("pressure") == pytest.approx([90271, 90733], abs=1)  # between the records of both days


def test_interleaved_solutions_eccentricities_and_relaxation(write):
    net = load(write(SAMPLES["sinex"], "a"), write(SAMPLES["blq"], "b"))
    assert [net.monument("7810", Epoch.parse(day))[0] for day in ("1990-01-01", "2020-01-01")] == [4331283, 4331284]
    before = net.monument("7811", Epoch.parse("2018-01-01"))
    assert before == pytest.approx(4331285 * np.array([1, 0.13, 1.07]), abs=1e-6)
    assert np.linalg.norm(net.instrument("7811", START)) - np.linalg.norm(before) == pytest.approx(
        3 + 0.02 * np.log(2), abs=1e-4
    )
    assert net.ocean_loading("7810", START).shape == (6, 11)
    with pytest.raises(OrbshError, match="7817 has only placeholder"):
        net.monument("7817", START)


def test_doris_counts(write):
    counts = load(write(SAMPLES["rinex"]))
    assert counts.start == Epoch.parse("2018-06-12T23:59:59TAI") and len(counts) == 2
    assert counts.values[:, 0] == pytest.approx(20000 * C / 2036.25e6, abs=1e-5)  # phase grows with range
    rates = load(write(SAMPLES["doris"]))
    assert rates.start == Epoch.parse("1993-060T00:01:40.5TAI") and rates.values[0, :2] == pytest.approx(
        [-1.234534, 10]
    )


def test_real_grace_files_give_the_published_test_values(data):
    folder = data / "accelerometer"
    orbit, attitude = (load(folder / f"gracefo_2023/{name}1B_2023-06-01_C_04.txt") for name in ("GNI", "SCA"))
    turned = quaternion_matrices(attitude.values[:1])[0] @ (orbit.position[0] / np.linalg.norm(orbit.position[0]))
    assert turned == pytest.approx([-0.01383, 0.00038, -0.99990], abs=1e-5)
    for text in (folder / "grace_2003").glob("*.asc"):
        assert load(text).values == pytest.approx(load(text.with_suffix(".dat")).values, rel=1e-14)
    means = load(folder / "grace_2003/ACC1B_2003-09-14_A_00.dat").with_apriori().values.mean(axis=0)
    assert means * 1e6 == pytest.approx([-0.004, 0.581, -0.054], abs=1e-3)
    assert len(load(*(folder / f"gracefo_2023/{name}1B_2023-06-01_C_04.txt" for name in ("ACT", "THR")))) == 97
