"""ICGEM gravity fields, formats 1.0 and 2.0."""

import re
from functools import cache

import numpy as np

from orbsh import limits
from orbsh.errors import OrbshError, warn
from orbsh.formats.registry import Format, Options, plain, provenance
from orbsh.formats.source import Source, number
from orbsh.records.field import ALWAYS, TIDE_SYSTEMS, VARIATION, Field
from orbsh.reference import time

_KEYS = ("modelname", "earth_gravity_constant", "gravity_constant", "radius", "max_degree", "errors", "norm",
         "tide_system", "format", "product_type", "orbsh_epoch")  # fmt: skip


@cache
def _date(word: str) -> int:
    """yyyymmdd.hhmm. Some producers write a fraction of a day after the point; the error is under a day."""
    day, _, clock = word.partition(".")
    hour, minute = divmod(int(clock[:4].ljust(4, "0")), 100)
    midnight = time.from_calendar(np.array([int(day[:4]), int(day[4:6]), int(day[6:]), 0, 0, 0]), "TT")
    return int(midnight) + (hour * 60 + minute) * 60 * time.SECOND


def _header(source: Source) -> tuple[dict[str, str], int]:
    header: dict[str, str] = {}
    for line in source.numbered():
        key, *rest = line.split()
        key = key.lower()
        if key.startswith("begin_of_head"):
            header.clear()
        elif key.startswith("end_of_head"):
            header.setdefault("earth_gravity_constant", header.get("gravity_constant", ""))
            for needed in ("earth_gravity_constant", "radius", "max_degree"):
                if not header.get(needed):
                    raise source.error(f"the header gives no {needed}")
            return header, source.line
        elif key in _KEYS and rest:
            header[key] = "_".join(rest[:2]) if key == "tide_system" else rest[0]
    raise source.error("the file ends before end_of_head")


def _tide_system(source: Source, stated: str) -> str:
    letters = re.sub("[^a-z]", "", stated.lower())
    system = next((name for name in TIDE_SYSTEMS if letters.startswith(name.replace("_", ""))), "unknown")
    if system == "unknown":
        warn(f"{source.name} states no tide system; it will be taken as tide-free")
    return system


def read(source: Source, _options: Options) -> Field:
    header, first = _header(source)
    gm, radius, degree = number(header["earth_gravity_constant"]), number(header["radius"]), int(header["max_degree"])
    if not 0 <= degree <= limits.FIELD_DEGREE:
        raise source.error(f"degree {degree} is outside the limit of {limits.FIELD_DEGREE}", "truncate the field")
    if header.get("norm", "fully_normalized").lower() != "fully_normalized":
        raise source.error(f"the coefficients are {header['norm']}", "give a fully normalised field")
    if header.get("product_type", "gravity_field").lower() != "gravity_field" or not (
        3.9e14 < gm < 4.1e14 and 6.3e6 < radius < 6.4e6
    ):
        raise source.error("this is not a gravity field of the Earth in SI units", "check product_type, GM and radius")
    intervals = header.get("format", "").lower() == "icgem2.0"
    table, seen = np.zeros((4, degree + 1, degree + 1)), np.zeros((degree + 1, degree + 1), bool)
    variations, origins, width = [], {}, 0
    for line in source.numbered(first):
        kind, *words = line.split()
        kind = {"dot": "trnd"}.get(kind.lower(), kind.lower())
        if kind not in ("gfc", "gfct", "trnd", "acos", "asin"):
            raise source.error(f"'{kind[:20]}' is not a kind of ICGEM row")
        n, m, c, s = int(words[0]), int(words[1]), number(words[2]), number(words[3])
        if not 0 <= m <= n <= degree:
            raise source.error(f"degree {n} and order {m} do not fit max_degree {degree}")
        if kind == "gfc":
            if len(words) < width and source.line >= len(source.lines) - 1:
                raise source.error("the line is cut")
            table[:2, n, m], width = (c, s), len(words)
        else:
            period = number(words.pop()) if kind in ("acos", "asin") else 1.0
            if period <= 0:
                raise source.error("the period is not positive")
            start, end = ALWAYS
            if intervals:
                end, start = _date(words.pop()), _date(words.pop())
                origins[n, m] = start
            elif kind == "gfct":
                origins[n, m] = _date(words.pop())
            variations.append((kind, n, m, c, s, start, end, origins[n, m], period))
        if kind in ("gfc", "gfct"):
            seen[n, m] = True
            if len(words) >= 6:
                table[2:, n, m] = number(words[4]), number(words[5])
    if not seen.any():
        raise source.error("the file holds no coefficient")
    if absent := int(np.tri(degree + 1, dtype=bool)[2:][~seen[2:]].sum()):
        warn(
            f"{source.name} lacks {absent} coefficients up to degree {degree}, which are taken as zero; it may be cut "
            "short"
        )
    if not seen[0, 0]:
        table[0, 0, 0] = 1
    return Field(
        name=header.get("modelname", "unnamed"),
        gm=gm,
        radius=radius,
        coefficients=table[:2],
        sigmas=table[2:] if table[2:].any() else None,
        tide_system=_tide_system(source, header.get("tide_system", "")),
        variations=np.array(variations, VARIATION) if variations else None,
        epoch=time.Epoch.parse(header["orbsh_epoch"]) if "orbsh_epoch" in header else None,
    )


def write(field: Field, _scale: str | None) -> str:
    if field.variations is not None:
        raise OrbshError(
            f"{field.name} varies with time, and only static fields are written",
            "take it at one epoch first, with `select NAME --from EPOCH`",
        )
    header = {
        "product_type": "gravity_field",
        "modelname": plain(field.name).replace(" ", "_"),
        "earth_gravity_constant": f"{field.gm:.16e}",
        "radius": f"{field.radius:.16e}",
        "max_degree": str(field.degree),
        "errors": "no" if field.sigmas is None else "formal",
        "norm": "fully_normalized",
        "tide_system": field.tide_system,
    }
    if field.epoch is not None:
        header["orbsh_epoch"] = time.Epoch(field.epoch).iso("TAI")
    # Readers search the prose for header keywords, so it must hold none.
    prose = [re.sub("|".join(_KEYS) + "|key", lambda word: word[0].upper(), line) for line in provenance(field)]
    lines = [*prose, "begin_of_head", *(f"{key:<26}{value}" for key, value in header.items())]
    lines += ["key L M C S" + " sigma_C sigma_S" * (field.sigmas is not None), "end_of_head"]
    table = field.coefficients if field.sigmas is None else np.r_[field.coefficients, field.sigmas]
    style = "gfc %4d %4d" + " %23.16e" * len(table)
    lines += [style % (n, m, *table[:, n, m]) for n in range(field.degree + 1) for m in range(n + 1)]
    return "\n".join([*lines, ""])


def _sniff(source: Source) -> object:
    return re.search(
        r"^\s*(end_of_head|begin_of_head|earth_gravity_constant)", source.head, re.MULTILINE | re.IGNORECASE
    )


FORMAT = Format("ICGEM", _sniff, read, write, (".gfc",), (Field,))
