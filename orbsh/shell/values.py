"""Addressing the parts of a result, and turning them into JSON."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from orbsh.errors import OrbshError, unknown
from orbsh.records.base import Record, Sampled, Series, as_series
from orbsh.records.instruments import Accelerations
from orbsh.records.orbit import Constellation
from orbsh.records.summary import summary
from orbsh.reference import time
from orbsh.results import Outcome, keys_of, parts_of
from orbsh.shell.result import Result

R = TypeVar("R", bound=Record)
_STEP = re.compile(r"\.([^.\[\]]+)|\[([^\]]+)\]")
_INLINE_ROWS = 2000  # a longer series is only summarised in JSON, unless it is shown by name


def is_group(value: object) -> bool:
    """Whether a value is a set of keys. A record within a result is not: it is summarised."""
    return isinstance(value, Outcome | Mapping) and not isinstance(value, Record)


def children(value: Any) -> Mapping[str, Any]:
    """What a key can reach. Columns are built only when asked for, so they stand here as functions."""
    if isinstance(value, Result):
        return {**children(value.record), **value.parts}
    if isinstance(value, Sampled):
        parts = {column.name: lambda name=column.name: as_series(value).only(name) for column in value.columns}
        attitude = {"attitude": value.attitude} if isinstance(value, Accelerations) and value.attitude else {}
        return {**keys_of(summary(value)), **parts, **attitude}
    if isinstance(value, Constellation):
        return {**keys_of(summary(value)), **{name: lambda name=name: value.pick(name) for name in value.orbits}}
    if isinstance(value, Record):
        return {**keys_of(summary(value)), **parts_of(value)}
    if isinstance(value, list | tuple):
        return {"count": len(value)}
    return parts_of(value)


def _child(value: Any, key: str, path: str) -> Any:
    if isinstance(value, Result) and key.lstrip("-").isdecimal():  # overlaps[0] is short for overlaps.overlaps[0]
        value = next(
            (part for part in value.parts.values() if isinstance(part, list | tuple) and part and is_group(part[0])),
            value,
        )
    if isinstance(value, list | tuple) and re.fullmatch(r"-?\d{1,9}", key):
        if not -len(value) <= int(key) < len(value):
            raise OrbshError(f"{path} has {len(value)} items, so no item {key}", "count from 0")
        return value[int(key)]
    parts = children(value)
    if not parts:
        raise OrbshError(f"{path} is a single value and has no key '{key}'", "leave the key out")
    found = key if key in parts else next((name for name in parts if name.lower() == key.lower()), None)
    if found is None:
        raise unknown(f"key of {path}", key, parts)
    return parts[found]() if callable(parts[found]) else parts[found]


@dataclass(frozen=True)
class Ref:
    """A name, or a path into its result such as arc.areas[0].drag."""

    text: str
    name: str
    value: Any

    @classmethod
    def resolve(cls, text: str, bound: Mapping[str, Result]) -> "Ref":
        name = re.split(r"[.\[]", text, maxsplit=1)[0]
        position = len(name)
        if name not in bound:
            name = next((known for known in bound if known.lower() == name.lower()), name)
        if name not in bound:
            raise (
                unknown("name", name or text, bound)
                if bound
                else OrbshError(f"nothing is named '{text[:60]}'", "`load` a file first")
            )
        value = bound[name]
        while position < len(text):
            if not (step := _STEP.match(text, position)):
                raise OrbshError(f"'{text[:60]}' is not a path into a result", "write it as arc.areas[0].drag")
            value, position = _child(value, step[1] or step[2], text[:position]), step.end()
        return cls(text, name, value)

    @property
    def held(self) -> Any:
        """The record behind a name, or the value at the path."""
        return self.value.record if isinstance(self.value, Result) and self.value.record else self.value

    def find(self, *kinds: type[R]) -> R | None:
        """The record of one of these kinds that this is or holds: a fit stands for its orbit."""
        parts = self.value.parts.values() if isinstance(self.value, Result) else ()
        return next(
            (part for part in (self.held, *parts, getattr(self.held, "attitude", None)) if isinstance(part, kinds)),
            None,
        )

    def record(self, *kinds: type[R]) -> R:
        if found := self.find(*kinds):
            return found
        if isinstance(self.held, Constellation):
            first = next(iter(self.held.orbits))
            raise OrbshError(
                f"{self.text} holds {len(self.held.orbits)} satellites",
                f"name one, as in {self.text}.{first}, or load it with --sat",
            )
        wanted = " or ".join(dict.fromkeys(kind.kind.replace("record", "a record") for kind in kinds))
        held = f"is of kind '{self.held.kind}'" if isinstance(self.held, Record) else "is no record"
        raise OrbshError(f"{self.text} {held}, but this needs {wanted}", "`list` shows what each name holds")


def rows(record: Sampled, scale: str) -> dict[str, Any]:
    table = dict(zip((column.name for column in record.columns), record.values.T.tolist()))
    return {"epochs": [text + scale for text in time.to_iso(record.epochs, scale)], **table}


def to_json(value: Any, scale: str) -> Any:
    """Plain values: SI numbers, and epochs as text that names its scale."""
    if isinstance(value, time.Epoch):
        return value.iso(scale)
    if isinstance(value, Record):
        inline = rows(value, scale) if isinstance(value, Series) and 0 < len(value) <= _INLINE_ROWS else {}
        return to_json(summary(value), scale) | inline
    if is_group(value):
        return {str(key): to_json(part, scale) for key, part in parts_of(value).items()}
    if isinstance(value, list | tuple):
        return [to_json(part, scale) for part in value]
    if isinstance(value, np.ndarray | np.generic):
        return to_json(value.tolist(), scale)
    return float(value) if isinstance(value, float) else value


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
    if isinstance(value, Sampled):
        return bool(np.isfinite(value.values).all())
    return not isinstance(value, float) or math.isfinite(value)


def leaves(value: Any, path: str = "") -> dict[str, Any]:
    """Every single value under its path."""
    found: dict[str, Any] = {}
    if is_group(value):
        for key, part in parts_of(value).items():
            found |= leaves(part, f"{path}.{key}" if path else str(key))
    elif isinstance(value, list | tuple) and any(map(is_group, value)):
        for index, part in enumerate(value):
            found |= leaves(part, f"{path}[{index}]")
    else:
        found[path] = value
    return found


def as_rows(value: Any) -> list[dict[str, Any]] | None:
    """A list of results, or results by name, as rows."""
    items = list(enumerate(value)) if isinstance(value, list | tuple) else list(parts_of(value).items())
    if not items or not all(is_group(row) for _, row in items):
        return None
    return [{"item": key} | leaves(row) for key, row in items]
