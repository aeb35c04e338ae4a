import os
import subprocess
import sys

import pytest

# It prints the setting at the moment when numpy is imported, since OpenBLAS reads it only then.
SESSION = """
import os, sys
from orbsh.shell.cli import main

def watch(event, arguments):
    if event == "import" and arguments[0] == "numpy":
        print(os.environ.get("OPENBLAS_THREAD_TIMEOUT"), flush=True)

sys.addaudithook(watch)
main(["--quiet", "-c", "pwd"])
"""


@pytest.mark.parametrize(("given", "used"), [({}, "16"), ({"OPENBLAS_THREAD_TIMEOUT": "25"}, "25")])
def test_idle_threads_sleep_early_unless_the_user_says_otherwise(given, used):
    environment = {name: value for name, value in os.environ.items() if name != "OPENBLAS_THREAD_TIMEOUT"} | given
    done = subprocess.run([sys.executable, "-c", SESSION], env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.split()[0] == used
