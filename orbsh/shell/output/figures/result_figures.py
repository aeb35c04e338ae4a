"""Describing a figure for a list within a result, such as a fit's areas or stations.

Items that have an epoch or a span are plotted against time, with their standard deviations. Items that have names are
ranked by size. The keys decide, so a new result needs no code here.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from orbsh.errors import OrbshError, unknown
from orbsh.reference.time import Epoch
from orbsh.results import Quantity, parts_of
from orbsh.shell.language import values
from orbsh.shell.output.result import Curve, Figure, Panel

Row = Mapping[str, Any]  # each single value under its path

_RESTATED = ("beta", "mean")  # a calibration's second form says nothing that scale and bias do not
_NAME_KEYS = ("satellite", "station", "code", "name", "file")
_RANKING_KEYS = ("rms_3d", "rms")
_MOST_PANELS = 8  # what 24 lines hold, in two columns


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, Epoch | bool)


def number_keys(rows: Sequence[Row]) -> list[str]:
    return list(dict.fromkeys(key for row in rows for key, value in row.items() if is_number(value)))


def _under(rows: Sequence[Row], wanted: str) -> list[str]:
    """`scale` stands for scale.x, scale.y and scale.z."""
    known = number_keys(rows)
    keys = [key for key in known if f"{key}.".lower().startswith(f"{wanted}.".lower())]
    if keys:
        return keys
    if any(wanted in row for row in rows):
        raise OrbshError(f"'{wanted}' has no value to plot", "`show` tells whether it is undetermined, or no number")
    raise unknown("key", wanted, known)


def main_keys(rows: Sequence[Row]) -> list[str]:
    """What was estimated, and so has an error; failing that, whatever is measured."""
    keys = [key for key in number_keys(rows) if not key.partition(".")[0].endswith("_sigma")]
    estimated = [key for key in keys if any(getattr(row.get(key), "sigma", None) for row in rows)]
    if estimated:
        return [key for key in estimated if key.partition(".")[0] not in _RESTATED] or estimated
    measured = [key for key in keys if any(isinstance(row.get(key), Quantity) for row in rows)]
    return (measured or keys)[:_MOST_PANELS]


def _dated_panel(rows: Sequence[Row], key: str, label: str) -> Panel:
    """An undetermined value is left out."""
    rows = [row for row in rows if is_number(row.get(key))]
    found = [row[key] for row in rows]
    errors = np.array([getattr(value, "sigma", None) or 0.0 for value in found])
    if "epoch" in rows[0]:
        curve = Curve(np.array([row["epoch"] for row in rows], np.int64), np.array(found, float), style="points")
    else:
        starts, ends = np.array([[row["start"], row["end"]] for row in rows], np.int64).T
        curve = Curve(starts, np.array(found, float), style="spans", ends=ends)
    return Panel(label, getattr(found[0], "unit", ""), [curve._replace(errors=errors if errors.any() else None)])


def epoch_of(row: Row) -> Epoch | None:
    return next((row[key] for key in ("epoch", "start") if isinstance(row.get(key), Epoch)), None)


def _is_dated(row: Row) -> bool:
    return isinstance(row.get("epoch"), Epoch) or all(isinstance(row.get(key), Epoch) for key in ("start", "end"))


def _by_epoch(title: str, rows: Sequence[Row], wanted: str | None) -> Figure | None:
    keys = _under(rows, wanted) if wanted else main_keys(rows)
    own_name = title.removesuffix(".value").rpartition(".")[2]
    panels = [_dated_panel(rows, key, own_name if key == "value" else key) for key in keys]
    return Figure(title, panels) if panels else None


def _ranking_key(rows: Sequence[Row]) -> str | None:
    known = number_keys(rows)
    preferred = [key for key in _RANKING_KEYS if key in known] + [key for key in known if "rms" in key]
    return next(iter(preferred or main_keys(rows)), None)


def _by_name(title: str, rows: Mapping[str, Row], wanted: str | None) -> Figure | None:
    """Largest first, whatever its sign."""
    listed = list(rows.values())
    keys = _under(listed, wanted) if wanted else number_keys(listed)
    key = _ranking_key([{key: row.get(key) for key in keys} for row in listed])
    if key is None:
        return None
    found = {name: row[key] for name, row in rows.items() if is_number(row.get(key)) and math.isfinite(row[key])}
    names = sorted(found, key=lambda name: -abs(found[name]))
    curve = Curve(np.arange(len(names)), np.array([found[name] for name in names], float), style="bars")
    panel = Panel(key, getattr(found[names[0]], "unit", ""), [curve])
    return Figure(f"{title}, worst first", [panel], x_label="", names=names)


def _names_of(rows: Sequence[Row]) -> list[str] | None:
    for key in _NAME_KEYS:
        names = [str(row[key]) for row in rows if isinstance(row.get(key), str)]
        if len(set(names)) == len(rows):
            return names
    return None


def of_rows(title: str, value: object, wanted: str | None = None) -> Figure | None:
    """The figure of a list of results, or of results by name; None for anything else. `wanted` picks a key."""
    if isinstance(value, list | tuple) and value and all(map(values.is_group, value)):
        rows = [values.leaves(item) for item in value]
        names = _names_of(rows)
        if names is not None:
            return _by_name(title, dict(zip(names, rows)), wanted)
        return _by_epoch(title, rows, wanted) if all(map(_is_dated, rows)) else None
    if isinstance(value, Mapping) and value:
        if all(map(values.is_group, value.values())):
            return _by_name(title, {name: values.leaves(item) for name, item in value.items()}, wanted)
        units = {getattr(item, "unit", None) for item in value.values()}
        if len(units) == 1 and None not in units:
            key = title.rpartition(".")[2]
            return _by_name(title, {name: {key: item} for name, item in value.items()}, None)
    return None


def of_parameters(title: str, parts: Mapping[str, Any]) -> Figure | None:
    """All that a fit estimated against time: by area, and at nodes, which are lists of an epoch and a value."""
    lists = {"areas": parts.get("areas")}
    for key, part in parts.items():
        if isinstance(part, list | tuple) and part and {"epoch", "value"} <= set(parts_of(part[0])):
            lists[key] = part
    drawn = [of_rows(key, rows) for key, rows in lists.items()]
    panels = [panel for figure in drawn if figure for panel in figure.panels]
    return Figure(title, panels) if panels else None
