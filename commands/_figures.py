"""The options of the commands that draw, and the choice between showing a figure and saving it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from orbsh.shell.language.arguments import Output
from orbsh.shell.language.command import OptionGroup
from orbsh.shell.language.units import Duration
from orbsh.shell.language.values import Ref
from orbsh.shell.output.figures import lettering, subjects
from orbsh.shell.output.figures.lettering import Style
from orbsh.shell.output.result import Figure, Image, Note, View
from orbsh.shell.session.state import Session

from ._shared import unused

Save = Annotated[Output | None, "write a .png, .pdf or .svg instead"]


@dataclass(frozen=True, kw_only=True)
class StyleOptions(OptionGroup):
    title: Annotated[str | None, "the title, as plain text; '' for none"] = None
    xlabel: Annotated[str | None, "the words along the x axis"] = None
    ylabel: Annotated[str | None, "the words along the y axis"] = None
    size: Annotated[
        str | None, "the saved picture's size, as 16x9cm; in cm, mm, in or px (bare numbers are inches)"
    ] = None

    def style(self) -> Style:
        return Style(self.title, self.xlabel, self.ylabel, lettering.picture_size(self.size))


def shown_or_saved(
    session: Session, drawn: Figure | Sequence[Image], file: Output | None, force: bool, style: Style
) -> list[View]:
    if file is None:
        unused(session, "--force --size", "without --save no file is written")
        if isinstance(drawn, Figure):
            return [drawn]
        unused(session, "--xlabel --ylabel", "only a saved map or matrix has labels on its axes")
        return list(drawn)
    from orbsh.shell.output.figures import pictures

    pictures.save(drawn, file, session.state.settings.scale, force, style._replace(title=None))
    return [Note(f"wrote {file}")]


def seconds_of(duration: Duration, what: Ref) -> float:
    from orbsh.signal.continuous import revolution

    return duration.seconds(revolution(subjects.series_of(what))) if duration.revolutions else duration.amount
