"""Density from a long-arc fit: each area's drag factor, times the model's mean density over that area.

The drag factors are those of Deleflie et al. (2003, section 4). They are determined by the decay of the orbit. So the
model's density is averaged with the power of drag as its weight, over the points at which the fit evaluated drag. The
standard deviation combines that of the drag factor with the error of the solar radiation pressure model.
"""

import numpy as np

from orbsh.density import result
from orbsh.density.result import Density, Marked, Method, Rows
from orbsh.density.surface_forces import SIGNIFICANT, too_high
from orbsh.errors import OrbshError, warn
from orbsh.estimation.areas import Areas
from orbsh.estimation.report import AreaValues, area_values
from orbsh.forces import drag
from orbsh.forces.solar_radiation import SolarRadiationPressure
from orbsh.mean import wandering
from orbsh.mean.result import ArcFit
from orbsh.mean.uncertainty import RADIATION_ERROR
from orbsh.numerics.arrays import Array, dot, norm
from orbsh.records.orbit import Orbit
from orbsh.reference import elements, time
from orbsh.results import Quantity


def _drag_of(fit: ArcFit, height: float) -> drag.Drag:
    """Return the fit's drag force. A fit that estimated no drag factor is refused."""
    if fit.calibration:
        raise OrbshError(
            "this long arc used an accelerometer, so it has no drag factors",
            "give the orbit, and the calibrated readings with --accelerometer",
        )
    if height >= drag.HIGHEST_PERIGEE:
        raise too_high(height, "the atmosphere is negligible")
    for term in fit.problem.dynamics.terms:
        if isinstance(term.force, drag.Drag) and any(parameter.free for parameter in term.parameters):
            return term.force
    raise OrbshError("this long arc solved no drag factor", "`thaw drag`, switch the model's drag on, and fit it again")


def _places(fit: ArcFit, epochs: Array) -> Array:
    x = fit.problem.propagator.sample(fit.adjusted.x, epochs)
    return Orbit(epochs=epochs, values=elements.to_states(x), frame="tod").places()


def _drag_factors(fit: ArcFit) -> tuple[Areas, list[AreaValues]]:
    """Return the spans that have a drag factor each, and these factors."""
    if not (fit.drag_series and fit.smoothed):
        # The formal estimate keeps the negative factors, without which the mean density would be too high.
        return fit.problem.areas, area_values(fit.adjusted.estimate, fit.problem.areas)
    spans = Areas(tuple(wandering.span_limits(fit.smoothed).tolist()))
    return spans, [
        AreaValues(start=start, end=end, drag=Quantity(factor), drag_sigma=Quantity(sigma))
        for (start, end), (factor, sigma) in zip(spans.spans(), fit.drag_series.values)
    ]


def by_area(fit: ArcFit) -> Density:
    """Return one density for each area of a long-arc fit, or for each row of its `drag_series`."""
    propagator = fit.problem.propagator
    height = elements.perigee_height(fit.adjusted.x)
    model_drag = _drag_of(fit, height)
    track = propagator.drag_ring(fit.adjusted.x).track
    velocity = drag.relative_velocity(track)
    unit_drag = model_drag.at_unit_density(track)
    power = -dot(unit_drag, velocity)
    spans, areas = _drag_factors(fit)
    shares = spans.shares(propagator.middles, propagator.step)
    if fit.drag_series:  # the integration may reach half a window beyond the first and the last epoch
        shares[(propagator.middles < spans.limits[0]) | (propagator.middles > spans.limits[-1])] = 0
    unit_power = power.mean(axis=1) @ shares
    model = (power * model_drag.density(track.sky.epochs, track.fixed)).mean(axis=1) @ shares / unit_power
    radiation_pressure = norm(SolarRadiationPressure(model_drag.satellite).acceleration(track))
    radiation_power = (radiation_pressure * norm(velocity)).mean(axis=1) @ shares
    starts = np.maximum([area.start for area in areas], propagator.start)
    ends = np.minimum([area.end for area in areas], propagator.end)
    rows = Rows(
        epochs=starts + (ends - starts) // 2,
        density=model * [area.drag or 0.0 for area in areas],
        model=model,
        sigma=np.hypot(model * [area.drag_sigma for area in areas], RADIATION_ERROR * radiation_power / unit_power),
    )
    if (rows.model < SIGNIFICANT * RADIATION_ERROR * radiation_power / unit_power).all():
        raise too_high(height, "its drag is less than the error of the solar radiation pressure model")
    if not fit.good:
        warn(f"the densities come from a fit that is {fit.verdict}")
    marked = []
    usable = np.ones(len(model), bool)
    for k, area in enumerate(areas):
        start, end = time.Epoch(starts[k]), time.Epoch(ends[k])
        if not area.drag_sigma or area.drag is None:
            marked.append(Marked(start=start, end=end, reason="its drag factor was held, or is undetermined"))
            usable[k] = False
        elif rows.density[k] < SIGNIFICANT * rows.sigma[k]:
            marked.append(Marked(start=start, end=end, reason=result.TOO_LITTLE, left_out=False))
        elif any(start <= burn.epoch < end for burn in fit.manoeuvres):  # the fit solved it, so the row is kept
            marked.append(Marked(start=start, end=end, reason=result.BURN, left_out=False))
    if not (usable & (rows.density >= SIGNIFICANT * rows.sigma)).any():
        raise result.nothing_left(marked)
    rows = rows.take(usable)
    return result.assembled(
        rows,
        method=Method.LONG_ARC,
        drag=model_drag,
        cd_area_over_mass=float(np.mean(2 * norm(unit_drag) / norm(velocity) ** 2)),
        marked=marked,
        places=_places(fit, rows.epochs),
        period=fit.fitted.period,
        about={"satellite": fit.fitted.satellite, **fit.lineage("density from the drag factors")},
        lengths=(ends - starts)[usable] * 1e-9,
    )
