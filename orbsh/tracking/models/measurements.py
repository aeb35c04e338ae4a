"""The base class of every kind of measurement: what batch least squares needs to know of an observation equation.

A kind gives the epochs at which it needs the satellite's state. From those states it computes the residuals (observed
minus computed) and their partial derivatives by the satellite's position. The fit multiplies these by the state
transition and sensitivity matrices to form the design matrix (Montenbruck and Gill 2000, chapters 7 and 8).

A subclass registers itself by naming its `record_type`. docs/extending.md shows how to add one.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from orbsh.errors import OrbshError
from orbsh.estimation.keys import Key
from orbsh.estimation.parameters import Choice, Parameter
from orbsh.estimation.verdict import Check
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array
from orbsh.records.base import Column, Sampled
from orbsh.records.orbit import Orbit
from orbsh.tracking.options import Edits, FitOptions


class Evaluation(NamedTuple):
    """The observation equations of n measurements, each of which depends on the satellite's state at k epochs."""

    residuals: Array  # (n,): observed minus computed
    partials: Array  # (n, k, 3): of the computed value, by the satellite's GCRF position
    elevation: Array  # (n,), in radians
    by_pass: Array  # (n, j): the partials by the pre-eliminated parameters of the measurement's epoch or pass
    azimuth: Array | None = None  # (n,), in radians from north through east; None where there is no line of sight
    by_epoch: Array | None = None  # (n,): the partial by the measurement's epoch, for a kind that solves time biases


class ParameterPartials(NamedTuple):
    """Partials by measurement parameters, such as range biases. They enter the computed values linearly.

    The computed value of row r gains partials[r] times the parameter keys[which[r]]. A key that the fit does not have
    counts as zero.
    """

    keys: Sequence[Key]
    which: Array
    partials: Array


class Usable(NamedTuple):
    rows: Array  # True for each measurement that may be used
    excluded: Mapping[str, Array]  # for each reason, True where it is the first to exclude a measurement


