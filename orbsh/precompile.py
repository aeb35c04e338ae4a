"""Compiling the numerical kernels ahead of their use, in another process and at the lowest priority.

The session calls `start`, which runs this module as a program. That process fills numba's cache, and then writes a
receipt: the size and date of each source and cache file. While those files are unchanged, `start` does nothing more.
No command ever waits for the process. One that needs a kernel sooner compiles it too, which `compiled` makes safe.
"""

import contextlib
import hashlib
import json
import os
import platform
import subprocess
import sys
import threading
from enum import StrEnum
from pathlib import Path

from orbsh.storage import state_folder, write_atomically

SWITCH = "ORBSH_NO_PRECOMPILE"
_LOWEST_PRIORITY = 19


class Kernels(StrEnum):
    ALL = "all"
    LONG_ARC_SHARE = "long-arc"


def _receipt(kernels: Kernels) -> Path:
    """Each installation, Python, cache folder and machine has machine code of its own, and so a receipt of its own."""
    setting = (__file__, sys.version, os.environ.get("NUMBA_CACHE_DIR"), platform.node())
    digest = hashlib.sha256(ascii(setting).encode()).hexdigest()[:16]
    return state_folder() / "kernels" / f"{digest}-{kernels}.json"


def _stamp(file: str) -> list[int]:
    status = os.stat(file)
    return [status.st_size, status.st_mtime_ns]


def is_compiled(kernels: Kernels) -> bool:
    """Whether the cache is as it was when these kernels had all been compiled. This does not import numba."""
    try:
        stamps = json.loads(_receipt(kernels).read_bytes())
        return isinstance(stamps, dict) and all(_stamp(file) == stamp for file, stamp in stamps.items())
    except (OSError, ValueError):
        return False


def launch(kernels: Kernels) -> "subprocess.Popen[bytes]":
    """Start the process. It ends when its standard input closes, which the system does however this process ends."""
    search_path = os.pathsep.join(map(os.path.abspath, sys.path))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "orbsh.precompile", kernels],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": search_path, "OPENBLAS_NUM_THREADS": "1"},
        process_group=None if sys.platform == "win32" else 0,  # so that Ctrl-C, which cancels a command, spares it
        creationflags=getattr(subprocess, "IDLE_PRIORITY_CLASS", 0) | getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )


def _supervise(kernels: Kernels) -> None:
    with contextlib.suppress(OSError), launch(kernels) as process:  # without it, each command compiles its own kernels
        process.wait()


def start(kernels: Kernels) -> None:
    """Have these kernels compiled in the background, unless they are in the cache."""
    if os.environ.get(SWITCH) or is_compiled(Kernels.ALL) or is_compiled(kernels):
        return
    threading.Thread(target=_supervise, args=(kernels,), daemon=True).start()


def _end_with_the_session() -> None:
    os.read(sys.stdin.fileno(), 1)  # the session writes nothing, so this returns only when it has ended
    os._exit(0)


def _compile(kernels: Kernels) -> None:
    import numba

    import orbsh
    from orbsh import compiled, kernel_signatures

    names = kernel_signatures.SIGNATURES if kernels is Kernels.ALL else kernel_signatures.LONG_ARC_SHARE
    stamps = {file: _stamp(file) for file in (numba.__file__, orbsh.__file__, kernel_signatures.__file__)}
    for name in names:
        kernel, signature = kernel_signatures.kernel_and_signature(name)
        if kernel.stats.cache_path is None:  # no folder can be written, so the work would be lost
            return
        source = Path(kernel.py_func.__code__.co_filename)
        stamps.setdefault(str(source), _stamp(str(source)))
        kernel.compile(signature)
        if compiled.saving_failed.is_set():
            return
        cached = Path(kernel.stats.cache_path).glob(f"{source.stem}.{kernel.__name__}-*.nb[ic]")
        stamps |= {str(file): _stamp(str(file)) for file in cached}
    write_atomically(_receipt(kernels), json.dumps(stamps).encode(), force=True)


def _wait_for_other_sessions(held: contextlib.ExitStack, lock: Path) -> None:
    lock.parent.mkdir(parents=True, exist_ok=True)
    if sys.platform != "win32":
        import fcntl

        fcntl.flock(held.enter_context(lock.open("ab")), fcntl.LOCK_EX)


def _main(kernels: Kernels) -> None:
    if hasattr(os, "nice"):
        os.nice(_LOWEST_PRIORITY)
    threading.Thread(target=_end_with_the_session, daemon=True).start()
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):  # the lock only saves two sessions from doing the same work
            _wait_for_other_sessions(held, _receipt(kernels).with_suffix(".lock"))
        if not is_compiled(kernels):
            _compile(kernels)


if __name__ == "__main__":
    _main(Kernels(sys.argv[1]))
