"""Kinematic precise point positioning of one span: first from the codes, and then from phases and codes together.

`from_codes` gives a position and a clock at each epoch. `from_phases` improves them: it detects cycle slips, adjusts
the positions, clocks and float ambiguities, and edits the data by Baarda's test. The noise of each observable is
estimated from its residuals. The method follows Švehla and Rothacher (2003).
"""

from dataclasses import dataclass, replace

import numpy as np

from orbsh.estimation.blocks import Eliminator, PreEliminated
from orbsh.estimation.least_squares import correlation_factor
from orbsh.numerics.arrays import Array, norm, unit
from orbsh.reference.constants import C
from orbsh.tracking.gps import model, point_positioning
from orbsh.tracking.gps.adjustment import NO_PASS, ObservationEquations
from orbsh.tracking.gps.cycle_slips import find_slips, previous_rows
from orbsh.tracking.gps.data_snooping import clock_alone, position_and_clock, snoop, standardised
from orbsh.tracking.gps.lines_of_sight import FEWEST, LinesOfSight
from orbsh.tracking.gps.model import Modelled, ReceiverStates
from orbsh.tracking.gps.noise import Noise
from orbsh.tracking.gps.receiver import Receiver

_CODE_NOISE = Noise.usual(0.6, least=0.05)
_PHASE_NOISE = Noise.usual(0.004, least=0.001)
_CODE_SIGMAS = 4.0
_PHASE_SIGMAS = 4.0
_CODE_SIGMA_FACTOR = 6.0  # codes are down-weighted by this factor, because multipath and biases last for a whole pass
_CLOCK_SIGMA_FACTOR = 2.0  # the error of an interpolated clock is also correlated, up to its next tabulated value
_TURNING = 0.05  # m: the error that an unknown yaw angle causes, through the antenna's offset and the wind-up
_SOLUTIONS = 3  # adjustments in each call of `from_phases`, with data editing between them
_SHORTEST_PASS = 3  # epochs: the ambiguity would absorb a shorter pass


@dataclass(frozen=True, kw_only=True, eq=False)
class ObservableResiduals:
    """The post-fit residuals of the phases or of the codes, one for each line of sight."""

    residuals: Array
    sigmas: Array  # of one row
    weights: Array  # lower than 1 / sigma where the errors are correlated in time
    kept: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class PositionSolution:
    """The kinematic solution of one span."""

    lines_of_sight: LinesOfSight
    states: ReceiverStates
    modelled: Modelled
    covariance: Array  # (epochs, 3, 3)
    solved: Array  # epochs
    code: ObservableResiduals
    phase: ObservableResiduals  # none is kept in a solution from the codes
    passes: Array  # the pass of each line of sight
    slipped: Array  # True for each line of sight at which a cycle slip was detected
    phase_noise: Noise = _PHASE_NOISE


def _modelled_terms(lines_of_sight: LinesOfSight, states: ReceiverStates, receiver: Receiver) -> Modelled:
    body = receiver.body_axes(lines_of_sight.epochs, states.position, states.velocity)
    return model.modelled(lines_of_sight, states, receiver, body)


def _geometry(lines_of_sight: LinesOfSight, states: ReceiverStates, found: Modelled) -> tuple[Array, PreEliminated]:
    """The computed distance plus the receiver's clock, and its partials by each epoch's position and clock."""
    lines = states.position[lines_of_sight.epoch] - found.source
    return norm(lines) + states.clock[lines_of_sight.epoch], position_and_clock(lines_of_sight.epoch, unit(lines))


def _moved(states: ReceiverStates, steps: Array) -> ReceiverStates:
    return ReceiverStates(states.position + steps[:, :3], states.velocity, states.clock + steps[:, 3])


def _initial_states(lines_of_sight: LinesOfSight) -> tuple[LinesOfSight, ReceiverStates] | None:
    """Approximate states from single-point positioning, at the epochs that the receiver's clock reads.

    An epoch is dropped if it has no position, or no neighbour to give its velocity.
    """
    fixes = point_positioning.point_positions(lines_of_sight)
    found = np.flatnonzero(fixes.found)
    late = fixes.clock[found] / C
    # The point positions are at the true times of reception, but in the Earth-fixed axes of the clock's readings.
    received = lines_of_sight.epochs[found] - np.rint(late * 1e9).astype(np.int64)
    velocity, known = point_positioning.velocities(
        received, point_positioning.to_earlier_axes(fixes.position[found], late)
    )
    found = found[known]
    if not len(found):
        return None
    velocity = point_positioning.to_earlier_axes(velocity[known], -late[known])
    position = model.position_before(fixes.position[found], velocity, -late[known])
    rows = fixes.kept & np.isin(lines_of_sight.epoch, found)
    return lines_of_sight.take(rows), ReceiverStates(position, velocity, fixes.clock[found])


