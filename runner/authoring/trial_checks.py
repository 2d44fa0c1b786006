"""What can be told of a paradigm from its trials alone."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from typing import Literal

from scipy.stats import binom

from decoding.speech.lexicon import Lexicon, is_english
from decoding.speech.script import Script
from paradigms.language import why_unpronounced
from paradigms.words import checked_phones
from sessions.trials import Blank, Block, Fixation, ScrollingText, Trial

_SHORTEST_CUE_S = 2 / 60
_SHORTEST_ANSWER_S = 1.0
_LONG_SESSION_MIN = 30
_LONGEST_PATTERN = 5
_LUCK = 0.002
_PREDICTABLE = 0.6
"""How far from chance toward certainty a guess must get."""


@dataclass(frozen=True)
class Finding:
    level: Literal["pass", "warning", "FAIL"]
    subject: str
    message: str


def check_labels(blocks: Sequence[Block]) -> Iterator[Finding]:
    counts = Counter(trial.label for trial in _decoded(blocks))
    spellings = Counter(label.strip().lower() for label in counts)
    if alike := [label for label in counts if spellings[label.strip().lower()] > 1]:
        yield Finding("FAIL", "labels", f"{_some(alike)} differ only in case or spaces. Use one.")
    elif odd := [label for label in counts if not (label.isprintable() and label.strip())]:
        yield Finding("FAIL", "labels", f"{_some(odd)} cannot stand in a table. Use plain text.")
    elif len(counts) < 2:
        yield Finding("warning", "labels", f"{_some(counts)} is the only one: nothing to decode.")
    else:
        fewest, most = min(counts.values()), max(counts.values())
        each = f"{fewest} to {most}" if fewest < most else f"{most}"
        yield Finding("pass", "labels", f"{len(counts)}, with {each} trials each.")
    yield from _check_order(_decoded(blocks))


def _check_order(trials: Sequence[Trial]) -> Iterator[Finding]:
    # A passage is meant to be read in its order.
    labels = [t.label for t in trials if not isinstance(t.cues[t.main], ScrollingText)]
    if len(set(labels)) < 2:
        return
    chance = max(Counter(labels).values()) / len(labels)
    for hits in _guesses(labels):
        right = sum(hits)
        is_lucky = binom.sf(right - 1, len(hits), chance) > _LUCK
        if not is_lucky and right / len(hits) >= chance + _PREDICTABLE * (1 - chance):
            message = (
                f"the next label can be guessed from those before it, {right} times in "
                f"{len(hits)}. The patient and the decoder can both learn that. Use balanced_order."
            )
            yield Finding("warning", "order", message)
            return


def _guesses(labels: Sequence[str]) -> Iterator[list[bool]]:
    """The hits of guessing the same again, and of guessing what followed these labels last time."""
    yield [first == second for first, second in pairwise(labels)]
    for length in range(1, _LONGEST_PATTERN + 1):
        followed: dict[tuple[str, ...], str] = {}
        hits = []
        for place in range(length, len(labels)):
            before = tuple(labels[place - length : place])
            if before in followed:
                hits.append(followed[before] == labels[place])
            followed[before] = labels[place]
        yield hits


def check_words(blocks: Sequence[Block]) -> Iterator[Finding]:
    spoken = [trial for trial in _decoded(blocks) if trial.response == "aloud"]
    for trial in spoken:
        try:
            _check_expected_words(trial)
        except ValueError as error:
            yield Finding("FAIL", "words", f"in the trial {trial.label!r}, {error}.")
            return
    languages = dict.fromkeys(trial.language for trial in spoken if trial.language)
    doubts = [
        doubt
        for language in languages
        if (doubt := _doubt([trial for trial in spoken if trial.language == language], language))
    ]
    yield from (Finding("warning", "words", doubt) for doubt in doubts)
    if not doubts:
        yield Finding("pass", "words", "the phones of every word are known.")


def _doubt(trials: Sequence[Trial], language: str) -> str | None:
    if wordless := [trial.label for trial in trials if not trial.words]:
        return f"{_some(wordless)} name no words, so no phones will be aligned. Give `words`."
    given = {w: p for t in trials for w, p in zip_longest(t.words, t.phones, fillvalue="")}
    script = Script(list(given), list(given.values()), Lexicon(language))
    if script.unpronounced:
        return f"{why_unpronounced(script.unpronounced, language)}."
    if script.by_rule:
        guessed = _some(f"{word} ({phones})" for word, phones in script.by_rule.items())
        return f"the dictionary lacks {guessed}. Give `phones`, or they will be guessed so."
    return None


def check_timing(blocks: Sequence[Block]) -> Iterator[Finding]:
    trials = [trial for block in blocks for trial in block.trials]
    duration_min = sum(block.duration_s for block in blocks) / 60
    shortest_s = min(cue.duration_s for trial in trials for cue in trial.cues)
    hurried = [
        trial.label
        for trial in trials
        if trial.response == "aloud"
        and sum(cue.duration_s for cue in trial.cues[trial.main :]) < _SHORTEST_ANSWER_S
    ]
    if shortest_s < _SHORTEST_CUE_S:
        message = f"a cue lasts {shortest_s:.3g} s, under two frames at 60 Hz. Make it longer."
        yield Finding("FAIL", "timing", message)
    elif hurried:
        message = f"{_some(hurried)} leave under {_SHORTEST_ANSWER_S:g} s for the answer."
        yield Finding("warning", "timing", message)
    elif duration_min > _LONG_SESSION_MIN:
        message = f"it takes {duration_min:.0f} min, which few patients can give. Times are in s."
        yield Finding("warning", "timing", message)
    else:
        yield Finding("pass", "timing", f"{len(trials)} trials in {duration_min:.1f} min.")
    if early := [trial.label for trial in trials if _main_seems_forgotten(trial)]:
        message = f"{_some(early)} are timed from a cross or a blank, the first cue. Set `main`."
        yield Finding("warning", "main cue", message)
    if not blocks[0].instructions:
        yield Finding("warning", "instructions", "there are none. Set `instructions`.")


def _main_seems_forgotten(trial: Trial) -> bool:
    empty = [isinstance(cue, Fixation | Blank) for cue in trial.cues]
    return "main" not in trial.model_fields_set and empty[0] and not all(empty)


def _check_expected_words(trial: Trial) -> None:
    for phones in trial.phones:
        checked_phones(phones, is_english(trial.language or "en"))
    cue = trial.cues[trial.main]
    if isinstance(cue, ScrollingText) and len(cue.words) != len(trial.words):
        raise ValueError(f"{len(cue.words)} words scroll, and `words` has {len(trial.words)}")


def _decoded(blocks: Sequence[Block]) -> list[Trial]:
    return [trial for block in blocks if not block.practice for trial in block.trials]


def _some(names: Iterable[str]) -> str:
    distinct = list(dict.fromkeys(names))
    return ", ".join(map(repr, distinct[:5])) + (" and others" if len(distinct) > 5 else "")
