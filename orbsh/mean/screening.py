"""The burns and the outliers in mean elements, found with no force model but J2.

`outlying_rows` finds the outliers. In element sets, the smoother of `along_track` finds the burns that change a. It
does not see the orbital plane, so a change of plane is a step in the `differences` of i or of the node. Elements from
a precise orbit have little noise and no lag, so their burns are steps in the differences of a too.
"""

from dataclasses import dataclass

import numpy as np

from orbsh.mean.along_track.departures import DAY, Departures, about_j2
from orbsh.mean.along_track.impulses import Jump
from orbsh.mean.along_track.smoothing import SMALLEST_BURN, solve
from orbsh.mean.differences import INCLINATION, LAMBDA, NODE, A, Differences
from orbsh.mean.outlying_rows import OUTLIER_SIGMAS, outlying_deviations
from orbsh.numerics.arrays import Array, stretches
from orbsh.records.elements import Elements
from orbsh.records.manoeuvres import Manoeuvre
from orbsh.reference import elements as orbital, time

FEWEST_ROWS = 8  # fewer do not show the noise
SETS_FOLLOW = 4 * time.DAY  # element sets may take this long to show a burn
_STEP_SIGMAS = 8.0
_PAIR_SIGMAS = 30.0  # a step in a this large is a burn even if the next one undoes it
_EDGE_SIGMAS = 2.0  # a smaller difference is no part of a step
_EDGE_SHARE = 0.03  # nor is one this small beside the largest
_LONGEST_RAMP = 8 * DAY  # s: sets are fitted to a few days of tracking, and spread a step over no more than this
_SMALLEST_TURN = 5e-6  # rad: 4 cm/s in low orbit
_SMALLEST_TURN_OF_SETS = 1.2e-4  # rad: their angles jump by less when the tracking changes
_STORM = 6.0  # times the usual decay: a geomagnetic storm may add this much to it
_UNIFORM = 12**-0.5  # the standard deviation of a time that may lie anywhere in a unit span
_SHORTEST_BAD_RUN = 5  # rows; the smoother would take the ends of such a run of wrong a for burns


@dataclass(frozen=True, eq=False)
class Screening:
    """`deviations` (rows, 6) is how far each bad row lies from its neighbours, in metres, where it shows."""

    deviations: Array
    manoeuvres: tuple[Manoeuvre, ...]

    @property
    def bad(self) -> Array:
        return np.asarray(self.deviations.any(axis=1))


def turns_plane(burn: Manoeuvre) -> bool:
    return abs(burn.cross) > abs(burn.along)


def described(burn: Manoeuvre) -> str:
    size = f"the plane by {abs(burn.cross):.2g} m/s" if turns_plane(burn) else f"a by {burn.delta_a:+.1f} m"
    within = f", within {3 * burn.epoch_sigma / DAY:.0f} days" if burn.epoch_sigma > DAY else ""
    return f"{size} near {burn.epoch}{within}"


def _manoeuvre(epoch: int, epoch_sigma: float, delta_a: float, axis: float, cross: float = 0.0) -> Manoeuvre:
    """Mean elements do not show a burn's radial part. On a circular orbit, the part along track is n da / 2."""
    along = np.pi * delta_a / orbital.period(axis)
    return Manoeuvre.of(
        epoch=epoch, delta_a=delta_a, change=np.array([0.0, along, cross]), duration=0.0, epoch_sigma=epoch_sigma
    )


def as_manoeuvre(departures: Departures, jump: Jump) -> Manoeuvre:
    """Convert a burn of the smoother. Sets lag, so its epoch is no more certain than the interval that holds it."""
    sigma = float(np.hypot(jump.day_sigma, _UNIFORM * departures.intervals[jump.row])) * DAY
    return _manoeuvre(departures.epoch_of(jump.day), sigma, jump.delta_a, departures.axis)


def _steps(differences: Differences, element: int, smallest: float, longest: float) -> list[slice]:
    """Return the runs of differences of one sign that add up to a lasting step within `longest` seconds."""
    residuals, sigmas = differences.residuals[:, element], differences.sigmas[:, element]
    limit = _STEP_SIGMAS if element == A else OUTLIER_SIGMAS
    found = []
    for sign in (1, -1):
        for whole in stretches(sign * residuals > _EDGE_SIGMAS * sigmas):
            parts = np.flatnonzero(sign * residuals[whole] > _EDGE_SHARE * np.abs(residuals[whole]).max())
            run = slice(whole.start + int(parts[0]), whole.start + int(parts[-1]) + 1)
            size = abs(residuals[run].sum())
            around = slice(max(run.start - 2, 0), run.stop + 2)
            one_of_a_pair = element == A and size > _PAIR_SIGMAS * sigmas[run].max()
            lasting = one_of_a_pair or sign * residuals[around].sum() > size / 2
            sudden = differences.seconds[run][1:-1].sum() <= longest
            confirmed = run.stop > 1 and run.start < len(residuals) - 1  # by more than an end row alone
            if lasting and sudden and confirmed and size > max(limit * np.linalg.norm(sigmas[run]), smallest):
                found.append(run)
    return found


