"""Fitting a user's text, such as a satellite's name, into a field of a file.

Whatever the text holds, it must stay on its line and in its columns. A writer that has to change it says so.
"""

from orbsh.errors import warn
from orbsh.formats.registry import plain

LONGEST = 200  # characters, where a format sets no width. With its keyword, that fits CCSDS's line of 254.
LONGEST_LABEL = 100  # characters, in a cell of a table that names a station or a pass
_SHOWN = 40  # characters of a name in a warning


def _shown(text: str) -> str:
    return text if len(text) <= _SHOWN else f"{text[:_SHOWN]}..."


def warn_if_changed(name: str, written: str, format_name: str) -> None:
    if written != name.strip(" "):
        warn(f"{format_name} cannot hold the name '{_shown(plain(name))}' as it is; it becomes '{_shown(written)}'")


def fitted(name: str, format_name: str, width: int = LONGEST, *, only_ascii: bool = False) -> str:
    """The name with its control characters escaped, and cut to the width.

    Formats with fixed columns need `only_ascii`, because other programs count their columns in bytes.
    """
    written = plain(name).strip(" ")
    if only_ascii:
        written = written.encode("ascii", "backslashreplace").decode()
    written = written[:width].rstrip(" ")
    warn_if_changed(name, written, format_name)
    return written
