"""Reading and writing tables of text, such as CSV. docs/tables.md describes what is accepted.

Reading has five steps. `layout` finds the separator, the header and the first row. `headings` interprets each column's
name and unit. `scan` reads the rows in blocks. `time_plan` and `epochs` turn the time columns into epochs. `records`
then builds the kind of record that the columns indicate. `writing` and `metadata` hold orbsh's own CSV.
"""

from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source
from orbsh.formats.tables.writing import document, heading, text_cell, warn_of_leap_seconds, write
from orbsh.records.base import Record, Sampled
from orbsh.records.covariance import Covariance
from orbsh.records.spectrum_curve import SpectrumCurve
from orbsh.records.stations import Stations

__all__ = ["FORMAT", "document", "heading", "text_cell", "warn_of_leap_seconds"]


def _is_text(source: Source) -> bool:
    return "\0" not in source.head


def _read(source: Source, options: Options) -> Record:
    from orbsh.formats.tables.records import read  # its vocabulary is not worth loading for the prompt

    return read(source, options)


_KEEPS = ("covariance", "clocks", "predicted", "flagged_burns", "boundaries", "designator")
FORMAT = Format(
    "CSV", _is_text, _read, write, (".csv",), (Sampled, Stations, Covariance, SpectrumCurve), loose=True, keeps=_KEEPS
)
