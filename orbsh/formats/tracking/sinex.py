"""Reading station solutions in SINEX, the Solution Independent Exchange format of the IERS.

The reader takes positions and velocities with their spans of validity, eccentricities, the post-seismic terms of
ITRF2020, and the blocks of the ILRS data-handling file. It also reads orbsh's own block, which `sinex_write` describes.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from orbsh.errors import OrbshError, warn
from orbsh.formats.discovery import has_mark
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source, number
from orbsh.formats.tracking import sinex_handling, sinex_write
from orbsh.formats.tracking.sinex_handling import read_date
from orbsh.records.field import ALWAYS
from orbsh.records.stations import Eccentricity, Handling, Relaxation, SinexDetails, Solution, Stations
from orbsh.reference.constants import YEAR
from orbsh.reference.units import sizes_of

_LENGTHS = sizes_of("m", "cm", "mm")
_LOCAL_AXES = {"E": 0, "N": 1, "H": 2, "U": 2}
# The laser stations that have ranged since an earthquake for which ITRF2020 gives their site post-seismic terms.
_SHAKEN = frozenset({"7110", "7237", "7308", "7328", "7358", "7403", "7405", "7838"})
_FRAME_WITH_RELAXATION = re.compile(r"\bPSD\b|post-?seismic|[IS][TL]RF-?20(14|20)", re.IGNORECASE)


class _Monument(NamedTuple):
    code: str
    point: str
    number: str  # of the solution


class _Estimate(NamedTuple):
    value: float
    sigma: float
    epoch: int
    constraint: str = "2"


class _Site(NamedTuple):
    domes: str = ""
    technique: str = ""
    description: str = ""


class _Span(NamedTuple):
    """When the data of a solution were taken."""

    start: int = ALWAYS[0]
    end: int = ALWAYS[1]
    mean_epoch: int | None = None


def _rows(source: Source) -> Iterator[tuple[str, str]]:
    block = ""
    for line in source.numbered():
        if line[0] == "+":
            block = line[1:].split()[0].upper()
        elif line[0] == "-":
            block = ""
        elif line[0] not in "*%" and block:
            yield block, line
    if block:
        raise source.error(f"the file is cut inside {block}", line=source.last_line)
    if "%ENDSNX" not in source.text[-2000:]:
        warn(f"{source.name} has no %ENDSNX line, so it may be cut short")


@dataclass
class _Reader:
    source: Source
    sites: dict[tuple[str, str], _Site] = field(default_factory=dict)
    spans: dict[_Monument, _Span] = field(default_factory=dict)
    estimates: dict[_Monument, dict[str, _Estimate]] = field(default_factory=dict)
    amplitudes: dict[tuple[str, str], float] = field(default_factory=dict)  # that await their relaxation time
    eccentricities: list[Eccentricity] = field(default_factory=list)
    relaxations: list[Relaxation] = field(default_factory=list)
    handling: list[Handling] = field(default_factory=list)
    loading: dict[str, list[list[float]]] = field(default_factory=dict)
    geocentric: set[str] = field(default_factory=set)
    marks: dict[str, set[str]] = field(default_factory=dict)  # the codes under each word of orbsh's own block
    unread: set[str] = field(default_factory=set)

    def take(self, block: str, line: str) -> None:
        words = line.split()
        if block == "SITE/ID":
            site = _Site(line[9:18].strip(), line[19:20].strip(), line[21:43].strip())
            self.sites[line[1:5].strip(), line[6:8].strip()] = site
        elif block == "SOLUTION/EPOCHS":
            self._span(words)
        elif block == "SITE/ECCENTRICITY":
            self._eccentricity(line)
        elif block == "SOLUTION/ESTIMATE":
            self._estimate(words)
        elif block in sinex_handling.BLOCKS:
            rows = sinex_handling.read_row(self.source, line)
            self.handling += rows
            if not rows:
                self.unread.add("data-handling rows of unknown kinds")
        elif block == sinex_write.OWN_BLOCK:
            self._own(words)
        elif not block.startswith(("FILE/", "INPUT/")):  # which hold comments and credits
            self.unread.add(f"{block[:40]} rows")

    def _span(self, words: list[str]) -> None:
        span = _Span(read_date(words[4], ALWAYS[0]))
        try:
            span = span._replace(end=read_date(words[5], ALWAYS[1]))
            span = span._replace(mean_epoch=read_date(words[6], ALWAYS[0]))
        except (IndexError, ValueError, OrbshError):  # no computation needs these two, so the file is still of use
            self.unread.add("invalid dates in SOLUTION/EPOCHS")
        self.spans[_Monument(*words[:3])] = span

    def _eccentricity(self, line: str) -> None:
        if line[14] == "D":  # a beacon's is its phase centre, which the DORIS model adds
            self.unread.add("eccentricities of beacons")
            return
        axes = line[42:45].upper()
        if axes not in ("XYZ", "UNE"):
            raise self.source.error(f"the eccentricity's axes '{axes}' are neither XYZ nor UNE")
        offset = np.array([number(line[k : k + 9]) for k in (45, 54, 63)])
        self.eccentricities.append(
            Eccentricity(
                code=line[1:5].strip(),
                point=line[6:8].strip(),
                start=read_date(line[16:28], ALWAYS[0]),
                end=read_date(line[29:41], ALWAYS[1]),
                offset=offset[::-1] if axes == "UNE" else offset,
                local=axes == "UNE",
            )
        )

    def _metres(self, unit: str) -> float:
        length = re.sub(r"/yr?$", "", unit.lower())
        if length not in _LENGTHS:
            raise self.source.error(f"the unit '{unit[:20]}' is not m or m/y")
        return _LENGTHS[length]

    def _estimate(self, words: list[str]) -> None:
        kind, code = words[1], words[2]
        if re.match("[AT](EXP|LOG)", kind):
            if words[9:] and number(words[9]):
                self.unread.add("sigmas of post-seismic terms")
        elif not re.fullmatch("(STA|VEL)[XYZ]", kind):
            self.unread.add(f"{kind[:6]} estimates")
        if re.fullmatch("(STA|VEL)[XYZ]", kind):
            size = self._metres(words[6])
            estimate = _Estimate(number(words[8]) * size, number(words[9]) * size, read_date(words[5], 0), words[7])
            self.estimates.setdefault(_Monument(*words[2:5]), {})[kind] = estimate
        elif kind[:4] in ("AEXP", "ALOG"):
            self.amplitudes[code, kind[1:]] = number(words[8]) * self._metres(words[6])
        elif kind[:4] in ("TEXP", "TLOG"):
            years = number(words[8])
            if years <= 0:
                raise self.source.error("the relaxation time is not positive")
            self.relaxations.append(
                Relaxation(
                    code=code,
                    quake=read_date(words[5], 0),
                    axis=_LOCAL_AXES[kind[-1]],
                    logarithmic=kind.startswith("TLOG"),
                    amplitude=self.amplitudes.pop((code, kind[1:])),
                    years=years,
                )
            )
        elif kind == "RBIAS":
            self.source.tally("range biases estimated with these coordinates are not applied", who=f"station {code}")
        elif re.match(r"A[12]?(COS|SIN)", kind):
            self.source.tally("seasonal terms of station motion are not applied")

    def _own(self, words: list[str]) -> None:
        key, *rest = words
        if key == "VERSION" and int(rest[0]) > sinex_write.VERSION:
            raise self.source.error("it was written by a newer orbsh", "upgrade orbsh")
        if key == "LOADING":
            site = " ".join(rest[1:])
            self.loading[site] = []
            if rest[0] == "CM":
                self.geocentric.add(site)
        elif key == "TIDE":
            self.loading[list(self.loading)[-1]].append([number(word) for word in rest[1:]])
        else:
            self.marks.setdefault(key, set()).update(rest)

    def _solution(self, monument: _Monument, estimates: dict[str, _Estimate]) -> Solution:
        if any(f"STA{axis}" not in estimates for axis in "XYZ"):
            raise self.source.error(f"station {monument.code} lacks a coordinate")
        coordinates = [estimates[f"STA{axis}"] for axis in "XYZ"]
        site = self.sites.get((monument.code, monument.point), _Site())
        span = self.spans.get(monument, _Span())
        rates = [estimates.get(f"VEL{axis}", _Estimate(0.0, 0.0, 0)) for axis in "XYZ"]
        moves = any(kind.startswith("VEL") for kind in estimates)
        details = SinexDetails(
            number=monument.number,
            technique=site.technique,
            description=site.description,
            end=span.end,
            mean_epoch=coordinates[0].epoch if span.mean_epoch is None else span.mean_epoch,
            constraint=coordinates[0].constraint,
            sigmas=tuple(estimate.sigma for estimate in (coordinates + rates if moves else coordinates)),
        )
        laser = monument.code.isdigit()
        on_instrument = site.domes[5:6] == "S" or monument.code in self.marks.get("INSTRUMENT", ())
        return Solution(
            code=monument.code,
            position=np.array([coordinate.value for coordinate in coordinates]),
            velocity=np.array([rate.value for rate in rates]) / YEAR,
            epoch=coordinates[0].epoch,
            start=span.start,
            sigma=max(coordinate.sigma for coordinate in coordinates),
            domes=site.domes,
            point=monument.point,
            marker=laser and not on_instrument,
            details=details,
        )

    def _relaxing(self, solutions: tuple[Solution, ...]) -> frozenset[str]:
        if "VERSION" in self.marks:
            return frozenset(self.marks.get("RELAXING", ()))
        if not _FRAME_WITH_RELAXATION.search(self.source.head):
            return frozenset()
        return _SHAKEN & {solution.code for solution in solutions if solution.velocity.any()}

    def stations(self) -> Stations:
        solutions = tuple(self._solution(monument, estimates) for monument, estimates in self.estimates.items())
        return Stations(
            solutions=solutions,
            eccentricities=tuple(self.eccentricities),
            relaxations=tuple(self.relaxations),
            handling=tuple(self.handling),
            loading={site: np.array(tides).reshape(11, 6).T for site, tides in self.loading.items()},
            geocentric_loading=frozenset(self.geocentric),
            relaxing=self._relaxing(solutions),
            unread=tuple(sorted(self.unread)),
        )


def read(source: Source, _options: Options) -> Stations:
    reader = _Reader(source)
    for block, line in _rows(source):
        reader.take(block, line)
    return reader.stations()


MARK = r"\A\s*%?=SNX"
FORMAT = Format(
    "SINEX", lambda source: has_mark(source, MARK), read, sinex_write.write, (".snx",), (Stations,), uses=()
)
