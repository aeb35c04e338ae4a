"""`ObservationResiduals`: a row for every measurement that a fit modelled, whether it was used or rejected.

The residual is observed minus computed. `sigma` is the standard deviation with which the fit weighted the row. The
elevation and the azimuth are those at the station, or in the frame of a receiver's antenna. The azimuth counts from
north towards east.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from orbsh.numerics.arrays import Array
from orbsh.records.base import Column, Record, Series
from orbsh.results import ShownAs

NOT_REJECTED = "none"  # the reason of a row that was used
ANGLE = ShownAs("rad", "deg")
# The name of each label, with the field that holds it. The names are headings in saved files, and cannot change.
LABELS = {
    "station": "station_codes",
    "satellite": "transmitters",
    "component": "components",
    "pass": "passes",
    "reason": "reasons",
}


@dataclass(frozen=True, kw_only=True, eq=False)
class ObservationResiduals(Series):
    """Rows are in the order of their epochs, which may repeat. A label that the data do not have is None."""

    kind = "observation residuals"
    listed_in_json = False
    transmitters: Array | None = None  # the navigation satellite of each row
    components: Array | None = None  # where one epoch has several measurements, such as radial, along and cross
    passes: Array | None = None
    reasons: Array | None = None  # why each row was rejected

    def __post_init__(self) -> None:
        for name, labels in self.labels().items():
            if len(labels) != len(self.epochs):
                object.__setattr__(self, LABELS[name], None)  # binned or filled rows are no single measurements
        super().__post_init__()

    def labels(self) -> dict[str, Array]:
        held = {name: getattr(self, field) for name, field in LABELS.items()}
        return {name: labels for name, labels in held.items() if labels is not None}

    def take(self, rows: Array | slice) -> Self:
        return replace(super().take(rows), **label_fields({name: own[rows] for name, own in self.labels().items()}))

    @property
    def is_used(self) -> Array:
        """True for each row that the fit used."""
        return np.ones(len(self), bool) if self.reasons is None else self.reasons == NOT_REJECTED

    def count_rejected(self, start: int | None = None, end: int | None = None) -> int:
        """How many rows the fit rejected, from `start` to `end` inclusive."""
        epochs = self.epochs[~self.is_used]
        if start is not None:
            epochs = epochs[epochs >= start]
        if end is not None:
            epochs = epochs[epochs <= end]
        return len(epochs)

    @classmethod
    def joined(cls, records: Sequence[Record]) -> Self | None:
        """One record of several files, or None unless they have the same columns, labels and satellite."""
        parts = [record for record in records if isinstance(record, cls)]
        layouts = {(part.columns, tuple(part.labels()), part.satellite) for part in parts}
        return cls.concatenated(parts) if len(parts) == len(records) and len(layouts) == 1 else None

    @classmethod
    def concatenated(cls, parts: Sequence[Self]) -> Self:
        """The rows of several fits of one kind of data, with their passes numbered anew."""
        labels = {name: np.concatenate([part.labels()[name] for part in parts]) for name in parts[0].labels()}
        if "pass" in labels:
            offsets = np.cumsum([0, *(part.labels()["pass"].max() + 1 for part in parts[:-1])])
            labels["pass"] += np.repeat(offsets, [len(part) for part in parts])
        places = [part.places for part in parts if part.places is not None]
        whole = replace(
            parts[0],
            epochs=np.concatenate([part.epochs for part in parts]),
            values=np.concatenate([part.values for part in parts]),
            places=np.concatenate(places) if len(places) == len(parts) else None,
            marks=tuple(sorted({mark for part in parts for mark in part.marks})),
            **label_fields(labels),
        )
        return whole.take(np.argsort(whole.epochs, kind="stable"))


def label_fields(labels: Mapping[str, Array]) -> dict[str, Any]:
    """The arguments of `ObservationResiduals` that give it these labels."""
    return {LABELS[name]: own for name, own in labels.items()}


def observation_residuals(
    epochs: Array,
    residuals: Array,
    sigmas: Array,
    unit: str,
    *,
    directions: tuple[Array, Array] | None,
    excluded: Mapping[str, Array],
    labels: Mapping[str, Array],
    **details: Any,
) -> ObservationResiduals:
    """Make the record from arrays with an entry for each measurement.

    `directions` are the elevations and the azimuths. `excluded` has a mask for each reason, and no two masks overlap.
    `details` are further fields of the record.
    """
    reasons = np.select(list(excluded.values()), list(excluded), NOT_REJECTED)
    table = {Column("residual", unit): residuals, Column("sigma", unit): sigmas}
    if directions is not None:
        elevation, azimuth = directions
        table |= {Column("elevation", ANGLE): elevation, Column("azimuth", ANGLE): azimuth % (2 * np.pi)}
    table[Column("used")] = reasons == NOT_REJECTED
    return ObservationResiduals(
        epochs=epochs,
        values=np.column_stack(list(table.values())),
        names=tuple(table),
        **label_fields({**labels, "reason": reasons}),
        **details,
    )
