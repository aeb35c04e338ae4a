"""Gravity field recovery from one orbit: observations, normal equations, solution and verdict.

The methods are those of Reubelt et al. (2003), by accelerations, and of zfv 2/2005, by energy. Two iterations may
surround the solution. One integrates the dynamic reference orbit again in the field just found (see `truncation`). The
other calibrates an accelerometer again against that field.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from orbsh.accelerometer.force_balance import calibrate
from orbsh.errors import OrbshError, warn
from orbsh.estimation.areas import Areas
from orbsh.estimation.verdict import Check, Topic, Verdict, check_rejections
from orbsh.forces.accelerometer import Accelerometer, records_of
from orbsh.forces.marks import added_forces_mark, degree_marks
from orbsh.forces.model import Model
from orbsh.gravity import checks, feasibility
from orbsh.gravity.accumulate import accumulate, sandwich_variances
from orbsh.gravity.design import Basis, Block
from orbsh.gravity.gridding import on_sphere
from orbsh.gravity.observations import Observed, observe, reference_field
from orbsh.gravity.recipe import Recipe
from orbsh.gravity.solution import GravityNormals, Recovery, SolvedField, described, judged, solve_field
from orbsh.gravity.truncation import Truncation, flattened, wants_reference
from orbsh.records.base import Processing
from orbsh.records.field import Field, degree_amplitudes
from orbsh.records.normals import FIELD_MARK, Normals, as_table, coefficient_labels, field_mark, unknowns
from orbsh.records.orbit import Orbit
from orbsh.reference.time import Epoch
from orbsh.results import Quantity
from orbsh.screening import consistency, sampling

_FEWEST_BLOCKS = 12  # for errors from the scatter between stretches
_GRID_PASSES = 3  # continuing to the sphere needs the field that is sought; a third pass changes little
_MOST_ROUNDS = 20  # of calibration, which settles in two or three
_MOST_REFERENCE_ORBITS = 4  # each multiplies the error by the formula's relative loss, which is small
_NEGLIGIBLE = 0.3  # of the formal error, to which a smaller error adds under 5 %
_VELOCITY_POINTS = 9  # the central formula nearest to that of an orbit's derived velocities
_CLOSER = "give positions closer together, or a lower degree"
_DEFAULT = Recipe()


def _padded(field: Field, degree: int) -> Field:
    extra = max(degree - field.degree, 0)
    return replace(field, coefficients=np.pad(field.coefficients, ((0, 0), (0, extra), (0, extra))), sigmas=None)


def _check_calibrated(accelerometer: Accelerometer | None, recipe: Recipe) -> None:
    if accelerometer is None or recipe.biases:
        return
    if not accelerometer.readings.went_through(Processing.CALIBRATION):
        warn(
            "the accelerations are used as they are; if they are raw, give NAME.calibrated from `calibrate`, or add "
            "--biases or --iterate"
        )


def _overlaid(field: Field, solved: Field) -> Field:
    """The field at the solved one's epoch, with the solved degrees in place of its own."""
    field = _padded(field.at(solved.epoch or 0), solved.degree)
    coefficients = np.array(field.coefficients)
    coefficients[:, : solved.degree + 1, : solved.degree + 1] = solved.coefficients
    return replace(field, coefficients=coefficients)


def _check_inputs(orbit: Orbit, accelerometer: Accelerometer | None) -> Verdict:
    made = [consistency.judge_frame(orbit)]
    if accelerometer and accelerometer.attitude:
        made.append(consistency.judge_attitude(accelerometer.attitude, orbit))
    return Verdict(tuple(made))


class _Attempt(NamedTuple):
    found: SolvedField
    error: float | None  # of differentiation, in metres of geoid


