"""Runs the tests that are listed in chosen.txt. With arguments, those go to one pytest instead."""

import os
import subprocess
import sys
from pathlib import Path


def pytest(*arguments):
    # The workers already fill the cores.
    environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *arguments]
    return subprocess.call(command, env=environment)


if __name__ == "__main__":
    if sys.argv[1:]:
        sys.exit(pytest(*sys.argv[1:]))
    lines = Path(__file__).with_name("chosen.txt").read_text(encoding="utf-8").splitlines()
    chosen = [line for line in lines if line and not line.startswith("#")]
    # Live sessions get the machine to themselves, so that their devices keep time.
    quick = pytest("-q", "-n", "2", "--dist", "loadfile", "-m", "not live", *chosen)
    sys.exit(quick or pytest("-q", "-m", "live", "tests/windows"))
