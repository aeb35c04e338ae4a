"""The pool of forked workers."""

import contextlib
import os
import signal
import subprocess
import sys

import pytest

from orbsh import workers

BUSY = """
import os, time
from orbsh import workers

def work(_):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(600)

list(workers.in_parallel(work, 2, 2))
"""


@pytest.mark.skipif(not workers.can_fork(), reason="this system cannot fork")
def test_busy_workers_end_when_their_parent_is_killed():
    with subprocess.Popen([sys.executable, "-c", BUSY], stdout=subprocess.PIPE) as parent:
        children = [int(parent.stdout.readline()) for _ in range(2)]
        parent.kill()
        try:
            parent.communicate(timeout=30)  # the pipe ends only when the last worker has closed it
        except subprocess.TimeoutExpired:
            for child in children:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(child, signal.SIGKILL)
            pytest.fail("the workers outlived their parent")
