"""Reading CCSDS Orbit Ephemeris Messages (OEM; standard CCSDS 502.0-B), as keyword-value text or XML.

Each segment becomes an arc of the orbit. Position covariances are kept, and are rotated into the orbit's frame.
`oem_write` holds the writer.
"""

import re
from dataclasses import replace

import numpy as np

from orbsh.errors import warn
from orbsh.formats.orbits import oem_write, xml
from orbsh.formats.orbits.states import Stamps, make_orbit
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Rows, Source, number
from orbsh.numerics.arrays import Array, unit, unrotate
from orbsh.records.joining import join_satellites
from orbsh.records.orbit import Constellation, Orbit
from orbsh.reference import frames, time

_STATE = ("X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_COVARIANCE = [f"C{row}_{column}" for k, row in enumerate(_STATE) for column in _STATE[: k + 1]]
_SYMMETRIC = [[0, 1, 3], [1, 2, 4], [3, 4, 5]]  # a matrix from its lower triangle by rows
_OF_DATE = ("tod", "mod", "teme")
_ORBITAL_AXES = ("RTN", "RSW", "QSW", "RIC")  # radial, along track, cross track


class _Segment:
    """One segment's rows, gathered as they are read."""

    def __init__(self, source: Source, options: Options, meta: dict[str, str]) -> None:
        self.source, self.meta = source, meta
        if meta.get("CENTER_NAME", "EARTH").upper() != "EARTH":
            raise source.error(f"the orbit is centred on {meta['CENTER_NAME']}", "orbsh handles Earth satellites only")
        stated = meta.get("TIME_SYSTEM") or options.time_scale
        if not stated:
            raise source.error("a segment has no TIME_SYSTEM", "add --time-scale")
        self.scale = options.scale_of(source, stated)
        self.frame = options.frame_of(source, meta.get("REF_FRAME"))
        self.stamps = Stamps(source, self.scale)
        self.states = Rows(source, 6, gaps=True)
        self.covariance_stamps = Stamps(source, self.scale)
        self.covariances = Rows(source, 6)
        self.covariance_axes: list[str] = []
        self.unread: set[str] = set()

    def add_state(self, epoch: str, values: list[str]) -> None:
        self.stamps.add(epoch)
        self.states.add(values[:6])
        if len(values) > 6:
            self.unread.add("accelerations")

    def add_covariance(self, epoch: str, axes: str | None, triangle: list[str]) -> None:
        self.covariance_stamps.add(epoch)
        self.covariances.add(triangle[:6])
        self.covariance_axes.append((axes or "").upper())
        if any(number(word) for word in triangle[6:] if word != "0"):
            self.unread.add("velocity covariances")

    def _epoch(self, key: str) -> time.Epoch | None:
        return time.Epoch.parse(self.meta[key].removesuffix("Z"), self.scale) if self.meta.get(key) else None

    def _to_own_axes(self, orbit: Orbit, axes: str) -> Array | None:
        """The matrices that turn vectors along `axes` into the orbit's frame; None if those axes are unknown."""
        if axes in ("", self.meta.get("REF_FRAME", "").upper()):
            return np.eye(3)
        if axes in _ORBITAL_AXES:
            return frames.orbital_axes(orbit.position, orbit.inertial_velocity).swapaxes(1, 2)
        if axes == "TNW":
            tangent, normal = unit(orbit.inertial_velocity), unit(np.cross(orbit.position, orbit.inertial_velocity))
            return np.stack([tangent, np.cross(normal, tangent), normal], -1)
        frame = frames.named_frame(axes)
        if frame is None:
            return None
        own, other = (frames.orientation(name, orbit.epochs).matrix for name in (orbit.frame, frame))
        return own @ other.swapaxes(1, 2)

    def _covariance(self, orbit: Orbit) -> Array | None:
        epochs = self.covariance_stamps.epochs()
        if not len(epochs):
            return None
        matrices = self.covariances.table()[:, _SYMMETRIC] * 1e6
        rows = np.minimum(orbit.epochs.searchsorted(epochs), len(orbit) - 1)
        matched = orbit.epochs[rows] == epochs
        self.source.tally("covariances are at no epoch of a state, and are left out", (~matched).sum())
        sound = (np.einsum("nii->ni", matrices) >= 0).all(axis=1)
        self.source.tally("covariances have a negative variance, and are left out", (matched & ~sound).sum())
        covariance = np.zeros((len(orbit), 3, 3))
        labels = np.array(self.covariance_axes)
        for axes in np.unique(labels[matched & sound]).tolist():
            chosen = matched & sound & (labels == axes)
            turn = self._to_own_axes(orbit.take(rows[chosen]), axes)
            if turn is None:
                self.source.tally("covariances are along unknown axes, and are left out", chosen.sum(), axes[:20])
            else:
                covariance[rows[chosen]] = turn @ matrices[chosen] @ turn.swapaxes(-1, -2)
        return covariance if covariance.any() else None

    def _unfrozen(self, orbit: Orbit) -> Orbit:
        """Convert an orbit with a REF_FRAME_EPOCH. Its frame of date is fixed at that epoch, so it differs from GCRF by
        a constant rotation.
        """
        epoch = self._epoch("REF_FRAME_EPOCH")
        if epoch is None or orbit.frame not in _OF_DATE:
            return orbit
        matrix = frames.orientation(orbit.frame, np.array([epoch])).matrix[0]
        values = np.c_[unrotate(matrix, orbit.position), unrotate(matrix, orbit.velocity)]
        covariance = None if orbit.covariance is None else matrix.T @ orbit.covariance @ matrix
        return orbit.after(f"{orbit.frame} of {epoch} to gcrf", values=values, covariance=covariance, frame="gcrf")

    def _useable(self, orbit: Orbit) -> Orbit:
        """Drop the states outside the useable span, which the file gives only to support interpolation."""
        start, stop = self._epoch("USEABLE_START_TIME"), self._epoch("USEABLE_STOP_TIME")
        useable = np.ones(len(orbit), bool)
        if start is not None:
            useable &= orbit.epochs >= start
        if stop is not None:
            useable &= orbit.epochs <= stop
        if not useable.any():
            raise self.source.error(f"no state of the segment from {orbit.start} lies in its useable span")
        if useable.all():
            return orbit
        return replace(orbit.take(useable), unread=(*orbit.unread, "states outside the useable span"))

    def orbit(self) -> Orbit:
        source, meta = self.source, self.meta
        name, label = meta.get("OBJECT_NAME", "UNKNOWN"), meta.get("REF_FRAME", "")
        states = self.states.table() * 1e3
        orbit = make_orbit(
            source,
            self.stamps.epochs(),
            states[:, :3],
            states[:, 3:],
            self.frame,
            "" if name == "UNKNOWN" else name,
            realisation=label if self.frame == "itrf" and frames.itrf_year(label) else "",
            designator="" if meta.get("OBJECT_ID", name) in (name, "UNKNOWN") else meta["OBJECT_ID"],
            unread=tuple(sorted(self.unread)),
            simulated=source.simulated,
        )
        stop = self._epoch("STOP_TIME")
        if stop is not None and stop - orbit.end > orbit.step * 1e9:
            warn(f"{source.name} announces states until {stop}, but they end at {orbit.end}")
        return self._useable(self._unfrozen(replace(orbit, covariance=self._covariance(orbit))))


def _keyword(line: str) -> tuple[str, str]:
    key, _, value = line.partition("=")
    return key.strip().upper(), value.strip()


def _text_segments(source: Source, options: Options) -> list[_Segment]:
    segments: list[_Segment] = []
    block = "header"
    keywords: dict[str, str] = {}
    triangle: list[str] = []
    for line in source.numbered():
        words = line.split()
        if words[0] == "COMMENT":
            continue
        if words[0] in ("META_START", "COVARIANCE_START"):
            block, keywords = words[0], {}
        elif words[0] == "META_STOP":
            segments.append(_Segment(source, options, keywords))
            block = "data"
        elif words[0] == "COVARIANCE_STOP" and not triangle:
            block = "data"
        elif block == "data":
            if len(words) not in (7, 10):
                raise source.error("the line is cut: a state has an epoch and six numbers")
            segments[-1].add_state(words[0], words[1:])
        elif "=" in line and not triangle:
            keywords.update([_keyword(line)])
        elif block == "COVARIANCE_START":
            triangle += words
            if len(triangle) > len(_COVARIANCE) or words[0][0].isalpha():
                raise source.error("a covariance is cut: it has six rows, of one to six numbers")
            if len(triangle) == len(_COVARIANCE):
                segments[-1].add_covariance(keywords["EPOCH"], keywords.get("COV_REF_FRAME"), triangle)
                keywords, triangle = {}, []
    if segments and block != "data":
        raise source.error(f"the file is cut after {block}", line=source.last_line)
    return segments


def _xml_segments(source: Source, options: Options) -> list[_Segment]:
    segments: list[_Segment] = []
    values: dict[str, str] = {}

    def closed(tag: str, text: str, attributes: dict[str, str]) -> None:
        if tag == "metadata":
            segments.append(_Segment(source, options, dict(values)))
            values.clear()
        elif tag == "stateVector":
            state = [values.pop(key) for key in _STATE]
            if "X_DDOT" in values:
                state.append(values.pop("X_DDOT"))
            segments[-1].add_state(values.pop("EPOCH"), state)
        elif tag == "covarianceMatrix":
            triangle = [values.pop(key) for key in _COVARIANCE]
            segments[-1].add_covariance(values.pop("EPOCH"), values.pop("COV_REF_FRAME", None), triangle)
        elif (tag in _STATE or tag in _COVARIANCE) and not attributes.get("units", "km").startswith("km"):
            raise source.error(f"the unit '{attributes['units']}' is not CCSDS's km or km/s")
        else:
            values[tag] = text

    xml.walk(source, closed)
    return segments


def read(source: Source, options: Options) -> Orbit | Constellation:
    is_xml = source.head.lstrip().startswith("<")
    segments = _xml_segments(source, options) if is_xml else _text_segments(source, options)
    if not segments:
        raise source.error("the file ends before its first segment")
    return join_satellites([segment.orbit() for segment in segments])


def _sniff(source: Source) -> object:
    mark = r"<(\w+:)?oem[\s>]" if source.head.lstrip().startswith("<") else r"^[ \t]*CCSDS_OEM_VERS\s*="
    return re.search(mark, source.head[:4000], re.MULTILINE)


MARK = r"CCSDS_OEM_VERS|[<:]oem[\s>]"
FORMAT = Format(
    "CCSDS OEM",
    _sniff,
    read,
    oem_write.write,
    (".oem",),
    (Orbit, Constellation),
    keeps=("covariance", "boundaries", "designator"),
    uses=("frame", "time_scale"),
)
