"""What the terminal can show."""

import os
import shutil
import sys
from dataclasses import dataclass

from orbsh.shell.session import Settings

_PLAIN = str.maketrans(
    {
        "±": "+-",
        "─": "-",
        "│": "|",
        "┊": ":",
        "·": ".",
        "━": "#",
        "█": "#",
        "…": "...",
        "×": "x",
        "•": "o",
        **dict.fromkeys("┌┐└┘├┤┬", "+"),
    }
)


def is_capable() -> bool:
    """A terminal that takes escape codes."""
    return sys.stdout.isatty() and os.environ.get("TERM", "dumb") not in ("dumb", "unknown", "")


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

    @classmethod
    def current(cls, settings: Settings) -> "Screen":
        size, colour = shutil.get_terminal_size(), is_capable() and not os.environ.get("NO_COLOR")
        plain = not (colour and _is_unicode()) if settings.ascii is None else settings.ascii
        return cls(
            max(settings.width or size.columns, 30),
            max(settings.height or size.lines, 10),
            colour,
            plain,
            settings.scale,
            settings.rows,
        )

    def fit(self, text: str) -> str:
        """Text in the characters that the screen has."""
        return text.translate(_PLAIN).encode("ascii", "backslashreplace").decode() if self.ascii else text
