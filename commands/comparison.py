"""The commands `compare` and `overlaps`.

`compare` chooses a function of `orbsh.comparison` by the kind of its arguments: orbits, gravity fields, station
networks, series, fits or manoeuvres. `overlaps` compares consecutive arcs of one orbit where they overlap.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

from orbsh.errors import OrbshError
from orbsh.records.base import Sampled, Series
from orbsh.records.field import Field
from orbsh.records.manoeuvres import Manoeuvres
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.stations import Stations
from orbsh.reference.time import Epoch
from orbsh.results import Quantity
from orbsh.shell.language.arguments import Angle, Length
from orbsh.shell.language.command import command
from orbsh.shell.language.units import Duration
from orbsh.shell.language.values import Ref
from orbsh.shell.output.figures import comparison_figures
from orbsh.shell.output.quantities import in_one_unit
from orbsh.shell.output.result import Facts, Note, Result, Table, View, WorldMap
from orbsh.shell.session.state import Session

from . import _orbit_comparison as layout
from ._fit_comparison import beside_orbits, fit_result
from ._shared import AnySatellite, shown, unused

if TYPE_CHECKING:
    from orbsh.comparison.burns import BurnComparison
    from orbsh.comparison.fields import FieldDifference
    from orbsh.comparison.fits import FitComparison
    from orbsh.comparison.listed_values import ListedComparison
    from orbsh.comparison.networks import NetworkComparison
    from orbsh.comparison.orbits import OrbitComparison
    from orbsh.comparison.series import SeriesComparison

_STATIONS_SHOWN = 5
_PAIRS_SHOWN, _LONE_BURNS_SHOWN = 6, 2


def _field_result(title: str, found: "FieldDifference", name: str) -> Result:
    from orbsh.comparison.fields import GRID_ROWS

    where = f"at {found.height / 1e3:g} km" if found.height else "at the ground"
    caps = f", without {math.degrees(found.caps):g} deg caps" if found.caps else ""
    facts: dict[str, object] = {
        "geoid RMS": found.geoid_rms,
        "formal error of the first field": found.formal_rms,
        "C20 difference": found.c20,
    }
    if found.epoch is not None:
        facts["time-variable field taken at"] = found.epoch
    return Result(
        found,
        [
            Note(f"{title}: degrees 2 to {found.degree} without C20, {where}{caps}", "bold"),
            Facts("", facts),
            Note(f"For each degree, use `show {name}.degrees` or `plot {name}.degrees --log`.", "dim"),
        ],
        figure=lambda: comparison_figures.of_fields(title, found),
        maps=lambda: WorldMap(f"Geoid of {title} without C20, {where}", *found.grid(), "m", rows=GRID_ROWS),
    )


def _network_result(title: str, found: "NetworkComparison") -> Result:
    largest = [{"station": code, **found.stations[code]} for code in found.largest_first[:_STATIONS_SHOWN]]
    views: list[View] = [
        Note(f"{title}: {found.count} stations", "bold"),
        Table("Largest differences", largest),
        Facts("", {"RMS east, north, up": [found.east.rms, found.north.rms, found.up.rms]}),
    ]
    if found.helmert:
        views.append(layout.helmert_view(found.helmert))
    heights = WorldMap(f"Heights of {title}", found.longitude, found.latitude, found.local[:, 2], "m")
    return Result(found, views, figure=lambda: comparison_figures.of_networks(title, found), maps=lambda: heights)


def _path_to(record: Sampled, ref: Ref) -> str:
    """The name of a series, with its key if the name is that of a result which holds it."""
    parts = ref.value.parts if isinstance(ref.value, Result) and ref.held is not record else {}
    return next((f"{ref.text}.{key}" for key, part in parts.items() if part is record), ref.text)


def _orbit_comparisons(*refs: Ref) -> list[tuple[str, "OrbitComparison"]]:
    """Each name with its comparison of orbits, if all the names hold one."""
    from orbsh.comparison.orbits import OrbitComparison

    held = [(ref.text, ref.value.data if isinstance(ref.value, Result) else ref.value) for ref in refs]
    found = [(name, own) for name, own in held if isinstance(own, OrbitComparison)]
    return found if len(found) == len(refs) else []


def _series_result(title: str, found: "SeriesComparison", *more: View) -> Result:
    rows = [{"column": name, **moments} for name, moments in found.columns.items()]
    heading = f"{title}: subtracted at each of {found.count} common epochs"
    return Result(found, [Table(heading, in_one_unit(rows)), *more])


def _compare_fits(first: Ref, second: Ref) -> "FitComparison | None":
    from orbsh.comparison.fits import Fit, compare_fits

    if isinstance(first.held, Fit) and isinstance(second.held, Fit):
        names = ("first", "second") if first.text == second.text else (first.text, second.text)
        return compare_fits(first.held, second.held, names)
    return None


def _compare_listed(first: Ref, second: Ref) -> "ListedComparison | None":
    """A fit's residuals are a series too. A table with their columns is compared with them instead."""
    from orbsh.comparison.fits import Fit
    from orbsh.comparison.listed_values import compare_with_table

    if not (isinstance(first.held, Fit) and isinstance(second.held, Series)):
        return None
    own_rows = first.find(Sampled)
    if own_rows and own_rows.columns == second.held.columns:
        return None
    return compare_with_table(first.held, second.held)


