"""Finding the table in a CSV file: its separator, its header, and what each heading means."""

import csv
import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from orbsh.errors import some, warn
from orbsh.formats.csv_cells import MISSING
from orbsh.formats.source import Source

# A unit as a heading spells it, without its punctuation: the SI unit and the factor to it.
UNITS = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres"), ("m", 1.0)),
    "km": ("m", 1e3), "cm": ("m", 1e-2), "mm": ("m", 1e-3),
    "m_s": ("m/s", 1.0), "km_s": ("m/s", 1e3), "dm_s": ("m/s", 0.1), "mm_s": ("m/s", 1e-3),
    "m_s2": ("m/s2", 1.0), "mm_s2": ("m/s2", 1e-3), "um_s2": ("m/s2", 1e-6), "nm_s2": ("m/s2", 1e-9),
    "km_s2": ("m/s2", 1e3), "m2_s2": ("m2/s2", 1.0),
    **dict.fromkeys(("rad", "radian", "radians"), ("rad", 1.0)),
    **dict.fromkeys(("deg", "degree", "degrees"), ("rad", math.pi / 180)),
    "s": ("s", 1.0), "pa": ("Pa", 1.0), "k": ("K", 1.0),
}  # fmt: skip
TIME_NAMES = ("epoch", "date", "time", "mjd", "excel")
_SYNONYMS = {
    "datetime": "epoch", "date_time": "epoch", "timestamp": "epoch", "t": "epoch", "": "epoch", "sma": "a",
    "semi_major_axis": "a", "ecc": "e", "eccentricity": "e", "inc": "i", "inclination": "i", "node": "raan",
    "arg_perigee": "argp", "argument_of_perigee": "argp", "meananomaly": "mean_anomaly", "m": "mean_anomaly",
    "v_x": "vx", "v_y": "vy", "v_z": "vz", "a_x": "ax", "a_y": "ay", "a_z": "az", "e_x": "ex", "e_y": "ey",
    "q0": "qw", "q1": "qx", "q2": "qy", "q3": "qz", "site": "station", "beacon": "station",
}  # fmt: skip
_COMMENT = re.compile(r"%|```|#(?!N/A|[A-Z/0]+[!?]|##+[,;\t])")  # a spreadsheet's #VALUE! or #### is no comment
_SEARCHED = 200  # lines in which the header is looked for


class Heading(NamedTuple):
    name: str
    unit: str = ""  # SI; for a time column, its scale
    factor: float = 1.0


