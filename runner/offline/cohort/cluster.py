"""Analyses sessions on the workers of a Dask scheduler that is already running."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import distributed

from runner.offline.cohort.member import Analysed, analyze_member, failed_by
from runner.offline.prepare.freshness import analysis_software
from sessions.errors import InputError

_CONNECT_S = 5
_POLL_S = 0.25
# Long enough for a worker to be restarted, or for an adaptive cluster to bring one up.
_WITHOUT_WORKERS_S = 120.0


def analyze_on_cluster(
    address: str, paths: Sequence[Path], full: bool
) -> Iterator[tuple[Path, Analysed]]:
    """In the order in which they finish. The scheduler gives a dead worker's session to another."""
    with contextlib.closing(_connect(address)) as client:
        software = analysis_software()
        pending = {
            path: client.submit(analyze_member, path, full, software, pure=False) for path in paths
        }
        last_worker_s = time.monotonic()
        while pending:
            for path in [path for path, future in pending.items() if future.done()]:
                # Fetching waits for a second analysis if the worker has died since it finished.
                with contextlib.suppress(TimeoutError):
                    yield path, _result(pending[path])
                    del pending[path]
            lost = ""
            try:
                if client.nthreads():
                    last_worker_s = time.monotonic()
                elif time.monotonic() - last_worker_s > _WITHOUT_WORKERS_S:
                    lost = f"The scheduler had no worker for {_WITHOUT_WORKERS_S:g} s. Start one."
            except Exception:  # Dask has no one exception for a scheduler that is gone
                lost = "The scheduler was lost. Run the command again to go on from here."
            if lost:
                yield from ((path, Analysed(failure=lost)) for path in pending)
                return
            time.sleep(_POLL_S)


def _connect(address: str) -> Any:
    try:
        if not address.strip():
            raise ValueError("it is empty")
        return distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except Exception as error:
        cause = f"no answer in {_CONNECT_S} s" if isinstance(error, OSError) else str(error)
        raise InputError(
            f"--scheduler {address}: no Dask scheduler can be reached there ({cause}). Give the "
            "address that `dask scheduler` printed, or leave it out to use this computer."
        ) from None


def _result(future: Any) -> Analysed:
    try:
        analysed: Analysed = future.result(timeout=_WITHOUT_WORKERS_S)
    except TimeoutError:
        raise
    except distributed.KilledWorker:
        return Analysed(failure="Every worker that tried it died, perhaps for lack of memory.")
    except Exception as error:
        return failed_by(error)
    return analysed
