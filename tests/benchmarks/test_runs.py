import os
import subprocess
import sys
from pathlib import Path

from benchmarks.__main__ import RUNS

ROOT = Path(__file__).parents[2]
NAMES = {run.split()[0] for run in RUNS}


def test_one_command_runs_every_benchmark():
    files = (ROOT / "benchmarks").glob("[!_]*.py")
    assert {f.stem for f in files if "def main(" in f.read_text(encoding="utf-8")} == NAMES


def test_every_benchmark_loads_before_it_has_a_screen():
    environment = {name: value for name, value in os.environ.items() if name != "DISPLAY"}
    code = "; ".join(f"import benchmarks.{name}" for name in sorted(NAMES))
    loaded = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, env=environment, capture_output=True, check=False
    )
    assert loaded.returncode == 0, loaded.stderr
