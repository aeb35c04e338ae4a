"""RINEX observations, RINEX clocks and ANTEX."""

import random
import warnings

import hatanaka
import numpy as np
import pytest
from gps_samples import ANTEX, CLOCKS, cell, flight, labelled, rinex, small_rinex

from orbsh import Epoch, OrbshError, OrbshWarning, load, save
from orbsh.records.gnss import GnssProducts

L1, L2 = 0.190293672798365, 0.244210213424568  # m, from the interface specification's frequencies


@pytest.mark.parametrize("version", [2.11, 2.2, 3.04, 4.01])
@pytest.mark.parametrize("compact", [False, True])
def test_every_version_gives_the_same_readings(write, version, compact):
    text = small_rinex(version)
    record = load(write(hatanaka.rnx2crx(text) if compact else text))
    assert (record.satellite, record.transmitters, record.step) == ("GRACE B", ("G03", "G17"), 10)
    assert record.start == Epoch.parse("2010-07-27T00:00:00GPS")
    assert record.phases[1, 1] == pytest.approx([110001017.125 * L1, 86001017.125 * L2], abs=1e-6)
    assert record.codes[2, 0].tolist() == [21002003.25, 21002003.25]


@pytest.mark.parametrize("seed", range(12))
def test_any_order_and_number_of_types_and_satellites_is_read_exactly(write, seed):
    chance = random.Random(seed)
    modern = seed % 2
    wanted = ["L1C", "L2W", "C1W", "C2W"] if modern else ["LA", "L2", "P1", "P2"]
    spare = [f"{kind}{band}{'Q' * modern}" for kind in "SD" for band in "125678"]
    types = wanted + chance.sample(spare, chance.randint(0, 12))
    chance.shuffle(types)
    phases, codes, lost = np.zeros((4, 32, 2)), np.zeros((4, 32, 2)), np.zeros((4, 32), bool)
    epochs = []
    for k in range(4):
        readings = {}
        for number in range(1, 33) if k == 0 else chance.sample(range(1, 33), chance.randint(1, 26)):
            values = {name: chance.randint(-999_999_999_999, 999_999_999_999) / 1000 for name in types}
            values[chance.choice(types)] = None if k else 1.0
            flag = chance.choice(" 0145")
            readings[f"G{number:02d}" if modern else f"{number:3d}"] = [cell(values[name], flag) for name in types]
            phases[k, number - 1] = [(values[name] or 0) * size for name, size in zip(wanted, (L1, L2))]
            codes[k, number - 1] = [values[name] or 0 for name in wanted[2:]]
            lost[k, number - 1] = k and flag in "15"
        epochs.append((k + 0.0000123, 0, readings))
    record = load(write(rinex(3.04 if modern else 2.2, types, epochs)))
    assert np.allclose(record.phases, phases, rtol=0, atol=1e-6) and (record.codes == codes).all()
    assert (record.lost_lock == lost).all()
    assert record.epochs[3] - Epoch.parse("2010-07-27T00:00:03GPS") == 12300


def test_each_satellite_gets_the_best_signal_that_it_has_and_other_systems_are_named(write):
    types = ["C1C", "C1W", "L1C", "C2W", "L2W", "C2L", "L2L"]
    old = [cell(v) for v in (1, 2, 3, 4, 5, 6, 7)]
    new = [cell(v) for v in (1, None, 3, None, None, 6, 7)]
    scale = [("G   10   1 L2L", "SYS / SCALE FACTOR")]
    with pytest.warns(OrbshWarning, match="only GPS is used.*Galileo"):
        record = load(write(rinex(3.04, types, [(0, 0, {"G01": old, "E11": [cell(9)], "G02": new})], scale)))
    assert record.codes[0].tolist() == [[2, 4], [1, 6]]
    assert record.phases[0, :, 1] == pytest.approx([5 * L2, 0.7 * L2])
    assert record.other_systems == ("Galileo",)