@dataclass(frozen=True, eq=False)
class Measurements:
    """A record that is ready to be modelled. Each of its rows gives one measurement for each of `columns`, in order."""

    kinds: ClassVar[dict[type[Sampled], type["Measurements"]]] = {}  # the registered subclasses, by record type

    # Every kind declares these.
    record_type: ClassVar[type[Sampled]]
    columns: ClassVar[tuple[Column, ...]]
    usual_sigma: ClassVar[float]  # the a-priori standard deviation, in the unit of the first column
    poor_rms: ClassVar[float]  # a larger RMS means that the model has failed, unless the data are that noisy
    linear_range: ClassVar[float]  # residuals up to this size are still linear in the orbit's error

    # Weighting and data editing.
    usual_limit: ClassVar[float] = 3.5  # residuals beyond this many sigmas are rejected
    floor: ClassVar[float] = 0.01  # an estimated sigma is at least this fraction of the a-priori one
    shortest_pass: ClassVar[int] = 1  # rows
    together: ClassVar[bool] = False  # whether a record's row is kept or rejected whole, and its columns share one RMS
    screened: ClassVar[bool] = False  # whether the outliers are removed before the fit
    continuous: ClassVar[bool] = False  # whether the residuals form one time series, which can be tested for a step
    pass_priors: ClassVar[tuple[float, ...]] = ()  # the a-priori sigmas of the columns of `Evaluation.by_pass`
    pass_keys: ClassVar[tuple[Column, ...]] = ()  # the fields of `PassResiduals` that report those parameters
    pass_noise: ClassVar[float] = 0.0  # the sigma of an error common to a pass; it sets weights, and is not removed

    # What the kind asks of a fit.
    required_options: ClassVar[tuple[str, ...]] = ()  # keys of `FitOptions`; the shell finds them in the session
    gives_start: ClassVar[bool] = False  # whether `own_start` gives an a-priori orbit
    primary: ClassVar[bool] = False  # whether it comes first among mixed data, and so gives the fit's RMS
    cross_validated: ClassVar[bool] = False  # whether every fit predicts each pass, and scales its errors by that
    longest_arc: ClassVar[int | None] = None  # ns
    likely_causes: ClassVar[str] = (
        "a small burn, a force that the model lacks, or a poor orbit; --stochastic follows those"
    )

    record: Sampled
    left_out: Counter[str] = field(default_factory=Counter)  # rows that were dropped before modelling, by reason
    checks: tuple[Check, ...] = ()  # that were made in preparing them; they go into the verdict

    def __init_subclass__(cls) -> None:
        if "record_type" not in vars(cls):
            return
        known = cls.kinds.get(cls.record_type, cls)
        if known.__qualname__ != cls.__qualname__:
            raise OrbshError(
                f"{known.__name__} and {cls.__name__} both model records of the class {cls.record_type.__name__}",
                "give the new kind of measurement a record class of its own",
            )
        cls.kinds[cls.record_type] = cls

    @classmethod
    def noun(cls) -> str:
        """What a message calls these data."""
        return cls.record_type.kind

    @classmethod
    def heading(cls) -> str:
        """The title of their residuals in the shell."""
        return cls.noun().capitalize()

    @classmethod
    def check_options(cls, records: Sequence[Any], options: FitOptions) -> None:
        """Refuse options that do not suit a fit's records of this kind. It is also called where there are none."""

    @classmethod
    def adapt(cls, model: Model, options: FitOptions) -> tuple[Model, FitOptions]:
        """Apply the defaults of a fit that has data of this kind."""
        return model, options

    @classmethod
    def as_orbit(cls, record: Any) -> Orbit | None:
        """The record itself, if it is an orbit that can be searched for burns and used as a start."""
        return None

    @classmethod
    def from_record(cls, record: Any, model: Model, options: FitOptions) -> Self:
        """Do once all the work that does not depend on the orbit."""
        return cls(record=record)

    def __len__(self) -> int:
        return len(self.record) * len(self.columns)

    def for_each_column(self, by_row: Array) -> Array:
        """Turn an array with an entry for each row of the record into one with an entry for each measurement."""
        return np.repeat(by_row, len(self.columns), axis=0)

    @property
    def epochs(self) -> Array:
        """(n, k): the epochs at which each measurement needs the satellite's state."""
        raise NotImplementedError

    def evaluate(self, states: Array) -> Evaluation:
        """The observation equations, from the GCRF states (n, k, 6) at `epochs`."""
        raise NotImplementedError

    @property
    def passes(self) -> Array:
        """For each measurement, the number of its pass or revolution. Cross-validation leaves out one at a time."""
        raise NotImplementedError

    @property
    def epoch_or_pass(self) -> Array:
        """For each measurement, which set of pre-eliminated parameters it has. No set spans two `passes`.

        The sets are numbered roughly in order of time.
        """
        return self.passes

    @property
    def tracks(self) -> Array:
        """Measurements with the same number are consecutive, so that their residuals are serially correlated."""
        return self.passes

    @property
    def sigmas(self) -> Array:
        """The a-priori standard deviations. The fit scales those of each of `groups` to its residuals."""
        return np.full(len(self), self.usual_sigma)

    @property
    def groups(self) -> Array:
        """Measurements with the same number share a variance factor. By default each column is one group."""
        return np.arange(len(self)) % len(self.columns)

    @property
    def station_codes(self) -> Array | None:
        """For each row of the record, the station that measured it; None for data that come from no station."""
        return None

    @property
    def labels(self) -> dict[str, Array]:
        """What names each measurement among a fit's observations: its pass, and perhaps its station or satellite."""
        return {"pass": self.passes}

    @property
    def receiver_clock(self) -> Array | None:
        """Each measurement's a-priori clock offset in metres, where the first pre-eliminated parameter corrects one."""
        return None

    def relative_weights(self, edits: Edits) -> Array | float:
        """The factors that the user has put on the weights of the measurements."""
        return 1.0

    @property
    def independent_noise(self) -> Array | None:
        """Each measurement's standard deviation, if it was determined without a force model."""
        return None

    @property
    def own_start(self) -> Orbit | None:
        """An a-priori orbit that the data themselves give."""
        return self.as_orbit(self.record)

    @property
    def tolerated_rms(self) -> float:
        """`poor_rms`, adapted to these data."""
        return self.poor_rms

    @property
    def crust_fixed(self) -> bool:
        """Whether the data refer to the crust's origin and not to the centre of mass. Simulated data never do."""
        return not self.record.simulated

    @property
    def further_results(self) -> Mapping[str, Any]:
        """Keys that this kind adds to the summary of its residuals."""
        return {}

    def diagnose_misfit(self) -> str | None:
        """A fault of the record itself that would explain large residuals."""
        return None

    def usable(self, evaluation: Evaluation, edits: Edits) -> Usable:
        """Apply every rule of data editing except the rejection of large residuals."""
        return Usable(np.ones(len(self), bool), {})

    def parameters(self, choices: Sequence[Choice]) -> list[Parameter]:
        """The measurement parameters, such as biases and station coordinates, with the user's choices applied."""
        return []

    def parameter_partials(self, evaluation: Evaluation) -> list[ParameterPartials]:
        """The partials by those parameters."""
        return []
