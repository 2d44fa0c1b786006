"""What was to be said, and what gives reason to doubt that it was."""

from collections import Counter
from collections.abc import Sequence
from difflib import SequenceMatcher

from decoding.speech.ipa import segments
from decoding.speech.lexicon import Lexicon, read_phones
from decoding.speech.phones import arpabet_of
from decoding.speech.pronunciation import Pronunciation
from decoding.speech.reading import AlignedWord, Reading
from decoding.speech.word_graph import Variants

_WORST_MISFIT = 3.5
_LEAST_OTHER_S = 0.1
_RIVALS = 12
_WORDS_NAMED = 5


class Script:
    """Words with their pronunciations. An empty entry in `phones` is looked up.

    `accepted` are other answers that count as right in place of all the words.
    """

    def __init__(
        self,
        words: Sequence[str],
        phones: Sequence[str] = (),
        lexicon: Lexicon | None = None,
        accepted: Sequence[str] = (),
    ) -> None:
        fixed = [_fixed(given) for given in phones or [""] * len(words)]
        wanted = [word for word, entry in zip(words, fixed, strict=True) if entry is None]
        looked_up = iter((lexicon or Lexicon()).look_up(wanted))
        found = [entry or next(looked_up) for entry in fixed]
        self.places = [place for place, entry in enumerate(found) if entry.variants]
        """Where the words that can be said, unlike a dash, stand among those given."""
        self.words = [words[place] for place in self.places]
        self.variants: list[Variants] = [found[place].variants for place in self.places]
        self.by_rule = {
            word: " ".join(entry.variants[0])
            for word, entry in zip(words, found, strict=True)
            if entry.by_rule and entry.variants
        }
        self.unpronounced = [
            word
            for word, entry in zip(words, found, strict=True)
            if not entry.variants and any(map(str.isalnum, word))
        ]
        used = {phone for entry in found for variant in entry.variants for phone in variant}
        self.unknown_phones = {
            phone for phone in used if not (arpabet_of(phone) or segments(phone))
        }
        self._other_names: dict[tuple[str, ...], str] = {}
        if accepted and self.words:
            own = _as_one_word(self.variants)
            for name in accepted:
                variants = _as_one_word(Script(name.split(), (), lexicon).variants)
                self._other_names |= {said: name for said in variants if said and said not in own}
            self.places, self.words = self.places[:1], [" ".join(self.words)]
            self.variants = [(*own, *self._other_names)]

    def text_of(self, word: AlignedWord) -> str:
        said = tuple(phone.name for phone in word.phones)
        return self._other_names.get(said, self.words[word.index])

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


def _fixed(phones: str) -> Pronunciation | None:
    try:
        return Pronunciation((read_phones(phones),)) if phones else None
    except ValueError:
        # A dictionary may have symbols of its own. Each may be any sound, and is reported.
        return Pronunciation((tuple(phones.split()),)) if phones.strip() else None


def _as_one_word(words: Sequence[Variants]) -> Variants:
    return words[0] if len(words) == 1 else [tuple(p for usual, *_ in words for p in usual)]


def _some(words: list[str]) -> str:
    more = len(words) - _WORDS_NAMED
    return " ".join(words[:_WORDS_NAMED]) + (f" and {more} more" if more > 0 else "")