def test_events_may_change_the_types_and_a_power_failure_loses_every_lock(write):
    cells = {"G01": [cell(v) for v in (1, 2, 3, 4)]}
    event = [("a remark", "COMMENT"), ("     4    P1    P2    L1    L2", "# / TYPES OF OBSERV")]
    epochs = [(0, 0, cells), (0, 6, cells), (5, 4, event), (10, 0, cells), (20, 1, cells)]
    record = load(write(rinex(2.11, ["L1", "L2", "P1", "P2"], epochs)))
    assert record.codes[:, 0].tolist() == [[3, 4], [1, 2], [1, 2]]
    assert record.lost_lock[:, 0].tolist() == [False, False, True]


def test_a_header_whose_columns_were_counted_in_bytes_and_blank_lines_at_the_end_are_read(write):
    text = small_rinex(3.04).replace("GRACE B", "Ørsted")
    assert load(write(text)).satellite == "Ørsted"
    assert len(load(write(hatanaka.rnx2crx(small_rinex(3.04)) + "\n \n\n"))) == 3


def test_thinning_and_saving_lose_no_flag(write, tmp_path):
    epochs = [(10 * k, 0, {"G01": [cell(5 + k, "1" if k == 1 else " ")] * 4}) for k in range(7)]
    thin = load(write(rinex(2.11, ["L1", "L2", "P1", "P2"], epochs))).select(every=30)
    save(thin, tmp_path / "thin.rnx")
    assert load(tmp_path / "thin.rnx").lost_lock[:, 0].tolist() == [False, True, False]


def test_files_join_and_begin_new_passes(write):
    later = small_rinex(3.04).replace("27 00 00", "27 00 01").replace("G17", "G21")
    record = load(write(later, "b"), write(small_rinex(), "a"))
    assert len(record) == 6 and record.transmitters == ("G03", "G17", "G21")
    assert record.lost_lock[:, 0].tolist() == [False, False, False, True, False, False]
    with pytest.raises(OrbshError, match="two satellites"):
        load(write(later.replace("GRACE B", "CHAMP  "), "b"), write(small_rinex(), "a"))


@pytest.mark.parametrize("version", [2.11, 3.04])
def test_a_file_cut_anywhere_never_gives_a_wrong_number(write, version):
    text = small_rinex(version)
    whole = load(write(text))
    for end in range(text.index("END OF HEADER") - 20, len(text) - 1, 3):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                part = load(write(text[:end], "cut.rnx"))
            except OrbshError as error:
                assert "cut.rnx" in str(error)
                continue
        assert ((part.codes == whole.codes[: len(part)]) | (part.codes == 0)).all(), end
        assert ((part.phases == whole.phases[: len(part)]) | (part.phases == 0)).all(), end
        at_a_boundary = text[:end].rstrip()[-4:-3] == "."
        assert at_a_boundary or "cut.rnx is cut" in str(caught[0].message), end


def test_a_file_that_ends_before_its_header_says_is_doubted(write):
    last = labelled(("  2010     7    27    23    59   50.0000000     GPS", "TIME OF LAST OBS"))
    with pytest.warns(OrbshWarning, match="short.rnx ends at .* may be cut"):
        load(write(small_rinex().replace("GRACE B", last + "GRACE B"), "short.rnx"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (hatanaka.rnx2crx(small_rinex(3.04))[:-30], "compact RINEX is cut"),
        (small_rinex().replace(" 110000003.000", "110000003.000"), "line 6: the value of L1 is cut, or not in its"),
        (small_rinex(3.04).replace("2010 07", "2010 17"), "is not a date"),
        (CLOCKS[:-5], "line 8: the line is cut"),
        (ANTEX[:-200], "cut"),
        (ANTEX.replace("A" + " " * 59, "R" + " " * 59), "relative"),
    ],
    ids=["compact", "shifted", "date", "clock", "antex", "relative"],
)
def test_damage_is_named_with_its_file(write, text, message):
    with pytest.raises(OrbshError, match=f"broken.*{message}"):
        load(write(text, "broken"))


