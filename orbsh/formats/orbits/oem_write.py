"""Writing CCSDS Orbit Ephemeris Messages (OEM; standard CCSDS 502.0-B), version 2, as keyword-value text.

States are in km and km/s. Position covariances are written where the orbit has them.
"""

import numpy as np

from orbsh.errors import warn
from orbsh.formats.names_in_files import fitted
from orbsh.formats.orbits import kvn
from orbsh.formats.registry import plain
from orbsh.formats.saving import provenance
from orbsh.numerics.arrays import Array, slices
from orbsh.records import catalogue
from orbsh.records.orbit import Constellation, Orbit, members
from orbsh.reference import frames, time

_NAME = "CCSDS OEM"
_OWN_ITRF = 2020  # that of the Earth-orientation tables
_STATE = "%s" + " %.9f" * 3 + " %.12f" * 3
_COVARIANCE = "EPOCH = %s\n%.15e\n%.15e %.15e\n%.15e %.15e %.15e\n0 0 0 0\n0 0 0 0 0\n0 0 0 0 0 0"


def _frame_label(orbit: Orbit) -> str:
    if orbit.frame != "itrf":
        return orbit.frame.upper()
    year = frames.itrf_year(orbit.realisation) or _OWN_ITRF
    return f"ITRF{year}" if year >= 2000 else f"ITRF-{year % 100}"


def _covariance_block(stamps: list[str], covariance: Array) -> list[str]:
    rows, columns = np.tril_indices(3)
    triangles = (covariance[:, rows, columns] * 1e-6).tolist()
    matrices = [_COVARIANCE % (stamp, *triangle) for stamp, triangle in zip(stamps, triangles) if any(triangle)]
    if not matrices:
        return []
    remark = "COMMENT of the position only: the velocity's rows are unknown, and written as zero"
    return ["", "COVARIANCE_START", remark, *matrices, "COVARIANCE_STOP"]


def _designator(orbit: Orbit) -> str:
    """The orbit's own international designator, or else the catalogue's for its satellite."""
    entry = catalogue.named(orbit.satellite)
    return orbit.designator or (entry and entry.cospar) or ""


def _segment(orbit: Orbit, rows: slice, scale: str) -> list[str]:
    name = fitted(orbit.satellite, _NAME) or "UNKNOWN"
    stamps = time.to_iso(orbit.epochs[rows], scale)
    meta = {
        "OBJECT_NAME": name,
        "OBJECT_ID": fitted(_designator(orbit), _NAME) or name,
        "CENTER_NAME": "EARTH",
        "REF_FRAME": _frame_label(orbit),
        "TIME_SYSTEM": scale,
        "START_TIME": stamps[0],
        "STOP_TIME": stamps[-1],
    }
    lines = ["", "META_START"]
    if orbit.frame == "itrf" and orbit.realisation != meta["REF_FRAME"]:
        named = plain(orbit.realisation)[:40] or "no realisation"
        lines.append(kvn.comment(f"the source names {named}; REF_FRAME stands for any Earth-fixed frame"))
    lines += [*(f"{key} = {value}" for key, value in meta.items()), "META_STOP", ""]
    lines += [_STATE % (stamp, *row) for stamp, row in zip(stamps, (orbit.values[rows] / 1e3).tolist())]
    if orbit.covariance is not None:
        lines += _covariance_block(stamps, orbit.covariance[rows])
    return lines


def _warn_of_labels(orbits: list[Orbit]) -> None:
    if any(orbit.frame == "mod" for orbit in orbits):
        warn("CCSDS has no frame MOD, so other programs may refuse the file; save it with --frame gcrf or tod")
    for name in {text for orbit in orbits for text in (orbit.satellite, orbit.designator)}:
        kvn.check_value(plain(name))
    for name in sorted({orbit.realisation for orbit in orbits if orbit.frame == "itrf"}):
        if name and not frames.itrf_year(name):
            warn(f"CCSDS has no frame {plain(name)[:40]}, so the file says ITRF{_OWN_ITRF}; .csv keeps the name")


def write(record: Orbit | Constellation, scale: str | None) -> str:
    lines = ["CCSDS_OEM_VERS = 2.0", *map(kvn.comment, provenance(record))]
    lines += [kvn.creation_date(), "ORIGINATOR = ORBSH"]
    _warn_of_labels(list(members(record).values()))
    for orbit in members(record).values():
        arc_starts = orbit.epochs.searchsorted([boundary.epoch for boundary in orbit.boundaries])
        for rows in slices(arc_starts, len(orbit)):
            lines += _segment(orbit, rows, scale or "TAI")
    return "\n".join([*lines, ""])
