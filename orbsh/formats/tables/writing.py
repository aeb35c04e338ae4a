"""Writing records as orbsh's own CSV, which docs/tables.md describes.

Comments at the top give the format's version, the kind of record, its frame and its provenance. Each heading names its
unit. Values are in SI with all their digits, so they are read back exactly. Text is escaped so that a spreadsheet never
evaluates it as a formula.
"""

import io
import re
from collections.abc import Iterable, Sequence
from urllib.parse import quote

import numpy as np

from orbsh import progress
from orbsh.errors import OrbshError, some, warn
from orbsh.formats.names_in_files import LONGEST, LONGEST_LABEL, fitted, warn_if_changed
from orbsh.formats.registry import plain
from orbsh.formats.saving import provenance
from orbsh.numerics.arrays import Array, chunks
from orbsh.records.base import Column, Record, Sampled, Series, columns
from orbsh.records.covariance import Covariance
from orbsh.records.element_sets import ElementSets
from orbsh.records.elements import Elements
from orbsh.records.field import ALWAYS
from orbsh.records.gps import GpsObservations
from orbsh.records.instruments import Accelerations, Attitude, Firings
from orbsh.records.manoeuvres import Manoeuvres
from orbsh.records.observations import ObservationResiduals
from orbsh.records.orbit import Orbit
from orbsh.records.spectrum_curve import SpectrumCurve
from orbsh.records.stations import PLACEHOLDER_SIGMA, Stations
from orbsh.records.tracking import Altimetry, Doppler, Ranges
from orbsh.reference import time

VERSION = 3  # the newest. A file is marked with the oldest version whose readers get it right.
_CLASSES = (Orbit, Elements, Accelerations, Attitude, Firings, Manoeuvres, Ranges, Doppler, Altimetry, Stations, Series)
KINDS = frozenset(kind.kind for kind in _CLASSES)
COVARIANCES = {f"cov_{'xyz'[i]}{'xyz'[j]}": (i, j) for i in range(3) for j in range(i, 3)}
# Fields that have a column or a note of their own.
WRITTEN = {"sources", "steps", "simulated", "epochs", "values", "satellite", "frame", "axes", "measured", "window"}
WRITTEN |= {
    "names",
    "period",
    "antenna",
    "stations",
    "station_codes",
    "passes",
    "covariance",
    "clocks",
    "predicted",
    "solutions",
}
# What a record was made from or only draws with is no part of its data: docs/tables.md says so.
_NOT_DATA = {"arcs", "osculating", "places", "duplicates", "unread"}
_REMEDIES = {"attitude": "save NAME.attitude too", "apriori": "load with --apriori first"}
_ROWS = 20_000  # written at a time


def text_cell(text: str) -> str:
    """Text that a spreadsheet will show and never evaluate, and that no reader takes for a comment."""
    text = plain(text)
    if text.lstrip().startswith(("=", "+", "-", "@", "#", "%", "//")):
        text = "'" + text
    if re.search(r'[",;#]', text):
        text = '"' + text.replace('"', '""') + '"'
    return text


def heading(column: Column) -> str:
    return text_cell(f"{column.name}_{column.unit.replace('/', '_').lower()}" if column.unit else column.name)


def _guarded(comment: str) -> str:
    """A comma starts a new cell in a spreadsheet, where a sign would begin a formula, and a quote swallow the rows."""
    return re.sub(r'([,;] *)(?=["=+@-])', r"\1'", plain(comment))


def document(comments: Iterable[str], headings: Sequence[str], rows: Iterable[Iterable[str]], version: int = 1) -> str:
    lines = [f"# {comment}" for comment in (f"orbsh csv: {version}", *map(_guarded, comments))]
    return "\n".join([*lines, ",".join(headings), *map(",".join, rows), ""])


def _metadata_comments(record: Record) -> list[str]:
    """Comments for what has no column, and a warning for what cannot be kept at all."""
    from orbsh.formats.tables import metadata

    kind = next((kind for kind in _CLASSES if isinstance(record, kind)), None)
    if kind is None:
        remedy = "; .tle or .omm keeps the sets" if isinstance(record, ElementSets) else ""
        warn(f"a record of kind '{record.kind}' is saved as its columns alone, which `load` reads as a series{remedy}")
        return []
    comments, lost = metadata.notes(record, kind, WRITTEN | _NOT_DATA)
    if lost:
        named = [f"{name} ({_REMEDIES[name]})" if name in _REMEDIES else name for name in lost]
        warn(f"CSV does not keep this record's {some(named)}")
    return comments


