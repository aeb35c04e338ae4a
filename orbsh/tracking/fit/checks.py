"""The checks behind the verdict on an orbit fit.

A fit is bad if its residuals are too large on any axis or have a step, or if editing rejected too many or a whole end
of the arc. It is also bad if a force parameter has an unphysical value, if there is too little redundancy to show a
fault, if passes are predicted far worse than they are fitted, or if the iteration did not converge. Each check that
fails gives a sentence with the likely cause.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from orbsh.dynamics.cowell import ORIGIN, POINTS
from orbsh.dynamics.terms import Dynamics
from orbsh.errors import some, warn
from orbsh.estimation import verdict
from orbsh.estimation.verdict import Check, Judged, Status, Topic
from orbsh.forces.base import Sky, Track
from orbsh.forces.drag import Drag
from orbsh.forces.model import Model
from orbsh.numerics.arrays import Array, dot, rms
from orbsh.numerics.change_points import largest_step
from orbsh.reference import time
from orbsh.tracking.fit.editing import EditedData
from orbsh.tracking.fit.iteration import ArcSolution
from orbsh.tracking.fit.quality import Predicted, prediction_ratio

# A step counts if it exceeds this many times both its column's RMS and twice the a-priori sigma. Smaller steps are
# usual where the arcs of a published orbit meet.
_STEP = 2.0
# An axis's noise counts up to this multiple of the least, as the height of a GPS fix is noisier than its other axes.
# More may be an error of the model, which looks like noise between sparse samples.
_UNEVEN_NOISE = 3**0.5
_SHORTEST_DRIFT = 6  # measurements
_DRIFT_GROWTH = 3.0  # from the first third of a rejected end to the last
_SMOOTH = 2.0  # consecutive residuals of a drifting orbit differ by less than this factor; outliers differ by far more
# If the stations that lose their data hold more than this fraction of all, the fit itself is suspect.
_FEW_STATIONS = 0.25
_FEWEST_LOST = 5  # a station is named only if it loses at least this many rows
_DRAG_SAMPLES = 499  # about this many epochs give the mean drag
_UNMODELLED = 2e-8  # m/s2 along track that errors of the radiation model may explain
# Sound fits of real ranges predict a pass 1 to 3 times worse than they fit it. Far beyond that, each pass sets its own
# stretch of the orbit, and the other passes do not check it.
_POOR_PREDICTION = 5.0
_SPARE = 2  # residuals can show a fault only with this many measurements for each parameter that the data determine


def _with_unit(value: float, unit: str) -> str:
    return f"{value:.3g} {unit}"


def _likely_cause(part: EditedData, model: Model) -> str:
    diagnosis = part.measurements.diagnose_misfit()
    if diagnosis:
        return diagnosis
    if not model.satellite and model.mass is None:
        return "no satellite is chosen, so its surface forces are the likely cause; see `model satellite`"
    return f"the likely cause is {part.measurements.likely_causes}"


class AxisMisfit(NamedTuple):
    name: str
    rms: float
    noise: float | None
    ratio: float  # of the RMS to the largest that a sound fit leaves, or to three times the noise if that is more


def worst_axis(part: EditedData) -> AxisMisfit:
    """Judge each axis by itself, since an error on one is diluted in the RMS of three."""
    misfits = []
    for k, own_noise in enumerate(part.noises):
        noise = part.noise if own_noise is None or part.noise is None else min(own_noise, _UNEVEN_NOISE * part.noise)
        size = rms(part.column(k))
        ratio = size / max(part.measurements.tolerated_rms, 3 * (noise or 0.0))
        misfits.append(AxisMisfit(part.measurements.columns[k].name, size, noise, ratio))
    return max(misfits, key=lambda misfit: misfit.ratio)


def _misfit(part: EditedData, model: Model) -> str | None:
    worst = worst_axis(part)
    if worst.ratio <= 1:
        return None
    unit = part.measurements.columns[0].unit
    noise = "" if worst.noise is None else f", where their own noise is {_with_unit(worst.noise, unit)}"
    what = part.measurements.noun()
    axis = f" ({worst.name})" if part.measurements.together else ""
    return f"the {what} are missed by {_with_unit(worst.rms, unit)}{axis}{noise}: {_likely_cause(part, model)}"


def _lost_stations(part: EditedData) -> dict[str, Array]:
    """The stations that lose most of their data to editing, each with a mask of its usable measurements."""
    codes = part.measurements.station_codes
    if codes is None:
        return {}
    stations = {}
    for code in np.unique(codes).tolist():
        own = part.observations.usable & part.measurements.for_each_column(codes == code)
        lost = (own & ~part.keep).sum()
        if lost > own.sum() / 2 and lost >= _FEWEST_LOST * part.width:
            stations[code] = own
    return stations


def _rejections(part: EditedData) -> Check:
    """Test the fraction of rejected data. A few stations that lose their data get a warning, and do not count here."""
    usable = part.observations.usable
    theirs = np.any([np.zeros(len(usable), bool), *_lost_stations(part).values()], axis=0)
    if theirs.sum() <= _FEW_STATIONS * usable.sum():
        usable = usable & ~theirs
    total, kept = (int(rows.sum()) // part.width for rows in (usable, usable & part.keep))
    return verdict.check_rejections(total - kept, total, "measurements")


def _check_steps(part: EditedData) -> Check:
    if not part.measurements.continuous:
        return Check(Topic.STEPS, Status.NOT_APPLICABLE, "the measurements do not follow one another closely enough")
    return verdict.check_steps(_step(part), part.used)


def _step(part: EditedData) -> str | None:
    epochs = part.measurements.record.epochs[part.keep[:: part.width]]
    for k, column in enumerate(part.measurements.columns):
        residuals = part.column(k)
        step = largest_step(residuals, _STEP * max(rms(residuals), 2 * part.measurements.usual_sigma))
        if step and np.diff(epochs)[step.row - 1] <= 2 * np.median(np.diff(epochs)):
            when = time.Epoch(epochs[step.row])
            size = _with_unit(step.size, column.unit)
            return f"the {column.name} residuals step by {size} at {when}; fit each side alone"
    return None


def _is_drift(sizes: Array, kept_rms: float) -> bool:
    """Whether rejected residuals grow gradually and smoothly, as when an orbit leaves the data.

    Outliers begin abruptly.
    """
    if len(sizes) < _SHORTEST_DRIFT:
        return False
    near, _, far = (float(np.median(third)) for third in np.array_split(sizes, 3))
    gradual = np.median(sizes[:3]) < near + 10 * kept_rms
    smooth = np.median(np.abs(np.diff(np.log(sizes + kept_rms)))) < np.log(_SMOOTH)
    return bool(far > _DRIFT_GROWTH * near and gradual and smooth)


def _lost_end(part: EditedData) -> str | None:
    """Detect an orbit that leaves the data near an end of the arc, where editing has rejected them as outliers."""
    usable = part.observations.usable[:: part.width]
    sizes = np.abs(part.residuals).reshape(-1, part.width).max(axis=1)[usable]
    epochs = part.measurements.record.epochs[usable]
    kept = np.flatnonzero(part.keep[:: part.width][usable])
    for side, lost, edge in (("before", sizes[: kept[0]][::-1], kept[0]), ("after", sizes[kept[-1] + 1 :], kept[-1])):
        if _is_drift(lost, part.rms):
            when = time.Epoch(epochs[edge] // time.SECOND * time.SECOND)
            return f"the orbit leaves the data {side} {when}, as at a burn; see `manoeuvres add`"
    return None


def _unphysical_drag(solution: ArcSolution, dynamics: Dynamics, *, known: bool) -> str | None:
    """Test the mean along-track acceleration.

    Drag factors and constant terms are correlated, so their sum is tested.
    """
    drag = next((term for term in dynamics.terms if isinstance(term.force, Drag)), None)
    if drag is None:
        return None
    rows = slice(ORIGIN, ORIGIN - POINTS, max(len(solution.trajectory.epochs) // _DRAG_SAMPLES, 1))
    track = Track.along(
        Sky(solution.trajectory.epochs[rows]), solution.trajectory.states[rows], solution.trajectory.step
    )
    forwards = track.axes[:, 0, 1]
    modelled = float(dot(drag.force.acceleration(track)[:, 0], forwards).mean())
    partials = np.zeros(len(solution.estimate.values))
    for term in dynamics.terms:
        if term.parameters and term.parameters[0].key.group in ("drag", "along"):
            places = [solution.estimate.index[parameter.key] for parameter in term.parameters]
            size = dot(term.force.acceleration(track)[:, 0], forwards)
            partials[places] = size @ term.profiles(track.sky.epochs, track.step) / len(size)
    solved = float(partials @ solution.estimate.values)
    margin = _UNMODELLED + 3 * np.sqrt(max(float(partials @ solution.estimate.covariance @ partials), 0.0))
    if solved > margin:
        return f"the drag is negative: something pushes the satellite on by {solved:.2g} m/s2, as a burn would"
    if known and solved < verdict.LARGEST_DRAG * modelled - margin:
        return f"the drag is {solved / modelled:.0f} times the model's; check the satellite's mass and area"
    return None


def _too_little_redundancy(solution: ArcSolution) -> str | None:
    rows = sum(int(part.keep.sum()) for part in solution.parts)
    solved = float(solution.estimate.from_data.sum())
    if rows >= _SPARE * solved:
        return None
    return (
        f"{rows} measurements hardly outnumber the {solved:.0f} parameters that they fix, so nothing checks the orbit"
    )


def _check_prediction(part: EditedData, predicted: Predicted | None) -> Check:
    if predicted is None or not part.measurements.cross_validated:
        return Check(Topic.PREDICTION, Status.NOT_APPLICABLE, "the measurements cover the orbit without long gaps")
    if prediction_ratio(part, predicted) <= _POOR_PREDICTION:
        return Check.of(Topic.PREDICTION)
    fitted = _with_unit(predicted.weighted_fit_rms, predicted.robust.unit)
    missed = _with_unit(predicted.weighted_robust, predicted.robust.unit)
    return Check.of(
        Topic.PREDICTION,
        f"the {part.measurements.noun()} fit to {fitted}, but a pass that is left out is missed by {missed}; "
        "give more passes, or solve fewer parameters",
    )


def warn_of_lost_stations(part: EditedData) -> None:
    """Warn of stations that lose most of their data. Their coordinates are suspect, even if the fit is sound."""
    named = []
    for code, own in _lost_stations(part).items():
        offset = float(np.median(part.residuals[own]))
        lost = f"{(own & ~part.keep).sum() // part.width} of {own.sum() // part.width}"
        named.append(f"{code} ({lost}, off by {offset:.2g} {part.measurements.columns[0].unit})")
    if named:
        warn(f"stations lose most of their points: {some(named, 4)}; check their coordinates and eccentricities")


def _checks(solution: ArcSolution, dynamics: Dynamics, model: Model) -> Iterator[Check]:
    for part in solution.parts:
        yield Check.of(Topic.RESIDUALS, _misfit(part, model))
        lost = _lost_end(part)
        yield Check.of(Topic.REJECTIONS, lost) if lost else _rejections(part)
        yield _check_steps(part)
    known = bool(model.satellite or (model.mass and model.area))  # a force's factor is judged only if these are known
    yield verdict.check_plausibility(solution.estimate, ignoring=("drag",) if known else ("drag", "radiation"))
    obstacle = None if known else "the satellite's mass and area are not known"
    yield Check.of(Topic.PLAUSIBILITY, _unphysical_drag(solution, dynamics, known=known), obstacle)
    yield Check.of(Topic.REDUNDANCY, _too_little_redundancy(solution))
    unsettled = f"it has not settled after {solution.iterations} iterations"
    yield Check.of(Topic.CONVERGENCE, None if solution.converged else unsettled)


def judged(
    solution: ArcSolution,
    dynamics: Dynamics,
    model: Model,
    of_inputs: Sequence[Check],
    predicted: Sequence[Predicted | None],
) -> Judged:
    """Give the verdict on one arc. `of_inputs` are the checks that were made of the data before the fit."""
    for part in solution.parts:
        warn_of_lost_stations(part)
    data = " and the ".join(dict.fromkeys(part.measurements.noun() for part in solution.parts))
    passed = (
        f"the orbit fits the {data} as well as expected, few of them are rejected, and its parameters are plausible"
    )
    of_predictions = map(_check_prediction, solution.parts, predicted)
    return verdict.judge([*of_inputs, *_checks(solution, dynamics, model), *of_predictions], passed)
