"""From a session folder to a BIDS dataset or an NWB file."""

from collections.abc import Callable
from pathlib import Path
from typing import Literal

from runner.offline.export.gathering import Choices, gather, neural_streams
from runner.offline.pipeline import analyze_session, stored_findings
from runner.offline.prepare.freshness import ANALYSIS_STAMP, decoding_inputs, stamped_inputs
from runner.offline.prepare.preparation import prepare_to_read
from runner.offline.steps import Progress
from runner.processes.locks import recording_lock
from sessions.errors import InputError, RigError
from sessions.exports.contents import Contents
from sessions.session import open_session


def export_session(
    folder: Path,
    standard: Literal["bids", "nwb"],
    out: Path,
    choices: Choices,
    progress: Progress = lambda *_: None,
) -> tuple[Path, list[str]]:
    """Returns what was made, and warnings."""
    try:
        with recording_lock(folder):
            session = open_session(folder)
    except RigError:
        raise InputError(f"{folder} is still being recorded. Export it once it ends.") from None
    if not neural_streams(session) and session.unit_files and standard == "bids":
        raise InputError(
            f"{folder} has sorted units and no continuous signal, and BIDS has no place for units. "
            "Use --format nwb."
        )
    if not neural_streams(session) and not session.unit_files:
        unreadable = "".join(f" {problem}" for problem in session.unreadable_streams.values())
        raise InputError(
            f"{folder} has no neural recording, so there is nothing to export.{unreadable} If "
            "another system made one, add it with `speechrig attach`."
        )
    if out.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{out} is inside the session. Give --out a place outside {folder}.")
    above = next(parent for parent in (*out.absolute().parents, Path()) if parent.exists())
    if not above.is_dir():
        raise InputError(f"{above} is a file, so {out} cannot be made. Give --out another place.")
    check, write = _writer(standard)
    check(out)
    progress("Reading the session back", 0.0)
    prepared, _ = prepare_to_read(session)
    findings = stored_findings(session, prepared.inputs | decoding_inputs(session))
    if findings is None:
        # A report that was made in full, or with audio, must not be replaced by a lesser one.
        earlier = stamped_inputs(session, ANALYSIS_STAMP)
        full, audio = (earlier.get(option) == "True" for option in ("full", "audio"))
        findings = analyze_session(folder, full, progress, audio)
    contents, warnings = gather(prepared, findings, choices, with_units=standard == "nwb")
    if standard == "nwb" and (choices.age_years is None or choices.sex is None):
        warnings.append("Archives of NWB files ask for the age and sex. Give --age and --sex.")
    try:
        return write(out, contents, progress), warnings
    except OSError as error:
        raise RigError(
            f"{out} could not be written ({error.strerror or error}), and nothing was exported. "
            "Free some space, or give --out another place."
        ) from None


def _writer(
    standard: str,
) -> tuple[Callable[[Path], None], Callable[[Path, Contents, Progress], Path]]:
    """Imported here, since pynwb takes seconds to load."""
    if standard == "bids":
        from sessions.exports import bids

        return bids.check_dataset, bids.write_bids
    from sessions.exports import nwb

    return nwb.check_file, nwb.write_nwb