def _names_note(record: Sampled) -> str:
    """The names and units of a series, where its headings would not give them back."""
    from orbsh.formats.tables.headings import read_header

    for column, item in zip(record.columns, read_header([heading(column) for column in record.columns])):
        unit = item.unit or ("", 1.0)
        if item.is_time or item.key or item.name != column.name or unit != (column.unit, 1.0):
            return " ".join(f"{quote(name)}={quote(unit)}" for name, unit in record.columns)
    return ""


def _notes(record: Sampled) -> list[str]:
    satellite = _guarded(record.satellite)[:LONGEST].strip(' ,;"')  # which a spreadsheet adds, and the reader removes
    warn_if_changed(record.satellite, satellite, "CSV")
    notes = {"kind": record.kind, "frame": getattr(record, "frame", "").upper(), "satellite": satellite}
    if isinstance(record, Elements) and record.window:
        notes["window_s"] = repr(float(record.window))
    if isinstance(record, Series) and record.period:
        notes["period_s"] = repr(float(record.period))
    if isinstance(record, Series) or record.kind not in KINDS:
        notes["columns"] = _names_note(record)
    if isinstance(record, Accelerations):
        notes["axes"] = record.axes
    if isinstance(record, Doppler) and record.antenna:
        notes["antenna_m"] = " ".join(repr(float(part)) for part in record.antenna)
    return [f"{key}: {value}" for key, value in notes.items() if value]


def _orbit_extras(orbit: Orbit) -> dict[str, Array]:
    extras: dict[str, Array] = {}
    if orbit.covariance is not None:
        extras |= {f"{key}_m2": orbit.covariance[:, i, j] for key, (i, j) in COVARIANCES.items()}
    if orbit.clocks is not None and not np.isnan(orbit.clocks).all():
        extras["clock_s"] = orbit.clocks
    if orbit.predicted is not None and orbit.predicted.any():
        extras["predicted"] = orbit.predicted.astype(int)
    return extras


def _name_cell(name: str) -> str:
    return text_cell(fitted(name, "CSV", LONGEST_LABEL))


def _cells(column: Array) -> list[str]:
    if column.dtype.kind != "U":
        return list(map(repr, column.tolist()))
    cells = {name: _name_cell(name) for name in np.unique(column).tolist()}
    return [cells[name] for name in column.tolist()]


def warn_of_leap_seconds(epochs: Array, scale: str) -> None:
    if scale == "UTC" and (time.to_days(epochs, scale)[1] >= time.DAY).any():
        warn("an epoch reads 23:59:60, which pandas and spreadsheets cannot hold; TAI has no leap seconds")


def _finest_epoch(epochs: Array, scale: str) -> int:
    """The epoch whose reading needs the most decimals."""
    nanos = time.to_days(epochs, scale)[1]
    needs = sum((nanos % size != 0).astype(np.int8) for size in (10**9, 10**6, 10**3))
    return int(epochs[np.argmax(needs)])


def _version(record: Sampled) -> int:
    """A reader of version 1 takes only numbers in a series, and one of version 2 no label but the station."""
    if isinstance(record, ObservationResiduals):
        return 3
    return 2 if isinstance(record, Series) and record.labels() else 1


def _sampled(record: Sampled, scale: str) -> bytes:
    table = [*record.labels().items(), *zip(map(heading, record.columns), record.values.T)]
    if isinstance(record, Orbit):
        table += _orbit_extras(record).items()
    headings = [f"epoch_{scale.lower()}", *(name for name, _ in table)]
    output = io.BytesIO()
    version = _version(record)
    output.write(
        document([*_notes(record), *provenance(record), *_metadata_comments(record)], headings, [], version).encode()
    )
    warn_of_leap_seconds(record.epochs, scale)
    finest = _finest_epoch(record.epochs, scale)
    for part in progress.steps(chunks(len(record), _ROWS), "writing the table"):
        epochs = time.to_iso(np.r_[record.epochs[part], finest], scale)[:-1]  # so that all parts have equal decimals
        rows = zip(epochs, *(_cells(column[part]) for _, column in table))
        output.write("".join(",".join(row) + "\n" for row in rows).encode())
    return output.getvalue()


