"""Normal equations with a label on each unknown, so that those of different arcs can be stacked.

The arc-specific parameters are already pre-eliminated, and only the common ones remain, such as station coordinates and
gravity coefficients. The record names the models that it was built with, which must agree before equations are added.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from orbsh.numerics.arrays import Array
from orbsh.records.base import Record
from orbsh.reference.time import Epoch


class Label(NamedTuple):
    name: str  # as the shell spells it: field.C20, station.up[7090]
    unit: str
    value: float  # a priori
    prior: float


class ArcSpan(NamedTuple):
    satellite: str
    start: Epoch
    end: Epoch


@dataclass(frozen=True, kw_only=True, eq=False)
class LabelledNormals(Record):
    """matrix (x - origin) = right, with each arc's own parameters eliminated, and without the unknowns' priors."""

    kind = "labelled normals"
    unknowns: tuple[Label, ...]
    origin: Array
    matrix: Array
    right: Array
    squares: float  # the weighted sum at the origin
    count: int  # measurements
    arcs: tuple[ArcSpan, ...]
    models: Mapping[str, str]  # all that must be the same in equations that are added: each force, each station

    def __len__(self) -> int:
        return self.count

    @property
    def start(self) -> Epoch:
        return min(arc.start for arc in self.arcs)

    @property
    def end(self) -> Epoch:
        return max(arc.end for arc in self.arcs)