@pytest.mark.parametrize("wide", [False, True])
def test_clocks_are_read_in_both_layouts(write, wide):
    text = CLOCKS
    if wide:  # version 3.04
        header, body = text.split("END OF HEADER\n")
        text = "".join(line[:60] + " " * 5 + line[60:] for line in (header + "END OF HEADER\n").splitlines(True))
        text += body.replace("G01 ", "G01      ")
    record = load(write(text))
    assert list(record.clocks) == ["G01"] and record.antenna_release == "IGS14_2045"
    assert record.clocks["G01"].offsets.tolist() == [0.115016696417e-3, -0.920472508963e-4]
    assert record.end == Epoch.parse("2019-05-01T00:00:30GPS")


def test_an_antenna_is_interpolated_held_beyond_its_grid_and_written_as_read(write, tmp_path):
    save(load(write(ANTEX)), tmp_path / "again.atx")
    (antenna,) = load(tmp_path / "again.atx").entries
    assert antenna.patterns["G02"].offset == pytest.approx([0.001, -0.002, 0.08])
    values = antenna.variation("G01", np.radians([45, 67.5, 120]), np.radians([90, 180, -360]))
    assert values == pytest.approx([0.002, 0.0045, 0.002])
    assert antenna.valid(np.array([Epoch.parse("2004-05-12"), Epoch.parse("2004-05-13")])).tolist() == [False, True]


def test_products_are_loaded_together_and_the_orbits_clocks_serve_alone(tmp_path):
    products = flight()[1].gnss
    for part, name in ((products.orbits, "x.sp3"), (products.clocks, "x.clk"), (products.antennas, "x.atx")):
        save(part, tmp_path / name)
    whole = load(*sorted(tmp_path.glob("x.*")), kind=GnssProducts)
    assert whole.simulated and len(whole.antennas) == 30
    # s: 0.0003 mm
    assert whole.clocks.clocks["G07"].offsets == pytest.approx(products.clocks.clocks["G07"].offsets, abs=1e-15)
    sparse = load(tmp_path / "x.sp3", tmp_path / "x.atx").clocks.clocks["G07"]
    # s: the last digit of an SP3 clock
    assert sparse.offsets == pytest.approx(products.clocks.clocks["G07"].offsets[::30], abs=1e-12)
    with pytest.raises(OrbshError, match="no orbits"):
        load(tmp_path / "x.clk", tmp_path / "x.atx")


def mutated(text, chance):
    place = chance.randrange(len(text))
    lines = text.splitlines(True)
    line = chance.randrange(len(lines))
    return chance.choice(
        [
            text[:place] + chance.choice("0 9-.xE>\n\t*é") + text[place + 1 :],
            text[:place] + text[place + chance.randint(1, 30) :],
            text[:place] + chance.choice(["999", "nan", "1e999", "-1", " "]) + text[place:],
            "".join(lines[:line] + lines[line + 1 :]),
            "".join(lines[: line + 1] + lines[line:]),
        ]
    )


@pytest.mark.parametrize("count", [60, pytest.param(1500, marks=pytest.mark.long)])
@pytest.mark.parametrize("text", [small_rinex(), small_rinex(3.04), CLOCKS, ANTEX], ids=["2", "3", "clock", "antex"])
@pytest.mark.filterwarnings("ignore::orbsh.OrbshWarning")
def test_a_damaged_file_is_read_or_refused_by_name(write, text, count):
    chance = random.Random(count)
    refused = 0
    for _ in range(count):
        try:
            record = load(write(mutated(mutated(text, chance), chance), "damaged"))
        except OrbshError as error:
            assert "damaged" in str(error)
            refused += 1
        else:
            assert np.isfinite(getattr(record, "phases", 0)).all()
    assert 0 < refused < count


def test_a_damaged_label_of_the_version_is_named(write):
    with pytest.raises(OrbshError, match="no header line ends with the label RINEX VERSION / TYPE"):
        load(write(small_rinex(3.04).replace("RINEX VERSION / TYPE", "RINEX VERSION / TYPE and more")))
