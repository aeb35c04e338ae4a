"""The observation equations of the long-arc fit: first guess, residuals and design matrix.

The observations are mean elements (Deleflie et al. 2003, section 4). The computed values are the integrated mean
elements, passed through the same low-pass window as the observations. If the observations had no window, they are
interpolated to the observed epochs instead. The design matrix comes from the variational equations of `integrator`,
treated in the same way. Element sets also have a constant offset in a and in ey, for the systematic errors of SGP4.

Near the equator the node is ill defined, and its errors return in lambda with the opposite sign. There the fit takes
node sin i and lambda + node cos i in their place, which are the displacements across and along the track.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbsh.dynamics.terms import Dynamics
from orbsh.errors import OrbshError
from orbsh.estimation.areas import Areas
from orbsh.estimation.keys import ELEMENTS, Key
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.parameters import Choice, Parameter, chosen
from orbsh.mean import runge_kutta
from orbsh.mean.integrator import SAMPLE_POINTS, Linearised, MeanPropagator
from orbsh.mean.tables import Tables
from orbsh.mean.window import window_weights
from orbsh.numerics.arrays import Array, cumulative, linear, wrap
from orbsh.records.elements import Elements
from orbsh.reference import elements as orbital, time
from orbsh.reference.eop import EopTable

OFFSET = Key("offset", "a")
# J3 is the only odd zonal in SGP4, so its eccentricity vector circles a different frozen eccentricity on the ey axis.
OFFSET_EY = Key("offset", "ey")
_OFFSETS = {OFFSET: 0, OFFSET_EY: 2}  # the element that each offset applies to; both offsets are in metres
_OFFSET_PRIOR = 100.0  # m: real sets show a few metres in a, and some tens in ey
_NEAR_EQUATOR = 0.3  # sin i, or 17 degrees; an abandoned geostationary orbit reaches 15
_HIGH = 3e7  # m: a semi-major axis above those of the navigation satellites


@dataclass(frozen=True, eq=False)
class Problem:
    """One long arc, ready to be adjusted.

    `trusted` marks the epochs that the first iteration uses. The `optional` parameters are estimated only if the data
    determine them.
    """

    observed: Elements  # true of date
    trusted: Array
    propagator: MeanPropagator
    areas: Areas
    choices: Sequence[Choice]
    optional: tuple[Key, ...]
    eop: EopTable

    @property
    def dynamics(self) -> Dynamics:
        return self.propagator.theory.dynamics

    @cached_property
    def per_metre(self) -> Array:
        """The change of each element that moves the satellite by a metre."""
        return np.r_[1, np.full(5, 1 / self.observed.values[self.trusted][0, 0])]

    @property
    def axis(self) -> float:
        return float(1 / self.per_metre[1])

    @cached_property
    def _inclination(self) -> float:
        return float(np.median(self.observed.values[self.trusted, 3]))

    @property
    def _near_equator(self) -> bool:
        return bool(np.sin(self._inclination) < _NEAR_EQUATOR)

    @cached_property
    def combination(self) -> Array:
        """The matrix that turns differences of the six elements into the residuals that are fitted."""
        matrix = np.eye(6)
        if self._near_equator:
            matrix[4:, 4] = np.sin(self._inclination), np.cos(self._inclination)
        return matrix

    def as_elements(self, residuals: Array) -> Array:
        """Undo the `combination`."""
        return residuals @ np.linalg.inv(self.combination).T

    def along_track(self, residuals: Array) -> Array:
        """Return the residuals (rows, 2) of a and of the position along track, in metres."""
        differences = self.as_elements(residuals)
        return np.c_[differences[:, 0], self.axis * (differences[:, 5] + np.cos(self._inclination) * differences[:, 4])]

    @cached_property
    def first_guess(self) -> Array:
        """Approximate mean elements at the integrator's nodes.

        The observations may be many revolutions apart. So the secular J2 motion of the perigee, the node and lambda is
        removed from them, the slow remainder is interpolated linearly, and the secular motion is restored.
        """
        propagator, observed = self.propagator, self.observed.take(self.trusted)
        epochs = propagator.epochs
        x = linear(epochs, observed.epochs, observed.values)
        eccentricity = linear(epochs, observed.epochs, np.hypot(observed.values[:, 1], observed.values[:, 2])) + 1e-9
        perigee_at_node = np.c_[x[:, 0], eccentricity, np.zeros(len(x)), x[:, 3:]]  # there, dey/dt = e dperigee/dt
        rates = propagator.averager.secular(propagator.start, perigee_at_node)
        angular_rates = np.c_[rates[:, 2] / eccentricity, rates[:, 4:]]  # of the perigee, the node and lambda
        secular_angles = cumulative((epochs - epochs[0]) * 1e-9, angular_rates)
        at_data = linear(observed.epochs, epochs, secular_angles)
        remainder = np.unwrap(wrap(observed.values[:, 4:] - at_data[:, 1:]), axis=0)
        x[:, 4:] = secular_angles[:, 1:] + linear(epochs, observed.epochs, remainder)
        derotated = (observed.values[:, 1] + 1j * observed.values[:, 2]) * np.exp(-1j * at_data[:, 0])
        vector = linear(epochs, observed.epochs, np.c_[derotated.real, derotated.imag]) @ [1, 1j]
        vector *= np.exp(1j * secular_angles[:, 0])
        x[:, 1], x[:, 2] = vector.real, vector.imag
        return x

    def _check_enough(self, parameters: list[Parameter]) -> None:
        """Refuse too few epochs.

        The force parameters act mainly on a and lambda, so the observations of those two must outnumber them.
        """
        own = {parameter.key for parameter in self.dynamics.parameters}
        free = [parameter for parameter in parameters if parameter.free]
        forces = sum(parameter.key in own and parameter.key.group != "hill" for parameter in free)
        along_track = forces / 2 if self.dynamics.accelerometer else forces
        if 2 * len(self.observed) <= 2 + along_track:
            raise OrbshError(
                f"{len(self.observed)} epochs are too few for {len(free)} free parameters",
                "use fewer areas, freeze some parameters, or give more epochs",
            )

    def start(self) -> Estimate:
        """Return the initial estimate, without the optional parameters."""
        state = [Parameter(key, float(x), unit) for key, unit, x in zip(ELEMENTS, orbital.UNITS, self.first_guess[0])]
        parameters = [chosen(parameter, self.choices) for parameter in state]
        parameters += [parameter for parameter in self.dynamics.parameters if parameter.key not in self.optional]
        for key in _OFFSETS if self.observed.from_sets else [OFFSET]:
            # A geostationary set's lambda errs by kilometres over a month, and an offset in a would take up that trend.
            geostationary = self._near_equator and self.axis > _HIGH
            free = self.observed.from_sets and not (key == OFFSET and geostationary)
            offset = Parameter(key, 0.0, "m", free=free, prior=_OFFSET_PRIOR, trusted=key != OFFSET)
            offset = chosen(offset, self.choices)
            if offset.free or offset.value:
                parameters.append(offset)
        for jump in self.propagator.jumps:
            parameters += jump.parameters
        self._check_enough(parameters)
        return Estimate.start(parameters)

    def _interpolation(self) -> tuple[Array, Array]:
        """Return the first node and the Lagrange weights for each observed epoch."""
        nodes, epochs = self.propagator.epochs, self.observed.epochs
        firsts = np.clip(np.searchsorted(nodes, epochs, "right") - SAMPLE_POINTS // 2, 0, len(nodes) - SAMPLE_POINTS)
        offsets = (nodes[firsts[:, None] + np.arange(SAMPLE_POINTS)] - epochs[:, None]) * 1e-9
        weights = np.ones(offsets.shape)
        for j, k in np.ndindex(SAMPLE_POINTS, SAMPLE_POINTS):
            if j != k:
                weights[:, j] *= offsets[:, k] / (offsets[:, k] - offsets[:, j])
        return firsts, weights

    def _windows(self, window: float) -> tuple[Array, Array]:
        """Return the first node and the weights of the low-pass window for each observed epoch."""
        nodes, centres = self.propagator.epochs, self.observed.epochs
        half = time.nanoseconds(window / 2)
        starts, stops = np.searchsorted(nodes, centres - half), np.searchsorted(nodes, centres + half)
        width = int((stops - starts).max())
        firsts = np.minimum(starts, len(nodes) - width)
        weights = np.zeros((len(centres), width))
        for row, centre, first, start, stop in zip(weights, centres, firsts, starts, stops):
            row[start - first : stop - first] = window_weights((nodes[start:stop] - centre) * 1e-9, window)
        return firsts, weights

    @cached_property
    def _observation_weights(self) -> tuple[Array, Array]:
        """The linear map from nodes to observations: each observation's first node, and the weights from there on."""
        return self._windows(self.observed.window) if self.observed.window else self._interpolation()

    @cached_property
    def _interpolation_errors(self) -> Array:
        if self.observed.window:  # a window smooths a burn in the model as it did in the data
            return np.zeros((len(self.propagator.jumps), 2, len(self.observed)))
        return self.propagator.interpolation_errors(self.observed.epochs)

    def as_observed(self, x: Array) -> Array:
        """Map values at the nodes to the observed epochs, through the observations' own window or by interpolation."""
        shown = np.empty((len(self.observed), x.shape[1]))
        runge_kutta.weighted(x, *self._observation_weights, shown)
        return shown

    def run(self, tables: Tables, estimate: Estimate) -> Array:
        return self.propagator.run(tables, estimate.values[:6], self.propagator.forcing(tables, estimate.by_key))

    def residuals(self, tables: Tables, estimate: Estimate, x: Array, kept: Array) -> Array:
        """Return observed minus computed elements, in their `combination`.

        A first guess can be radians off, so the residuals of the node and of lambda are unwrapped along the `kept`
        epochs.
        """
        values = estimate.by_key
        residuals = (
            self.observed.values
            - self.as_observed(x)
            - self.propagator.burn_corrections(tables, self._interpolation_errors, values)
        )
        for key, element in _OFFSETS.items():
            residuals[:, element] -= values.get(key, 0.0) * self.per_metre[element]
        epochs = self.observed.epochs
        unwrapped = linear(epochs, epochs[kept], np.unwrap(wrap(residuals[kept, 4:]), axis=0))
        residuals[:, 4:] = unwrapped + wrap(residuals[:, 4:] - unwrapped)
        return residuals @ self.combination.T

    def linearised(self, tables: Tables, estimate: Estimate, x: Array) -> Linearised:
        return self.propagator.linearised(tables, x, self.propagator.forcing(tables, estimate.by_key))

    def design(self, tables: Tables, estimate: Estimate, x: Array) -> Array:
        """Return the design matrix (epochs, 6, free parameters), linearised about the mean orbit x."""
        linearised = self.linearised(tables, estimate, x)
        place = {estimate.parameters[k].key: column for column, k in enumerate(estimate.free)}
        design = np.zeros((len(place), len(self.observed), 6))
        for element, key in enumerate(ELEMENTS):
            if key in place:
                design[place[key]] = self.as_observed(linearised.from_start(element))
        for key, element in _OFFSETS.items():
            if key in place:
                design[place[key], :, element] = self.per_metre[element]
        for effect in tables.effects:
            for parameter, column in zip(effect.cause.parameters, effect.columns):
                if parameter.key in place:
                    design[place[parameter.key]] = self.as_observed(
                        linearised.from_rates(column, scales_with_density=effect.scales_with_density)
                    )
        for jump, of_burn, missed in zip(self.propagator.jumps, tables.burn_partials, self._interpolation_errors):
            for parameter, step, drift in zip(jump.parameters, of_burn.jump.T, of_burn.drift.T):
                if parameter.key in place:
                    design[place[parameter.key]] += missed.T @ np.array([step, drift])
        return (design @ self.combination.T).transpose(1, 2, 0)
