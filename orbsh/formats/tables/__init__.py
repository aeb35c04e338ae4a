"""Tables of text, as orbsh writes them and as people do. docs/tables.md describes what is read.

Reading goes from `layout` (where the table is) and `headings` (what its columns mean) through `scan` (its rows, block
by block) and `epochs` to `records`.
"""

from orbsh.formats.registry import Format, Options
from orbsh.formats.source import Source
from orbsh.formats.tables.writing import document, heading, text_cell, write
from orbsh.records.base import Record, Sampled
from orbsh.records.stations import Stations

__all__ = ["FORMAT", "document", "heading", "text_cell"]


def _is_text(source: Source) -> bool:
    return "\0" not in source.head


def _read(source: Source, options: Options) -> Record:
    from orbsh.formats.tables.records import read  # its vocabulary is not worth loading for the prompt

    return read(source, options)


_KEEPS = ("covariance", "clocks", "predicted", "flagged_burns", "boundaries")
FORMAT = Format("CSV", _is_text, _read, write, (".csv",), (Sampled, Stations), loose=True, keeps=_KEEPS)
