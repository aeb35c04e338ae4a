"""Comparing two things of a kind, and the overlaps of an orbit's arcs."""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from orbsh.comparison import fields, helmert as transformation, orbits
from orbsh.errors import OrbshError
from orbsh.records.base import Sampled, Series, columns
from orbsh.records.elements import Elements
from orbsh.records.field import Field
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.stations import Stations
from orbsh.records.tracking import Passes
from orbsh.reference import frames
from orbsh.reference.arrays import rms, rotate, wrap
from orbsh.reference.time import Epoch
from orbsh.results import Quantity
from orbsh.shell import figures, values
from orbsh.shell.arguments import Angle, Length
from orbsh.shell.command import command
from orbsh.shell.result import Facts, Note, Result, Table, View, WorldMap
from orbsh.shell.session import Session
from orbsh.shell.units import Duration
from orbsh.shell.values import Ref

from . import _orbit_comparison as layout
from ._shared import UNDETERMINED, mean_and_rms

_SIDE_BY_SIDE = (
    "drag",
    "along_track",
    "along",
    *(f"{name}.{axis}" for axis in "xyz" for name in ("scale", "bias", "mean")),
)


def _fields(title: str, found: fields.FieldDifference, caps: float) -> Result:
    formal, height = found.formal_rms, Quantity(found.radius - found.first.radius, "m")
    data = {
        "geoid_rms": Quantity(found.rms(caps), "m"),
        "formal_rms": None if formal is None else Quantity(formal, "m"),
        "degree": found.first.degree,
        "height": height,
        "caps": Quantity(caps, "rad", shown="deg"),
        "c20": found.c20,
        "tide_system": found.first.tide_system,
        "degrees": [{"degree": n, "geoid": Quantity(x, "m")} for n, x in enumerate(found.by_degree) if n >= 2],
    }
    where = f"at {height / 1e3:g} km" if height else "at the ground"
    facts = {
        "geoid RMS": data["geoid_rms"],
        "the first's formal error": data["formal_rms"],
        "C20 difference": found.c20,
    }
    note = Note(
        f"{title}: degrees 2 to {found.first.degree} without C20, {where}"
        + (f", without {np.degrees(caps):g} deg caps" if caps else ""),
        "bold",
    )
    return Result(
        data,
        [note, Facts("", facts)],
        figure=lambda: figures.degrees(title, found.first, found.difference.coefficients),
        maps=lambda: WorldMap(
            f"Geoid of {title}, {where}",
            *fields.geoid_grid(found.difference.truncated(min(found.first.degree, 120)), found.radius),
            "m",
        ),
    )


def _stations(title: str, a: Stations, b: Stations, epoch: int | None) -> Result:
    when = Epoch(max((s.epoch for s in a.solutions), default=0) if epoch is None else epoch)
    codes, position, change = transformation.station_differences(a, b, when)
    axes, names = frames.local_axes(position), ("east", "north", "up")
    local = rotate(axes, change)
    rows = {code: {name: Quantity(x, "m") for name, x in zip(names, row)} for code, row in zip(codes, local)}
    data: dict[str, Any] = {"count": len(codes), "epoch": when, "stations": rows}
    data |= {name: mean_and_rms(column, "m") for name, column in zip(names, local.T)}
    largest = sorted(rows, key=lambda code: -np.linalg.norm(list(rows[code].values())))[:5]
    views: list[View] = [
        Note(f"{title}: {len(codes)} stations", "bold"),
        Table("Largest differences", [{"station": code} | rows[code] for code in largest]),
        Facts("", {"RMS east, north, up": [data[name]["rms"] for name in names]}),
    ]
    if len(codes) >= 3:
        fit = transformation.fit_helmert(position, change)
        data["helmert"], view = layout.helmert_result(fit)
        data["helmert"]["rms"] = {
            name: Quantity(rms(column), "m") for name, column in zip(names, rotate(axes, fit.residuals).T)
        }
        views.append(view._replace(items={**view.items, "RMS left": list(data["helmert"]["rms"].values())}))
    return Result(
        data, views, maps=lambda: WorldMap(f"Heights of {title}", *frames.geodetic(position)[:2], local[:, 2], "m")
    )


