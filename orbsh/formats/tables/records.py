"""Building a record from a table.

The headings decide the kind of record: x, y and z make an orbit, ax, ay and az make accelerations, and so on
(`_reader`). A table of no known kind becomes a `Series`. A file that orbsh wrote also gets back its steps and metadata.
"""

import contextlib
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any
from urllib.parse import unquote

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.formats.registry import Options
from orbsh.formats.source import Source, number
from orbsh.formats.tables import metadata, numbers, states
from orbsh.formats.tables.headings import Heading
from orbsh.formats.tables.layout import find_layout
from orbsh.formats.tables.states import satellite_of
from orbsh.formats.tables.stations import stations
from orbsh.formats.tables.table import Rows, Table, key_of
from orbsh.formats.tables.text import Text
from orbsh.formats.tables.writing import KINDS, VERSION, WRITTEN
from orbsh.records.base import Column, Record, Series, columns
from orbsh.records.covariance import Covariance
from orbsh.records.instruments import AXES, Accelerations, Attitude, Firings
from orbsh.records.manoeuvres import TYPED_EPOCH_UNCERTAINTY, Manoeuvres
from orbsh.records.observations import ANGLE, LABELS, ObservationResiduals, label_fields
from orbsh.records.tracking import Altimetry, Doppler, Passes, Ranges, Tracking

# In a series these columns take orbsh's name, so that scripts can count on it; any other keeps its own.
_RENAMED = frozenset(
    {"inc", "inclination", "m", "meananomaly", "arg_perigee", "argument_of_perigee", "v_x", "v_y", "v_z", "e_y", "ω"}
)
_PASS_NUMBER = re.compile(r"[0-9]{1,15}(\.0*)?")  # a float holds 15 digits exactly
# The kinds of CSV that `save` writes and `load` does not restore.
_FOR_OTHER_PROGRAMS = {
    Covariance.kind: "a fit's covariance matrix",
    "results": "the values of a result",
    "spectrum": "a spectrum",
    "grid": "the cells of a map",
}


def _accelerations(table: Table) -> Record:
    layout = [Column(f"a{axis}", "m/s2") for axis in "xyz" if table.count(f"a{axis}")]
    rows = table.read(table.columns(layout), may_be_empty=True)
    measured = "".join(item.key[1] for item in rows.headings)
    axes = (table.layout.note("axes") or "body").lower()
    if axes not in AXES:
        raise table.layout.error(f"the axes '{axes[:30]}' are unknown", f"write `# axes:` with one of {some(AXES)}")
    if len(measured) == 2:
        warn(f"{table.source.name} has only the axes {some(measured)}")
    record = Accelerations(
        epochs=rows.epochs, values=rows.values, measured=measured, axes=axes, satellite=satellite_of(table)
    )
    try:
        record.check_magnitude()
    except OrbshError as error:
        warn(f"{table.source.name}: {error}")
    return record


def _attitude(table: Table) -> Record:
    """Under --quaternion scalar-last, `load` moves the last column to the front; so they are given as they stand."""
    numbered_from_one = table.count("q4") and not table.count("qw")
    used = table.columns(columns("q4 qx qy qz" if numbered_from_one else "qw qx qy qz", ""))
    if "scalar-last" in table.options.quaternion:
        used.sort(key=lambda item: item.index)
    elif numbered_from_one:
        warn(f"{table.source.name}: {used[0].shown} is taken as the scalar part; if it is not, name qw with --columns")
    rows = table.read(used, never_zero=used)
    return Attitude(epochs=rows.epochs, values=rows.values, satellite=satellite_of(table))


def _firings(table: Table) -> Record:
    rows = table.read(table.columns(Firings.layout))
    return Firings(epochs=rows.epochs, values=rows.values, satellite=satellite_of(table))


def _manoeuvres(table: Table) -> Record:
    has_uncertainty = table.count("doubt") > 0
    rows = table.read(table.columns(Manoeuvres.layout if has_uncertainty else Manoeuvres.layout[:-1]))
    values = rows.values if has_uncertainty else np.c_[rows.values, np.full(len(rows.epochs), TYPED_EPOCH_UNCERTAINTY)]
    return Manoeuvres(epochs=rows.epochs, values=values, satellite=satellite_of(table))


def _passes(table: Table) -> Record:
    kind: type[Passes] = Altimetry
    if table.count("range range_rate"):
        kind = Ranges if table.count("range") else Doppler
    extra: dict[str, Any] = {}
    labels = table.columns([Column("station")]) if issubclass(kind, Tracking) else []
    rows = table.read(table.columns([*kind.layout, Column("pass")]), labels=labels)
    if labels:
        extra["stations"] = rows.labels["station"]
    antenna = table.layout.note("antenna m")
    if kind is Doppler and antenna:
        extra["antenna"] = tuple(np.array([number(word) for word in antenna.split()]).reshape(3).tolist())
    passes = rows.values[:, -1].astype(int)
    return kind(epochs=rows.epochs, values=rows.values[:, :-1], passes=passes, satellite=satellite_of(table), **extra)


def _as_column(item: Heading) -> Column:
    name = item.key if item.key and item.name in _RENAMED else item.name
    return Column(name, item.unit.si if item.unit and not item.is_time else "")


def _series_headings(table: Table) -> list[Heading]:
    """Every named column of numbers that does not tell the time."""
    timing = table.plan.headings if table.layout.sample else []
    found = []
    for item in table.layout.headings:
        cells = table.layout.cells(item)
        is_numeric = not cells or any(map(numbers.is_number, cells))
        is_repeat = item.is_time and item.key in ("epoch", "mjd", "jd", "excel")
        if item.name and is_numeric and item not in timing and not is_repeat and item.key != "satellite":
            found.append(replace(item, unit=None) if item.is_time else item)
    return found


