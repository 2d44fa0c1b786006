"""Keeps LSL's discovery on this computer, for the demo and the tests.

liblsl reads its configuration once, and on any mistake falls back to broadcasting with only a
log line to say so. The log is therefore the proof, and it is read before any socket opens.
"""

import os
import re
import shutil
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from sessions.ascii_paths import is_plain, plain_temporary_folder
from sessions.errors import RigError

_VARIABLE = "LSLAPICFG"
_LOG_FOLDER = "speechrig-lsl-log-"
_OLD_S = 3600
_LOOPBACK_ONLY = {
    "ports.IPv6": "disable",
    "multicast.ResolveScope": "machine",
    "multicast.MachineAddresses": "{127.0.0.1}",
    "multicast.ListenAddress": "127.0.0.1",
    "multicast.Interfaces": "{127.0.0.1}",
    "lab.KnownPeers": "{127.0.0.1}",
}
# The other settings that cannot widen discovery, with the values that liblsl accepts.
_HARMLESS = {
    "lab.SessionID": r"[\w.-]+",
    "log.file": r".+",
    "log.level": r"-[1-3]|\d",
    "ports.BasePort": r"\d{4}|[1-5]\d{4}",
    "ports.MulticastPort": r"\d{4}|[1-5]\d{4}",
    "ports.PortRange": r"\d{1,3}",
}


@cache
def confine_lsl() -> Path:
    """Confine this process and its later children, and return the configuration's path.

    Call it before anything else uses LSL. A confined `LSLAPICFG` is kept, so that a child finds
    its parent's streams. Raises `RigError` if liblsl did not take the configuration.
    """
    path = Path(os.environ.get(_VARIABLE, ""))
    settings = _confined_settings(path)
    if settings is None or (os.name == "nt" and not is_plain(str(path.absolute()))):
        session = f"speechrig-{uuid.uuid4().hex}"
        settings = settings or {**_LOOPBACK_ONLY, "lab.SessionID": session, "log.level": "-3"}
        # It is never deleted: a child that started late and missed it would broadcast.
        path = plain_temporary_folder() / f"{session}.cfg"
        _write(path, settings)
    path = path.absolute()
    try:
        _load_and_verify(settings)
    finally:
        os.environ[_VARIABLE] = str(path)
    return path


def _confined_settings(path: Path) -> dict[str, str] | None:
    """The file's settings, if liblsl is sure to accept them and they name only loopback."""
    try:
        lines = path.read_bytes().decode("utf-8").split("\n")
    except (OSError, UnicodeDecodeError):
        return None
    settings: dict[str, str] = {}
    section = ""
    for line in (line.rstrip(" \r") for line in lines):
        if heading := re.fullmatch(r"\[(\w+)\]", line):
            section = heading[1]
        elif entry := re.fullmatch(r"(\w+) *= *(\S.*)", line):
            key, value = f"{section}.{entry[1]}", entry[2]
            allowed = _HARMLESS.get(key) or re.escape(_LOOPBACK_ONLY.get(key, ""))
            if key in settings or not re.fullmatch(allowed, value):
                return None
            settings[key] = value
        elif line and not line.startswith(";"):
            return None
    return settings if settings.keys() >= _LOOPBACK_ONLY.keys() else None


def _write(path: Path, settings: dict[str, str]) -> None:
    entries = ((*key.split("."), value) for key, value in settings.items())
    text = "".join(f"[{section}]\n{name} = {value}\n" for section, name, value in entries)
    path.write_text(text, encoding="utf-8")


@contextmanager
def _without_stderr() -> Iterator[None]:
    with Path(os.devnull).open("wb") as nowhere:
        stderr = os.dup(2)
        os.dup2(nowhere.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(stderr, 2)
            os.close(stderr)


def _remove_old_logs(place: Path) -> None:
    """liblsl never closes its log, so on Windows a process cannot delete its own."""
    for folder in place.glob(f"{_LOG_FOLDER}*"):
        with suppress(OSError):
            if folder.stat().st_mtime < time.time() - _OLD_S:
                shutil.rmtree(folder)


def _load_and_verify(settings: dict[str, str]) -> None:
    # This process loads a copy with a log of its own, so no other process can supply the proof.
    place = plain_temporary_folder()
    _remove_old_logs(place)
    with tempfile.TemporaryDirectory("", _LOG_FOLDER, place, ignore_cleanup_errors=True) as folder:
        copy, log = Path(folder, "confined.cfg"), Path(folder, "liblsl.log")
        _write(copy, {**settings, "log.level": "0", "log.file": str(log)})
        os.environ[_VARIABLE] = str(copy)
        import pylsl

        with _without_stderr():  # liblsl announces its log file on the terminal
            pylsl.protocol_version()  # loads the configuration and opens no socket
        logged = log.read_text(encoding="utf-8", errors="replace") if log.exists() else ""
    if not re.search(rf"Configuration loaded from .*{re.escape(copy.name)}", logged):
        raise RigError(
            "LSL could not be confined to this computer: liblsl did not load the configuration. "
            "Call confine_lsl() before anything else in the process uses LSL."
        )
