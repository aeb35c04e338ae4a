"""From an orbit to normal equations, and to a field."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orbsh.accelerometer.force_balance import calibrate
from orbsh.dynamics.calibration import CALIBRATED
from orbsh.errors import OrbshError, warn
from orbsh.estimation.areas import Areas
from orbsh.forces.measured import Accelerometer
from orbsh.forces.model import Model
from orbsh.gravity import feasibility
from orbsh.gravity.accumulate import accumulate, sandwich_variances
from orbsh.gravity.design import Basis, Block
from orbsh.gravity.gridding import on_sphere
from orbsh.gravity.observations import observe, reference_field
from orbsh.gravity.recipe import Recipe
from orbsh.gravity.solution import Equations, Recovery, as_table, described, solve_field
from orbsh.records.field import Field
from orbsh.records.normals import Normals, unknowns
from orbsh.records.orbit import Orbit
from orbsh.reference import eop
from orbsh.reference.time import Epoch
from orbsh.results import Quantity

_FEWEST_BLOCKS = 12  # for errors from the scatter between stretches
_GRID_PASSES = 3  # continuing to the sphere needs the field that is sought; a third pass changes little
_MOST_ROUNDS = 20  # of calibration, which settles in two or three
_DEFAULT = Recipe()


def _padded(field: Field, degree: int) -> Field:
    extra = max(degree - field.degree, 0)
    return replace(field, coefficients=np.pad(field.coefficients, ((0, 0), (0, extra), (0, extra))), sigmas=None)


def _check_calibrated(accelerometer: Accelerometer | None, recipe: Recipe) -> None:
    if accelerometer is None or recipe.biases:
        return
    if not any(step.startswith(CALIBRATED) for step in accelerometer.readings.steps):
        warn(
            "the accelerations are used as they are; if they are raw, give NAME.calibrated from `calibrate`, or add "
            "--biases or --iterate"
        )


@dataclass(frozen=True, kw_only=True)
class _Problem:
    orbit: Orbit
    model: Model
    degree: int
    recipe: Recipe
    cluster: str | None
    regularise: bool = False
    grid: bool = False

    @property
    def basis(self) -> Basis:
        return Basis(self.degree, self.model.source_field.gm, self.model.source_field.radius)

    def normals(self, blocks: Sequence[Block]) -> Normals:
        start = Epoch(min(block.epochs.min() for block in blocks))
        end = Epoch(max(block.epochs.max() for block in blocks))
        reference = reference_field(self.model, prior=self.recipe.prior).at((start + end) // 2)
        matrix, sums = accumulate(blocks, self.basis, self.cluster)
        return Normals(
            degree=self.degree,
            gm=reference.gm,
            radius=reference.radius,
            tide_system=reference.tide_system,
            method=self.recipe.method,
            weighting=self.recipe.weighting,
            prior=reference.name if self.recipe.prior else None,
            matrix=matrix,
            right=sums.right,
            origin=_padded(reference, self.degree).coefficients[unknowns(self.degree)],
            squares=sums.squares,
            freedom=sums.freedom,
            count=sum(len(block.epochs) for block in blocks),
            start=start,
            end=end,
            **self.orbit.lineage(f"normal equations by {self.recipe.method}"),
        )

    def _through_grid(self, blocks: Sequence[Block]) -> Recovery:
        count = sum(len(block.epochs) for block in blocks)
        correction = None
        for _ in range(_GRID_PASSES):
            normals = self.normals(on_sphere(blocks, self.basis, correction))
            found = solve_field(replace(normals, count=count), regularise=self.regularise)
            correction = replace(found.field, coefficients=as_table(self.degree, found.solution.step))
        return found

    def _in_place(self, blocks: Sequence[Block]) -> Recovery:
        found = solve_field(self.normals(blocks), regularise=self.regularise)
        if self.recipe.noise or self.regularise or len(blocks) < _FEWEST_BLOCKS:
            return found
        variances = sandwich_variances(blocks, self.basis, found.solution.step, found.solution.covariance)
        return found.with_variances(variances, "sandwich")

    def solve(self, accelerometer: Accelerometer | None) -> Recovery:
        observed = observe(self.orbit, self.model, self.recipe, accelerometer)
        found = self._through_grid(observed.blocks) if self.grid else self._in_place(observed.blocks)
        return replace(found, screened=observed.screened)

    def solve_and_calibrate(self, raw: Accelerometer, rounds: int, areas: Areas | None) -> Recovery:
        """The readings are calibrated against the model's field, then against each new one."""
        field = _padded(self.model.geopotential().field.at(self.orbit.start), self.degree)
        changes = []
        for _ in range(rounds):
            against = replace(self.model, gravity=field, degree=field.degree)
            calibration = calibrate(raw.readings, self.orbit, against, areas, attitude=raw.attitude)
            found = self.solve(Accelerometer(calibration.calibrated, raw.attitude))
            coefficients = np.array(field.coefficients)
            coefficients[:, : self.degree + 1, : self.degree + 1] = found.field.coefficients
            changes.append(Quantity(field.radius * np.linalg.norm(coefficients - field.coefficients), "m"))
            field = replace(field, coefficients=coefficients)
        return replace(found, changes=tuple(changes))


def gravity_normals(
    orbit: Orbit,
    model: Model,
    degree: int,
    recipe: Recipe = _DEFAULT,
    accelerometer: Accelerometer | None = None,
    *,
    cluster: str | None = None,
) -> Equations:
    """The normal equations of one span, which need not be solvable alone. `solve_gravity` adds and solves them."""
    feasibility.check_degree(degree)
    _check_calibrated(accelerometer, recipe)
    model = model.for_satellite(orbit.satellite)
    problem = _Problem(orbit=orbit, model=model, degree=degree, recipe=recipe, cluster=cluster)
    with eop.using(model.eop or eop.current()):
        return described(problem.normals(observe(orbit, model, recipe, accelerometer).blocks))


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
    model = model.for_satellite(orbit.satellite)
    problem = _Problem(
        orbit=orbit, model=model, degree=degree, recipe=recipe, cluster=cluster, regularise=regularise, grid=grid
    )
    with eop.using(model.eop or eop.current()):
        if not regularise:
            feasibility.check_coverage(orbit, degree, recipe)
        if rounds and accelerometer:
            return problem.solve_and_calibrate(accelerometer, rounds, areas)
        _check_calibrated(accelerometer, recipe)
        return problem.solve(accelerometer)
