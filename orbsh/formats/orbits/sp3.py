"""Reading orbits in the IGS Standard Product 3 format (SP3), versions a to d.

Positions are in km, velocities in dm/s and clock offsets in microseconds. The reader also takes the covariance records
(EP), and the flags for manoeuvres and predictions. For speed, it holds the file as an array of characters and cuts each
field from all lines at once. `sp3_write` holds the writer.
"""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.formats.discovery import has_mark
from orbsh.formats.orbits import sp3_write
from orbsh.formats.orbits.sp3_write import CORRELATION_UNIT, NO_VALUE
from orbsh.formats.orbits.states import make_orbit
from orbsh.formats.registry import Format, Options, plain
from orbsh.formats.source import Source
from orbsh.numerics.arrays import Array, chunks
from orbsh.numerics.fixed_point import fixed_point
from orbsh.records import choosing, names
from orbsh.records.orbit import CLOCK_JUMPED, CLOCK_PREDICTED, Boundary, Constellation, Orbit
from orbsh.reference import frames, time

_WIDTH = 80
_EPOCH_FIELDS = [1, 7, 10, 13, 16, 19, 31]  # the blank column before each field, and after the last
_EARTH_FIXED = re.compile(r"CTS|TRF|IER.*|WGS.*|PZ.*|GTRF.*|CGCS.*|BDCS|JGS|DPD.*|DOR.*", re.IGNORECASE)
_SOME_INERTIAL = ("ECI", "INERT", "CIS", "CRF", "M50", "B1950")  # not Earth-fixed, and not said to be any one frame
# An hour 24, a minute 60 or a second 60: its place in the calendar, that value, and the seconds it would carry over.
_CARRIES = {3: (24, 86400), 4: (60, 3600), 5: (60, 60)}
_SIGMA_FIELDS = ((4, 8), (9, 13), (14, 18))  # of an EP record
_CORRELATION_FIELDS = {(0, 1): (27, 35), (0, 2): (36, 44), (1, 2): (54, 62)}
_BLOCK_ROWS = 200_000


@dataclass(frozen=True)
class _Lines:
    """The file as a table of characters."""

    source: Source
    grid: Array

    @classmethod
    def of(cls, source: Source) -> "_Lines":
        grid = np.zeros(source.text.count("\n") + 1, f"S{_WIDTH}")
        for first, lines in source.blocks():
            plain_lines = lines if source.text.isascii() else [line.encode("ascii", "replace") for line in lines]
            grid[first - 1 : first - 1 + len(lines)] = plain_lines
        return cls(source, grid.view("S1").reshape(-1, _WIDTH))

    def text(self, row: int) -> str:
        return self.grid[row].tobytes().rstrip(b"\0").decode()

    def cells(self, rows: Array, first: int, last: int) -> Array:
        return np.ascontiguousarray(self.grid[rows, first:last]).view(f"S{last - first}")[:, 0]

    def numbers(self, rows: Array, first: int, last: int, blank: float | None = None) -> Array:
        """One field of the rows. `blank` stands for a field that may be left empty."""
        values = np.zeros(len(rows))
        for part in chunks(len(rows), _BLOCK_ROWS):
            quick = fixed_point(self.grid[rows[part], first:last])
            if quick is None:
                cells = self.cells(rows[part], first, last)
                if blank is not None:
                    cells = np.where(np.char.strip(cells, b" *") == b"", str(blank).encode(), cells)
                quick = self.source.numbers(cells, rows[part] + 1, gaps=True)
            values[part] = quick
        return values

    def vectors(self, rows: Array) -> Array:
        cut = rows[np.isin(self.grid[rows, 45], [b"", b" "])]
        if len(cut):
            raise self.source.error("the line is cut", line=int(cut[0]) + 1)
        return np.stack([self.numbers(rows, first, first + 14) for first in (4, 18, 32)], axis=1)


