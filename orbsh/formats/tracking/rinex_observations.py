"""Reading the RINEX observation files of a GPS receiver.

Versions 2, 3 and 4 are read, plain or Hatanaka-compressed. For each satellite the reader
takes one carrier phase and one pseudorange on each of L1 and L2, and converts the phases to metres. Where a receiver
changes from one signal to another, both are taken. Their ambiguities differ, so the change counts as a loss of lock.
`rinex_observations_write` holds the writer.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orbsh.errors import some, warn
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source
from orbsh.formats.tracking import compact_rinex, rinex, rinex_observations_write
from orbsh.formats.tracking.rinex_epochs import CELL, VALUE, Body, Section, layout_of
from orbsh.numerics.arrays import Array
from orbsh.numerics.fixed_point import fixed_point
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
_LOST_LOCK, _HALF_CYCLE = 1, 2  # bits of the loss-of-lock indicator. The third concerns anti-spoofing.
# Header lines that no computation uses, and that are kept as text to be written again.
_DESCRIPTIONS = ("MARKER NUMBER", "MARKER TYPE", "OBSERVER / AGENCY", "REC # / TYPE / VERS", "APPROX POSITION XYZ")
# Header lines that say how the observations were corrected, or that place the antenna, and that are not kept.
_NOT_KEPT = (
    "RCV CLOCK OFFS APPL",
    "SYS / DCBS APPLIED",
    "SYS / PCVS APPLIED",
    "SYS / PHASE SHIFT",
    "ANTENNA: ZERODIR AZI",
)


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

    def _flagged(self, name: str, bit: int) -> Array:
        digits = [b"%d" % digit for digit in range(8) if digit & bit]
        return np.isin(self.grid[:, self.section.layout.types.index(name), VALUE], digits)

    def half_cycles(self, choices: Sequence[str], types: Array) -> Array:
        """The readings whose phase, of the type that was taken, may be wrong by half a cycle."""
        doubtful = np.zeros(len(types), bool)
        for place in np.unique(types[types >= 0]):
            doubtful |= (types == place) & self._flagged(choices[place], _HALF_CYCLE)
        return doubtful

    def counts(self) -> Counter[str]:
        """The number of values of each type."""
        digits = self.grid[:, :, :VALUE].view(np.uint8) > ord("0")
        return Counter(dict(zip(self.section.layout.types, digits.any(axis=2).sum(axis=0).tolist())))

    @property
    def has_strengths(self) -> bool:
        return bool((self.grid[:, :, VALUE + 1].view(np.uint8) > ord("0")).any())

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
            lost[wanted] |= self._flagged(name, _LOST_LOCK)[wanted]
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


def _count_types(choices: Sequence[str], types: Array) -> Counter[str]:
    return +Counter(dict(zip(choices, np.bincount(types[types >= 0]).tolist())))


def _descriptions(header: rinex.Header) -> tuple[tuple[str, str], ...]:
    said = {label: header.first(label) for label in _DESCRIPTIONS} | {"ANT # / TYPE": header.first("ANT # / TYPE")[:20]}
    return tuple((label, content.rstrip()) for label, content in said.items() if content.strip())


def _unread(header: rinex.Header, body: Body, sections: list[_Cells], taken: Counter[str]) -> tuple[str, ...]:
    left_out = sum((cells.counts() for cells in sections), Counter[str]()) - taken
    held = {
        f"other observations ({' '.join(left_out)})": bool(left_out),
        "observations of other systems": bool(body.other_systems),
        "signal strengths": any(cells.has_strengths for cells in sections),
        "receiver's clock offsets": body.has_clock_offsets,
        "events": body.has_events,
        "antenna's offsets east and north": any((_vector(header, "ANTENNA: DELTA H/E/N") or ())[1:]),
    }
    held |= {f"{label} lines": bool(header.first(label)[1:].strip(" 0.")) for label in _NOT_KEPT}
    return tuple(what for what, present in held.items() if present)


def read(source: Source, options: Options) -> GpsObservations:
    if "CRINEX" in rinex.first_line(source):
        source = compact_rinex.expanded(source)
    header = rinex.read_header(source)
    if not header.first("RINEX VERSION / TYPE"):
        raise source.error("no header line ends with the label RINEX VERSION / TYPE")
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
    code_types = phase_types.copy()
    taken: Counter[str] = Counter()
    for cells in sections:
        rows = np.array(cells.section.epochs)
        columns = np.searchsorted(numbers, cells.numbers)
        for k, band in enumerate(BANDS):
            cycles, flagged, types = cells.best(band.phases, epochs[rows])
            doubtful = cells.half_cycles(band.phases, types)
            source.tally("phases are flagged as perhaps wrong by half a cycle, and are left out", doubtful.sum())
            types[doubtful] = -1
            phase_types[rows, columns, k] = types
            phases[rows, columns, k] = np.where(doubtful, 0.0, cycles * band.wavelength)
            lost[rows, columns] |= flagged
            taken += _count_types(band.phases, types)
            codes[rows, columns, k], _, types = cells.best(band.codes, epochs[rows])
            code_types[rows, columns, k] = types
            taken += _count_types(band.codes, types)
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
        phase_types=phase_types,
        code_types=code_types,
        signals=tuple(taken),
        descriptions=_descriptions(header),
        unread=_unread(header, body, sections, taken),
        other_systems=tuple(SYSTEMS.get(letter, letter) for letter in sorted(body.other_systems)),
        mounting=_mounting(header),
        simulated=source.simulated,
    )
    _check_bands(source, record)
    if any(line.startswith(SYSTEM) and line[1:].strip() for line in header.lines.get("SYS / PCVS APPLIED", [])):
        source.tally(
            "headers say that phase centre variations are removed already; an ANTEX file would remove them again"
        )
    if record.other_systems:
        warn(f"{source.name}: only GPS is used; the observations of {some(record.other_systems)} are left out")
    return record


def _sniff(source: Source) -> bool:
    first = rinex.first_line(source)
    is_doris = first[40:41] == "D"
    return "CRINEX VERS" in first or (bool(re.match(r"\s*\d[.\d]*\s+O.*RINEX VERSION", first)) and not is_doris)


MARK = r"RINEX VERS"
FORMAT = Format(
    "RINEX observations",
    _sniff,
    read,
    rinex_observations_write.write,
    (".rnx", ".obs"),
    (GpsObservations,),
    uses=("time_scale",),
)
