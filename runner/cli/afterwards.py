"""Commands that work on stored sessions."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runner.cli.options import SessionArgument
from runner.cli.terminal import complain, minutes, progress_bar, warn
from sessions.errors import InputError

if TYPE_CHECKING:
    from runner.offline.pipeline import Findings


from typing import Literal

# Further back than this, MNE cannot save the date.
_MOST_DAYS_BACK = 44_000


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
    online: Annotated[
        bool,
        typer.Option("--online", help="Also run the live decoder, into derived/online.tsv."),
    ] = False,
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
        analyze_and_print(sessions[0], full, audio, online)
        return
    if out is None:
        raise InputError("Pooling several sessions needs a folder for the report. Add --out DIR.")
    if audio:
        raise InputError("A pooled report has no sample trials. Leave --audio out.")
    if online:
        raise InputError("--online is for one session at a time. Name one, or leave it out.")
    from runner.offline.cohort.pool import pool_sessions

    with progress_bar() as progress:
        findings = pool_sessions(sessions, out, full, progress)
    print_findings(findings)


def analyze_and_print(
    session: Path, full: bool = False, audio: bool = False, online: bool = False
) -> Path:
    from runner.offline.pipeline import analyze_session

    with progress_bar() as progress:
        findings = analyze_session(session, full, progress, audio, online)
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
    from sessions.raw.unit_file import read_unit_file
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
    for path in opened.unit_files:
        if stored := read_unit_file(path):
            spikes = sum(len(unit.times_s) for unit in stored.units)
            print(f"{path.stem}: {spikes} spikes of {len(stored.units)} sorted units")
    print(f"Status: {opened.status}")
    for damage in found:
        print(f"Damaged: {damage.file} {damage.message}.")
    if found:
        raise typer.Exit(1)
    print("No damage found.")


def cohort(
    sessions: Annotated[list[Path], typer.Argument(metavar="SESSION...", help="Session folders.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the group's report.")],
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS", help="A Dask scheduler, in place of this computer's cores."
        ),
    ] = None,
    full: Annotated[
        bool,
        typer.Option("--full/--quick", help="Every analysis of the papers, or only the bedside's."),
    ] = True,
) -> None:
    """Write a report on a group of participants.

    Sessions whose analysis is not up to date are analysed first.
    """
    from runner.offline.cohort.pipeline import analyze_cohort

    with progress_bar() as progress:
        findings = analyze_cohort(sessions, out, full, scheduler, progress)
    print_findings(findings)


def export(
    session: SessionArgument,
    standard: Annotated[
        Literal["bids", "nwb"], typer.Option("--format", case_sensitive=False, help="The standard.")
    ],
    out: Annotated[
        Path,
        typer.Option(metavar="PATH", help="A BIDS dataset, new or to add to, or a new .nwb file."),
    ],
    audio: Annotated[
        bool, typer.Option("--audio", help="Include the voice, which identifies.")
    ] = False,
    days_back: Annotated[
        int,
        typer.Option(metavar="N", min=0, max=_MOST_DAYS_BACK, help="Shift dates back by N days."),
    ] = 0,
    age: Annotated[
        int | None, typer.Option(metavar="YEARS", min=0, max=125, help="The participant's age.")
    ] = None,
    sex: Annotated[
        Literal["female", "male", "other"] | None,
        typer.Option(case_sensitive=False, help="The participant's sex."),
    ] = None,
) -> None:
    """Write a session as iEEG-BIDS or NWB. It is analysed first, if that is due."""
    from runner.offline.export.export import export_session
    from runner.offline.export.gathering import Choices

    choices = Choices(audio=audio, days_back=days_back, age_years=age, sex=sex)
    with progress_bar() as progress:
        made, warnings = export_session(session, standard, out, choices, progress)
    for warning in warnings:
        warn(warning)
    print(f"Exported: {made.resolve()}")
