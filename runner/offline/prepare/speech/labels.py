"""Voice, words and phones as the three tiers of a TextGrid."""

import unicodedata
from bisect import bisect
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

from decoding.speech.ipa import segments
from decoding.speech.phones import PHONES, arpabet_of, plain_phone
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
    grid: TextGrid,
    path: Path,
    clock: Callable[[Interval], Interval],
    foreign: Collection[str] | None,
) -> tuple[list[Interval], list[SpokenWord]]:
    """The voice and the words of a corrected TextGrid, with times put through `clock`.

    `foreign` is None for a block whose phones are ARPAbet. Otherwise it holds the block's own
    symbols, which are allowed beside the IPA.
    """
    voice, words, phones = (_labelled(grid, path, name) for name in _TIERS)
    starts_s = [word.start_s for word in words]
    members: list[list[SpokenPhone]] = [[] for _ in words]
    for phone in phones:
        middle_s = (phone.start_s + phone.end_s) / 2
        place = bisect(starts_s, middle_s) - 1
        if place < 0 or middle_s > words[place].end_s:
            raise InputError(
                f"{path}: the phone {phone.label!r} at {phone.start_s:.3f} s lies in no word. "
                "Move the word's boundary with it, or clear its label."
            )
        members[place].append(SpokenPhone(_phone_name(phone, path, foreign), *clock(phone)[:2]))
    spoken = [
        SpokenWord(word.label, *clock(word)[:2], tuple(own))
        for word, own in zip(words, members, strict=True)
    ]
    return [clock(interval) for interval in voice], spoken


def _phone_name(phone: Interval, path: Path, foreign: Collection[str] | None) -> str:
    place = f"{path}: the phone {phone.label!r} at {phone.start_s:.3f} s"
    if foreign is None:
        if plain_phone(phone.label) not in PHONES:
            raise InputError(
                f"{place} is not ARPAbet. Use one of {' '.join(sorted(PHONES))}, "
                "or clear its label."
            )
        return plain_phone(phone.label)
    name = unicodedata.normalize("NFC", phone.label)
    if not (name in foreign or segments(name) or arpabet_of(name)):
        raise InputError(f"{place} is not IPA. Write it in IPA, or clear its label.")
    return arpabet_of(name) or name


def _labelled(grid: TextGrid, path: Path, name: str) -> list[Interval]:
    tiers = {tier.casefold(): intervals for tier, intervals in grid.tiers.items()}
    if name not in tiers or any(entry.start_s == entry.end_s for entry in tiers[name]):
        raise InputError(
            f"{path} has no interval tier {name!r}; its tiers are {', '.join(grid.tiers)}. "
            f"Keep the tiers {', '.join(_TIERS)} of the automatic file."
        )
    return [entry for entry in tiers[name] if entry.label.casefold() not in _NOT_SPEECH]
