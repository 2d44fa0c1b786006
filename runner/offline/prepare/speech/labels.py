"""Voice, words and phones as the three tiers of a TextGrid."""

from bisect import bisect
from collections.abc import Callable, Iterable
from pathlib import Path

from decoding.speech.phones import PHONES, plain_phone
from decoding.speech.reading import AlignedWord
from paradigms.task_data import SpokenPhone, SpokenWord
from sessions.errors import InputError
from sessions.user_files.textgrid import Interval, TextGrid

AUTOMATIC = "speech (automatic)"
_TIERS = ("speech", "words", "phones")
_NOT_SPEECH = ("sil", "sp", "spn", "<eps>")


def spoken_word(text: str, word: AlignedWord) -> SpokenWord:
    phones = tuple(SpokenPhone(phone.name, phone.start_s, phone.end_s) for phone in word.phones)
    return SpokenWord(text, word.start_s, word.end_s, phones)


def to_tiers(voice: Iterable[Interval], words: Iterable[SpokenWord]) -> dict[str, list[Interval]]:
    ordered = sorted(words, key=lambda word: word.start_s)
    return {
        "speech": sorted(voice),
        "words": [Interval(word.start_s, word.end_s, word.text) for word in ordered],
        "phones": [Interval(p.start_s, p.end_s, p.name) for word in ordered for p in word.phones],
    }


def from_tiers(
    grid: TextGrid, path: Path, clock: Callable[[Interval], Interval]
) -> tuple[list[Interval], list[SpokenWord]]:
    """The voice and the words of a corrected TextGrid, with times put through `clock`."""
    voice, words, phones = (_labelled(grid, path, name) for name in _TIERS)
    starts_s = [word.start_s for word in words]
    members: list[list[SpokenPhone]] = [[] for _ in words]
    for phone in phones:
        middle_s = (phone.start_s + phone.end_s) / 2
        place = bisect(starts_s, middle_s) - 1
        if plain_phone(phone.label) not in PHONES:
            raise InputError(
                f"{path}: the phone {phone.label!r} at {phone.start_s:.3f} s is not ARPAbet. "
                f"Use one of {' '.join(sorted(PHONES))}, or clear its label."
            )
        if place < 0 or middle_s > words[place].end_s:
            raise InputError(
                f"{path}: the phone {phone.label!r} at {phone.start_s:.3f} s lies in no word. "
                "Move the word's boundary with it, or clear its label."
            )
        members[place].append(SpokenPhone(plain_phone(phone.label), *clock(phone)[:2]))
    spoken = [
        SpokenWord(word.label, *clock(word)[:2], tuple(own))
        for word, own in zip(words, members, strict=True)
    ]
    return [clock(interval) for interval in voice], spoken


def _labelled(grid: TextGrid, path: Path, name: str) -> list[Interval]:
    tiers = {tier.casefold(): intervals for tier, intervals in grid.tiers.items()}
    if name not in tiers or any(entry.start_s == entry.end_s for entry in tiers[name]):
        raise InputError(
            f"{path} has no interval tier {name!r}; its tiers are {', '.join(grid.tiers)}. "
            f"Keep the tiers {', '.join(_TIERS)} of the automatic file."
        )
    return [entry for entry in tiers[name] if entry.label.casefold() not in _NOT_SPEECH]
