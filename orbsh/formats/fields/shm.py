"""Reading gravity fields in GFZ's SHM format, which the GRACE and GRACE-FO Level-2 products (GSM) use.

The header may be of the older record form or in YAML. The reader also takes GRGS's extension, whose biases, drifts and
periodic terms each hold between two dates.
"""

import re
from dataclasses import dataclass
from pathlib import Path

from orbsh.errors import warn
from orbsh.formats.fields.coefficients import Coefficients, read_date
from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source, number
from orbsh.formats.unread import not_read
from orbsh.records.field import Field
from orbsh.records.overlay import SMALLEST_C22

_ROW = re.compile(r"^(GRCOF2|GRCOEF|GRDOTA|G_BIAS|GDRIFT|G(?:COS|SIN)\dA) +\d", re.MULTILINE)
_DATE = re.compile(r"\d{8}(\.\d*)?")
_TOUCHING = re.compile(r"(?<=\d)-")  # a minus sign that fills the blank before its number


@dataclass(frozen=True)
class _Header:
    gm: float
    radius: float
    degree: int
    order: int
    remarks: str  # the words on normalisation and the permanent tide


def _found(source: Source, pattern: str, what: str) -> re.Match[str]:
    match = re.search(pattern, source.head, re.MULTILINE)
    if not match:
        raise source.error(f"the header gives no {what}")
    return match


def _yaml_header(source: Source) -> _Header:
    def value(key: str) -> float:
        return number(_found(source, rf"^ *{key} *:.*\n(?:.*\n){{0,3}}? *value *: *(\S+)", key)[1])

    degree = int(_found(source, r"^ *degree *: *(\d+)", "degree")[1])
    order = re.search(r"^ *order *: *(\d+)", source.head, re.MULTILINE)
    remarks = re.findall(r"^ *(?:normalization|permanent_tide_flag) *:(.*)", source.head, re.MULTILINE)
    return _Header(
        gm=value("earth_gravity_param"),
        radius=value("mean_equator_radius"),
        degree=degree,
        order=int(order[1]) if order else degree,
        remarks=" ".join(remarks).lower(),
    )


def _record_header(source: Source) -> _Header:
    earth = _found(source, r"^EARTH +(\S+) +(\S+)", "EARTH record")
    size = _found(source, r"^SHM\*? +(\d+) +(\d+)(.*)", "SHM record")
    return _Header(
        gm=number(earth[1]), radius=number(earth[2]), degree=int(size[1]), order=int(size[2]), remarks=size[3].lower()
    )


def _tide_system(remarks: str) -> str:
    """Whether the Earth's permanent deformation is included."""
    if "inclusive" in remarks:
        return "zero_tide"
    return "tide_free" if "exclusive" in remarks else "unknown"


def _read_rows(source: Source, rows: Coefficients) -> set[tuple[str, ...]]:
    """Fill `rows`. Return the dates of the static ones."""
    spans: set[tuple[str, ...]] = set()
    begun = False
    for line in source.numbered():
        if not _ROW.match(line):
            if begun and not line.startswith(("CMMNT", "#")):
                raise source.error("this is no SHM record")
            continue
        begun = True
        kind, *words = _TOUCHING.sub(" -", line).split()
        if len(words) < 6:
            raise source.error("the line is cut")
        n, m = int(words[0]), int(words[1])
        values = [number(word) for word in words[2:6]]
        dates = tuple(word for word in words[6:8] if _DATE.fullmatch(word) and float(word))
        if kind in ("GRCOF2", "GRCOEF"):
            rows.add(n, m, values)
            spans.add(dates)
        elif kind == "GRDOTA":
            rows.vary("trnd", n, m, values, read_date(dates[0]))
        else:
            _add_piece(rows, kind, n, m, values, dates)
    return spans - {()}


def _add_piece(rows: Coefficients, kind: str, n: int, m: int, values: list[float], dates: tuple[str, ...]) -> None:
    """GRGS's terms hold between two dates. A drift counts from the first, and a phase from the new year."""
    span = (read_date(dates[0]), read_date(dates[1]))
    if kind in ("G_BIAS", "GDRIFT"):
        rows.vary("gfct" if kind == "G_BIAS" else "trnd", n, m, values, span[0], span)
    else:
        new_year = read_date(dates[0][:4] + "0101")
        rows.vary("acos" if kind.startswith("GCOS") else "asin", n, m, values, new_year, span, 1 / int(kind[4]))


def read(source: Source, _options: Options) -> Field:
    if re.search(r"TN-?13|Technical Note 13", source.head[:4000], re.IGNORECASE) and "GRCOF2    2" not in source.head:
        raise not_read(source, "the series of degree-1 terms, TN-13", "give a month's GSM file")
    header = _record_header(source) if re.search("^EARTH ", source.head, re.MULTILINE) else _yaml_header(source)
    rows = Coefficients(source, header.degree, header.order)
    spans = _read_rows(source, rows)
    epoch = None
    if len(spans) == 1:
        dates = [read_date(word) for word in spans.pop()]
        epoch = sum(dates) // len(dates)
    calibrated = re.search(r"(?<!not )(?<!un)calibrated", source.head[:4000], re.IGNORECASE)
    field = rows.field(
        name=Path(source.name.rpartition(":")[2]).name.partition(".")[0],
        gm=header.gm,
        radius=header.radius,
        tide_system=_tide_system(header.remarks),
        normalised="unnormali" not in header.remarks,
        errors="calibrated" if calibrated else "formal",
        epoch=epoch,
    )
    if field.degree >= 2 and field.variations is None and abs(field.coefficients[0, 2, 2]) < SMALLEST_C22:
        warn(f"{source.name} holds changes of the field, as GAA to GAD do; the whole field is in the GSM file")
    return field


def _sniff(source: Source) -> object:
    return _ROW.search(source.head) or re.match(r"\s*FIRST .*\bSHM\b", source.head)


MARK = r"(?m)^G[A-Z_\d]{5} +\d|\A\s*FIRST "
FORMAT = Format("GRACE Level-2 (SHM)", _sniff, read, uses=())