def from_codes(lines_of_sight: LinesOfSight, receiver: Receiver, elevation: float) -> PositionSolution | None:
    """Solve each epoch from its codes, above the cut-off `elevation` in the antenna's frame.

    None if no epoch can be.
    """
    start = _initial_states(lines_of_sight)
    if start is None:
        return None
    lines_of_sight, states = start
    high = _modelled_terms(lines_of_sight, states, receiver).zenith <= np.pi / 2 - elevation
    enough = lines_of_sight.count(high) >= FEWEST
    if not enough.any():
        return None
    lines_of_sight = lines_of_sight.take(high & enough[lines_of_sight.epoch])
    states = ReceiverStates(*(part[enough] for part in states))

    found = _modelled_terms(lines_of_sight, states, receiver)
    computed, pre_eliminated = _geometry(lines_of_sight, states, found)
    known = lines_of_sight.transmitter.clock_variance
    everything = np.ones(len(lines_of_sight), bool)
    noise = _CODE_NOISE
    for _ in range(3):
        sigmas = noise.sigmas(found.zenith, known)
        snooped = snoop(pre_eliminated, found.code - computed, sigmas, everything, _CODE_SIGMAS)
        noise = noise.re_estimated(found.zenith, known, snooped.scores)
    eliminator = Eliminator(pre_eliminated, snooped.kept / sigmas)
    nothing = np.zeros(len(lines_of_sight))
    return PositionSolution(
        lines_of_sight=lines_of_sight,
        states=_moved(states, eliminator.solve((found.code - computed)[:, None])[:, :, 0]),
        modelled=found,
        covariance=eliminator.covariance[:, :3, :3],
        solved=lines_of_sight.count(snooped.unresolved) == 0,
        code=ObservableResiduals(
            residuals=snooped.remainder,
            sigmas=sigmas,
            weights=1 / (_CODE_SIGMA_FACTOR * sigmas),
            kept=snooped.kept & ~snooped.unresolved,
        ),
        phase=ObservableResiduals(residuals=nothing, sigmas=nothing, weights=nothing, kept=~everything),
        passes=lines_of_sight.passes,
        slipped=~everything,
    )


def interleaved(phase: Array, code: Array) -> Array:
    """One array with each line of sight's phase followed by its code."""
    return np.stack([phase, code], axis=1).reshape(-1, *phase.shape[1:])


def pass_means(passes: Array, values: Array, kept: Array) -> Array:
    """For each row, the mean of the kept values of its pass: a first value of the ambiguity."""
    return (np.bincount(passes, values * kept) / np.maximum(np.bincount(passes, kept), 1))[passes]


def _clock_steps(lines_of_sight: LinesOfSight) -> Array:
    """The variance of the change in an interpolated clock's error since the previous epoch."""
    elapsed = np.diff(lines_of_sight.epochs, prepend=lines_of_sight.epochs[0])[lines_of_sight.epoch] * 1e-9
    variance = lines_of_sight.transmitter.clock_variance
    both_ends = variance + variance[previous_rows(lines_of_sight)]
    return np.minimum(lines_of_sight.transmitter.clock_diffusion * elapsed, both_ends)


def _with_enough_rows(lines_of_sight: LinesOfSight, passes: Array, kept: Array) -> Array:
    """Drop the passes that are too short, and then the epochs with too few phases for a position."""
    kept = kept & (np.bincount(passes, kept)[passes] >= _SHORTEST_PASS)
    return kept & (lines_of_sight.count(kept) >= FEWEST - 1)[lines_of_sight.epoch]


def _with_new_velocity(epochs: Array, states: ReceiverStates) -> ReceiverStates:
    velocity, known = point_positioning.velocities(epochs, states.position)
    return states._replace(velocity=np.where(known[:, None], velocity, states.velocity))


