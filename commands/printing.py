"""The command `print`, which writes bare values for another program to read."""

from dataclasses import dataclass
from typing import Annotated, Any

from orbsh.errors import OrbshError, some
from orbsh.formats.registry import plain
from orbsh.records.base import Sampled
from orbsh.records.spectrum_curve import SpectrumCurve
from orbsh.results import Outcome
from orbsh.shell.language import values
from orbsh.shell.language.command import command
from orbsh.shell.language.values import Ref
from orbsh.shell.output.result import Bare, Result
from orbsh.shell.session.state import Session


@dataclass(frozen=True, kw_only=True, eq=False)
class Printed(Outcome):
    values: tuple[Any, ...]  # a value or a list for each part


def _value(part: Ref) -> Any:
    """A single value, or a list of them."""
    value = part.held
    if isinstance(value, Sampled | SpectrumCurve) and len(value.columns) == 1:
        return value.values[:, 0]
    items = value if isinstance(value, list | tuple) else [value]
    keys = next((list(values.children(item)) for item in items if values.children(item)), None)
    if keys and not isinstance(value, values.Epochs) and not hasattr(value, "dtype"):
        raise OrbshError(f"{part.text} is no single value, and no list of them", f"add a key: {some(keys, 40)}")
    return value


def _word(value: object) -> str:
    """As JSON writes it, but text has no quotes."""
    if isinstance(value, bool):
        return str(value).lower()
    return "null" if value is None else plain(str(value))


@command("print", "data", "print arc.rms.a arc.good", binds=False)
def print_(
    session: Session, *part: Annotated[Ref, "a value such as arc.rms.a, a list, or a record's column"]
) -> Result:
    """Write values in SI with all their digits, and without names or units.

    Single values share a line, separated by blanks. Lists and columns of equal length stand side by side, with a line
    for each item. An undetermined value is `null`. Under `orbsh --quiet`, nothing else goes to standard output.

    NAME.COLUMN gives one column of a record. NAME.epoch gives the epoch of each row, and NAME.station, NAME.satellite
    or NAME.pass its label, if the rows have one. An orbit also has NAME.height, NAME.longitude and NAME.latitude.
    """
    if not part:
        raise OrbshError("`print` needs something to print", "name a part, such as arc.rms.a")
    found = tuple(_value(own) for own in part)
    columns = [own if isinstance(own, list) else [own] for own in values.to_json(found, session.state.settings.scale)]
    if len({len(column) for column in columns}) > 1:
        lengths = some(f"{own.text} has {len(column)}" for own, column in zip(part, columns))
        raise OrbshError(f"the parts have different numbers of values: {lengths}", "print them apart")
    lines = [" ".join(map(_word, row)) for row in zip(*columns)]
    return Result(Printed(values=found), [Bare("\n".join(lines), verbatim=True)] if lines else [])