def _own_names(table: Table) -> list[Column]:
    """The names and units from orbsh's `# columns:` note, which it writes where the headings cannot express them."""
    pairs = [word.partition("=") for word in (table.layout.note("columns") or "").split()]
    return [Column(unquote(name), unquote(unit)) for name, _, unit in pairs]


def _series_rows(table: Table, labels: Sequence[str]) -> tuple[Rows, dict[str, Any]]:
    """The rows with those of the `labels` that the table has, and the fields that every series is made of."""
    names = _own_names(table) if table.layout.is_own and not table.layout.named_by_user else []
    leading = table.layout.headings[: len(table.layout.headings) - len(names)]
    codes = [found[0] for name in labels if (found := [item for item in leading if key_of(item) == name])]
    if names and len(leading) == 1 + len(codes):
        others = table.layout.headings[len(leading) :]
        used = [Heading(written=item.written, name=f"{item.index}", index=item.index) for item in others]
        table = Table(replace(table.layout, headings=[*leading, *used]), table.options)
        rows = table.read(used, labels=codes)
    else:
        used = [item for item in _series_headings(table) if item not in codes]
        if not used and table.layout.sample:
            cause = "no column holds numbers, beside the time"
            raise table.layout.error(cause, "check the separator and the header", table.layout.first_line)
        rows = table.read(used, labels=codes, may_be_empty=True)
        names = [_as_column(item) for item in rows.headings]
        plain = [column.name for column in names]
        if len(set(plain)) < len(plain):
            cause = f"the column '{max(plain, key=plain.count)}' is named twice"
            raise table.layout.error(cause, "rename or remove one", table.layout.header_line)
    period = table.layout.note("period s")
    return rows, {
        "epochs": rows.epochs,
        "values": rows.values,
        "names": tuple(names),
        "period": number(period) if period else None,
        "satellite": satellite_of(table),
    }


def _series(table: Table) -> Record:
    rows, fields = _series_rows(table, ["station"])
    return Series(**fields, station_codes=rows.labels.get("station"))


def _observation_residuals(table: Table) -> Record:
    rows, fields = _series_rows(table, list(LABELS))
    labels = dict(rows.labels)
    if "pass" in labels:
        whole = np.array([bool(_PASS_NUMBER.fullmatch(cell)) for cell in labels["pass"].tolist()])
        if not whole.all():
            raise table.layout.error("the pass is no whole number", "correct it", int(rows.lines[whole.argmin()]))
        labels["pass"] = labels["pass"].astype(float).astype(int)
    names = [Column(name, ANGLE if unit == ANGLE else unit) for name, unit in fields["names"]]
    order = sorted(range(len(names)), key=lambda k: names[k].name != "residual")  # plots and rankings take the first
    fields |= {"names": tuple(names[k] for k in order), "values": rows.values[:, order]}
    return ObservationResiduals(**fields, **label_fields(labels))


def _has_unit(table: Table, key: str, *units: str) -> bool:
    found = [item for item in table.layout.headings if key_of(item) == key]
    return any((item.unit.si if item.unit else "") in units for item in found)


def _reader(table: Table) -> Callable[[Table], Record]:
    kind = table.layout.note("kind")
    if kind == ObservationResiduals.kind:
        return _observation_residuals
    if kind == Series.kind or (table.layout.is_own and kind and kind not in KINDS):
        return _series
    if table.count("pass") and table.count("range range_rate height"):
        return _passes
    if table.count("station") and (table.count("x y z") or table.count("longitude latitude") == 2):
        return stations
    has_position = table.count("x y z") >= 2 and any(_has_unit(table, axis, "m", "") for axis in "xyz")
    has_elements = table.count(states.ELEMENT_KEYS) >= 4
    if has_position and not (has_elements and table.count("x y z vx vy vz") < 6 and table.options.osculating):
        return states.orbit
    if has_elements:
        return states.orbital_elements
    if table.count("ax ay az"):
        return _accelerations
    if table.count("qw qx qy qz q4") >= 3:
        return _attitude
    if table.count("radial along cross duration") == 4:
        return _manoeuvres
    if table.count("duration"):
        return _firings
    return _series


def read(source: Source, options: Options) -> Record:
    marked = re.match(r"# orbsh csv: .*\n# kind: (\w+)", source.head)
    kind = marked[1] if marked else ""
    if kind not in _FOR_OTHER_PROGRAMS:
        return _read_table(source, options)
    if kind == "results":  # a table of results with a column of epochs reads as a series
        with contextlib.suppress(OrbshError):
            return _read_table(source, options)
    raise source.error(f"it holds {_FOR_OTHER_PROGRAMS[kind]}, which no command takes", "read it with another program")


def _read_table(source: Source, options: Options) -> Record:
    layout = find_layout(Text(source), options.columns)
    if number(layout.note("orbsh csv") or "1") > VERSION:
        raise source.error("it was written by a newer orbsh", "upgrade orbsh")
    table = Table(layout, options)
    record = _reader(table)(table)
    if not layout.is_own:
        return record
    steps = tuple(note.value.replace(",'", ",").replace(", '", ", ") for note in layout.notes if note.key == "step")
    notes = [(note.key, note.value) for note in layout.notes if note.key.removeprefix("with ") not in WRITTEN]
    return replace(metadata.restored(record, notes), steps=steps + record.steps)
