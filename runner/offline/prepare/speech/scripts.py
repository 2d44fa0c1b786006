"""What each trial asks to be said, as phones."""

from collections.abc import Iterable, Sequence

from decoding.speech.lexicon import Lexicon, is_english
from decoding.speech.phones import arpabet_of
from decoding.speech.script import Script
from sessions.trials import Trial

_MOST_UNPRONOUNCED = 0.2


def asks_for_words(trial: Trial) -> bool:
    """In another language, ARPAbet is only a hint at the sound, and is not aligned."""
    hinted = any(arpabet_of(phone) for phones in trial.phones for phone in phones.split())
    in_language = is_english(trial.language) or (bool(trial.language) and not hinted)
    return trial.response == "aloud" and bool(trial.words) and in_language


def script_of(trials: Sequence[Trial]) -> Script:
    """Of trials in one language, said one after another."""
    words = [word for trial in trials for word in trial.words]
    phones = [fixed for trial in trials for fixed in trial.phones or [""] * len(trial.words)]
    accepted = trials[0].tags.get("accepted", "").split(";") if len(trials) == 1 else []
    names = [name.strip().lower() for name in accepted if name.strip()]
    return Script(words, phones, Lexicon(trials[0].language), names)


def scripts_by_language(trials: Iterable[Trial]) -> dict[str | None, Script]:
    """All the words of each language. Looking them up together spares a wait for each trial."""
    asking = [trial for trial in trials if asks_for_words(trial)]
    return {
        language: script_of([trial for trial in asking if trial.language == language])
        for language in dict.fromkeys(trial.language for trial in asking)
    }


def can_be_aligned(trials: Sequence[Trial]) -> bool:
    """A few known words among many unknown ones would be put in the wrong places."""
    if not all(map(asks_for_words, trials)):
        return False
    if is_english(trials[0].language):
        return True
    script = script_of(trials)
    return len(script.unpronounced) <= _MOST_UNPRONOUNCED * len(script.words)
