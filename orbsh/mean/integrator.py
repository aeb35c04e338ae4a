"""The semi-analytical propagator of mean elements (Deleflie et al. 2003).

Averaging the forces is costly, and the averages change slowly with the orbit. So `MeanPropagator.tables` averages every
force once along a reference orbit, and `run` integrates the mean elements through these tables in steps of up to three
hours. `converge` repeats the two until the orbit agrees with its reference. `linearised` gives the variational
equations, from which a fit builds its design matrix.

Each force is sampled according to its `pace`. Slow forces, such as the gravitational ones and solar radiation pressure,
are averaged once a day and interpolated. Drag is rapid, and is averaged at every step. An accelerometer's measurements
are used every minute, at the satellite's actual place. A burn is spread over the step in which it falls.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from orbsh.dynamics.propagator import REENTRY, reentry
from orbsh.dynamics.terms import Dynamics, Term, Values
from orbsh.forces.base import Sky
from orbsh.forces.earth_radiation import EarthRadiation
from orbsh.mean import runge_kutta, tesseral
from orbsh.mean.averaging import Averager, Ring
from orbsh.mean.burns import MeanBurnTerm
from orbsh.mean.tables import BurnPartials, Column, Effect, Tables, active
from orbsh.mean.zonal_force import Zonals
from orbsh.numerics import lagrange
from orbsh.numerics.arrays import Array, linear
from orbsh.reference import time
from orbsh.reference.constants import EARTH_RADIUS

STEP = 3 * 3600.0  # s: the interval of the geomagnetic indices
SAMPLE_POINTS = 6  # nodes of the Lagrange polynomial that interpolates the elements
LONGEST = 50 * 365 * time.DAY
_FEWEST_STEPS = 8
_SLOW_STEP = 86400.0  # s: with eight-point interpolation, this follows the Moon's effect to 3e-5 of itself
_ROUGH_STEP = 3 * 86400.0  # s: this follows it to 1 %
_RESONANCE_STRIDE = 2  # the resonances' amplitudes are computed at every second slow step
_MEASURED_STEP = 60.0
_MEASURED_HARMONICS = 5  # of the short-period perturbations; they place the satellite within metres
_COUPLING_STEP = 10 * time.DAY
_DIFFERENCE_STEPS = np.array([1.0, 1e-7, 1e-7, 1e-7, 1e-6, 1e-6])  # the step of each element in the forward differences
_MAX_ITERATIONS = 15
_TOLERANCE = 0.5  # m


def distance(a: Array, b: Array) -> float:
    """Return the largest difference of two mean orbits, in metres.

    The node and lambda are down-weighted, because the averaged rates depend little on them.
    """
    axis = a[0, 0]
    to_metres = np.array([1, axis, axis, axis, 0.1 * axis, 1e-3 * axis])
    return float((np.abs(a - b) * to_metres).max())


def _has_short_periods(term: Term) -> bool:
    """Tell whether a force contributes to the short-period perturbations, and so is averaged with the field."""
    return not term.parameters and term.force.pace == "slow" and not isinstance(term.force, EarthRadiation)


@dataclass(frozen=True, eq=False)
class Theory:
    """The forces and burns of a mean orbit, and the options of their averaging."""

    dynamics: Dynamics
    resonances: Sequence[tesseral.Resonance] = ()
    jumps: Sequence[MeanBurnTerm] = ()
    constant_forces: bool = False  # average the surface forces by equation 1 of Deleflie et al. (2003)
    coupled: bool = False  # add the second-order tesseral rates, which are valid only if the resonances are known


def averager_for(dynamics: Dynamics, elements: Array) -> Averager:
    others = (dynamics.bodies, *(term.force for term in dynamics.terms if _has_short_periods(term)))
    return Averager.for_orbit(dynamics.geopotential.field, others, elements)


@dataclass(frozen=True, eq=False)
class Linearised:
    """The variational equations along one integrated mean orbit."""

    partials: Array  # (steps, 6, 6), as `runge_kutta.linearise` gives them
    density: Array  # the density at each step, relative to that on the tables' reference orbit
    step: float

    def from_start(self, element: int) -> Array:
        """Return the partials (nodes, 6) by one initial element: a column of the state transition matrix."""
        change = np.zeros((len(self.partials) + 1, 6))
        change[0, element] = 1
        runge_kutta.propagate_partials(self.partials, 0, np.zeros((0, 6)), change)
        return change

    def from_rates(self, column: Column, *, scales_with_density: bool) -> Array:
        """Return the partials (nodes, 6) by the parameter behind these rates: a column of the sensitivity matrix."""
        increments = np.ascontiguousarray(self.step * column.rates)
        if scales_with_density:
            increments *= self.density[column.rows, None]
        change = np.zeros((len(self.partials) + 1, 6))
        runge_kutta.propagate_partials(self.partials, column.first, increments, change)
        return change


@dataclass(frozen=True, eq=False)
class MeanPropagator:
    """The propagator for one span of time.

    It works in the true-of-date frame, and includes the apparent rates due to that frame's rotation.
    """

    theory: Theory
    averager: Averager
    start: int
    end: int
    longest_step: float = STEP
    _shares: dict[Term, list[tuple[slice, Array]]] = field(default_factory=dict)

    def _grid(self, count: int) -> Array:
        return self.start + np.rint(np.linspace(0, self.end - self.start, count + 1)).astype(np.int64)

    @property
    def _seconds(self) -> float:
        return (self.end - self.start) * 1e-9

    @cached_property
    def halves(self) -> Array:
        """The epochs of every half step: the nodes, and the midpoints between them."""
        return self._grid(2 * max(math.ceil(self._seconds / self.longest_step), _FEWEST_STEPS))

    @property
    def epochs(self) -> Array:
        return self.halves[::2]

    @property
    def middles(self) -> Array:
        return self.halves[1::2]

    @property
    def step(self) -> float:
        return self._seconds / len(self.middles)

    @cached_property
    def jumps(self) -> list[MeanBurnTerm]:
        """The burns that fall within the span. The elements at the epoch of a burn are those before it."""
        return [jump for jump in self.theory.jumps if self.start <= jump.burn.epoch < self.end]

    @cached_property
    def _skies(self) -> dict[str, Sky]:
        """The epochs at which the forces of each pace are sampled, with the Earth's rotation and the ephemerides."""
        strides = max(math.ceil(self._seconds / _SLOW_STEP / _RESONANCE_STRIDE), 4)
        grids = {"slow": self._grid(_RESONANCE_STRIDE * strides), "rapid": self.middles, "halves": self.halves}
        grids["rough"] = self._grid(max(math.ceil(self._seconds / _ROUGH_STEP), _FEWEST_STEPS))
        if any(term.force.pace == "measured" for term in self.theory.dynamics.terms):
            grids["measured"] = self._grid(2 * len(self.middles) * math.ceil(self.step / _MEASURED_STEP))[1::2]
        return {pace: Sky(epochs, smooth=True) for pace, epochs in grids.items()}

    def sample(self, x: Array, epochs: Array) -> Array:
        """Interpolate the elements between the nodes.

        Within three steps of a burn the polynomial oscillates, which `burn_corrections` corrects.
        """
        return lagrange.interpolate(self.epochs, x, epochs, SAMPLE_POINTS, 0)[0]

    def interpolation_errors(self, epochs: Array) -> Array:
        """Return what `sample` misses of a unit jump and a unit change of rate at each burn: (burns, 2, epochs)."""
        missed = np.zeros((len(self.jumps), 2, len(epochs)))
        for own, jump in zip(missed, self.jumps):
            near = np.abs(epochs - jump.burn.epoch) * 1e-9 < SAMPLE_POINTS * self.step
            at_nodes, at_epochs = ((times - jump.burn.epoch) * 1e-9 for times in (self.epochs, epochs[near]))
            step_and_ramp = np.c_[at_nodes > 0, np.maximum(at_nodes, 0)]
            exact = np.c_[at_epochs > 0, np.maximum(at_epochs, 0)]
            own[:, near] = (exact - self.sample(step_and_ramp, epochs[near])).T
        return missed

    def burn_corrections(self, tables: Tables, interpolation_errors: Array, values: Values) -> Array:
        """Return the corrections (epochs, 6) to add to interpolated elements near the burns."""
        total = np.zeros((interpolation_errors.shape[2], 6))
        for jump, of_burn, missed in zip(self.jumps, tables.burn_partials, interpolation_errors):
            sizes = jump.values(values)
            total += missed.T @ np.array([of_burn.jump @ sizes, of_burn.drift @ sizes])
        return total

    def _ring(self, pace: str, reference: Array, eta: Array, *, rough: bool = False) -> tuple[Ring, Array]:
        """Return the points at which forces of this pace are evaluated, and the mean elements at their epochs."""
        sky, slow = self._skies[pace], self._skies["rough" if rough else "slow"].epochs
        x = self.sample(reference, sky.epochs)
        if pace == "rapid":
            points = self.averager.drag_points // 2 if rough else self.averager.drag_points
            fewer = eta[:, :: eta.shape[1] // points]
            return self.averager.ring(sky, x, linear(sky.epochs, slow, fewer)), x
        # A measured force is known only where the satellite is, so its ring has that one point at each epoch.
        harmonics = np.fft.rfft(eta, axis=1)[:, :_MEASURED_HARMONICS] * 2 / eta.shape[1]
        nearest = np.rint((sky.epochs - self.start) / (slow[1] - slow[0])).astype(int)
        shift = sum((harmonics[nearest, j] * np.exp(1j * j * x[:, 5:])).real for j in range(1, _MEASURED_HARMONICS))
        step = float(sky.epochs[1] - sky.epochs[0]) * 1e-9
        return Ring(sky, (x + shift)[:, None], self.averager.field.gm, step), x

    def drag_ring(self, reference: Array) -> Ring:
        """Return the quadrature points of drag, around the orbit at the middle of each step."""
        sky = self._skies["slow"]
        return self._ring("rapid", reference, self.averager.short_periods(sky, self.sample(reference, sky.epochs)))[0]

    def _resonant(self, ring: Ring, x: Array) -> Array:
        """Return the amplitudes of the resonant rates, as (half steps, resonances, 6, real and imaginary part)."""
        if not self.theory.resonances:
            return np.zeros((len(self.halves), 0, 6, 2))
        revolutions, orders = np.array([resonance.multiples for resonance in self.theory.resonances]).T
        rows = range(0, len(x), _RESONANCE_STRIDE)
        own = (revolutions, np.arange(len(revolutions)))
        rates = np.array([tesseral.spectrum(self.averager, ring, k, x[k, 4], orders)[own] for k in rows])
        flat = rates.reshape(len(rows), -1).view(float)
        at_halves = lagrange.interpolate(ring.sky.epochs[rows], flat, self.halves, 6, 0)[0]
        return at_halves.reshape(len(self.halves), -1, 6, 2)

    def _coupling(self, reference: Array) -> Array:
        """Return the second-order tesseral rates at the half steps.

        They hardly depend on the reference orbit, so they are computed only once.
        """

        def compute() -> Array:
            epochs = self._grid(math.ceil((self.end - self.start) / _COUPLING_STEP))
            rates = [
                tesseral.second_order(self.averager, int(t), x, self.theory.resonances)
                for t, x in zip(epochs, self.sample(reference, epochs))
            ]
            return lagrange.interpolate(epochs, np.array(rates), self.halves, 4, 0)[0]

        return self._skies["halves"].cached("coupling", compute)

    def _shares_of(self, term: Term, epochs: Array, step: float) -> list[tuple[slice, Array]]:
        """Return, for each parameter, the steps in which it acts and its weights (steps, samples) within them."""
        if term not in self._shares:
            profiles = term.profiles(epochs, step).T.reshape(-1, len(self.middles), len(epochs) // len(self.middles))
            spans = [active(profile.max(axis=1)) for profile in profiles]
            self._shares[term] = [(rows, profile[rows].copy()) for rows, profile in zip(spans, profiles)]
        return self._shares[term]

    def _effect(self, term: Term, ring: Ring, x: Array) -> Effect:
        """Average a force over each step, and divide the mean rates among its parameters."""
        rates = self.averager.surface_rates(ring, x, term.force, constant=self.theory.constant_forces)
        epochs, step = self.middles, self.step
        if term.force.pace == "slow":
            rates = lagrange.interpolate(ring.sky.epochs, rates, self.middles, 4, 0)[0]
        elif term.force.pace == "measured":
            epochs, step = ring.sky.epochs, ring.step
        rates = rates.reshape(len(self.middles), -1, 6)
        columns = [
            Column(rows.start, np.einsum("ks,kse->ke", shares, rates[rows]) / shares.shape[1])
            for rows, shares in self._shares_of(term, epochs, step)
        ]
        return Effect(term, columns, scales_with_density=term.force.pace == "rapid")

    def _burn(self, jump: MeanBurnTerm, reference: Array) -> tuple[Effect, BurnPartials]:
        """Express a burn as constant rates over the step that holds it.

        At the end of that step, they have the effect of the jump and of the secular drift that follows it.
        """
        k = int(np.searchsorted(self.epochs, jump.burn.epoch, "right")) - 1
        since_node = (jump.burn.epoch - self.epochs[k]) * 1e-9
        x = reference[k] + since_node * self.averager.secular(self.start, reference[k : k + 1])[0]
        partials = tesseral.secular_partials(self.averager, self.start, x)
        basis = jump.basis(x, self.averager.field.gm, partials[0])
        drift = partials.T @ basis[:4]
        rates = (basis + (self.step / 2 - since_node) * drift) / self.step
        return Effect(jump, [Column(k, column[None]) for column in rates.T]), BurnPartials(basis, drift)

    def tables(self, reference: Array, *, rough: bool = False) -> Tables:
        """Average every force along a reference orbit, which is given as mean elements at the nodes.

        `rough` tables use coarser grids, and serve only to find a better reference.
        """
        averager, dynamics = self.averager, self.theory.dynamics
        sky = self._skies["rough" if rough else "slow"]
        x = self.sample(reference, sky.epochs)
        eta = averager.short_periods(sky, x)
        whole = averager.ring(sky, x, eta)
        rings = {"slow": (averager.thinned(whole), x)}
        effects = []
        gradient = 0.0
        for term in dynamics.terms + dynamics.left_out:
            if _has_short_periods(term):
                continue
            pace = term.force.pace
            if pace not in rings:
                rings[pace] = self._ring(pace, reference, eta, rough=rough)
            ring, means = (whole, x) if isinstance(term.force, Zonals) else rings[pace]
            effects.append(self._effect(term, ring, means))
            if pace == "rapid":
                gradient = term.force.height_gradient(rings[pace][0].track) or gradient
        burns = [self._burn(jump, reference) for jump in self.jumps]
        smooth = averager.mean_rates(whole, x) - averager.secular(self.start, x)
        smooth = lagrange.interpolate(sky.epochs, smooth, self.halves, 8, 0)[0]
        if self.theory.coupled and averager.field.degree > 1:
            smooth += self._coupling(reference)
        return Tables(
            reference=reference,
            smooth=smooth,
            axis=linear(self.halves, self.epochs, reference[:, 0]),
            gradient=gradient,
            resonant=self._resonant(whole, x),
            effects=effects + [effect for effect, _ in burns],
            burn_partials=[of_burn for _, of_burn in burns],
        )

    def bare_tables(self) -> Tables:
        """Return empty tables, with which only the Keplerian motion and J2 act. They give a first reference orbit."""
        count = len(self.halves)
        return Tables(np.zeros((0, 6)), np.zeros((count, 6)), np.zeros(count), 0.0, np.zeros((count, 0, 6, 2)), [], [])

    def forcing(self, tables: Tables, values: Values) -> Array:
        """Return the rates due to the applied forces and burns at these parameter values; see `Tables.forcing`."""
        left_out = self.theory.dynamics.left_out
        return tables.forcing([effect for effect in tables.effects if effect.cause not in left_out], values)

    def _rates(self, tables: Tables, forcing: Array) -> runge_kutta.Rates:
        acting = self.theory.resonances[: tables.resonant.shape[1]]
        return runge_kutta.Rates(
            h=self.step,
            gm=float(self.averager.field.gm),
            oblateness=self.averager.oblateness(self.start),
            smooth=tables.smooth,
            direct=forcing[0],
            drag=forcing[1],
            gradient=tables.gradient,
            axis=tables.axis,
            sidereal=self._skies["halves"].sidereal_angle,
            multiples=np.array([resonance.multiples for resonance in acting], float).reshape(-1, 2),
            resonant=tables.resonant,
        )

    def run(self, tables: Tables, initial: Array, forcing: Array) -> Array:
        """Integrate, and return the mean elements at the nodes with their angles unwrapped."""
        x = np.empty((len(self.epochs), 6))
        x[0] = initial
        reentry_node = runge_kutta.integrate(self._rates(tables, forcing), x, EARTH_RADIUS + REENTRY, np.empty((3, 6)))
        if reentry_node:
            raise reentry(int(self.epochs[reentry_node]))
        return x

    def linearised(self, tables: Tables, x: Array, forcing: Array) -> Linearised:
        """Linearise the averaged equations about the orbit x, which was integrated with the same tables and forcing."""
        partials = np.empty((len(self.middles), 6, 6))
        runge_kutta.linearise(self._rates(tables, forcing), x, _DIFFERENCE_STEPS, partials, np.empty((16, 6)))
        above = (x[1:, 0] + x[:-1, 0]) / 2 - tables.axis[1::2]
        return Linearised(partials, np.exp(tables.gradient * above), self.step)

    def converge(self, initial: Array, values: Values) -> tuple[Array, Tables]:
        """Integrate from the initial elements, and recompute the tables along the result, until the orbit converges."""
        tables = self.bare_tables()
        x = self.run(tables, initial, self.forcing(tables, values))
        for _ in range(_MAX_ITERATIONS):
            tables = self.tables(x)
            x = self.run(tables, initial, self.forcing(tables, values))
            if distance(x, tables.reference) < _TOLERANCE:
                return x, tables
        raise reentry(self.end)  # the iteration fails only under the drag of the last days
