"""The folder of a report on several sessions, and the names that they go by in it."""

import json
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from runner.offline.report import summary
from runner.offline.report.session_report import REPORT
from runner.offline.steps import Steps
from sessions import manifest
from sessions.errors import InputError, Notice
from sessions.folder import replace_file


def claim_folder(out: Path, kind: str, *files: str) -> None:
    """Makes the folder. Of what is in it, only an earlier report of this kind may be replaced."""
    for folder in (out.resolve(), *out.resolve().parents):
        if (folder / manifest.FILE_NAME).is_file():
            raise InputError(f"--out {out} is in the session {folder}. Choose a folder outside it.")
    taken = [name for name in (summary.FILE_NAME, REPORT, *files) if (out / name).exists()]
    if taken and _kind_in(out) != kind:
        raise InputError(
            f"--out {out} has a {taken[0]} that is not from a {kind} report, and would be lost. "
            "Choose another folder."
        )
    try:
        out.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=out).close()
    except OSError as error:
        raise InputError(
            f"--out {out} cannot be written ({error.strerror}). Choose another folder."
        ) from None


def write_joint_report(
    out: Path,
    kind: str,
    numbers: Mapping[str, Any],
    page: str,
    notices: Sequence[Notice],
    steps: Steps,
) -> None:
    """The summary comes first, as it marks the folder's other files as replaceable."""
    content = {
        "report": kind,
        **numbers,
        "warnings": [asdict(notice) for notice in notices],
        "failures": [{"step": f.step, "message": f.message} for f in steps.failures],
    }
    replace_file(out / summary.FILE_NAME, json.dumps(content, indent=1, allow_nan=False) + "\n")
    replace_file(out / REPORT, page)


def session_names(paths: Sequence[Path]) -> list[str]:
    """As few of each path's last parts as tell the folders apart."""
    parts = [path.resolve().parts for path in paths]
    depth = 1
    while len({own[-depth:] for own in parts}) < len(set(parts)):
        depth += 1
    # A folder's name may be bytes that no report can hold.
    return [Path(*own[-depth:]).as_posix().encode(errors="replace").decode() for own in parts]


def _kind_in(out: Path) -> object:
    try:
        return json.loads((out / summary.FILE_NAME).read_bytes())["report"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
