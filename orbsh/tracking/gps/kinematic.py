"""`kinematic`: an orbit from GPS observations alone, with a position at each epoch and no force model.

`solution` computes the positions by precise point positioning (Švehla and Rothacher 2003). This module gathers them
into an orbit with covariances, counts what was used and rejected, and gives the verdict.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from orbsh.errors import OrbshError, warn_unused
from orbsh.estimation.verdict import Check, Judged, Status, Topic, check_rejections, judge
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, rms
from orbsh.records.base import Column, Series, columns
from orbsh.records.clock_series import clock_series
from orbsh.records.gnss import Antennas, GnssProducts
from orbsh.records.gps import GpsObservations
from orbsh.records.instruments import Attitude
from orbsh.records.observations import ObservationResiduals, observation_residuals
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.statistics import ByAxis, ByDirection, by_direction
from orbsh.reference import frames
from orbsh.reference.constants import EARTH_SPIN, C
from orbsh.reference.time import Epoch
from orbsh.results import OPTIONAL, Outcome, Quantity, fields_of
from orbsh.tracking.gps import solution as solving
from orbsh.tracking.gps.lines_of_sight import FEWEST
from orbsh.tracking.gps.positioning import ObservableResiduals, PositionSolution
from orbsh.tracking.gps.receiver import Receiver, receiver_of
from orbsh.tracking.gps.solution import USUAL_ELEVATION, USUAL_STEP, Solution
from orbsh.tracking.gps.transmitters import antenna_entries, files, ionosphere_free_offset

_FEW_SOLVED = 0.9  # at least this fraction of the covered epochs should be solved, as it is with eight channels
_POOR_PHASE = 0.02  # m beyond the error of the clocks' interpolation: three times a usual receiver's noise
_POOR_CODE = 5.0  # m: the same limit for the codes


@dataclass(frozen=True, kw_only=True, eq=False)
class AntennaUsed(Outcome):
    offset: ByAxis[Quantity]  # of the phase centre from the centre of mass, in the body frame
    origin: str  # given, header, catalogue or none
    attitude: str  # measured or nominal
    variations: str  # given, from the residuals, or none


@dataclass(frozen=True, kw_only=True, eq=False)
class KinematicOrbit(Judged):
    """`solved` is the share of the epochs `tried` that have a position. The rest are `uncovered` or `too_few`."""

    orbit: Orbit
    start: Epoch
    end: Epoch
    solved: Quantity
    tried: int
    count: int
    uncovered: int  # by the products
    too_few: int  # under five satellites, before or after editing
    phase_rms: Quantity | None  # without the satellites that are `turning`
    code_rms: Quantity | None
    phases_rejected: int
    codes_rejected: int
    passes: int  # each has an ambiguity
    slips: int  # that the receiver did not flag
    turning: int  # observations that are down-weighted, because their transmitter was in a yaw manoeuvre
    sigma: ByDirection[Quantity]  # the median formal error
    without_products: tuple[str, ...]
    without_antenna: tuple[str, ...]
    other_systems: tuple[str, ...]
    antenna: AntennaUsed
    map: Antennas | None = field(default=None, metadata=OPTIONAL)  # made from the residuals
    residuals: Series  # their RMS at each epoch
    errors: Series  # formal, at each epoch
    observations: ObservationResiduals  # the phases, or the codes in a solution from those alone
    code_observations: ObservationResiduals
    clock: Series  # the receiver's
    simulated: bool


class _SolvedEpochs:
    """Selects, from all windows of a solution, the solved epochs that were asked for and their lines of sight."""

    def __init__(self, solution: Solution) -> None:
        self._parts = []
        for window in solution.windows:
            positions = window.positions
            self._parts.append(
                (positions, window.own & positions.solved & np.isin(positions.lines_of_sight.epochs, solution.tried))
            )

    def epochs(self, pick: Callable[[PositionSolution], Array]) -> Array:
        return np.concatenate([pick(positions)[own] for positions, own in self._parts])

    def rows(self, pick: Callable[[PositionSolution], Array]) -> Array:
        return np.concatenate([pick(positions)[own[positions.lines_of_sight.epoch]] for positions, own in self._parts])

    def passes(self) -> Array:
        """The pass of each line of sight, numbered through all windows."""
        numbers, count = [], 0
        for positions, own in self._parts:
            numbers.append(count + positions.passes[own[positions.lines_of_sight.epoch]])
            count += int(positions.passes.max()) + 1
        return np.concatenate(numbers)

    def kept_residuals(self, pick: Callable[[PositionSolution], ObservableResiduals]) -> Array:
        return self.rows(lambda p: pick(p).residuals)[self.rows(lambda p: pick(p).kept)]


def _epoch_rms(positions: PositionSolution, rows: ObservableResiduals) -> Array:
    squares = np.bincount(positions.lines_of_sight.epoch, rows.kept * rows.residuals**2)
    return np.sqrt(squares / np.maximum(positions.lines_of_sight.count(rows.kept), 1))


def orbit_of(solution: Solution, observations: GpsObservations, products: GnssProducts) -> Orbit:
    """The solved positions as an Earth-fixed orbit, with covariances and the receiver's clock."""
    gathered = _SolvedEpochs(solution)
    position = gathered.epochs(lambda p: p.states.position)
    if not len(position):
        raise OrbshError(f"none of the {len(solution.tried)} epochs at that step can be solved", "give a shorter step")
    velocity = gathered.epochs(lambda p: p.states.velocity) - np.cross([0, 0, EARTH_SPIN], position)
    return Orbit(
        epochs=gathered.epochs(lambda p: p.lines_of_sight.epochs),
        values=np.c_[position, velocity],
        frame="itrf",
        realisation=next(iter(products.orbits.orbits.values())).realisation,
        derived_velocity=True,
        covariance=gathered.epochs(lambda p: p.covariance),
        clocks=gathered.epochs(lambda p: p.states.clock) / C,
        satellite=observations.satellite,
        sources=observations.sources + products.sources,
        steps=(*observations.steps, "kinematic positions"),
        simulated=observations.simulated or products.simulated,
    )


