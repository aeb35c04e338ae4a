"""Reading the monthly C20 and C30 from satellite laser ranging, in GRACE's technical notes TN-07, TN-11 and TN-14.

These values are meant to replace GRACE's own, which are poorly determined. The result is a time series.
"""

import re

import numpy as np

from orbsh.errors import warn
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Rows, Source
from orbsh.numerics.arrays import Array
from orbsh.records.base import Column, Series
from orbsh.reference import time

_PRODUCT = re.compile(r"^[ \t]*product:\s*\n\s*(\d{5}\.\d+ +\d{4}\.\d+ +-4\.84.*)", re.IGNORECASE | re.MULTILINE)
_VALUE_COLUMNS = {"C20": 2, "C30": 5}  # each is followed by its difference from the mean, and its sigma
_WITH_C30 = 10  # columns
_WITH_END = 7  # columns, from which on the last two date the end of the span
_SIGMA_UNIT = 1e-10
_HALF_MONTH = 15  # days


def _table(source: Source) -> Array:
    start = _PRODUCT.search(source.head)
    assert start
    rows = Rows(source, len(start[1].split()), gaps=True)
    for line in source.numbered(source.head.count("\n", 0, start.start(1))):
        rows.add(line.split())
    return rows.table()


def _wanted(source: Source, options: Options, given: dict[str, Array]) -> list[str]:
    """The columns to read. A record cannot have missing values, so the default is the columns that every month has."""
    if options.columns:
        asked = list(dict.fromkeys(options.columns.upper().replace(" ", "").split(",")))
        if not set(asked) <= set(given):
            raise source.error(f"its columns are {' and '.join(given)}", "name those with --columns")
        return asked
    if "C30" in given and not given["C30"].all():
        months = f"{given['C30'].sum()} of {len(given['C30'])} months"
        warn(f"{source.name}: C30 is given for only {months}, and is left out; --columns C20,C30 reads those")
        return ["C20"]
    return list(given)


def read(source: Source, options: Options) -> Series:
    """Each value is dated at the middle of its span."""
    table = _table(source)
    width = table.shape[1]
    held = ["C20", "C30"] if width == _WITH_C30 else ["C20"]
    values = {name: table[:, [_VALUE_COLUMNS[name], _VALUE_COLUMNS[name] + 2]] * [1, _SIGMA_UNIT] for name in held}
    given = {name: np.isfinite(pairs).all(axis=1) for name, pairs in values.items()}
    wanted = _wanted(source, options, {name: np.asarray(mask) for name, mask in given.items()})
    rows = np.all([given[name] for name in wanted], axis=0)
    if not options.columns:
        source.tally("months without a value are left out", (~rows).sum())
    middle = (table[:, 0] + table[:, -2]) / 2 if width >= _WITH_END else table[:, 0] + _HALF_MONTH
    return Series(
        epochs=time.from_mjd(middle[rows], options.scale_of(source, "UTC")),
        values=np.hstack([values[name][rows] for name in wanted]),
        names=tuple(Column(heading) for name in wanted for heading in (name, f"{name}_sigma")),
    )


MARK = r"(?im)^[ \t]*product:"
FORMAT = Format("TN-14", lambda source: _PRODUCT.search(source.head), read, takes_columns=True, uses=("time_scale",))
