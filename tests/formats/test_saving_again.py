"""`save` keeps what was read or names what it loses, and users' text stays text."""

import csv
import re
from dataclasses import fields, replace

import numpy as np
import pytest
from format_faults import heard
from gps_samples import cell, labelled, rinex
from support import kepler
from written_samples import FILES, NAMES, named

from orbsh import Epoch, OrbshError, Stations, load, save
from orbsh.formats.registry import all_formats
from orbsh.records.stations import Solution

pytestmark = pytest.mark.filterwarnings("error::orbsh.errors.OrbshWarning")


@pytest.fixture
def again(tmp_path):
    """Save a record. Give back what then loads, the file's text, and the warnings of saving."""

    def saved(record, extension, **options):
        path = tmp_path / f"saved.{extension}"
        _, said = heard(save, record, path, force=True, **options)
        return heard(load, path)[0], path.read_text(), said

    return saved


def numbers_of(record):
    """Every array that a record holds, however deep, as one vector."""
    if isinstance(record, np.ndarray):
        return record.ravel().astype(float)
    if hasattr(record, "__dataclass_fields__"):
        record = [getattr(record, member.name) for member in fields(record)]
    if isinstance(record, dict):
        record = list(record.values())
    parts = map(numbers_of, record) if isinstance(record, list | tuple) else ()
    return np.concatenate([np.zeros(0), *parts])


def test_the_samples_cover_every_writer_of_text():
    written = {item.extensions[0] for item in all_formats() if item.write}
    assert written - {".neq"} == {f".{extension}" for extension in named("x")}


@pytest.mark.parametrize("case", NAMES)
def test_a_name_is_kept_or_its_change_is_named_and_the_numbers_stay(again, case):
    name, ordinary = NAMES[case], named("ordinary")
    for extension, (record, name_in) in named(name).items():
        back, text, said = again(record, extension)
        expected, ordinary_text, _ = again(ordinary[extension][0], extension)
        assert np.array_equal(numbers_of(back), numbers_of(expected)), extension
        assert len(text.splitlines()) == len(ordinary_text.splitlines()), extension
        assert text.replace("\n", "").isprintable(), extension
        if name_in:
            kept = name_in(back) == (name.replace(" ", "_") if extension == "gfc" else name)
            assert kept != ("cannot hold the name" in said), extension
        if extension in ("sp3", "rnx", "clk", "atx", "snx"):
            assert max(len(line.encode()) for line in text.splitlines()) <= 80, extension


@pytest.mark.parametrize("case", NAMES)
@pytest.mark.parametrize("separator", ",;")
def test_no_cell_of_a_csv_is_a_formula(again, case, separator):
    name = NAMES[case]
    _, text, _ = again(kepler(0.001, satellite=name).after(name), "csv")
    rows = list(csv.reader(text.splitlines(), delimiter=separator))
    assert len(rows) == len(text.splitlines())  # no quote swallows a line
    assert not [cell for row in rows for cell in row if re.match(r"\s*([=@]|[+-](?![\d.e+-]+$))", cell)]


@pytest.mark.parametrize("case", NAMES)
def test_a_stations_code_in_a_csv_is_kept_or_its_change_is_named(again, case):
    position = np.array([4194426.0, 1162694.0, 4647246.0])
    back, _, said = again(Stations(solutions=(Solution(NAMES[case], position),)), "csv")
    assert back.solutions[0].position.tolist() == position.tolist()
    assert (back.codes == [NAMES[case]]) != ("cannot hold the name" in said)


def test_rinex_keeps_the_types_that_were_read(again):
    _, text, said = again(load(FILES / "civil_codes.rnx"), "rnx")
    assert "G    4 C1C L1C C2L L2L " in text
    assert text.endswith((FILES / "civil_codes.rnx").read_text().partition("END OF HEADER")[2])
    assert not said


def test_rinex_keeps_each_satellites_own_types_through_joining_and_thinning(write, again):
    types = ["C1C", "L1C", "C2W", "L2W", "C2L", "L2L"]
    military, civil = ([cell(v) for v in row] for row in ((1, 2, 3, 4, None, None), (5, 6, None, None, 7, 8)))
    first = write(rinex(3.04, types, [(10 * k, 0, {"G01": military, "G02": civil}) for k in range(4)]), "a")
    second = write(rinex(3.04, types, [(10 * k, 0, {"G02": military, "G03": civil}) for k in range(4, 8)]), "b")
    _, text, _ = again(load(first, second).select(every=20), "rnx")
    rows = [line for line in text.partition("END OF HEADER")[2].splitlines() if line.startswith("G")]
    second_band = [[row[start : start + 14].strip()[:1] for start in range(35, 99, 16)] for row in rows]
    assert "C1C L1C C2W C2L L2W L2L" in text
    assert second_band == [["3", "", "4", ""], ["", "7", "", "8"]] * 4


