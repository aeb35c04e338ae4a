"""The density of the thermosphere, derived from the drag on a satellite.

All three methods invert the drag equation a = -1/2 rho (Cd A / m) |v| v (Montenbruck and Gill 2000, section 3.5).
`density` picks one by its input: `from_orbit` for a precise orbit, `from_accelerometer` for calibrated readings, and
`from_arc` for the drag factors of a long-arc fit.
"""

from orbsh.density.result import Density
from orbsh.errors import OrbshError
from orbsh.forces.accelerometer import Accelerometer, records_of
from orbsh.forces.model import Model
from orbsh.mean.result import ArcFit
from orbsh.records.base import Processing
from orbsh.records.orbit import Orbit
from orbsh.reference import eop


def density(
    source: Orbit | ArcFit,
    model: Model | None = None,
    every: float | None = None,
    *,
    accelerometer: Accelerometer | None = None,
    any_satellite: bool = False,
) -> Density:
    """Derive the density in kg/m3, and give the model atmosphere's beside it. Each row is dated at the middle of its
    span.

    An orbit gives one mean for each `every` seconds, or for each day by default. With a calibrated `accelerometer`, it
    gives one value for each reading. A long-arc fit gives one value for each area, or for each row of
    its `drag_series`, and uses the fit's own model.
    """
    from orbsh.density import from_accelerometer, from_arc, from_orbit

    if isinstance(source, ArcFit):
        if every is not None or accelerometer is not None:
            raise OrbshError("a long arc gives one density for each area", "leave out --every and --accelerometer")
        with eop.using(source.problem.eop):
            return from_arc.by_area(source)
    if not isinstance(source, Orbit):
        raise OrbshError(
            f"density needs a precise orbit or a long arc, not {getattr(source, 'kind', type(source).__name__)}",
            "for element sets or mean elements, give it the result of `fit arc`",
        )
    if source.went_through(Processing.SGP4, among_last=2) and not accelerometer:  # a change of frame may follow
        raise OrbshError(
            "an orbit by SGP4 holds only the drag term that its sets were given",
            "use `mean` and `fit arc` on the sets, and give `density` that fit",
        )
    model = (model or Model()).for_data(source, simultaneous=records_of(accelerometer), any_satellite=any_satellite)
    if not accelerometer:
        model.warn_of_idle_attitude()
    with model.in_use():
        if accelerometer:
            return from_accelerometer.by_reading(source, model, accelerometer, every)
        return from_orbit.by_span(source, model, every)
