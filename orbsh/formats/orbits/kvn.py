"""What the writers of CCSDS messages in keyword-value notation (KVN) share: the header, and names as values.

The notation has lines of at most 254 ASCII characters, and takes brackets at the end of a value for its unit.
"""

import datetime

from orbsh.errors import warn
from orbsh.formats.names_in_files import LONGEST
from orbsh.formats.registry import plain


def comment(text: str) -> str:
    return f"COMMENT {plain(text).encode('ascii', 'backslashreplace').decode()[:LONGEST]}"


def creation_date() -> str:
    return f"CREATION_DATE = {datetime.datetime.now(datetime.UTC):%Y-%m-%dT%H:%M:%S}"


def check_value(name: str) -> None:
    """A name that other programs may stumble on is still written, so that orbsh reads it back."""
    if not name.isascii():
        warn(f"CCSDS allows only ASCII, so other programs may refuse the name '{name[:40]}'")
    elif name.endswith("]"):
        warn(f"CCSDS puts units in brackets, so other programs may cut or refuse the name '{name[:40]}'")
