"""The long arc as a least-squares problem: what is compared with what, and from which first guess."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from orbsh.dynamics import terms
from orbsh.errors import OrbshError
from orbsh.estimation.areas import Areas
from orbsh.estimation.keys import ELEMENTS, Key
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.parameters import Choice, Parameter, chosen
from orbsh.forces.drag import TOP
from orbsh.forces.measured import Accelerometer
from orbsh.forces.model import Model
from orbsh.mean import tesseral
from orbsh.mean.averaging import check_domain
from orbsh.mean.observed import window_weights
from orbsh.mean.propagator import LONGEST, STEP, MeanPropagator, Tables, Theory, averager_for
from orbsh.records.elements import Elements
from orbsh.reference import elements as orbital, eop, time
from orbsh.reference.arrays import Array, cumulative, linear, wrap

_PRIORS = {Key("drag"): 4.0, Key("radiation"): 2.0} | {
    Key(group): 1e-6 for group in ("along", "cross", "radial", "hill")
}
_NUDGES = {"m": 0.1, "rad": 1e-7, "": 1e-5, "m/s2": 1e-11}


def default_free(height: float, measured: bool) -> tuple[Key, ...]:
    """The paper's parameters for an accelerometer; otherwise those of the forces that matter at this height."""
    if measured:
        return tuple(Key(group, axis) for axis in "xy" for group in ("scale", "bias"))
    if height < 600e3:
        return (Key("drag"),)
    if height < TOP:
        return (Key("drag"), Key("radiation"))
    return (Key("radiation"), Key("along"))


