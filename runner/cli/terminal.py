"""What the commands print."""

import contextlib
import sys
from collections.abc import Callable, Iterator


def complain(message: str) -> None:
    print(f"Error: {message}", file=sys.stderr)


def warn(message: str) -> None:
    print(f"Warning: {message}", file=sys.stderr)


def minutes(duration_s: float) -> str:
    whole, seconds = divmod(round(duration_s), 60)
    return f"{whole} min {seconds} s" if whole else f"{seconds} s"


@contextlib.contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Yields a function that takes what is being done, and how much of it (0 to 1) is done."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = (
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
    )
    shown = ""
    with Progress(
        *columns, console=console, refresh_per_second=2, disable=not console.is_terminal
    ) as progress:
        task = progress.add_task("", total=1.0)

        def update(activity: str, fraction: float) -> None:
            nonlocal shown
            progress.update(task, description=activity, completed=fraction)
            if activity != shown and not console.is_terminal:
                print(activity, file=sys.stderr, flush=True)
            shown = activity

        yield update
