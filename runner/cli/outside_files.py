"""Commands that bring in the files of other systems."""

from pathlib import Path
from typing import Annotated

import typer

from runner.cli.afterwards import analyze_and_print
from runner.cli.options import MontageOption, SessionArgument, SetOption, parse_settings
from runner.cli.terminal import complain, minutes, progress_bar, warn
from sessions.errors import InputError

_LONGEST_OFFSET_S = 1e6

SpikesOption = Annotated[
    Path | None,
    typer.Option(
        metavar="PATH",
        help="Sorted units: a table of unit and time (s), a Phy folder, an NWB file or a NEV.",
    ),
]


def attach(
    session: SessionArgument,
    recording: Annotated[
        Path | None,
        typer.Argument(metavar="RECORDING", help="A file that another system recorded."),
    ] = None,
    trigger: Annotated[
        str | None,
        typer.Option(
            metavar="CHANNEL",
            help="The channel with the pulses, or 'markers'. By default, it is searched for.",
        ),
    ] = None,
    spikes: SpikesOption = None,
) -> None:
    """Add another system's recording, or sorted units, to a session.

    A recording must have been made during the session, and is aligned by the pulses. With no
    recording, --spikes adds units that were sorted from the session's own samples.
    """
    from runner.offline.importing.attaching import attach_recording, attach_units

    if recording:
        with progress_bar() as progress:
            done = attach_recording(session, recording, trigger, progress, spikes)
        kept = [*done.names, *[f"{done.units} sorted units"] * bool(done.units)]
        start, stop = map(minutes, done.span_s)
        print(
            f"Found {done.pulses_matched} of {done.pulses_sent} pulses on {done.line}. Kept the "
            f"part from {start} to {stop} as {', '.join(kept)}."
        )
    elif spikes:
        count, clock = attach_units(session, spikes)
        print(f"Added {count} sorted units, with their times counted on {clock}.")
    else:
        raise InputError("There is nothing to attach. Give a RECORDING, --spikes or both.")
    analyze_and_print(session)


def import_(
    paradigm: Annotated[
        str,
        typer.Argument(
            metavar="PARADIGM", help="A name or a .py file. 'general' takes any labels."
        ),
    ],
    events: Annotated[
        Path,
        typer.Option(metavar="FILE", help="A table of onset and duration (s), and trial_type."),
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The session folder, new or empty.")],
    neural: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The neural recording.")
    ] = None,
    spikes: SpikesOption = None,
    audio: Annotated[Path | None, typer.Option(metavar="FILE", help="The voice.")] = None,
    audio_offset: Annotated[
        float,
        typer.Option(metavar="SECONDS", help="How long after the neural file the audio starts."),
    ] = 0.0,
    audio_channel: Annotated[
        int | None,
        typer.Option(metavar="N", help="The audio's channel with the patient, counted from 1."),
    ] = None,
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

    from runner.offline.importing.importing import Import, import_session

    given = Import(
        paradigm=paradigm,
        neural=neural,
        spikes=spikes,
        events=events,
        audio=audio,
        audio_offset_s=audio_offset,
        audio_channel=audio_channel,
        participant=participant,
        montage=montage,
        line_hz=line_frequency,
        settings=parse_settings(settings),
    )
    with progress_bar() as progress:
        import_session(out, given, progress)
    analyze_and_print(out)


def annotate(
    corpus: Annotated[
        Path, typer.Argument(metavar="CORPUS_DIR", help="Pairs of NAME.wav and NAME.lab (words).")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where each NAME.TextGrid goes.")],
    dictionary: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="On each line a word, a tab, and its phones."),
    ] = None,
    language: Annotated[
        str | None,
        typer.Option(metavar="CODE", help="Such as nl or ja. By default, the words are English."),
    ] = None,
) -> None:
    """Find the voice, words and phones in recordings.

    It writes a TextGrid for each, to open in Praat.
    """
    from threadpoolctl import threadpool_limits

    from runner.offline.importing.corpus import annotate_pairs, corpus_lexicon, find_pairs

    pairs, lexicon = find_pairs(corpus), corpus_lexicon(language, dictionary)
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{out} cannot be made ({error.strerror}). Choose another folder with --out."
        ) from None
    written, unread, unaligned = 0, 0, []
    # The matrices are small, so more threads only spin.
    with progress_bar() as progress, threadpool_limits(1):
        for done, (pair, outcome) in enumerate(annotate_pairs(pairs, out, lexicon)):
            progress("Annotating", done / len(pairs))
            if isinstance(outcome, InputError):
                complain(str(outcome))
                unread += 1
                continue
            for warning in outcome.warnings:
                warn(warning)
            written += outcome.written
            unaligned += [] if outcome.aligned else [str(pair.name)]
        progress("Annotating", 1.0)
    print(f"Wrote automatic labels for {written} of {len(pairs)} recordings to {out}")
    if unaligned:
        print(f"{len(unaligned)} could not be aligned, and have no phones: {', '.join(unaligned)}")
    if unread or len(unaligned) == len(pairs):
        raise typer.Exit(2 if unread else 1)
