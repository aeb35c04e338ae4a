"""What the orbit fit asks of any kind of measurement."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, NamedTuple

import numpy as np

from orbsh.errors import OrbshError
from orbsh.estimation.keys import Key
from orbsh.estimation.parameters import Choice, Parameter
from orbsh.numerics.arrays import Array
from orbsh.records.base import Column, Sampled


@dataclass(frozen=True)
class Edits:
    """Which measurements are left out. What is None takes the default of each kind of measurement."""

    elevation: float = math.radians(10)
    shortest: int | None = None  # measurements in a pass
    sigmas: float | None = None  # 0 keeps every residual

    def __post_init__(self) -> None:
        if not 0 <= self.elevation < math.pi / 2 or (self.sigmas and self.sigmas < 2):
            raise OrbshError(
                "the editing limits are out of range",
                "give an elevation from 0deg to 90deg, and 2 sigmas or more (0 for none)",
            )


DEFAULT_EDITS = Edits()


class Evaluation(NamedTuple):
    """For n measurements that each look at the satellite k times."""

    residuals: Array  # observed minus computed
    partials: Array  # (n, k, 3): of the computed value, by the satellite's GCRF position
    elevation: Array
    by_pass: Array  # (n, j): by the parameters that each epoch or pass has to itself


class ParameterPartials(NamedTuple):
    """Parameters of the measurements themselves: row r's computed value gains partials[r] times keys[which[r]].

    A key that the fit does not have counts as zero.
    """

    keys: Sequence[Key]
    which: Array
    partials: Array


class Usable(NamedTuple):
    rows: Array
    reasons: Counter[str]  # for the others


@dataclass(frozen=True, eq=False)
class Measurements:
    """A record ready to be modelled: for each of its rows, one measurement for each of `columns`, in that order.

    `left_out` counts, by reason, the rows that were dropped before any modelling.
    """

    columns: ClassVar[tuple[Column, ...]]
    usual_sigma: ClassVar[float]  # of the first column
    poor_rms: ClassVar[float]  # an RMS beyond which the model has failed, unless the data are that noisy
    linear_range: ClassVar[float]  # residuals up to this size are still linear in the orbit
    usual_limit: ClassVar[float] = 3.5  # sigmas
    floor: ClassVar[float] = 0.01  # no group counts as better than this share of its a-priori sigma
    shortest_pass: ClassVar[int] = 1
    together: ClassVar[bool] = False  # a record's row is kept or rejected whole, and its columns pool into one RMS
    screened: ClassVar[bool] = False  # the blunders are out already, so no soft start is needed
    pass_priors: ClassVar[tuple[float, ...]] = ()  # of the columns of `Evaluation.by_pass`
    pass_noise: ClassVar[float] = 0.0  # an error that a whole pass shares; it weights the rows, and is not removed
    record: Sampled
    left_out: Counter[str] = field(default_factory=Counter)
    diagnoses: tuple[str, ...] = ()  # that making them raised; they go into the verdict

    def __len__(self) -> int:
        return len(self.record) * len(self.columns)

    @property
    def epochs(self) -> Array:
        """(n, k): when the satellite's state is needed."""
        raise NotImplementedError

    def evaluate(self, states: Array) -> Evaluation:
        """From GCRF states (n, k, 6)."""
        raise NotImplementedError

    @property
    def passes(self) -> Array:
        """For each measurement, the number of the pass or revolution that validation leaves out whole."""
        raise NotImplementedError

    @property
    def epoch_or_pass(self) -> Array:
        """Who owns the parameters of `Evaluation.by_pass`, numbered roughly in order of time. None spans two passes."""
        return self.passes

    @property
    def tracks(self) -> Array:
        """Measurements with the same number follow one another, so that their residuals are alike."""
        return self.passes

    @property
    def sigmas(self) -> Array:
        """A priori. The residuals then give each group a factor."""
        return np.full(len(self), self.usual_sigma)

    @property
    def groups(self) -> Array:
        """Measurements with the same number share a variance factor. No group spans two columns."""
        return np.arange(len(self)) % len(self.columns)

    @property
    def tolerated_rms(self) -> float:
        """`poor`, for these data."""
        return self.poor_rms

    @property
    def crust_fixed(self) -> bool:
        """Whether they refer to the crust, about which the tides move the centre of mass. No simulation has that."""
        return not self.record.simulated

    def usable(self, evaluation: Evaluation, edits: Edits) -> Usable:
        """Those that pass every edit but the one by residual."""
        return Usable(np.ones(len(self), bool), Counter())

    def parameters(self, choices: Sequence[Choice]) -> list[Parameter]:
        """Their own, after the user's choices."""
        return []

    def parameter_partials(self, evaluation: Evaluation) -> list[ParameterPartials]:
        """How their own parameters enter."""
        return []
