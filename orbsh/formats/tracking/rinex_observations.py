"""Reading and writing the RINEX observation files of a GPS receiver.

Versions 2, 3 and 4 are read, plain or Hatanaka-compressed, and version 3 is written. For each satellite the reader
takes one carrier phase and one pseudorange on each of L1 and L2, and converts the phases to metres. Where a receiver
changes from one signal to another, both are taken. Their ambiguities differ, so the change counts as a loss of lock.
"""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbsh import limits
from orbsh.errors import OrbshError, some, warn
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source, fixed_point
from orbsh.formats.tracking import rinex
from orbsh.formats.tracking.rinex_epochs import CELL, VALUE, Body, Section, layout_of
from orbsh.numerics.arrays import Array
from orbsh.records.gps import (
    BANDS,
    LONGEST_GAP,
    SYSTEM,
    SYSTEMS,
    GpsObservations,
    Mounting,
    Vector,
    count_locks,
    count_tracked,
)
from orbsh.reference import time

_NEARLY_ALL = 0.9  # a preferred type is taken if it has this share of the readings of the most complete one
_CENTURY_TURN = 80  # two-digit years below this are of the 2000s
_ZERO = np.frombuffer(b"0.000".rjust(VALUE), "S1")
_WRITTEN = ("C1W", "L1C", "C2W", "L2W")


def _decoded(text: str) -> bytes:
    """Decode compact RINEX. Blank lines are significant in it, so trailing ones are removed only if decoding fails."""
    import hatanaka

    data = text.lstrip("\n").encode()
    try:
        return hatanaka.crx2rnx(data)
    except hatanaka.HatanakaException as error:
        trimmed = data.rstrip() + b"\n"
        if len(trimmed) < len(data) and data.endswith(b"\n"):
            return _decoded(trimmed.decode())
        raise OrbshError(
            f"the compact RINEX is cut or damaged ({' '.join(str(error).split())[:120]})", "fetch it again"
        ) from None


def _expanded(source: Source) -> Source:
    """Expand Hatanaka's compact RINEX with the reference decoder."""
    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        data = _decoded(source.text)
    for complaint in complaints:
        warn(f"{source.name}: {complaint.message}")
    if len(data) > limits.FILE_BYTES:
        raise source.error(f"it expands to more than the limit of {limits.FILE_BYTES // 2**20} MiB", "split it")
    return Source(f"{source.name} (expanded)", data)