def _calendar(lines: _Lines, rows: Array) -> Array:
    text = lines.grid[rows, : _EPOCH_FIELDS[-1] + 1]
    parts = [fixed_point(text[:, first:last]) for first, last in pairwise(_EPOCH_FIELDS)]
    aligned = [part for part in parts if part is not None]
    if len(aligned) == len(parts) and np.isin(text[:, _EPOCH_FIELDS], [b" ", b""]).all():
        return np.stack(aligned, axis=1)
    calendar = np.zeros((len(rows), 6))
    for part in chunks(len(rows), _BLOCK_ROWS):
        cells = [lines.text(row)[1:].split()[:6] for row in rows[part].tolist()]
        for row, fields in zip(rows[part], cells):
            if len(fields) < 6:
                raise lines.source.error("the epoch line is cut", line=int(row) + 1)
        calendar[part] = lines.source.numbers(cells, rows[part] + 1)
    return calendar


def _undo_double_carries(epochs: Array, calendar: Array) -> None:
    """Correct epochs written as 24:00 on a date that was already advanced. The neighbouring epochs reveal them."""
    carried = np.zeros(len(epochs), np.int64)
    for column, (value, seconds) in _CARRIES.items():
        carried[calendar[:, column] == value] = seconds * time.SECOND
    ordinary = np.flatnonzero(carried == 0)
    step = np.median(np.diff(epochs)) if len(epochs) > 2 else 0
    for row in np.flatnonzero(carried):
        earlier = epochs[row] - carried[row]
        following = epochs[ordinary[ordinary.searchsorted(row) :][:1]]
        overtakes = len(following) and earlier < following[0] <= epochs[row]
        if row == 0:
            misplaced = overtakes
        else:
            spacing = earlier - epochs[row - 1]
            misplaced = spacing > 0 and (overtakes or spacing == step)
        if misplaced:
            epochs[row] = earlier


def _epochs(lines: _Lines, rows: Array, scale: str) -> Array:
    calendar = _calendar(lines, rows)
    try:
        epochs = time.from_calendar(calendar, scale)
    except OrbshError:
        for fields, row in zip(calendar, rows.tolist()):  # again, to name the line
            lines.source.line = row + 1
            time.from_calendar(fields, scale)
        raise
    calendar[time.to_days(epochs, scale)[1] >= time.DAY, 5] = 0  # a true leap second carries nothing over
    _undo_double_carries(epochs, calendar)
    return epochs


def _scale(source: Source, options: Options, header: list[str]) -> str:
    stated = next((line[9:12].strip() for line in header if line.startswith("%c")), "")
    if stated not in ("ccc", ""):
        return options.scale_of(source, stated)
    if header[0][1] in "cdCD" and not options.time_scale:  # the earlier versions are always in GPS time
        warn(f"{source.name} names no time scale; GPS time is assumed (--time-scale says otherwise)")
    return options.scale_of(source, "GPS")


def _is_realisation(label: str) -> bool:
    """Whether the label names a realisation of the terrestrial frame, such as IGS14."""
    return frames.itrf_year(label) is not None or bool(re.match("WGS|PZ|GTRF|CGCS|BDCS|JGS", label))


def _frame(source: Source, options: Options, label: str) -> str:
    if label.upper() == "TDS":
        return options.frame_of(source, "tod")
    if _EARTH_FIXED.fullmatch(label):
        return options.frame_of(source, "itrf")
    if frames.named_frame(label) or label.upper() in _SOME_INERTIAL:
        return options.frame_of(source, label)
    if not options.frame:
        warn(f"{source.name} names the unknown frame '{plain(label)}'; ITRF is assumed (--frame says otherwise)")
    return frames.frame_name(options.frame or "itrf")


def _code(raw: bytes) -> str:
    """Old files give GPS satellites a bare number."""
    text = raw.decode("ascii").ljust(3)
    return (text[0].strip() or "G") + text[1:].replace(" ", "0")


def _check_records(lines: _Lines, first: int) -> None:
    kinds = lines.grid[first:, 0]
    odd = np.flatnonzero(~np.isin(kinds, [b"*", b"P", b"V", b""])) + first
    for row in odd[~np.isin(lines.cells(odd, 0, 2), [b"EP", b"EV", b"/*"])].tolist():
        if lines.text(row).strip() and not lines.text(row).startswith("EOF"):
            raise lines.source.error(
                "this is no SP3 record (is it cut, or are two files run together?)", line=int(row) + 1
            )


