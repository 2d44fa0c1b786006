"""Where a word's phones come from: the lab's dictionary, or else the language's own sources."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from decoding.speech.espeak_ipa import transcribe
from decoding.speech.ipa import split_ipa
from decoding.speech.phones import PHONES, VOWELS, arpabet_of, plain_phone
from decoding.speech.pronunciation import Pronunciation, pronounce
from decoding.speech.stand_ins import most_like


def is_english(language: str | None) -> bool:
    return re.split("[-_]", (language or "").strip().lower())[0] in ("en", "eng", "english")


def dictionary_key(word: str) -> str:
    """Case, the kind of apostrophe and the way an accent is stored do not matter."""
    return unicodedata.normalize("NFC", re.sub("[’‘]", "'", word).lower().replace("i\u0307", "i"))


def read_phones(text: str) -> tuple[str, ...]:
    """ARPAbet or IPA as people write them, without stress. Raises ValueError for anything else."""
    names = tuple(plain_phone(name) for name in text.split())
    # In small letters, "t y" is French and not ARPAbet, which would have a vowel such as "ae".
    if PHONES.issuperset(names) and (text.isupper() or len(names) < 2 or VOWELS & set(names)):
        return names
    return split_ipa(text)


@dataclass(frozen=True, eq=False)
class Lexicon:
    language: str | None = "en"
    """None if only the dictionary is to be used."""
    entries: Mapping[str, tuple[tuple[str, ...], ...]] = field(default_factory=dict)
    """The lab's dictionary, by `dictionary_key`, with each word's usual pronunciation first."""

    def look_up(self, words: Sequence[str]) -> list[Pronunciation]:
        """Many words at once take no longer than one."""
        missing = [word for word in words if dictionary_key(word) not in self.entries]
        guesses = dict(zip(missing, self._guess(missing), strict=True))
        return [guesses.get(w) or Pronunciation(self.entries[dictionary_key(w)]) for w in words]

    @cached_property
    def symbols(self) -> tuple[str, ...]:
        used = {phone for variants in self.entries.values() for v in variants for phone in v}
        return tuple(sorted(used))

    def _guess(self, words: Sequence[str]) -> list[Pronunciation]:
        arpabet = bool(self.entries) and any(map(arpabet_of, self.symbols))
        if self.language is None and not arpabet:
            return [Pronunciation(()) for _ in words]
        if is_english(self.language or "en") and (arpabet or not self.entries):
            found = [pronounce(word) for word in words]
        else:
            by_rule = transcribe(words, self.language or "en")
            found = [Pronunciation((phones,) if phones else (), True) for phones in by_rule]
        return [self._in_own_symbols(entry) for entry in found] if self.entries else found

    def _in_own_symbols(self, found: Pronunciation) -> Pronunciation:
        variants = (tuple(most_like(p, self.symbols) for p in phones) for phones in found.variants)
        return Pronunciation(tuple(dict.fromkeys(variants)), by_rule=True)
