"""The kinematic solution of one span: codes first, then phases with slip detection and editing after the fit."""

from dataclasses import dataclass, replace

import numpy as np

from orbsh.estimation.blocks import Eliminator, PreEliminated
from orbsh.estimation.least_squares import correlation_factor
from orbsh.numerics.arrays import Array, norm, unit
from orbsh.reference.constants import C
from orbsh.tracking.gps import code, model
from orbsh.tracking.gps.adjustment import NO_PASS, Equation
from orbsh.tracking.gps.epochs import clock_alone, position_and_clock, snoop, standardised
from orbsh.tracking.gps.lines_of_sight import FEWEST, Sightings
from orbsh.tracking.gps.model import Flight, Modelled
from orbsh.tracking.gps.noise import Noise
from orbsh.tracking.gps.receiver import Receiver
from orbsh.tracking.gps.slips import find_slips, previous_rows

_CODE_NOISE = Noise.usual(0.6, least=0.05)
_PHASE_NOISE = Noise.usual(0.004, least=0.001)
_CODE_SIGMAS = 4.0
_PHASE_SIGMAS = 4.0
_CODE_DISTRUST = 6.0  # multipath and biases last for a whole pass, so codes average down less than noise would
_CLOCK_DISTRUST = 2.0  # likewise, the error of an interpolated clock lasts until its next value
_TURNING = 0.05  # m: an unknown yaw, through the antenna's offset and the wind-up
_SOLUTIONS = 3  # in each round, with editing between them
_SHORTEST_PASS = 3  # epochs; a shorter one is all ambiguity


@dataclass(frozen=True, kw_only=True, eq=False)
class Rows:
    """Phases or codes after a solution, one for each sighting."""

    residuals: Array
    sigmas: Array  # of one row
    weights: Array  # lower than those sigmas imply where errors last for many rows
    kept: Array


@dataclass(frozen=True, kw_only=True, eq=False)
class Positions:
    sightings: Sightings
    flight: Flight
    modelled: Modelled
    covariance: Array  # (epochs, 3, 3)
    solved: Array  # epochs
    code: Rows
    phase: Rows  # none is kept in a solution from the codes
    passes: Array  # of each sighting
    slipped: Array  # sightings at which the change between epochs shows a slip
    phase_noise: Noise = _PHASE_NOISE


def _remodelled(sightings: Sightings, flight: Flight, receiver: Receiver) -> Modelled:
    body = receiver.body_axes(sightings.epochs, flight.position, flight.velocity)
    return model.modelled(sightings, flight, receiver, body)


def _geometry(sightings: Sightings, flight: Flight, found: Modelled) -> tuple[Array, PreEliminated]:
    """Distance plus the receiver's clock, and their partial derivatives."""
    lines = flight.position[sightings.epoch] - found.source
    return norm(lines) + flight.clock[sightings.epoch], position_and_clock(sightings.epoch, unit(lines))


def _moved(flight: Flight, steps: Array) -> Flight:
    return Flight(flight.position + steps[:, :3], flight.velocity, flight.clock + steps[:, 3])


def _first_flight(sightings: Sightings) -> tuple[Sightings, Flight] | None:
    """Rough positions at the clock's readings, of the epochs that have one and a neighbour to give the velocity."""
    fixes = code.rough_fixes(sightings)
    found = np.flatnonzero(fixes.found)
    late = fixes.clock[found] / C
    # The fixes are of the true times of reception, but along the axes of the clock's readings.
    received = sightings.epochs[found] - np.rint(late * 1e9).astype(np.int64)
    velocity, known = code.velocities(received, code.turned(fixes.position[found], late))
    found = found[known]
    if not len(found):
        return None
    velocity = code.turned(velocity[known], -late[known])
    position = model.earlier(fixes.position[found], velocity, -late[known])
    rows = fixes.kept & np.isin(sightings.epoch, found)
    return sightings.take(rows), Flight(position, velocity, fixes.clock[found])


def from_codes(sightings: Sightings, receiver: Receiver, elevation: float) -> Positions | None:
    """None if no epoch can be solved. Sightings below the elevation, in the antenna's frame, are dropped."""
    start = _first_flight(sightings)
    if start is None:
        return None
    sightings, flight = start
    high = _remodelled(sightings, flight, receiver).zenith <= np.pi / 2 - elevation
    enough = sightings.count(high) >= FEWEST
    if not enough.any():
        return None
    sightings = sightings.take(high & enough[sightings.epoch])
    flight = Flight(*(part[enough] for part in flight))

    found = _remodelled(sightings, flight, receiver)
    computed, pre_eliminated = _geometry(sightings, flight, found)
    known = sightings.transmitter.clock_variance
    everything = np.ones(len(sightings), bool)
    noise = _CODE_NOISE
    for _ in range(3):
        sigmas = noise.sigmas(found.zenith, known)
        snooped = snoop(pre_eliminated, found.code - computed, sigmas, everything, _CODE_SIGMAS)
        noise = noise.renewed(found.zenith, known, snooped.scores)
    eliminator = Eliminator(pre_eliminated, snooped.kept / sigmas)
    nothing = np.zeros(len(sightings))
    return Positions(
        sightings=sightings,
        flight=_moved(flight, eliminator.solve((found.code - computed)[:, None])[:, :, 0]),
        modelled=found,
        covariance=eliminator.covariance[:, :3, :3],
        solved=sightings.count(snooped.doubtful) == 0,
        code=Rows(
            residuals=snooped.left,
            sigmas=sigmas,
            weights=1 / (_CODE_DISTRUST * sigmas),
            kept=snooped.kept & ~snooped.doubtful,
        ),
        phase=Rows(residuals=nothing, sigmas=nothing, weights=nothing, kept=~everything),
        passes=sightings.passes,
        slipped=~everything,
    )


