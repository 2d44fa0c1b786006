"""What was to be said, and what gives reason to doubt that it was."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from difflib import SequenceMatcher

from decoding.speech.pronunciation import Pronunciation, fixed_pronunciation, pronounce
from decoding.speech.reading import Reading
from decoding.speech.word_graph import Variants

_WORST_MISFIT = 3.5
_LEAST_OTHER_S = 0.1
_RIVALS = 12
_WORDS_NAMED = 5


class Script:
    """Words with their pronunciations. An empty entry in `phones` is looked up."""

    def __init__(self, words: Sequence[str], phones: Sequence[str] = ()) -> None:
        found = [
            _pronunciation(word, fixed)
            for word, fixed in zip(words, phones or [""] * len(words), strict=True)
        ]
        self.places = [place for place, entry in enumerate(found) if entry.variants]
        """Where the words that can be said, unlike a dash, stand among those given."""
        self.words = [words[place] for place in self.places]
        self.variants: list[Variants] = [found[place].variants for place in self.places]
        self.by_rule = {
            word: " ".join(entry.variants[0])
            for word, entry in zip(words, found, strict=True)
            if entry.by_rule and entry.variants
        }

    def rivals(self, others: dict[str, Variants]) -> dict[str, Variants]:
        """Those of `others` that are most like the last word."""
        own = self.variants[-1]
        matcher = SequenceMatcher(b=own[0])

        def likeness(name: str) -> float:
            matcher.set_seq1(others[name][0])
            return matcher.quick_ratio()

        distinct = [name for name, variants in others.items() if variants[0] not in own]
        return {name: others[name] for name in sorted(distinct, key=likeness)[-_RIVALS:]}

    def doubts(self, reading: Reading) -> list[str]:
        if not reading.words:
            return ["the words could not be aligned"]
        counts = Counter(word.index for word in reading.words)
        skipped = [word for index, word in enumerate(self.words) if not counts[index]]
        repeated = [word for index, word in enumerate(self.words) if counts[index] > 1]
        found = {
            f"it sounds more like {reading.rival!r}": reading.rival is not None,
            "it does not sound like the words": reading.misfit > _WORST_MISFIT,
            f"not heard: {_some(skipped)}": bool(skipped),
            f"repeated: {_some(repeated)}": bool(repeated),
            "something else was said too": reading.other_s >= _LEAST_OTHER_S,
        }
        return [doubt for doubt, holds in found.items() if holds]


def _pronunciation(word: str, fixed: str) -> Pronunciation:
    try:
        return fixed_pronunciation(fixed) if fixed else pronounce(word)
    except ValueError:  # A stored plan cannot be mended, so the guess is reported instead.
        return replace(pronounce(word), by_rule=True)


def _some(words: list[str]) -> str:
    more = len(words) - _WORDS_NAMED
    return " ".join(words[:_WORDS_NAMED]) + (f" and {more} more" if more > 0 else "")
