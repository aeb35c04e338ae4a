"""Loading a satellite by its name in the catalogue, or from a user's TOML file (docs/satellites.md)."""

import os
from pathlib import Path

from orbsh.formats.source import open_sources
from orbsh.records.satellite import Satellite
from orbsh.records.satellite_choice import guess, preset

_FILE_BYTES = 2**20  # the whole catalogue is a fiftieth of this


def is_file_name(text: str) -> bool:
    """Whether the text names a file. A slash is not enough, since TOPEX/Poseidon is a satellite."""
    return text.lower().endswith(".toml") or (guess(text) is None and os.path.isfile(text))


def load_satellite(name_or_file: str | os.PathLike[str]) -> Satellite:
    """A satellite of the catalogue by a name or code, or a user's own from a TOML file."""
    from orbsh.records.satellite_file import read_own

    if isinstance(name_or_file, str) and not is_file_name(name_or_file):
        return preset(name_or_file)
    source = open_sources(Path(name_or_file).expanduser())[0]
    if len(source.data) > _FILE_BYTES:
        raise source.error(f"it is over the limit of {_FILE_BYTES:,} bytes for a satellite", "check the file's name")
    return read_own(source.text, source.name, preset)
