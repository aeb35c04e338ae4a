"""What a record holds besides its rows, stored in the comments of orbsh's CSV (docs/tables.md).

    # with eccentricities: code=7090 point=A start=1992-01-09T00:00:27TAI end=... offset=3:-0.01|0.02|3.18 local=true

Each item has a line of KEY=WORD pairs. No line has a comma, a semicolon or a quote, so a spreadsheet leaves it whole.
An array is written as its shape, a colon and its values.

Every key is spelled out in this module and belongs to the stored format. It stays when an attribute is renamed.
"""

import dataclasses
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar
from urllib.parse import quote, unquote

import numpy as np

from orbsh import limits
from orbsh.numerics.arrays import Array
from orbsh.records.base import Record, Series
from orbsh.records.elements import Elements
from orbsh.records.field import ALWAYS
from orbsh.records.instruments import Accelerations, Apriori
from orbsh.records.manoeuvres import Burn
from orbsh.records.orbit import Boundary, Orbit
from orbsh.records.stations import Eccentricity, Handling, Relaxation, Stations
from orbsh.reference import time

R = TypeVar("R", bound=Record)
_Words = dict[str, str]  # the pairs of one line; a reader removes those that it has used

_PREFIX = "with "
_NONE = "~"
# An integer of this size, in nanoseconds from a quarter of an hour to 99 years, is written as the epoch that it is.
_EPOCH_SIZES = (10**12, 99 * 365 * time.DAY)


class _NotStorable(Exception):
    """A value that has no form in a comment."""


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
    raise _NotStorable


def _flag(word: str) -> bool:
    return word.lower() == "true"


def _epoch(word: str) -> int:
    return int(time.Epoch.parse(word) if ":" in word else word)


def _array(word: str) -> Array:
    shape, _, cells = word.partition(":")
    kind = float if set(cells) - set("-0123456789|") else np.int64
    return np.array(cells.split("|") if cells else [], kind).reshape([int(size) for size in shape.split("x")])


class _Item(NamedTuple):
    """How one item becomes the pairs of a line, and how it is read back."""

    pairs: Callable[[Any], dict[str, Any]]
    read: Callable[[_Words], Any]


def _single(read: Callable[[str], Any]) -> _Item:
    return _Item(lambda value: {"value": value}, lambda words: read(words.pop("value")))


def _burn_pairs(burn: Burn) -> dict[str, Any]:
    return {"epoch": burn.epoch, "delta_v": burn.delta_v, "duration": burn.duration, "doubt": burn.doubt}


def _burn(words: _Words) -> Burn:
    radial, along, cross = map(float, words.pop("delta_v").split("|"))
    return Burn(
        epoch=_epoch(words.pop("epoch")),
        delta_v=(radial, along, cross),
        duration=float(words.pop("duration")),
        doubt=float(words.pop("doubt")),
    )


def _boundary_pairs(boundary: Boundary) -> dict[str, Any]:
    return {"epoch": boundary.epoch, "overlap": boundary.overlap, "jump": boundary.jump}


def _boundary(words: _Words) -> Boundary:
    jump = words.pop("jump")
    return Boundary(
        epoch=_epoch(words.pop("epoch")),
        overlap=float(words.pop("overlap")),
        jump=None if jump == _NONE else float(jump),
    )


def _apriori_pairs(apriori: Apriori) -> dict[str, Any]:
    return {"origin": apriori.origin, "epochs": apriori.epochs, "scale": apriori.scale, "bias": apriori.bias}


def _apriori(words: _Words) -> Apriori:
    return Apriori(
        origin=unquote(words.pop("origin")),
        epochs=_array(words.pop("epochs")),
        scale=_array(words.pop("scale")),
        bias=_array(words.pop("bias")),
    )


def _eccentricity_pairs(entry: Eccentricity) -> dict[str, Any]:
    return {
        "code": entry.code,
        "point": entry.point,
        "start": entry.start,
        "end": entry.end,
        "offset": entry.offset,
        "local": entry.local,
    }


def _eccentricity(words: _Words) -> Eccentricity:
    return Eccentricity(
        code=unquote(words.pop("code")),
        point=unquote(words.pop("point")),
        start=_epoch(words.pop("start")),
        end=_epoch(words.pop("end")),
        offset=_array(words.pop("offset")),
        local=_flag(words.pop("local")),
    )


def _relaxation_pairs(term: Relaxation) -> dict[str, Any]:
    return {
        "code": term.code,
        "quake": term.quake,
        "axis": term.axis,
        "logarithmic": term.logarithmic,
        "amplitude": term.amplitude,
        "years": term.years,
    }


def _relaxation(words: _Words) -> Relaxation:
    return Relaxation(
        code=unquote(words.pop("code")),
        quake=_epoch(words.pop("quake")),
        axis=int(words.pop("axis")),
        logarithmic=_flag(words.pop("logarithmic")),
        amplitude=float(words.pop("amplitude")),
        years=float(words.pop("years")),
    )


def _handling_pairs(rule: Handling) -> dict[str, Any]:
    return {
        "code": rule.code,
        "action": rule.action,
        "value": rule.value,
        "satellite": rule.satellite,
        "start": rule.start,
        "end": rule.end,
        "sigma": rule.sigma,
        "rate": rule.rate,
        "band": rule.band,
    }


