"""`OrbitFit`, the result of one orbit fit, and the functions that fill it from an estimate.

Its fields are the keys that the shell, JSON and Python show. The internal fields keep the dynamics and the estimate, so
that the fitted orbit can be propagated.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from orbsh.dynamics import propagator
from orbsh.dynamics.burns import beyond_fit, flags, held
from orbsh.dynamics.terms import Dynamics
from orbsh.estimation.areas import Areas
from orbsh.estimation.keys import STATE, Key
from orbsh.estimation.least_squares import Estimate
from orbsh.estimation.report import AreaValues, Solved, area_values, solved
from orbsh.estimation.verdict import Judged
from orbsh.forces.calibration import CalibratedArea, Calibration, Drifts, from_estimate
from orbsh.forces.model import Model
from orbsh.records.base import Record
from orbsh.records.field import Field
from orbsh.records.manoeuvres import Burn, SolvedBurn
from orbsh.records.orbit import Orbit
from orbsh.records.statistics import ByDirection
from orbsh.reference import eop, frames, time
from orbsh.reference.time import Epoch
from orbsh.results import INTERNAL, OPTIONAL, SPREAD, Keyed, Outcome, Quantity, fields_of
from orbsh.tracking.fit.editing import EditedData
from orbsh.tracking.fit.residuals import ResidualKeys, Residuals
from orbsh.tracking.models.geocentre import from_crust


@dataclass(frozen=True, kw_only=True, eq=False)
class State(Keyed[Quantity]):
    """The estimated initial state, in GCRF."""

    x: Quantity
    y: Quantity
    z: Quantity
    vx: Quantity
    vy: Quantity
    vz: Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class DragNode(Outcome):
    """The drag factor at one node. It is linear between nodes."""

    epoch: Epoch
    value: Quantity


@dataclass(frozen=True, kw_only=True, eq=False)
class OrbitArea(AreaValues):
    """The parameters of one area, which is an interval with its own empirical accelerations."""

    ecom: Mapping[str, Quantity] | None = field(default=None, metadata=OPTIONAL)
    calibration: CalibratedArea | None = field(default=None, metadata=SPREAD)


@dataclass(frozen=True, kw_only=True, eq=False)
class OrbitFit(Judged, Solved, ResidualKeys, Record):
    """A fitted orbit with its parameters, residuals and verdict.

    With several data sets, the residuals are those of the first and the counts are those of all. `data` has each.
    """

    kind = "orbit fit"
    data: tuple[Residuals, ...]
    converged: bool
    iterations: int
    orbit: Orbit
    start: Epoch
    end: Epoch
    epoch: Epoch  # of the state
    state: State
    radiation: Quantity | None
    drag: tuple[DragNode, ...]
    range_bias: Mapping[str, Quantity]
    time_bias: Mapping[str, Quantity] | None = field(default=None, metadata=OPTIONAL)
    areas: tuple[OrbitArea, ...]
    parameter_count: int
    precision: ByDirection[Quantity]  # the RMS of the formal error, times `precision_scale`
    precision_scale: float  # what the predictions of laser or DORIS passes ask for; otherwise 1
    manoeuvres: tuple[SolvedBurn, ...]
    drift: Drifts | None = field(default=None, metadata=OPTIONAL)
    calibration: Calibration | None = field(default=None, metadata=INTERNAL)
    parts: Sequence[EditedData] = field(metadata=INTERNAL)
    estimate: Estimate = field(metadata=INTERNAL)
    dynamics: Dynamics = field(metadata=INTERNAL)
    model: Model = field(metadata=INTERNAL)
    tidal_origin: bool = field(metadata=INTERNAL)  # whether the orbit refers to the crust's origin
    field: Field | None = field(default=None, metadata=OPTIONAL)  # last, since it hides the function of its name

    def __len__(self) -> int:
        return self.used

    def propagate(
        self, end: time.EpochLike, every: float, start: time.EpochLike | None = None, *, burns: Sequence[Burn] = ()
    ) -> Orbit:
        """Propagate the fitted orbit to `end`. Outside the arc, the first or the last area's parameters apply.

        The fit's own burns are applied, and so are those of `burns` that lie outside the fitted arc.
        """
        start, end = time.as_epoch(start), time.as_epoch(end)
        start = self.start if start is None else start
        epochs = time.grid(min(start, end), max(start, end), every)
        own = self.dynamics.burns
        arc = (self.start, min(self.end, max(part.measurements.record.end for part in self.parts)))
        planned = beyond_fit(burns, [term.epoch for term in own], arc, (int(epochs[0]), int(epochs[-1])))
        dynamics = replace(self.dynamics, burns=(*own, *held(planned, len(own))))
        states = np.empty((len(epochs), 6))
        initial, values = self.estimate.values[:6], self.estimate.by_key
        with eop.using(self.model.eop or eop.current()):
            for rows, last in ((epochs < self.epoch, epochs[0]), (epochs >= self.epoch, epochs[-1])):
                if rows.any():
                    trajectory = propagator.integrate(dynamics, self.epoch, initial, int(last), values)
                    states[rows] = trajectory.at(epochs[rows])
            if self.tidal_origin:
                states = from_crust(epochs, states)
            states = frames.convert(epochs, states, "gcrf", self.orbit.frame)
        flagged = flags(dynamics, values, epochs)
        return self.orbit.after("propagated", epochs=epochs, values=states, covariance=None, flagged_burns=flagged)


def residual_keys(data: Sequence[Residuals]) -> dict[str, Any]:
    """The residual keys of an `OrbitFit`: those of the first data set, with the counts of all."""
    keys = {member.name: getattr(data[0], member.name) for member in fields(ResidualKeys)}
    for name in ("used", "rejected", "left_out"):
        keys[name] = sum(getattr(own, name) for own in data)
    return keys


def parameter_keys(estimate: Estimate, dynamics: Dynamics, areas: Areas, drag_nodes: Areas) -> dict[str, Any]:
    """The fields of an `OrbitFit` that come from its estimate."""
    rows = []
    for k, row in enumerate(area_values(estimate, areas, ("radial", "along", "cross"))):
        ecom = {key.component: estimate.quantity(key) for key in estimate.keys("ecom") if key.index == k}
        rows.append(OrbitArea(**fields_of(row), ecom=ecom or None))
    keys = fields_of(solved(estimate))
    if dynamics.accelerometer:
        calibration = from_estimate(estimate, areas, dynamics.accelerometer, "the orbit fit")
        rows = [replace(row, calibration=own) for row, own in zip(rows, calibration.by_area)]
        keys |= {"calibration": calibration, "drift": calibration.drifts, "undetermined": calibration.undetermined}
    nodes = zip(drag_nodes.limits, estimate.keys("drag"))
    return keys | {
        "state": State(**{key.component: estimate.quantity(key) for key in STATE}),
        "radiation": estimate.determined(Key("radiation")),
        "drag": tuple(DragNode(epoch=Epoch(epoch), value=estimate.quantity(key)) for epoch, key in nodes),
        "range_bias": {key.index: estimate.quantity(key) for key in estimate.keys("range_bias")},
        "time_bias": {key.index: estimate.quantity(key) for key in estimate.keys("time_bias")} or None,
        "areas": tuple(rows),
        "parameter_count": len(estimate.free),
    }
