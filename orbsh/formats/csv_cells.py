"""Numbers and dates as people and spreadsheets write them."""

import re
from collections.abc import Sequence

import numpy as np

from orbsh.formats.source import Source
from orbsh.formats.states import parse_epochs
from orbsh.reference.arrays import Array

MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_CLOCK = re.compile(r"(?:[T_ ,]+|^)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d*)?))?\s*([AP]\.?M\.?)?\s*(\S*)$", re.IGNORECASE)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[T _]?(\d\d)(\d\d)(\d\d(?:\.\d*)?))?\s*([A-Z]*)")
_ZONE = re.compile(r"(Z|UTC|TAI|GPS|TT|[+-]\d\d:?\d\d)$", re.IGNORECASE)


def _decimal_mark(cells: Sequence[str]) -> str | None:
    """The mark that some cell proves to be decimal."""
    for cell in cells:
        marks = [character for character in cell if character in ".,"]
        if len(set(marks)) == 2 or (marks and not _GROUPED[marks[0]].fullmatch(cell.strip())):
            return marks[-1]
        if len(marks) > 1:
            return "," if marks[0] == "." else "."
    return None


def _tidy(cell: str, mark: str) -> str:
    """Without thousands separators, and with a decimal point. A cell that contradicts `mark` is left unreadable."""
    cell, separator = cell.strip().lstrip("'"), "," if mark == "." else "."
    if cell.startswith("(") and cell.endswith(")"):
        cell = "-" + cell[1:-1]
    if re.fullmatch(rf"[+-]?\d{{1,3}}([{separator} ']\d{{3}})+(\{mark}\d*)?", cell):
        cell = re.sub(f"[{separator} ']", "", cell)
    return f"{cell} (with '{mark}' as decimal mark)" if separator in cell or "_" in cell else cell.replace(mark, ".")


def numbers(source: Source, columns: Sequence[Sequence[str]], lines: list[int]) -> Array:
    """Columns of text as an array with one row for each line."""
    try:
        values = np.array(columns, float).T
        if np.isfinite(values).all() and not any("_" in "".join(cells) for cells in columns):
            return values
    except ValueError:
        pass
    own = [_decimal_mark(cells) for cells in columns]
    common = marks.pop() if len(marks := set(filter(None, own))) == 1 else None
    for cells, mark in zip(columns, own):
        for cell, line in zip(cells, lines) if not (mark or common) else ():
            if "." in cell or "," in cell:
                cause = f"'{cell}' may hold a decimal mark or a thousands separator"
                raise source.error(cause, "save the numbers with a decimal point and no separators", line)
    return source.numbers(
        [[_tidy(cell, mark or common or ".") for cell, mark in zip(row, own)] for row in zip(*columns)], lines
    )


def _split(source: Source, text: str, line: int) -> tuple[list[str], str]:
    """The three parts of the date as written, and the rest in ISO form."""
    if compact := _COMPACT.fullmatch(text):
        return list(compact.groups()[:3]), "T{}:{}:{}".format(
            *(part or "00" for part in compact.groups()[3:6])
        ) + compact[7]
    rest = ""
    if clock := _CLOCK.search(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4][0] in "Pp") if clock[4] else int(clock[1])
        rest = f"T{hour:02d}:{clock[2]}:{(clock[3] or '00').replace(',', '.')}{clock[5]}"
    date = re.sub(
        r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b", "", text[: clock.start()] if clock else text
    )
    parts = re.findall(r"\d+|[A-Za-z]+", date)
    if len(parts) == 2 and [len(part) for part in parts] == [4, 3]:
        return parts, rest
    words = [part for part in parts if part.isalpha()]
    if len(parts) != 3 or len(words) > 1 or (words and words[0][:3].lower() not in _MONTHS):
        bare = re.fullmatch(r"[\d.,]+", text)
        remedy = (
            "if it counts days, name the column mjd or excel with --columns"
            if bare
            else "write it as 2001-05-25T00:00:19"
        )
        raise source.error(f"'{text[:40]}' is not a date", remedy, line)
    return parts, rest


def _order(source: Source, dates: list[list[str]], texts: list[str], lines: list[int]) -> str:
    """Day or month first, where the file itself settles it."""
    numeric = [(k, d) for k, d in enumerate(dates) if len(d) == 3 and len(d[0]) < 4 and all(p.isdigit() for p in d)]
    possible = {
        order
        for order in ("dmy", "mdy", "ymd")
        if all(1 <= int(d[order.index("m")]) <= 12 and 1 <= int(d[order.index("d")]) <= 31 for _, d in numeric)
    }
    if not numeric or len(possible) == 1:
        return min(possible)
    k = numeric[0][0]
    cause = f"'{texts[k]}' may be day or month first" if possible else "the dates mix day-first and month-first forms"
    raise source.error(cause, "add --date-order dmy, mdy or ymd", lines[k])


def epochs(source: Source, texts: list[str], lines: list[int], scale: str, order: str | None, forced: bool) -> Array:
    """Epochs in any usual spelling. With `forced`, `scale` overrides one written in the cells."""
    texts = [text.strip() for text in texts]
    if not all(
        text[4:5] == text[7:8] == "-" and text[10:11] in "T " and text[13:14] == ":" and text[-1].isdigit()
        for text in texts
    ) or "," in "".join(texts):
        dates, rests = zip(
            *(([t], "") if t[:3].upper() == "MJD" else _split(source, t, n) for t, n in zip(texts, lines))
        )
        order = order or _order(source, list(dates), texts, lines)
        texts = [_iso(date, order) + rest for date, rest in zip(dates, rests)]
    if forced:
        texts = [_ZONE.sub("", text) for text in texts]
    return parse_epochs(source, texts, lines, scale)


def written_scale(text: str) -> str | None:
    """The scale that a cell names itself; a time zone means UTC."""
    zone = _ZONE.search(text.strip()) if ":" in text else None
    return zone and (zone[1].upper() if zone[1].upper() in ("TAI", "GPS", "TT") else "UTC")


def _iso(date: list[str], order: str) -> str:
    if len(date) < 3:
        return "-".join(date)
    order = (
        "ymd"
        if len(date[0]) == 4 and date[0].isdigit()
        else "mdy"
        if date[0].isalpha()
        else "dmy"
        if date[1].isalpha()
        else order
    )
    year, month, day = (date[order.index(part)] for part in "ymd")
    if len(year) == 2:
        year = ("19" if year >= "57" else "20") + year
    return f"{year}-{_MONTHS.index(month[:3].lower()) + 1 if month.isalpha() else int(month):02d}-{day.zfill(2)}"
