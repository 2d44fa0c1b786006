"""The speech step: each trial's voice onset, words, phones and verdict."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby

from calibration.results import Alignment
from decoding.speech.clip import LOWEST_RATE_HZ
from decoding.speech.phones import arpabet_of
from paradigms.language import why_unpronounced
from runner.offline.prepare.cache import StepCache
from runner.offline.prepare.freshness import preparing_code
from runner.offline.prepare.showings import Showing, TrialSpeech
from runner.offline.prepare.speech.microphone import Keep, Microphone, find_microphones
from runner.offline.prepare.speech.praat import BlockFiles, block_name, edited_grids
from runner.offline.prepare.speech.responses import (
    LAG_S,
    find_turns,
    share_out,
    without_played_sounds,
)
from runner.offline.prepare.speech.scripts import can_be_aligned, scripts_by_language
from runner.offline.prepare.speech.second_talker import is_beyond_chance, tell_talkers
from runner.offline.prepare.speech.verdicts import Heard, hear_turns, judge
from sessions.errors import Notice
from sessions.session import Session

_LEAST_ANSWERED = 0.1  # A dead microphone still clicks now and then.
_LONGEST_SILENCE = 8
_TRIALS_NAMED = 10
_GUESSES_NAMED = 40


@dataclass(frozen=True)
class SessionSpeech:
    has_audio: bool
    """False without a working microphone, so that analyses lock to the cue."""
    trials: tuple[TrialSpeech, ...]
    notices: tuple[Notice, ...] = ()
    method: str = ""
    """Sentences for the report's methods paragraph."""
    microphone: tuple[str, int] | None = None
    """The stream and the column that were listened to."""


@dataclass
class _Listening:
    microphone: Microphone
    heard: list[Heard] = field(default_factory=list)
    verdicts: dict[int, TrialSpeech] = field(default_factory=dict)
    """By the trial's place among those given."""
    notices: list[Notice] = field(default_factory=list)


def annotate_speech(
    session: Session,
    alignment: Alignment,
    trials: Sequence[Showing],
    progress: Callable[[float], None] | None = None,
) -> SessionSpeech:
    """Listen to every showing, write each block's files for Praat, and apply corrections."""
    notices = list(_unused_edits(session, trials))
    microphones = find_microphones(session, alignment)
    of_words = list(_pronunciation_notices(trials)) if microphones else []
    for microphone in microphones:
        notices += microphone.notices
        listening = _listen(session, microphone, trials, progress)
        verdicts = tuple(listening.verdicts[place] for place in range(len(trials)))
        if _works(microphone, trials, verdicts):
            notices += [*listening.notices, *_notices(listening, trials, verdicts), *of_words]
            used = microphone.stream.name, microphone.column
            return SessionSpeech(True, verdicts, tuple(notices), _method(listening, verdicts), used)
        notices.append(
            Notice(
                "silent-microphone",
                f"Hardly any voice was heard in the stream {microphone.stream.name!r}, so it was "
                "not used. The microphone may have been off, muted or unplugged. Listen to the "
                "files in derived/speech.",
            )
        )
    unchecked = TrialSpeech("unchecked", "there is no usable audio")
    return SessionSpeech(False, (unchecked,) * len(trials), tuple(notices))


def _listen(
    session: Session,
    microphone: Microphone,
    trials: Sequence[Showing],
    progress: Callable[[float], None] | None,
) -> _Listening:
    listening = _Listening(microphone)
    blocks = []
    # These stand however the recording grows, so what was heard in a break is not heard again.
    cache = StepCache(session, preparing_code())

    def keep(block: int, what: str) -> Keep:
        return partial(cache.get, f"{block_name(block)}-{microphone.stream.name}-{what}")

    for block in dict.fromkeys(shown.block for shown in trials):
        places = [place for place, shown in enumerate(trials) if shown.block == block]
        own = [trials[place] for place in places]
        next_cue_s = trials[places[-1] + 1].cue_s if places[-1] + 1 < len(trials) else math.inf
        files = BlockFiles(session, microphone, own)
        voice = microphone.voice(own[0].cue_s - LAG_S, own[-1].end_s + LAG_S, keep(block, "voice"))
        turns = find_turns(own, session.manifest.imported, microphone.time_map)
        turns = share_out(without_played_sounds(voice, own), turns, next_cue_s)
        blocks.append((places, files, turns, next_cue_s))
    talkers = tell_talkers([turn for _, _, turns, _ in blocks for turn in turns], microphone)
    for places, files, turns, next_cue_s in blocks:
        automatic = hear_turns(turns, microphone, talkers, keep(trials[places[0]].block, "words"))
        if not files.write(automatic, _verdicts(automatic, microphone)):
            listening.notices.append(
                Notice(
                    "edit-not-used",
                    f"derived/speech/{files.automatic.name} was changed by hand. It was kept, but "
                    "corrections count only in edits/. Move it there, and analyse again.",
                )
            )
        heard = files.corrected(automatic, next_cue_s)
        listening.heard += heard
        listening.verdicts.update(zip(places, _verdicts(heard, microphone), strict=True))
        if progress:
            progress(len(listening.verdicts) / len(trials))
    return listening


def _verdicts(heard: Sequence[Heard], microphone: Microphone) -> list[TrialSpeech]:
    return [verdict for entry in heard for verdict in judge(entry, microphone)]


