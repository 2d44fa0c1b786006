"""The private files through which a console and the job's process talk.

Neither needs the other to be alive, so a console that is started again finds the session.
"""

import contextlib
import os
import subprocess
import sys
import threading
import time
import uuid
from pathlib import Path
from typing import TypeVar

from filelock import FileLock, Timeout
from platformdirs import user_state_path
from pydantic import ValidationError

from runner.console.job import Job, Layout, Progress, Request
from sessions.careful import delete, move
from sessions.errors import InputError, RigError
from sessions.record import Record

R = TypeVar("R", Job, Layout, Progress, Request)

_LAUNCH_S = 90.0
_ENDING_S = 10.0
_READ_TRIES = 100
_DIED = "The session's process ended unexpectedly. What was recorded is kept."


class Mailbox:
    def __init__(self, folder: Path | None = None) -> None:
        self.folder = folder or user_state_path("speechrig", ensure_exists=True) / "console"
        self.folder.mkdir(exist_ok=True)
        self.folder.chmod(0o700)
        self._probing = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def put(self, record: Job | Layout | Progress, patience_s: float = _ENDING_S) -> None:
        self._write(type(record).__name__.lower(), record, patience_s)

    def get(self, kind: type[R]) -> R | None:
        return _read(self.folder / f"{kind.__name__.lower()}.json", kind)

    def send(self, request: Request) -> None:
        self._write(f"request-{time.perf_counter_ns():020d}-{uuid.uuid4().hex}", request)

    def take_requests(self) -> list[Request]:
        requests = []
        for path in sorted(self.folder.glob("request-*.json")):
            with contextlib.suppress(OSError):
                request = _read(path, Request)
                delete(path)
                requests += [request] if request else []
        return requests

    def note_visit(self) -> None:
        with contextlib.suppress(OSError):
            (self.folder / "visit").touch()

    @property
    def last_visit(self) -> int:
        """It changes whenever a page has looked."""
        try:
            return (self.folder / "visit").stat().st_mtime_ns
        except OSError:
            return 0

    def running_lock(self, wait_s: float = _ENDING_S) -> FileLock:
        """The job's process holds it, and it ends with that process, however that ends."""
        return FileLock(self.folder / "running.lock", timeout=wait_s)

    def is_busy(self) -> bool:
        with self._probing:
            if self._process:
                self._process.poll()  # reaps it
            try:
                with self.running_lock(0):
                    return False
            except Timeout:
                return True

    def current(self) -> tuple[Job, Progress] | None:
        job, progress = self.get(Job), self.get(Progress)
        if job and progress and progress.step != "done" and not self.is_busy():
            progress = self.get(Progress)
            if progress and progress.step != "done":
                is_cut = progress.step in ("recording", "closing")
                progress = Progress(step="done", error=_DIED, interrupted=is_cut)
        return (job, progress) if job and progress else None

    def launch(self, job: Job) -> None:
        """Returns once the job's process runs. It is refused while another does."""
        with FileLock(self.folder / "launch.lock"):
            self._clear()
            self.put(job)
            with (self.folder / "errors.log").open("wb") as errors:
                process = self._process = subprocess.Popen(
                    [sys.executable, "-P", "-m", "runner.console.job_process", str(self.folder)],
                    stdin=subprocess.DEVNULL,
                    stdout=subprocess.DEVNULL,
                    stderr=errors,
                    # Ctrl-C in the console's terminal, or its closing, must not reach the session.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
                )
            deadline_s = time.monotonic() + _LAUNCH_S
            while not self.get(Progress):
                if process.poll() is not None or time.monotonic() > deadline_s:
                    process.kill()
                    raise RigError(f"It did not start. The cause is in {errors.name}.")
                time.sleep(0.05)

    def forget(self) -> None:
        """Removes what a finished job has left."""
        with FileLock(self.folder / "launch.lock"), contextlib.suppress(InputError):
            self._clear()

    def _clear(self) -> None:
        progress = self.get(Progress)
        deadline_s = time.monotonic() + (_ENDING_S if progress and progress.step == "done" else 0)
        while self.is_busy():
            if time.monotonic() >= deadline_s:
                raise InputError("A session, report or copy is under way. Let it finish first.")
            time.sleep(0.05)
        for path in self.folder.glob("*.json"):
            delete(path)

    def _write(self, name: str, record: Record, patience_s: float = _ENDING_S) -> None:
        # No fsync: nothing here need outlive a power cut, and a command must not wait for a disk.
        partial = self.folder / f".{name}.{os.getpid()}"
        partial.write_text(record.model_dump_json(), encoding="utf-8")
        move(partial, self.folder / f"{name}.json", patience_s)


def _read(path: Path, kind: type[R]) -> R | None:
    for _ in range(_READ_TRIES):
        try:
            return kind.model_validate_json(path.read_bytes())
        except PermissionError:  # Windows, while the file is being replaced
            time.sleep(0.01)
        except (OSError, ValidationError):
            break
    return None
