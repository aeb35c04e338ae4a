"""Reading and writing gravity fields in the ICGEM format (.gfc). Versions 1.0 and 2.0 are read.

A header of keywords gives GM, the reference radius and the tide system. `gfc` rows hold static coefficients. `gfct`,
`trnd`, `acos` and `asin` rows hold time-variable ones, to which version 2.0 adds a span of validity.
"""

import re

import numpy as np

from orbsh.errors import warn
from orbsh.formats.discovery import has_mark
from orbsh.formats.fields.coefficients import Coefficients, read_date, tide_system_in
from orbsh.formats.names_in_files import fitted, warn_if_changed
from orbsh.formats.registry import Format, Options
from orbsh.formats.saving import provenance
from orbsh.formats.source import Source, number
from orbsh.records.field import ALWAYS, Field
from orbsh.reference import time

_KEYS = (
    "modelname",
    "earth_gravity_constant",
    "gravity_constant",
    "radius",
    "max_degree",
    "errors",
    "norm",
    "tide_system",
    "format",
    "product_type",
    "orbsh_epoch",
    "orbsh_base",
    "orbsh_overlay",
)
_KINDS = {"gfc": "gfc", "gfct": "gfct", "trnd": "trnd", "dot": "trnd", "acos": "acos", "asin": "asin"}
_NORMS = {"fully_normalized": True, "fully_normalised": True, "unnormalized": False, "unnormalised": False}
_LIKE_A_ROW = re.compile(r"\s*\S*\s*\d+\s+\d+\s+[-+]?\d*\.\d")
_DATA_SPAN = re.compile(r"^\s*time_period_of_data\W+(\d{8}) *- *(\d{8})", re.MULTILINE)


def _header(source: Source) -> tuple[dict[str, str], int]:
    """The keywords, and the number of the header's last line."""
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


def _read_rows(source: Source, first: int, rows: Coefficients, *, intervals: bool) -> None:
    origins: dict[tuple[int, int], int] = {}
    width = 0
    for line in source.numbered(first):
        key, *words = line.split()
        kind = _KINDS.get(key.lower())
        if kind is None:  # the format makes a comment of any other line
            if _LIKE_A_ROW.match(line) and key[0] not in "#%!*":
                raise source.error(f"'{key[:20]}' is not a kind of ICGEM row")
            continue
        n, m = int(words[0]), int(words[1])
        if kind == "gfc":
            if len(words) < width and source.line == source.last_line:
                raise source.error("the line is cut")
            width = len(words)
            rows.add(n, m, _values(words))
            continue
        period = number(words.pop()) if kind in ("acos", "asin") else 1.0
        span = ALWAYS
        if intervals:
            span = (read_date(words[-2]), read_date(words[-1]))
            origins[n, m] = span[0]
            del words[-2:]
        elif kind == "gfct":
            origins[n, m] = read_date(words.pop())
        if (n, m) not in origins:
            raise source.error(f"no gfct row before this one dates the coefficient ({n}, {m})")
        rows.vary(kind, n, m, _values(words), origins[n, m], span, period)


def _values(words: list[str]) -> list[float]:
    """C and S, and the first pair of sigmas. Any words after the numbers are a comment."""
    values = [number(words[2]), number(words[3])]
    if len(words) >= 6 and words[4][0] in "+-.0123456789":
        values += [number(words[4]), number(words[5])]
    return values


def _epoch(source: Source, header: dict[str, str]) -> int | None:
    if "orbsh_epoch" in header:
        return time.Epoch.parse(header["orbsh_epoch"])
    span = _DATA_SPAN.search(source.head)
    if span:
        return (read_date(span[1]) + read_date(span[2]) + time.DAY) // 2
    return None


def read(source: Source, _options: Options) -> Field:
    header, first = _header(source)
    rows = Coefficients(source, int(header["max_degree"]))
    if header.get("product_type", "gravity_field").lower() != "gravity_field":
        raise source.error(f"this is not a gravity field of the Earth, but {header['product_type'][:40]}")
    norm = header.get("norm", "fully_normalized").lower()
    if norm not in _NORMS:
        raise source.error(f"the norm '{norm[:40]}' is unknown", "ICGEM has fully_normalized and unnormalized")
    version = header.get("format", "icgem1.0").lower()
    if re.fullmatch(r"icgem[\d.]+", version) and version not in ("icgem1.0", "icgem2.0"):
        raise source.error(f"the format {version} is unknown", "orbsh reads icgem1.0 and icgem2.0")
    _read_rows(source, first, rows, intervals=version == "icgem2.0")
    errors = header.get("errors", "").lower()
    if errors == "calibrated_and_formal":
        warn(f"{source.name} has two sets of sigmas; the calibrated ones are kept, and the formal ones left out")
    return rows.field(
        name=header.get("modelname", "unnamed"),
        gm=number(header["earth_gravity_constant"]),
        radius=number(header["radius"]),
        tide_system=tide_system_in(header.get("tide_system", "")),
        normalised=_NORMS[norm],
        errors="calibrated" if errors.startswith("calibrated") else "formal",
        epoch=_epoch(source, header),
        base=header.get("orbsh_base", ""),
        overlay_degree=int(header.get("orbsh_overlay", 0)),
        unread=("formal sigmas",) if errors == "calibrated_and_formal" else (),
    )


def _without_keywords(text: str) -> str:
    """Other programs search every line of the header for its keywords, which are in lower case."""
    return re.sub("|".join([*_KEYS, "key", "_of_head"]), lambda word: word[0].upper(), text)


def _one_word(name: str) -> str:
    word = fitted(name, "ICGEM").replace(" ", "_")
    if "_of_head" in word:  # other programs would end the header there
        warn_if_changed(word, _without_keywords(word), "ICGEM")
        return _without_keywords(word)
    return word


def write(field: Field, _scale: str | None) -> str:
    field = field.at_stated_epoch()  # only static fields are written
    if field.tide_system == "mean_tide":
        warn("the field is mean-tide, which some programs refuse in an ICGEM file")
    header = {
        "product_type": "gravity_field",
        "modelname": _one_word(field.name) or "unnamed",
        "earth_gravity_constant": f"{field.gm:.16e}",
        "radius": f"{field.radius:.16e}",
        "max_degree": str(field.degree),
        "errors": "no" if field.sigmas is None else field.errors,
        "norm": "fully_normalized",
        "tide_system": field.tide_system,
    }
    if field.epoch is not None:
        header["orbsh_epoch"] = time.Epoch(field.epoch).iso("TAI")
    if field.base:
        header["orbsh_base"] = _one_word(field.base)
        header["orbsh_overlay"] = str(field.overlay_degree)
    prose = map(_without_keywords, provenance(field))
    lines = [*prose, "begin_of_head", *(f"{key:<26}{value}" for key, value in header.items())]
    lines += ["key L M C S" if field.sigmas is None else "key L M C S sigma_C sigma_S", "end_of_head"]
    table = field.coefficients if field.sigmas is None else np.r_[field.coefficients, field.sigmas]
    style = "gfc %4d %4d" + " %23.16e" * len(table)
    lines += [style % (n, m, *table[:, n, m]) for n in range(field.degree + 1) for m in range(n + 1)]
    return "\n".join([*lines, ""])


MARK = r"(?im)^[ \t]*((end|begin)_of_head(?![a-z])|earth_gravity_constant)"
FORMAT = Format("ICGEM", lambda source: has_mark(source, MARK), read, write, (".gfc",), (Field,), uses=())