def _works(
    microphone: Microphone, trials: Sequence[Showing], verdicts: Sequence[TrialSpeech]
) -> bool:
    asked = [
        verdict
        for shown, verdict in zip(trials, verdicts, strict=True)
        if shown.trial.response == "aloud" and microphone.time_map.covers(shown.cue_s, shown.end_s)
    ]
    if not asked:
        return not trials or any(v.verdict not in ("unchecked", "no-audio") for v in verdicts)
    answered = sum(verdict.usable for verdict in asked)
    return answered >= _LEAST_ANSWERED * len(asked) or any(v.source != "automatic" for v in asked)


def _unused_edits(session: Session, trials: Sequence[Showing]) -> Iterator[Notice]:
    names = {block_name(shown.block) for shown in trials}
    for path in edited_grids(session):
        if path.stem.lower() not in names:
            yield Notice(
                "edit-not-used",
                f"edits/{path.name} was not used, as its name is that of no block. Name it as the "
                "file in derived/speech that it corrects.",
            )


def _pronunciation_notices(trials: Sequence[Showing]) -> Iterator[Notice]:
    for language, script in scripts_by_language(shown.trial for shown in trials).items():
        if script.unpronounced:
            reason = why_unpronounced(script.unpronounced, language)
            yield Notice("no-pronunciation", f"Some words have no phones. {reason}.")
        if guesses := [f"{word} ({phones})" for word, phones in script.by_rule.items()]:
            more = len(guesses) - _GUESSES_NAMED
            rest = f", and {more} more that derived/phones.tsv shows" if more > 0 else ""
            listed = ", ".join(guesses[:_GUESSES_NAMED]) + rest
            yield Notice("pronunciation-by-rule", f"Pronounced by rule, so check them: {listed}.")
        if script.unknown_phones:
            yield Notice(
                "unknown-phones",
                f"The phones {' '.join(sorted(script.unknown_phones))} are neither IPA nor "
                "ARPAbet. They were aligned as any sound, and belong to no class of phones.",
            )


def _notices(
    listening: _Listening, trials: Sequence[Showing], verdicts: Sequence[TrialSpeech]
) -> Iterator[Notice]:
    tried = [entry for entry in listening.heard if can_be_aligned(entry.turn.asked)]
    judged = list(zip(trials, verdicts, strict=True))
    with_words = {id(shown) for entry in tried for shown in entry.turn.trials}
    if unaligned := [s for s, v in judged if id(s) in with_words and v.usable and not v.words]:
        too_slow = listening.microphone.rate_hz < LOWEST_RATE_HZ
        cause = f"The audio's rate is under {LOWEST_RATE_HZ} Hz. " if too_slow else ""
        yield Notice("unaligned", f"{cause}No words or phones were found in {_named(unaligned)}.")
    if lost := [shown for shown, verdict in judged if verdict.verdict == "no-audio"]:
        yield Notice("audio-missing", f"The audio has a gap or no signal in {_named(lost)}.")
    aloud = [(shown, verdict) for shown, verdict in judged if shown.trial.response == "aloud"]
    for verdict, group in groupby(aloud, lambda pair: pair[1].verdict):
        if verdict == "no-response" and len(run := [s for s, _ in group]) >= _LONGEST_SILENCE:
            yield Notice(
                "silent-microphone",
                f"No response was heard from {run[0].name} to {run[-1].name}. Either the patient "
                "stopped or the microphone did.",
            )
    shared = [entry.turn.trials[0] for entry in listening.heard if entry.other_voices]
    if is_beyond_chance(len(shared), [entry.turn for entry in listening.heard]):
        yield Notice(
            "second-talker",
            f"A voice unlike the patient's was heard in {_named(shared)}. Listen to them, and "
            "correct any in which it was taken for the response.",
        )
    clipped = [e.turn.trials[0] for e in listening.heard if any(s.clipped for s in e.turn.voice)]
    if clipped:
        yield Notice("clipped-voice", f"The voice clips in {_named(clipped)}. Lower the gain.")


def _named(trials: Sequence[Showing]) -> str:
    names = ", ".join(shown.name for shown in trials[:_TRIALS_NAMED])
    more = ", and others that derived/events.tsv shows" if len(trials) > _TRIALS_NAMED else ""
    return f"{len(trials)} {'trial' if len(trials) == 1 else 'trials'}: {names}{more}"


def _method(listening: _Listening, verdicts: Sequence[TrialSpeech]) -> str:
    sentences = ["Voice onsets were found automatically from the audio's energy in eight bands."]
    if any(verdict.words for verdict in verdicts):
        sentences.append(
            "Words and phones were force-aligned automatically with the CMU Sphinx US English "
            "acoustic model, and their boundaries refined against the spectrum."
        )
    if not all(arpabet_of(p.name) for v in verdicts for word in v.words for p in word.phones):
        sentences.append(
            "Each IPA phone was modelled by the English phones nearest in articulatory features, "
            "and by the speaker's own mean spectrum for it."
        )
    if realigned := sum(len(entry.turn.trials) for entry in listening.heard if entry.realigned):
        sentences.append(f"In {realigned} trials, the times of another aligner were used instead.")
    corrected = sum(verdict.source == "corrected" for verdict in verdicts) - realigned
    sentences.append(
        f"The labels of {corrected} of {len(verdicts)} trials were corrected by hand."
        if corrected
        else "No label was corrected by hand."
    )
    return " ".join(sentences)
