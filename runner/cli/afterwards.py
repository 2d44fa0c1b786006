"""Commands that work on a stored session."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli.options import SessionArgument
from runner.cli.terminal import complain, minutes, progress_bar, warn
from sessions.errors import InputError

if TYPE_CHECKING:
    from runner.analysis.pipeline import Findings


def analyze(
    sessions: Annotated[
        list[Path],
        typer.Argument(
            metavar="SESSION...", help="A session folder, or several of one participant to pool."
        ),
    ],
    full: Annotated[bool, typer.Option("--full", help="Run every analysis of the paper.")] = False,
    audio: Annotated[
        bool,
        typer.Option("--audio", help="Put sample trials' audio, which identifies, in the report."),
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The folder for a pooled report.")
    ] = None,
) -> None:
    """Align, annotate and decode a session, and write its report.

    Several sessions of one participant are decoded together.
    """
    if len(sessions) == 1:
        if out is not None:
            raise InputError(
                "--out is for pooling several sessions. Leave it out: the report of one session "
                "goes in its derived/ folder."
            )
        analyze_and_print(sessions[0], full, audio)
        return
    if out is None:
        raise InputError("Pooling several sessions needs a folder for the report. Add --out DIR.")
    if audio:
        raise InputError("A pooled report has no sample trials. Leave --audio out.")
    from runner.pooling.pipeline import pool_sessions

    with progress_bar() as progress:
        findings = pool_sessions(sessions, out, full, progress)
    print_findings(findings)


def analyze_and_print(session: Path, full: bool = False, audio: bool = False) -> Path:
    from runner.analysis.pipeline import analyze_session

    with progress_bar() as progress:
        findings = analyze_session(session, full, progress, audio)
    print_findings(findings)
    return findings.report_path


def print_findings(findings: "Findings") -> None:
    for notice in findings.notices:
        warn(notice.message)
    for headline in findings.headlines:
        print(headline)
    print(f"Report: {findings.report_path.resolve()}")
    if findings.failures:
        failed = " ".join(failure.sentence for failure in findings.failures)
        complain(f"{failed} The recording is safe, and the report says more.")
        raise typer.Exit(1)


def verify(session: SessionArgument) -> None:
    """Read a session back, check every checksum, and name any damage."""
    from sessions.session import open_session
    from sessions.verify import verify_session

    opened = open_session(session)
    with progress_bar() as progress:
        progress("Reading the session back", 0.0)
        found = verify_session(opened)
        progress("Reading the session back", 1.0)
    for stream in opened.streams.values():
        print(
            f"{stream.name}: {stream.samples} samples of {len(stream.channel_names)} channels "
            f"at {stream.rate_hz:g} Hz ({minutes(stream.samples / stream.rate_hz)})"
        )
    print(f"Status: {opened.status}")
    for damage in found:
        print(f"Damaged: {damage.file} {damage.message}.")
    if found:
        raise typer.Exit(1)
    print("No damage found.")
