"""Plots, spectra and maps."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from orbsh.errors import OrbshError, unknown
from orbsh.records.base import Sampled, Series, as_series
from orbsh.records.field import Field
from orbsh.records.orbit import Orbit
from orbsh.records.stations import Stations
from orbsh.records.tracking import Altimetry
from orbsh.reference import frames
from orbsh.shell import figures
from orbsh.shell.arguments import Output
from orbsh.shell.command import command
from orbsh.shell.result import Curve, Figure, Note, Panel, Result, Table, WorldMap
from orbsh.shell.session import Session
from orbsh.shell.values import Ref
from orbsh.signal import interpolation, spectra

from ._shared import Force, line_rows

_Save = Annotated[Output | None, "write a .png, .pdf or .svg instead"]


def _drawn(
    session: Session, view: Figure | list[WorldMap], file: Output | None, force: bool, data: dict[str, Any]
) -> Result:
    if file is None:
        return Result(data, [view] if isinstance(view, Figure) else view)
    from orbsh.shell import pictures

    pictures.save(view, file, session.state.settings.scale, force)
    return Result(data | {"file": str(file)}, [Note(f"wrote {file}")])


def _series(what: Ref) -> Sampled:
    return what.held if isinstance(what.held, Sampled) else what.find(Series) or what.record(Sampled)


def _figure(session: Session, what: Ref) -> Figure:
    if isinstance(what.value, Result) and what.value.figure:
        return what.value.figure()
    if isinstance(what.held, Field):
        return figures.degrees(what.text, what.held)
    record, areas = _series(what), session.state.areas
    return figures.of_record(what.text, record, getattr(record, "marks", ()) or (areas.limits if areas else ()))


@command("plot", "viewing", "plot arc.residuals", binds=False)
def plot(
    session: Session,
    what: Annotated[Ref, "a name, or a part such as arc.residuals.a"],
    *,
    hist: Annotated[bool, "histograms instead; of a comparison, those of its envelopes"] = False,
    save: _Save = None,
    force: Force = False,
) -> Result:
    """Plot a record or a result. Dotted lines mark the limits of the areas."""
    if hist and isinstance(what.value, Result) and what.value.histogram and (own := what.value.histogram()):
        figure = own
    elif hist:
        record = _series(what)
        panels = [figures.histogram(name, unit, record.column(name)) for name, unit in record.columns]
        figure = figures.histograms(what.text, panels)
    else:
        figure = _figure(session, what)
    return _drawn(session, figure, save, force, {"panels": [panel.label for panel in figure.panels]})


@command("spectrum", "viewing", "spectrum compare.differences.radial")
def spectrum(
    session: Session,
    what: Annotated[Ref, "any series, evenly sampled or not"],
    *,
    lines: Annotated[int, "how many lines to list for each column"] = 3,
) -> Result:
    """Draw the amplitude spectrum, and list its strongest lines.

    Frequencies are in cycles a revolution where the orbit is known.
    """
    record = _series(what)
    if not 1 <= lines <= 50:
        raise OrbshError(f"--lines cannot be {lines}", "give 1 to 50")
    period, panels, found = getattr(record, "period", None), [], {}
    for name, unit in record.columns:
        frequencies, amplitudes = spectra.amplitude_spectrum(record.seconds, record.column(name))
        panels.append(Panel(name, unit, [Curve(frequencies * (period or 86400), amplitudes)]))
        found[name] = line_rows(spectra.main_lines(record.seconds, record.column(name), lines), unit, period)
    figure = Figure(
        f"Amplitudes of {what.text}",
        panels,
        "cycles a revolution" if period else "cycles a day",
        x_log=True,
        small=True,
    )
    rows = [
        {
            "column": name,
            "period": row["period"],
            **({"cycles a rev": row["cycles_per_rev"]} if period else {}),
            "amplitude": row["amplitude"],
        }
        for name, own in found.items()
        for row in own
    ]
    strongest: list[dict[str, Any]] = sorted(
        ({"column": name} | row for name, own in found.items() for row in own), key=lambda row: -row["amplitude"]
    )
    return Result(
        {"lines": strongest, "columns": found}, [figure, Table("", rows)], figure=lambda: figure._replace(small=False)
    )


def _placed(what: Ref, orbit: Orbit | None) -> Series:
    """The values to map, with their places."""
    record = _series(what)
    if isinstance(record, Orbit):
        return replace(
            as_series(record).only("x"),
            values=figures.heights(record)[:, None],
            names=(record.columns[0]._replace(name="height"),),
            places=record.places(),
        )
    series = as_series(record)
    if isinstance(record, Altimetry):
        return replace(series.only("height"), places=np.c_[record.values[:, 1:3], np.gradient(record.values[:, 2]) > 0])
    if orbit:
        states, covered = interpolation.sample(orbit, series.epochs)
        if not covered.any():
            raise interpolation.why_uncovered(orbit, series.start)
        return replace(
            series.take(covered),
            places=Orbit(epochs=series.epochs[covered], values=states[covered], frame=orbit.frame).places(),
        )
    if series.places is None:
        raise OrbshError(f"{what.text} does not say where its values were taken", "add --orbit ORBIT")
    return series


@command("map", "viewing", "map compare.differences.radial --split", binds=False)
def map_(
    session: Session,
    what: Annotated[Ref, "differences, residuals, crossovers, an orbit, a field or stations"],
    *,
    column: Annotated[str | None, "which column (else the first)"] = None,
    split: Annotated[bool, "ascending and descending passes apart"] = False,
    orbit: Annotated[Orbit | None, "the orbit that places a series"] = None,
    save: _Save = None,
    force: Force = False,
) -> Result:
    """Draw the mean of a value in each cell of a world map."""
    if isinstance(what.value, Result) and what.value.maps:
        views = [what.value.maps()]
    elif isinstance(what.held, Field):
        from orbsh.comparison.fields import geoid_grid, without_low_degrees

        views = [
            WorldMap(
                f"Geoid of {what.text}, without the ellipsoid",
                *geoid_grid(without_low_degrees(what.held), what.held.radius),
                "m",
            )
        ]
    elif isinstance(what.held, Stations) and what.held.solutions:
        views = [
            WorldMap(
                f"Heights of {what.text}", *frames.geodetic(np.array([s.position for s in what.held.solutions])), "m"
            )
        ]
    else:
        series = _placed(what, orbit)
        units, places = dict(series.columns), np.asarray(series.places)
        if (name := column or series.columns[0].name) not in units:
            raise unknown("column", name, units)
        parts = (
            {", ascending": places[:, 2] > 0, ", descending": places[:, 2] <= 0}
            if split
            else {"": np.ones(len(series), bool)}
        )
        title = what.text if what.text.endswith(f".{name}") else f"{what.text}: {name}"
        views = [
            WorldMap(title + part, places[rows, 0], places[rows, 1], series.column(name)[rows], units[name])
            for part, rows in parts.items()
            if rows.any()
        ]
    return _drawn(
        session, views, save, force, {"maps": [{"title": view.title, "count": len(view.values)} for view in views]}
    )
