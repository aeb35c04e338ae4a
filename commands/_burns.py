"""The `--manoeuvres` option of the fits, and the table of the velocity changes that a fit estimated."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

from orbsh.formats import registry
from orbsh.records.manoeuvres import Burn, Manoeuvres, SolvedBurn
from orbsh.shell.language.arguments import Input
from orbsh.shell.output.result import Table

ManoeuvresOption = Annotated[
    Input | Manoeuvres | Literal["none"] | None,
    "an IDS manoeuvre log, as a file or a name, or none (else the burns that `look` finds)",
]
_SHOWN = 4


def logged_burns(option: Path | Manoeuvres | str | None) -> Manoeuvres | Sequence[Burn] | None:
    """What the library's fits take as `manoeuvres`."""
    if isinstance(option, Path):
        return registry.load(option, kind=Manoeuvres)
    return () if isinstance(option, str) else option


def burn_table(burns: Sequence[SolvedBurn]) -> Table:
    return Table("", [{"burn": burn.epoch, **burn.delta_v} for burn in burns], most=_SHOWN)
