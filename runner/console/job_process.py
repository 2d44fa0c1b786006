"""Runs one job for the console: a session and its report, an analysis, or a copy.

It outlives the console. Heavy imports wait until it has answered, and its children skip them.
"""

import contextlib
import signal
import sys
import traceback
from pathlib import Path

from runner.console.job import Job
from runner.console.mailbox import Mailbox
from runner.console.operator import Cancelled, ConsoleOperator
from sessions.errors import InputError, RigError
from sessions.events import Ended

_NO_SCREEN = "There is no screen, so the cues go to a virtual one, which no patient can see."


def run_job(mailbox: Mailbox, job: Job) -> None:
    with ConsoleOperator(mailbox, job.folder) as operator:
        signal.signal(signal.SIGTERM, lambda *_: operator.stop())
        try:
            if job.kind == "copy":
                _copy(job, operator)
                return
            if job.kind != "analyze" and not _record(job, operator):
                return
            _analyze(job, operator)
        except Cancelled:
            operator.update(message="Cancelled. The recording is safe.")
        except (InputError, RigError, OSError) as error:
            operator.fail(str(error))
        except Exception as error:
            traceback.print_exc()
            operator.fail(f"speechrig failed ({error!r}). What was recorded is kept.")


def _record(job: Job, operator: ConsoleOperator) -> bool:
    """Whether there is something to report on."""
    while True:
        try:
            ended = (_start if job.kind == "start" else _resume)(job, operator)
            break
        except RigError as error:
            if operator.progress.step in ("recording", "closing"):
                operator.fail(str(error))
                return True
            if operator.answer == "check-again":
                operator.open_again()
            elif operator.answer == "cancel":
                return False
            else:
                raise
    if ended.status == "interrupted":
        operator.fail(f"{ended.reason} What was recorded is kept.")
    return True


def _start(job: Job, operator: ConsoleOperator) -> Ended:
    from runner.console.setup_form import Choices
    from runner.live.engine.conduct import start_session
    from runner.live.screen import has_screen, small_window, unseen_screen
    from runner.virtual.training_rig import bedside_for, training_rig

    setup, chosen = job.setup, Choices.checked(job.setup)
    operator.plan(chosen.blocks, chosen.montage)
    with contextlib.ExitStack() as running:
        if chosen.rig:
            rig = chosen.rig
            if not has_screen():
                operator.own_warnings = {"Patient's screen": _NO_SCREEN}
                running.enter_context(unseen_screen())
        else:
            bedside = bedside_for(chosen.blocks, setup.seed)
            running.enter_context(small_window())
            rig = running.enter_context(training_rig(bedside, _trains_headless()))
        return start_session(
            job.folder,
            rig,
            operator,
            setup.participant,
            chosen.blocks,
            setup.seed,
            chosen.montage,
            simulated=setup.training,
        )


def _trains_headless() -> bool:
    """Where there is Xvfb, the virtual photodiode reads its pixels. Elsewhere there is a window."""
    import shutil

    from runner.live.screen import has_screen

    return not has_screen() or (sys.platform == "linux" and bool(shutil.which("Xvfb")))


def _resume(job: Job, operator: ConsoleOperator) -> Ended:
    from runner.live.engine.conduct import resume_session
    from runner.virtual.training_rig import stored_rig, was_headless
    from sessions.edits import read_bad_channels
    from sessions.session import open_session

    session = open_session(job.folder)
    operator.plan(session.manifest.blocks, session.manifest.montage, read_bad_channels(session))
    if was_headless(session) and not session.simulated:
        operator.own_warnings = {"Patient's screen": _NO_SCREEN}
    with stored_rig(session) as rig:
        return resume_session(job.folder, rig, operator)


def _analyze(job: Job, operator: ConsoleOperator) -> None:
    operator.end_recording()
    from runner.offline.pipeline import analyze_session
    from runner.offline.report.wording import headline_sentence

    analyze_session(
        job.folder,
        progress=operator.advance,
        on_verdicts=lambda outcomes, notices: operator.update(
            headlines=tuple((own.title, headline_sentence(own)) for own in outcomes),
            warnings=tuple(notice.message for notice in notices),
        ),
    )


def _copy(job: Job, operator: ConsoleOperator) -> None:
    operator.update(step="copying")
    from runner.processes.locks import session_lock
    from sessions.copying import copy_session
    from sessions.session import open_session
    from sessions.verify import verify_session

    with session_lock(job.folder):
        copy = copy_session(job.folder, Path(job.destination).expanduser(), operator.advance)
    message = f"Copied to {copy}, and every file's checksum matches."
    operator.update(message=message, activity="Reading the copy back")
    if copy.stat().st_dev == job.folder.stat().st_dev:
        operator.fail("The copy is on the same disk as the original, so it is no backup.")
    if damage := verify_session(open_session(copy)):
        named = "; ".join(f"{found.file} {found.message}" for found in damage)
        operator.fail(f"The original is damaged, and so is its copy: {named}.")


def main() -> None:
    mailbox = Mailbox(Path(sys.argv[1]))
    with mailbox.running_lock():
        if job := mailbox.get(Job):
            run_job(mailbox, job)


if __name__ == "__main__":
    main()