@dataclass(frozen=True, kw_only=True)
class _Problem:
    orbit: Orbit  # in GCRF
    model: Model
    degree: int
    recipe: Recipe
    cluster: str | None
    regularise: bool = False
    grid: bool = False

    @property
    def basis(self) -> Basis:
        return Basis(self.degree, self.model.source_field.gm, self.model.source_field.radius)

    @cached_property
    def reference(self) -> Field:
        return reference_field(self.model, prior=self.recipe.prior)

    @cached_property
    def is_dynamic(self) -> bool:
        return wants_reference(self.orbit, self.degree, self.recipe)

    @cached_property
    def truncation(self) -> Truncation | None:
        """None where nothing is differentiated: by energy, with the orbit's own velocities."""
        if self.recipe.by_acceleration:
            return Truncation(self.orbit, self.recipe.points)
        return Truncation(self.orbit, _VELOCITY_POINTS, order=1) if self.orbit.derived_velocity else None

    @property
    def remedy(self) -> str:
        return "add --differentiation dynamic" if self.recipe.by_acceleration and not self.is_dynamic else _CLOSER

    @cached_property
    def marks(self) -> dict[str, str]:
        """What the normal equations record of the force model."""
        model = self.model
        marks = {"solid_tides": "on" if model.solid_tides else "off", **added_forces_mark(model)}
        if self.recipe.prior:
            marks[FIELD_MARK] = field_mark(model.source_field)
            marks |= degree_marks([(self.orbit.satellite, model.field_degree)])
        return marks

    def observe(self, accelerometer: Accelerometer | None, dynamic_field: Field) -> Observed:
        return observe(self.orbit, self.model, self.recipe, accelerometer, dynamic_field if self.is_dynamic else None)

    def normals(self, blocks: Sequence[Block], weighting: str) -> Normals:
        start = Epoch(min(block.epochs.min() for block in blocks))
        end = Epoch(max(block.epochs.max() for block in blocks))
        reference = self.reference.at((start + end) // 2)
        matrix, sums = accumulate(blocks, self.basis, self.cluster)
        origin = _padded(reference, self.degree).coefficients[unknowns(self.degree)]
        return Normals(
            unknowns=coefficient_labels(self.degree, origin),
            degree=self.degree,
            gm=reference.gm,
            radius=reference.radius,
            tide_system=reference.tide_system,
            method=self.recipe.method,
            weighting=weighting,
            prior=reference.name if self.recipe.prior else None,
            matrix=matrix,
            right=sums.right,
            origin=origin,
            squares=sums.squares,
            freedom=sums.freedom,
            count=sum(len(block.epochs) for block in blocks),
            start=start,
            end=end,
            models=self.marks,
            **self.orbit.lineage(f"normal equations by {self.recipe.method}"),
        )

    def _through_grid(self, observed: Observed) -> SolvedField:
        count = sum(len(block.epochs) for block in observed.blocks)
        correction = None
        for _ in range(_GRID_PASSES):
            normals = self.normals(on_sphere(observed.blocks, self.basis, correction), observed.weighting)
            found = solve_field(replace(normals, count=count), regularise=self.regularise)
            correction = replace(found.field, coefficients=as_table(self.degree, found.step))
        return found

    def _in_place(self, observed: Observed) -> SolvedField:
        normals = self.normals(observed.blocks, observed.weighting)
        if self.recipe.noise or self.regularise or len(observed.blocks) < _FEWEST_BLOCKS:
            return solve_field(normals, regularise=self.regularise)
        return solve_field(normals, sandwich=partial(sandwich_variances, observed.blocks, self.basis))

    def _error(self, field: Field, dynamic_field: Field) -> float | None:
        if self.truncation is None:
            return None
        if not self.is_dynamic:
            return self.truncation.of_plain(field)
        known = _padded(dynamic_field.at(field.epoch or 0), self.degree).truncated(self.degree)
        return self.truncation.of_departure(degree_amplitudes(field.coefficients - known.coefficients))

    def _attempt(self, accelerometer: Accelerometer | None, dynamic_field: Field) -> _Attempt:
        observed = self.observe(accelerometer, dynamic_field)
        found = self._through_grid(observed) if self.grid else self._in_place(observed)
        return _Attempt(replace(found, screened=observed.screened), self._error(found.field, dynamic_field))

    def solve(self, accelerometer: Accelerometer | None) -> _Attempt:
        """While the truncation error matters, the reference orbit is integrated again in the field just found."""
        dynamic_field = flattened(self.reference)
        for _ in range(_MOST_REFERENCE_ORBITS - 1):
            attempt = self._attempt(accelerometer, dynamic_field)
            found, error = attempt
            if not (self.is_dynamic and checks.matters(error or 0.0, _NEGLIGIBLE * found.formal_rms)):
                return attempt
            if checks.unphysical(found.field):  # no orbit could be integrated in it
                return attempt
            dynamic_field = _overlaid(self.reference, found.field)
            del attempt, found  # two normal matrices, which the next attempt needs room for
        return self._attempt(accelerometer, dynamic_field)

    def solve_and_calibrate(self, raw: Accelerometer, rounds: int, areas: Areas | None) -> _Attempt:
        """The readings are calibrated against the model's field, then against each new one."""
        field = _padded(self.model.geopotential().field.at(self.orbit.start), self.degree)
        changes = []
        for _ in range(rounds):
            against = replace(self.model, gravity=field, degree=field.degree)
            # `recover` has checked the inputs already.
            calibration = calibrate(raw.readings, self.orbit, against, areas, attitude=raw.attitude, any_satellite=True)
            found, error = self.solve(Accelerometer(calibration.calibrated, raw.attitude))
            before, field = field, _overlaid(field, found.field)
            changes.append(Quantity(field.radius * np.linalg.norm(field.coefficients - before.coefficients), "m"))
        return _Attempt(replace(found, changes=tuple(changes)), error)

    def judged(self, attempt: _Attempt, of_inputs: Verdict) -> Recovery:
        found, error = attempt
        made = [
            *of_inputs.checks,
            check_rejections(found.screened, found.screened + found.epochs * self.recipe.stride, "epochs"),
            Check.of(Topic.DIFFERENTIATION, checks.damped(error or 0.0, found.formal_rms, self.remedy)),
        ]
        passed = "the field is plausible, few epochs are rejected, and numerical differentiation does not distort it"
        recovery = judged(found, made, passed)
        if error is None:
            return recovery
        differentiation = "dynamic" if self.is_dynamic else "plain"
        return replace(recovery, differentiation=differentiation, differentiation_error=Quantity(error, "m"))


def _prepared(orbit: Orbit, recipe: Recipe) -> Orbit:
    """Return the orbit in GCRF. For the energy method, it gets the best velocities that its positions can give."""
    inertial = orbit.to_frame("gcrf") if recipe.by_acceleration else sampling.with_best_velocity(orbit).to_frame("gcrf")
    return replace(inertial, steps=orbit.steps)


def gravity_normals(
    orbit: Orbit,
    model: Model,
    degree: int,
    recipe: Recipe = _DEFAULT,
    accelerometer: Accelerometer | None = None,
    *,
    cluster: str | None = None,
    any_satellite: bool = False,
) -> GravityNormals:
    """The normal equations of one span, which need not be solvable alone. `solve_gravity` adds and solves them."""
    feasibility.check_degree(degree)
    _check_calibrated(accelerometer, recipe)
    model = model.for_data(orbit, simultaneous=records_of(accelerometer), any_satellite=any_satellite)
    with model.in_use():
        for diagnosis in _check_inputs(orbit, accelerometer).faults:
            warn(diagnosis)
        problem = _Problem(orbit=_prepared(orbit, recipe), model=model, degree=degree, recipe=recipe, cluster=cluster)
        observed = problem.observe(accelerometer, flattened(problem.reference))
        # No field is solved here, so without a prior's dynamic reference the error can only be foreseen.
        if problem.truncation and not (problem.is_dynamic and recipe.prior):
            error = problem.truncation.expected(degree, with_ellipse=not problem.is_dynamic)
            if checks.matters(error, formal=0.0):
                warn(f"differentiation may leave {error:.2g} m in the geoid of these equations: {problem.remedy}")
        return described(problem.normals(observed.blocks, observed.weighting))


def recover(
    orbit: Orbit,
    model: Model,
    degree: int,
    recipe: Recipe = _DEFAULT,
    accelerometer: Accelerometer | None = None,
    *,
    regularise: bool = False,
    grid: bool = False,
    rounds: int = 0,
    areas: Areas | None = None,
    cluster: str | None = None,
    any_satellite: bool = False,
) -> Recovery:
    """A field to `degree`. With `rounds`, a raw accelerometer's calibration alternates with the field."""
    feasibility.check_degree(degree)
    if grid and (recipe.method != "energy" or not recipe.prior):
        raise OrbshError(
            "--grid interpolates the potential that a prior field leaves",
            "use it with --method energy and the default prior",
        )
    if not 0 <= rounds <= _MOST_ROUNDS or (rounds and not accelerometer):
        raise OrbshError(
            "--iterate alternates an accelerometer's calibration with the field",
            f"add --accelerometer, and give 1 to {_MOST_ROUNDS} rounds",
        )
    model = model.for_data(orbit, simultaneous=records_of(accelerometer), any_satellite=any_satellite)
    with model.in_use():
        of_inputs = _check_inputs(orbit, accelerometer)
        problem = _Problem(
            orbit=_prepared(orbit, recipe),
            model=model,
            degree=degree,
            recipe=recipe,
            cluster=cluster,
            regularise=regularise,
            grid=grid,
        )
        try:
            if not regularise:
                feasibility.check_coverage(orbit, degree, recipe)
            if rounds and accelerometer:
                attempt = problem.solve_and_calibrate(accelerometer, rounds, areas)
            else:
                _check_calibrated(accelerometer, recipe)
                attempt = problem.solve(accelerometer)
        except OrbshError:
            for diagnosis in of_inputs.faults:  # the likely cause, which no verdict will now tell
                warn(diagnosis)
            raise
        return problem.judged(attempt, of_inputs)