def _listed_result(found: "ListedComparison", fit: str, table: str) -> Result:
    views: list[View] = []
    for name, column in found.columns.items():
        rows = [
            {
                "area": row.area,
                "start": row.start,
                f"{name} of {fit}": shown(row.fitted),
                f"of {table}": row.listed,
                "ratio": None if row.ratio is None else Quantity(row.ratio),
            }
            for row in column.rows
        ]
        views += [
            Table("", rows),
            Facts("", {"mean ratio and its scatter": column.ratio, "correlation": column.correlation}),
        ]
    return Result(found, views)


def _burn_result(found: "BurnComparison") -> Result:
    pairs = [
        {
            "found": pair.epoch,
            "after the log": pair.epoch_difference,
            "delta_v": pair.delta_v,
            "logged": pair.logged_delta_v,
            "burns": pair.burns,
        }
        for pair in found.pairs
    ]
    missed = [{"missed": burn.epoch, "delta_v": burn.delta_v} for burn in found.missed]
    unlogged = [{"unlogged": burn.epoch, "delta_v": burn.delta_v} for burn in found.unlogged]
    counts = f"{len(pairs)} paired, {len(missed)} missed, {len(unlogged)} unlogged"
    views: list[View] = [
        Note(f"burns: {found.found} found, {found.logged} logged; {counts}", "bold"),
        Table("", pairs, most=_PAIRS_SHOWN),
        Table("", missed, most=_LONE_BURNS_SHOWN),
        Table("", unlogged, most=_LONE_BURNS_SHOWN),
    ]
    return Result(found, views)


def _compare_burns(
    session: Session, first: Ref, second: Ref, *, any_satellite: bool = False
) -> "BurnComparison | None":
    """The manoeuvres of a look or a fit stand for the whole, which knows the span that was searched."""
    for searched, logged in ((first, second), (second, first)):
        if not isinstance(logged.held, Manoeuvres):
            continue
        from orbsh.comparison.burns import compare_burns
        from orbsh.look.base import Look
        from orbsh.mean.result import ArcFit
        from orbsh.tracking.fit.result import OrbitFit

        parent_path, _, key = searched.text.rpartition(".")
        whole = (
            Ref.resolve(parent_path, session.state.results) if parent_path and key.lower() == "manoeuvres" else searched
        )
        look = whole.value.data if isinstance(whole.value, Result) else whole.value
        if isinstance(look, Look | OrbitFit | ArcFit):
            return compare_burns(look, logged.held, any_satellite=any_satellite)
    return None