def _tai(epochs: Sequence[int]) -> list[str]:
    """Readings with equal decimals, as pandas needs them. The beginning of all time is left blank."""
    readings = iter(time.to_iso(np.array([epoch for epoch in epochs if epoch != ALWAYS[0]], np.int64), "TAI"))
    return ["" if epoch == ALWAYS[0] else next(readings) for epoch in epochs]


def _warn_of_sinex_details(record: Stations) -> None:
    details = [solution.details for solution in record.solutions if solution.details]
    lost = {
        "separate sigmas": any(len(set(one.sigmas[:3])) > 1 or any(one.sigmas[3:]) for one in details),
        "ends of the solutions": any(one.end != ALWAYS[1] for one in details),
        "descriptions of the sites": any(one.description for one in details),
    }
    if any(lost.values()):
        warn(f"CSV does not keep the {some(what for what in lost if lost[what])}; .snx keeps them")


def _stations(record: Stations) -> str:
    """The CSV of stations.

    It is marked as version 2 if a reader of version 1 would misread it, by missing the metadata, a station's history or
    a placeholder.
    """
    solutions = sorted(record.solutions, key=lambda solution: (solution.code, solution.start))
    layout = columns("x y z", "m") + columns("vx vy vz", "m/s")
    table = {
        "station": [_name_cell(solution.code) for solution in solutions],
        "epoch_tai": _tai([solution.epoch for solution in solutions]),
    }
    states = np.reshape([[*solution.position, *solution.velocity] for solution in solutions], (-1, 6))
    table |= {heading(column): _cells(values) for column, values in zip(layout, states.T)}
    if any(solution.sigma for solution in solutions):
        table["sigma_m"] = [repr(float(solution.sigma)) for solution in solutions]
    if any(solution.start != ALWAYS[0] for solution in solutions):
        table["start_tai"] = _tai([solution.start for solution in solutions])
    if any(solution.domes or solution.point != "A" for solution in solutions):
        table["domes"] = [_name_cell(solution.domes) for solution in solutions]
        table["point"] = [_name_cell(solution.point) for solution in solutions]
    if any(solution.marker for solution in solutions):
        table["marker"] = [str(int(solution.marker)) for solution in solutions]
    kept = _metadata_comments(record)
    _warn_of_sinex_details(record)
    has_history = len(solutions) > len(record.codes)
    has_placeholder = any(solution.sigma > PLACEHOLDER_SIGMA for solution in solutions)
    version = 2 if kept or has_history or has_placeholder else 1
    return document(["kind: stations", *provenance(record), *kept], list(table), zip(*table.values()), version)


def _covariance(record: Covariance) -> str:
    names = [text_cell(name) for name in record.names]
    rows = ([name, text_cell(unit), *_cells(row)] for name, unit, row in zip(names, record.units, record.matrix))
    return document([f"kind: {record.kind}", *provenance(record)], ["parameter", "unit", *names], rows)


def _spectrum(record: SpectrumCurve) -> str:
    headings = [heading(column) for column in (Column("frequency", "Hz"), *record.columns)]
    rows = zip(*(_cells(column) for column in (record.frequencies, *record.values.T)))
    return document([f"kind: {record.kind}", *provenance(record)], headings, rows)


def write(record: Sampled | Stations | Covariance | SpectrumCurve, scale: str | None) -> str | bytes:
    if isinstance(record, SpectrumCurve):
        return _spectrum(record)
    if isinstance(record, Covariance):
        return _covariance(record)
    if isinstance(record, GpsObservations):
        raise OrbshError("CSV has no place for phases and codes", "end the name with .rnx, or save NAME.tracked")
    if isinstance(record, Stations):
        return _stations(record)
    return _sampled(record, time.scale_name(scale or "TAI"))
