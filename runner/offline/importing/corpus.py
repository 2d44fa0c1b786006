"""Annotates a folder of recordings and transcripts, apart from any session."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from decoding.speech.channel import liveliness
from decoding.speech.clip import LOWEST_RATE_HZ, Clip, cut_clip
from decoding.speech.espeak_ipa import has_rules
from decoding.speech.forced_alignment import align_clips
from decoding.speech.lexicon import Lexicon, dictionary_key, is_english
from decoding.speech.phones import arpabet_of
from decoding.speech.reading import Reading
from decoding.speech.script import Script
from decoding.speech.voice import VoiceSpan, find_voice_in_pieces
from paradigms.dictionary import lexicon_of
from paradigms.language import why_unpronounced
from runner.offline.prepare.speech.labels import AUTOMATIC, spoken_word, to_tiers
from sessions.errors import InputError
from sessions.user_files.audio import Audio, read_audio
from sessions.user_files.text import read_text, tidy
from sessions.user_files.textgrid import Interval, TextGrid, write_unless_edited

_SOUND_SUFFIXES = (".wav", ".flac")
_MAX_TRANSCRIPT_BYTES = 1 << 20
_TOGETHER_S = 300
_ENGLISH = Lexicon()
_TIMED_LINE = re.compile(r"\s*[\d.]+\s+[\d.]+\s+(\S.*)")


@dataclass(frozen=True)
class Pair:
    """The files that share a name."""

    name: Path
    """Relative to the corpus, without a suffix."""
    sounds: list[Path]
    transcripts: list[Path]


@dataclass(frozen=True)
class Annotation:
    grid: TextGrid
    doubts: list[str]

    @property
    def aligned(self) -> bool:
        return bool(self.grid.tiers["phones"])


@dataclass(frozen=True)
class Outcome:
    written: bool
    aligned: bool
    warnings: list[str]


def find_pairs(corpus: Path) -> list[Pair]:
    if not corpus.is_dir():
        raise InputError(f"{corpus} is not a folder. Give the folder of NAME.wav and NAME.lab.")
    pairs: dict[str, Pair] = {}
    for path in sorted(corpus.rglob("*")):
        relative, suffix = path.relative_to(corpus), path.suffix.lower()
        hidden = any(part.startswith(".") for part in relative.parts)
        if suffix in (*_SOUND_SUFFIXES, ".lab") and not hidden and not path.is_dir():
            name = relative.with_suffix("")
            # macOS stores an accent apart from its letter.
            pair = pairs.setdefault(unicodedata.normalize("NFC", str(name)), Pair(name, [], []))
            (pair.transcripts if suffix == ".lab" else pair.sounds).append(path)
    if not pairs:
        raise InputError(f"{corpus} holds no pair of NAME.wav and NAME.lab. Check the path.")
    return list(pairs.values())


def corpus_lexicon(language: str | None, dictionary: Path | None) -> Lexicon:
    """With neither, the words are English."""
    if dictionary is None and language and not (is_english(language) or has_rules(language)):
        raise InputError(
            f"--language {language}: there are no spelling rules for it. Use a code such as nl, "
            "es or ja, or give the words' phones with --dictionary."
        )
    return lexicon_of(language or (None if dictionary else "en"), dictionary)


def annotate_pairs(
    pairs: Sequence[Pair], out: Path, lexicon: Lexicon
) -> Iterator[tuple[Pair, Outcome | InputError]]:
    """Outside English, the recordings of a folder are taken as one speaker's, to adapt to."""
    for _, in_folder in groupby(sorted(pairs, key=_folder), _folder):
        waiting: list[tuple[Pair, Script, Audio]] = []
        for pair in in_folder:
            try:
                script, audio = _read_pair(pair, lexicon)
            except InputError as error:
                yield pair, error
                continue
            if all(arpabet_of(phone) for usual, *_ in script.variants for phone in usual):
                yield from _annotate_together([(pair, script, audio)], out, lexicon)
                continue
            waiting.append((pair, script, audio))
            if sum(audio.duration_s for *_, audio in waiting) > _TOGETHER_S:
                yield from _annotate_together(waiting, out, lexicon)
                waiting = []
        yield from _annotate_together(waiting, out, lexicon)


def _folder(pair: Pair) -> Path:
    return pair.name.parent


def _read_pair(pair: Pair, lexicon: Lexicon) -> tuple[Script, Audio]:
    if not pair.transcripts:
        raise InputError(f"{pair.sounds[0]} has no {pair.name.name}.lab. Write its words there.")
    if not pair.sounds:
        raise InputError(f"{pair.transcripts[0]} has no {pair.name.name}.wav beside it. Add it.")
    for paths in (pair.sounds, pair.transcripts):
        if len(paths) > 1:
            raise InputError(f"{paths[0]} and {paths[1]} have the same name. Rename one.")
    words = read_words(pair.transcripts[0], lexicon)
    return Script(words, (), lexicon), read_audio(pair.sounds[0])