def test_rinex_keeps_the_receiver_and_names_what_it_loses(write, again):
    said = [("1234                BLACKJACK           2.1", "REC # / TYPE / VERS"), ("GEODETIC", "MARKER TYPE")]
    epochs = [(0, 0, {"G01": [cell(v) for v in (1, 2, 3, 4, 5, 6)], "E11": [cell(9)]})]
    record, _ = heard(load, write(rinex(3.04, ["C1C", "C1W", "L1C", "C2W", "L2W", "S1C"], epochs, said)))
    _, text, warned = again(record, "rnx")
    assert labelled(said[0]) in text
    assert labelled(said[1]) in text
    assert "observations of other systems, other observations (C1C S1C)" in warned


def test_an_epoch_just_before_a_minute_is_not_written_as_second_60(again):
    record = load(FILES / "civil_codes.rnx")
    _, text, _ = again(replace(record, epochs=record.epochs - 20), "rnx")
    assert "> 2020 01 01 00 00  0.0000000" in text


@pytest.mark.parametrize("flag", "2367")
def test_a_half_cycle_phase_is_left_out_and_counted(write, flag):
    record, said = heard(load, write((FILES / "half_cycle.rnx").read_text().replace(".5002", f".500{flag}")))
    assert (record.phases[:, 0] != 0).tolist() == [[True, True], [False, True], [True, True]]
    assert record.lost_lock[:, 0].tolist() == [False, flag in "37", False]
    assert "1 phases are flagged as perhaps wrong by half a cycle" in said


def test_a_clock_file_lists_its_satellites_and_names_what_it_loses(again):
    _, text, said = again(load(FILES / "two_sats.clk"), "clk")
    assert labelled(("     2", "# OF SOLN SATS"), ("E02 G01", "PRN LIST")) in text
    assert text[40] == "M"
    assert "clocks' sigmas, stations' clocks" in said


def test_clocks_keep_their_breaks_and_their_losses_when_files_are_joined(write, again):
    later = write((FILES / "two_sats.clk").read_text().replace("2020 01 01", "2020 01 02"))
    back, _, said = again(load(FILES / "two_sats.clk", later), "clk")
    assert back.breaks == (Epoch.parse("2020-01-02T00:00:00GPS"),)
    assert "stations' clocks" in said


def test_a_clock_needs_a_satellites_code(tmp_path):
    record = load(FILES / "two_sats.clk")
    with pytest.raises(OrbshError, match="'my sat' has none"):
        save(replace(record, clocks={"my sat": record.clocks["G01"]}), tmp_path / "a.clk")


def test_antex_keeps_each_calibrations_origin_and_names_the_errors_that_it_loses(write, again):
    origin = labelled(("ROBOT               Geo++ GmbH               3    29-JAN-17", "METH / BY / # / DATE"))
    errors = labelled(("   G01", "START OF FREQ RMS"), ("   G01", "END OF FREQ RMS"))
    grid, end = labelled(("   180.0", "DAZI")), labelled(("", "END OF ANTENNA"))
    original = (FILES / "patch.atx").read_text().replace(grid, origin + grid).replace(end, errors + end)
    _, text, said = again(load(write(original)), "atx")
    assert origin in text
    assert "RMS errors" in said


def test_sinex_keeps_the_sigmas_the_end_and_the_description(again):
    back, text, said = again(load(FILES / "tiny.snx"), "snx")
    assert back.solutions[0].details.sigmas == (0.005, 0.001, 0.002, 0.0003, 0.0003, 0.0003)
    assert " 9999  A    1 L 10:001:00000 19:365:00000 15:001:00000\n" in text
    assert " 9999  A 99999S001 L made up " in text
    assert not said


def test_a_csv_of_stations_names_what_only_sinex_keeps(again):
    _, _, said = again(load(FILES / "tiny.snx"), "csv")
    assert "separate sigmas, ends of the solutions, descriptions of the sites" in said


def test_two_solutions_with_one_number_stay_apart(write, again):
    later = write((FILES / "tiny.snx").read_text().replace("L 10:001", "L 18:001").replace("0.4194426", "0.4194427"))
    back, _, _ = again(load(FILES / "tiny.snx", later), "snx")
    assert [solution.position[0] for solution in back.solutions] == [4194426, 4194427]


@pytest.mark.parametrize("extension", ["tle", "omm"])
def test_element_sets_keep_their_class(again, extension):
    back, _, said = again(load(FILES / "class_c.tle"), extension)
    assert back.classification == "C"
    assert not said


def test_a_tiny_bstar_is_written_and_not_made_zero(again):
    back, text, said = again(load(FILES / "bstar_exp10.tle"), "tle")
    assert " 08700-9 " in text
    assert back.column("bstar") == pytest.approx([0.87e-10], rel=1e-12, abs=0)
    assert not said


def test_two_lines_name_what_they_lose_of_an_omm(write, again):
    _, text, _ = again(load(FILES / "class_c.tle"), "omm")
    text = text.replace("= 97.41", "= 97.410001").replace("2016-011A", "ours").replace(":45:00", ":45:01")
    _, _, said = again(load(write(text + "MASS = 500 [kg]\n")), "tle")
    assert "the designator, the last digits of the elements, the last digits of the epochs" in said
    assert "MASS values" in said


def test_an_objects_earlier_name_is_named_as_lost(write, again):
    _, _, said = again(load(write((FILES / "two_named.tle").read_text().replace("MYSAT", "OBJECT A", 1))), "tle")
    assert "earlier names" in said
