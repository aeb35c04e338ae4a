"""What a record holds besides its rows, kept in a table's comments.

    # with eccentricities: code=7090 point=A start=1992-01-09T00:00:27TAI end=... offset=3:-0.01|0.02|3.18 local=true

Each item of a field has a line, and the field's type says how to read it back. No line has a comma, a semicolon or a
quote, so a spreadsheet leaves it whole. An array is its shape, a colon and its values.
"""

import dataclasses
import types
import typing
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeVar
from urllib.parse import quote, unquote

import numpy as np

from orbsh import limits
from orbsh.records.base import Record
from orbsh.reference import time

R = TypeVar("R", bound=Record)

_PREFIX = "with "
_NONE = "~"
# An integer of this size, in nanoseconds from a quarter of an hour to 99 years, is written as the epoch that it is.
_EPOCH_SIZES = (10**12, 99 * 365 * time.DAY)


class _NotKept(Exception):
    """A value that has no form here."""


def _word(value: Any) -> str:
    if value is None:
        return _NONE
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, int | np.integer):
        return time.Epoch(value).iso("TAI") if _EPOCH_SIZES[0] < abs(int(value)) < _EPOCH_SIZES[1] else str(int(value))
    if isinstance(value, float):
        return repr(float(value))
    if isinstance(value, str):
        return quote(value, safe="/").replace(_NONE, "%7E")
    if isinstance(value, np.ndarray) and value.dtype.kind in "if" and value.size < limits.LINE_CHARACTERS // 50:
        return "x".join(map(str, value.shape)) + ":" + "|".join(map(repr, value.ravel().tolist()))
    if type(value) is tuple and not any(isinstance(part, tuple | np.ndarray) for part in value):
        return "|".join(map(_word, value))
    raise _NotKept


def _parts(item: Any) -> dict[str, Any]:
    """The named parts of an item that has them."""
    if isinstance(item, tuple) and hasattr(item, "_asdict"):
        return item._asdict()
    if dataclasses.is_dataclass(item) and not isinstance(item, Record):
        return {member.name: getattr(item, member.name) for member in dataclasses.fields(item)}
    return {"value": item}


def _lines(value: Any) -> list[str]:
    if isinstance(value, Mapping):
        items = [{"key": key, **_parts(item)} for key, item in value.items()]
    elif isinstance(value, frozenset):
        items = [_parts(item) for item in sorted(value)]
    else:
        items = [_parts(item) for item in (value if type(value) is tuple else [value])]
    return [" ".join(f"{name}={_word(part)}" for name, part in item.items()) for item in items]


def _is_default(member: dataclasses.Field[Any], value: Any) -> bool:
    if isinstance(value, tuple | frozenset | Mapping):
        return not value
    return not isinstance(value, np.ndarray) and value == member.default


def notes(record: Record, kind: type[Record], elsewhere: Collection[str]) -> tuple[list[str], list[str]]:
    """The comments for those fields of `kind` that are not written `elsewhere`; and the fields that cannot be kept."""
    comments, lost = [], []
    for member in dataclasses.fields(kind):
        value = getattr(record, member.name)
        if member.name in elsewhere or _is_default(member, value):
            continue
        try:
            comments += [f"{_PREFIX}{member.name}: {line}" for line in _lines(value)]
        except _NotKept:
            lost.append(member.name)
    return comments, lost


def _without_none(hint: Any) -> Any:
    if isinstance(hint, types.UnionType) or typing.get_origin(hint) is typing.Union:
        return next(choice for choice in typing.get_args(hint) if choice is not type(None))
    return hint


def _value(word: str, hint: Any) -> Any:
    hint = _without_none(hint)
    origin = typing.get_origin(hint)
    if word == _NONE:
        return None
    if origin is tuple:
        return tuple(_value(part, typing.get_args(hint)[0]) for part in word.split("|") if word)
    if origin is np.ndarray:
        shape, _, cells = word.partition(":")
        kind = float if set(cells) - set("-0123456789|") else np.int64
        return np.array(cells.split("|") if cells else [], kind).reshape([int(size) for size in shape.split("x")])
    if hint is bool:
        return word.lower() == "true"
    if hint is str or origin is typing.Literal:
        return unquote(word)
    if isinstance(hint, type) and issubclass(hint, int):
        return hint(time.Epoch.parse(word) if ":" in word else int(word))
    if isinstance(hint, type) and issubclass(hint, float):
        return hint(float(word))
    raise ValueError(f"'{word[:40]}' is not what that comment holds")


def _item(words: dict[str, str], hint: Any) -> Any:
    if not (hasattr(hint, "_fields") or dataclasses.is_dataclass(hint)):
        return _value(words["value"], hint)
    hints = typing.get_type_hints(hint)
    try:
        return hint(**{name: _value(word, hints[name]) for name, word in words.items()})
    except TypeError:
        raise ValueError("a comment that orbsh wrote has lost a part") from None


def _field(lines: list[str], hint: Any) -> Any:
    hint = _without_none(hint)
    items = [{name.lower(): word for name, _, word in (part.partition("=") for part in line.split())} for line in lines]
    if typing.get_origin(hint) in (Mapping, dict):
        key_hint, item_hint = typing.get_args(hint)
        keys = [_value(words.pop("key"), key_hint) for words in items]
        return {key: _item(words, item_hint) for key, words in zip(keys, items)}
    collection = typing.get_origin(hint)
    if collection in (tuple, frozenset):
        return collection(_item(words, typing.get_args(hint)[0]) for words in items)
    return _item(items[-1], hint)


def restored(record: R, comments: Iterable[tuple[str, str]]) -> R:
    """The record with the fields that the comments keep. Each comment is a key, in words, and its text."""
    lines: dict[str, list[str]] = {}
    for key, text in comments:
        if key.startswith(_PREFIX):
            lines.setdefault(key.removeprefix(_PREFIX).replace(" ", "_"), []).append(text)
    if not lines:
        return record
    hints = typing.get_type_hints(type(record))
    # A table read as another kind, as elements are under --osculating, has no place for some of them.
    names = {member.name for member in dataclasses.fields(record) if member.default is not dataclasses.MISSING}
    names |= {member.name for member in dataclasses.fields(record) if callable(member.default_factory)}
    return dataclasses.replace(record, **{name: _field(lines[name], hints[name]) for name in lines.keys() & names})
