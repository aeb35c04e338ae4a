"""The title, the axes' labels and the size of a figure: those that the user gives, and the default titles in words."""

import re
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

from orbsh.errors import OrbshError
from orbsh.records.base import Record
from orbsh.shell.language.values import Ref
from orbsh.shell.output.result import Figure, Image, Result

V = TypeVar("V", bound=Figure | Image)

DPI = 120  # of a picture for the screen: one without a size, or with a size in pixels
_PRINT_DPI = 300
_MOST_PIXELS = 6000  # each way; a poster at the resolution of print would take half a gigabyte to draw
_INCHES = {"in": 1.0, "cm": 1 / 2.54, "mm": 1 / 25.4, "px": 1 / DPI}
_SMALLEST, _LARGEST = 4 / 2.54, 100 / 2.54  # inches
_LENGTH = r"(\d{1,6}(?:\.\d*)?)(in|cm|mm|px)?"
_SIZE = re.compile(rf"{_LENGTH}[x,]{_LENGTH}", re.IGNORECASE | re.ASCII)
_LONGEST_TEXT = 200  # characters
_NOUNS = {  # for the keys that are none, or say too little
    "calibrated": "calibrated accelerations",
    "computed": "computed accelerations",
    "detrended": "detrended time biases",
    "curve": "spectrum",
    "positions": "position differences",
    "baselines": "baseline differences",
    "accelerations": "acceleration differences",
}


class Size(NamedTuple):
    width: float  # inches
    height: float
    dpi: float


class Style(NamedTuple):
    """What the user asks for. None leaves the default."""

    title: str | None = None
    xlabel: str | None = None
    ylabel: str | None = None
    size: Size | None = None


USUAL = Style()


def _checked_size(width: float, height: float, dpi: float = _PRINT_DPI) -> Size:
    if not all(_SMALLEST <= length <= _LARGEST for length in (width, height)):
        raise OrbshError(
            f"a picture cannot measure {width * 2.54:.3g} by {height * 2.54:.3g} cm",
            "give 4 to 100 cm each way; a number without a unit is in inches",
        )
    return Size(width, height, min(dpi, _MOST_PIXELS / max(width, height)))


def _parsed_size(text: str) -> Size:
    """WIDTHxHEIGHT. A unit after the height serves for both."""
    match = _SIZE.fullmatch(text)
    if not match:
        raise OrbshError(f"--size takes WIDTHxHEIGHT, not '{text[:40]}'", "write it as 16x9cm, in cm, mm, in or px")
    width, width_unit, height, height_unit = match.groups()
    across, up = (width_unit or height_unit or "in").lower(), (height_unit or width_unit or "in").lower()
    dpi = DPI if "px" in (across, up) else _PRINT_DPI
    return _checked_size(float(width) * _INCHES[across], float(height) * _INCHES[up], dpi)


def picture_size(size: Sequence[float] | str | None) -> Size | None:
    """The size of a picture, given as text or as two numbers of inches."""
    if size is None:
        return None
    if isinstance(size, str):
        return _parsed_size(size)
    try:
        width, height = map(float, size)
    except (TypeError, ValueError):
        raise OrbshError(f"{size!r:.40} is no size of a picture", 'give (6, 4) in inches, or "16x9cm"') from None
    return _checked_size(width, height)


def styled(view: V, style: Style) -> V:
    """The view with the user's title. A figure also takes the labels, which keep the units of its axes."""
    for text in (style.title, style.xlabel, style.ylabel):
        if text and len(text) > _LONGEST_TEXT:
            raise OrbshError(f"'{text[:30]}...' has {len(text)} characters", f"shorten it to {_LONGEST_TEXT}")
    changes = {} if style.title is None else {"title": style.title}
    if isinstance(view, Figure):
        changes |= {"x_title": style.xlabel or view.x_title, "y_title": style.ylabel or view.y_title}
    return view._replace(**changes)  # type: ignore[arg-type, return-value]


def _subject(what: Ref) -> tuple[str, str, str]:
    """What a path holds, whose it is, and its further keys: `arc.residuals.a` is the residuals of arc, and a."""
    if what.from_file or "." not in what.text:
        parts = what.value.parts if isinstance(what.value, Result) else {}
        drawn = next((key for key, part in parts.items() if isinstance(part, Record)), "values")
        topic = "residuals" if "residuals" in parts else getattr(what.held, "kind", _NOUNS.get(drawn, drawn))
        return topic.replace("_", " "), what.text, ""
    name, key, *rest = what.text.split(".")
    is_column = list(dict(getattr(what.held, "columns", ()))) == [key]
    return f"column {key}" if is_column else _NOUNS.get(key, key.replace("_", " ")), name, " ".join(rest)


def _listed(words: Sequence[str]) -> str:
    distinct = [word for word in dict.fromkeys(words) if word]
    return " and ".join([", ".join(distinct[:-1]), distinct[-1]]) if len(distinct) > 1 else "".join(distinct)


def in_words(*whats: Ref) -> str:
    """Such as "residuals of first and second: a", or for records as they are, "orbit: raw and smooth"."""
    topics, names, keys = map(_listed, zip(*map(_subject, whats)))
    if not all(isinstance(what.value, Result) and what.value.record and "residuals" not in topics for what in whats):
        return f"{topics} of {names}" + (f": {keys}" if keys else "")
    satellites = {getattr(what.held, "satellite", "") for what in whats}
    return (
        f"{topics} of {min(satellites)}: {names}" if len(satellites) == 1 and all(satellites) else f"{topics}: {names}"
    )


def title_of(whats: Sequence[Ref]) -> str:
    title = in_words(*whats)
    return title[0].upper() + title[1:]


def titled(figure: Figure, whats: Sequence[Ref]) -> Figure:
    """Put words in place of the bare names with which a title begins. A result's own title stays."""
    paths = [what.text for what in whats]
    tables = [path.rpartition(".")[0] for path in paths]  # one column may be drawn under its table's name
    for names in map(" and ".join, (paths, tables)):
        if names and re.match(rf"{re.escape(names)}($|,| by | \()", figure.title):
            return figure._replace(title=title_of(whats) + figure.title.removeprefix(names))
    return figure
