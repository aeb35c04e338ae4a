"""Gravity field recovery."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from orbsh.errors import OrbshError
from orbsh.formats import registry
from orbsh.records.normals import Normals
from orbsh.records.orbit import Orbit
from orbsh.reference.time import Epoch
from orbsh.results import Quantity
from orbsh.shell.arguments import Input, Length, Output, Rounds
from orbsh.shell.command import command
from orbsh.shell.result import Facts, Note, Result
from orbsh.shell.session import Session
from orbsh.shell.units import Duration
from orbsh.shell.values import Ref
from orbsh.storage import refuse_overwrite

from ._shared import AccelerometerOption, AttitudeOption, Force, accelerometer_of, record_result

if TYPE_CHECKING:
    from orbsh.gravity.observations import Recipe
    from orbsh.gravity.solution import Recovery

_Orbit = Annotated[Orbit, "a low orbit; 30 s sampling suits best"]
_Degree = Annotated[int, "the highest degree solved"]
_Method = Annotated[Literal["acceleration", "energy"], "what the orbit gives"]
_Prior = Annotated[Literal["model", "none"], "the field whose degrees above are subtracted"]
_Points = Annotated[int, "positions in Newton's mask"]
_Masks = Annotated[Literal["overlapping", "separate"], "whether masks share positions"]
_Screen = Annotated[float, "the outlier limit in robust sigmas; 0 keeps all"]
_Noise = Annotated[Length | None, "weight for Gauss-Markov position errors of this size"]
_Correlation = Annotated[float, "their correlation over 10 s"]
_Surface = Annotated[Literal["model", "none"], "surface forces, where there is no accelerometer"]
_Biases = Annotated[bool, "solve a bias on each axis for each arc, with the field"]
_Arc = Annotated[Duration, "the longest arc; by energy, each has its own constant and drift"]
_Kaula = Annotated[bool, "regularise by Kaula's rule"]
_SIX_HOURS = Duration(6 * 3600)


def _recipe(
    orbit: Orbit,
    method: str,
    prior: str,
    points: int,
    masks: str,
    screen: float,
    noise: float | None,
    correlation: float,
    surface: str,
    biases: bool,
    arc: Duration,
) -> "Recipe":
    from orbsh.gravity.observations import Recipe
    from orbsh.signal.noise import GaussMarkov

    return Recipe(
        method,
        prior == "model",
        points,
        masks == "separate",
        screen,
        None if noise is None else GaussMarkov(noise, correlation),
        surface == "model",
        biases,
        arc.seconds(orbit.period),
    )


def _described(normals: Normals) -> dict[str, Any]:
    return {
        "method": normals.method,
        "degree": normals.degree,
        "prior": normals.prior or "none",
        "weighting": normals.weighting,
        "epochs": normals.count,
        "unknowns": len(normals.right),
        "start": normals.start,
        "end": normals.end,
    }


def _field_result(found: "Recovery", regularised: bool) -> Result:
    from orbsh.comparison.fields import compare_fields

    normals = found.normals
    unit = "" if normals.weighting != "equal" else "m/s2" if normals.method == "acceleration" else "m2/s2"
    data = _described(normals) | {
        "condition": found.condition,
        "rms": Quantity(found.sigma, unit),
        "screened": found.screened,
        "errors": found.errors,
        "formal_rms": Quantity(compare_fields(found.field, found.field).formal_rms or 0.0, "m"),
        "kaula": regularised,
        "changes": [Quantity(change, "m") for change in found.changes],
    }
    facts = {
        "prior": f"the degrees of {normals.prior} above {normals.degree} were subtracted"
        if normals.prior
        else "none: no reference field was used",
        "epochs": f"{normals.count} used, {found.screened} screened out, for {data['unknowns']} unknowns",
        "residual RMS" if unit else "sigma of unit weight": data["rms"],
        "condition number": found.condition,
        "formal geoid error": data["formal_rms"],
    } | ({"change in each round": data["changes"]} if found.changes else {})
    caution = Note(
        "A dynamic or reduced-dynamic orbit holds its maker's field: agreement checks the method, and is no new "
        "gravity.",
        "dim",
    )
    return record_result(found.field, data, [Facts("", facts), caution])


@command("gravity recover", "gravity", "gravity recover orb --degree 30 as g")
def recover(
    session: Session,
    orbit: _Orbit,
    *,
    degree: _Degree,
    method: _Method = "acceleration",
    prior: _Prior = "model",
    accelerometer: AccelerometerOption = None,
    attitude: AttitudeOption = None,
    surface: _Surface = "model",
    biases: _Biases = False,
    points: _Points = 9,
    masks: _Masks = "overlapping",
    screen: _Screen = 8.0,
    noise: _Noise = None,
    correlation: _Correlation = 0.99,
    arc: _Arc = _SIX_HOURS,
    kaula: _Kaula = False,
    grid: Annotated[bool, "energy: go through a grid on a sphere at mean height, as the paper did"] = False,
    iterate: Annotated[
        Rounds | None, "alternate calibration and field this many times (2 if no number follows)"
    ] = None,
) -> Result:
    """Recover the gravity field from an orbit.

    acceleration differentiates the positions twice (Reubelt et al.); energy uses the energy integral (zfv 2/2005). Sun,
    Moon, tides and surface forces are subtracted first. The result is a tide-free field with formal errors.
    """
    from orbsh.gravity.recover import recover as recover_field

    recipe = _recipe(orbit, method, prior, points, masks, screen, noise, correlation, surface, biases, arc)
    found = recover_field(
        orbit,
        session.model,
        degree,
        recipe,
        accelerometer_of(accelerometer, attitude),
        regularise=kaula,
        grid=grid,
        rounds=iterate or 0,
        areas=session.state.areas,
        cluster=session.state.settings.cluster,
    )
    return _field_result(found, kaula)


@command("gravity normals", "gravity", "gravity normals orb --degree 50 --save week1.neq")
def normals(
    session: Session,
    orbit: _Orbit,
    *,
    degree: _Degree,
    from_: Annotated[Epoch | None, "the start of the span"] = None,
    to: Annotated[Epoch | None, "its end"] = None,
    save: Annotated[Output | None, "write them to this .neq file, as `save` would"] = None,
    force: Force = False,
    method: _Method = "acceleration",
    prior: _Prior = "model",
    accelerometer: AccelerometerOption = None,
    attitude: AttitudeOption = None,
    surface: _Surface = "model",
    biases: _Biases = False,
    points: _Points = 9,
    masks: _Masks = "overlapping",
    screen: _Screen = 8.0,
    noise: _Noise = None,
    correlation: _Correlation = 0.99,
    arc: _Arc = _SIX_HOURS,
) -> Result:
    """Build the normal equations of one span, for `gravity solve` to add."""
    from orbsh.gravity.recover import make_normals

    if save:
        refuse_overwrite(save, force)
        if ".neq" not in save.suffixes:
            raise OrbshError(f"normal equations cannot be written as {save.name}", "end the name with .neq")
    recipe = _recipe(orbit, method, prior, points, masks, screen, noise, correlation, surface, biases, arc)
    made = make_normals(
        orbit.select(from_, to),
        session.model,
        degree,
        recipe,
        accelerometer_of(accelerometer, attitude),
        session.state.settings.cluster,
    )
    if save:
        registry.save(made, save, force=force)
    return record_result(made, _described(made), [Note(f"wrote {save}")] if save else [])


@command("gravity solve", "gravity", "gravity solve week*.neq as g")
def solve(
    session: Session,
    *normals: Annotated[Input | Normals, "names or files of normal equations"],
    degree: Annotated[int | None, "solve to this degree only"] = None,
    kaula: _Kaula = False,
) -> Result:
    """Add normal equations and solve them. Files are read one at a time.

    The formal errors take the noise as white, unless the equations were weighted with --noise.
    """
    from orbsh.gravity.solution import add, solve_field

    def parts() -> Iterator[Normals]:
        for item in normals:
            yield Ref(str(item), "", registry.load(item)).record(Normals) if isinstance(item, Path) else item

    return _field_result(solve_field(add(parts(), degree), kaula), kaula)
