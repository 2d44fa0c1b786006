"""Aligns the turns of a block, and gives each trial its verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from decoding.speech.clip import LOWEST_RATE_HZ, Clip
from decoding.speech.forced_alignment import align_clips
from decoding.speech.ipa import begins_in_silence
from decoding.speech.reading import Reading
from decoding.speech.script import Script
from decoding.speech.voice import VoiceSpan
from paradigms.task_data import SpokenWord
from runner.offline.prepare.freshness import digest
from runner.offline.prepare.showings import TrialSpeech
from runner.offline.prepare.speech.labels import spoken_word
from runner.offline.prepare.speech.microphone import Keep, Microphone
from runner.offline.prepare.speech.responses import Turn
from runner.offline.prepare.speech.scripts import can_be_aligned, script_of
from runner.offline.prepare.speech.second_talker import Talkers

_FAINTER_DB = 15  # than the response: a mutter, or somebody else


@dataclass(frozen=True)
class Heard:
    """A turn with its words, each beside its place among `turn.words` if it has one."""

    turn: Turn
    words: tuple[tuple[int | None, SpokenWord], ...] = ()
    doubts: tuple[str, ...] = ()
    corrected: bool = False
    realigned: bool = False
    """Its times are those of the lab's own aligner."""
    other_voices: tuple[VoiceSpan, ...] = ()


def hear_turns(
    turns: Sequence[Turn], microphone: Microphone, talkers: Talkers, keep: Keep
) -> list[Heard]:
    heard = _align([talkers.without_others(turn) for turn in turns], microphone, keep)
    return [
        replace(entry, other_voices=tuple(span for span in turn.voice if span in talkers.others))
        for turn, entry in zip(turns, heard, strict=True)
    ]


def _align(turns: Sequence[Turn], microphone: Microphone, keep: Keep) -> list[Heard]:
    scripts = {
        place: script_of(turn.asked)
        for place, turn in enumerate(turns)
        if can_be_aligned(turn.asked)
    }
    lone_words = {s.words[0]: s.variants[0] for s in scripts.values() if len(s.words) == 1}
    clips: dict[int, Clip] = {}
    for place, script in scripts.items():
        voice = turns[place].voice
        if voice and microphone.rate_hz >= LOWEST_RATE_HZ and not _is_cut(turns[place], microphone):
            rivals = script.rivals(lone_words) if len(script.words) == 1 else {}
            clips[place] = replace(microphone.clip(voice, script.variants), rivals=rivals)
    found = keep(
        lambda: align_clips(list(clips.values())),
        [
            (digest(c.samples.tobytes() + c.frame_starts_s.tobytes()), c.voice, c.words, c.rivals)
            for c in clips.values()
        ],
    )
    readings = {
        place: microphone.in_session_time(reading, turns[place].voice)
        for place, reading in zip(clips, found, strict=True)
    }
    return [
        _with_words(turn, scripts[place], readings[place])
        if place in readings
        else _without_words(turn)
        for place, turn in enumerate(turns)
    ]


def judge(heard: Heard, microphone: Microphone) -> list[TrialSpeech]:
    """One verdict for each trial of the turn."""
    turn = heard.turn
    if len(turn.trials) > 1:
        verdicts = list(_judge_passage(heard))
    elif not turn.aloud:
        verdicts = [_judge_silence(turn, microphone)]
    elif _is_cut(turn, microphone):
        verdicts = [TrialSpeech("no-audio", "the audio has a gap here")]
    elif turn.voice:
        verdicts = [_judge_response(heard)]
    elif microphone.is_flat(turn.cue_s, turn.end_s):
        verdicts = [TrialSpeech("no-audio", "the microphone gave no signal")]
    elif turn.run_over_s > 0:
        verdicts = [TrialSpeech("no-response", "the only voice began before the cue")]
    else:
        verdicts = [TrialSpeech("no-response", "no voice was heard")]
    verdicts = [_with_other_voices(verdict, heard) for verdict in verdicts]
    edited = heard.corrected or heard.realigned
    return [replace(v, source="corrected") for v in verdicts] if edited else verdicts


def _with_other_voices(verdict: TrialSpeech, heard: Heard) -> TrialSpeech:
    """A voice in a silent trial leaves it out whoever spoke, since a mutter sounds odd too."""
    others = heard.other_voices
    if len(heard.turn.trials) > 1:
        start_s, end_s = verdict.voice_onset_s or 0, verdict.voice_offset_s or 0
        others = tuple(span for span in others if span.onset_s < end_s and start_s < span.offset_s)
    if not others:
        return verdict
    reason = "; ".join(filter(None, ("somebody else seems to speak", verdict.reason)))
    doubted = "doubtful" if verdict.verdict == "fine" else verdict.verdict
    return replace(verdict, verdict=doubted, reason=reason)


