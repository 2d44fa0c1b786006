"""Commands that work on a stored session."""

from pathlib import Path
from typing import Annotated

import typer

from runner.cli.options import SessionArgument
from runner.cli.terminal import complain, minutes, progress_bar, warn


def analyze(
    session: SessionArgument,
    full: Annotated[bool, typer.Option("--full", help="Run every analysis of the paper.")] = False,
    audio: Annotated[
        bool,
        typer.Option("--audio", help="Put sample trials' audio, which identifies, in the report."),
    ] = False,
) -> None:
    """Align, annotate and decode a session, and write its report."""
    analyze_and_print(session, full, audio)


def analyze_and_print(session: Path, full: bool = False, audio: bool = False) -> Path:
    from runner.analysis.pipeline import analyze_session

    with progress_bar() as progress:
        findings = analyze_session(session, full, progress, audio)
    for notice in findings.notices:
        warn(notice.message)
    for headline in findings.headlines:
        print(headline)
    print(f"Report: {findings.report_path.resolve()}")
    if findings.failures:
        failed = " ".join(failure.sentence for failure in findings.failures)
        complain(f"{failed} The recording is safe, and the report says more.")
        raise typer.Exit(1)
    return findings.report_path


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
