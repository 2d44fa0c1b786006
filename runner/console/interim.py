"""The decoding so far: a process of low priority that lives only between blocks."""

from collections.abc import Sequence
from pathlib import Path

from runner.live.engine.controls import Status
from runner.processes.child import ChildProcess, Hangup, Link
from runner.processes.priority import Priority
from sessions.errors import InputError
from sessions.trials import Block

_WORKING = "Decoding what has been recorded. You need not wait for it."


class InterimDecoding:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._child: ChildProcess | None = None
        self._begun_at_trials = 0
        self._sentences: tuple[str, ...] = ()

    def follow(self, status: Status, blocks: Sequence[Block]) -> tuple[str, ...]:
        """What there is to say. The quiet margin before a cue leaves time to end the process."""
        if status.phase != "instructions" or not status.waiting:
            self.close()
            return self._sentences
        has_run = any(not block.practice for block in blocks[: status.block])
        if has_run and status.trials_done > self._begun_at_trials:
            self.close()
            self._begun_at_trials, self._sentences = status.trials_done, ()
            self._child = ChildProcess(
                "speechrig-interim", _decode, self._folder, priority=Priority.LAST
            )
        while self._child and (message := self._child.link.receive()) is not None:
            if isinstance(message, Hangup):
                self.close()
            elif isinstance(message, tuple):
                self._sentences = message
        return self._sentences or ((_WORKING,) if self._child else ())

    def close(self) -> None:
        if self._child:
            self._child.end(0.0)
            self._child = None


def _decode(link: Link, folder: Path) -> None:
    from runner.offline.decode.headline import decode_task
    from runner.offline.decode.tasks import gather_tasks
    from runner.offline.prepare.preparation import prepare_session
    from runner.offline.report.wording import headline_sentence
    from runner.offline.steps import Steps
    from sessions.session import open_session

    steps = Steps()
    try:
        prepared = prepare_session(open_session(folder), steps)
    except InputError as error:
        link.send((str(error),))
        return
    shown = {trial.paradigm for trial in prepared.trials}
    sentences = [
        f"{task.paradigm}: {headline_sentence(decode_task(task, steps))}"
        for task in gather_tasks(prepared, full=False)
        if task.paradigm in shown
    ]
    if prepared.leaks:
        sentences.append(
            "The voice leaks into the electrodes as sound, which can pass for a score."
        )
    link.send((*sentences, *(failure.sentence for failure in steps.failures)))
