"""Paths into a result, such as `arc.areas[0].drag`, and a result's conversion to JSON or to the rows of a table.

`Ref` is a path together with the value that it leads to. The keys are the fields of the result's dataclass, so JSON,
`show`, `expect` and completion all use the same ones.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np

from orbsh.errors import OrbshError, unknown
from orbsh.numerics.arrays import Array
from orbsh.records.base import Record, Sampled, Series, as_series
from orbsh.records.clock_series import clock_series
from orbsh.records.gnss import Clocks
from orbsh.records.instruments import Accelerations
from orbsh.records.observations import ObservationResiduals
from orbsh.records.orbit import Constellation, Orbit
from orbsh.records.spectrum_curve import SpectrumCurve
from orbsh.records.summary import summary
from orbsh.reference import time
from orbsh.results import OPTIONAL, SPREAD, Outcome, Quantity, keys_of, parts_of
from orbsh.shell.output.result import Result

R = TypeVar("R", bound=Record)
_STEP = re.compile(r"\.([^.\[\]]+)|\[([^\]]+)\]")
_INDEX = re.compile(r"-?\d{1,9}")
_SIGMA = re.compile(r"_sigma(?=\.|$)")
_INLINE_ROWS = 2000  # a longer series is only summarised in JSON, unless it is shown by name


@dataclass(frozen=True, eq=False)
class Epochs:
    """A list of epochs that becomes text only if JSON asks for it."""

    counts: Array

    def __len__(self) -> int:
        return len(self.counts)

    def __getitem__(self, place: int) -> time.Epoch:
        return time.Epoch(self.counts[place])


@dataclass(frozen=True, kw_only=True, eq=False)
class Rows(Outcome):
    """A record's rows: `epochs`, and a key for each column."""

    epochs: Epochs
    columns: Mapping[str, Array] = field(metadata=SPREAD)
    labels: Mapping[str, Array] | None = field(default=None, metadata=OPTIONAL)  # of a fit's observations


def rows(record: Sampled) -> Rows:
    columns = {name: record.column(name) for name, _ in record.columns}
    labels = record.labels() if isinstance(record, ObservationResiduals) else None
    return Rows(epochs=Epochs(record.epochs), columns=columns, labels=labels)


def is_group(value: object) -> bool:
    """Whether a value is a set of keys. A fit is; a record that is only data is not, and is summarised."""
    return isinstance(value, Outcome | Mapping)


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple | Epochs) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _holds_groups(value: object) -> bool:
    return isinstance(value, list | tuple) and any(map(is_group, value))


def _column(record: Sampled, name: str) -> Series:
    return as_series(record).only(name)


class Across(tuple[Any, ...]):
    """One key of each item in a list: arc.areas.drag is the drag of each area."""


def _of_each(items: Sequence[Any], key: str) -> Across:
    return Across(parts_of(item).get(key) for item in items)


def children(value: Any) -> Mapping[str, Any]:
    """Every key of a value, for look-up and completion alike.

    What is built only when asked for, as a column is, stands here as a `partial`.
    """
    if isinstance(value, Result):
        return {**children(value.record), **value.parts}
    if is_list(value):
        keys = dict.fromkeys(key for item in value for key in parts_of(item)) if _holds_groups(value) else {}
        return {key: partial(_of_each, value, key) for key in keys} | {"count": len(value)}
    if not isinstance(value, Record):
        return parts_of(value)
    parts = keys_of(summary(value))
    if isinstance(value, SpectrumCurve):
        parts.update({name: partial(value.only, name) for name, _ in value.columns}, frequencies=value.frequencies)
    elif isinstance(value, Sampled):
        parts.update({name: partial(_column, value, name) for name, _ in value.columns})
    elif isinstance(value, Constellation):
        parts.update({name: partial(value.pick, name) for name in value.orbits})
    elif isinstance(value, Clocks):
        parts.update({name: partial(value.series, name) for name in value.clocks})
    else:
        parts.update(parts_of(value))
    if isinstance(value, Orbit) and value.clocks is not None and not np.isnan(value.clocks).all():
        parts["clock"] = partial(clock_series, value.epochs, value.clocks, value.satellite, value)
    if isinstance(value, Accelerations) and value.attitude:
        parts["attitude"] = value.attitude
    if isinstance(value, Sampled):  # a column of the same name comes first
        parts |= {key: part for key, part in _row_keys(value).items() if _spelling(key, parts) is None}
    return parts


