"""Writing the observations of a GPS receiver as RINEX 3.04.

Each phase and pseudorange is written under the observation type that it was read as. RINEX 2 does not name the tracking
mode, so its types become those of version 3 that are usual for them.
"""

from typing import NamedTuple

import numpy as np

from orbsh.errors import OrbshError
from orbsh.formats.tracking import rinex
from orbsh.formats.tracking.rinex_epochs import CELL
from orbsh.numerics.arrays import Array
from orbsh.records.gps import BANDS, SYSTEM, GpsObservations, Vector

_OF_VERSION_2 = {"P1": "C1W", "C1": "C1C", "CA": "C1C", "L1": "L1C", "LA": "L1C", "P2": "C2W", "C2": "C2X", "L2": "L2W"}
_TYPES_A_LINE = 13
_SMALLEST, _LARGEST = -1e9, 1e10  # what 14 columns hold, with three decimals
_DECIMALS = 7  # of an epoch's second


class _Column(NamedTuple):
    """One observation type of the file. `values` are (epochs, transmitters), and zero where there is none."""

    name: str
    values: Array
    is_phase: bool


def _by_type(values: Array, types: Array | None, choices: tuple[str, ...], *, is_phase: bool) -> list[_Column]:
    """One band's phases or codes, parted by type. Simulated values have no type, and take the band's best."""
    places = np.zeros(values.shape, int) if types is None else np.maximum(types, 0)
    written = [_OF_VERSION_2.get(name, name) for name in choices]
    columns = []
    for name in dict.fromkeys(written[place] for place in np.unique(places[values != 0])):
        is_own = np.array([other == name for other in written])[places]
        columns.append(_Column(name, np.where(is_own, values, 0.0), is_phase))
    return columns


def _columns(record: GpsObservations) -> list[_Column]:
    columns = []
    for k, band in enumerate(BANDS):
        code_types, phase_types = (
            None if of is None else of[:, :, k] for of in (record.code_types, record.phase_types)
        )
        columns += _by_type(record.codes[:, :, k], code_types, band.codes, is_phase=False)
        columns += _by_type(record.phases[:, :, k] / band.wavelength, phase_types, band.phases, is_phase=True)
    if not columns:
        raise OrbshError("the record holds no phase and no code", "select a span in which satellites were tracked")
    if any(column.values.min() <= _SMALLEST or column.values.max() >= _LARGEST for column in columns):
        raise OrbshError("a value is too large for the columns of RINEX", "keep the file that it came from")
    return columns


def _triple(vector: Vector) -> str:
    return "".join(f"{value:14.4f}" for value in vector)


def _receiver_lines(record: GpsObservations) -> list[str]:
    """The marker, the receiver and the antenna. What the file said of them is written again."""
    said = {"MARKER TYPE": "SPACEBORNE", "OBSERVER / AGENCY": "", "REC # / TYPE / VERS": ""} | dict(record.descriptions)
    mounting = record.mounting
    antenna_number = rinex.field(said.pop("ANT # / TYPE", ""), 20)
    lines = [rinex.labelled(rinex.field(record.satellite), "MARKER NAME")]
    lines += [rinex.labelled(content, label) for label, content in said.items()]
    lines += [
        rinex.labelled(antenna_number + rinex.field(mounting.model, 20), "ANT # / TYPE"),
        rinex.labelled(_triple((mounting.height, 0, 0)), "ANTENNA: DELTA H/E/N"),
    ]
    vectors = {
        "ANTENNA: DELTA X/Y/Z": mounting.reference_point,
        "ANTENNA: B.SIGHT XYZ": mounting.boresight,
        "ANTENNA: ZERODIR XYZ": mounting.zero_direction,
    }
    return lines + [rinex.labelled(_triple(vector), label) for label, vector in vectors.items() if vector]


def _header_lines(record: GpsObservations, types: list[str]) -> list[str]:
    lines = [
        rinex.labelled(f"{3.04:9.2f}{'':11}{'OBSERVATION DATA':20}{SYSTEM}", "RINEX VERSION / TYPE"),
        rinex.program_line(),
        *rinex.comments(record),
        *_receiver_lines(record),
    ]
    for band, centre in zip(BANDS, record.mounting.phase_centres):
        phase = next((name for name in types if name.startswith(band.name)), f"{band.name}W")
        lines.append(rinex.labelled(f"{SYSTEM} {phase}{centre[0]:9.4f}{_triple(centre[1:])}", "ANTENNA: PHASECENTER"))
    old_types = [name for name in record.signals if name in _OF_VERSION_2]
    if old_types:
        lines.append(rinex.labelled(f"types of RINEX 2 as first read: {' '.join(old_types)}", "COMMENT"))
    for first in range(0, len(types), _TYPES_A_LINE):
        count = "" if first else f"{SYSTEM}  {len(types):3d}"
        lines.append(
            rinex.labelled(f"{count:6} {' '.join(types[first : first + _TYPES_A_LINE])}", "SYS / # / OBS TYPES")
        )
    for fields, which in zip(rinex.calendar_of(record.epochs[[0, -1]], "GPS", _DECIMALS), ("FIRST", "LAST")):
        stamp = "{:6d}{:6d}{:6d}{:6d}{:6d}{:13.7f}".format(*fields)
        lines.append(rinex.labelled(f"{stamp}     GPS", f"TIME OF {which} OBS"))
    return [*lines, rinex.labelled("", "END OF HEADER")]


def _cell(value: float, *, lost: bool) -> str:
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
    columns = _columns(record)
    lines = _header_lines(record, [column.name for column in columns])
    table = np.stack([column.values for column in columns], axis=-1)
    flags = _flags_to_write(record)
    for row, fields in enumerate(rinex.calendar_of(record.epochs, "GPS", _DECIMALS)):
        tracked = np.flatnonzero(table[row].any(axis=1)).tolist()
        lines.append("> {:4d} {:02d} {:02d} {:02d} {:02d}{:11.7f}  0{:3d}".format(*fields, len(tracked)))
        for k in tracked:
            readings = zip(table[row, k].tolist(), columns)
            cells = "".join(_cell(value, lost=column.is_phase and flags[row, k]) for value, column in readings)
            lines.append((record.transmitters[k] + cells).rstrip())
    return "\n".join([*lines, ""])
