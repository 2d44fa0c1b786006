"""The engine's operator, in the job's process. A thread does its I/O, so the engine never waits."""

import contextlib
import dataclasses
import importlib
import threading
import time
from collections import deque
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Self

from runner.console.interim import InterimDecoding
from runner.console.job import Layout, Progress, Request
from runner.console.mailbox import Mailbox
from runner.live.engine.controls import Command, Status
from sessions.contact import Contact
from sessions.edits import mark_channel
from sessions.errors import InputError
from sessions.events import Checked
from sessions.montage_layout import lay_out
from sessions.session import Session
from sessions.trials import Block

ABANDONED_S = 900.0
_LISTEN_S = 0.02
_PUBLISH_S = 0.1
_CHORES_S = 0.2


class Cancelled(BaseException):
    """Not an Exception, which the analysis would note as a failed step and go on."""


class ConsoleOperator:
    attended = True

    def __init__(self, mailbox: Mailbox, folder: Path) -> None:
        self.progress = Progress()
        self.answer: str | None = None
        """To the preflight: begin, check-again or cancel."""
        self.own_warnings: dict[str, str] = {}
        self._mailbox, self._folder = mailbox, folder
        self._commands: deque[Command] = deque()
        self._unsaved_marks: deque[tuple[str, bool]] = deque()
        self._blocks: Sequence[Block] = ()
        self._montage: Sequence[Contact] = ()
        self._has_layout = self._cancelled = False
        self._visit, self._visited_s = 0, time.monotonic()
        self._updating = threading.RLock()
        self._closing = threading.Event()
        self._recorded = threading.Event()
        self._courier = threading.Thread(target=self._carry, name="courier", daemon=True)
        self._chores = threading.Thread(target=self._do_chores, name="chores", daemon=True)

    def __enter__(self) -> Self:
        self._courier.start()
        self._chores.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._recorded.set()
        self._closing.set()
        self._chores.join()
        self._courier.join()
        self.update(step="done", status=None)
        self._mailbox.put(self.progress)  # no later write would make up for this one

    def next_command(self) -> Command | None:
        return self._commands.popleft() if self._commands else None

    def show(self, status: Status) -> None:
        if status.streams and not self._has_layout:
            self._has_layout = True
            contacts = {
                name: tuple(lay_out(info.channels, self._montage).values())
                for name, info in status.streams.items()
            }
            self._mailbox.put(Layout(contacts={k: v for k, v in contacts.items() if v}))
        with self._updating:
            self.update(
                status=dataclasses.replace(status, streams={}), status_at_s=time.perf_counter()
            )
            if status.block is not None and self.progress.step in ("opening", "preflight"):
                self.update(step="recording")

    def accepts(self, checks: Sequence[Checked]) -> bool:
        own = [
            Checked(host_s=0, name=name, level="warning", message=message)
            for name, message in self.own_warnings.items()
        ]
        self.update(step="preflight", checks=(*own, *checks))
        # Loaded while the checks are read, and not while the verdict is awaited.
        with contextlib.suppress(Exception):  # it fails again, and is reported, at its turn
            importlib.import_module("runner.offline.pipeline")
        while self.answer is None:
            time.sleep(_LISTEN_S)
        return self.answer == "begin"

    def plan(
        self,
        blocks: Sequence[Block],
        montage: Sequence[Contact],
        marks: Mapping[str, Mapping[str, bool]] | None = None,
    ) -> None:
        self._blocks, self._montage = blocks, montage
        bad = {f"{s}/{name}" for s, own in (marks or {}).items() for name in own if own[name]}
        self.update(bad=tuple(sorted(bad.union(self.progress.bad))))

    def open_again(self) -> None:
        self.answer, self._has_layout = None, False
        self.update(step="opening", status=None, checks=(), activity="")

    def end_recording(self) -> None:
        self._recorded.set()
        self._chores.join()
        self.update(step="analysing", status=None, activity="Starting the analysis")

    def advance(self, activity: str, fraction: float) -> None:
        if self._cancelled:
            raise Cancelled
        self.update(activity=activity, fraction=fraction)

    def stop(self) -> None:
        if self.progress.step in ("opening", "preflight"):
            self.answer = "cancel"
            self.update(activity="Cancelling")
        elif self.progress.step == "recording":
            self.update(step="closing")
        self._commands.append(Command("stop"))

    def fail(self, message: str) -> None:
        is_cut = self.progress.interrupted or self.progress.step in ("recording", "closing")
        self.update(error=f"{self.progress.error} {message}".strip(), interrupted=is_cut)

    def update(self, **changes: object) -> None:
        with self._updating:
            self.progress = self.progress.model_copy(update=changes)

    def _carry(self) -> None:
        published_s, alarms = -_PUBLISH_S, None
        while not self._closing.wait(_LISTEN_S):
            for request in self._mailbox.take_requests():
                self._take(request)
            status = self.progress.status
            is_news = status and status.alarms != alarms
            if is_news or time.monotonic() > published_s + _PUBLISH_S:
                published_s, alarms = time.monotonic(), status.alarms if status else None
                self._publish()
                self._leave_if_abandoned()

    def _publish(self) -> None:
        with contextlib.suppress(OSError):  # the recording matters more than its display
            self._mailbox.put(self.progress, patience_s=_LISTEN_S)

    def _take(self, request: Request) -> None:
        step, status = self.progress.step, self.progress.status
        match request.action:
            case "stop":
                self.stop()
            case "cancel":
                self._cancelled = step in ("analysing", "copying")
            case "begin" | "check-again":
                if step == "preflight" and self.answer is None:
                    self.update(activity="One moment")
                    self.answer = request.action
            case "contact-bad" | "contact-good":
                is_bad = request.action == "contact-bad"
                others = [name for name in self.progress.bad if name != request.text]
                self.update(bad=(*others, *[request.text] * is_bad))
                self._unsaved_marks.append((request.text, is_bad))
            case "skip-block" if not status or request.block != status.block:
                pass
            case action if step == "recording":
                self._commands.append(Command(action, request.text))

    def _leave_if_abandoned(self) -> None:
        """Only before the first cue. After it, a long pause may be a clinical event."""
        if self._visit != (visit := self._mailbox.last_visit):
            self._visit, self._visited_s = visit, time.monotonic()
        step, status = self.progress.step, self.progress.status
        is_unbegun = status and status.phase == "instructions" and not status.trials_done
        is_waiting = step == "preflight" or (step == "recording" and is_unbegun)
        if is_waiting and time.monotonic() > self._visited_s + ABANDONED_S:
            self.update(message="The console stayed closed before the start, so the rig was freed.")
            self.stop()

    def _do_chores(self) -> None:
        """What may be slow is kept apart from the commands."""
        with contextlib.closing(InterimDecoding(self._folder)) as interim:
            while not self._recorded.wait(_CHORES_S):
                if self.progress.step == "recording" and (status := self.progress.status):
                    self.update(so_far=interim.follow(status, self._blocks))
                    self._save_marks()
        self._save_marks()

    def _save_marks(self) -> None:
        while self._unsaved_marks and self.progress.step in ("recording", "closing"):
            contact, is_bad = self._unsaved_marks.popleft()
            stream, _, name = contact.partition("/")
            try:
                mark_channel(Session(self._folder), stream, name, is_bad or None)
            except (InputError, OSError) as error:
                bad = tuple(other for other in self.progress.bad if other != contact)
                self.update(bad=bad, message=f"The mark on {name} was not saved. {error}")