def _fits(a: Ref, b: Ref) -> Result:
    """Two long arcs or calibrations, side by side."""
    names = (a.text, b.text) if a.text != b.text else ("first", "second")
    sides = [ref.value.parts for ref in (a, b)]
    flat = [
        {f"RMS of {key}": value for key, value in side["rms"].items()} | {"parameters": side.get("parameter_count")}
        for side in sides
    ]
    overall = [
        {"": key} | dict(zip(names, (flat[0][key], flat[1][key])))
        for key in flat[0]
        if flat[1].get(key) is not None and flat[0][key] is not None
    ]
    areas = [[values.leaves(row) for row in side["areas"]] for side in sides]
    for row in (row for side in areas for row in side if "along_track" not in row and "mean.x" in row):
        row["along_track"] = row["mean.x"]
    same = [[(row["start"], row["end"]) for row in side] for side in areas]
    keys = [key for key in _SIDE_BY_SIDE if any(row.get(key) is not None for side in areas for row in side)]
    views: list[View] = [Table("", overall)]
    data: dict[str, Any] = {
        "names": list(names),
        "rms": dict(zip(("first", "second"), (side["rms"] for side in sides))),
        "areas": [],
    }
    if same[0] == same[1]:
        rows = [
            {"parameter": key, "area": k}
            | {
                name: "-" if key not in row else UNDETERMINED if row[key] is None else row[key]
                for name, row in zip(names, pair)
            }
            for key in keys
            if key != "mean.x"
            for k, pair in enumerate(zip(*areas))
        ]
        views.append(Table("", rows, whole=True))
        for first, second in zip(*areas):
            change = {
                key: Quantity(first[key] - second[key], first[key].unit)
                for key in keys
                if None not in (first.get(key), second.get(key))
            }
            data["areas"].append(
                {
                    "start": first["start"],
                    "end": first["end"],
                    "difference": {key.replace(".", "_"): value for key, value in change.items()},
                }
            )
    else:
        shown = [key for key in keys if key in ("drag", "along", "scale.x", "bias.x")]
        views.append(
            Table(
                "",
                [
                    {"fit": name, "start": row["start"]} | {key: row.get(key) for key in shown}
                    for name, side in zip(names, areas)
                    for row in side
                ],
                whole=True,
            )
        )
    series = [side.get("residuals") or side["biases"] for side in sides]
    figure = (
        (lambda: figures.overlay("Side by side", dict(zip(names, series))))
        if series[0].columns == series[1].columns
        else None
    )
    return Result(
        data | dict(zip(("first", "second"), ({"areas": side["areas"]} for side in sides))), views, figure=figure
    )


def _rows(title: str, a: Sampled, b: Sampled) -> Result:
    """Any two series with the same columns, at the epochs that they share."""
    if a.columns != b.columns or isinstance(a, Passes):
        raise OrbshError(
            f"a record of kind '{a.kind}' cannot be compared with one of kind '{b.kind}' and these columns",
            "compare like with like",
        )
    a = a.to_frame(b.frame) if isinstance(a, Elements) and isinstance(b, Elements) else a
    epochs, first, second = np.intersect1d(a.epochs, b.epochs, return_indices=True)
    if not len(epochs):
        raise OrbshError(
            f"the records share no epoch: the first covers {a.span}, the second {b.span}", "sample them alike"
        )
    change = a.values[first] - b.values[second]
    change = np.where([column.unit == "rad" for column in a.columns], wrap(change), change)
    each = {name: mean_and_rms(x, unit) for (name, unit), x in zip(a.columns, change.T)}
    series = Series(
        epochs=epochs, values=change, names=a.columns, period=getattr(a, "period", None), **a.lineage("difference")
    )
    return Result(
        {"count": len(epochs), **each, "differences": series},
        [Table(f"{title}: {len(epochs)} epochs", [{"column": name} | own for name, own in each.items()])],
    )