def _annotate_together(
    read: Sequence[tuple[Pair, Script, Audio]], out: Path, lexicon: Lexicon
) -> Iterator[tuple[Pair, Outcome]]:
    annotations = annotate_speaker([(audio, script) for _, script, audio in read])
    for (pair, script, audio), annotation in zip(read, annotations, strict=True):
        of_sound = [audio.warning] if audio.warning else []
        of_sound += [f"{doubt}." for doubt in annotation.doubts]
        of_words = [
            f"{word!r} is not in the dictionary; by rule it is {phones}."
            for word, phones in script.by_rule.items()
            if lexicon.entries or is_english(lexicon.language)
        ]
        if script.unpronounced:
            of_words.append(f"{why_unpronounced(script.unpronounced, lexicon.language)}.")
        if unknown := " ".join(sorted(script.unknown_phones)):
            of_words.append(f"the phones {unknown} are not IPA, so each was aligned as any sound.")
        warnings = [f"{pair.sounds[0]}: {warning}" for warning in of_sound]
        warnings += [f"{pair.transcripts[0]}: {warning}" for warning in of_words]
        target = out / f"{pair.name}.TextGrid"
        if write_unless_edited(target, annotation.grid):
            yield pair, Outcome(True, annotation.aligned, warnings)
        else:
            kept = f"{target} holds somebody's work, and was kept. Move it away to get a new one."
            yield pair, Outcome(False, True, [kept])


def read_words(path: Path, lexicon: Lexicon = _ENGLISH) -> list[str]:
    """The words of a transcript, without the punctuation around them."""
    content = read_text(path, _MAX_TRANSCRIPT_BYTES, lexicon.language or "en")
    lines = [line for line in content.split("\n") if line.strip()]
    timed = [match[1] for line in lines if (match := _TIMED_LINE.fullmatch(line))]
    text = " ".join(timed if len(timed) == len(lines) else lines)  # HTK and Audacity add times
    words = []
    for piece in tidy(text).split():
        if dictionary_key(piece) in lexicon.entries:  # In some spellings, a mark is a letter.
            words.append(piece)
        else:
            tokens = re.split(r"[—–…;/、。]+|--|\.\.\.|,(?!\d)", piece)
            words += filter(None, map(_without_punctuation, tokens))
    if not words:
        raise InputError(f"{path} holds no words. Write in it what is said in the recording.")
    return words


def _without_punctuation(token: str) -> str:
    """A vowel sign or a tone mark at a word's end belongs to it."""
    marks = (s for s in token if unicodedata.category(s)[0] not in "LMN" and s not in "&_")
    return token.strip("".join(marks))


def annotate_audio(audio: Audio, script: Script) -> Annotation:
    return annotate_speaker([(audio, script)])[0]


def annotate_speaker(recordings: Sequence[tuple[Audio, Script]]) -> list[Annotation]:
    clips = [_clip(audio, script) for audio, script in recordings]
    return [
        _annotation(audio, script, clip.voice, reading)
        for (audio, script), clip, reading in zip(
            recordings, clips, align_clips(clips), strict=True
        )
    ]


def _clip(audio: Audio, script: Script) -> Clip:
    column = liveliness(audio.samples, audio.rate_hz).argmax() if audio.samples.shape[1] > 1 else 0
    mono = audio.samples[:, column]
    voice = find_voice_in_pieces(lambda a, b: mono[a:b], 0, len(mono), audio.rate_hz)
    words = script.variants if audio.rate_hz >= LOWEST_RATE_HZ else []
    return cut_clip(mono, audio.rate_hz, voice, words)


def _annotation(
    audio: Audio, script: Script, voice: Sequence[VoiceSpan], reading: Reading
) -> Annotation:
    if not voice:
        doubts = ["no voice was heard"]
    elif audio.rate_hz < LOWEST_RATE_HZ:
        doubts = [f"phones cannot be found at a rate under {LOWEST_RATE_HZ} Hz"]
    else:
        doubts = script.doubts(reading)
    if reading.words:  # A cough before the first word is not the voice's onset.
        start_s, end_s = reading.words[0].start_s, reading.words[-1].end_s
        voice = [s for s in reading.voice if start_s < s.offset_s and s.onset_s < end_s]
    tiers = to_tiers(
        (Interval(span.onset_s, span.offset_s, AUTOMATIC) for span in voice),
        (spoken_word(script.text_of(word), word) for word in reading.words),
    )
    return Annotation(TextGrid(audio.duration_s, tiers), doubts)
