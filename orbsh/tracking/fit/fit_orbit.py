"""`fit_orbit`, the public entry to orbit determination.

It checks the data and the options, and chooses among three jobs: one arc (`single_arc`), a chain of arcs (`arcs`), or
every satellite of a constellation (`constellation`). `orbsh.tracking.options` declares the options. The method is the
batch least squares of Nouel et al. (1994), section 3.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Unpack, cast, overload

from orbsh.cluster import using as using_cluster
from orbsh.errors import OrbshError, warn_unused
from orbsh.forces.model import Model
from orbsh.records.base import Record, Sampled
from orbsh.records.inputs import warn_of_idle_log
from orbsh.records.manoeuvres import Manoeuvres
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.tracking import Observed
from orbsh.reference import time
from orbsh.tracking.fit.arcs import ArcsFit, fit_arcs
from orbsh.tracking.fit.constellation import ConstellationFit, fit_all
from orbsh.tracking.fit.result import OrbitFit
from orbsh.tracking.fit.single_arc import checked_model, fit_records
from orbsh.tracking.models.registry import all_kinds, kind_of, required_options
from orbsh.tracking.options import FitOptions, check_stations, lists_fit_options, warn_of_idle_options, with_defaults

Data = Observed | Orbit
_USUAL_ARC = 86400.0  # s


@overload
def fit_orbit(
    data: Data | Sequence[Data], model: Model, *, arc: float, cluster: str | None = None, **options: Unpack[FitOptions]
) -> ArcsFit: ...


@overload
def fit_orbit(
    data: Data | Sequence[Data], model: Model, *, arc: None = None, **options: Unpack[FitOptions]
) -> OrbitFit: ...


@overload
def fit_orbit(
    data: Constellation | Sequence[Constellation],
    model: Model,
    *,
    cluster: str | None = None,
    **options: Unpack[FitOptions],
) -> ConstellationFit: ...


@lists_fit_options
def fit_orbit(
    data: Record | Sequence[Record],
    model: Model,
    *,
    arc: float | None = None,
    cluster: str | None = None,
    **options: Unpack[FitOptions],
) -> OrbitFit | ConstellationFit | ArcsFit:
    """Fit an orbit to tracking data or positions, by robust batch least squares.

    Data from stations need `stations` and an a-priori orbit, `start`. Positions and GPS observations give their own.
    The empirical accelerations are solved for each of `areas`, or else for each day. `manoeuvres` replace the burns
    that `look` finds, and `burns` are added to them. `stochastic` is the length in seconds of pseudo-stochastic
    (piecewise-constant) accelerations. Each laser or DORIS pass is predicted from all the others, and `validate` does
    the same for each revolution of positions or GPS data.

    GPS observations need the products `gnss`. They get pseudo-stochastic accelerations of 6 minutes, unless there is an
    `accelerometer`. Their cut-off angle is `gps_elevation`; that of `edits` is for stations.

    `arc` cuts the data into arcs of that many seconds, and fits each by itself. Arcs, and the satellites of a
    constellation, run on all cores, or on the Dask `cluster`: a scheduler's address, or "local".
    """
    options = with_defaults(options)
    records = [data] if isinstance(data, Record) else list(data)
    check_stations(records, options["edits"], options["choices"])
    constellations = [record for record in records if isinstance(record, Constellation)]
    if constellations:
        if len(records) > 1 or options["start"] or options["accelerometer"] or options["gnss"] or arc:
            raise OrbshError(
                "an orbit fit takes tracking data and positions of one satellite, or one constellation alone",
                "name one of a constellation's satellites, as in orbits.G05",
            )
        warn_of_idle_options(set(), options)
        warn_unused(
            "a constellation has no GPS receiver",
            {"--antenna": options["antenna"], "--antenna-offset": options["antenna_offset"]},
        )
        with _on(cluster):
            return fit_all(constellations[0], model, options)

    kinds = [kind_of(record) for record in records]
    for kind in all_kinds():
        kind.check_options([record for record, own in zip(records, kinds) if own is kind], options)
    sampled = cast(list[Sampled], records)  # every kind's `record_type` is
    warn_of_idle_options(required_options(sampled), options)
    if isinstance(options["manoeuvres"], Manoeuvres) and sampled:
        warn_of_idle_log(options["manoeuvres"], min(own.start for own in sampled), max(own.end for own in sampled))
    if arc is not None:
        checked_model(sampled, model, options)  # a refusal is of the whole fit, and not of each arc
        with _on(cluster):
            return fit_arcs(sampled, arc, model, options)
    warn_unused("a single arc is fitted in this process", {"cluster": cluster})
    _check_length(sampled)
    return fit_records(sampled, model, options)


def _on(cluster: str | None) -> AbstractContextManager[None]:
    """None leaves in force what the shell's `set cluster` has chosen."""
    return using_cluster(cluster) if cluster else nullcontext()


def _exceeded_limit(record: Sampled) -> int | None:
    """The longest arc that the record's kind takes, in nanoseconds, if the record is longer."""
    longest = kind_of(record).longest_arc
    return longest if longest and record.end - record.start > longest else None


def _check_length(data: Sequence[Sampled]) -> None:
    for record in data:
        longest = _exceeded_limit(record)
        if longest:
            raise OrbshError(
                f"one arc takes at most {longest / time.HOUR:g} hours of {kind_of(record).noun()}",
                f"give arc={_USUAL_ARC:g} for daily arcs",
            )


def usual_arc(data: Sequence[Sampled]) -> float | None:
    """One day in seconds, if any record is too long for a single arc."""
    return _USUAL_ARC if any(map(_exceeded_limit, data)) else None