@dataclass(frozen=True, eq=False)
class Problem:
    observed: Elements  # true of date
    propagator: MeanPropagator
    areas: Areas
    choices: Sequence[Choice]
    eop: eop.EopTable

    @classmethod
    def pose(
        cls,
        observed: Elements,
        model: Model,
        areas: Areas | None,
        choices: Sequence[Choice],
        accelerometer: Accelerometer | None,
        *,
        constant_forces: bool,
    ) -> "Problem":
        observed = observed.to_frame("tod")
        check_domain(observed.values)
        if len(observed) < 3:
            raise OrbshError(
                f"{len(observed)} epochs are too few for a long arc",
                "give at least three; `mean --every` sets their spacing",
            )
        window = observed.window or 0.0
        start, end = observed.start - round(window * 5e8), observed.end + round(window * 5e8)
        if end - start > LONGEST:
            raise OrbshError("the arc is over the limit of 50 years", "shorten it with `select`")
        eop.current().at(np.array([start, end]))
        areas = areas or Areas((start, end))
        areas.check(observed.start, observed.end, round(window * 5e8))
        if accelerometer:
            accelerometer.require(start, end)
        height = orbital.perigee_height(observed.values)
        plan = terms.Plan(areas, default_free(height, bool(accelerometer)), choices, priors=_PRIORS)
        dynamics = terms.build(model.for_satellite(observed.satellite), height, plan, accelerometer)
        averager = averager_for(dynamics, observed.values)
        # Elements from an unknown filter, such as a published table, are taken to hold no resonance.
        resonances = tesseral.kept(averager, start, observed.values, window) if window else []
        step = min(STEP, window / 16) if window else STEP
        theory = Theory(dynamics, resonances, constant_forces=constant_forces, coupled=bool(window))
        return cls(observed, MeanPropagator(theory, averager, start, end, step), areas, choices, eop.current())

    @property
    def dynamics(self) -> terms.Dynamics:
        return self.propagator.theory.dynamics

    @property
    def per_metre(self) -> Array:
        """The change of each element that moves the satellite by a metre."""
        return np.r_[1, np.full(5, 1 / self.observed.values[0, 0])]

    @cached_property
    def first_guess(self) -> Array:
        """Mean elements at the nodes: J2's motion, bent to pass through the observations."""
        propagator, observed = self.propagator, self.observed
        epochs = propagator.epochs
        x = linear(epochs, observed.epochs, observed.values)
        size = linear(epochs, observed.epochs, np.hypot(observed.values[:, 1], observed.values[:, 2]))
        rates = propagator.averager.secular(propagator.start, np.c_[x[:, 0], size + 1e-9, 0 * size, x[:, 3:]])
        turned = cumulative((epochs - epochs[0]) * 1e-9, np.c_[rates[:, 2] / (size + 1e-9), rates[:, 4:]])
        at_data = linear(observed.epochs, epochs, turned)
        x[:, 4:] = turned[:, 1:] + linear(
            epochs, observed.epochs, np.unwrap(wrap(observed.values[:, 4:] - at_data[:, 1:]), axis=0)
        )
        free = (observed.values[:, 1] + 1j * observed.values[:, 2]) * np.exp(-1j * at_data[:, 0])
        vector = linear(epochs, observed.epochs, np.c_[free.real, free.imag]) @ [1, 1j] * np.exp(1j * turned[:, 0])
        x[:, 1], x[:, 2] = vector.real, vector.imag
        return x

    def start(self) -> Estimate:
        initial = (
            Parameter(name, float(x), unit) for name, unit, x in zip(ELEMENTS, orbital.UNITS, self.first_guess[0])
        )
        estimate = Estimate.start([*(chosen(p, self.choices) for p in initial), *self.dynamics.parameters])
        # Each force parameter shows mainly in a and lambda, so those two must outnumber them.
        forces = int((estimate.free >= 6).sum())
        if 2 * len(self.observed) <= 2 + forces / (2 if self.dynamics.accelerometer else 1):
            raise OrbshError(
                f"{len(self.observed)} epochs are too few for {len(estimate.free)} free parameters",
                "use fewer areas, freeze some parameters, or give more epochs",
            )
        return estimate

    @cached_property
    def _windows(self) -> list[tuple[slice, Array]]:
        epochs, window, windows = self.propagator.epochs, self.observed.window or 0.0, []
        for centre in self.observed.epochs:
            rows = slice(*np.searchsorted(epochs, centre + time.nanoseconds([-window / 2, window / 2])))
            windows.append((rows, window_weights((epochs[rows] - centre) * 1e-9, window)))
        return windows

    def seen(self, x: Array) -> Array:
        """Columns at the nodes as the observations would show them: through the same window."""
        if not self.observed.window:
            return self.propagator.sample(x, self.observed.epochs)
        return np.array([x[rows.start] + weights @ (x[rows] - x[rows.start]) for rows, weights in self._windows])

    def run(self, tables: Tables, estimate: Estimate, values: Array) -> Array:
        forcing = self.propagator.forcing(tables, dict(zip(estimate.index, values)))
        return self.propagator.run(tables, values[:6], forcing)

    def residuals(self, x: Array) -> Array:
        """Observed minus computed. A first guess can be radians off, so the angles are unwrapped along the arc."""
        residuals = self.observed.values - self.seen(x)
        residuals[:, 4:] = np.unwrap(wrap(residuals[:, 4:]), axis=0)
        return residuals

    def design(self, tables: Tables, estimate: Estimate) -> Array:
        """(epochs, 6, free parameters), by central differences of the compiled run."""
        slopes = [np.zeros((len(self.propagator.epochs), 6, 0))]
        for k in estimate.free:
            nudge = np.zeros(len(estimate.values))
            nudge[k] = _NUDGES[estimate.parameters[k].unit]
            change = self.run(tables, estimate, estimate.values + nudge) - self.run(
                tables, estimate, estimate.values - nudge
            )
            slopes.append(change[..., None] / (2 * nudge[k]))
        return self.seen_columns(np.concatenate(slopes, axis=2))

    def seen_columns(self, slopes: Array) -> Array:
        return self.seen(slopes.reshape(len(slopes), -1)).reshape(len(self.observed), *slopes.shape[1:])
