"""Seeded trials of the table reader: against Python's own parsers, its two ways against each other, and fuzzing."""

import datetime
import random
import warnings
from decimal import Decimal

import numpy as np
import pytest
from support import CHAMP_TABLE, FAULTS

from orbsh import OrbshError, load, progress
from orbsh.formats.tables import quick, scan, stamps, text
from orbsh.formats.tables.text import Block
from orbsh.reference import time

STYLES = ("%Y-%m-%dT%H:%M:%S.%f", "%d %b %Y %H:%M:%S.%f", "%Y-%jT%H:%M:%S.%fZ", "%B %-d, %Y %-I:%M:%S.%f %p")
STYLES += ("%Y%m%d%H%M%S.%f", "%-d/%-m/%Y %-H:%M:%S,%f", "%Y:%j:%H:%M:%S.%f", "%Y %-m %-d %-H %-M %-S.%f")


def test_dates_agree_with_pythons():
    chance = random.Random(1)
    origin = datetime.datetime(1858, 11, 17)
    elapsed = [
        datetime.timedelta(chance.randrange(30000, 90000), 0, chance.randrange(86400 * 10**6)) for _ in range(800)
    ]
    cells = [(origin + span).strftime(chance.choice(STYLES)) for span in elapsed]
    found = stamps.parse(stamps.codes_of(cells), "dmy", dated=True)
    assert found.days.tolist() == [span.days for span in elapsed]
    assert found.nanos.tolist() == [span.seconds * 10**9 + span.microseconds * 1000 for span in elapsed]


def test_compiled_numbers_are_pythons_to_the_last_bit():
    chance = random.Random(2)
    cells = ["0", "-0.0", ".5", "5.", "+1E+2", "9007199254740993", "9999999999999999999", "1e-200", "0.000e0"]
    for _ in range(10_000):
        value = chance.uniform(-10, 10) * 10.0 ** chance.randrange(-40, 40)
        midway = (Decimal(value) + Decimal(np.nextafter(value, 0))) / 2
        cells += [repr(value), f"{value:.{chance.randrange(19)}e}", f"{value % 1e7:.6f}", f"{midway:.18e}"]
    never = ["", "-", ".", "e5", "1e", "1e+", "1.2.3", "1_0", "0x1", "inf", "1e400", "1 2", "1e5x", "--1"]
    block = Block(("\n".join(cells + never) + "\n").encode(), 1, len(cells + never))
    scanned = quick.scan(block, ",", np.array([[quick.NUMBER, 0, ord(".")]]))
    plain = scanned.plain[: len(cells)]
    assert not scanned.plain[len(cells) :].any() and plain.mean() > 0.7
    assert scanned.numbers[: len(cells), 0][plain].tobytes() == np.array(cells, float)[plain].tobytes()


