"""Normal equations with labelled unknowns, kept so that those of other spans and other data can be added.

A gravity recovery makes them for the coefficients of a field. A joint fit makes them for low-degree coefficients,
station coordinates and range biases. Both are the one record `Normals`.
"""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from orbsh.errors import OrbshError
from orbsh.numerics.arrays import Array
from orbsh.records.base import Record
from orbsh.records.field import Field
from orbsh.reference.time import Epoch

TRACKING = "tracking"  # the `method` and the `weighting` of a joint fit's equations
FIELD_MARK = "the gravity field"  # the key of `Normals.models` that holds `field_mark`
_MARKED_DEGREE = 30  # the highest that a joint fit solves


class Weighting(StrEnum):
    """Each value begins the text of `Normals.weighting` in saved files, and cannot change."""

    EQUAL = "equal"
    COVARIANCES = "covariances"  # those of the orbit's positions
    STATED_NOISE = "Gauss-Markov"  # its sigma and correlation follow

    @classmethod
    def of(cls, text: str) -> "Weighting | None":
        return next((member for member in cls if text.startswith(member)), None)


def unknown_count(degree: int) -> int:
    return (degree + 1) ** 2 - 4


@cache
def unknowns(degree: int) -> tuple[Array, Array, Array]:
    """Part (0 for C, 1 for S), degree and order of each unknown: by degree from 2, as C_n0, C_n1, S_n1, C_n2...."""
    degrees = np.arange(2, degree + 1)
    n = np.repeat(degrees, 2 * degrees + 1)
    place = np.arange(len(n)) + 4 - n**2  # within its degree
    is_sine = (place > 0) & (place % 2 == 0)
    return is_sine.astype(int), n, (place + 1) // 2


def as_table(degree: int, values: Array) -> Array:
    """One value for each unknown, laid out as a field's coefficients."""
    table = np.zeros((2, degree + 1, degree + 1))
    table[unknowns(degree)] = values
    return table


class Label(NamedTuple):
    """One unknown of the normal equations."""

    name: str  # as the shell spells it: field.C20, station.up[7090]
    unit: str
    value: float  # a priori
    prior: float  # the a-priori sigma; zero if there is none


class ArcSpan(NamedTuple):
    satellite: str
    start: Epoch
    end: Epoch


def coefficient_name(part: str, degree: int, order: int) -> str:
    """C20, or C10_3 where the digits would run together."""
    return f"{part}{degree}{'_' if degree > 9 else ''}{order}"


def coefficient_labels(degree: int, values: Array) -> tuple[Label, ...]:
    """The labels of all coefficients up to `degree`, in the order of `unknowns`, with these a-priori values."""
    rows = zip(*(column.tolist() for column in (*unknowns(degree), values)))
    return tuple(Label(f"field.{coefficient_name('CS'[part], n, m)}", "", value, 0.0) for part, n, m, value in rows)


def field_mark(reference: Field) -> str:
    """A field's name and a digest of its low degrees, by which stored equations recognise it."""
    low = reference.truncated(min(reference.degree, _MARKED_DEGREE)).in_tide_system("tide_free").coefficients
    text = " ".join(f"{value:.9e}" for value in low.ravel().tolist())
    if reference.data_end is not None:  # or it would pass for the static field that it gives at its stated epoch
        text += " varying"
    return f"{reference.name} {hashlib.sha256(text.encode()).hexdigest()[:12]}"


def check_apart(arcs: Sequence[ArcSpan]) -> None:
    """Refuse arcs of one satellite that overlap, since their data would count twice."""
    for before, after in pairwise(sorted(arcs)):
        if before.satellite == after.satellite and after.start < before.end:
            raise OrbshError(
                f"the data of {after.satellite} from {after.start} are in the solution twice",
                "add normal equations of other days only",
            )


@dataclass(frozen=True, kw_only=True, eq=False)
class Normals(Record):
    """matrix (x - origin) = right, with each arc's own parameters pre-eliminated, and without the unknowns' priors."""

    kind = "normals"
    unknowns: tuple[Label, ...]
    origin: Array
    matrix: Array
    right: Array
    squares: float  # the weighted sum of squared residuals at the origin
    count: int  # a recovery's epochs, or a joint fit's measurements
    freedom: int  # observations; a recovery takes off the constants and biases that it pre-eliminated
    start: Epoch
    end: Epoch
    method: str  # acceleration, energy, or TRACKING
    weighting: str
    degree: int  # of the highest coefficient among the unknowns; zero if there is none
    gm: float  # zero, like the radius, where an older file of a joint fit does not give it
    radius: float
    tide_system: str
    prior: str | None  # the reference field, at whose values the other coefficients are held
    arcs: tuple[ArcSpan, ...] = ()  # a joint fit's
    models: Mapping[str, str] = field(default_factory=dict)  # what added equations must share: forces, stations

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.is_from_tracking:  # results have always given these a kind of their own
            object.__setattr__(self, "kind", "labelled normals")

    def __len__(self) -> int:
        return self.count

    @property
    def middle(self) -> int:
        """The epoch of the coefficients among the unknowns, if the reference field varies with time."""
        return (self.start + self.end) // 2

    @property
    def is_from_tracking(self) -> bool:
        return self.method == TRACKING


def tracking_normals(
    labels: tuple[Label, ...], arcs: Sequence[ArcSpan], models: Mapping[str, str], **others: Any
) -> Normals:
    """A joint fit's record, with all that follows from its labels, arcs and models. Its coefficients are tide-free."""
    names = {label.name for label in labels}
    possible = coefficient_labels(_MARKED_DEGREE, unknowns(_MARKED_DEGREE)[1])  # each value is the label's degree
    return Normals(
        unknowns=labels,
        freedom=others["count"],
        start=min(arc.start for arc in arcs),
        end=max(arc.end for arc in arcs),
        method=TRACKING,
        weighting=TRACKING,
        degree=max((int(label.value) for label in possible if label.name in names), default=0),
        tide_system="tide_free",
        prior=models.get(FIELD_MARK, "").rpartition(" ")[0] or None,
        arcs=tuple(arcs),
        models=models,
        **others,
    )
