"""The checks behind the verdict of a long-arc fit.

A fit is good if it has converged, it lacks no burn, its residuals show no step, its parameters are physically
possible, few epochs were rejected, and its residuals are no larger than a sound force model leaves. With an
accelerometer, the attitude must also agree with the orbit. The limits are orbsh's own, each with its reason.
"""

import numpy as np

from orbsh.errors import some
from orbsh.estimation import verdict
from orbsh.estimation.verdict import Check, Status, Topic
from orbsh.mean.adjustment import PASSES, Adjusted
from orbsh.mean.screening import FEWEST_ROWS, SETS_FOLLOW, described
from orbsh.mean.setup import Posed
from orbsh.mean.smoothed_arc import SmoothedArc
from orbsh.numerics.change_points import largest_step
from orbsh.numerics.robust import white_noise
from orbsh.reference import elements as orbital
from orbsh.reference.time import Epoch

# Residuals fail the check if they exceed both this multiple of the data's noise and the limits below, which are what a
# sound force model leaves.
_NOISES = 20.0
_SOUND_A = 10.0  # m, to which the share below is added
_SOUND_SHARE_OF_DECAY = 0.05  # of the decay of a, for density variations that a constant drag factor cannot follow
_SOUND_SHAPE = 300.0  # m, in the eccentricity and the plane; the published elements of CHAMP leave 170 m
_SOUND_SHAPE_OF_SETS = 2e-4  # rad, or 1500 m in low orbit: the same for two-line elements, which are less accurate
_SOUND_LAMBDA = 0.1  # rad
_SMALLEST_STEP = np.array([2.0, 30, 30, 30, 30, 30])  # m; in a, that is 1 mm/s
# rad, or 1 and 3 km in low orbit. Element sets show smaller steps whenever their tracking changes. Their steps in a are
# left to the smoother.
_SMALLEST_STEP_OF_SETS = np.array([np.inf, 1.4e-4, 1.4e-4, 1.4e-4, 1.4e-4, 4.2e-4])
_STORM = 3.0  # a geomagnetic storm may leave a step of this many times the usual decay between two epochs
_ADD_A_BURN = "a burn belongs there; give it by `manoeuvres add`, or the operator's log by `--manoeuvres`"
_ADD_TO_THE_LIST = "a burn belongs there, by `manoeuvres add` or without `--manoeuvres`"


def _misfit(posed: Posed, adjusted: Adjusted) -> str | None:
    """Describe the elements whose residuals are too large, if there are any."""
    problem, residuals = posed.problem, adjusted.residuals[adjusted.kept]
    axis = problem.observed.values[adjusted.kept, 0]
    fall = np.maximum(-np.diff(axis), 0).sum()
    shape = _SOUND_SHAPE_OF_SETS * axis[0] if problem.observed.from_sets else _SOUND_SHAPE
    axis_limit = _SOUND_A + _SOUND_SHARE_OF_DECAY * fall
    sound = np.r_[axis_limit, np.full(4, shape / axis[0]), _SOUND_LAMBDA]
    noise = np.array([white_noise(column) or 0.0 for column in residuals.T])
    metres = adjusted.rms / problem.per_metre
    poor = np.flatnonzero(adjusted.rms > np.maximum(sound, _NOISES * noise))
    if not len(poor):
        return None
    listed = some(f"{orbital.NAMES[element]} by {metres[element]:.0f} m" for element in poor)
    return f"it misses {listed}, far beyond the data's own noise: check the frame and the forces, or add areas"


def _burn_before(posed: Posed, row_before: int, row: int) -> Epoch | None:
    """Return the last burn of the fit that could cause a step between two epochs.

    Element sets may show a burn only days later.
    """
    lag = SETS_FOLLOW if posed.problem.observed.from_sets else 0
    epochs = [jump.burn.epoch for jump in posed.problem.propagator.jumps]
    near = [epoch for epoch in epochs if row_before - lag <= epoch <= row]
    return Epoch(max(near)) if near else None