def _place(record: Sampled, name: str) -> Series:
    from orbsh.screening.ground_track import column_or_place

    return column_or_place(record, name)


def _row_keys(record: Sampled) -> dict[str, Any]:
    """What each row has besides its columns: its epoch, its labels, and its place where the record knows it."""
    places: tuple[str, ...] = ()
    if isinstance(record, Orbit):
        places = ("height", "longitude", "latitude")
    elif isinstance(record, Series) and record.places is not None:
        places = ("longitude", "latitude")
    keys: dict[str, Any] = {"epoch": Epochs(record.epochs)}
    keys |= {name: partial(own.tolist) for name, own in record.labels().items()}
    return keys | {name: partial(_place, record, name) for name in places}


def _spelling(word: str, known: Mapping[str, Any]) -> str | None:
    """The key that a word means, whatever its case."""
    if word in known:
        return word
    return next((key for key in known if str(key).lower() == word.lower()), None)


def _item(value: Any, index: int, path: str) -> Any:
    if not -len(value) <= index < len(value):
        raise OrbshError(f"{path} has {len(value)} items, so no item {index}", "count from 0")
    return value[index]


def _child(value: Any, key: str, path: str) -> Any:
    if _INDEX.fullmatch(key):
        if isinstance(value, Result):  # overlaps[0] is short for overlaps.overlaps[0]
            value = next(filter(_holds_groups, value.parts.values()), value)
        if is_list(value):
            return _item(value, int(key), path)
    parts = children(value)
    if not parts:
        raise OrbshError(f"{path} is a single value and has no key '{key}'", "leave the key out")
    found = _spelling(key, parts)
    if found is None:
        raise unknown(f"key of {path}", key, map(str, parts))
    part = parts[found]
    return part() if isinstance(part, partial) else part


def _follow(value: Any, text: str, position: int) -> Any:
    """The value at the path that begins at a position of the text."""
    while position < len(text):
        rest = text[position + 1 :]
        if isinstance(value, Mapping) and text[position] == "." and rest in value:  # a key may hold dots itself
            return value[rest]
        step = _STEP.match(text, position)
        if not step:
            raise OrbshError(f"'{text[:60]}' is not a path into a result", "write it as arc.areas[0].drag")
        value = _child(value, step[1] or step[2], text[:position])
        position = step.end()
    return value


def name_in(text: str) -> str:
    """The name with which a path begins."""
    return re.split(r"[.\[]", text, maxsplit=1)[0]


@dataclass(frozen=True)
class Ref:
    """A name, or a path into its result such as arc.areas[0].drag."""

    text: str
    name: str
    value: Any
    from_file: bool = False  # `text` then names files, and `name` is not bound

    @classmethod
    def resolve(cls, text: str, bound: Mapping[str, Result]) -> "Ref":
        if not bound:
            raise OrbshError(f"nothing is named '{text[:60]}'", "`load` a file first")
        typed = name_in(text)
        name = _spelling(typed, bound)
        if name is None:
            raise unknown("name", typed or text, bound)
        return cls(text, name, _follow(bound[name], text, len(typed)))

    def bound_name(self) -> str:
        """For a command that acts on the name itself."""
        if self.from_file:
            raise OrbshError(f"{self.text} is a file, and no name", "`list` shows the names")
        return self.name

    @property
    def held(self) -> Any:
        """The record behind a name, or the value at the path."""
        return self.value.record if isinstance(self.value, Result) and self.value.record else self.value

    def find(self, *kinds: type[R]) -> R | None:
        """The record of one of these kinds that this is or holds: a fit stands for its orbit."""
        parts = self.value.parts if isinstance(self.value, Result) else {}
        if isinstance(self.value, Record):  # a fit within a result
            parts = parts_of(self.value)
        candidates = (self.held, *parts.values(), getattr(self.held, "attitude", None))
        return next((candidate for candidate in candidates if isinstance(candidate, kinds)), None)

    def record(self, *kinds: type[R]) -> R:
        found = self.find(*kinds)
        if found:
            return found
        if isinstance(self.held, Constellation):
            first = next(iter(self.held.orbits))
            raise OrbshError(
                f"{self.text} holds {len(self.held.orbits)} satellites",
                "load it with --sat"
                if self.from_file
                else f"name one, as in {self.text}.{first}, or load it with --sat",
            )
        wanted = " or ".join(dict.fromkeys(map(_kind_in_words, kinds)))
        held = f"is of kind '{self.held.kind}'" if isinstance(self.held, Record) else "is no record"
        raise OrbshError(f"{self.text} {held}, but this needs {wanted}", "`list` shows what each name holds")