def heading(text: str) -> Heading:
    """Read `a_km`, `A (km)`, `vx [m/s]`, `meanAnomalyDeg` or `Epoch (TAI)`."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", "_", text).lower()
    for written, meant in (
        ("²", "2"),
        ("^", ""),
        ("**", ""),
        ("°", "_deg"),
        ("µ", "u"),
        ("μ", "u"),
        ("s-2", "s2"),
        ("s-1", "s"),
    ):
        text = text.replace(written, meant)
    words = re.findall(r"[^\W_]+", text)
    if not words:
        return Heading("")
    scale = next((word for word in words if word in ("utc", "tai", "gps", "tt")), "")
    bare = "_".join(word for word in words if word != scale)
    if (name := _SYNONYMS.get(bare, bare)) in TIME_NAMES:
        return Heading(name, scale.upper())
    for cut in range(1, len(words)):
        if (unit := "_".join(words[cut:])) in UNITS:
            name = "_".join(words[:cut])
            return Heading(_SYNONYMS.get(name, name), *UNITS[unit])
    return Heading(name)


@dataclass
class Table:
    headings: dict[str, Heading]
    cells: dict[str, list[str]]
    lines: list[int]
    notes: dict[str, str]  # from comments of the form `# key: value`

    def drop_incomplete(self, source: Source, names: list[str]) -> None:
        """A row with an empty or NaN cell is a gap."""
        rows = {
            k
            for name in names
            if MISSING & set(map(str.lower, map(str.strip, self.cells[name])))
            for k, cell in enumerate(self.cells[name])
            if cell.strip().lower() in MISSING
        }
        if len(rows) == len(self.lines):
            emptiest = max(names, key=lambda name: sum(cell.strip().lower() in MISSING for cell in self.cells[name]))
            raise source.error(f"every row lacks a value, most often in '{emptiest}'", "fill or remove that column")
        if rows:
            warn(
                f"{source.name}: {len(rows)} rows with a missing value are left out (line "
                f"{some(self.lines[k] for k in sorted(rows))})"
            )
            self.lines = [line for k, line in enumerate(self.lines) if k not in rows]
            self.cells = {name: [c for k, c in enumerate(cells) if k not in rows] for name, cells in self.cells.items()}


def _split(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split() if separator == " " else line.split(separator)
    try:
        return next(
            csv.reader([line.strip() if separator == " " else line], delimiter=separator, skipinitialspace=True)
        )
    except csv.Error as error:
        raise ValueError(str(error)) from None


def _as_header(line: str) -> tuple[str, list[Heading]] | None:
    """The separator and headings, if the line names a time or a station and something with a unit or a known name."""
    line = line.lstrip("#% ") if line.lstrip()[:1] in "#%" else line
    for separator in sorted("\t;,|", key=line.count, reverse=True)[:1] if re.search(r"[\t;,|]", line) else " ":
        spaced = re.sub(r"\s+(?=[(\[])", "", line) if separator == " " else line
        headings = [heading(cell) for cell in _split(spaced, separator)]
        names = {item.name for item in headings}
        measured = any(item.unit for item in headings if item.name not in TIME_NAMES) or names & {
            "x",
            "a",
            "ax",
            "qw",
            "ex",
            "e",
        }
        if names & {*TIME_NAMES, "station"} and measured and (separator != " " or ":" not in line):
            return separator, headings
    return None


def _find_header(source: Source, columns: str | None) -> tuple[int, str, list[Heading]]:
    """The index of the first data line, the separator and the headings."""
    start = [(k, line) for k, line in enumerate(source.lines[:_SEARCHED]) if line.strip(' \t,;"')]
    data = next(
        (
            (k, line)
            for k, line in start
            if re.match(r"""[\s,;"']*([+-]?\d|MJD|\w{3,9}\.? \d)""", line) and len(re.findall(r"\d+", line)) > 3
        ),
        None,
    )
    if columns:
        if data is None:
            raise source.error("it holds no row of numbers")
        separator = next((mark for mark in "\t;|" if mark in data[1]), "," if "," in data[1] else " ")
        headings = [heading(cell) for cell in columns.split(",")]
        if separator == "," and len(_split(data[1], ",")) != len(headings) == len(data[1].split()):
            separator = " "
        return data[0], separator, headings
    found = [(k + 1, *header) for k, line in start if (data is None or k < data[0]) and (header := _as_header(line))]
    if found:
        return found[-1]
    if data is None:
        raise source.error("the format is not one that orbsh knows", "`help load` lists those that it reads", 1)
    raise source.error(
        "no header names the columns and their units",
        "describe them, as in --columns date,time,x_km,y_km,z_km",
        data[0] + 1,
    )


def read_table(source: Source, columns: str | None) -> Table:
    first, separator, headings = _find_header(source, columns)
    notes = {}
    for line in source.lines[:first]:
        if note := re.match(r"""[\s,;"]*[#%]?\s*([\w ]+?)\s*[:=][\s,;"]*(.*?)[\s,;"]*$""", line):
            notes[note[1].lower()] = note[2]
    named = [item.name for item in headings if item.name]
    if len(set(named)) < len(named):
        raise source.error(f"the column '{max(named, key=named.count)}' is named twice", "rename or remove one", first)
    while headings and not headings[-1].name:
        headings.pop()
    clock = next((k for k, item in enumerate(headings) if item.name == "epoch"), None) if separator == " " else None
    rows, lines, width = [], [], len(headings)
    for line in source.numbered(first):
        if (
            not (bare := line.strip(' \t,;"|'))
            or _COMMENT.match(bare)
            or (not columns and line == source.lines[first - 1])
        ):
            continue
        row = _split(line, separator)
        if clock is not None and len(row) == width + 1 and ":" in row[clock + 1]:
            row[clock : clock + 2] = [" ".join(row[clock : clock + 2])]
        if len(row) != width:
            if len(row) < width or any(cell.strip() for cell in row[width:]):
                hint = "with decimal commas, separate by semicolons" if len(row) > width else "it may be cut"
                raise source.error(
                    f"the row has {len(row)} fields, but there are {width} columns", f"check the line; {hint}"
                )
            del row[width:]
        rows.append(row)
        lines.append(source.line)
    if not rows:
        raise source.error("the file holds a header but no row", line=first)
    cells = {item.name: list(column) for item, column in zip(headings, zip(*rows)) if item.name}
    return Table({item.name: item for item in headings if item.name}, cells, lines, notes)