def _missing_burns(posed: Posed, smoothed: SmoothedArc | None) -> str | None:
    """Describe the burns that the screening or the smoother found, and that the fit lacks.

    Sets follow a burn late. So one that is found near a burn of the fit, or near the start of the arc, does not count.
    """
    missing, remedy = posed.unexplained, _ADD_TO_THE_LIST
    if smoothed and not missing:
        remedy = _ADD_A_BURN
        known = np.array([posed.problem.observed.start, *(jump.burn.epoch for jump in posed.problem.propagator.jumps)])
        missing = [burn for burn in smoothed.further_burns if np.abs(known - burn.epoch).min() > SETS_FOLLOW]
    return f"the elements step ({some(map(described, missing), 2)}): {remedy}" if missing else None


def _steps(posed: Posed, adjusted: Adjusted) -> str | None:
    remedy = _ADD_A_BURN
    observed = posed.problem.observed.take(adjusted.kept)
    residuals = adjusted.residuals[adjusted.kept] / posed.problem.per_metre
    smallest = _SMALLEST_STEP_OF_SETS * posed.problem.axis if observed.from_sets else _SMALLEST_STEP
    smallest = np.maximum(smallest, 2 * residuals.std(axis=0))
    smallest[0] = max(smallest[0], _STORM * np.median(np.abs(np.diff(observed.values[:, 0]))))
    changes = np.diff(residuals, axis=0)
    burns = np.searchsorted(observed.epochs, [jump.burn.epoch for jump in posed.problem.propagator.jumps])
    changes[np.isin(np.arange(1, len(observed)), burns)] = 0  # each leg has a level of its own
    residuals = np.cumsum(np.r_[residuals[:1], changes], axis=0)
    for name, column, least in zip(orbital.NAMES, residuals.T, smallest):
        step = largest_step(column, least)
        if step:
            epoch = Epoch(observed.epochs[step.row])
            burn = _burn_before(posed, int(observed.epochs[step.row - 1]), epoch)
            if burn is not None:
                remedy = f"the burn of {burn} is solved but does not explain it; check its epoch and size"
            return f"the residuals of {name} step by {step.size:+.0f} m before {epoch}: {remedy}, or the data are wrong"
    return None


def judge_arc(posed: Posed, adjusted: Adjusted, smoothed: SmoothedArc | None) -> verdict.Judged:
    observed, accelerometer = posed.problem.observed, posed.problem.dynamics.accelerometer
    checks = []
    if accelerometer and accelerometer.attitude:
        from orbsh.screening.consistency import judge_attitude  # late, since most fits have no attitude

        checks.append(judge_attitude(accelerometer.attitude, observed.take(adjusted.kept)))
    missing, count = _missing_burns(posed, smoothed), int(adjusted.kept.sum())
    unsettled = f"it has not settled after {PASSES} passes, so its values are approximate"
    checks += [
        Check.of(Topic.CONVERGENCE, None if adjusted.converged else unsettled),
        Check.of(Topic.MANOEUVRES, missing, "too few epochs" if len(observed) < FEWEST_ROWS else None),
        Check(Topic.STEPS, Status.FAILED) if missing else verdict.check_steps(_steps(posed, adjusted), count),
        verdict.check_plausibility(adjusted.estimate),
        verdict.check_rejections(int((~adjusted.kept).sum()), len(observed), "epochs"),
        Check.of(Topic.RESIDUALS, _misfit(posed, adjusted)),
    ]
    passed = "the model fits the elements as well as expected, and the solved parameters are plausible"
    if white_noise(adjusted.residuals[adjusted.kept, 0]) is None:
        passed = "the solved parameters are plausible; the epochs are too few to show steps or blunders"
    if posed.adopted:
        passed += f"; steps in the elements are solved as burns ({some(map(described, posed.adopted), 1)})"
    return verdict.judge(checks, passed)