def _is_drag(differences: Differences, run: slice) -> bool:
    """Tell whether a step in a could be a storm, or a calm that does not raise the orbit."""
    decay, residuals = -differences.trend[run, A], differences.residuals[run, A]
    return bool(((residuals > -_STORM * decay) & (residuals < decay)).all())


def _from_step(differences: Differences, run: slice, smallest_turn: float) -> Manoeuvre:
    """Return the burn that made a step. Its cross-track part is the least that turns the plane so far."""
    change, sigmas = differences.residuals[run].sum(axis=0), np.linalg.norm(differences.sigmas[run], axis=0)
    latest, length = int(differences.epochs[run.stop]), float(differences.seconds[run].sum())
    # The differences of lambda assume that a goes straight from row to row. The true a jumps at the burn.
    raised = np.r_[0, np.cumsum(differences.residuals[run, A])]
    drift = differences.drift(raised, slice(run.start, run.stop + 1)) - change[LAMBDA]
    drift_rate = 1.5 * differences.mean_motion * change[A]
    since = length / 2
    if abs(drift_rate) * length > sigmas[LAMBDA]:
        since = float(np.clip(drift / drift_rate, 0.01 * length, 0.99 * length))
    tilt, tilt_sigma = np.hypot(change[INCLINATION], change[NODE]), np.hypot(sigmas[INCLINATION], sigmas[NODE])
    turned = tilt > max(_STEP_SIGMAS * tilt_sigma, smallest_turn * differences.axis)
    cross = float(np.copysign(tilt, change[INCLINATION]) * differences.mean_motion) if turned else 0.0
    epoch = round(latest / time.SECOND - since) * time.SECOND
    return _manoeuvre(epoch, _UNIFORM * length, float(change[A]), differences.axis, cross)


def _burns_at_steps(good: Elements, smallest_turn: float) -> list[Manoeuvre]:
    """Return the changes of plane, and the changes of a too unless the elements come from sets."""
    differences = Differences(good.epochs, good.values)
    longest = _LONGEST_RAMP if good.from_sets else good.window or 0.0
    runs = [] if good.from_sets else _steps(differences, A, SMALLEST_BURN * differences.axis, longest)
    runs = [run for run in runs if not _is_drag(differences, run)]
    for element in (INCLINATION, NODE):
        for run in _steps(differences, element, smallest_turn * differences.axis, longest):
            if not any(run.start <= other.stop and other.start <= run.stop for other in runs):
                runs.append(run)
    return [_from_step(differences, run, smallest_turn) for run in runs]


def _burns_in_sets(elements: Elements, bad_axis: Array, turns: list[Manoeuvre]) -> list[Manoeuvre]:
    """Return the smoother's burns, joined with the changes of plane that lie near them.

    The smoother weighs single bad sets itself. It needs them, since a set that lags behind a burn looks bad.
    """
    used = np.ones(len(elements), bool)
    for run in stretches(bad_axis):
        used[run] = run.stop - run.start < _SHORTEST_BAD_RUN
    departures = about_j2(elements.take(used))
    jumps = solve(departures).burns
    burns = [as_manoeuvre(departures, jump) for jump in jumps]
    shown = departures.epochs[[jump.row for jump in jumps]]
    alone = []
    for turn in turns:
        distances = np.abs(shown - turn.epoch)
        if not burns or distances.min() > SETS_FOLLOW:
            alone.append(turn)
            continue
        k = int(distances.argmin())
        own = burns[k]
        burns[k] = _manoeuvre(own.epoch, own.epoch_sigma, own.delta_a, departures.axis, own.cross + turn.cross)
    return burns + alone


def screen(elements: Elements) -> Screening:
    """Fewer than FEWEST_ROWS rows are not judged. A burn just inside an end makes the row beyond it a bad one."""
    if len(elements) < FEWEST_ROWS:
        return Screening(np.zeros(elements.values.shape), ())
    smallest_turn = _SMALLEST_TURN_OF_SETS if elements.from_sets else _SMALLEST_TURN
    deviations = outlying_deviations(elements.epochs, elements.values, smallest_turn)
    bad = np.asarray(deviations.any(axis=1))
    if np.count_nonzero(~bad) < FEWEST_ROWS:
        return Screening(deviations, ())
    burns = _burns_at_steps(elements.take(~bad), smallest_turn)
    if elements.from_sets:
        burns = _burns_in_sets(elements, deviations[:, A] != 0, burns)
    return Screening(deviations, tuple(sorted(burns, key=lambda burn: burn.epoch)))
