"""What the terminal can show (its size, colour and Unicode), and text fitted to that.

rich is imported only when something is styled or laid out, so that the prompt and `--json` start without it.
"""

import io
import os
import shutil
import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, TextIO

from orbsh.shell.output.settings import Settings

if TYPE_CHECKING:
    from rich.console import RenderableType

_LEAST_WIDTH = 30  # an epoch with its scale must fit
_LEAST_HEIGHT = 10
_PLAIN = str.maketrans(
    {
        "±": "+-",
        "─": "-",
        "│": "|",
        "┊": ":",
        "·": ".",
        "━": "#",
        "╸": " ",
        "╺": " ",
        "█": "#",
        "…": "...",
        "×": "x",
        "•": "o",
        **dict.fromkeys("┌┐└┘├┤┬", "+"),
    }
)


def is_capable(stream: TextIO | None = None) -> bool:
    """Whether standard output, or another stream, is a terminal that takes escape codes."""
    return (stream or sys.stdout).isatty() and os.environ.get("TERM", "dumb") not in ("dumb", "unknown", "")


def wants_colour() -> bool:
    return is_capable() and not os.environ.get("NO_COLOR")


def text_width(text: str) -> int:
    """How many cells of a terminal the text takes."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _is_unicode() -> bool:
    # Python turns the C locale into C.UTF-8 by setting LC_CTYPE, so that value says nothing about the terminal.
    ctype = os.environ.get("LC_CTYPE", "").replace("C.UTF-8", "").replace("C.utf8", "")
    locale = os.environ.get("LC_ALL") or ctype or os.environ.get("LANG", "")
    return "utf" in locale.lower() and "utf" in (sys.stdout.encoding or "").lower()


@dataclass(frozen=True)
class Screen:
    width: int = 80
    height: int = 24
    colour: bool = False
    ascii: bool = True
    scale: str = "UTC"
    rows: int = 20
    is_terminal: bool = False  # and not a file or a pipe

    @classmethod
    def current(cls, settings: Settings) -> "Screen":
        size = shutil.get_terminal_size()
        draws_unicode = is_capable() and _is_unicode()
        return cls(
            width=max(settings.width or size.columns, _LEAST_WIDTH),
            height=max(settings.height or size.lines, _LEAST_HEIGHT),
            colour=wants_colour(),
            ascii=not draws_unicode if settings.ascii is None else settings.ascii,
            scale=settings.scale,
            rows=settings.rows,
            is_terminal=is_capable(),
        )

    def fit(self, text: str) -> str:
        """Text in the characters that the screen has."""
        if not self.ascii or text.isascii():
            return text
        return text.translate(_PLAIN).encode("ascii", "backslashreplace").decode()

    def styled(self, text: str, style: str) -> str:
        """Text with the escape codes of a style such as "bold green", if the screen has colour."""
        if not (self.colour and style and text):
            return text
        from rich.color import ColorSystem
        from rich.errors import StyleSyntaxError
        from rich.style import Style

        try:
            return Style.parse(style).render(text, color_system=ColorSystem.EIGHT_BIT)
        except StyleSyntaxError:  # a plug-in's misspelt style is no reason to lose its result
            return text

    def rendered(self, renderable: "RenderableType") -> list[str]:
        """The lines that rich makes of a table or a bar. No text is read as markup or as the name of an emoji."""
        from rich.console import Console

        written = io.StringIO()
        console = Console(
            file=written,
            width=self.width,
            height=self.height,
            color_system="256" if self.colour else None,
            force_jupyter=False,
            legacy_windows=False,
            markup=False,
            emoji=False,
            highlight=False,
        )
        console.print(renderable)
        return [self.fit(line).rstrip(" ") for line in written.getvalue().split("\n")[:-1]]
