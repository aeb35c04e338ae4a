"""The fast, compiled parser for the rows of a large table.

It reads only lines of plain ASCII whose numbers it can round exactly as `float` does, by the method of Lemire (2021),
"Number parsing at a gigabyte per second". It leaves every other line to the general parser in `scan`, so both give the
same values.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from orbsh.compiled import kernel
from orbsh.formats.tables.stamps import WIDTH
from orbsh.formats.tables.text import Block
from orbsh.numerics.arrays import Array

SKIPPED, NUMBER, TEXT = 0, 1, 2  # what to do with a field
_FARTHEST = 200  # power of ten
_UNREAD = _FARTHEST + 1
_MOST_DIGITS = 19  # that 64 bits hold
_LONGEST = 10_000  # bytes of a line
_TAB, _LINE_FEED, _BLANK, _QUOTE, _PLUS, _MINUS, _ZERO = b'\t\n "+-0'
_HASH, _PERCENT, _APOSTROPHE, _SLASH, _BACKTICK, _TILDE, _SMALL_E = b"#%'/`~e"
_U = np.uint64


@cache
def _powers_of_ten() -> tuple[Array, Array]:
    """For each power from -_FARTHEST on, its leading 64 bits, cut and not rounded, and twice what the last is worth."""
    leading, scales = [], []
    for power in range(-_FARTHEST, _FARTHEST + 1):
        spare = 8 * _FARTHEST
        scaled = (10**power << spare) if power >= 0 else (1 << spare) // 10**-power
        cut = scaled.bit_length() - 64
        leading.append(scaled >> cut)
        scales.append(2.0 ** (cut - spare + 1))
    return np.array(leading, np.uint64), np.array(scales)


@kernel
def _nearest(digits: np.uint64, leading: np.uint64, scale: float) -> float:
    """The float nearest to digits * leading * scale / 2 (Lemire 2021), or NaN if the cut bits could decide it."""
    shift = _U(0)
    for step in (32, 16, 8, 4, 2, 1):
        moved = _U(step) * _U(digits >> _U(64 - step) == 0)
        digits <<= moved
        shift += moved
    half, low_half = _U(32), _U(0xFFFFFFFF)
    a, b, c, d = digits >> half, digits & low_half, leading >> half, leading & low_half
    middle = a * d + (b * d >> half)
    high = a * c + (middle >> half) + ((b * c + (middle & low_half)) >> half)
    # The exact product lies between high and high + 2, in units of 2^64.
    spare = _U(10) + (high >> _U(63))
    midpoint = _U(1) << (spare - _U(1))
    rest = high & (midpoint + midpoint - _U(1))
    if rest == midpoint or rest == midpoint - _U(1):
        return math.nan
    mantissa = np.int64((high >> spare) + _U(rest > midpoint))
    return float(mantissa) * float(np.int64(_U(1) << spare)) * float(_U(1) << (_U(63) - shift)) * scale


@kernel
def _digits(data: Array, at: np.uint64, value: np.uint64) -> tuple[np.uint64, np.uint64]:
    """Where a run of digits ends, and the value with them appended."""
    while _U(data[at]) - _U(_ZERO) < _U(10):
        value = value * _U(10) + (_U(data[at]) - _U(_ZERO))
        at += _U(1)
    return at, value


@kernel
def _number(data: Array, at: np.uint64, mark: int) -> tuple[np.uint64, np.uint64, int]:
    """Where an unsigned number ends, its digits, and their power of ten, which is _UNREAD if it cannot be taken."""
    one = _U(1)
    start = at
    at, digits = _digits(data, at, _U(0))
    count = np.int64(at - start)
    power = 0
    if data[at] == mark:
        after_mark = at + one
        at, digits = _digits(data, after_mark, digits)
        power = -int(np.int64(at - after_mark))
    count -= power
    readable = count > 0
    while count > _MOST_DIGITS and (data[start] == _ZERO or data[start] == mark):  # leading zeros do not count
        count -= data[start] == _ZERO
        start += one
    if data[at] | 0x20 == _SMALL_E:
        sign = -1 if data[at + one] == _MINUS else 1
        first = at + one + _U(data[at + one] == _MINUS or data[at + one] == _PLUS)
        at, written = _digits(data, first, _U(0))
        readable &= first < at <= first + _U(3)
        power += sign * int(np.int64(written))
    if not readable or count > _MOST_DIGITS or abs(power) > _FARTHEST:
        power = _UNREAD
    return at, digits, power


@kernel
def _rows(
    data: Array,
    classes: Array,
    by_blanks: bool,
    fields: Array,
    leading: Array,
    scales: Array,
    numbers: Array,
    texts: Array,
    widths: Array,
    ends: Array,
    plain: Array,
) -> None:
    """`classes` is 0 for a byte of a cell, 1 for one that ends it, and 2 for one that needs care.

    `fields` has a row for each field: what to do with it, its place among the numbers or texts, and its decimal mark.
    """
    one = _U(1)
    at = _U(0)
    for row in range(len(plain)):
        begin = at
        good: Any = True
        field = 0
        written = previous = -1
        while True:
            while data[at] == _BLANK or (by_blanks and data[at] == _TAB):
                at += one
            if by_blanks and data[at] == _LINE_FEED:
                break
            if field == len(fields) or (field == 0 and data[at] == _SLASH):
                good = False
                break
            action, place, mark = fields[field, 0], fields[field, 1], fields[field, 2]
            quoted = data[at] == _QUOTE
            at += _U(quoted)
            start = at
            if action == NUMBER:
                negative = data[at] == _MINUS
                at, digits, power = _number(data, at + _U(negative or data[at] == _PLUS), mark)
                value = math.nan
                if power != _UNREAD:
                    value = _nearest(digits, leading[power + _FARTHEST], scales[power + _FARTHEST]) if digits else 0.0
                numbers[row, place] = -value if negative else value
                good &= not math.isnan(value)
                while data[at] == _BLANK and not by_blanks:
                    at += one
            else:
                while classes[data[at]] == 0:
                    at += one
            stop = at
            if quoted:
                good &= data[at] == _QUOTE
                at += _U(data[at] == _QUOTE)
            if classes[data[at]] != 1:
                good = False
                break
            if action == TEXT:
                while stop > start and data[stop - one] == _BLANK:
                    stop -= one
                # A date may stand in several fields, which are joined by one blank.
                written = written + 1 if place == previous else 0
                good &= stop > start and data[start] != _BLANK and written + np.int64(stop - start) <= WIDTH
                if good:
                    if written:
                        texts[place, written - 1, row] = _BLANK
                    for k in range(start, stop):
                        texts[place, _U(written), row] = data[k]
                        written += 1
                    widths[place] = max(widths[place], written)
                previous = place
            field += 1
            if data[at] == _LINE_FEED:
                break
            at += one
        while data[at] != _LINE_FEED:
            at += one
        at += one
        ends[row] = at
        plain[row] = good and field == len(fields) and at - begin < _LONGEST


@dataclass(frozen=True)
class Scanned:
    plain: Array  # for each line, whether it was read
    ends: Array  # where each line ends in the block
    numbers: Array  # (line, column)
    texts: list[Array]  # for each column, its characters by (place, line)


def scan(block: Block, separator: str, fields: Array) -> Scanned:
    classes = np.full(256, 2, np.uint8)
    classes[_BLANK : _TILDE + 1] = 0
    classes[[_QUOTE, _HASH, _PERCENT, _APOSTROPHE, _BACKTICK]] = 2
    classes[[ord(separator), _LINE_FEED]] = 1
    by_blanks = separator == " "
    if by_blanks:
        classes[_TAB] = 1
    actions, places = fields[:, 0], fields[:, 1]
    numbers = np.empty((block.count, places[actions == NUMBER].max(initial=-1) + 1))
    texts = np.zeros((places[actions == TEXT].max(initial=-1) + 1, WIDTH, block.count), np.uint8)
    widths = np.ones(len(texts), np.int64)
    ends = np.empty(block.count, np.int64)
    plain = np.empty(block.count, bool)
    data = np.frombuffer(block.data, np.uint8)
    _rows(data, classes, by_blanks, fields, *_powers_of_ten(), numbers, texts, widths, ends, plain)
    return Scanned(plain, ends, numbers, [text[:width] for text, width in zip(texts, widths)])
