"""How long the quick commands take, beside a Python that does nothing."""

import statistics
import subprocess
import sys
import time

REPEATS = 9
COMMANDS = {
    "`python -c pass`": ["-c", "pass"],
    "`speechrig --help`": ["-m", "runner", "--help"],
    "`speechrig paradigms list`": ["-m", "runner", "paradigms", "list"],
}


def _wall_s(arguments: list[str]) -> float:
    start_s = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start_s


def main() -> None:
    print("| Command | Median (s) | Slowest (s) |\n|---|---|---|")
    for name, arguments in COMMANDS.items():
        times_s = [_wall_s(arguments) for _ in range(REPEATS)]
        print(f"| {name} | {statistics.median(times_s):.2f} | {max(times_s):.2f} |")


if __name__ == "__main__":
    main()
