"""The verdict of a look or of a fit: a list of checks, each passed, failed, not made or not applicable.

Code reads the `Topic` and `Status` of a `Check`. Its text is for people only. `judge` words the verdict of a fit, and
`look.base` that of a look. The checks that several kinds of fit share are here too: the plausibility of the solved
values and the share of rejected data. `numerics.change_points` finds steps in the residuals.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from orbsh.errors import some, warn
from orbsh.estimation.least_squares import Estimate
from orbsh.numerics.change_points import FEWEST_FOR_A_STEP
from orbsh.results import INTERNAL, Outcome

# Blunders are a few per cent of real data. Past this share, it is the model that does not fit what was rejected.
MANY_REJECTED = 0.12
LARGEST_DRAG = 20.0  # times the model's
_SIGNIFICANT = 3.0  # sigmas beyond a physical limit


class Bounds(NamedTuple):
    meaning: str
    low: float
    high: float


# Density models err by a factor of a few, and optical properties by less; published scales lie between 0.75 and 1.
_PHYSICAL = {
    "drag": Bounds("drag factor", 0.0, LARGEST_DRAG),
    "radiation": Bounds("radiation factor", 0.0, 10.0),
    "scale": Bounds("accelerometer scale", 0.5, 1.5),
}


class Status(Enum):
    PASSED = auto()
    FAILED = auto()
    NOT_MADE = auto()  # it applies, but these data did not allow it: they are too short, for example
    NOT_APPLICABLE = auto()  # no data of this kind would allow it


class Topic(Enum):
    """What a check is of. The value is its name in the keys `checked` and `unchecked`, and is only ever printed."""

    # Records of rows
    GAPS = "gaps"
    DUPLICATES = "duplicates"
    OUTLIERS = "outliers"
    ROUNDING = "rounding"
    # Orbits and elements
    JUMPS = "jumps"
    FLAGS = "the file's flags"
    MANOEUVRES = "manoeuvres"
    SMALL_BURNS = "small burns"
    SLOW_BURNS = "slow burns"
    DECAY = "decay"
    FRAME = "frame"
    BAD_SETS = "bad sets"
    # Instruments
    ATTITUDE = "its convention"
    BIAS_JUMPS = "bias jumps"
    # GPS
    FREQUENCIES = "frequencies"
    SATELLITES = "satellites"
    SLIPS = "slips"
    CODE_NOISE = "code noise"
    GPS_ORBITS = "GPS orbits"
    ORBIT_FAULTS = "faults in the orbits"
    CLOCKS = "clocks"
    ANTENNAS = "antennas"
    # Gravity fields and networks
    TIDE_SYSTEM = "tide system"
    DEGREE_AMPLITUDES = "degree amplitudes"
    PLACEHOLDERS = "placeholders"
    COORDINATES = "missing coordinates"
    # Fits
    CONVERGENCE = "convergence"
    RESIDUALS = "size of the residuals"
    STEPS = "steps in the residuals"
    REJECTIONS = "share of rejected data"
    PREDICTION = "prediction of each pass from the others"
    REDUNDANCY = "redundancy"
    PLAUSIBILITY = "plausibility of the values"
    PRIOR = "agreement with the a-priori model"
    DIFFERENTIATION = "error of differentiation"
    # A result made of others: the satellites of a constellation, or the arcs of a fit
    PARTS = "parts"


@dataclass(frozen=True)
class Check:
    topic: Topic
    status: Status
    reason: str = ""  # for people: the fault that was found, or why the check was not made

    @classmethod
    def of(cls, topic: Topic, fault: str | None = None, obstacle: str | None = None) -> "Check":
        """Failed if there is a `fault`. Otherwise it has passed, unless an `obstacle` could have hidden a fault."""
        if fault:
            return cls(topic, Status.FAILED, fault)
        return cls(topic, Status.NOT_MADE, obstacle) if obstacle else cls(topic, Status.PASSED)


@dataclass(frozen=True)
class Verdict:
    """The checks of one record or fit, in the order in which they are reported. A topic may occur several times."""

    checks: tuple[Check, ...] = ()

    def with_status(self, *statuses: Status) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if check.status in statuses)

    @property
    def good(self) -> bool:
        """No check has failed. One that was not made does not count against it."""
        return not self.with_status(Status.FAILED)

    @property
    def faults(self) -> tuple[str, ...]:
        return tuple(check.reason for check in self.with_status(Status.FAILED) if check.reason)

    @property
    def made(self) -> tuple[Topic, ...]:
        """The topics of the checks that passed or failed, each once."""
        return tuple(dict.fromkeys(check.topic for check in self.with_status(Status.PASSED, Status.FAILED)))

    def failed(self, topic: Topic) -> bool:
        return any(check.topic is topic for check in self.with_status(Status.FAILED))


@dataclass(frozen=True, kw_only=True, eq=False)
class Judged(Outcome):
    """A fit with its verdict. A verdict that is not good is also a warning."""

    good: bool
    verdict: str
    checks: Verdict = field(default=Verdict(), metadata=INTERNAL)  # what the two keys above put into words

    @property
    def complaint(self) -> str:
        """The warning that a bad verdict gives."""
        return f"the fit is {self.verdict}"


def judge(checks: Iterable[Check], passed: str) -> Judged:
    """The verdict of a fit. `passed` is its wording where no check has failed."""
    found = Verdict(tuple(checks))
    if found.good:
        return Judged(good=True, verdict=f"good: {passed}", checks=found)
    judged = Judged(good=False, verdict="bad: " + "; ".join(found.faults), checks=found)
    warn(judged.complaint)
    return judged


def check_plausibility(estimate: Estimate, ignoring: Iterable[str] = ()) -> Check:
    """Fails if a solved value is outside its physical bounds by three sigmas. `ignoring` names groups to pass over."""
    found = []
    for parameter, value, sigma in zip(estimate.parameters, estimate.values, estimate.sigmas):
        bounds = _PHYSICAL.get(parameter.key.group)
        if bounds is None or not parameter.free or parameter.key.group in ignoring:
            continue
        margin = _SIGNIFICANT * sigma
        if not bounds.low - margin <= value <= bounds.high + margin:
            kind = "negative" if value < 0 else "implausible"
            found.append(f"the {bounds.meaning} is {kind} ({parameter.key} = {value:.3g})")
    return Check.of(Topic.PLAUSIBILITY, f"unphysical values: {some(found, 2)}" if found else None)


def check_rejections(rejected: int, total: int, what: str) -> Check:
    """Fails if editing has rejected more than blunders can explain. `what` names the data, in the plural."""
    if rejected <= max(MANY_REJECTED * total, 2):
        return Check.of(Topic.REJECTIONS)
    return Check.of(Topic.REJECTIONS, f"{rejected} of {total} {what} ({rejected / total:.0%}) are rejected")


def check_steps(fault: str | None, count: int) -> Check:
    """The outcome of a search for a step among `count` residuals."""
    return Check.of(Topic.STEPS, fault, "too few epochs" if count < FEWEST_FOR_A_STEP else None)
