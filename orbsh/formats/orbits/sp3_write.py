"""Writing orbits in the IGS Standard Product 3 format, version d (SP3-d).

Clocks, flags and position covariances (EP records) are written where the orbit has them. Other programs expect evenly
spaced epochs and an Earth-fixed frame, so the writer warns if either is lacking.
"""

import re
from itertools import islice

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.formats.names_in_files import fitted
from orbsh.formats.saving import provenance
from orbsh.numerics.arrays import Array
from orbsh.records import names
from orbsh.records.orbit import CLOCK_JUMPED, CLOCK_PREDICTED, Constellation, Orbit, members
from orbsh.reference import frames, time

NO_VALUE = 999_999  # in the whole part of a position or a clock
CORRELATION_UNIT = 1e-7
_LABELS = {"itrf": "ITRF", "gcrf": "GCRF", "eme2000": "EME00", "tod": "TOD", "teme": "TEME", "mod": "MOD"}
_NO_CLOCK = f"{NO_VALUE}.999999"
_LONGEST_STEP = 99_999.0  # s, that the header can hold
_LARGEST_SIGMA = 9999  # mm, that an EP record can hold
_COARSE_SIGMA = 0.005  # m: below it, whole millimetres miss a sigma by over a tenth
_OFF_GRID = 1e-3  # s, that other readers allow
_GPS_ORIGIN_MJD = 44244
_CODES_A_LINE = 17
_NAME_COLUMNS = 60  # what a comment line leaves for the name of a satellite


def _identifiers(satellites: list[str]) -> list[str]:
    codes = [names.sp3_code(name) or "" for name in satellites]
    candidates = (f"{letter}{k:02d}" for letter in "LMNOPQ" for k in range(99, 0, -1))
    spare = list(islice((code for code in candidates if code not in codes and names.is_unknown_code(code)), len(codes)))
    if codes.count("") > len(spare):
        raise OrbshError(f"SP3 has no codes for {len(codes)} satellites", "save them as .oem")
    return [code or spare.pop(0) for code in codes]


def _label(orbit: Orbit) -> str:
    if orbit.frame != "itrf" or not orbit.realisation:
        return _LABELS[orbit.frame]
    if re.fullmatch(r"\w{1,5}", orbit.realisation, re.ASCII):
        return orbit.realisation
    year = frames.itrf_year(orbit.realisation)
    return f"ITR{year % 100:02d}" if year else "ITRF"


def _interval(orbits: list[Orbit]) -> float:
    return min([orbit.step for orbit in orbits if orbit.step] or [0.0])


