"""The CSV format: writing, and its registration."""

import re
from collections.abc import Iterable, Sequence

from orbsh.formats.csv_read import VERSION, read
from orbsh.formats.registry import Format, plain, provenance
from orbsh.records.base import Column, Record, Sampled, Series, columns
from orbsh.records.elements import Elements
from orbsh.records.instruments import Accelerations
from orbsh.records.stations import Stations
from orbsh.records.tracking import Doppler, Passes, Tracking
from orbsh.reference import time


def text_cell(text: str) -> str:
    """Text that a spreadsheet will show and never evaluate."""
    text = plain(text)
    text = "'" + text if text.lstrip()[:1] in ("=", "+", "-", "@") else text
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;]', text) else text


def heading(column: Column) -> str:
    return text_cell(f"{column.name}_{column.unit.replace('/', '_').lower()}" if column.unit else column.name)


def document(comments: Iterable[str], headings: Sequence[str], rows: Iterable[Iterable[str]]) -> str:
    """A comma in a comment starts a new cell in a spreadsheet, so what follows one is guarded too."""
    guarded = [re.sub(r'([,;][ "]*)(?=[=+@-])', r"\1'", plain(comment)) for comment in comments]
    lines = [f"# {comment}" for comment in (f"orbsh csv: {VERSION}", *guarded)]
    return "\n".join([*lines, ",".join(headings), *map(",".join, rows), ""])


def _notes(record: Sampled) -> list[str]:
    notes = {"kind": record.kind, "frame": getattr(record, "frame", "").upper(), "satellite": record.satellite}
    if isinstance(record, Elements) and record.window:
        notes["window_s"] = repr(record.window)
    if isinstance(record, Series) and record.period:
        notes["period_s"] = repr(record.period)
    if isinstance(record, Accelerations):
        notes["axes"] = record.axes
    if isinstance(record, Doppler) and record.antenna:
        notes["antenna_m"] = " ".join(map(repr, record.antenna))
    return [f"{key}: {value}" for key, value in notes.items() if value]


def write(record: Record, scale: str | None) -> str:
    scale = scale or "TAI"
    if isinstance(record, Stations):
        latest = {solution.code: solution for solution in sorted(record.solutions, key=lambda s: s.start)}
        layout = columns("x y z", "m") + columns("vx vy vz", "m/s")
        rows = (
            [
                text_cell(code),
                time.Epoch(s.epoch).iso("TAI")[:-3],
                *map(repr, [*s.position.tolist(), *s.velocity.tolist()]),
            ]
            for code, s in sorted(latest.items())
        )
        return document(["kind: stations", *provenance(record)], ["station", "epoch_tai", *map(heading, layout)], rows)
    assert isinstance(record, Sampled)
    table = {f"epoch_{scale.lower()}": time.to_iso(record.epochs, scale)}
    if isinstance(record, Tracking):
        table["station"] = [text_cell(code) for code in record.stations]
    if isinstance(record, Passes):
        table["pass"] = [str(number) for number in record.passes]
    table |= {
        heading(column): list(map(repr, values)) for column, values in zip(record.columns, record.values.T.tolist())
    }
    return document([*_notes(record), *provenance(record)], list(table), zip(*table.values()))


FORMAT = Format("CSV", lambda source: "\0" not in source.head, read, write, (".csv",), (Sampled, Stations), loose=True)
