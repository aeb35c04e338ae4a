"""Editing measurements, and eliminating the parameters that belong to one pass (Nouel et al., section 3.3.2)."""

import math
from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbsh.errors import OrbshError
from orbsh.estimation.blocks import Block, Narrow
from orbsh.records.base import Series
from orbsh.records.tracking import Doppler, Tracking
from orbsh.reference.arrays import Array, rms, robust_sigma
from orbsh.tracking.measurements import Evaluation, Measurements

_SHORTEST_DORIS_PASS = 6  # counts: two parameters are solved from each pass


@dataclass(frozen=True)
class Edits:
    elevation: float = math.radians(10)
    shortest: int | None = None  # measurements in a pass
    sigmas: float = 3.5  # 0 keeps every residual

    def __post_init__(self) -> None:
        if not 0 <= self.elevation < math.pi / 2 or not (self.sigmas == 0 or self.sigmas >= 2):
            raise OrbshError(
                "the editing limits are out of range",
                "give an elevation from 0deg to 90deg, and 2 sigmas or more (0 for none)",
            )


DEFAULT_EDITS = Edits()


@dataclass(frozen=True, eq=False)
class PassSolver:
    """Least squares for each pass alone, all passes at once. `columns` (n, j) are in units of the noise."""

    passes: Array  # numbered from 0
    columns: Array
    priors: tuple[float, ...]
    keep: Array

    def _sums(self, values: Array) -> Array:
        """(passes, j, ...): columns^T values over the kept rows."""
        order = np.argsort(self.passes, kind="stable")
        starts = np.flatnonzero(np.diff(self.passes[order], prepend=-1))
        return np.stack(
            [np.add.reduceat((column * self.keep)[order, None] * values[order], starts) for column in self.columns.T], 1
        )

    @cached_property
    def covariance(self) -> Array:
        return np.linalg.inv(self._sums(self.columns) + np.diag(np.array(self.priors) ** -2.0))

    def solve(self, values: Array) -> Array:
        """(passes, j, k) for the k columns of `values`."""
        return self.covariance @ self._sums(values)

    def reduce(self, values: Array) -> tuple[Array, Array]:
        """What the passes' parameters leave of the columns; and the rows that their priors add to the system."""
        if not self.priors:
            return values, values[:0]
        solved = self.solve(values)
        left = values - sum(column[:, None] * solved[self.passes, j] for j, column in enumerate(self.columns.T))
        return left, -(solved / np.array(self.priors)[:, None]).reshape(-1, values.shape[1])


@dataclass(frozen=True, eq=False)
class Screened:
    """One data set after editing. The residuals are free of each pass's own parameters."""

    measurements: Measurements
    evaluation: Evaluation
    residuals: Array
    keep: Array
    solver: PassSolver
    sigma: float  # that weighted the solver
    reasons: Counter[str]

    @property
    def rms(self) -> float:
        return rms(self.residuals[self.keep])

    @property
    def noise(self) -> float:
        """What weights the data set: its own RMS, kept above zero for error-free data."""
        return max(self.rms, 0.01 * self.sigma)

    @property
    def used(self) -> int:
        return int(self.keep.sum()) // len(self.measurements.columns)

    @property
    def main(self) -> Array:
        return self.residuals[self.keep]

    def column(self, k: int) -> Array:
        width = len(self.measurements.columns)
        return self.residuals[k::width][self.keep[k::width]]

    def pass_parameters(self) -> Array:
        return self.solver.solve(self.evaluation.residuals[:, None] / self.sigma)[self.solver.passes, :, 0]

    def pass_sigmas(self) -> Array:
        variances = np.diagonal(self.solver.covariance, axis1=1, axis2=2)[self.solver.passes]
        return np.sqrt(variances) * max(self.rms / self.sigma, 1e-3)

    def block(self, rows: Array, columns: Array, design: Array) -> Block:
        scale = self.noise / self.sigma
        priors = tuple(prior * scale for prior in self.solver.priors)
        narrow = Narrow(self.solver.passes[rows], self.evaluation.by_pass[rows], priors)
        return Block(columns, design, self.evaluation.residuals[rows], self.keep[rows] / self.noise, narrow)

    def series(self, period: float, places: Array | None = None, marks: tuple[int, ...] = ()) -> Series:
        record, width = self.measurements.record, len(self.measurements.columns)
        rows = self.keep[::width]
        return Series(
            epochs=record.epochs[rows],
            values=self.residuals.reshape(-1, width)[rows],
            names=self.measurements.columns,
            period=period,
            places=None if places is None else places[rows],
            marks=marks,
            satellite=record.satellite,
            **record.lineage("residuals"),
        )


def screen(
    measurements: Measurements,
    evaluation: Evaluation,
    edits: Edits,
    residuals: Array | None = None,
    clip: bool = True,
    priors: tuple[float, ...] | None = None,
) -> Screened:
    """Edit by elevation, by pass length, then by residual; a blunder spoils its pass's bias, so the worst go first."""
    record, sigma = measurements.record, measurements.usual_sigma
    raw, priors = (
        evaluation.residuals if residuals is None else residuals,
        measurements.pass_priors if priors is None else priors,
    )
    tracking = isinstance(record, Tracking)
    passes = (
        np.unique(record.passes, return_inverse=True)[1] if isinstance(record, Tracking) else np.zeros(len(raw), int)
    )
    shortest = edits.shortest or (_SHORTEST_DORIS_PASS if isinstance(record, Doppler) else 1)
    high = evaluation.elevation >= edits.elevation
    keep = long = high & (np.bincount(passes, high)[passes] >= (shortest if tracking else 0))
    if not keep.any():
        raise OrbshError(
            f"no pass of the {record.kind} has {shortest} measurements above {math.degrees(edits.elevation):g} degrees",
            "check that the orbit is of this satellite and near enough, or lower --elevation or --min-pass",
        )
    for _ in range(60):
        solver = PassSolver(passes, evaluation.by_pass / sigma, priors, keep)
        left = solver.reduce(raw[:, None] / sigma)[0][:, 0] * sigma
        size, worst = np.abs(left) * keep, np.zeros(passes.max() + 1)
        np.maximum.at(worst, passes, size)
        # A station that is wrong throughout would hide behind the RMS that it swells, so the median caps the scale.
        scale = min(rms(left[keep]), 3 * np.hypot(robust_sigma(left[keep]), np.median(left[keep])))
        bad = (size > edits.sigmas * max(scale, 1e-3 * sigma)) & ((size > 0.5 * worst[passes]) | (not priors))
        if not (clip and edits.sigmas and tracking and bad.any()):
            break
        keep = keep & ~bad
    reasons = Counter(
        {
            "elevation": int((~high).sum()),
            "short pass": int((high & ~long).sum()),
            "residual": int((long & ~keep).sum()),
        }
    )
    return Screened(measurements, evaluation, left, keep, solver, sigma, +reasons)


def equations(part: Screened, design: Array, noise: float) -> Array:
    """Rows of [design, residual] of unit variance, with each pass's own parameters eliminated."""
    rows, priors = part.solver.reduce(np.c_[design, part.evaluation.residuals] / part.sigma)
    return np.r_[rows[part.keep], priors] * (part.sigma / noise)