def _header(record: Orbit | Constellation, orbits: list[Orbit], codes: list[str], stamp: str, scale: str) -> list[str]:
    mjd, nanos = (int(part) for part in time.to_days(record.start, scale))
    week, day = divmod(mjd - _GPS_ORIGIN_MJD, 7)
    step = min(_interval(orbits), _LONGEST_STEP)
    lines = [
        f"#dV{stamp} {len(record):7d} ORBIT {_label(orbits[0]):<5} FIT ORBS",
        f"## {week:4d} {day * 86400 + nanos * 1e-9:15.8f} {step:14.8f} {mjd:5d} {nanos / time.DAY:15.13f}",
    ]
    count = max(5, -(-len(codes) // _CODES_A_LINE))
    padded = codes + ["  0"] * (_CODES_A_LINE * count - len(codes))
    for k in range(count):
        start = f"+  {len(codes):3d}   " if k == 0 else "+        "
        lines.append(start + "".join(padded[_CODES_A_LINE * k : _CODES_A_LINE * (k + 1)]))
    lines += ["++       " + "  0" * _CODES_A_LINE] * count
    systems = {code[0] for code in codes}
    filler = "ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc"
    lines += [f"%c {systems.pop() if len(systems) == 1 else 'M'}  cc {scale} {filler}", f"%c cc cc ccc {filler}"]
    lines += ["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2
    lines += ["%i    0    0    0    0      0      0      0      0         0"] * 2
    comments = ["written by orbsh", *provenance(record)]
    written = [fitted(orbit.satellite, "SP3", _NAME_COLUMNS, only_ascii=True) or "unnamed" for orbit in orbits]
    if len(set(written)) < len(written):
        raise OrbshError(f"two satellites' names agree in the {_NAME_COLUMNS} characters that SP3 holds", "use .oem")
    comments += [f"satellite {code} is {name}" for code, name in zip(codes, written) if code != name]
    comments += [""] * (4 - len(comments))
    return lines + [f"/* {comment}"[:80].encode("ascii", "replace").decode() for comment in comments]


def _tails(orbit: Orbit) -> list[str]:
    """What follows each position: the clock, and the flags of columns 75, 76, 79 and 80."""
    clocks = [f" {_NO_CLOCK}"] * len(orbit)
    if orbit.clocks is not None:
        micros = (orbit.clocks * 1e6).tolist()
        clocks = [f"{value:14.6f}" if abs(value) < NO_VALUE else f" {_NO_CLOCK}" for value in micros]
    flags = np.full((len(orbit), 6), " ")
    if orbit.clock_flags is not None:
        flags[orbit.clock_flags & CLOCK_JUMPED > 0, 0] = "E"
        flags[orbit.clock_flags & CLOCK_PREDICTED > 0, 1] = "P"
    burns = orbit.epochs.searchsorted(orbit.flagged_burns)
    flags[burns[burns < len(orbit)], 4] = "M"
    if orbit.predicted is not None:
        flags[orbit.predicted, 5] = "P"
    for row in np.flatnonzero((flags != " ").any(axis=1)):
        clocks[row] += " " * 14 + "".join(flags[row])
    return clocks


def _correlation_records(covariance: Array) -> list[str]:
    """For each epoch an EP line that begins with its line break, or nothing."""
    sigmas = np.sqrt(np.maximum(np.einsum("nii->ni", covariance), 0))
    known = sigmas.all(axis=1)
    millimetres = np.rint(sigmas * 1e3)
    if (sigmas[known] < _COARSE_SIGMA).any() or (millimetres > _LARGEST_SIGMA).any():
        warn(f"SP3 rounds sigmas to whole millimetres from 1 to {_LARGEST_SIGMA}; .oem keeps the covariance exactly")
    records = [""] * len(covariance)
    for row in np.flatnonzero(known):
        x, y, z = np.clip(millimetres[row], 1, _LARGEST_SIGMA).astype(int)
        correlation = covariance[row] / np.outer(sigmas[row], sigmas[row]) / CORRELATION_UNIT
        xy, xz, yz = np.clip(np.rint(correlation[[0, 0, 1], [1, 2, 2]]), -9_999_999, 9_999_999).astype(int)
        records[row] = f"\nEP  {x:4d} {y:4d} {z:4d} {0:7d} {xy:8d} {xz:8d} {0:8d} {yz:8d} {0:8d} {0:8d}"
    return records


def _records(orbit: Orbit, code: str, epochs: Array) -> list[str]:
    """One satellite's lines at each of the file's epochs."""
    table = orbit.values * np.repeat([1e-3, 10], 3)
    if np.abs(table).max() >= NO_VALUE:
        raise OrbshError("a state is too large for SP3's columns", "save it as .oem or .csv")
    tails = _tails(orbit)
    if orbit.covariance is not None:
        tails = [tail + record for tail, record in zip(tails, _correlation_records(orbit.covariance))]
    style = f"P{code}%14.6f%14.6f%14.6f%s\nV{code}%14.6f%14.6f%14.6f {_NO_CLOCK}"
    records = [style % (0, 0, 0, f" {_NO_CLOCK}", 0, 0, 0)] * len(epochs)
    for place, row, tail in zip(epochs.searchsorted(orbit.epochs).tolist(), table.tolist(), tails):
        records[place] = style % (*row[:3], tail, *row[3:])
    return records


def _warn_of_other_readers(record: Orbit | Constellation, orbits: list[Orbit]) -> None:
    if orbits[0].frame != "itrf":
        warn(
            f"other programs take any SP3 file for Earth-fixed, and this one is in {orbits[0].frame}; "
            "save it with --frame itrf, or as .oem"
        )
    step = _interval(orbits)
    steps = (record.epochs - record.epochs[0]) * 1e-9 / (step or 1.0)
    if np.abs(steps - np.rint(steps)).max() * step > _OFF_GRID or step > _LONGEST_STEP:
        warn(
            "the epochs are not on one even grid, as SP3 asks, so other programs may refuse the file; "
            "save it as .oem, or thin it to one step with `select --every`"
        )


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
    blocks += [_records(orbit, code, record.epochs) for code, orbit in zip(codes, orbits)]
    _warn_of_other_readers(record, orbits)
    return "\n".join([*_header(record, orbits, codes, stamps[0], scale), *map("\n".join, zip(*blocks)), "EOF", ""])
