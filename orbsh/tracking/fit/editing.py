"""Data editing and weighting of one data set (Nouel et al. 1994, section 3.3.2).

The kind of measurement first excludes low elevations and short passes. `orbsh.estimation.robust` then removes the
pre-eliminated parameters of each pass or epoch, estimates a variance factor for each group, and rejects large
residuals. `EditedData` holds the outcome, and derives the statistics that the fit reports.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from orbsh.estimation import robust
from orbsh.estimation.blocks import Block, Eliminator, PreEliminated
from orbsh.estimation.least_squares import correlation_factor
from orbsh.estimation.robust import Observations, Weighing
from orbsh.numerics.arrays import Array, rms
from orbsh.numerics.robust import white_noise
from orbsh.records.base import Series
from orbsh.records.clock_series import ClockSeries, clock_series
from orbsh.records.observations import ObservationResiduals, observation_residuals
from orbsh.reference.constants import C
from orbsh.tracking.models.measurements import Evaluation, Measurements
from orbsh.tracking.options import Edits

_SHORTEST_SOLVED = 4  # a pass with its own parameters must keep this many rows, or an outlier could not be seen


def observations_of(measurements: Measurements, evaluation: Evaluation, edits: Edits) -> Observations:
    """Describe a data set to the estimator.

    An error that a whole pass shares (`pass_noise`) is modelled as a pre-eliminated bias with that a-priori sigma.
    A station's weight scales that error as it does the noise of its measurements.
    """
    shared_noise = bool(measurements.pass_noise) and not evaluation.by_pass.shape[1]
    relative_weights = measurements.relative_weights(edits)
    if shared_noise:
        partials = np.ones(len(measurements)) / np.sqrt(relative_weights)
        pre_eliminated = PreEliminated(measurements.passes, partials[:, None], (measurements.pass_noise,))
    else:
        pre_eliminated = PreEliminated(measurements.epoch_or_pass, evaluation.by_pass, measurements.pass_priors)
    return Observations(
        sigmas=measurements.sigmas,
        usable=measurements.usable(evaluation, edits).rows,
        pre_eliminated=pre_eliminated,
        limit=measurements.usual_limit if edits.sigmas is None else edits.sigmas,
        groups=measurements.groups,
        kinds=len(measurements.columns),
        together=measurements.together,
        fewest=_SHORTEST_SOLVED,
        pre_eliminated_is_noise=shared_noise,
        floor=measurements.floor,
        relative_weights=relative_weights,
    )


@dataclass(frozen=True, eq=False)
class EditedData:
    """One data set after editing. The pre-eliminated parameters are removed from its residuals."""

    measurements: Measurements
    evaluation: Evaluation
    observations: Observations
    weighing: Weighing
    excluded: Mapping[str, Array]  # for each reason, True for the measurements that it excludes

    @property
    def reasons(self) -> Counter[str]:
        """How many rows of the record each reason excludes."""
        return +Counter({reason: int(rows[:: self.width].sum()) for reason, rows in self.excluded.items()})

    @property
    def residuals(self) -> Array:
        return self.weighing.residuals

    @property
    def keep(self) -> Array:
        return self.weighing.keep

    @property
    def width(self) -> int:
        """The number of measurements in each row of the record."""
        return len(self.measurements.columns)

    @property
    def used(self) -> int:
        """The number of the record's rows that are kept."""
        return int(self.keep[:: self.width].sum())

    def column(self, k: int) -> Array:
        """The kept residuals of column k."""
        return self.residuals[k :: self.width][self.keep[k :: self.width]]

    @cached_property
    def counted(self) -> Array:
        """A mask of the measurements that enter the RMS: those kept, of the first column or of all if `together`."""
        return self.keep & (self.measurements.together | (np.arange(len(self.keep)) % self.width == 0))

    @property
    def main(self) -> Array:
        """The residuals that enter the RMS."""
        return self.residuals[self.counted]

    @property
    def rms(self) -> float:
        return rms(self.main)

    def _along_tracks(self, k: int) -> Array:
        """The indices of the kept measurements of column k, ordered by track."""
        rows = np.arange(k, len(self.keep), self.width)
        rows = rows[self.keep[rows]]
        return rows[np.argsort(self.measurements.tracks[rows], kind="stable")]

    @cached_property
    def noises(self) -> list[float | None]:
        """The noise of each column in the RMS, from differences of consecutive residuals; None if those are too few."""
        noises = []
        for k in range(self.width if self.measurements.together else 1):
            rows = self._along_tracks(k)
            noises.append(white_noise(self.residuals[rows], self.measurements.tracks[rows]))
        return noises

    @property
    def noise(self) -> float | None:
        """The least of `noises`, since between sparse samples an error of the model looks like noise."""
        return min((noise for noise in self.noises if noise is not None), default=None)

    @cached_property
    def sigma_inflation(self) -> Array:
        """For each measurement, the factor by which serial correlation of the residuals increases the formal errors."""
        weights = self.weighing.weights
        left = Eliminator(self.observations.pre_eliminated, weights).remainder(self.evaluation.residuals) * weights
        factors = [correlation_factor(left[self._along_tracks(k)]) for k in range(self.width)]
        return np.tile(factors, len(left) // self.width)

    @cached_property
    def _eliminator(self) -> Eliminator:
        return Eliminator(self.observations.pre_eliminated, self.weighing.weights)

    def pass_parameters(self) -> Array:
        """(n, j): the solved pre-eliminated parameters of each measurement's pass."""
        return self._eliminator.solve(self.evaluation.residuals[:, None])[self._eliminator.epoch_or_pass, :, 0]

    def pass_sigmas(self) -> Array:
        """(n, j): their formal errors."""
        return np.sqrt(np.diagonal(self._eliminator.covariance, axis1=1, axis2=2))[self._eliminator.epoch_or_pass]

    def block(self, rows: Array, columns: Array, design: Array) -> Block:
        """The weighted observation equations of some rows, with the given design matrix."""
        pre_eliminated = self.observations.pre_eliminated.take(rows)
        return Block(columns, design, self.evaluation.residuals[rows], self.weighing.weights[rows], pre_eliminated)

    def series(self, period: float, places: Array | None = None, marks: tuple[int, ...] = ()) -> Series:
        """The kept residuals as a record that can be plotted and saved."""
        record, codes = self.measurements.record, self.measurements.station_codes
        rows = self.keep.reshape(-1, self.width).all(axis=1)
        return Series(
            epochs=record.epochs[rows],
            values=self.residuals.reshape(-1, self.width)[rows],
            names=self.measurements.columns,
            period=period,
            places=None if places is None else places[rows],
            station_codes=None if codes is None else codes[rows],
            marks=marks,
            satellite=record.satellite,
            **record.lineage("residuals"),
        )

    def observation_residuals(self, period: float, places: Array, marks: tuple[int, ...]) -> ObservationResiduals:
        """A row for each measurement, used or not. Of several columns, those in the unit of the first are taken."""
        measurements, evaluation = self.measurements, self.evaluation
        record, unit = measurements.record, measurements.columns[0].unit
        labels = measurements.labels
        if self.width > 1:
            labels = labels | {"component": np.tile([column.name for column in measurements.columns], len(record))}
        every_one = observation_residuals(
            measurements.for_each_column(record.epochs),
            self.residuals,
            self.weighing.sigmas,
            unit,
            directions=None if evaluation.azimuth is None else (evaluation.elevation, evaluation.azimuth),
            excluded=self.excluded,
            labels=labels,
            period=period,
            places=measurements.for_each_column(places),
            marks=marks,
            satellite=record.satellite,
            **record.lineage("residuals"),
        )
        in_that_unit = [column.unit == unit for column in measurements.columns]
        return every_one if all(in_that_unit) else every_one.take(np.tile(in_that_unit, len(record)))

    def clock(self) -> ClockSeries | None:
        """The receiver's clock at each epoch that has a used measurement, if the kind solves one."""
        record, a_priori = self.measurements.record, self.measurements.receiver_clock
        if a_priori is None:
            return None
        metres = (a_priori + self.pass_parameters()[:, 0])[self.keep]
        epochs, firsts = np.unique(self.measurements.for_each_column(record.epochs)[self.keep], return_index=True)
        return clock_series(epochs, metres[firsts] / C, record.satellite, record)


def edit(
    measurements: Measurements,
    evaluation: Evaluation,
    edits: Edits,
    *,
    residuals: Array | None = None,
    priors: tuple[float, ...] | None = None,
    redundancy_loss: float = 0.0,
) -> EditedData:
    """Edit and weight a data set.

    `residuals`, if given, are tested in place of the evaluation's. `priors` are the a-priori sigmas for an evaluation
    that has additional pass parameters.
    """
    observations = observations_of(measurements, evaluation, edits)
    if priors:
        observations = replace(observations, pre_eliminated=replace(observations.pre_eliminated, priors=priors))
    weighing = robust.weigh(observations, evaluation.residuals if residuals is None else residuals, redundancy_loss)
    excluded = {**measurements.usable(evaluation, edits).excluded, "residual": observations.usable & ~weighing.keep}
    return EditedData(measurements, evaluation, observations, weighing, excluded)
