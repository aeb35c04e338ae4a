"""Showing long output a screenful at a time, through `$PAGER`, or else `less` or `more`."""

import os
import shlex
import shutil
import signal
import subprocess
import sys

_LESS = ("less", "--quit-if-one-screen", "--RAW-CONTROL-CHARS", "--no-init", "--quit-at-eof", "--quit-on-intr")
_PROMPT = "--prompt=Space for more, q to leave"


def _program() -> list[str] | None:
    """The user's $PAGER, which is no business of a system shell's; else less or more."""
    try:
        chosen = shlex.split(os.environ["PAGER"])
    except (KeyError, ValueError):
        chosen = [*_LESS, _PROMPT] if shutil.which("less") else ["more"]
    return chosen if chosen and shutil.which(chosen[0]) else None


def page(text: str) -> bool:
    """False if there is no pager to show it with."""
    program = _program()
    if program is None:
        return False
    try:
        pager = subprocess.Popen(program, stdin=subprocess.PIPE, env={"LESS": "FRX", **os.environ})
    except OSError:
        return False
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the pager's, until it gives the terminal back
    try:
        pager.communicate(text.encode(sys.stdout.encoding, "backslashreplace"))
    finally:
        signal.signal(signal.SIGINT, handler)
    return True
