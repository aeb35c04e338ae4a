"""Waiting for the compiler, from an empty kernel cache. These need two idle cores."""

import os
import sys
import tempfile
import time

from harness import process

_FIRST_COMMANDS = (
    "samples",
    "load data/sample.sp3.gz as orb",
    "select orb --to 04:00 as part; fit orbit part as fit",
    "filter vondrak orb --period 10min as smooth",
    "run champ.orb",
    "run decay.orb",
    "run gravity.orb",
)


def first_demo():
    """The first run may take 2.5 times as long as the second."""
    with tempfile.TemporaryDirectory() as empty:
        demo = (sys.executable, "-m", "orbsh", "demo", "champ")
        first, second = (process(*demo, NUMBA_CACHE_DIR=empty, XDG_STATE_HOME=empty)[0] for _ in range(2))
    return {"seconds": first, "second_run_s": second, "ratio": first / second}


def first_minute():
    """Type for a minute while the kernels are compiled. After it, no command may wait for the compiler."""
    import pexpect

    with tempfile.TemporaryDirectory() as empty:
        settings = {"TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1", "NUMBA_CACHE_DIR": empty, "XDG_STATE_HOME": empty}
        began = time.perf_counter()
        child = pexpect.spawn(sys.executable, ["-m", "orbsh"], env=os.environ | settings, cwd=empty, timeout=120)
        child.delaybeforesend = None
        child.expect("orbsh>")
        prompt = time.perf_counter() - began
        echoes, compiled = [], float("inf")
        while (now := time.perf_counter()) < began + 60:
            child.send("§")
            child.expect_exact("§".encode())
            echoes.append(time.perf_counter() - now)
            child.send("\x15")  # Ctrl-U empties the line
            time.sleep(0.2)
            if any(name.endswith(".json") for _, _, names in os.walk(f"{empty}/orbsh/kernels") for name in names):
                compiled = min(compiled, now - began)
        child.send("; ".join(_FIRST_COMMANDS) + "; quit\r")
        if child.expect([pexpect.EOF, "error:"]):
            raise SystemExit(f"failed: {child.readline().decode()}")
    return {
        "prompt_s": prompt,
        "slowest_key_s": max(echoes),
        "compiled_after_s": compiled,
        "commands_that_waited": child.before.count(b"compiling numerical kernels"),
    }


BENCHMARKS = [first_demo, first_minute]
