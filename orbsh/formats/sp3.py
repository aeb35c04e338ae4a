"""SP3 orbits: every version is read, and version d is written."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from orbsh.errors import OrbshError, some, warn
from orbsh.formats.registry import Format, Options, provenance
from orbsh.formats.source import Source, fixed_point
from orbsh.formats.states import make_orbit
from orbsh.records import names
from orbsh.records.orbit import Boundary, Constellation, Orbit, members
from orbsh.reference import time
from orbsh.reference.arrays import Array

_LABELS = {"itrf": "ITRF", "gcrf": "GCRF", "eme2000": "EME00", "tod": "TOD", "teme": "TEME", "mod": "MOD"}
_INERTIAL = {"GCRF": "gcrf", "GCRS": "gcrf", "ICRF": "gcrf", "EME00": "eme2000", "EME2K": "eme2000",
             "J2000": "eme2000", "TOD": "tod", "TDS": "tod", "TEME": "TEME", "ECI": "ECI", "MOD": "mod"}  # fmt: skip
_FIRST_LINE = re.compile(r"\s*#[a-dA-D ][PV ] ?\d{4} [ \d]\d [ \d]\d ")
_EPOCH_FIELDS = [1, 7, 10, 13, 16, 19, 31]  # the blank column before each field, and after the last
_NO_CLOCK = " 999999.999999"


def _vectors(source: Source, grid: Array, rows: Array) -> Array:
    if len(cut := rows[(grid[rows, 45] == b"") | (grid[rows, 45] == b" ")]):
        raise source.error("the line is cut", line=int(cut[0]) + 1)
    fields = np.ascontiguousarray(grid[rows, 4:46])
    values = fixed_point(fields.reshape(-1, 14))
    return source.numbers(fields.view("S14"), rows + 1) if values is None else values.reshape(-1, 3)


def _epochs(source: Source, grid: Array, rows: Array, scale: str) -> Array:
    text = grid[rows, : _EPOCH_FIELDS[-1] + 1]
    parts = [fixed_point(text[:, first:last]) for first, last in pairwise(_EPOCH_FIELDS)]
    aligned = [part for part in parts if part is not None]
    if len(aligned) == len(parts) and np.isin(text[:, _EPOCH_FIELDS], [b" ", b""]).all():
        calendar = np.stack(aligned, axis=1)
    else:
        cells = [source.lines[row][1:].split()[:6] for row in rows.tolist()]
        for row, fields in zip(rows, cells):
            if len(fields) < 6:
                raise source.error("the epoch line is cut", line=int(row) + 1)
        calendar = source.numbers(cells, rows + 1)
    try:
        return time.from_calendar(calendar, scale)
    except OrbshError:
        for fields, source.line in zip(calendar, (rows + 1).tolist()):
            time.from_calendar(fields, scale)
        raise


def _code(raw: bytes) -> str:
    """Old files give GPS satellites a bare number."""
    text = raw.decode("ascii").ljust(3)
    return (text[0].strip() or "G") + text[1:].replace(" ", "0")


def read(source: Source, options: Options) -> Orbit | Constellation:
    lines = source.lines
    grid = np.array(source.text.encode("ascii", "replace").split(b"\n"), "S80").view("S1").reshape(-1, 80)
    first = next(line for line in lines if line.strip()).lstrip()
    epoch_rows = np.flatnonzero(grid[:, 0] == b"*")
    if not len(epoch_rows):
        raise source.error("the file ends in its header, before any epoch", line=len(lines) - 1)
    header = lines[: epoch_rows[0]]
    body = np.arange(len(lines)) > epoch_rows[0]
    for row in np.flatnonzero(body & ~np.isin(grid[:, 0], [b"*", b"P", b"V", b""])):
        if lines[row].strip() and not lines[row].startswith(("EOF", "EP", "EV", "/*")):
            raise source.error("this is no SP3 record (is it cut, or are two files run together?)", line=int(row) + 1)

    stated = next((line[9:12].strip() for line in header if line.startswith("%c")), "ccc")
    if stated in ("ccc", "") and first[1] in "cd" and not options.time_scale:
        warn(f"{source.name} names no time scale; GPS time is assumed (--time-scale says otherwise)")
    epochs = _epochs(source, grid, epoch_rows, options.scale_of(source, "GPS" if stated in ("ccc", "") else stated))
    frame = options.frame_of(source, next((_INERTIAL[w] for w in first[45:52].split() if w in _INERTIAL), "itrf"))

    rows = np.flatnonzero(body & (grid[:, 0] == b"P"))
    position = _vectors(source, grid, rows) * 1e3
    velocity = np.zeros_like(position)
    codes = np.ascontiguousarray(grid[:, 1:4]).view("S3")[:, 0]
    if len(rates := np.flatnonzero(body & (grid[:, 0] == b"V"))):
        owner = np.searchsorted(rows, rates) - 1
        if len(stray := rates[(owner < 0) | (codes[rows[owner]] != codes[rates])] if len(rows) else rates):
            raise source.error("the velocity follows no position of its satellite", line=int(stray[0]) + 1)
        velocity[owner] = _vectors(source, grid, rates) / 10
    when = epochs[np.searchsorted(epoch_rows, rows) - 1]
    cells = np.char.strip(np.ascontiguousarray(grid[rows, 46:60]).view("S14")[:, 0])
    clocks = source.numbers(np.where(cells == b"", b"999999", cells), rows + 1)
    clocks = np.where(np.abs(clocks) < 999_999, clocks * 1e-6, np.nan)
    known = position.any(axis=1) & (np.abs(position) < 999_999_000).all(axis=1)

    if not any(line.startswith("EOF") for line in lines[epoch_rows[-1] :]):
        warn(f"{source.name} has no EOF line, so it may be cut short")
    if (announced := first[32:39].strip()) != str(len(epochs)):
        warn(f"{source.name}: the header announces {announced} epochs, but the file holds {len(epochs)}")
    aliases = dict(re.findall(r"^/\* satellite (\w{3}) is (.*?) *$", "\n".join(header), re.MULTILINE))
    orbits, empty = dict[str, Orbit](), []
    for raw in np.unique(codes[rows]):
        code, own = _code(raw), known & (codes[rows] == raw)
        name = aliases.get(code, code).replace("unnamed", "")
        if not own.any():
            empty.append(code)
        elif not options.satellite or not orbits or names.same_satellite(name, options.satellite):
            orbit = make_orbit(source, when[own], position[own], velocity[own], frame, name, clocks=clocks[own])
            burns = when[own & (grid[rows, 78] == b"M")]
            orbits[name] = replace(orbit, boundaries=tuple(Boundary(int(epoch), 0.0, None) for epoch in burns))
    if not orbits:
        raise source.error("the file holds no position")
    if empty:
        warn(f"{source.name} gives no position at all for {some(empty)}")
    return next(iter(orbits.values())) if len(orbits) == 1 else Constellation(orbits=orbits)


def _identifiers(satellites: list[str]) -> list[str]:
    known = {name: code for code, name in names.SP3_CODES.items()}
    codes = [name if re.fullmatch(r"[A-Z]\d\d", name) else known.get(names.canonical(name), "") for name in satellites]
    spare = (code for k in range(99, 0, -1) if (code := f"L{k:02d}") not in codes)
    return [code or next(spare) for code in codes]


def _header(record: Orbit | Constellation, codes: list[str], first_stamp: str, scale: str) -> list[str]:
    orbits = list(members(record).values())
    mjd, nanos = (int(part) for part in time.to_days(record.start, scale))
    week, day = divmod(mjd - 44244, 7)
    step = min(max(orbit.step for orbit in orbits), 99999.0)
    kinds = {code[0] for code in codes}
    lines = [
        f"#dV{first_stamp} {len(record):7d} ORBIT {_LABELS[orbits[0].frame]:<5} FIT ORBS",
        f"## {week:4d} {day * 86400 + nanos * 1e-9:15.8f} {step:14.8f} {mjd:5d} {nanos / time.DAY:15.13f}",
    ]
    count = max(5, -(-len(codes) // 17))
    padded = codes + ["  0"] * (17 * count - len(codes))
    lines += [
        (f"+  {len(codes):3d}   " if k == 0 else "+        ") + "".join(padded[17 * k : 17 * k + 17])
        for k in range(count)
    ]
    lines += ["++       " + "  0" * 17] * count
    filler = "ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc"
    lines += [f"%c {kinds.pop() if len(kinds) == 1 else 'M'}  cc {scale} {filler}", f"%c cc cc ccc {filler}"]
    lines += ["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2
    lines += ["%i    0    0    0    0      0      0      0      0         0"] * 2
    comments = ["written by orbsh", *provenance(record)]
    comments += [
        f"satellite {code} is {ascii(orbit.satellite or 'unnamed')[1:-1]}"
        for code, orbit in zip(codes, orbits)
        if code != orbit.satellite
    ]
    return lines + [
        f"/* {comment}"[:80].encode("ascii", "replace").decode() for comment in comments + [""] * (4 - len(comments))
    ]


def write(record: Orbit | Constellation, scale: str | None) -> str:
    scale = scale or "GPS"
    if scale in ("TT", "TDB", "UT1"):
        raise OrbshError(f"SP3 has no code for {scale}", "choose GPS, TAI or UTC")
    orbits = list(members(record).values())
    orbits = [orbit.to_frame(orbits[0].frame) for orbit in orbits]
    codes = _identifiers([orbit.satellite for orbit in orbits])
    stamps = [
        f"{t[:4]} {int(t[5:7]):2d} {int(t[8:10]):2d} {int(t[11:13]):2d} {int(t[14:16]):2d} {float(t[17:]):11.8f}"
        for t in time.to_iso(record.epochs, scale)
    ]
    blocks = [[f"*  {stamp}" for stamp in stamps]]
    for code, orbit in zip(codes, orbits):
        table = np.zeros((len(stamps), 6))
        table[np.searchsorted(record.epochs, orbit.epochs)] = orbit.values * np.repeat([1e-3, 10], 3)
        if np.abs(table).max() >= 999_999:
            raise OrbshError("a state is too large for SP3's columns", "save it as .oem or .csv")
        style = f"P{code}%14.6f%14.6f%14.6f{_NO_CLOCK}\nV{code}%14.6f%14.6f%14.6f{_NO_CLOCK}"
        blocks.append([style % tuple(row) for row in table.tolist()])
    return "\n".join([*_header(record, codes, stamps[0], scale), *map("\n".join, zip(*blocks)), "EOF", ""])


FORMAT = Format("SP3", lambda source: _FIRST_LINE.match(source.head), read, write, (".sp3",), (Orbit, Constellation))