def interleaved(phase: Array, code: Array) -> Array:
    """Each sighting's phase, then its code."""
    return np.stack([phase, code], axis=1).reshape(-1, *phase.shape[1:])


def pass_levels(passes: Array, values: Array, kept: Array) -> Array:
    """For each row, the mean of the kept values of its pass: a first value of the ambiguity."""
    return (np.bincount(passes, values * kept) / np.maximum(np.bincount(passes, kept), 1))[passes]


def _clock_steps(sightings: Sightings) -> Array:
    """The variance of the change of an interpolated clock's error since the epoch before."""
    elapsed = np.diff(sightings.epochs, prepend=sightings.epochs[0])[sightings.epoch] * 1e-9
    variance = sightings.transmitter.clock_variance
    both_ends = variance + variance[previous_rows(sightings)]
    return np.minimum(sightings.transmitter.clock_diffusion * elapsed, both_ends)


def _with_enough_rows(sightings: Sightings, passes: Array, kept: Array) -> Array:
    """Without the passes that are too short, and then the epochs whose phases cannot give a position."""
    kept = kept & (np.bincount(passes, kept)[passes] >= _SHORTEST_PASS)
    return kept & (sightings.count(kept) >= FEWEST - 1)[sightings.epoch]


def _with_new_velocity(epochs: Array, flight: Flight) -> Flight:
    velocity, known = code.velocities(epochs, flight.position)
    return flight._replace(velocity=np.where(known[:, None], velocity, flight.velocity))


def from_phases(start: Positions, receiver: Receiver) -> Positions:
    """One round of slip detection, solution and editing. Slips are found better when `start` is of phases too."""
    sightings = start.sightings
    flight = _with_new_velocity(sightings.epochs, start.flight)
    found = _remodelled(sightings, flight, receiver)
    computed, pre_eliminated = _geometry(sightings, flight, found)
    noise = start.phase_noise
    turning = sightings.transmitter.turning * _TURNING**2
    known = sightings.transmitter.clock_variance + turning

    phases = found.phase - computed
    slips = find_slips(sightings, pre_eliminated, phases, noise.sigmas(found.zenith, turning), _clock_steps(sightings))
    residuals = interleaved(phases - pass_levels(slips.passes, phases, ~slips.spikes), found.code - computed)
    both = pre_eliminated.take(np.repeat(np.arange(len(sightings)), 2))
    passes = interleaved(slips.passes, np.full(len(sightings), NO_PASS))
    code_kept = start.code.kept
    kept = _with_enough_rows(sightings, slips.passes, ~slips.spikes)
    for edits_left in reversed(range(_SOLUTIONS)):
        sigmas = noise.sigmas(found.zenith, known)
        weights = 1 / noise.sigmas(found.zenith, _CLOCK_DISTRUST**2 * known)
        equation = Equation(both, passes, residuals, interleaved(kept * weights, code_kept * start.code.weights))
        solution = equation.solve()
        left, code_left = solution.left.reshape(-1, 2).T
        if edits_left:
            alone = Eliminator(pre_eliminated, kept / sigmas)
            scores = standardised(alone, alone.remainder(left), sigmas)
            noise = noise.renewed(found.zenith[kept], known[kept], scores[kept])
            snooped = snoop(pre_eliminated, left, noise.sigmas(found.zenith, known), ~slips.spikes, _PHASE_SIGMAS)
            kept = _with_enough_rows(sightings, slips.passes, snooped.kept & ~snooped.doubtful)
            has_phases = (sightings.count(kept) > 0)[sightings.epoch]
            code_kept = np.where(has_phases, np.abs(code_left) < _CODE_SIGMAS * start.code.sigmas, start.code.kept)

    # Residuals along a pass are alike, so its ambiguity is known less well than their number suggests.
    by_pass = np.argsort(slips.passes, kind="stable")
    alike = correlation_factor((left / sigmas)[by_pass][kept[by_pass]])
    own = Eliminator(both, interleaved(kept / sigmas, code_kept / start.code.sigmas)).covariance
    covariance = own + alike**2 * equation.carried_covariance(solution.estimate)
    return Positions(
        sightings=sightings,
        flight=_with_new_velocity(sightings.epochs, _moved(flight, solution.steps)),
        modelled=found,
        covariance=covariance[:, :3, :3],
        solved=sightings.count(kept) >= FEWEST,
        code=replace(start.code, residuals=code_left, kept=code_kept),
        phase=Rows(residuals=left, sigmas=sigmas, weights=weights, kept=kept),
        passes=slips.passes,
        slipped=slips.slipped,
        phase_noise=noise,
    )


def phase_equation(positions: Positions, orbit: Array | None = None) -> Equation:
    """What a solution leaves of the phases, with its positions still free; or what these positions of `orbit` leave."""
    sightings, phase = positions.sightings, positions.phase
    computed, pre_eliminated = _geometry(sightings, positions.flight, positions.modelled)
    residuals = phase.residuals
    if orbit is not None:
        on_orbit = _geometry(sightings, positions.flight._replace(position=orbit), positions.modelled)[0]
        residuals = residuals + computed - on_orbit
        pre_eliminated = clock_alone(sightings.epoch)
    return Equation(pre_eliminated, positions.passes, residuals, phase.kept * phase.weights)