@dataclass(frozen=True)
class _Cells:
    """A section's readings as characters."""

    source: Source
    section: Section
    grid: Array  # (readings, types, CELL)
    numbers: Array  # of each reading's satellite

    @classmethod
    def of(cls, source: Source, section: Section) -> "_Cells":
        width = CELL * len(section.layout.types)
        text = "".join(line[:width].ljust(width) for line in section.texts).encode("ascii", "replace")
        for name in set(section.satellites):
            if not name.strip().isdecimal():
                line = section.lines[section.satellites.index(name)]
                raise source.error(f"'{name}' is not the number of a satellite", line=line)
        grid = np.frombuffer(text, "S1").reshape(len(section.texts), -1, CELL)
        return cls(source, section, grid, np.array([int(name) for name in section.satellites]))

    def _values(self, name: str) -> Array:
        cells = self.grid[:, self.section.layout.types.index(name), :VALUE].copy()
        cells[(cells == b" ").all(axis=1)] = _ZERO
        values = fixed_point(cells)
        if values is None:
            shifted = np.flatnonzero(~np.char.isdigit(cells[:, -1]))
            if len(shifted):
                line = self.section.lines[shifted[0]]
                raise self.source.error(f"the value of {name} is cut, or not in its columns", line=line)
            values = self.source.numbers(cells.view(f"S{VALUE}")[:, 0], self.section.lines)
        return values / self.section.layout.factors.get(name, 1.0)

    def _lost_lock(self, name: str) -> Array:
        """Bit 0 of the loss-of-lock indicator. The other bits concern anti-spoofing and half cycles."""
        return np.isin(self.grid[:, self.section.layout.types.index(name), VALUE], [b"1", b"3", b"5", b"7"])

    def _in_long_gaps(self, present: Array, epochs: Array) -> Array:
        """The readings without a value, except where the satellite's values resume in time for its pass to go on."""
        in_gap = ~present
        for number in np.unique(self.numbers[in_gap]):
            own = self.numbers == number
            known, missing = epochs[own & present], np.flatnonzero(own & ~present)
            lengths = np.r_[np.inf, np.diff(known) * 1e-9, np.inf]
            in_gap[missing] = lengths[np.searchsorted(known, epochs[missing])] > LONGEST_GAP
        return in_gap

    def best(self, choices: Sequence[str], epochs: Array) -> tuple[Array, Array, Array]:
        """For each reading: its value, its loss of lock, and its type's place among the `choices` (-1 for none).

        Types differ by biases, so a satellite keeps to one main type. The others only fill that type's long gaps.
        `epochs` are those of the readings.
        """
        values = np.zeros(len(self.numbers))
        lost = np.zeros(len(self.numbers), bool)
        types = np.full(len(self.numbers), -1)
        columns = {name: self._values(name) for name in choices if name in self.section.layout.types}

        def take(name: str, wanted: Array) -> None:
            values[wanted] = columns[name][wanted]
            lost[wanted] |= self._lost_lock(name)[wanted]
            types[wanted & (values != 0)] = choices.index(name)

        counts = {name: np.bincount(self.numbers, column != 0) for name, column in columns.items()}
        most = np.max(list(counts.values()), axis=0, initial=0)
        still_open = most > 0
        for name in columns:
            chosen = still_open & (counts[name] >= _NEARLY_ALL * most)
            take(name, chosen[self.numbers])
            still_open &= ~chosen
        for name, column in columns.items():
            if column[values == 0].any():
                take(name, (column != 0) & self._in_long_gaps(values != 0, epochs))
        return values, lost, types


def _changes_of_type(types: Array) -> Array:
    """(epochs, satellites): where a value is of another type than the satellite's last one. -1 stands for no value."""
    changed = np.zeros(types.shape, bool)
    for column, own in enumerate(types.T):
        rows = np.flatnonzero(own >= 0)
        changed[rows[1:], column] = np.diff(own[rows]) != 0
    return changed


def _vector(header: rinex.Header, label: str) -> Vector | None:
    """None also where the line is all zeros, which writers put for 'not known'."""
    text = header.first(label)
    vector = rinex.numbers_in(text, 3) if text.strip() else ()
    return vector if any(vector) else None


def _phase_centres(header: rinex.Header) -> tuple[Vector, ...]:
    lines = [line for line in header.lines.get("ANTENNA: PHASECENTER", []) if line[0] in (SYSTEM, " ")]
    by_band = {line[3]: rinex.numbers_in(line[5:], 3) for line in lines}
    wanted = [band.name[1] for band in BANDS]
    return tuple(by_band[digit] for digit in wanted) if by_band.keys() >= set(wanted) else ()


def _mounting(header: rinex.Header) -> Mounting:
    point = _vector(header, "ANTENNA: DELTA X/Y/Z")
    centre = _vector(header, "CENTER OF MASS: XYZ")
    if point and centre:
        point = tuple(np.subtract(point, centre).tolist())
    above_marker = _vector(header, "ANTENNA: DELTA H/E/N")
    return Mounting(
        model=header.first("ANT # / TYPE")[20:40].strip(),
        reference_point=point,
        boresight=_vector(header, "ANTENNA: B.SIGHT XYZ"),
        zero_direction=_vector(header, "ANTENNA: ZERODIR XYZ"),
        height=above_marker[0] if above_marker else 0.0,
        phase_centres=_phase_centres(header),
    )


