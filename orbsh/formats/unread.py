"""Formats that orbsh recognises but does not read, such as RINEX navigation files and IONEX.

Such a file gets an error that names its format, and is not misread as a plain table. These tests run after those of
every readable format, and before the reader of tables.
"""

import re
from typing import NamedTuple

from orbsh.formats.source import FileError, Source


class NotRead(FileError):
    """The file is of a known format that orbsh does not read."""


class _Known(NamedTuple):
    what: str
    remedy: str = "`help load` lists the formats that it reads"


_AS_TABLE = "export the data as CSV"
_AS_ORBIT = "give the orbit as SP3, CCSDS OEM or CSV"
_UNPACK = "unpack it first"
_BY_MAGIC = {
    b"%PDF": _Known("a PDF document"),
    b"{\\rtf": _Known("an RTF document", "save it as plain text"),
    b"\x89PNG": _Known("a PNG picture"),
    b"\xff\xd8\xff": _Known("a JPEG picture"),
    b"\xd0\xcf\x11\xe0": _Known("an Excel or Word document", "save the sheet as CSV"),
    b"CDF\x01": _Known("a classic netCDF file", "convert it with `nccopy -4`, or export the data as CSV"),
    b"CDF\x02": _Known("a classic netCDF file", "convert it with `nccopy -4`, or export the data as CSV"),
    b"\x0e\x03\x13\x01": _Known("an HDF4 file", _AS_TABLE),
    b"MATLAB": _Known("a MATLAB file", _AS_TABLE),
    b"\x93NUMPY": _Known("a NumPy array", _AS_TABLE),
    b"PAR1": _Known("a Parquet table", _AS_TABLE),
    b"SQLite format": _Known("an SQLite database", _AS_TABLE),
    b"SIMPLE  =": _Known("a FITS file", _AS_TABLE),
    b"DAF/": _Known("a SPICE kernel", _AS_ORBIT),
    b"NAIF/DAF": _Known("a SPICE kernel", _AS_ORBIT),
    b"7z\xbc\xaf": _Known("a 7-Zip archive", _UNPACK),
    b"Rar!": _Known("a RAR archive", _UNPACK),
    b"\x28\xb5\x2f\xfd": _Known("packed with Zstandard", _UNPACK),
}
# In the order in which they are tried. Braces take the pattern's first group.
_BY_TEXT = {
    r"\Aversion https://git-lfs": _Known("a Git LFS pointer to a file", "fetch the file itself with `git lfs pull`"),
    r"\A# orbsh script": _Known("an orbsh script or log", "give it to `run`"),
    r"\A.{20}(?:N|G: GLONASS NAV|H).{0,39}RINEX VERSION": _Known("a RINEX navigation file", _AS_ORBIT),
    r"\A.{20}M.{39}RINEX VERSION": _Known("a RINEX weather file"),
    r"\A.{60}(RINEX|CRINEX|IONEX|ANTEX) VERS": _Known("a kind of {} file"),
    r"\A%=BIA": _Known("a Bias-SINEX file"),
    r"\A%=TRO": _Known("a troposphere SINEX file"),
    r"\A%=ORBEX": _Known("an ORBEX file", "give the orbit as SP3, and the attitude as CSV"),
    r"CCSDS_(AEM|APM|ACM)_VERS": _Known("a CCSDS {} attitude message", "give the quaternions as CSV"),
    r"CCSDS_(OPM|OCM|OMM)_VERS": _Known("a CCSDS {} orbit message", _AS_ORBIT),
    r"CCSDS_([A-Z]{3})_VERS": _Known("a CCSDS {} message"),
    r"\Astk\.v\.": _Known("an STK file", "export it as CCSDS OEM"),
    r"\AKPL/": _Known("a SPICE text kernel"),
    r"\Agroops (\w+) version": _Known("a GROOPS {} file", "convert it to ICGEM, SP3 or instrument text"),
    r"<groops\b": _Known("a GROOPS XML file", "convert it to text with FileConvert"),
    r"\A[ \d]{6} \d{5}\.00 [IP] |EOP.{0,12}C04": _Known("an Earth-orientation table", "use `model set eop=FILE`"),
    r"\ADATATYPE CssiSpaceWeather|\ADATE,BSRN,ND,KP1": _Known("a space-weather table", "use `model set weather=FILE`"),
    r"\A\d{7}\d{17}\d{4}\d{4}[\d ]{95,100}$": _Known("laser ranging in MERIT II", "fetch the same data as CRD"),
    r"\A99999\n\d{7}\d{45,}": _Known("laser ranging in the CSTG format", "fetch the same data as CRD"),
    r"^end_of_header": _Known(
        "a table under a header of an unknown format", "if its rows are an epoch and numbers, name them with --columns"
    ),
    r"\A\s*<\?xml": _Known("XML of an unknown kind", "of XML it reads CCSDS messages and ESA's orbit files"),
    r'\A\s*(?:\[\s*)?\{\s*"': _Known("JSON of an unknown kind", _AS_TABLE),
}
_SEARCHED = 4000  # characters


def not_read(source: Source, what: str, remedy: str) -> NotRead:
    return NotRead(f"{source.name} is {what}, which orbsh does not read", remedy)


def refuse_known(source: Source) -> None:
    for magic, known in _BY_MAGIC.items():
        if source.start.startswith(magic):
            raise not_read(source, known.what, known.remedy)
    for pattern, known in _BY_TEXT.items():
        match = re.search(pattern, source.head[:_SEARCHED], re.MULTILINE)
        if match:
            raise not_read(source, known.what.format(*match.groups()), known.remedy)
