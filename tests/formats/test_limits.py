"""Small files that unpack to far more. The limits are lowered, so that the inputs stay small."""

import gzip
import io
import tarfile
import zipfile

import hatanaka
import pytest
from gps_samples import cell, rinex

from orbsh import OrbshError, limits, load
from orbsh.formats.source import Source
from orbsh.formats.tracking.compact_rinex import expanded


def tarred(contents, kind=tarfile.REGTYPE):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w") as archive:
        for number, content in enumerate(contents):
            entry = tarfile.TarInfo(str(number))
            entry.size, entry.type = len(content), kind
            archive.addfile(entry, io.BytesIO(content))
    return stream.getvalue()


def zipped(contents):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, content in enumerate(contents):
            archive.writestr(zipfile.ZipInfo(str(number)), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


ARCHIVES = {
    "tar": gzip.compress(tarred([b""] * 21), mtime=0),
    "folders": tarred([b""] * 21, tarfile.DIRTYPE),
    "zip": zipped([b""] * 21),
    "nested": zipped([zipped([b""] * 7)] * 3),
}


@pytest.mark.parametrize("kind", ARCHIVES)
def test_an_archive_of_too_many_members_is_refused(write, monkeypatch, kind):
    monkeypatch.setattr(limits, "MEMBERS", 20)
    with pytest.raises(OrbshError, match="more than the limit of 20 members"):
        load(write(ARCHIVES[kind]))


def test_an_archive_at_the_limit_is_read(write, monkeypatch):
    monkeypatch.setattr(limits, "MEMBERS", 20)
    tables = [b"epoch_tai,height_m\n2020-01-01T00:00:%02d,1\n" % second for second in range(20)]
    assert len(load(write(tarred(tables)))) == 20


def test_inner_archives_share_the_limit_of_size_though_they_hold_nothing(write, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 2**20)
    padded = gzip.compress(tarred([b""], tarfile.DIRTYPE) + bytes(2**19))
    with pytest.raises(OrbshError, match="unpacks to more than the limit of 1 MiB"):
        load(write(tarred([padded] * 3)))


@pytest.mark.parametrize(
    ("limit", "value", "message"), [("FILE_BYTES", 2**20, "1 MiB"), ("LINES", 9000, "9,000 lines")]
)
def test_compact_rinex_is_refused_while_it_expands(monkeypatch, limit, value, message):
    """Its damaged end would be the error, if the decoder got that far."""
    source = Source("steady.crx", steady_compact(1500)[:-3] + b"?")
    assert source.text  # the compact text itself is within the limits
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(OrbshError, match=f"expands to more than the limit of {message}"):
        expanded(source)


def steady_compact(epochs):
    steady = [(0, 0, {f"G{number:02d}": [cell(2e7)] * 4 for number in range(1, 33)})] * epochs
    return hatanaka.rnx2crx(rinex(3.04, ["L1C", "L2W", "C1W", "C2W"], steady)).encode()


def test_compact_rinex_far_past_the_limit_is_refused_before_the_limit_is_reached(monkeypatch):
    """Only 3 MB come before the damage, which is less than the limit."""
    source = Source("steady.crx", steady_compact(1500) + b"?\n" * 2**20)
    monkeypatch.setattr(limits, "FILE_BYTES", 2**22)
    with pytest.raises(OrbshError, match="expands to more than the limit of 4 MiB"):
        expanded(source)


def test_compact_rinex_a_third_past_the_limit_is_refused_before_the_limit_is_reached(monkeypatch):
    """The damage comes halfway, after two thirds of the limit."""
    half = steady_compact(1500)
    size = len(expanded(Source("half.crx", half)).text)
    monkeypatch.setattr(limits, "FILE_BYTES", 3 * size // 2)
    with pytest.raises(OrbshError, match="expands to more than the limit"):
        expanded(Source("steady.crx", half + b"?\n" * (len(half) // 2)))


def test_compact_rinex_just_within_the_limit_is_expanded(monkeypatch):
    source = Source("steady.crx", steady_compact(1500))
    whole = expanded(source).text
    monkeypatch.setattr(limits, "FILE_BYTES", len(whole))
    assert expanded(source).text == whole