def from_phases(start: PositionSolution, receiver: Receiver) -> PositionSolution:
    """Make one round of slip detection, adjustment and editing. A second round finds smaller slips than the first."""
    lines_of_sight = start.lines_of_sight
    states = _with_new_velocity(lines_of_sight.epochs, start.states)
    found = _modelled_terms(lines_of_sight, states, receiver)
    computed, pre_eliminated = _geometry(lines_of_sight, states, found)
    noise = start.phase_noise
    turning = lines_of_sight.transmitter.turning * _TURNING**2
    known = lines_of_sight.transmitter.clock_variance + turning

    phases = found.phase - computed
    slips = find_slips(
        lines_of_sight, pre_eliminated, phases, noise.sigmas(found.zenith, turning), _clock_steps(lines_of_sight)
    )
    residuals = interleaved(phases - pass_means(slips.passes, phases, ~slips.spikes), found.code - computed)
    both = pre_eliminated.take(np.repeat(np.arange(len(lines_of_sight)), 2))
    passes = interleaved(slips.passes, np.full(len(lines_of_sight), NO_PASS))
    code_kept = start.code.kept
    kept = _with_enough_rows(lines_of_sight, slips.passes, ~slips.spikes)
    for edits_left in reversed(range(_SOLUTIONS)):
        sigmas = noise.sigmas(found.zenith, known)
        weights = 1 / noise.sigmas(found.zenith, _CLOCK_SIGMA_FACTOR**2 * known)
        equation = ObservationEquations(
            both, passes, residuals, interleaved(kept * weights, code_kept * start.code.weights)
        )
        solution = equation.solve()
        left, code_left = solution.left.reshape(-1, 2).T
        if edits_left:
            alone = Eliminator(pre_eliminated, kept / sigmas)
            scores = standardised(alone, alone.remainder(left), sigmas)
            noise = noise.re_estimated(found.zenith[kept], known[kept], scores[kept])
            snooped = snoop(pre_eliminated, left, noise.sigmas(found.zenith, known), ~slips.spikes, _PHASE_SIGMAS)
            kept = _with_enough_rows(lines_of_sight, slips.passes, snooped.kept & ~snooped.unresolved)
            has_phases = (lines_of_sight.count(kept) > 0)[lines_of_sight.epoch]
            code_kept = np.where(has_phases, np.abs(code_left) < _CODE_SIGMAS * start.code.sigmas, start.code.kept)

    # Residuals along a pass are correlated, so its ambiguity is known less well than their number suggests.
    by_pass = np.argsort(slips.passes, kind="stable")
    inflation = correlation_factor((left / sigmas)[by_pass][kept[by_pass]])
    own = Eliminator(both, interleaved(kept / sigmas, code_kept / start.code.sigmas)).covariance
    covariance = own + inflation**2 * equation.carried_covariance(solution.estimate)
    return PositionSolution(
        lines_of_sight=lines_of_sight,
        states=_with_new_velocity(lines_of_sight.epochs, _moved(states, solution.steps)),
        modelled=found,
        covariance=covariance[:, :3, :3],
        solved=lines_of_sight.count(kept) >= FEWEST,
        code=replace(start.code, residuals=code_left, kept=code_kept),
        phase=ObservableResiduals(residuals=left, sigmas=sigmas, weights=weights, kept=kept),
        passes=slips.passes,
        slipped=slips.slipped,
        phase_noise=noise,
    )


def phase_equation(positions: PositionSolution, orbit: Array | None = None) -> ObservationEquations:
    """The phases' observation equations about a solution, for the estimation of an antenna map.

    The positions remain parameters, unless `orbit` gives positions to hold fixed.
    """
    lines_of_sight, phase = positions.lines_of_sight, positions.phase
    computed, pre_eliminated = _geometry(lines_of_sight, positions.states, positions.modelled)
    residuals = phase.residuals
    if orbit is not None:
        on_orbit = _geometry(lines_of_sight, positions.states._replace(position=orbit), positions.modelled)[0]
        residuals = residuals + computed - on_orbit
        pre_eliminated = clock_alone(lines_of_sight.epoch)
    return ObservationEquations(pre_eliminated, positions.passes, residuals, phase.kept * phase.weights)
