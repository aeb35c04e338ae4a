"""The commands `gravity recover`, `gravity normals` and `gravity solve`: a gravity field from a low orbit.

`gravity recover` does all in one step. For long spans, `gravity normals` builds the normal equations of each part, and
`gravity solve` adds and solves them. docs/gravity.md describes the acceleration and energy methods.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Literal

from orbsh.errors import OrbshError
from orbsh.formats import saving
from orbsh.records.normals import Normals, Weighting
from orbsh.records.orbit import Orbit
from orbsh.reference.time import Epoch
from orbsh.shell.language.arguments import Input, Length, Output, Rounds
from orbsh.shell.language.command import OptionGroup, command
from orbsh.shell.language.units import Duration
from orbsh.shell.output.result import Facts, Note, Result
from orbsh.shell.session.state import Session
from orbsh.storage import refuse_overwrite

from ._shared import AccelerometerOption, AnySatellite, AttitudeOption, Force, accelerometer_of, record_result, unused
from ._spans import SpanLength, span_in

if TYPE_CHECKING:
    from orbsh.gravity.recipe import Recipe
    from orbsh.gravity.solution import Recovery

_Orbit = Annotated[Orbit, "a low orbit; 30 s sampling suits best"]
_Degree = Annotated[int, "the highest degree solved"]
_Kaula = Annotated[bool, "regularise by Kaula's rule"]
_SIX_HOURS = Duration(6 * 3600)
_CAUTION = Note(
    "A dynamic or reduced-dynamic orbit contains the field that it was made with, so it only checks the method.",
    "dim",
)


@dataclass(frozen=True, kw_only=True)
class _RecipeOptions(OptionGroup):
    """How the observations are formed and weighted."""

    method: Annotated[Literal["acceleration", "energy"], "observe the orbit's acceleration, or its energy"] = (
        "acceleration"
    )
    prior: Annotated[
        Literal["model", "none"], "the reference field: the model's, with all its degrees, or only GM / r"
    ] = "model"
    accelerometer: AccelerometerOption = None
    attitude: AttitudeOption = None
    surface: Annotated[Literal["model", "none"], "the non-gravitational forces, if there is no accelerometer"] = "model"
    biases: Annotated[bool, "solve a bias on each axis for each arc, with the field"] = False
    points: Annotated[int, "the number of positions in the differentiation formula"] = 9
    masks: Annotated[
        Literal["overlapping", "separate"], "whether consecutive windows of the differentiation formula share positions"
    ] = "overlapping"
    screen: Annotated[float, "the outlier limit in robust sigmas; 0 keeps all"] = 8.0
    noise: Annotated[Length | None, "weight the data for Gauss-Markov position errors of this size"] = None
    correlation: Annotated[float, "with --noise: the correlation of position errors 10 s apart"] = 0.99
    arc: Annotated[Duration, "the length of the arcs that get their own --biases, or energy constant and drift"] = (
        _SIX_HOURS
    )
    differentiation: Annotated[
        Literal["auto", "plain", "dynamic"], "differentiate the positions, or their difference from a reference orbit"
    ] = "auto"
    weights: Annotated[
        Literal["auto", "equal"], "weight by the orbit's covariances (unless --noise is given), or equally"
    ] = "auto"

    def recipe(self, orbit: Orbit) -> "Recipe":
        from orbsh.gravity.recipe import Recipe
        from orbsh.signal.noise import GaussMarkov

        return Recipe(
            method=self.method,
            prior=self.prior == "model",
            points=self.points,
            separate=self.masks == "separate",
            screen=self.screen,
            noise=None if self.noise is None else GaussMarkov(self.noise, self.correlation),
            surface=self.surface == "model",
            biases=self.biases,
            arc=self.arc.seconds(orbit.period),
            differentiation=self.differentiation,
            weights=self.weights,
        )


def _name_unused(session: Session, recipe: "Recipe", accelerometer: object) -> None:
    if not recipe.by_acceleration:
        unused(session, "--points --masks --differentiation --weights", "the energy method differentiates nothing")
    if recipe.noise:
        unused(session, "--weights", "--noise sets the weights")
    else:
        unused(session, "--correlation", "it describes the errors of --noise")
    if accelerometer:
        unused(session, "--surface", "the accelerometer measures the surface forces")


def _field_result(found: "Recovery") -> Result:
    facts: dict[str, object] = {"prior": "none: no reference field was used"}
    if found.normals.prior:
        facts["prior"] = f"the degrees of {found.prior} above {found.degree} were subtracted"
    facts["epoch of the field"] = Epoch(found.normals.middle)
    facts["epochs"] = f"{found.epochs} used, {found.screened} screened out, for {found.unknowns} unknowns"
    if added := found.tracking:
        facts["tracking"] = (
            f"{added.measurements} measurements in {added.arcs} arcs, which determine {added.contribution:.1f} of "
            f"their {added.coefficients} coefficients; {added.eliminated} parameters were pre-eliminated"
        )
    facts["residual RMS" if found.rms.unit else "sigma of unit weight"] = found.rms
    facts["condition number"] = found.condition
    facts["formal geoid error"] = found.formal_rms
    if found.differentiation_error is not None:
        facts[f"error of {found.differentiation} differentiation"] = found.differentiation_error
    if found.weighting != Weighting.EQUAL:
        facts["weighting"] = found.weighting
    if found.changes:
        facts["change in each round"] = list(found.changes)
    facts["verdict"] = found.verdict
    return record_result(found.field, found, [Facts("", facts), _CAUTION])


@command("gravity recover", "gravity", "gravity recover orb --degree 30 as g")
def recover(
    session: Session,
    orbit: _Orbit,
    *,
    degree: _Degree,
    options: _RecipeOptions,
    kaula: _Kaula = False,
    grid: Annotated[bool, "energy method: first grid the potential on a sphere at mean height"] = False,
    iterate: Annotated[
        Rounds | None, "calibrate the accelerometer and solve the field in turn, so many times (alone: 2)"
    ] = None,
    any_satellite: AnySatellite = False,
) -> Result:
    """Recover the gravity field from an orbit.

    The acceleration method differentiates the positions twice (Reubelt et al. 2003). The energy method uses the energy
    integral, after "CHAMP Accelerometer Calibration by Means of the Equation of Motion and an a-priori Gravity Model"
    (zfv, volume 130, issue 2, 2005). Both first subtract the Sun, the Moon, the tides and the non-gravitational forces.
    The result is a tide-free field with formal errors.
    """
    from orbsh.gravity.recover import recover as recover_field

    recipe = options.recipe(orbit)
    _name_unused(session, recipe, options.accelerometer)
    found = recover_field(
        orbit,
        session.model,
        degree,
        recipe,
        accelerometer_of(options.accelerometer, options.attitude),
        regularise=kaula,
        grid=grid,
        rounds=iterate or 0,
        areas=session.state.areas,
        cluster=session.state.settings.cluster,
        any_satellite=any_satellite,
    )
    return _field_result(found)


@command("gravity normals", "gravity", "gravity normals orb --degree 50 --save week1.neq")
def normals(
    session: Session,
    orbit: _Orbit,
    *,
    degree: _Degree,
    from_: Annotated[Epoch | None, "the start of the span"] = None,
    to: Annotated[Epoch | None, "its end"] = None,
    for_: SpanLength = None,
    save: Annotated[Output | None, "write them to this .neq file, as `save` would"] = None,
    force: Force = False,
    options: _RecipeOptions,
    any_satellite: AnySatellite = False,
) -> Result:
    """Build the normal equations of one span, for `gravity solve` to add.

    The methods and options are those of `gravity recover`.
    """
    from orbsh.gravity.recover import gravity_normals

    if save:
        refuse_overwrite(save, force)
        if ".neq" not in save.suffixes:
            raise OrbshError(f"normal equations cannot be written as {save.name}", "end the name with .neq")
    recipe = options.recipe(orbit)
    _name_unused(session, recipe, options.accelerometer)
    made = gravity_normals(
        orbit.select(*span_in(orbit, from_, to, for_)),
        session.model,
        degree,
        recipe,
        accelerometer_of(options.accelerometer, options.attitude),
        cluster=session.state.settings.cluster,
        any_satellite=any_satellite,
    )
    if not save:
        unused(session, "--force", "without --save no file is written")
        return record_result(made.normals, made)
    saving.save(made.normals, save, force=force)
    return record_result(made.normals, made, [Note(f"wrote {save}")])


@command("gravity solve", "gravity", "gravity solve week*.neq as g")
def solve(
    session: Session,
    *normals: Annotated[Input | Normals, "names or files of normal equations"],
    degree: Annotated[int | None, "solve to this degree only"] = None,
    kaula: _Kaula = False,
) -> Result:
    """Add normal equations and solve them. Files are read one at a time.

    The normal equations of `fit joint` (its result, or a .neq file) may be added too, so that laser ranging improves
    the low degrees. The formal errors take the noise as white, unless the equations were weighted with --noise.
    """
    from orbsh.gravity.solution import solve_gravity

    return _field_result(solve_gravity(*normals, degree=degree, regularise=kaula))
