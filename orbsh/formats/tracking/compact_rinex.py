"""Expanding compact RINEX (Hatanaka, 2008) with the reference decoder, which the package `hatanaka` installs.

The format stores differences, so a blank line can stand for a whole row of observations, and a small file can expand
to many gigabytes. The decoder's output is therefore read as it comes, and the decoder is stopped at the limit.
It is stopped sooner if the rest of the input would pass the limit even at a much lower rate of expansion.

A file just past the limit must be expanded almost whole. The size of a row depends on its system's observation types,
and on flags that carry over from earlier epochs, so only a second decoder could count it beforehand.
"""

import os
import subprocess
import sys
import tempfile
from importlib import resources

from orbsh import limits
from orbsh.errors import warn
from orbsh.formats.registry import plain
from orbsh.formats.source import Source

_BLOCK = 2**20  # bytes
_SUCCESS = (0, 2)  # the decoder's exit codes; 2 comes with a warning
_LONGEST_COMPLAINT = 200  # characters
_SAMPLE = 1 / 32  # of a limit must be reached before the whole is predicted from the part
_UNEVEN = 1.5  # the rest may expand less than the part read by this factor, since a receiver's data vary over a file


def _passes(limit: int, so_far: int, share_read: float) -> bool:
    """Whether an amount of output is past its limit, or will be with the least that the rest of the input adds."""
    least_to_come = so_far * (1 - share_read) / share_read / _UNEVEN if so_far > _SAMPLE * limit else 0
    return so_far + least_to_come > limit


def _decode(source: Source, compact: bytes) -> tuple[bytes | None, str]:
    """The RINEX, or None if the decoder fails, and what the decoder complains of."""
    decoder = resources.files("hatanaka.bin") / ("crx2rnx.exe" if sys.platform == "win32" else "crx2rnx")
    blocks, size, lines = [], 0, 0
    with tempfile.TemporaryFile() as given, tempfile.TemporaryFile() as complaints:
        given.write(compact)
        given.seek(0)
        with subprocess.Popen([str(decoder), "-"], stdin=given, stdout=subprocess.PIPE, stderr=complaints) as process:
            while process.stdout and (block := process.stdout.read(_BLOCK)):
                blocks.append(block)
                size += len(block)
                lines += block.count(b"\n")
                share_read = os.lseek(given.fileno(), 0, os.SEEK_CUR) / len(compact)  # the decoder shares this offset
                is_too_long = _passes(limits.LINES, lines, share_read)
                if is_too_long or _passes(limits.FILE_BYTES, size, share_read):
                    process.kill()
                    limit = f"{limits.LINES:,} lines" if is_too_long else f"{limits.FILE_BYTES // 2**20} MiB"
                    raise source.error(f"it expands to more than the limit of {limit}", "split it")
        complaints.seek(0)
        complaint = plain(" ".join(complaints.read(_BLOCK).decode("ascii", "replace").split())[:_LONGEST_COMPLAINT])
    return b"".join(blocks) if process.returncode in _SUCCESS else None, complaint


def expanded(source: Source) -> Source:
    """Blank lines are significant in compact RINEX, so those at its end are removed only if decoding fails."""
    compact = source.text.lstrip("\n").encode()
    try:
        data, complaint = _decode(source, compact)
        trimmed = compact.rstrip() + b"\n"
        if data is None and len(trimmed) < len(compact) and compact.endswith(b"\n"):
            data, complaint = _decode(source, trimmed)
    except OSError as error:
        raise source.error(f"it cannot be expanded: {error.strerror}", "expand it first with crx2rnx") from None
    if data is None:
        raise source.error(f"the compact RINEX is cut or damaged ({complaint})", "fetch it again")
    if complaint:
        warn(f"{source.name}: {complaint}")
    whole = Source(f"{source.name} (expanded)", data)
    whole.tallies = source.tallies  # `load` reports those of the file that it opened
    return whole
