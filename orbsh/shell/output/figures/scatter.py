"""Figures of single rows: a fit's observations, or the items of a table such as its passes.

Each row is one point. Its place across is its epoch or another of its own values, so rows that share an epoch stay
apart. A label such as the station divides the points among curves.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from orbsh.errors import OrbshError, some
from orbsh.numerics.arrays import Array, rms
from orbsh.records.base import Sampled
from orbsh.records.labels import groups_of, label_named
from orbsh.records.observations import ObservationResiduals
from orbsh.records.orbit import Orbit
from orbsh.results import ShownAs
from orbsh.shell.language import values
from orbsh.shell.output.figures import result_figures
from orbsh.shell.output.result import Curve, Figure, Panel

_MOST_CURVES = 6  # the terminal has this many colours


@dataclass(frozen=True, kw_only=True, eq=False)
class Points:
    """Rows with named numbers and labels. A number that a row lacks is NaN."""

    title: str
    epochs: Array | None
    numbers: Mapping[str, Array]
    units: Mapping[str, str]
    labels: Mapping[str, Array]
    shown: Sequence[str]  # the numbers that are drawn
    marks: Sequence[int] = ()
    is_used: Array | None = None

    def number_named(self, name: str) -> str:
        for key in self.numbers:
            if key.lower() == name.lower():
                return key
        cause = f"{self.title} has no column '{name[:40]}'"
        if name.lower() in self.labels:
            cause = f"'{name}' is a label for --by, and no column of numbers"
        raise OrbshError(cause, f"choose from {some(self.numbers, 40)}")

    def showing(self, column: str) -> Self:
        return replace(self, shown=[self.number_named(column)])


def of_record(title: str, record: Sampled) -> Points:
    numbers, units = {name: record.column(name) for name, _ in record.columns}, dict(record.columns)
    places = record.places() if isinstance(record, Orbit) else getattr(record, "places", None)
    if places is not None:
        numbers |= {"longitude": places[:, 0], "latitude": places[:, 1]}
        units |= {"longitude": "rad", "latitude": "rad"}
    return Points(
        title=title,
        epochs=record.epochs,
        numbers=numbers,
        units=units,
        labels=record.labels(),
        shown=[record.columns[0].name],
        marks=getattr(record, "marks", ()),
        is_used=record.is_used if isinstance(record, ObservationResiduals) else None,
    )


def _unit_of(cells: Sequence[object]) -> str:
    """Numbers of different units, as a fit's parameters have, are shown in SI."""
    numbers = [cell for cell in cells if result_figures.is_number(cell)]
    if len({getattr(number, "unit", "") for number in numbers}) > 1:
        return "SI"
    unit, shown = getattr(numbers[0], "unit", ""), getattr(numbers[0], "shown", None)
    return ShownAs(unit, shown) if shown else unit


def of_table(title: str, table: object) -> Points | None:
    """The points of a list of results, or of results by name. None for anything else."""
    rows = values.as_rows(table) if isinstance(table, list | tuple | Mapping) else None
    if not rows:
        return None
    cells = {key: [row.get(key) for row in rows] for key in dict.fromkeys(key for row in rows for key in row)}
    numbers = {
        key: np.array([cell if result_figures.is_number(cell) else np.nan for cell in cells[key]], float)
        for key in result_figures.number_keys(rows)
    }
    epochs = [result_figures.epoch_of(row) for row in rows]
    return Points(
        title=title,
        epochs=None if None in epochs else np.array(epochs, np.int64),
        numbers=numbers,
        units={key: _unit_of(cells[key]) for key in numbers},
        labels={key: np.array(own) for key, own in cells.items() if all(isinstance(cell, str) for cell in own)},
        shown=[key for key in result_figures.main_keys(rows) if key != "item"],
    )


def _worst_groups(points: Points, by: str, sizes: Array) -> dict[str, Array]:
    """The rows of each label, largest RMS first. If there are too many for a legend, the best share one curve."""
    known = np.flatnonzero(~np.isnan(sizes))
    labels = label_named(by, points.labels, points.title)
    groups = {name: known[rows] for name, rows in groups_of(labels[known]).items()}
    names = sorted(groups, key=lambda name: -rms(sizes[groups[name]]))
    if len(names) <= _MOST_CURVES:
        return {name: groups[name] for name in names}
    worst, rest = names[: _MOST_CURVES - 1], names[_MOST_CURVES - 1 :]
    others = np.sort(np.concatenate([groups[name] for name in rest]))
    return {f"{len(rest)} others": others} | {name: groups[name] for name in worst}


def _groups(points: Points, by: str | None, sizes: Array) -> dict[str, Array]:
    if by:
        return _worst_groups(points, by, sizes)
    if points.is_used is None or points.is_used.all():
        return {"": np.arange(len(sizes))}
    return {"used": np.flatnonzero(points.is_used), "rejected": np.flatnonzero(~points.is_used)}


def _own_axis(points: Points) -> str | None:
    """A table with one row for each harmonic degree is drawn against the degree, and not against its row numbers."""
    degrees = points.numbers.get("degree")
    is_by_degree = points.epochs is None and degrees is not None and (np.diff(degrees) > 0).all()
    return "degree" if is_by_degree else None


def figure(
    points: Points, by: str | None = None, against: str | None = None, window: tuple[int, int] | None = None
) -> Figure:
    """The points against time, or against one of their numbers. `window` keeps those between two epochs."""
    across = points.number_named(against) if against else _own_axis(points)
    shown = [key for key in points.shown if key != across] or points.shown
    if not shown:
        raise OrbshError(f"{points.title} holds no number to plot", f"`show {points.title}` tells what it holds")
    drawn = Figure(f"{points.title} by {by}, worst first" if by else points.title, [])
    if across:
        is_angle = points.units[across] == "rad"
        x = np.degrees(points.numbers[across]) if is_angle else points.numbers[across]
        drawn = drawn._replace(x_label=across, x_unit="deg" if is_angle else points.units[across])
    elif points.epochs is None:
        x, drawn = np.arange(len(points.numbers[shown[0]])), drawn._replace(x_label="item")
    else:
        x, drawn = points.epochs, drawn._replace(marks=points.marks, window=window)
    inside = np.isfinite(x)
    if window and points.epochs is not None:
        inside &= (points.epochs >= window[0]) & (points.epochs <= window[1])
    groups = _groups(points, by, np.where(inside, points.numbers[shown[0]], np.nan))
    panels = []
    for key in shown:
        y = points.numbers[key]
        kept = {name: rows[inside[rows] & ~np.isnan(y[rows])] for name, rows in groups.items()}
        curves = [Curve(x[rows], y[rows], name, "points") for name, rows in kept.items()]
        panels.append(Panel(key, points.units[key], curves))
    return drawn._replace(panels=panels)
