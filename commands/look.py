"""The command `look`: a quality check of any record, which ends in a verdict.

`orbsh.look` makes the checks. The views for each kind of record are in `_looks.py` and the `_look_KIND.py` files.
"""

import importlib
import pkgutil
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from orbsh.errors import OrbshError
from orbsh.records.base import Record, Sampled
from orbsh.records.field import Field
from orbsh.records.orbit import Constellation
from orbsh.records.stations import Stations
from orbsh.shell.language.command import command
from orbsh.shell.language.values import Ref
from orbsh.shell.output.figures import record_figures
from orbsh.shell.output.result import Note, Result
from orbsh.shell.session.state import Session

from ._shared import describe


def _chosen(session: Session, what: Ref | None) -> Record:
    """A fit stands for its orbit or its residuals."""
    if what:
        record = what.record(Sampled, Constellation, Record)
        if isinstance(record, Sampled | Constellation | Field | Stations):
            return record
        return what.find(Sampled) or record
    for result in reversed(list(session.state.results.values())):
        if result.record:
            return result.record
    raise OrbshError("there is nothing to look at", "`load` a file first")


def _register_views() -> None:
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if module.name.startswith("_look_"):
            importlib.import_module(f".{module.name}", __package__)


@command("look", "data", "look orb")
def look(session: Session, what: Annotated[Ref | None, "any record (else the latest)"] = None) -> Result:
    """Check a record: span, sampling, gaps, duplicates, outliers, jumps, manoeuvres, frame, rounding and decay.

    The verdict names the checks that were made, and those that the data did not allow. For an orbit, the equation of
    motion is integrated from each position to the next. A burn on any axis then shows as a velocity discontinuity.
    """
    from orbsh.look import look as look_at

    from . import _looks

    _register_views()
    record = _chosen(session, what)
    found = look_at(record)
    result = Result(found, [Note(describe(record), "bold"), *_looks.details(found, record), *_looks.ending(found)])
    if isinstance(record, Sampled):
        return replace(result, figure=lambda: record_figures.of_record("Quick look", record))
    return result