def _epochs(source: Source, header: rinex.Header, body: Body, options: Options) -> Array:
    calendar = source.numbers(body.calendar, body.epoch_lines)
    years = calendar[:, 0]
    years[years < _CENTURY_TURN] += 2000
    years[years < 100] += 1900
    stated = re.search(r"[A-Z]{3}", header.first("TIME OF FIRST OBS"))
    scale = options.scale_of(source, stated[0] if stated else "GPS")
    epochs = rinex.epochs_of(source, calendar, body.epoch_lines, scale)
    announced = header.first("TIME OF LAST OBS")
    if announced.strip():
        last = int(time.from_calendar(np.array(rinex.numbers_in(announced, 6)), scale))
        slack = max(np.diff(epochs).max(initial=0), 60 * time.SECOND)  # writers round it to the end of the day
        if last > epochs.max() + slack:
            warn(f"{source.name} ends at {time.Epoch(epochs.max())}, and announces {time.Epoch(last)}: it may be cut")
    return epochs


def _check_bands(source: Source, record: GpsObservations) -> None:
    lacking = [
        f"{band.name} {what}"
        for k, band in enumerate(BANDS)
        for what, table in (("phase", record.phases), ("code", record.codes))
        if not table[:, :, k].any()
    ]
    if len(lacking) == 2 * len(BANDS):
        raise source.error("it holds no GPS phase or code on L1 or L2", "only those signals are used")
    if lacking:
        warn(f"{source.name} has no {some(lacking)}; an orbit needs both frequencies, to remove the ionosphere")


def read(source: Source, options: Options) -> GpsObservations:
    if "CRINEX" in rinex.first_line(source):
        source = _expanded(source)
    header = rinex.read_header(source)
    version = rinex.numbers_in(header.first("RINEX VERSION / TYPE"), 1)[0]
    if not 1 <= version < 5:
        raise source.error(f"RINEX version {version:g} is not known", "convert it to version 2, 3 or 4")
    layout = layout_of(header.lines)
    if layout is None:
        raise source.error("its header lists no observation type of GPS", "other systems are not used")
    body = Body(source, header.body, layout, modern=version >= 3)
    sections = [_Cells.of(source, section) for section in body.sections if section.texts]
    if not sections:
        raise source.error("it holds no GPS observation", "other systems are not used")
    epochs = _epochs(source, header, body, options)

    numbers = np.unique(np.concatenate([cells.numbers for cells in sections]))
    phases = np.zeros((len(epochs), len(numbers), len(BANDS)))
    codes = np.zeros_like(phases)
    lost = np.zeros(phases.shape[:2], bool)
    lost[body.power_failures] = True
    phase_types = np.full(phases.shape, -1, np.int8)
    signals = []
    for cells in sections:
        rows = np.array(cells.section.epochs)
        columns = np.searchsorted(numbers, cells.numbers)
        for k, band in enumerate(BANDS):
            cycles, flagged, types = cells.best(band.phases, epochs[rows])
            phase_types[rows, columns, k] = types
            phases[rows, columns, k] = cycles * band.wavelength
            lost[rows, columns] |= flagged
            codes[rows, columns, k], _, code_types = cells.best(band.codes, epochs[rows])
            signals += [band.phases[place] for place in np.unique(types[types >= 0])]
            signals += [band.codes[place] for place in np.unique(code_types[code_types >= 0])]
    for k in range(len(BANDS)):
        lost |= _changes_of_type(phase_types[:, :, k])
    record = GpsObservations(
        epochs=epochs,
        values=count_tracked(phases, codes),
        satellite=header.first("MARKER NAME").strip(),
        transmitters=tuple(f"{SYSTEM}{number:02d}" for number in numbers),
        phases=phases,
        codes=codes,
        locks=count_locks(lost),
        signals=tuple(dict.fromkeys(signals)),
        other_systems=tuple(SYSTEMS.get(letter, letter) for letter in sorted(body.other_systems)),
        mounting=_mounting(header),
        simulated=source.simulated,
    )
    _check_bands(source, record)
    if record.other_systems:
        warn(f"{source.name}: only GPS is used; the observations of {some(record.other_systems)} are left out")
    return record


def _triple(vector: Vector) -> str:
    return "".join(f"{value:14.4f}" for value in vector)