@command("compare", "validation", "compare a b --helmert")
def compare(
    session: Session,
    first: Annotated[Ref, "an orbit, field, network, fit, calibration or series"],
    second: Annotated[Ref, "another of the same kind, which is subtracted"],
    *,
    helmert: Annotated[bool, "orbits: also estimate seven parameters and a time bias"] = False,
    per: Annotated[Duration | None, "orbits: also give a row for each cycle of this length"] = None,
    force: Annotated[bool, "orbits: compare them although their satellites' names differ"] = False,
    degree: Annotated[int | None, "fields: the highest degree"] = None,
    height: Annotated[Length | None, "fields: take the geoid at this height"] = None,
    caps: Annotated[Angle | None, "fields: leave out polar caps of this radius"] = None,
    epoch: Annotated[Epoch | None, "time-variable fields and networks: when to compare them"] = None,
) -> Result:
    """Subtract the second from the first, or set two fits side by side.

    Orbits give radial, along and cross differences, with their bias, shift, distortion, envelope, spectral lines and
    remainder; frames and time scales are reconciled, and no gap is bridged. Fields give the geoid RMS without C20, with
    GM, radius and tide system reconciled. Networks give seven parameters.
    """
    title, refs = f"{first.text} - {second.text}", (first, second)
    for_orbits, for_fields = (
        {"--helmert": helmert or None, "--per": per, "--force": force or None},
        {"--degree": degree, "--height": height, "--caps": caps},
    )

    def allow(*groups: dict[str, Any]) -> None:
        given = {key for key, value in (for_orbits | for_fields | {"--epoch": epoch}).items() if value is not None}
        if extra := given.difference(*groups):
            raise OrbshError(f"{min(extra)} does not apply to {first.text} and {second.text}", "leave it out")

    if (a := first.find(Orbit, Constellation)) and (b := second.find(Orbit, Constellation)):
        allow(for_orbits)
        return layout.orbit_result(title, orbits.compare_orbits(a, b, force), helmert, per)  # type: ignore[arg-type]
    if (f := first.find(Field)) and (g := second.find(Field)):
        allow(for_fields, {"--epoch": None})
        return _fields(title, fields.compare_fields(f, g, degree, height or 0.0, epoch), caps or 0.0)
    if (s := first.find(Stations)) and (t := second.find(Stations)):
        allow({"--helmert": None, "--epoch": None})
        return _stations(title, s, t, epoch)
    allow()
    if all(
        isinstance(ref.value, Result) and "areas" in ref.value.parts and isinstance(ref.value.parts.get("rms"), Mapping)
        for ref in refs
    ):
        return _fits(first, second)
    if (x := first.find(Sampled)) and (y := second.find(Sampled)):
        return _rows(title, x, y)
    kinds = [getattr(ref.held, "kind", "result") for ref in refs]
    raise OrbshError(
        f"{first.text} ({kinds[0]}) cannot be compared with {second.text} ({kinds[1]})", "compare like with like"
    )


@command("overlaps", "validation", "overlaps orb")
def overlaps(session: Session, orbit: Annotated[Orbit, "an orbit loaded from several overlapping files"]) -> Result:
    """Compare each arc with the next where they overlap.

    Beside the statistics of `compare`, it gives the RMS for each coordinate of the position, baseline (one position
    minus the last) and acceleration differences. The result is a list: overlaps[0].radial.rms.
    """
    parts, rows = orbits.overlaps(orbit), []
    for part in parts:
        kinematic = {
            key: None if value is None else Quantity(value, "m/s2" if key == "acceleration" else "m")
            for key, value in orbits.kinematic_differences(part).items()
        }
        rows.append(layout.statistics(part) | kinematic)
    epochs, first = np.unique(np.concatenate([part.reference.epochs for part in parts]), return_index=True)
    series = Series(
        epochs=epochs,
        values=np.concatenate([part.local for part in parts])[first],
        names=columns(" ".join(orbits.AXES), "m"),
        period=orbit.period,
    )
    views = [
        Table("Each arc minus the next", [{"start": row["start"]} | layout.rms_row(row) for row in rows]),
        Table(
            "RMS for each coordinate",
            [{key: row[key] for key in ("start", "position", "baseline", "acceleration")} for row in rows],
        ),
    ]
    return Result({"count": len(rows), "overlaps": rows, "differences": series}, views)
