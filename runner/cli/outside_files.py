"""Commands that bring in the files of other systems."""

from pathlib import Path
from typing import Annotated

import typer

from runner.cli.afterwards import analyze_and_print
from runner.cli.options import MontageOption, SessionArgument, SetOption, parse_settings
from runner.cli.terminal import minutes, progress_bar
from sessions.errors import InputError

_LONGEST_OFFSET_S = 1e6


def attach(
    session: SessionArgument,
    recording: Annotated[
        Path, typer.Argument(metavar="RECORDING", help="A file that another system recorded.")
    ],
    trigger: Annotated[
        str | None,
        typer.Option(
            metavar="CHANNEL",
            help="The channel with the pulses, or 'markers'. By default, it is searched for.",
        ),
    ] = None,
) -> None:
    """Add another system's recording to a session.

    It must have been made during the session, and is aligned by the pulses.
    """
    from runner.outside_files.attaching import attach_recording

    with progress_bar() as progress:
        done = attach_recording(session, recording, trigger, progress)
    print(
        f"Found {done.pulses_matched} of {done.pulses_sent} pulses on {done.line}. Kept the part "
        f"from {minutes(done.span_s[0])} to {minutes(done.span_s[1])} as {', '.join(done.names)}."
    )
    analyze_and_print(session)


def import_(
    paradigm: Annotated[str, typer.Argument(metavar="PARADIGM", help="A name or a .py file.")],
    neural: Annotated[Path, typer.Option(metavar="FILE", help="The neural recording.")],
    events: Annotated[
        Path,
        typer.Option(metavar="FILE", help="A table of onset and duration (s), and trial_type."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The session folder, new or empty.")],
    audio: Annotated[Path | None, typer.Option(metavar="FILE", help="The voice.")] = None,
    audio_offset: Annotated[
        float,
        typer.Option(metavar="SECONDS", help="How long after the neural file the audio starts."),
    ] = 0.0,
    participant: Annotated[
        str, typer.Option(metavar="CODE", help="A code, never a name.")
    ] = "unknown",
    montage: MontageOption = None,
    line_frequency: Annotated[
        float | None, typer.Option(metavar="HZ", help="50 or 60. By default, it is detected.")
    ] = None,
    settings: SetOption = None,
) -> None:
    """Make a session from data recorded without speechrig.

    It ends with the analysis.
    """
    if line_frequency not in (None, 50, 60):
        raise InputError(f"--line-frequency {line_frequency:g}: use 50 or 60, or leave it out.")
    if audio_offset and not (audio and abs(audio_offset) < _LONGEST_OFFSET_S):
        raise InputError(f"--audio-offset {audio_offset:g}: give it in seconds, with --audio.")

    from runner.outside_files.importing import Import, import_session

    given = Import(
        paradigm=paradigm,
        neural=neural,
        events=events,
        audio=audio,
        audio_offset_s=audio_offset,
        participant=participant,
        montage=montage,
        line_hz=line_frequency,
        settings=parse_settings(settings),
    )
    with progress_bar() as progress:
        import_session(out, given, progress)
    analyze_and_print(out)
