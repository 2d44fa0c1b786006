"""The command that annotates recordings of speech on their own."""

from pathlib import Path
from typing import Annotated

import typer

from runner.cli.terminal import complain, progress_bar, warn
from sessions.errors import InputError


def annotate(
    corpus: Annotated[
        Path, typer.Argument(metavar="CORPUS_DIR", help="Pairs of NAME.wav and NAME.lab (words).")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where each NAME.TextGrid goes.")],
) -> None:
    """Find the voice, words and phones in English recordings.

    It writes a TextGrid for each, to open in Praat.
    """
    from threadpoolctl import threadpool_limits

    from runner.outside_files.corpus import annotate_pair, find_pairs

    pairs = find_pairs(corpus)
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{out} cannot be made ({error.strerror}). Choose another folder with --out."
        ) from None
    written, unread, unaligned = 0, 0, []
    # The matrices are small, so more threads only spin.
    with progress_bar() as progress, threadpool_limits(1):
        for done, pair in enumerate(pairs):
            progress("Annotating", done / len(pairs))
            try:
                outcome = annotate_pair(pair, out)
            except InputError as error:
                complain(str(error))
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
