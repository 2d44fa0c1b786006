"""The round trip with a lab's own aligner, in the layout of the Montreal Forced Aligner.

A block goes out as its WAV and a TextGrid whose one tier, named after the speaker, has an interval
with the words of each response. It comes back with the tiers `words` and `phones`.
"""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from decoding.speech.clip import MARGIN_S
from runner.offline.prepare.speech.verdicts import Heard
from sessions.user_files.textgrid import Interval, TextGrid, write_unless_edited

_PAUSE_S = 0.25


def utterances(heard: Sequence[Heard]) -> list[Interval]:
    """Each response with some silence around it, and what was said in it."""
    said = [
        Interval(
            entry.turn.voice[0].onset_s,
            entry.turn.voice[-1].offset_s,
            " ".join([word.text for _, word in entry.words] or entry.turn.words),
        )
        for entry in heard
        if entry.turn.voice
        and entry.turn.aloud
        and entry.turn.words
        and entry.turn.asked[0].language
    ]
    middles_s = [(one.end_s + following.start_s) / 2 for one, following in pairwise(said)]
    limits_s = pairwise([-float("inf"), *middles_s, float("inf")])
    return [
        Interval(max(start_s - MARGIN_S, earliest_s), min(end_s + MARGIN_S, latest_s), text)
        for (start_s, end_s, text), (earliest_s, latest_s) in zip(said, limits_s, strict=False)
    ]


def write_for_aligner(wav: Path, grid: TextGrid) -> None:
    """Into the folder `mfa` beside the WAV, which is linked where the disk allows."""
    linked = wav.parent / "mfa" / wav.name
    write_unless_edited(linked.with_suffix(".TextGrid"), grid)
    linked.unlink(missing_ok=True)
    try:
        linked.hardlink_to(wav)
    except OSError:
        shutil.copyfile(wav, linked)


def from_aligner(grid: TextGrid) -> TextGrid | None:
    """With a `speech` tier made from its words. None if it is not an aligner's TextGrid."""
    # The aligner may put the speaker's name first, as in "P01 - words".
    tiers = {name.rpartition(" - ")[2].casefold(): tier for name, tier in grid.tiers.items()}
    if len(grid.tiers) != 2 or tiers.keys() != {"words", "phones"}:
        return None
    phones = [phone for phone in tiers["phones"] if phone.label not in ("sil", "sp", "spn")]
    # A word that its dictionary lacks has no phones, and its times are only a guess.
    middles_s = [(phone.start_s + phone.end_s) / 2 for phone in phones]
    words = [w for w in tiers["words"] if any(w.start_s < at_s < w.end_s for at_s in middles_s)]
    speech: list[Interval] = []
    for word in words:
        joined = speech and word.start_s - speech[-1].end_s < _PAUSE_S
        speech.append(Interval((speech.pop() if joined else word).start_s, word.end_s, "speech"))
    return replace(grid, tiers={"speech": speech, "words": words, "phones": phones})