def _velocities(lines: _Lines, positions: Array, rates: Array) -> Array:
    velocity = np.zeros((len(positions), 3))
    position_row = np.searchsorted(positions, rates) - 1
    stray = position_row < 0
    if not stray.any():
        stray = lines.cells(positions[position_row], 1, 4) != lines.cells(rates, 1, 4)
    if stray.any():
        raise lines.source.error("the velocity follows no position of its satellite", line=int(rates[stray][0]) + 1)
    velocity[position_row] = lines.vectors(rates) / 10
    return velocity


def _covariances(lines: _Lines, positions: Array, records: Array) -> Array:
    """Read each position's covariance from the EP record after it, which holds sigmas in mm and correlations."""
    sigmas = np.stack([lines.numbers(records, *field, blank=0) for field in _SIGMA_FIELDS], axis=1) * 1e-3
    correlation = np.tile(np.eye(3), (len(records), 1, 1))
    for (i, j), field in _CORRELATION_FIELDS.items():
        correlation[:, i, j] = correlation[:, j, i] = lines.numbers(records, *field, blank=0) * CORRELATION_UNIT
    given = (sigmas > 0).all(axis=1) & (np.abs(correlation) <= 1).all(axis=(1, 2)) & (records > positions[0])
    covariance = np.zeros((len(positions), 3, 3))
    position_row = np.searchsorted(positions, records[given]) - 1
    covariance[position_row] = (correlation * sigmas[:, :, None] * sigmas[:, None, :])[given]
    return covariance


def _row_extras(lines: _Lines, positions: Array) -> dict[str, Array]:
    """The covariances, clocks and flags (`ROW_EXTRAS`) that the file gives, for each position record."""
    clocks = lines.numbers(positions, 46, 60, blank=NO_VALUE)
    jumped, foreseen = lines.grid[positions, 74] == b"E", lines.grid[positions, 75] == b"P"
    extras = {
        "clocks": np.where(np.abs(clocks) < NO_VALUE, clocks * 1e-6, np.nan),
        "clock_flags": (jumped * CLOCK_JUMPED + foreseen * CLOCK_PREDICTED).astype(np.uint8),
        "predicted": lines.grid[positions, 79] == b"P",
    }
    records = np.flatnonzero((lines.grid[:, 0] == b"E") & (lines.grid[:, 1] == b"P"))
    if len(records):
        extras["covariance"] = _covariances(lines, positions, records)
    return extras


def _unread(lines: _Lines, header: list[str], positions: Array, rates: Array) -> tuple[str, ...]:
    clock_rates = np.abs(lines.numbers(rates, 46, 60, blank=0))
    coded_in_header = any(line[2:].strip(" 0") for line in header if line.startswith("++"))
    held = {
        "accuracy codes": coded_in_header or (lines.grid[positions, 61:73].view(np.uint8) > ord("0")).any(),
        "marks of an extrapolated or broadcast orbit": header[0][52:55] in ("EXT", "BCT"),
        "clock rates": ((clock_rates > 0) & (clock_rates < NO_VALUE)).any(),
        "velocity covariances": ((lines.grid[:, 0] == b"E") & (lines.grid[:, 1] == b"V")).any(),
    }
    return tuple(what for what, present in held.items() if present)


def _own_extras(extras: dict[str, Array], rows: Array) -> dict[str, Any]:
    """One satellite's covariances, clocks and flags, without those that are empty.

    Clocks that are all zero count as empty.
    """
    parts = {name: values[rows] for name, values in extras.items()}
    return {name: part for name, part in parts.items() if np.nan_to_num(part).any()}


def _warn_of_header(lines: _Lines, first: str, epoch_rows: Array) -> None:
    source = lines.source
    if b"EOF" not in lines.cells(np.arange(epoch_rows[-1], len(lines.grid)), 0, 3):
        warn(f"{source.name} has no EOF line, so it may be cut short")
    announced = first[32:39].strip()
    if announced.lstrip("0") != str(len(epoch_rows)):
        warn(f"{source.name}: the header announces {announced} epochs, but the file holds {len(epoch_rows)}")
    if first[52:55] in ("EXT", "BCT") and not source.simulated:
        source.tally("headers call the orbit extrapolated or broadcast, not fitted")


