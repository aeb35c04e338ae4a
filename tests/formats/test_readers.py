"""What every reader shares: compression, limits, and a clear error for a damaged file."""

import bz2
import contextlib
import gzip
import io
import zipfile

import ncompress
import numpy as np
import pytest
from format_samples import ORBIT, SAMPLES
from support import FAULTS

from orbsh import OrbshError, limits, load, save

pytestmark = pytest.mark.filterwarnings("ignore::orbsh.errors.OrbshWarning")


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