@command("compare", "validation", "compare a b --helmert")
def compare(
    session: Session,
    first: Annotated[Ref, "an orbit, field, network, fit, calibration or series; or look.manoeuvres"],
    second: Annotated[Ref, "another of the same kind, which is subtracted; a table of area values; a manoeuvre log"],
    *,
    helmert: Annotated[bool, "orbits: also estimate a seven-parameter transformation and a time bias"] = False,
    per: Annotated[Duration | None, "orbits: also give a row for each cycle of this length"] = None,
    force: Annotated[bool, "orbits: the same as --any-satellite"] = False,
    degree: Annotated[int | None, "fields: the highest degree"] = None,
    height: Annotated[Length | None, "fields: take the geoid at this height"] = None,
    caps: Annotated[Angle | None, "fields: leave out polar caps of this radius"] = None,
    epoch: Annotated[Epoch | None, "time-variable fields and networks: when to compare them"] = None,
    any_satellite: AnySatellite = False,
) -> Result:
    """Subtract the second from the first, or set two fits side by side.

    Two orbits give their radial, along-track and cross-track differences, in one frame and time scale. No gap is
    interpolated. Each component is split into a bias, a shift (the mean over each revolution, less the bias) and a
    distortion (the rest), after Nouel et al. (1994).

    The distortion is mostly a wave of one cycle per revolution. The envelope is that wave's changing amplitude, and the
    remainder is what neither the wave nor a slow trend explains. The envelope of a steady wave in Gaussian noise
    follows Rice's distribution. Its fit gives the steady amplitude (NAME.radial.rice.amplitude) and the noise's sigma.
    The sigma is near zero, and is not shown, if the span is under two revolutions.

    `position` is the RMS difference per inertial coordinate. `baseline` is the same for the change of the difference
    from one epoch to the next, and `acceleration` for its second derivative.

    Two orbit fits also show the RMS and the cross-validation of each. The smaller prediction error marks the better
    model only if both fits used the same measurements, and a line says when they did not.

    Two series are subtracted at the epochs that they share. So are the differences of two earlier comparisons of
    orbits, and a second table then sets the RMS of each comparison beside the other's. To compare only some satellites
    or a part of the span, `select` them first.

    Two fields give the RMS geoid difference without C20, after GM, radius and tide system are reconciled.
    NAME.degrees holds it for each degree, and `plot NAME.degrees --log` draws that alone.

    Two networks give a seven-parameter transformation. Two fits or calibrations give the difference of each parameter
    in sigmas. A fit and a table of values for its areas, such as a paper's drag factors, give their ratios and
    correlation. The manoeuvres that `look` or a fit found are paired with those of an operator's log.
    """
    from orbsh.comparison import fields, networks, orbits, series

    title = f"{first.text} - {second.text}"
    options = {
        "--helmert": helmert or None,
        "--per": per,
        "--force": force or None,
        "--degree": degree,
        "--height": height,
        "--caps": caps,
        "--epoch": epoch,
    }

    def allow(*allowed: str) -> None:
        for option, value in options.items():
            if value is not None and option not in allowed:
                raise OrbshError(f"{option} does not apply to {first.text} and {second.text}", "leave it out")

    fits = _compare_fits(first, second)
    a, b = first.find(Orbit, Constellation), second.find(Orbit, Constellation)
    if isinstance(a, Orbit | Constellation) and isinstance(b, Orbit | Constellation):
        allow("--helmert", "--per", "--force")
        found = orbits.compare_orbits(
            a, b, force, helmert=helmert, per=per.seconds if per else None, any_satellite=any_satellite
        )
        if fits is None:
            return layout.orbit_result(title, found)
        return layout.orbit_result(title, replace(found, parameters=fits.parameters), *beside_orbits(fits))
    own_field, other_field = first.find(Field), second.find(Field)
    if own_field and other_field:
        allow("--degree", "--height", "--caps", "--epoch")
        if own_field.variations is None and other_field.variations is None:
            unused(session, "--epoch", "neither field varies with time")
        change = fields.compare_fields(own_field, other_field, degree, height or 0.0, epoch, caps=caps or 0.0)
        return _field_result(title, change, session.result_name or "compare")
    own_network, other_network = first.find(Stations), second.find(Stations)
    if own_network and other_network:
        allow("--helmert", "--epoch")
        return _network_result(title, networks.compare_networks(own_network, other_network, epoch))
    allow()
    if fits:
        return fit_result(fits, [getattr(ref.held, "residuals", None) or ref.held.biases for ref in (first, second)])
    burns = _compare_burns(session, first, second, any_satellite=any_satellite)
    if burns:
        return _burn_result(burns)
    listed = _compare_listed(first, second)
    if listed:
        return _listed_result(listed, first.text, second.text)
    own_rows, other_rows = first.find(Sampled), second.find(Sampled)
    comparisons = _orbit_comparisons(first, second)
    if own_rows and other_rows:
        subtracted = series.compare_series(own_rows, other_rows, any_satellite=any_satellite)
        title = f"{_path_to(own_rows, first)} - {_path_to(other_rows, second)}"
        return _series_result(title, subtracted, *([layout.rms_table(comparisons)] if comparisons else []))
    for name, own in comparisons:
        if own.satellites:
            raise OrbshError(
                f"{name} compares several satellites, so it has no single series of differences to subtract",
                f"`show {name}` gives its RMS, and {name}.satellites.{next(iter(own.satellites))}.differences "
                "is the series of one satellite",
            )
    kinds = [getattr(ref.held, "kind", "result") for ref in (first, second)]
    raise OrbshError(
        f"{first.text} ({kinds[0]}) cannot be compared with {second.text} ({kinds[1]})", "compare like with like"
    )


@command("overlaps", "validation", "overlaps orb")
def overlaps(session: Session, orbit: Annotated[Orbit, "an orbit loaded from several overlapping files"]) -> Result:
    """Compare each arc with the next where they overlap.

    Each overlap gets the statistics that `help compare` explains. Among them is the RMS per coordinate of the
    differences in position, in baseline (the vector from one position to the next) and in acceleration. The result is
    a list, so overlaps[0].radial.rms belongs to the first overlap.
    """
    from orbsh.comparison import orbits

    found = orbits.overlaps(orbit)
    return Result(found, layout.overlap_views(found))