def _header_lines(record: GpsObservations, scale: str) -> list[str]:
    mounting = record.mounting
    lines = [
        rinex.labelled(f"{3.04:9.2f}{'':11}{'OBSERVATION DATA':20}{SYSTEM}", "RINEX VERSION / TYPE"),
        rinex.labelled("orbsh", "PGM / RUN BY / DATE"),
        *rinex.comments(record),
        rinex.labelled(record.satellite, "MARKER NAME"),
        rinex.labelled("SPACEBORNE", "MARKER TYPE"),
        rinex.labelled("", "OBSERVER / AGENCY"),
        rinex.labelled("", "REC # / TYPE / VERS"),
        rinex.labelled(f"{'':20}{mounting.model}", "ANT # / TYPE"),
        rinex.labelled(_triple((mounting.height, 0, 0)), "ANTENNA: DELTA H/E/N"),
    ]
    vectors = {
        "ANTENNA: DELTA X/Y/Z": mounting.reference_point,
        "ANTENNA: B.SIGHT XYZ": mounting.boresight,
        "ANTENNA: ZERODIR XYZ": mounting.zero_direction,
    }
    lines += [rinex.labelled(_triple(vector), label) for label, vector in vectors.items() if vector]
    for band, centre in zip(BANDS, mounting.phase_centres):
        lines.append(
            rinex.labelled(f"{SYSTEM} {band.name}W{centre[0]:9.4f}{_triple(centre[1:])}", "ANTENNA: PHASECENTER")
        )
    if record.signals:
        lines.append(rinex.labelled(f"signals as first read: {' '.join(record.signals)}", "COMMENT"))
    lines.append(rinex.labelled(f"{SYSTEM}  {len(_WRITTEN):3d} {' '.join(_WRITTEN)}", "SYS / # / OBS TYPES"))
    for fields, which in zip(rinex.calendar_of(record.epochs[[0, -1]], scale), ("FIRST", "LAST")):
        stamp = "{:6d}{:6d}{:6d}{:6d}{:6d}{:13.7f}".format(*fields)
        lines.append(rinex.labelled(f"{stamp}     {scale}", f"TIME OF {which} OBS"))
    return [*lines, rinex.labelled("", "END OF HEADER")]


def _cell(value: float, *, lost: bool = False) -> str:
    if not value:
        return " " * CELL
    return f"{value:14.3f}{'1' if lost else ' '} "


def _flags_to_write(record: GpsObservations) -> Array:
    """A loss of lock is written at the satellite's next phase, so that one in a dropped epoch is not lost."""
    flags = np.zeros(record.locks.shape, bool)
    for column in range(len(record.transmitters)):
        rows = np.flatnonzero(record.phases[:, column].any(axis=1))
        flags[rows[1:], column] = np.diff(record.locks[rows, column]) != 0
    return flags


def write(record: GpsObservations, scale: str | None) -> str:
    if scale not in (None, "GPS"):
        raise OrbshError(f"GPS observations are dated in GPS time, not in {scale}", "leave out --time-scale")
    lines = _header_lines(record, "GPS")
    cycles = record.phases / [band.wavelength for band in BANDS]
    if max(np.abs(cycles).max(), np.abs(record.codes).max()) >= 1e9:
        raise OrbshError("a value is too large for the columns of RINEX", "keep the file that it came from")
    seen = np.asarray(record.phases.any(axis=2) | record.codes.any(axis=2))
    flags = _flags_to_write(record)
    for row, fields in enumerate(rinex.calendar_of(record.epochs, "GPS")):
        columns = np.flatnonzero(seen[row]).tolist()
        lines.append("> {:4d} {:02d} {:02d} {:02d} {:02d}{:11.7f}  0{:3d}".format(*fields, len(columns)))
        for column in columns:
            pairs = zip(record.codes[row, column].tolist(), cycles[row, column].tolist())
            cells = "".join(_cell(code) + _cell(phase, lost=flags[row, column]) for code, phase in pairs)
            lines.append((record.transmitters[column] + cells).rstrip())
    return "\n".join([*lines, ""])


def _sniff(source: Source) -> bool:
    first = rinex.first_line(source)
    is_doris = first[40:41] == "D"
    return "CRINEX VERS" in first or (bool(re.match(r"\s*\d[.\d]*\s+O.*RINEX VERSION", first)) and not is_doris)


FORMAT = Format("RINEX observations", _sniff, read, write, (".rnx", ".obs"), (GpsObservations,))