def outcome(path, **options):
    """All that a user would see."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            record = load(path, **options)
        except OrbshError as error:
            return str(error)
    assert not [item for item in caught if item.category is RuntimeWarning]
    values = getattr(record, "values", np.zeros(0))
    assert np.isfinite(values).all()
    labels = {name: column.tolist() for name, column in getattr(record, "labels", dict)().items()}
    epochs = getattr(record, "epochs", values).tolist()
    return epochs, values.tobytes(), labels, [str(item.message) for item in caught]


def both_ways(path, monkeypatch, **options):
    careful = outcome(path, **options)
    with monkeypatch.context() as patch:
        patch.setattr(scan, "QUICK_FROM", 0)
        patch.setattr(text, "BLOCK", 1500)
        return careful, outcome(path, **options)


def accelerations():
    epochs = np.datetime_as_string(np.datetime64("2002-07-12T23:58:00") + np.arange(300))
    values = np.random.default_rng(3).normal(3e-6, 1e-7, (300, 3)).tolist()
    return "epoch_gps,ax_m_s2,ay_m_s2,az_m_s2\n" + "".join(f"{t},{x},{y},{z}\n" for t, (x, y, z) in zip(epochs, values))


def lines_changed(change):
    return lambda clean: "".join(change(line) + "\n" for line in clean.splitlines())


SAVED = {
    "clean": str,
    "windows": lambda clean: clean.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": lambda clean: clean.replace("\n", "\r"),
    "utf-16": lambda clean: clean.replace(",", "\t").encode("utf-16"),
    "no last line end": str.rstrip,
    "decimal commas": lambda clean: clean.replace(",", ";").replace(".", ","),
    "blanks": lambda clean: clean.replace(",", " \t ").replace("T", "  "),
    "padded": lambda clean: clean.replace(",", " , "),
    "quoted": lines_changed(lambda line: '"' + line.replace(",", '","') + '"'),
    "trailing separators": lines_changed(lambda line: line + ",,"),
    "index": lines_changed(lambda line: ("," if line[0] == "e" else "7,") + line),
    "day first": lambda clean: clean.replace("2002-07-12T", "12/07/2002 ").replace("2002-07-13T", "13/7/2002 "),
    "comments and empty rows": lambda clean: clean.replace(
        "\n2002-07-13T00:01:0", "\n#2,1,1,1\n,,,\n\n2002-07-13T00:01:0"
    ),
    "header again": lambda clean: clean.replace("\n2002-07-13T00:00:00", f"\n{clean.split()[0]}\n2002-07-13T00:00:00"),
    "odd numbers": lambda clean: clean.replace("1e-06", "1D-06").replace("2e-06", "2e−06"),
}


@pytest.mark.parametrize("name", SAVED)
def test_the_quick_way_gives_what_the_careful_one_does(write, monkeypatch, name):
    careful, quickly = both_ways(write(SAVED[name](accelerations())), monkeypatch)
    assert careful == quickly and careful[:2] == outcome(write(accelerations()))[:2] and len(careful[0]) == 300


@pytest.mark.parametrize("cell", ["", "NaN", "-9999", "abc", "1,2", '"1'])
def test_both_ways_name_the_same_line(write, monkeypatch, cell):
    lines = accelerations().splitlines()
    lines[200] = lines[200].rpartition(",")[0] + "," + cell
    careful, quickly = both_ways(write("\n".join(lines)), monkeypatch)
    assert careful == quickly and "line 201" in str(careful)


def test_a_long_table_shows_progress(write, monkeypatch):
    class Listener:
        seen = []  # noqa: RUF012

        def advance(self, task, done, total):
            self.seen.append(task)

    monkeypatch.setattr(text, "BLOCK", 1500)
    with progress.listening(Listener()):
        load(write(accelerations()))
    assert Listener.seen.count("reading the table") > 10


def test_counts_of_time_come_back_exactly(write):
    epochs = np.sort(np.random.default_rng(4).integers(-(3 * 10**11), 8 * 10**11, 200)) * 10**6
    days, nanos = time.to_days(epochs, "GPS")
    weeks, within = np.divmod((days - 44244) * time.DAY + nanos, 7 * time.DAY)
    for header, columns in {
        "mjd_gps": [days + nanos / time.DAY],
        "mjd_gps,sod": [days, nanos / 1e9],
        "week,sow": [weeks, within / 1e9],
        "seconds since gps": [weeks * 604800 + within / 1e9],
    }.items():
        rows = (",".join(map(repr, row)) + ",1" for row in zip(*(column.tolist() for column in columns)))
        assert (load(write("\n".join([f"{header},b_m", *rows]))).epochs == epochs).all(), header


def damaged(chance, clean):
    pieces = [*b',;\t \n\r"#-+.:eE09([])%', b"\xff", b"\0", b"1e308", b"nan", b"9" * 30, "Ω".encode(), b" since ", b""]
    data = bytearray(clean)
    for _ in range(chance.choice([1, 1, 2, 5])):
        at = chance.randrange(min(len(data), chance.choice([120, 400, 10**6])) + 1)
        piece = chance.choice(pieces)
        if chance.random() < 0.2:
            piece = chance.choice(clean.replace(b"\n", b",").split(b","))
        data[at : at + chance.choice([0, 1, 1, 4, 25])] = bytes([piece]) if isinstance(piece, int) else piece
    return bytes(data)


@pytest.mark.parametrize("count", [150, pytest.param(8000, marks=pytest.mark.long)])
def test_fuzzing_ends_in_a_record_or_a_clear_error(write, monkeypatch, count):
    chance = random.Random(count)
    paths = [*sorted(FAULTS.glob("tables/*")), CHAMP_TABLE, *sorted(FAULTS.parent.glob("releases/*/stored/*.csv"))]
    samples = [b"\n".join(path.read_bytes().split(b"\n")[:30]) for path in paths]
    for _ in range(count):
        data = damaged(chance, chance.choice(samples))
        careful, quickly = both_ways(write(data), monkeypatch, frame="tod")
        assert careful == quickly or (isinstance(careful, str) and isinstance(quickly, str)), data
