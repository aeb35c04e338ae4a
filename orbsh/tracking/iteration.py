"""The iteration of a precise orbit: approach from a poor start, edit, solve, and judge convergence."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbsh import progress
from orbsh.dynamics import propagator, variational
from orbsh.dynamics.propagator import Trajectory
from orbsh.dynamics.terms import Dynamics
from orbsh.errors import OrbshError, warn
from orbsh.estimation.least_squares import Estimate, correlation_factor
from orbsh.records.tracking import Ranges, Tracking
from orbsh.reference import time
from orbsh.reference.arrays import Array, norm
from orbsh.tracking import editing
from orbsh.tracking.editing import Edits, Screened
from orbsh.tracking.measurements import Measurements

_ITERATIONS = 20
_LINEAR = 5.0  # m: after a step this small the partial derivatives still hold, and residuals can be edited
_SETTLED = 2e-3  # m
_FAR = 2e5  # times a measurement's usual noise (2 km, or 80 m/s): the fit first leans on the earliest data
_HOPELESS = 2e7  # likewise: 200 km
_BAD_FIT = 1e3  # likewise: 10 m


@dataclass(frozen=True, eq=False)
class Problem:
    sets: Sequence[Measurements]
    dynamics: Dynamics
    start: int
    end: int
    edits: Edits

    def integrate(self, estimate: Estimate, like: Trajectory | None) -> Trajectory:
        return propagator.integrate(
            self.dynamics, self.start, estimate.values[:6], self.end, estimate.by_key, like, keep_skies=True
        )

    def _bias_columns(self, part: Measurements, estimate: Estimate) -> Array:
        first = 6 + len(self.dynamics.parameters)
        codes = np.array([parameter.key.index for parameter in estimate.parameters[first:]], str)
        return (
            part.record.stations[:, None] == codes
            if isinstance(part.record, Ranges)
            else np.zeros((len(part.epochs), len(codes)), bool)
        )

    def evaluate(self, trajectory: Trajectory, estimate: Estimate, edits: Edits, clip: bool) -> list[Screened]:
        parts = []
        for part in self.sets:
            found = part.evaluate(trajectory.at(part.epochs.ravel()).reshape(*part.epochs.shape, 6))
            biases = self._bias_columns(part, estimate) @ estimate.values[6 + len(self.dynamics.parameters) :]
            parts.append(editing.screen(part, found._replace(residuals=found.residuals - biases), edits, clip=clip))
        return parts

    def designs(
        self, trajectory: Trajectory, partials: variational.Partials, parts: Sequence[Screened], estimate: Estimate
    ) -> list[Array]:
        free, designs = np.array([parameter.free for parameter in estimate.parameters]), []
        for part in parts:
            measurements, design = part.measurements, np.zeros((len(part.residuals), partials.table.shape[2]))
            for epochs, slopes in zip(measurements.epochs.T, part.evaluation.slopes.swapaxes(0, 1)):
                distinct, back = np.unique(epochs, return_inverse=True)
                moved = partials.at(distinct)
                for axis, by_axis in enumerate(moved.reshape(len(distinct), 3, -1).swapaxes(0, 1)):
                    design += slopes[:, axis, None] * by_axis[back]
            biases = self._bias_columns(measurements, estimate)[:, free[6 + len(self.dynamics.parameters) :]]
            designs.append(np.c_[design[:, :6][:, free[:6]], design[:, 6:], biases])
        return designs


def misfit(parts: Sequence[Screened]) -> float:
    """The worst data set's RMS, in units of its usual noise."""
    return max(part.rms / part.sigma for part in parts)


def _improved(
    estimate: Estimate, parts: Sequence[Screened], designs: Sequence[Array], noises: Sequence[float]
) -> Estimate:
    rows = np.concatenate([editing.equations(*each) for each in zip(parts, designs, noises)])
    return estimate.improved(rows[:, :-1], rows[:, -1])


def _step(problem: Problem, estimate: Estimate, parts: list[Screened], designs: list[Array], clip: bool) -> Estimate:
    """One linear solution, with the weights and the edits renewed from what it would leave."""
    noises = [part.noise for part in parts]
    for _ in range(3):
        better = _improved(estimate, parts, designs, noises)
        step, kept = (better.values - estimate.values)[estimate.free], [part.keep for part in parts]
        parts = [
            editing.screen(p.measurements, p.evaluation, problem.edits, p.evaluation.residuals - design @ step, clip)
            for p, design in zip(parts, designs)
        ]
        before, noises = noises, [part.noise for part in parts]
        if np.allclose(before, noises, 0.03, 0) and all((part.keep == old).all() for part, old in zip(parts, kept)):
            break
    return better


def _too_far(part: Screened) -> OrbshError:
    unit = part.measurements.columns[0].unit
    return OrbshError(
        f"the start is too far off: the first {part.measurements.record.kind} miss it by {part.rms:.3g} {unit}",
        "give a start of this satellite, nearer in time, and check its frame and time scale",
    )