def _series(orbit: Orbit, names: tuple[Column, ...], values: Array) -> Series:
    return Series(epochs=orbit.epochs, values=values, names=names, satellite=orbit.satellite, **orbit.lineage("errors"))


def _formal_errors(orbit: Orbit, covariance: Array) -> Series:
    axes = frames.orbital_axes(orbit.position, orbit.inertial_velocity)
    variances = np.einsum("nij,njk,nik->ni", axes, covariance, axes)
    return _series(orbit, columns("radial along cross", "m"), np.sqrt(variances))


def antenna_used(solution: Solution) -> AntennaUsed:
    receiver = solution.receiver
    x, y, z = (Quantity(value, "m") for value in receiver.offset)
    variations = "given" if receiver.calibration else "none"
    return AntennaUsed(
        offset=ByAxis(x=x, y=y, z=z),
        origin=receiver.origin,
        attitude="measured" if receiver.craft.attitude else "nominal",
        variations="from the residuals" if solution.mapped else variations,
    )


def check_antennas(observations: GpsObservations, products: GnssProducts, receiver: Receiver) -> list[Check]:
    """Phases give the centre of mass to centimetres only if the antennas at both ends are known."""
    faults = []
    if not receiver.has_offset:
        faults.append(
            f"neither {files(observations)} nor the catalogue gives the antenna's offset, so the orbit is the "
            "antenna's and not the centre of mass's (give --antenna-offset X,Y,Z)"
        )
    if not antenna_entries(products):
        faults.append(
            f"{files(products)} come with no antennas of the GPS satellites, which costs a decimetre or more "
            "(load their ANTEX file with them)"
        )
    return [Check.of(Topic.ANTENNAS, fault) for fault in faults] or [Check.of(Topic.ANTENNAS)]