def _kind_in_words(kind: type[Record]) -> str:
    if kind.kind != Record.kind:
        return kind.kind
    return "a record with epochs" if issubclass(kind, Sampled) else "a record"


def to_json(value: Any, scale: str) -> Any:
    """Plain values: SI numbers, and epochs as text that names its scale."""
    if isinstance(value, time.Epoch):
        return value.iso(scale)
    if isinstance(value, Epochs):
        return [text + scale for text in time.to_iso(value.counts, scale)]
    if isinstance(value, Record):
        known = to_json(summary(value), scale)
        if isinstance(value, Series) and value.listed_in_json and 0 < len(value) <= _INLINE_ROWS:
            known.update(to_json(rows(value), scale))
        return known | to_json(parts_of(value), scale)
    if is_group(value):
        return {str(key): to_json(part, scale) for key, part in parts_of(value).items()}
    if isinstance(value, list | tuple):
        return [to_json(part, scale) for part in value]
    if isinstance(value, float):
        return float(value) + 0.0  # the sum takes the sign from -0.0
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return (value + 0.0).tolist()
    if isinstance(value, np.ndarray | np.generic):
        return to_json(value.tolist(), scale)
    return value


def check_finite(value: Any, path: str) -> None:
    """The last guard against a NaN reaching the user."""
    if is_group(value):
        for key, part in parts_of(value).items():
            check_finite(part, f"{path}.{key}")
    elif isinstance(value, list | tuple):
        for index, part in enumerate(value):
            check_finite(part, f"{path}.{index}")
    elif not _is_finite(value):
        raise OrbshError(f"{path} is not a finite number", "check the inputs with `look`")


def _is_finite(value: object) -> bool:
    if isinstance(value, Sampled | SpectrumCurve):
        return bool(np.isfinite(value.values).all())
    return not isinstance(value, float) or math.isfinite(value)


def leaves(value: Any, path: str = "") -> dict[str, Any]:
    """Every single value under its path."""
    found: dict[str, Any] = {}
    if is_group(value):
        for key, part in parts_of(value).items():
            found |= leaves(part, f"{path}.{key}" if path else str(key))
    elif _holds_groups(value) or isinstance(value, Across):
        for index, part in enumerate(value):
            found |= leaves(part, f"{path}[{index}]")
    elif isinstance(value, Epochs):
        found[path] = tuple(map(time.Epoch, value.counts))
    else:
        found[path] = value
    return found


def as_rows(value: Any) -> list[dict[str, Any]] | None:
    """A list of results, or results by name, as rows."""
    items = list(enumerate(value)) if isinstance(value, list | tuple) else list(parts_of(value).items())
    if not items or not all(is_group(row) for _, row in items):
        return None
    return [{"item": key} | leaves(row) for key, row in items]


def _with_sigma(value: Any, sigma: Any) -> Quantity | None:
    """None unless both are numbers of one unit, as an epoch and its sigma are not."""
    unit = getattr(value, "unit", "")
    if not isinstance(value, float) or not isinstance(sigma, float) or getattr(sigma, "unit", "") != unit:
        return None
    return Quantity(value, unit, float(sigma) or None, getattr(value, "shown", None))


def with_sigmas_joined(rows: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """For display: x_sigma goes into the column of x, and bias_sigma.x into that of bias.x."""
    joined = [dict(row) for row in rows]
    for sigma_key in dict.fromkeys(key for row in rows for key in row):
        key = _SIGMA.sub("", sigma_key, count=1)
        known = [row for row in joined if key != sigma_key and row.get(key) is not None]
        numbers = [_with_sigma(row[key], row.get(sigma_key)) for row in known]
        if not known or any(number is None for number in numbers):
            continue
        for row, number in zip(known, numbers):
            row[key] = number
        for row in joined:
            row.pop(sigma_key, None)
    return joined
