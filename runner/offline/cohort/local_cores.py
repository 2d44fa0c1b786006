"""Analyses sessions on this computer, each in a process of its own, which may die alone."""

import multiprocessing
import signal
from collections.abc import Iterator, Sequence
from multiprocessing.connection import Connection, wait
from pathlib import Path
from typing import Any

import psutil
from joblib import cpu_count

from runner.offline.cohort.member import Analysed, analyze_member
from runner.offline.prepare.freshness import analysis_software

_BYTES_FOR_ONE_ANALYSIS = 1 << 30
_DIED = "Its analysis died, perhaps for lack of memory. Try it alone with `speechrig analyze`."


def analyze_locally(paths: Sequence[Path], full: bool) -> Iterator[tuple[Path, Analysed]]:
    """In the order in which they finish."""
    room = psutil.virtual_memory().available // _BYTES_FOR_ONE_ANALYSIS
    at_once = max(1, min(cpu_count(), room))
    context = multiprocessing.get_context("spawn")
    waiting = list(paths)
    running: dict[Any, tuple[Path, multiprocessing.process.BaseProcess]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                path, (receiver, sender) = waiting.pop(0), context.Pipe(duplex=False)
                started = context.Process(target=_work, args=(sender, path, full), daemon=True)
                started.start()
                sender.close()
                running[receiver] = path, started
            ready: Any = wait(list(running))[0]
            try:
                analysed = ready.recv()
            except (EOFError, OSError):
                analysed = Analysed(failure=_DIED)
            path, process = running.pop(ready)
            ready.close()
            process.join()
            yield path, analysed
    finally:
        for _, process in running.values():
            process.terminate()
            process.join()


def _work(sender: Connection, path: Path, full: bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C, the parent ends this process
    sender.send(analyze_member(path, full, analysis_software()))
