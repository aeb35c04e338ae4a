"""Ordinary files are read, no guess changes a number, and a refusal names its true cause."""

import pytest
from support import FAULTS

from orbsh import Epoch, OrbshError, OrbshWarning, load

FILES = FAULTS / "files"
pytestmark = pytest.mark.filterwarnings("ignore:.*names no time scale")


@pytest.mark.parametrize("cell", ["(1.6)", "(-1.6)", '"(1,600.5)"', "(2)"])
def test_a_number_in_brackets_is_refused_by_its_cell(write, cell):
    with pytest.raises(OrbshError, match=r"line 3.*'\(.*\)' is in brackets"):
        load(write((FILES / "brackets.csv").read_text().replace("(1.6)", cell)))


def test_megametres():
    assert load(FILES / "megametres.csv").values.tolist() == [[7e6], [7e6]]


@pytest.mark.parametrize("heading", ["time", "Epoch", "UTC", "epoch_tai", "date", "time (UTC)", "t"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_the_time_may_be_the_last_column(write, heading, separator):
    text = f"radius [Mm],{heading}\n7,2020-01-01T00:00:00\n8,2020-01-01T00:01:00\n"
    assert load(write(text.replace(",", separator))).values.tolist() == [[7e6], [8e6]]


@pytest.mark.parametrize(
    "text",
    [
        (FILES / "year2191.csv").read_text(),
        "epoch_tai,a\n1899-12-30,1\n1899-12-31,1\n",
        "epoch_tai,a\n25 May 2200 00:00,1\n26 May 2200 00:00,1\n",
        "year,month,day,a\n2191,1,1,1\n2191,1,2,1\n",
    ],
)
def test_a_year_past_the_limit_is_refused_with_the_limit(write, text):
    with pytest.raises(OrbshError, match=r"line 2.*1900 to 2190"):
        load(write(text))


@pytest.mark.parametrize("code", ["XY-2A", "HY2C", "SPOT_5", "SWOT"])
def test_a_manoeuvre_log_may_have_any_short_code(write, code):
    (burn,) = load(write((FILES / "hyphen_man.txt").read_text().replace("XY-2A", code))).burns
    assert burn.delta_v == (0, 0.01, 0)
    assert burn.epoch == Epoch.parse("2020-146T01:00:17TAI")


def with_checksum(line):
    return line[:-1] + str(sum(int(c) if c.isdigit() else c == "-" for c in line[:-1]) % 10)


@pytest.mark.parametrize(
    ("fields", "bstar"),
    [(" 00000+0 87000-10", 0.87e-10), (" 00000+0-87000-10", -0.87e-10), ("12345-11  87000-4", 0.87e-4)],
)
def test_a_tle_exponent_may_have_two_digits(write, fields, bstar):
    first, second = (FILES / "bstar_exp10.tle").read_text().splitlines()
    sets = load(write(with_checksum(first.replace(" 00000+0 87000-10", fields)) + "\n" + second))
    assert sets.column("bstar") == pytest.approx([bstar], rel=1e-12, abs=0)


def test_a_damaged_tle_is_refused_by_its_line_and_column():
    with pytest.raises(OrbshError, match=r"stray_dot\.tle, line 1: column 33 holds '\.'"):
        load(FILES / "stray_dot.tle")


@pytest.mark.parametrize(("line", "first_column"), [(0, 17), (1, 7)])  # the designator is free text
def test_a_tle_with_a_stray_sign_anywhere_is_still_known_as_one(write, line, first_column):
    for column in range(first_column, 69):
        lines = (FILES / "two_named.tle").read_text().splitlines()[1:3]
        lines[line] = lines[line][:column] + "?" + lines[line][column + 1 :]
        with pytest.raises(OrbshError, match=f"line {line + 1}: (column|a field|the checksum)"):
            load(write("\n".join(lines)))


@pytest.mark.parametrize(
    ("span", "limit"),
    [("10:001:00000 20:100:86399", "ended on 2020-100"), ("25:010:00000 00:000:00000", "begins on 2025-010")],
)
def test_a_station_without_an_eccentricity_for_the_date_says_so(shell, write, span, limit):
    network = write((FILES / "ecc_expired.snx").read_text().replace("10:001:00000 20:100:86399", span))
    shell(f"load {FILES}/ecc_pass.npt as ranges; load {FILES}/ecc_orbit.csv as orb; load {network} as net")
    assert f"the eccentricity of station 7999 {limit}" in shell.error("residuals ranges --orbit orb --stations net")


@pytest.mark.parametrize("order", [1, -1], ids=["time last", "time first"])
def test_a_first_row_without_a_number_is_not_taken_for_a_row_of_units(write, order):
    def table(first):
        rows = [("radius [km]", "time"), (first, "2020-01-01"), ("7", "2020-01-02"), ("8", "2020-01-03")]
        return write("".join(",".join(row[::order]) + "\n" for row in rows))

    with pytest.warns(OrbshWarning):
        assert load(table("N/A")).values.tolist() == [[7000], [8000]]
    with pytest.raises(OrbshError, match=r"line 2: 'x 7\.5' is not a number"):
        load(table("x 7.5"))
