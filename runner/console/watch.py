"""The current job, as the page is told of it several times a second."""

import contextlib
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from runner.console.job import Job
from runner.console.live_view import LiveView
from runner.console.mailbox import Mailbox
from runner.processes.priority import yield_this_thread
from sessions.errors import InputError
from sessions.manifest import FILE_NAME

_SILENT_S = 5.0
_DISPLAYS_S = 1.0


class Watch:
    def __init__(self, mailbox: Mailbox, root: Path) -> None:
        self._mailbox, self._root = mailbox, root
        self._view: tuple[str, LiveView] | None = None
        # The displays are most of the console's work, and the cues must not wait for them.
        self._displays = ThreadPoolExecutor(1, "displays", yield_this_thread)

    def for_page(self, page: int, map_version: int) -> dict[str, Any]:
        self._mailbox.note_visit()
        if not (current := self._mailbox.current()):
            return {"job": None}
        job, progress = current
        state = progress.model_dump(mode="json")
        state |= {"job": job.id, "kind": job.kind, "session": None, "live": None}
        if job.kind == "start":
            state["setup"] = job.setup.model_dump()
        if (job.folder / FILE_NAME).exists() and job.folder.is_relative_to(self._root):
            state["session"] = job.folder.relative_to(self._root).as_posix()
        if progress.step == "recording" and progress.status:
            is_late = time.perf_counter() > progress.status_at_s + _SILENT_S
            state["silent"] = is_late and progress.status.phase != "finishing"
            drawn = self._displays.submit(lambda: self._view_of(job).for_page(page, map_version))
            # The controls and the alarms must work even when the displays cannot, or are slow.
            with contextlib.suppress(OSError, InputError, TimeoutError):
                state["live"] = drawn.result(_DISPLAYS_S)
            drawn.cancel()
        return state

    def screen(self, block: int, trial: int | None, cue: int, at_s: float) -> bytes:
        return self._displays.submit(self.live_view().screen, block, trial, cue, at_s).result()

    def live_view(self) -> LiveView:
        if self._view is None:
            raise InputError("No session is running.")
        return self._view[1]

    def _view_of(self, job: Job) -> LiveView:
        if self._view is None or self._view[0] != job.id:
            self._view = job.id, LiveView(job.folder)
        return self._view[1]
