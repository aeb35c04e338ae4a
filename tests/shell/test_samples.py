import errno
import os
import shutil

from support import SAMPLES

from orbsh import storage


def test_the_copy_is_laid_out_as_the_demos_are(shell, tmp_path):
    found = shell("samples new/copy")
    originals = [path for path in SAMPLES.parent.rglob("*.*") if path.suffix not in (".py", ".pyc")]
    expected = {path.relative_to(SAMPLES.parent).as_posix(): path.read_bytes() for path in originals}
    assert {name: (tmp_path / "new/copy" / name).read_bytes() for name in found["copied"]} == expected


def test_nothing_is_overwritten(shell, tmp_path):
    shell("samples")
    (tmp_path / "champ.orb").write_text("mine")
    (tmp_path / "decay.orb").unlink()
    found = shell("samples")
    assert (tmp_path / "champ.orb").read_text() == "mine"
    assert found["different"] == ["champ.orb"]
    assert found["copied"] == ["decay.orb"]
    assert "gps.orb" in found["kept"]


def test_a_link_that_leads_nowhere_is_not_written_through(shell, tmp_path):
    (tmp_path / "champ.orb").symlink_to(tmp_path / "elsewhere")
    shell("samples")
    assert not (tmp_path / "elsewhere").exists()


def test_a_file_in_place_of_the_folder_is_an_error(shell, write):
    write("mine", "data")
    assert "cannot make the folder" in shell.error("samples")


def test_a_disk_that_fills_is_left_with_no_part_of_the_copy(shell, write, tmp_path, monkeypatch):
    def fill_unless_large(stream, content):
        if content == (SAMPLES / "sample.sp3.gz").read_bytes():
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    mine = write("mine", "champ.orb")
    monkeypatch.setattr(storage, "_fill", fill_unless_large)
    assert "nothing was changed" in shell.error("samples")
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [mine]


def test_a_saved_log_replays_in_an_empty_folder(orbsh, tmp_path):
    orbsh("-c", "mkdir a; cd a; samples; load data/sample.sp3.gz; log save study.orb")
    (tmp_path / "b").mkdir()
    shutil.move(tmp_path / "a/study.orb", tmp_path / "b")
    done = orbsh("--strict", tmp_path / "b/study.orb")
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "b/data/sample.sp3.gz").exists()


def test_a_log_that_is_kept_elsewhere_names_the_folder_that_was_meant(orbsh, tmp_path):
    orbsh("-c", "mkdir logs; samples; log save logs/study.orb")
    assert orbsh("logs/study.orb").returncode == 0
    assert not (tmp_path / "logs/data").exists()