def _approach(problem: Problem, estimate: Estimate, trajectory: Trajectory) -> tuple[Estimate, Trajectory]:
    """From a poor start, fit the state alone to ever longer beginnings of the data."""
    loose = replace(problem.edits, elevation=0.0)
    for share in (1 / 81, 1 / 27, 1 / 9, 1 / 3):
        parts = problem.evaluate(trajectory, estimate, loose, False)
        if misfit(parts) < _FAR:
            break
        held = [
            replace(p, free=p.free and k < 6, prior=3e3 if k < 3 else 3.0, value=float(x))
            for k, (p, x) in enumerate(zip(estimate.parameters, estimate.values))
        ]
        first = min(parts, key=lambda part: part.measurements.epochs[part.keep].min())
        epochs = first.measurements.epochs[:, 0]
        early = first.keep & (
            epochs <= epochs[first.keep].min() + max(share * (problem.end - problem.start), 600 * time.SECOND)
        )
        if (first := replace(first, keep=early)).rms > _HOPELESS * first.sigma:
            raise _too_far(first)
        stage = Estimate.start(held)
        for _ in range(2):
            (design,) = problem.designs(
                trajectory,
                variational.position_partials(problem.dynamics, trajectory, estimate.by_key),
                [first],
                estimate,
            )
            stage = _improved(stage, [first], [design[:, : len(stage.free)]], [100 * first.sigma])
            estimate = replace(estimate, values=stage.values)
            trajectory = problem.integrate(estimate, trajectory)
            first = replace(
                problem.evaluate(trajectory, estimate, loose, False)[problem.sets.index(first.measurements)], keep=early
            )
    return estimate, trajectory


def _check_enough(parts: Sequence[Screened], estimate: Estimate) -> None:
    records = [part.measurements.record for part in parts]
    passes = sum(
        len(np.unique(r.passes[part.keep])) if isinstance(r, Tracking) else part.used for r, part in zip(records, parts)
    )
    rows, unknown = sum(int(part.keep.sum()) for part in parts), len(estimate.free)
    loose = sum(estimate.parameters[k].prior is None for k in estimate.free)
    if rows <= unknown or 2 * passes < loose or 4 * passes < unknown:
        raise OrbshError(
            f"{passes} passes with {rows} measurements are too few for {unknown} parameters",
            "give more data, use fewer areas, or `freeze` some parameters, such as empirical",
        )


def iterate(problem: Problem, estimate: Estimate) -> tuple[Estimate, Trajectory, list[Screened], bool, int]:
    trajectory = problem.integrate(estimate, None)
    try:
        estimate, trajectory = _approach(problem, estimate, trajectory)
        parts = problem.evaluate(trajectory, estimate, problem.edits, False)
    except OrbshError as error:
        if error.cause.startswith(("no pass", "the orbit re-enters", "the state")):
            raise OrbshError(
                f"the start is too far off, or of another satellite: {error.cause}", "give a better start"
            ) from None
        raise
    _check_enough(parts, estimate)
    moved, designs, first_misfit = np.inf, [], misfit(parts)
    for iteration in progress.steps(range(1, _ITERATIONS + 1), "fitting"):
        if moved > _LINEAR:
            designs = problem.designs(
                trajectory,
                variational.position_partials(problem.dynamics, trajectory, estimate.by_key),
                parts,
                estimate,
            )
        clip = moved < 100 * _LINEAR or iteration > 4
        estimate, before = _step(problem, estimate, parts, designs, clip), trajectory
        try:
            trajectory = problem.integrate(estimate, before)
            parts = problem.evaluate(trajectory, estimate, problem.edits, clip)
        except OrbshError as error:
            raise _diverged(f"in iteration {iteration} {error.cause}") from None
        moved = float(np.sqrt(np.mean(norm(trajectory.states[:, :3] - before.states[:, :3]) ** 2)))
        if misfit(parts) > 100 * first_misfit + _FAR:
            raise _diverged(f"the residuals grew {misfit(parts) / first_misfit:.0f} times")
        if converged := clip and moved < _SETTLED * max(1, min(misfit(parts), 100)):
            break
    worst = max(parts, key=lambda part: part.rms / part.sigma)
    if misfit(parts) > (_FAR / 10 if converged else _BAD_FIT):
        raise _diverged(
            f"the {worst.measurements.record.kind} are still missed by {worst.rms:.3g} "
            f"{worst.measurements.columns[0].unit}"
        )
    if not converged:
        warn(f"the orbit still moves by {moved:.2g} m after {_ITERATIONS} iterations")
    # Residuals in a pass, or along an orbit, are alike, and so count for fewer.
    noises = [
        part.noise
        * max(map(correlation_factor, part.residuals[part.keep].reshape(-1, len(part.measurements.columns)).T))
        for part in parts
    ]
    return (
        replace(_improved(estimate, parts, designs, noises), values=estimate.values),
        trajectory,
        parts,
        converged,
        iteration,
    )


def _diverged(symptom: str) -> OrbshError:
    return OrbshError(
        f"the fit diverged: {symptom}",
        "check the satellite, the stations and the start, and end the arc at any manoeuvre",
    )
