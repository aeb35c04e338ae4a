"""The observation equation of GPS carrier phases in the orbit fit.

    phase = |satellite - source| + receiver's clock + ambiguity + antenna offset along the line of sight

The phases are undifferenced and ionosphere-free. A kinematic solution (`orbsh.tracking.gps`) is made first. It applies
all other corrections, finds the cycle slips and outliers, sets the weights, and gives the a-priori orbit. The
receiver's clock is pre-eliminated at each epoch, and each pass has a float ambiguity. The codes are used in the
kinematic solution only, since they would add nothing here.

With pseudo-stochastic accelerations the result is a reduced-dynamic orbit (Wu, Yunck and Thornton 1991; Jäggi,
Hugentobler and Beutler 2006).
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from orbsh.errors import OrbshError
from orbsh.estimation.keys import Key
from orbsh.estimation.parameters import Choice, Parameter, chosen
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, norm, rms, unit, unrotate
from orbsh.records.base import Sampled, columns
from orbsh.records.gnss import GnssProducts
from orbsh.records.gps import GpsObservations
from orbsh.records.orbit import Orbit
from orbsh.records.statistics import Moments
from orbsh.reference import elements, frames, time
from orbsh.tracking.gps import solution as solving
from orbsh.tracking.gps.kinematic import check_antennas, orbit_of
from orbsh.tracking.gps.positioning import PositionSolution, pass_means
from orbsh.tracking.gps.receiver import Receiver, receiver_of
from orbsh.tracking.gps.solution import USUAL_ELEVATION, Solution
from orbsh.tracking.models.measurements import Evaluation, Measurements, ParameterPartials, Usable
from orbsh.tracking.options import Edits, FitOptions

USUAL_STOCHASTIC = 360.0  # s: the length of the pseudo-stochastic accelerations of a reduced-dynamic orbit
_ANTENNA = tuple(Key("antenna", axis) for axis in "xyz")
_ANTENNA_PRIOR = 1.0  # m
# An ambiguity's a-priori sigma about its kinematic value. It only removes the rank defect with the clocks.
_AMBIGUITY_PRIOR = 10.0  # m
_POOR_RMS = 0.03  # m: beyond the error of the clocks' interpolation. A dynamic orbit leaves one or two centimetres


@dataclass(frozen=True, kw_only=True, eq=False)
class _ReducedPhases(Sampled):
    """One phase for each line of sight, with every correction applied that does not depend on the fit."""

    kind = GpsObservations.kind
    layout = columns("phase", "m")


@dataclass(frozen=True, eq=False, kw_only=True)
class GpsMeasurements(Measurements):
    """Each array has an entry for each row of the record."""

    record_type = GpsObservations
    columns = _ReducedPhases.layout
    usual_sigma = 0.007
    linear_range = 1e4
    usual_limit = 0.0  # the outliers are already removed, so a large residual is an error of the force model
    screened = True
    floor = 1.0  # the weights allow for correlated errors, which the residuals do not show
    pass_priors = (1e4,)  # the receiver's clock, in metres from its kinematic value
    required_options = ("gnss",)
    gives_start = True
    primary = True
    longest_arc = 30 * time.HOUR  # beyond it, the ambiguities and accelerations of one arc would take minutes
    start: Orbit  # kinematic
    receiver: Receiver
    source: Array  # in GCRF; `orbsh.tracking.gps.model` defines it
    by_offset: Array  # the partials by the antenna's offset
    elevation: Array
    azimuth: Array
    transmitters: Array  # their names
    kinematic_clock: Array  # m: the receiver's
    ambiguity: Array  # the number of the row's ambiguity
    phase_noise: Array  # m
    weights: Array
    kept: Array  # by the data editing of the kinematic solution
    turning: Array  # True where the transmitter is in a yaw manoeuvre
    clock_error: float  # m, RMS
    code: Moments  # the residuals of the kinematic solution

    @classmethod
    def noun(cls) -> str:
        return "GPS observations"

    @classmethod
    def heading(cls) -> str:
        return "GPS"

    @classmethod
    def check_options(cls, records: Sequence[GpsObservations], options: FitOptions) -> None:
        if len(records) > 1:
            raise OrbshError("a fit takes one record of GPS observations", "load their files together")
        if records:
            _products(options)
        elif options["gnss"] or options["antenna"] or options["antenna_offset"] is not None:
            raise OrbshError("--gnss and the antenna's options are for GPS observations", "leave them out")

    @classmethod
    def adapt(cls, model: Model, options: FitOptions) -> tuple[Model, FitOptions]:
        """Without an accelerometer the orbit is reduced-dynamic, unless `stochastic` is 0."""
        accelerometer = options["accelerometer"]
        if accelerometer is None:
            length = USUAL_STOCHASTIC if options["stochastic"] is None else options["stochastic"]
            return model, options | {"stochastic": length}
        if accelerometer.attitude and not model.attitude:
            model = replace(model, attitude=accelerometer.attitude)
        # Continuous tracking determines the cross-track scale, and a wrong one shifts the orbit by centimetres.
        return model, options | {"choices": (Choice("scale.y", free=True), *options["choices"])}

    @classmethod
    def from_record(cls, record: GpsObservations, model: Model, options: FitOptions) -> Self:
        """Make the kinematic solution, and take from it the screened and weighted phases of every 30 s."""
        products = _products(options)
        receiver = receiver_of(
            record,
            model,
            published=products.antennas,
            antenna=options["antenna"],
            offset=options["antenna_offset"],
            any_satellite=options["any_satellite"],
        )
        lowest = USUAL_ELEVATION if options["gps_elevation"] is None else options["gps_elevation"]
        solution = solving.solve(record, products, receiver, elevation=lowest)

        def gathered(pick: Callable[[PositionSolution], Array]) -> Array:
            return np.concatenate([pick(window.positions)[window.own_rows] for window in solution.windows])

        epochs = gathered(lambda p: p.lines_of_sight.epochs[p.lines_of_sight.epoch])
        distinct, back = np.unique(epochs, return_inverse=True)
        start = orbit_of(solution, record, products)
        observed_count = int(record.complete[np.isin(record.epochs, solution.tried)].sum())
        paired = len(solution.paired.lines_of_sight)
        phases = _ReducedPhases(
            epochs=epochs,
            values=gathered(lambda p: _reduced_phases(p, receiver.offset)),
            satellite=record.satellite,
            sources=start.sources,
            simulated=start.simulated,
        )
        return cls(
            record=phases,
            left_out=+Counter({"no products": observed_count - paired, "low or too few": paired - len(phases)}),
            start=start,
            receiver=solution.receiver,
            checks=tuple(check_antennas(record, products, receiver)),
            source=unrotate(frames.terrestrial(distinct).matrix[back], gathered(lambda p: p.modelled.source)),
            by_offset=gathered(lambda p: p.modelled.by_offset),
            elevation=np.pi / 2 - gathered(lambda p: p.modelled.zenith),
            azimuth=gathered(lambda p: p.modelled.azimuth),
            transmitters=gathered(lambda p: p.lines_of_sight.satellite_names),
            kinematic_clock=gathered(lambda p: p.states.clock[p.lines_of_sight.epoch]),
            ambiguity=_numbered_passes(solution),
            phase_noise=gathered(lambda p: p.phase.sigmas),
            weights=gathered(lambda p: p.phase.weights),
            kept=gathered(lambda p: p.phase.kept),
            turning=gathered(lambda p: p.lines_of_sight.transmitter.turning),
            code=Moments.of(gathered(lambda p: p.code.residuals)[gathered(lambda p: p.code.kept)], "m"),
            clock_error=rms(np.sqrt(gathered(lambda p: p.lines_of_sight.transmitter.clock_variance))),
        )

    @property
    def own_start(self) -> Orbit:
        return self.start

    @property
    def independent_noise(self) -> Array:
        return self.phase_noise

    @property
    def further_results(self) -> Mapping[str, Any]:
        return {"code": self.code}

    @property
    def labels(self) -> dict[str, Array]:
        return {"satellite": self.transmitters, "pass": self.ambiguity}

    @property
    def receiver_clock(self) -> Array:
        return self.kinematic_clock

    @property
    def poor_rms(self) -> float:  # type: ignore[override]
        return float(np.hypot(_POOR_RMS, 2 * self.clock_error))

    @property
    def epochs(self) -> Array:
        return self.record.epochs[:, None]

    @cached_property
    def epoch_or_pass(self) -> Array:
        return np.unique(self.record.epochs, return_inverse=True)[1]

    @cached_property
    def passes(self) -> Array:
        revolution = elements.period(float(np.median(norm(self.start.position))))
        return (self.record.seconds // revolution).astype(int)

    @property
    def tracks(self) -> Array:
        return self.ambiguity

    @cached_property
    def sigmas(self) -> Array:
        return 1 / self.weights

    def usable(self, evaluation: Evaluation, edits: Edits) -> Usable:
        return Usable(self.kept & ~self.turning, {"screening": ~self.kept, "turning": self.kept & self.turning})

    def evaluate(self, states: Array) -> Evaluation:
        lines = states[:, 0, :3] - self.source
        residuals = self.record.values[:, 0] - norm(lines)
        return Evaluation(residuals, unit(lines)[:, None], self.elevation, np.ones((len(self), 1)), self.azimuth)

    @cached_property
    def _ambiguities(self) -> list[Key]:
        return [Key("ambiguity", index=k) for k in range(int(self.ambiguity.max()) + 1)]

    def parameters(self, choices: Sequence[Choice]) -> list[Parameter]:
        """The antenna's offset and the ambiguities. An unknown offset is solved along the boresight only."""
        upright = int(np.abs(self.receiver.axes[2]).argmax())
        offsets = []
        for axis, (key, value) in enumerate(zip(_ANTENNA, self.receiver.offset.tolist())):
            free = axis == upright and not self.receiver.has_offset
            offsets.append(chosen(Parameter(key, value, "m", free=free, prior=_ANTENNA_PRIOR), choices))
        observed = np.unique(self.ambiguity[self.kept & ~self.turning]).tolist()
        return offsets + [Parameter(self._ambiguities[k], 0.0, "m", prior=_AMBIGUITY_PRIOR) for k in observed]

    def parameter_partials(self, evaluation: Evaluation) -> list[ParameterPartials]:
        first = np.zeros(len(self), int)
        offsets = [ParameterPartials((key,), first, partials) for key, partials in zip(_ANTENNA, self.by_offset.T)]
        return [*offsets, ParameterPartials(self._ambiguities, self.ambiguity, np.ones(len(self)))]


def _reduced_phases(positions: PositionSolution, offset: Array) -> Array:
    """The phases minus the kinematic clock and ambiguity. The antenna's offset is put back, since it is a parameter."""
    found, epoch = positions.modelled, positions.lines_of_sight.epoch
    phase = found.phase - positions.states.clock[epoch]
    distance = norm(positions.states.position[epoch] - found.source)
    used = np.bincount(positions.passes, positions.phase.kept)[positions.passes] > 0
    phase = phase - pass_means(positions.passes, phase - distance, positions.phase.kept | ~used)
    return (phase + found.by_offset @ offset)[:, None]


def _numbered_passes(solution: Solution) -> Array:
    """Number the ambiguities through all windows of the kinematic solution."""
    numbers, count = [], 0
    for window in solution.windows:
        own = np.unique(window.positions.passes[window.own_rows], return_inverse=True)[1]
        numbers.append(count + own)
        count += int(own.max(initial=-1)) + 1
    return np.concatenate(numbers)


def _products(options: FitOptions) -> GnssProducts:
    if options["gnss"] is None:
        raise OrbshError("GPS observations need the orbits and clocks of the GPS satellites", "add --gnss")
    return GnssProducts.of(options["gnss"])