def _handling(words: _Words) -> Handling:
    """A rule needs only its station and action."""
    return Handling(
        code=unquote(words.pop("code")),
        action=unquote(words.pop("action")),
        value=float(words.pop("value", "0")),
        satellite=unquote(words.pop("satellite", "")),
        start=_epoch(words.pop("start", str(ALWAYS[0]))),
        end=_epoch(words.pop("end", str(ALWAYS[1]))),
        sigma=float(words.pop("sigma", "0")),
        rate=float(words.pop("rate", "0")),
        band=int(words.pop("band", "0")),
    )


def _loading_pairs(entry: tuple[str, Array]) -> dict[str, Any]:
    code, coefficients = entry
    return {"key": code, "value": coefficients}


def _loading(words: _Words) -> tuple[str, Array]:
    return unquote(words.pop("key")), _array(words.pop("value"))


class _Container(NamedTuple):
    """How an attribute is split into items, one to a line, and put together again."""

    split: Callable[[Any], Iterable[Any]]
    join: Callable[[list[Any]], Any]


_ONE = _Container(lambda value: [value], lambda items: items[-1])
_TUPLE = _Container(list, tuple)
_SET = _Container(sorted, frozenset)
_MAPPING = _Container(lambda mapping: mapping.items(), dict)


class _Stored(NamedTuple):
    key: str  # in the file
    kind: type[Record]
    attribute: str  # of the record
    container: _Container
    item: _Item


_STORED = (
    _Stored("marks", Series, "marks", _TUPLE, _single(_epoch)),
    _Stored("from_sets", Elements, "from_sets", _ONE, _single(_flag)),
    _Stored("burns", Elements, "burns", _TUPLE, _Item(_burn_pairs, _burn)),
    _Stored("derived_velocity", Orbit, "derived_velocity", _ONE, _single(_flag)),
    _Stored("boundaries", Orbit, "boundaries", _TUPLE, _Item(_boundary_pairs, _boundary)),
    _Stored("clock_flags", Orbit, "clock_flags", _ONE, _single(_array)),
    _Stored("flagged_burns", Orbit, "flagged_burns", _TUPLE, _single(_epoch)),
    _Stored("realisation", Orbit, "realisation", _ONE, _single(unquote)),
    _Stored("designator", Orbit, "designator", _ONE, _single(unquote)),
    _Stored("apriori", Accelerations, "apriori", _TUPLE, _Item(_apriori_pairs, _apriori)),
    _Stored("eccentricities", Stations, "eccentricities", _TUPLE, _Item(_eccentricity_pairs, _eccentricity)),
    _Stored("relaxations", Stations, "relaxations", _TUPLE, _Item(_relaxation_pairs, _relaxation)),
    _Stored("loading", Stations, "loading", _MAPPING, _Item(_loading_pairs, _loading)),
    _Stored("geocentric_loading", Stations, "geocentric_loading", _SET, _single(unquote)),
    _Stored("handling", Stations, "handling", _TUPLE, _Item(_handling_pairs, _handling)),
    _Stored("relaxing", Stations, "relaxing", _SET, _single(unquote)),
)


def _comments(stored: _Stored | None, value: Any) -> list[str]:
    if stored is None:
        raise _NotStorable
    lines = [
        " ".join(f"{key}={_word(part)}" for key, part in stored.item.pairs(item).items())
        for item in stored.container.split(value)
    ]
    return [f"{_PREFIX}{stored.key}: {line}" for line in lines]


def _is_default(member: dataclasses.Field[Any], value: Any) -> bool:
    if isinstance(value, tuple | frozenset | Mapping):
        return not value
    return not isinstance(value, np.ndarray) and value == member.default


def notes(record: Record, kind: type[Record], elsewhere: Collection[str]) -> tuple[list[str], list[str]]:
    """The comments for the attributes of `kind` that are not written `elsewhere`, and the attributes that are lost."""
    by_attribute = {stored.attribute: stored for stored in _STORED if stored.kind is kind}
    comments, lost = [], []
    for member in dataclasses.fields(kind):
        value = getattr(record, member.name)
        if member.name in elsewhere or _is_default(member, value):
            continue
        try:
            comments += _comments(by_attribute.get(member.name), value)
        except _NotStorable:
            lost.append(member.name)
    return comments, lost


def _read_item(stored: _Stored, line: str) -> Any:
    words = {key.lower(): word for key, _, word in (pair.partition("=") for pair in line.split())}
    try:
        item = stored.item.read(words)
    except KeyError as missing:
        raise ValueError(f"the comment '{_PREFIX}{stored.key}' has lost its part {missing}") from None
    if words:
        raise ValueError(f"the comment '{_PREFIX}{stored.key}' has the unknown part '{min(words)[:40]}'")
    return item


def restored(record: R, comments: Iterable[tuple[str, str]]) -> R:
    """The record with the attributes that the comments store. Each comment is a key, in words, and its text."""
    lines: dict[str, list[str]] = {}
    for key, text in comments:
        if key.startswith(_PREFIX):
            lines.setdefault(key.removeprefix(_PREFIX).replace(" ", "_"), []).append(text)
    # A table read as another kind, as elements are under --osculating, has no place for the first kind's comments.
    changes = {
        stored.attribute: stored.container.join([_read_item(stored, line) for line in lines[stored.key]])
        for stored in _STORED
        if stored.key in lines and isinstance(record, stored.kind)
    }
    return dataclasses.replace(record, **changes) if changes else record
