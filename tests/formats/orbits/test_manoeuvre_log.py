import numpy as np
import pytest

from orbsh import Epoch, OrbshError, OrbshWarning, load, save


def burn(stamp, duration, size):
    return " ".join([stamp, *(f"{value:020.13e}" for value in (duration, *size, *[0] * 6))])


def line(code, kind, *burns):
    return f"{code} 2019 337 15 26 2019 337 17 26     {kind} {len(burns)} " + " ".join(burns) + "\n"


@pytest.mark.parametrize("seed", range(5))
def test_every_burn_of_a_line_is_read_and_survives_csv(write, tmp_path, seed):
    sizes = np.random.default_rng(seed).normal(0, 0.01, (2, 3))
    text = line("JASO3", "007", burn("2019 337 15 26 37.260", 2, sizes[0]), burn("2019 337 17 26 00.000", 30, sizes[1]))
    log = load(write(text.replace("\n", "\r\n")))
    assert (log.satellite, log.start) == ("jason3", Epoch.parse("2019-12-03T15:26:37.26TAI"))
    assert log.values[:, :4] == pytest.approx(np.c_[sizes, [2, 30]])
    save(log, tmp_path / "log.csv")
    assert load(tmp_path / "log.csv").burns == log.burns


def test_a_log_without_sizes_says_so(write):
    with pytest.warns(OrbshWarning, match="no radial, along and cross size for 1"):
        (found,) = load(write("TOPEX 1992 230 18 20 1992 230 18 40\n")).burns
    assert (found.epoch, found.doubt) == (Epoch.parse("1992-230T18:30TAI"), 600)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (line("JASO3", "007", burn("2019 337 15 26 37.260", 2, (0, 1, 0)))[:-30], "line 1: the line is cut"),
        ("TOPEX 1992 230 18 20 1992 230 18 40\nJASO1 2002 230 18 20 2002 230 18 40\n", "several satellites"),
        ("TOPEX 1992 230 18 20 1992 230 18 40\nTOPEX 1992 999 18 20 1992 999 18 40\n", "line 2"),
    ],
)
def test_a_bad_log_is_refused(write, text, message):
    with pytest.raises(OrbshError, match=message):
        load(write(text))


@pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")
def test_no_damage_ends_in_a_traceback(write):
    whole, random = line("CRYO2", "006", burn("2010 105 17 47 34.000", 60, (0, 0.005, 0))) * 2, np.random.default_rng(0)
    refused = 0
    for _ in range(150):
        damaged = list(whole)
        damaged[random.integers(len(whole))] = random.choice(["", " ", "9", "-", "e", "\n", "nan", "1e400"])
        try:
            assert np.isfinite(load(write("".join(damaged))).values).all()
        except OrbshError:
            refused += 1
    assert 0 < refused < 150


MARKERS = [burn(f"2019 337 {hour} 26 00.001", 1e-3, (0, 0, 0)) for hour in (15, 17)]


def test_the_markers_around_a_burn_are_no_burns(write):
    text = line("SARAL", "006", MARKERS[0], burn("2019 337 15 35 00.000", 3, (0, 0.028, 0)), MARKERS[1])
    with pytest.warns(OrbshWarning, match="2 entries of 1 ms"):
        log = load(write(text))
    assert [own.delta_v for own in log.burns] == [(0, 0.028, 0)]


@pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")
def test_markers_alone_leave_a_burn_of_unknown_size_between_them(write):
    (found,) = load(write(line("SARAL", "006", *MARKERS))).burns
    assert (found.epoch, found.doubt) == (Epoch.parse("2019-337T16:26TAI"), 3600)


@pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")
@pytest.mark.parametrize(("kind", "duration", "along"), [("006", 3, 0), ("006", 1e-3, 0.01), ("005", 1e-3, 0.01)])
def test_an_entry_with_a_duration_or_a_size_is_a_burn(write, kind, duration, along):
    (found,) = load(write(line("SARAL", kind, burn("2019 337 15 35 00.000", duration, (0, along, 0))))).burns
    assert found.epoch == Epoch.parse("2019-337T15:35TAI")


@pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")
def test_every_burn_in_sarals_log_has_its_size(data):
    sizes = np.linalg.norm(load(data / "tle/srlman.txt").values[:, :3], axis=1)
    assert len(sizes) == 62  # one to a line
    assert sizes.all()
