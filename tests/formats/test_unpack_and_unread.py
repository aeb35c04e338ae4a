"""Tar archives, and formats that orbsh recognises but does not read."""

import io
import lzma
import tarfile

import pytest
from format_faults import FOLDER, heard, text
from format_samples import ORBIT
from support import sp3, sp3_rows

from orbsh import OrbshError, load
from orbsh.formats.unread import NotRead

pytestmark = pytest.mark.filterwarnings("error::orbsh.errors.OrbshWarning")


def tarred(**members):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w") as archive:
        for name, content in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(content)
            archive.addfile(entry, io.BytesIO(content.encode()))
    return stream.getvalue()


def test_tar_archives(write):
    assert len(load(FOLDER / "bundle.tgz")) == 25
    rows = sp3_rows(ORBIT)
    archive = tarred(a=sp3(rows[:8]), b=sp3(rows[8:]), README="Two arcs.", kbr=text("kbr1b.txt"))
    orbit, said = heard(load, write(lzma.compress(archive)))
    assert len(orbit) == len(ORBIT) and "does not read README, kbr" in said
    for length in (700, archive.index(b"README"), archive.index(b"README") + 300):
        with pytest.raises(OrbshError, match="cut or damaged"):
            load(write(archive[:length]))
    with pytest.raises(OrbshError, match="nothing that orbsh reads"):
        load(write(tarred(README="x", kbr=text("kbr1b.txt"))))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (text("kbr1b.txt"), "K-band ranging"),
        (text("end_of_header.txt"), "unknown format"),
        (f"{'     3.04           N: GNSS NAV DATA    M':<60}RINEX VERSION / TYPE\n", "RINEX navigation"),
        (f"{'     1.0            IONOSPHERE MAPS     GPS':<60}IONEX VERSION / TYPE\n", "IONEX"),
        ("CCSDS_AEM_VERS = 1.0\n", "AEM attitude"),
        ("%=BIA 1.00 COD\n", "Bias-SINEX"),
        ("stk.v.11.0\n", "STK"),
        ("%PDF-1.4\n", "PDF"),
        ("version https://git-lfs.github.com/spec/v1\n", "Git LFS"),
    ],
)
def test_a_known_format_that_is_not_read_is_named(write, content, name):
    with pytest.raises(NotRead, match=name):
        load(write(content))


FIELD = (
    "product_type gravity_field\nmodelname m\nearth_gravity_constant 3.986004415e14\nradius 6378136.3\nmax_degree 2\n"
    "norm fully_normalized\ntide_system tide_free\nend_of_head\n"
    "gfc 0 0 1 0\ngfc 1 0 0 0\ngfc 1 1 0 0\ngfc 2 0 -4.8e-4 0\ngfc 2 1 0 0\ngfc 2 2 2.4e-6 -1.4e-6\n"
)


@pytest.mark.parametrize("last", [FIELD, sp3(sp3_rows(ORBIT))], ids=["fields", "two kinds"])
def test_members_that_do_not_join_are_to_be_unpacked(write, last):
    archive = write(tarred(jan=FIELD, feb=FIELD, mar=FIELD, apr=last), "months.tar")
    with pytest.raises(OrbshError, match=r"unpack \S*months.tar .* It holds jan, feb, mar and 1 more"):
        load(archive)


def test_archives_of_one_member_each_need_no_unpacking(write):
    with pytest.raises(OrbshError, match=r"record; load each under its own name$"):
        load(write(tarred(jan=FIELD), "jan.tar"), write(tarred(feb=FIELD), "feb.tar"))