def read(source: Source, options: Options) -> Orbit | Constellation:
    lines = _Lines.of(source)
    kinds = lines.grid[:, 0]
    epoch_rows = np.flatnonzero(kinds == b"*")
    if not len(epoch_rows):
        raise source.error("the file ends in its header, before any epoch", line=source.last_line)
    body = int(epoch_rows[0])
    header = [text for text in map(lines.text, range(body)) if text.strip()]
    header[0] = header[0].lstrip()
    _check_records(lines, body)
    epochs = _epochs(lines, epoch_rows, _scale(source, options, header))
    label = header[0][46:51].strip()
    frame = _frame(source, options, label)

    positions = np.flatnonzero(kinds[body:] == b"P") + body
    rates = np.flatnonzero(kinds[body:] == b"V") + body
    position = lines.vectors(positions) * 1e3
    velocity = _velocities(lines, positions, rates)
    known = np.asarray(position.any(axis=1) & (np.abs(position) < NO_VALUE * 1e3).all(axis=1))
    if not known.any():
        raise source.error("the file holds no position")
    _warn_of_header(lines, header[0], epoch_rows)
    when = epochs[np.searchsorted(epoch_rows, positions) - 1]
    burnt = lines.grid[positions, 78] == b"M"
    extras = _row_extras(lines, positions)
    shared = {
        "realisation": label if frame == "itrf" and _is_realisation(label) else "",
        "unread": _unread(lines, header, positions, rates),
    }

    satellites = _rows_by_satellite(lines.cells(positions, 1, 4), header)
    empty = [name for name, rows in satellites.items() if not known[rows].any()]
    if empty:
        warn(f"{source.name} gives no position at all for {some(empty)}")
    held = [name for name in satellites if name not in empty]
    asked = options.satellite or ""
    wanted = choosing.matching(asked, held) if choosing.is_group(asked) else []
    wanted = wanted or [name for name in held if names.same_satellite(name, asked)]
    orbits = {}
    for name in wanted or held:
        own = satellites[name]
        burns = tuple(when[own[burnt[own]]].tolist())
        rows = own[known[own]]
        source.tally("states are flagged as predicted", extras["predicted"][rows].sum(), name)
        orbits[name] = make_orbit(
            source,
            when[rows],
            position[rows],
            velocity[rows],
            frame,
            name,
            flagged_burns=burns,
            boundaries=tuple(Boundary(epoch, 0.0, None) for epoch in burns),
            **shared,
            **_own_extras(extras, rows),
        )
    return next(iter(orbits.values())) if len(orbits) == 1 else Constellation(orbits=orbits)


def _rows_by_satellite(codes: Array, header: list[str]) -> dict[str, Array]:
    """The position records of each satellite, under the name that a comment of orbsh's gives it, or else its code."""
    aliases = dict(re.findall(r"^/\* satellite (\w{3}) is (.*?) *$", "\n".join(header), re.MULTILINE))
    order = np.argsort(codes, kind="stable")
    raw_codes, starts = np.unique(codes[order], return_index=True)
    satellites: dict[str, Array] = {}
    for raw, rows in zip(raw_codes, np.split(order, starts[1:])):
        name = aliases.get(_code(raw), _code(raw))
        name = "" if name == "unnamed" else name
        satellites[name] = np.sort(np.r_[satellites[name], rows]) if name in satellites else rows
    return satellites


MARK = r"\A\s*#[a-dA-D ][PV ] ?\d{4} [ \d]\d [ \d]\d "
FORMAT = Format(
    "SP3",
    lambda source: has_mark(source, MARK),
    read,
    sp3_write.write,
    (".sp3",),
    (Orbit, Constellation),
    keeps=("covariance", "clocks", "predicted", "flagged_burns"),
    uses=("frame", "time_scale"),
)
