"""The semi-analytical propagator: tables of averaged rates along a reference orbit, and the runs through them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbsh import limits, progress
from orbsh.dynamics.propagator import REENTRY, reentry
from orbsh.dynamics.terms import Dynamics, Plan, Term, Values, build
from orbsh.errors import OrbshError
from orbsh.estimation.parameters import Choice
from orbsh.forces.base import Sky
from orbsh.forces.earth_radiation import EarthRadiation
from orbsh.forces.measured import Accelerometer
from orbsh.forces.model import Model
from orbsh.mean import core, tesseral
from orbsh.mean.averaging import Averager, Ring, check_domain
from orbsh.records.elements import Elements
from orbsh.reference import elements as orbital, eop, lagrange, time
from orbsh.reference.arrays import Array, linear
from orbsh.reference.constants import EARTH_RADIUS

STEP = 3 * 3600.0  # that of the geomagnetic indices
_SLOW_STEP = 86400.0  # with eight-point interpolation this follows the Moon to 3e-5
_RESONANCE_STRIDE = 2  # slow steps
_MEASURED_STEP = 60.0
_COUPLING_STEP = 10 * time.DAY
_BLOCK = 30 * time.DAY
LONGEST = 50 * 365 * time.DAY


def distance(a: Array, b: Array) -> float:
    """How far apart two mean orbits lie for the tables, in metres. Position along the orbit hardly counts."""
    return float((np.abs(a - b) * np.r_[1, np.full(3, a[0, 0]), 0.1 * a[0, 0], 1e-3 * a[0, 0]]).max())


def _shapes_eta(term: Term) -> bool:
    return not term.parameters and term.force.pace == "slow" and not isinstance(term.force, EarthRadiation)


@dataclass(frozen=True, eq=False)
class Tables:
    """What `core.integrate` takes; `columns` holds (steps, 6, parameters) for each term that eta leaves out."""

    reference: Array
    smooth: Array
    axis: Array
    columns: list[tuple[Term, Array]]
    gradient: float
    resonant: Array


@dataclass(frozen=True, eq=False)
class Theory:
    """The forces, and how they are averaged."""

    dynamics: Dynamics
    resonances: Sequence[tesseral.Resonance] = ()
    constant_forces: bool = False  # average surface forces by the paper's equation 1
    coupled: bool = False  # add the tesserals' second order, which is right only if their resonances are known


def averager_for(dynamics: Dynamics, elements: Array) -> Averager:
    others = (dynamics.bodies, *(term.force for term in dynamics.terms if _shapes_eta(term)))
    return Averager.for_orbit(dynamics.geopotential.field, others, elements)


@dataclass(frozen=True, eq=False)
class MeanPropagator:
    """Works in the true-of-date frame, with the frame's rotation among the rates."""

    theory: Theory
    averager: Averager
    start: int
    end: int
    longest_step: float = STEP

    def _grid(self, count: int) -> Array:
        return self.start + np.rint(np.linspace(0, self.end - self.start, count + 1)).astype(np.int64)

    @cached_property
    def halves(self) -> Array:
        return self._grid(2 * max(math.ceil((self.end - self.start) * 1e-9 / self.longest_step), 8))

    @property
    def epochs(self) -> Array:
        return self.halves[::2]

    @property
    def middles(self) -> Array:
        return self.halves[1::2]

    @property
    def step(self) -> float:
        return (self.end - self.start) * 1e-9 / (len(self.epochs) - 1)

    @cached_property
    def _skies(self) -> dict[str, Sky]:
        count = _RESONANCE_STRIDE * max(math.ceil((self.end - self.start) * 1e-9 / _SLOW_STEP / _RESONANCE_STRIDE), 4)
        grids = {"slow": self._grid(count), "rapid": self.halves[1::2], "halves": self.halves}
        if any(term.force.pace == "measured" for term in self.theory.dynamics.terms):
            grids["measured"] = self._grid(2 * len(grids["rapid"]) * math.ceil(self.step / _MEASURED_STEP))[1::2]
        return {pace: Sky(epochs, smooth=True) for pace, epochs in grids.items()}

    def sample(self, x: Array, epochs: Array) -> Array:
        return lagrange.interpolate(self.epochs, x, epochs, 6, 0)[0]

    def _ring(self, pace: str, reference: Array, eta: Array) -> tuple[Ring, Array]:
        """Where forces of this pace are evaluated, and the mean elements there."""
        sky, slow = self._skies[pace], self._skies["slow"].epochs
        x = self.sample(reference, sky.epochs)
        if pace == "rapid":
            return self.averager.ring(
                sky, x, linear(sky.epochs, slow, eta[:, :: eta.shape[1] // self.averager.drag_points])
            ), x
        harmonics = np.fft.rfft(eta, axis=1)[:, :5] * 2 / eta.shape[1]  # measured: one point, where the satellite is
        nearest = np.rint((sky.epochs - self.start) / (slow[1] - slow[0])).astype(int)
        shift = sum((harmonics[nearest, j] * np.exp(1j * j * x[:, 5:])).real for j in range(1, 5))
        return Ring(sky, (x + shift)[:, None], self.averager.field.gm, float(sky.epochs[1] - sky.epochs[0]) * 1e-9), x

    def _resonant(self, ring: Ring, x: Array) -> Array:
        if not self.theory.resonances:
            return np.zeros((len(self.halves), 0, 6, 2))
        turns, orders = np.array([resonance[:2] for resonance in self.theory.resonances]).T
        rows = range(0, len(x), _RESONANCE_STRIDE)
        rates = np.array(
            [tesseral.spectrum(self.averager, ring, k, x[k, 4], orders)[turns, np.arange(len(turns))] for k in rows]
        )
        flat = lagrange.interpolate(ring.sky.epochs[rows], rates.reshape(len(rows), -1).view(float), self.halves, 6, 0)[
            0
        ]
        return flat.reshape(len(self.halves), -1, 6, 2)

    def _coupling(self, reference: Array) -> Array:
        """The tesserals' second order at the half steps. It hardly depends on the reference, so it is found once."""

        def compute() -> Array:
            epochs = self._grid(math.ceil((self.end - self.start) / _COUPLING_STEP))
            rates = [
                tesseral.second_order(self.averager, int(t), x, self.theory.resonances)
                for t, x in zip(epochs, self.sample(reference, epochs))
            ]
            return lagrange.interpolate(epochs, np.array(rates), self.halves, 4, 0)[0]

        return self._skies["halves"].kept("coupling", compute)

    def tables(self, reference: Array) -> Tables:
        """Average every force along mean elements given at the nodes."""
        averager, sky, middles = self.averager, self._skies["slow"], self.halves[1::2]
        x = self.sample(reference, sky.epochs)
        eta = averager.short_periods(sky, x)
        rings = {"slow": (averager.ring(sky, x, eta), x)}
        smooth = averager.mean_rates(*rings["slow"]) - averager.secular(self.start, x)
        columns, gradient = [], 0.0
        for term in (
            term for term in self.theory.dynamics.terms + self.theory.dynamics.left_out if not _shapes_eta(term)
        ):
            pace = term.force.pace
            ring, means = rings[pace] = rings.get(pace) or self._ring(pace, reference, eta)
            rates = averager.surface_rates(ring, means, term.force, self.theory.constant_forces)
            if pace == "measured":
                shares = term.profiles(ring.sky.epochs, ring.step).reshape(len(middles), len(rates) // len(middles), -1)
                columns.append((term, rates.reshape(len(middles), -1, 6).swapaxes(1, 2) @ shares / shares.shape[1]))
                continue
            if pace == "slow":
                rates = lagrange.interpolate(sky.epochs, rates, middles, 4, 0)[0]
            else:
                gradient = term.force.height_gradient(ring.track) or gradient
            columns.append((term, rates[:, :, None] * term.profiles(middles, self.step)[:, None]))
        smooth = lagrange.interpolate(sky.epochs, smooth, self.halves, 8, 0)[0]
        smooth += self._coupling(reference) if self.theory.coupled and averager.field.degree > 1 else 0
        axis = linear(self.halves, self.epochs, reference[:, 0])
        return Tables(reference, smooth, axis, columns, gradient, self._resonant(*rings["slow"]))

    def bare_tables(self) -> Tables:
        """J2 alone: a first reference."""
        count = len(self.halves)
        return Tables(np.zeros((0, 6)), np.zeros((count, 6)), np.zeros(count), [], 0.0, np.zeros((count, 0, 6, 2)))

    def forcing(self, tables: Tables, values: Values, with_left_out: bool = False) -> Array:
        """(2, steps, 6): the rates that do not depend on height, and those that do."""
        rates = np.zeros((2, len(self.epochs) - 1, 6))
        for term, columns in tables.columns:
            if with_left_out or term not in self.theory.dynamics.left_out:
                rates[int(term.force.pace == "rapid")] += columns @ term.values(values)
        return rates

    def run(self, tables: Tables, initial: Array, forcing: Array) -> Array:
        """Mean elements at the nodes, the angles unwrapped."""
        x = np.empty((len(self.epochs), 6))
        x[0] = initial
        multiples = np.array([r[:2] for r in self.theory.resonances[: tables.resonant.shape[1]]], float).reshape(-1, 2)
        fallen = core.integrate(
            x,
            self.step,
            self.averager.field.gm,
            self.averager.oblateness(self.start),
            EARTH_RADIUS + REENTRY,
            tables.smooth,
            forcing[0],
            forcing[1],
            tables.gradient,
            tables.axis,
            self._skies["halves"].sidereal_angle,
            multiples,
            tables.resonant,
        )
        if fallen:
            raise reentry(int(self.epochs[fallen]))
        return x

    def settle(self, initial: Array, values: Values) -> Array:
        """Renew the tables along each run until the orbit stops moving."""
        tables = self.bare_tables()
        x = self.run(tables, initial, self.forcing(tables, values))
        for _ in range(15):
            tables = self.tables(x)
            x = self.run(tables, initial, self.forcing(tables, values))
            if distance(x, tables.reference) < 0.5:
                return x
        raise reentry(self.end)  # only the drag of the last days is too strong to settle


def propagate_mean(theory: Theory, start: int, initial: Array, epochs: Array, values: Values) -> Array:
    """True-of-date mean elements at increasing epochs, from those at `start`."""
    end = int(epochs[-1])
    if epochs[0] < start or end <= start:
        raise OrbshError(f"mean elements are propagated forwards only, from {time.Epoch(start)}", "give a later epoch")
    if end - start > LONGEST:
        raise OrbshError("the span is over the limit of 50 years", "shorten it")
    limits.check_epochs(len(epochs), "the result")
    eop.current().at(np.array([start, end]))
    if theory.dynamics.accelerometer:
        theory.dynamics.accelerometer.require(start, end)
    count = math.ceil((end - start) / _BLOCK)
    result = np.empty((len(epochs), 6))
    for k in progress.steps(range(count), "propagating"):
        first, last = (start + (end - start) * j // count for j in (k, k + 1))
        block = MeanPropagator(theory, averager_for(theory.dynamics, initial[None]), first, last)
        x = block.settle(initial, values)
        rows = (epochs >= first) & (epochs <= last)
        result[rows], initial = block.sample(x, epochs[rows]), x[-1]
    result[:, 4:] %= 2 * np.pi
    return result


def propagate_elements(
    elements: Elements,
    model: Model,
    start: int,
    end: int,
    every: float = 86400.0,
    *,
    accelerometer: Accelerometer | None = None,
    choices: Sequence[Choice] = (),
) -> Elements:
    """Integrate the averaged equations from the row at `start`, which must be one of the record's epochs."""
    row = int(np.abs(elements.epochs - start).argmin())
    if abs(elements.epochs[row] - start) > 60 * time.SECOND:
        raise OrbshError(
            f"the elements have no row at {time.Epoch(start)}", f"the nearest is at {time.Epoch(elements.epochs[row])}"
        )
    start, initial = int(elements.epochs[row]), elements.to_frame("tod").values[row]
    check_domain(initial[None])
    height = orbital.perigee_height(initial)
    dynamics = build(model.for_satellite(elements.satellite), height, Plan(choices=choices), accelerometer)
    epochs = time.grid(start, max(end, start), every)
    with eop.using(model.eop or eop.current()):
        values = propagate_mean(Theory(dynamics), start, initial, epochs, {})
    lineage = elements.lineage("propagated by the mean theory", simulated=True)
    return Elements(epochs=epochs, values=values, frame="tod", satellite=elements.satellite, **lineage).to_frame(
        elements.frame
    )