def _check_noise(what: str, residuals: Array, clock_variance: Array, limit: float) -> Check:
    if not len(residuals):
        return Check(Topic.RESIDUALS, Status.NOT_MADE, f"no {what} is kept")
    if rms(residuals) ** 2 <= limit**2 + 2 * clock_variance.mean():
        return Check.of(Topic.RESIDUALS)
    fault = f"the {what} residuals are {rms(residuals):.2g} m, so the products or the attitude may not fit these data"
    return Check.of(Topic.RESIDUALS, fault)


def _too_few(observations: GpsObservations, too_few: int, covered: int) -> str | None:
    if too_few <= (1 - _FEW_SOLVED) * covered:
        return None
    return f"{too_few} of {covered} epochs of {files(observations)} have under {FEWEST} usable satellites"


def _steady_phases(gathered: _SolvedEpochs) -> Array:
    """The kept phase residuals, except those of transmitters in a yaw manoeuvre."""
    steady = gathered.rows(lambda p: p.phase.kept & ~p.lines_of_sight.transmitter.turning)
    return gathered.rows(lambda p: p.phase.residuals)[steady]


def _judged(gathered: _SolvedEpochs, of_inputs: Sequence[Check], *, code: bool) -> Judged:
    """The checks of the residuals follow those `of_inputs`."""
    clock_variance = gathered.rows(lambda p: p.lines_of_sight.transmitter.clock_variance)
    checks = [*of_inputs, _check_noise("code", gathered.kept_residuals(lambda p: p.code), clock_variance, _POOR_CODE)]
    if code:
        return judge(checks, "the code residuals are no more than metres; the phases were not used")
    kept = gathered.rows(lambda p: p.phase.kept)
    checks.append(_check_noise("phase", _steady_phases(gathered), clock_variance, _POOR_PHASE))
    checks.append(check_rejections(int((~kept).sum()), len(kept), "phases"))
    checks.append(Check(Topic.FRAME, Status.NOT_APPLICABLE, "positions take on the frame of the products"))
    passed = "the phase residuals are small; the antenna's offset and the products' frame were not checked"
    return judge(checks, passed)


def _residual_series(gathered: _SolvedEpochs, orbit: Orbit, *, code: bool) -> Series:
    codes = gathered.epochs(lambda p: _epoch_rms(p, p.code))
    if code:
        return _series(orbit, columns("code", "m"), codes[:, None])
    return _series(orbit, columns("phase code", "m"), np.c_[gathered.epochs(lambda p: _epoch_rms(p, p.phase)), codes])


def _observations(
    gathered: _SolvedEpochs, orbit: Orbit, pick: Callable[[PositionSolution], ObservableResiduals], turning: Array
) -> ObservationResiduals:
    """The phases or the codes of the solved epochs. Those that are `turning` count as not used, as in `phase_rms`."""
    epochs = gathered.rows(lambda p: p.lines_of_sight.epochs[p.lines_of_sight.epoch])
    kept = gathered.rows(lambda p: pick(p).kept)
    zenith, azimuth = gathered.rows(lambda p: p.modelled.zenith), gathered.rows(lambda p: p.modelled.azimuth)
    return observation_residuals(
        epochs,
        gathered.rows(lambda p: pick(p).residuals),
        gathered.rows(lambda p: pick(p).sigmas),
        "m",
        directions=(np.pi / 2 - zenith, azimuth),
        excluded={"screening": ~kept, "turning": kept & turning},
        labels={"satellite": gathered.rows(lambda p: p.lines_of_sight.satellite_names), "pass": gathered.passes()},
        places=orbit.places()[np.searchsorted(orbit.epochs, epochs)],
        satellite=orbit.satellite,
        **orbit.lineage("residuals"),
    )


def _own_map(solution: Solution, orbit: Orbit) -> Antennas | None:
    calibration = solution.receiver.calibration
    if not solution.mapped or calibration is None:
        return None
    return Antennas(entries=(calibration,), **orbit.lineage("phase variations from the residuals"))


