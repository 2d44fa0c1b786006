"""The sessions in the data folder, and what was found in each."""

import contextlib
import json
from functools import lru_cache
from pathlib import Path
from typing import Any

from runner.live.engine.agenda import Agenda
from runner.offline.decode.result_store import read_results
from runner.offline.prepare.freshness import (
    ANALYSIS_STAMP,
    edits_digest,
    is_analysed,
    stamped_inputs,
)
from runner.offline.report.wording import headline_sentence
from sessions.errors import InputError
from sessions.events import CueShown
from sessions.folder import DERIVED, EVENT_LOG
from sessions.manifest import FILE_NAME
from sessions.session import Session

REPORT = Path(DERIVED, "report.html")


def session_folder(root: Path, name: str) -> Path:
    """Only a session that is listed can be named, so no name leads out of the data folder."""
    try:
        return _folders(root)[name]
    except KeyError:
        raise InputError("There is no such session in the data folder.") from None


def list_sessions(root: Path) -> list[dict[str, Any]]:
    """The newest comes first."""
    found = [{"name": name, **_outline(folder)} for name, folder in _folders(root).items()]
    return sorted(found, key=lambda session: session.get("created", ""), reverse=True)


def describe_session(folder: Path) -> dict[str, Any]:
    """Results from before the session was resumed are left out, as they are not its own now."""
    described = {**_outline(folder), "folder": str(folder), "analysed": False}
    with contextlib.suppress(InputError, OSError, ValueError, KeyError):
        stored = json.loads((folder / DERIVED / "summary.json").read_bytes())
        if is_analysed(session := Session(folder)):
            outcomes = read_results(folder / DERIVED).outcomes
            reported = (folder / REPORT).stat().st_mtime_ns
            described |= {
                "analysed": True,
                "reported": str(reported),
                "headlines": [[own.title, headline_sentence(own)] for own in outcomes],
                "used": stored["trials"]["used"],
                "warnings": [warning["message"] for warning in stored["warnings"]],
                "failures": [f"{own['step']}: {own['message']}" for own in stored["failures"]],
                "edited": stamped_inputs(session, ANALYSIS_STAMP)["edits"] != edits_digest(session),
            }
    return described


def _folders(root: Path) -> dict[str, Path]:
    manifests = (*root.glob(f"*/{FILE_NAME}"), *root.glob(f"*/*/{FILE_NAME}"))
    return {
        path.parent.relative_to(root).as_posix(): path.parent
        for path in manifests
        if path.resolve().is_relative_to(root.resolve())
    }


def _outline(folder: Path) -> dict[str, Any]:
    try:
        log = folder / EVENT_LOG
        return _read_outline(folder, log.stat().st_size if log.exists() else 0)
    except (InputError, OSError) as error:
        return {"problem": str(error)}


@lru_cache(maxsize=4096)
def _read_outline(folder: Path, _log_bytes: int) -> dict[str, Any]:
    session = Session(folder)
    manifest = session.manifest
    agenda = Agenda(manifest.blocks, session.event_log.records)
    unshown = Agenda(manifest.blocks, session.events(CueShown)).trials_left
    return {
        "participant": session.participant,
        "created": f"{manifest.created:%Y-%m-%d %H:%M:%S}",
        "simulated": session.simulated,
        "status": session.status,
        "paradigms": list(dict.fromkeys(block.paradigm for block in manifest.blocks)),
        "trials": agenda.trials,
        "trials_shown": agenda.trials - unshown,
        "trials_left": 0 if manifest.imported else agenda.trials_left,
    }