def _is_cut(turn: Turn, microphone: Microphone) -> bool:
    """Whether a gap may hold part of the response. One after a lone word does no harm."""
    if not turn.voice:
        return not microphone.time_map.covers(turn.cue_s, turn.end_s)
    stop_s = turn.voice[-1].offset_s + (0.1 if len(turn.trials) == 1 else 0)
    stop_s = min(stop_s, float(microphone.time_map.stretches[-1].knot_s[-1]))
    return not microphone.time_map.covers(min(turn.cue_s, turn.voice[0].onset_s), stop_s)


def _with_words(turn: Turn, script: Script, reading: Reading) -> Heard:
    words = tuple(
        (script.places[word.index], spoken_word(script.text_of(word), word))
        for word in reading.words
    )
    voice = tuple(
        span
        for span in reading.voice
        if any(span.onset_s < word.end_s and word.start_s < span.offset_s for _, word in words)
    )
    if not voice:
        return replace(_without_words(turn), doubts=tuple(script.doubts(Reading())))
    doubts = script.doubts(reading) or _other_sounds(voice, turn)
    return Heard(replace(turn, voice=voice), words, tuple(doubts))


def _without_words(turn: Turn) -> Heard:
    """Without words to go by, the response is every utterance that is clear and loud."""
    clear = [span for span in turn.voice if not span.doubtful] or turn.voice
    loudest_db = max((span.level_db for span in clear), default=0)
    voice = tuple(span for span in clear if span.level_db > loudest_db - _FAINTER_DB)
    several = len(voice) > max(len(turn.words), 1)
    doubts = ["there is more than one utterance"] if several else _other_sounds(voice, turn)
    return Heard(replace(turn, voice=voice), (), tuple(doubts))


def _other_sounds(voice: Sequence[VoiceSpan], turn: Turn) -> list[str]:
    earlier = [span for span in turn.voice if span.offset_s <= voice[0].onset_s]
    return ["another sound came first"] if any(not span.doubtful for span in earlier) else []


def _judge_response(heard: Heard) -> TrialSpeech:
    turn, first = heard.turn, heard.turn.voice[0]
    doubts = list(heard.doubts)
    if first.doubtful:
        doubts.append("the voice is faint, or may be another sound or be covered by one")
    if first.onset_s < turn.cue_s - 0.05:
        doubts.append("the voice began before the cue")
    onsets_s = {place: _first_sound_s(word, turn) for place, word in reversed(heard.words)}
    return TrialSpeech(
        "doubtful" if doubts and not heard.corrected else "fine",
        "" if heard.corrected else "; ".join(doubts),
        first.onset_s,
        turn.voice[-1].offset_s,
        tuple(word for _, word in heard.words),
        tuple(onsets_s.get(place) for place in range(len(turn.words))) if onsets_s else (),
    )


def _first_sound_s(word: SpokenWord, turn: Turn) -> float:
    """A word may begin with the silent closure of a stop."""
    if not (word.phones and begins_in_silence(word.phones[0].name)):
        return word.start_s
    bursts_s = (s.onset_s for s in turn.voice if word.start_s < s.onset_s < word.phones[0].end_s)
    return next(bursts_s, word.start_s)


def _judge_silence(turn: Turn, microphone: Microphone) -> TrialSpeech:
    if turn.voice:
        times_s = turn.voice[0].onset_s, turn.voice[-1].offset_s
        if all(span.doubtful for span in turn.voice):
            return TrialSpeech(
                "doubtful", "there is a sound, perhaps a breath or a knock", *times_s
            )
        return TrialSpeech("unexpected-voice", "a voice was heard", *times_s)
    if turn.run_over_s > (turn.end_s - turn.cue_s) / 4:
        return TrialSpeech("unexpected-voice", "an earlier voice went on far into this trial")
    if turn.run_over_s > 0:
        return TrialSpeech("doubtful", "an earlier voice ran into this trial")
    if _is_cut(turn, microphone) or microphone.is_flat(turn.cue_s, turn.end_s):
        return TrialSpeech("unchecked", "there is no audio here")
    return TrialSpeech("fine")


def _judge_passage(heard: Heard) -> Iterator[TrialSpeech]:
    first = 0
    for shown in heard.turn.trials:
        places = range(first, first := first + len(shown.trial.words))
        own = [(place, word) for place, word in heard.words if place in places]
        if heard.turn.voice and not heard.words and not heard.corrected:
            yield TrialSpeech("doubtful", "the passage could not be aligned")
            continue
        if not own:
            yield TrialSpeech("no-response", "the word was not heard in the passage")
            continue
        onsets_s = {place: _first_sound_s(word, heard.turn) for place, word in reversed(own)}
        repeated = len(own) > len(onsets_s) and not heard.corrected
        yield TrialSpeech(
            "doubtful" if repeated else "fine",
            "it was read more than once" if repeated else "",
            _first_sound_s(own[0][1], heard.turn),
            own[len(onsets_s) - 1][1].end_s,
            tuple(word for _, word in own),
            tuple(onsets_s.get(place) for place in places),
        )
