"""Keeps two sessions off one rig or one folder. A lock ends with its process, however that ends."""

import contextlib
import hashlib
import json
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout
from platformdirs import user_state_path

from devices.rig import Rig
from sessions.errors import InputError, RigError

# The recorder of an engine that was killed takes a moment to write its last samples.
_LAST_RECORDER_S = 10.0


@contextlib.contextmanager
def _lock(key: str, refusal: Exception, wait_s: float = 0.0) -> Iterator[None]:
    folder = user_state_path("speechrig", ensure_exists=True) / "locks"
    folder.mkdir(exist_ok=True)
    lock = FileLock(folder / hashlib.sha256(key.encode(errors="replace")).hexdigest()[:24])
    try:
        lock.acquire(timeout=wait_s)
    except Timeout:
        raise refusal from None
    try:
        yield
    finally:
        lock.release()


def rig_lock(rig: Rig) -> contextlib.AbstractContextManager[None]:
    text = f"The rig {rig.name} is in use by another speechrig. Let that finish, or stop it."
    return _lock(json.dumps(rig.as_json(), sort_keys=True), InputError(text))


def session_lock(folder: Path) -> contextlib.AbstractContextManager[None]:
    text = f"A session is running in {folder}. Let it finish, or use another folder."
    return _lock(f"session {folder.resolve()}", InputError(text))


def recording_lock(folder: Path) -> contextlib.AbstractContextManager[None]:
    text = "An earlier recorder is still writing there. Wait, and try again."
    return _lock(f"recording {folder.resolve()}", RigError(text), _LAST_RECORDER_S)