def _report(solution: Solution, observations: GpsObservations, products: GnssProducts, *, code: bool) -> KinematicOrbit:
    gathered = _SolvedEpochs(solution)
    orbit = orbit_of(solution, observations, products)
    uncovered = int(np.isin(solution.tried, solution.paired.uncovered).sum())
    too_few = len(solution.tried) - uncovered - len(orbit)
    checks = [Check.of(Topic.SATELLITES, _too_few(observations, too_few, len(solution.tried) - uncovered))]
    if not code:
        checks += check_antennas(observations, products, solution.receiver)
    steady = _steady_phases(gathered)
    codes = gathered.kept_residuals(lambda p: p.code)
    turning = gathered.rows(lambda p: p.lines_of_sight.transmitter.turning)
    errors = _formal_errors(orbit, gathered.epochs(lambda p: p.covariance))
    windows = solution.windows
    code_observations = _observations(gathered, orbit, lambda p: p.code, np.zeros_like(turning))
    assert orbit.clocks is not None
    return KinematicOrbit(
        **fields_of(_judged(gathered, checks, code=code)),
        orbit=orbit,
        start=orbit.start,
        end=orbit.end,
        solved=Quantity(len(orbit) / len(solution.tried)),
        tried=len(solution.tried),
        count=len(orbit),
        uncovered=uncovered,
        too_few=too_few,
        phase_rms=Quantity(rms(steady), "m") if len(steady) else None,
        code_rms=Quantity(rms(codes), "m") if len(codes) else None,
        phases_rejected=0 if code else int(gathered.rows(lambda p: ~p.phase.kept).sum()),
        codes_rejected=len(turning) - len(codes),
        passes=sum(len(np.unique(w.positions.passes[w.own_rows & w.positions.phase.kept])) for w in windows),
        slips=solution.passes.detected + sum(int(w.positions.slipped[w.own_rows].sum()) for w in windows),
        turning=int(turning.sum()),
        sigma=by_direction(np.median(errors.values, axis=0), "m"),
        without_products=solution.paired.without_products,
        without_antenna=solution.paired.without_antenna,
        other_systems=observations.other_systems,
        antenna=antenna_used(solution),
        map=_own_map(solution, orbit),
        residuals=_residual_series(gathered, orbit, code=code),
        errors=errors,
        observations=code_observations if code else _observations(gathered, orbit, lambda p: p.phase, turning),
        code_observations=code_observations,
        clock=clock_series(orbit.epochs, orbit.clocks, orbit.satellite, orbit),
        simulated=orbit.simulated,
    )


def kinematic(
    observations: GpsObservations,
    gnss: GnssProducts | Constellation,
    model: Model | None = None,
    *,
    every: float = USUAL_STEP,
    code: bool = False,
    elevation: float = USUAL_ELEVATION,
    antenna_offset: Sequence[float] | None = None,
    antenna: Antennas | None = None,
    attitude: Attitude | None = None,
    no_map: bool = False,
    any_satellite: bool = False,
) -> KinematicOrbit:
    """Solve the position of the centre of mass each `every` seconds, with its covariance.

    The codes are solved first and then, unless `code`, the phases. Of `model` only the satellite is used, for its
    antenna and nominal attitude. `antenna` holds phase-centre variations. Without it they are estimated from the
    residuals, unless `no_map`. The cut-off angle `elevation` is above the antenna's horizon.
    """
    model = model or Model()
    if code or antenna:
        warn_unused("the codes need no map" if code else "--antenna gives the map", {"--no-map": no_map})
    products = GnssProducts.of(gnss)
    receiver = receiver_of(
        observations,
        model,
        published=products.antennas,
        antenna=antenna,
        offset=antenna_offset,
        attitude=attitude,
        any_satellite=any_satellite,
    )
    with model.in_use():
        solution = solving.solve(
            observations, products, receiver, every=every, elevation=elevation, code=code, self_map=not no_map
        )
    if code and receiver.calibration and not ionosphere_free_offset(receiver.calibration).any():
        warn_unused("its variations are those of the phases, which --code leaves out", {"--antenna": antenna})
    return _report(solution, observations, products, code=code)
