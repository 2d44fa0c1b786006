"""A prepared session, for a researcher's own program."""

import warnings
from pathlib import Path

from paradigms.task_data import TaskData
from runner.offline.decode.tasks import gather_tasks
from runner.offline.prepare.preparation import prepare_to_read
from sessions.errors import InputError, RigError
from sessions.session import open_session


def load_task(path: str | Path, paradigm: str | None = None) -> TaskData:
    """The usable trials and electrodes of a session, as its report's analysis is given them.

    The present `edits/` are applied. `paradigm` is needed only if the session has several. The
    first call prepares the session, and keeps that work under `derived/` for later ones.
    """
    session = open_session(path)
    names = list(dict.fromkeys(b.paradigm for b in session.manifest.blocks if not b.practice))
    if paradigm is None and len(names) == 1:
        (paradigm,) = names
    if paradigm not in names:
        problem = f"has no paradigm {paradigm!r}" if paradigm else f"has {len(names)} paradigms"
        raise InputError(f"{path} {problem}. Name one of these: {', '.join(names) or 'none'}.")
    prepared, failures = prepare_to_read(session)
    if failures:
        raise RigError(f"{path} cannot be prepared. {' '.join(f.sentence for f in failures)}")
    for stream, leak in prepared.leaks.items():
        text = f"The voice leaks into {stream} as sound, on {', '.join(leak.channels)}."
        warnings.warn(f"{text} That can pass for decoding.", stacklevel=2)
    return next(task.data for task in gather_tasks(prepared, False) if task.paradigm == paradigm)
