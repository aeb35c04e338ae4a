"""Parsing the numbers in a table's cells, as people and spreadsheets write them.

A cell may have a decimal comma, thousands separators, a Fortran D exponent, or a spreadsheet's quoting. An empty cell
or a marker of missing data becomes NaN.
"""

import math
import re
from collections.abc import Sequence

import numpy as np

from orbsh.formats.source import number
from orbsh.numerics.arrays import Array

_MISSING = frozenset(
    {"", "nan", "-nan", "+nan", "nat", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "null", "none", "missing", "-", "--"}
    | {"—", "–", "?"}
)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_OTHER_MARK = {".": ",", ",": "."}
_NUMERIC = re.compile(r"(\()?[+-]?(\d[\d.,' ]*|[.,]\d+)([ed][+-]?\d+)?(?(1)\))", re.IGNORECASE)
LARGEST = 1e300  # beyond this a unit's factor could overflow


class CellError(Exception):
    """A cell that cannot be read. `row` counts among the cells that were given; the caller knows its line."""

    def __init__(self, row: int, cause: str, remedy: str = "correct it, or leave the cell empty") -> None:
        super().__init__(row, cause, remedy)
        self.row = int(row)
        self.cause = cause
        self.remedy = remedy


def bare(cell: str) -> str:
    """Strip the blanks, the apostrophe or the ="..." with which a spreadsheet keeps a cell as text."""
    cell = cell.strip().lstrip("'")
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def is_missing(cell: str) -> bool:
    """Fortran fills a field with asterisks where its number does not fit."""
    return bare(cell).strip("*").lower() in _MISSING


def is_number(cell: str) -> bool:
    return bool(_NUMERIC.fullmatch(bare(cell)))


def proven_mark(cell: str) -> str | None:
    """The decimal mark, if this cell shows it unambiguously. 1,234 is ambiguous, and 1,234,567 implies a point."""
    marks = [character for character in cell if character in ".,"]
    if not marks or not is_number(cell):
        return None
    if len(set(marks)) == 2 or not _GROUPED[marks[0]].fullmatch(bare(cell).strip("()")):
        return marks[-1]
    return _OTHER_MARK[marks[0]] if len(marks) > 1 else None


def _careful(cell: str, mark: str) -> float:
    if is_missing(cell):
        return math.nan
    text = bare(cell)
    other = _OTHER_MARK[mark]
    if text.startswith("(") and text.endswith(")"):
        raise ValueError(f"'{text[:40]}' is in brackets, which may mean a negative number or a doubtful one")
    if re.fullmatch(rf"[+-]?\d{{1,3}}([{other} ']\d{{3}})+(\{mark}\d*)?", text):
        text = re.sub(f"[{other} ']", "", text)
    if other in text and is_number(text):
        raise ValueError(f"'{text[:40]}' is not a number, with '{mark}' as the column's decimal mark")
    if "_" in text:  # which Python alone takes for a separator of digits
        raise ValueError(f"'{text[:40]}' is not a number")
    return number(text.replace(mark, "."))


def _at_once(cells: Sequence[str], mark: str) -> Array | None:
    joined = "\n".join(cells)
    if "_" in joined or _OTHER_MARK[mark] in joined:
        return None
    try:
        values = np.array(cells if mark == "." else joined.replace(mark, ".").split("\n"), float)
    except ValueError:
        return None
    return None if (np.abs(values) >= LARGEST).any() else values


def parse(cells: Sequence[str], mark: str) -> Array:
    """One column. NaN stands for a missing value."""
    values = _at_once(cells, mark)
    if values is None and "" in cells:
        values = _at_once([cell or "nan" for cell in cells], mark)
    if values is not None:
        return values
    values = np.empty(len(cells))
    for row, cell in enumerate(cells):
        try:
            values[row] = _careful(cell, mark)
        except ValueError as error:
            raise CellError(row, str(error)) from None
    return values
