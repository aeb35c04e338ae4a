"""`Result`, which every command returns, and the views that it can hold.

A result's data serve scripts and JSON. Its views (`Note`, `Facts`, `Table`, `Figure`, `Image`) say what to show
people, in SI and without any layout. The terminal, the viewer, a saved picture and a report all draw the same views.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from orbsh.numerics.arrays import Array
from orbsh.records.base import Record
from orbsh.results import Outcome, parts_of

NEVER_HIDDEN = 2  # rows over a limit that are shown all the same: to say that they are left out takes a line too

Limits = tuple[float | None, float | None]  # None follows the data


class Note(NamedTuple):
    text: str
    style: str = ""
    verbatim: bool = False  # keep its line breaks and blanks


class Bare(Note):
    """Text for another program. It is never wrapped, and it is all that `orbsh --quiet` writes."""


class Facts(NamedTuple):
    title: str
    items: Mapping[str, Any]


class Table(NamedTuple):
    """Each row maps headings to values. A long table is cut unless `whole`."""

    title: str
    rows: Sequence[Mapping[str, Any]]
    whole: bool = False
    most: int | None = None  # cut sooner than the settings would


class Curve(NamedTuple):
    """One curve of a figure. With the style "spans", each value holds from its `x` to its entry of `ends`."""

    x: Array
    y: Array
    label: str = ""
    style: Literal["line", "points", "bars", "spans"] = "line"
    breaks: Array | None = None  # the rows that follow a gap, which a line does not cross
    errors: Array | None = None  # one standard deviation
    ends: Array | None = None


class Panel(NamedTuple):
    label: str
    unit: str
    curves: Sequence[Curve]
    log: bool = False
    limits: Limits = (None, None)  # of the values


class Figure(NamedTuple):
    """Stacked panels: what the terminal, the viewer and a picture all draw.

    The x axis holds epochs unless `x_label` names it. With `names` it is a ranking, and x counts through them.
    """

    title: str
    panels: Sequence[Panel]
    x_label: str | None = None
    x_unit: str = ""
    x_log: bool = False
    marks: Sequence[int] = ()
    small: bool = False
    shared_x: bool = True  # False for histograms, where a panel's label and unit are those of its own x axis
    window: tuple[int, int] | None = None  # the epochs shown; None shows all
    names: Sequence[str] = ()
    x_title: str = ""  # the user's words for the axes, in place of the labels
    y_title: str = ""
    lines_beneath: int = 0  # of the terminal, which the figure leaves to the table that follows it


class WorldMap(NamedTuple):
    title: str
    longitude: Array
    latitude: Array
    values: Array
    unit: str
    limits: Limits = (None, None)  # of the colours
    rows: int = 60  # of cells in a saved map; values on a regular grid give their own


class SkyMap(NamedTuple):
    title: str
    azimuth: Array
    elevation: Array
    values: Array
    unit: str
    limits: Limits = (None, None)


class CorrelationMatrix(NamedTuple):
    title: str
    names: Sequence[str]
    values: Array


Image = WorldMap | SkyMap | CorrelationMatrix  # a value in each cell, shown as a colour
View = Note | Facts | Table | Figure | Image


@dataclass(frozen=True)
class Result:
    """The keys of `data` are what --json prints and what `show`, `plot` and `expect` address.

    A built-in command gives an `Outcome`; a plug-in may give a plain mapping.
    """

    data: Outcome | Mapping[str, Any] = field(default_factory=Outcome)
    views: Sequence[View] = ()
    record: Record | None = None
    figure: Callable[[], Figure] | None = None  # what `plot NAME` draws
    histogram: Callable[[], Figure | None] | None = None  # what `plot NAME --hist` draws
    maps: Callable[[], WorldMap] | None = None  # what `map NAME` draws
    name: str | None = None  # overrides the verb as the default name
    failure: str | None = None  # a check that failed without stopping the script
    logged_options: Mapping[str, str | None] = field(default_factory=dict)  # for those that mean something else later
    logged_folder: Path | None = None  # for a command whose only argument is a folder, which may be left out

    @property
    def parts(self) -> Mapping[str, Any]:
        """Each key with its value. A result that is itself a record, as a fit is, also tells its kind."""
        if isinstance(self.data, Record):
            return {"kind": self.data.kind, **parts_of(self.data)}
        return parts_of(self.data)
