"""From an orbit to normal equations, and to a field."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orbsh.accelerometer.calibration import CALIBRATED
from orbsh.accelerometer.force_balance import calibrate
from orbsh.errors import OrbshError, warn
from orbsh.estimation.areas import Areas
from orbsh.forces.measured import Accelerometer
from orbsh.forces.model import Model
from orbsh.gravity import feasibility
from orbsh.gravity.accumulate import accumulate, sandwich_variances
from orbsh.gravity.design import Basis, Block
from orbsh.gravity.gridding import on_sphere
from orbsh.gravity.observations import Recipe, observe, reference_field
from orbsh.gravity.solution import Recovery, as_table, solve_field
from orbsh.records.field import Field
from orbsh.records.normals import Normals, unknowns
from orbsh.records.orbit import Orbit
from orbsh.reference import eop
from orbsh.reference.time import Epoch

_FEWEST_BLOCKS = 12  # for errors from the scatter between stretches
_DEFAULT = Recipe()


def _padded(field: Field, degree: int) -> Field:
    extra = max(degree - field.degree, 0)
    return replace(field, coefficients=np.pad(field.coefficients, ((0, 0), (0, extra), (0, extra))), sigmas=None)


def _normals(
    blocks: Sequence[Block], orbit: Orbit, model: Model, degree: int, recipe: Recipe, cluster: str | None
) -> Normals:
    start, end = Epoch(min(block.epochs.min() for block in blocks)), Epoch(max(block.epochs.max() for block in blocks))
    reference = _padded(reference_field(model, recipe.prior).at((start + end) // 2), degree)
    matrix, sums = accumulate(blocks, Basis(degree, reference.gm, reference.radius), cluster)
    return Normals(
        degree=degree,
        gm=reference.gm,
        radius=reference.radius,
        tide_system=reference.tide_system,
        method=recipe.method,
        weighting=recipe.weighting,
        prior=reference.name if recipe.prior else None,
        matrix=matrix,
        right=sums.right,
        origin=reference.coefficients[unknowns(degree)],
        squares=sums.squares,
        freedom=sums.freedom,
        count=sum(len(block.epochs) for block in blocks),
        start=start,
        end=end,
        **orbit.lineage(f"normal equations by {recipe.method}"),
    )


def _check_calibrated(accelerometer: Accelerometer | None, recipe: Recipe) -> None:
    if (
        accelerometer
        and not recipe.biases
        and not any(step.startswith(CALIBRATED) for step in accelerometer.readings.steps)
    ):
        warn(
            "the accelerations are used as they are; if they are raw, give NAME.calibrated from `calibrate`, or add "
            "--biases or --iterate"
        )


def make_normals(
    orbit: Orbit,
    model: Model,
    degree: int,
    recipe: Recipe = _DEFAULT,
    accelerometer: Accelerometer | None = None,
    cluster: str | None = None,
) -> Normals:
    """The normal equations of one span, which need not be solvable alone."""
    feasibility.check_degree(degree)
    _check_calibrated(accelerometer, recipe)
    model = model.for_satellite(orbit.satellite)
    with eop.using(model.eop or eop.current()):
        return _normals(observe(orbit, model, recipe, accelerometer)[0], orbit, model, degree, recipe, cluster)


def _once(
    orbit: Orbit,
    model: Model,
    degree: int,
    recipe: Recipe,
    accelerometer: Accelerometer | None,
    regularise: bool,
    grid: bool,
    cluster: str | None,
) -> Recovery:
    blocks, screened = observe(orbit, model, recipe, accelerometer)
    basis = Basis(degree, model.source_field.gm, model.source_field.radius)
    if grid:
        known = None
        for _ in range(3):  # continuing to the sphere needs the field that is sought
            normals = _normals(on_sphere(blocks, basis, known), orbit, model, degree, recipe, cluster)
            found = solve_field(replace(normals, count=sum(len(block.epochs) for block in blocks)), regularise)
            known = replace(found.field, coefficients=as_table(degree, found.solution.step))
        return replace(found, screened=screened)
    found = replace(solve_field(_normals(blocks, orbit, model, degree, recipe, cluster), regularise), screened=screened)
    if recipe.noise or regularise or len(blocks) < _FEWEST_BLOCKS:
        return found
    variances = sandwich_variances(blocks, basis, found.solution.step, found.solution.covariance)
    return replace(found, field=replace(found.field, sigmas=as_table(degree, np.sqrt(variances))), errors="sandwich")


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
    """A field to `degree`. With `rounds`, the raw accelerometer is calibrated against the model, then against each new
    field.
    """
    feasibility.check_degree(degree)
    if grid and (recipe.method != "energy" or not recipe.prior):
        raise OrbshError(
            "--grid interpolates the potential that a prior field leaves",
            "use it with --method energy and the default prior",
        )
    if not 0 <= rounds <= 20 or (rounds and not accelerometer):
        raise OrbshError(
            "--iterate alternates an accelerometer's calibration with the field",
            "add --accelerometer, and give 1 to 20 rounds",
        )
    model = model.for_satellite(orbit.satellite)
    with eop.using(model.eop or eop.current()):
        if not regularise:
            feasibility.check_coverage(orbit, degree, recipe)
        if not (rounds and accelerometer):
            _check_calibrated(accelerometer, recipe)
            return _once(orbit, model, degree, recipe, accelerometer, regularise, grid, cluster)
        field, changes = _padded(model.geopotential().field.at(orbit.start), degree), []
        for _ in range(rounds):
            against = replace(model, gravity=field, degree=field.degree)
            readings = calibrate(
                accelerometer.readings, orbit, against, areas, attitude=accelerometer.attitude
            ).calibrated
            found = _once(
                orbit, model, degree, recipe, Accelerometer(readings, accelerometer.attitude), regularise, grid, cluster
            )
            coefficients = np.array(field.coefficients)
            coefficients[:, : degree + 1, : degree + 1] = found.field.coefficients
            changes.append(field.radius * float(np.linalg.norm(coefficients - field.coefficients)))
            field = replace(field, coefficients=coefficients)
        return replace(found, changes=tuple(changes))
