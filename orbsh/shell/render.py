"""Views as text. The output depends on the views and the screen, and on nothing else."""

import io
from collections.abc import Iterable, Sequence

from rich.console import Console, RenderableType
from rich.text import Text

from orbsh.formats.registry import plain
from orbsh.shell import tables
from orbsh.shell.result import Facts, Figure, Note, Table, View
from orbsh.shell.screen import Screen


def _parts(view: View, screen: Screen) -> Sequence[RenderableType]:
    if isinstance(view, Note):
        lines = [plain(line) for line in view.text.split("\n")]
        if view.verbatim:
            return [Text(screen.fit(line), view.style) for line in lines]
        return [tables.wrapped(line, screen, view.style, "  ") for line in lines]
    if isinstance(view, Facts):
        return tables.facts(view, screen)
    if isinstance(view, Table):
        return tables.table(view, screen)

    from orbsh.shell import maps, plots  # most commands draw nothing

    return plots.draw(view, screen) if isinstance(view, Figure) else maps.draw(view, screen)


def render(views: Iterable[View], screen: Screen) -> str:
    text = io.StringIO()
    console = Console(
        file=text,
        width=screen.width,
        height=screen.height,
        force_terminal=screen.colour,
        color_system="256" if screen.colour else None,
        markup=False,
        highlight=False,
        emoji=False,
    )
    for view in views:
        if isinstance(view, Note) and view.verbatim and not view.style:  # perhaps a whole day's rows: spare them rich
            text.write(screen.fit("".join(plain(line) + "\n" for line in view.text.split("\n"))))
            continue
        for part in _parts(view, screen):
            console.print(part, soft_wrap=isinstance(part, Text))
    return "".join(line.rstrip(" ") + "\n" for line in text.getvalue().splitlines())
