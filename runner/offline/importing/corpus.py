"""Annotates a folder of recordings and transcripts, apart from any session."""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from decoding.speech.channel import liveliness
from decoding.speech.clip import LOWEST_RATE_HZ, cut_clip
from decoding.speech.forced_alignment import align_clips
from decoding.speech.reading import Reading
from decoding.speech.script import Script
from decoding.speech.voice import find_voice_in_pieces
from runner.offline.prepare.speech.labels import AUTOMATIC, spoken_word, to_tiers
from sessions.errors import InputError
from sessions.user_files.audio import Audio, read_audio
from sessions.user_files.text import read_text, tidy
from sessions.user_files.textgrid import Interval, TextGrid, write_unless_edited

_SOUND_SUFFIXES = (".wav", ".flac")
_MAX_TRANSCRIPT_BYTES = 1 << 20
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


def annotate_pair(pair: Pair, out: Path) -> Outcome:
    if not pair.transcripts:
        raise InputError(f"{pair.sounds[0]} has no {pair.name.name}.lab. Write its words there.")
    if not pair.sounds:
        raise InputError(f"{pair.transcripts[0]} has no {pair.name.name}.wav beside it. Add it.")
    for paths in (pair.sounds, pair.transcripts):
        if len(paths) > 1:
            raise InputError(f"{paths[0]} and {paths[1]} have the same name. Rename one.")
    words = read_words(pair.transcripts[0])
    script, audio = Script(words), read_audio(pair.sounds[0])
    annotation = annotate_audio(audio, script)
    warnings = [f"{pair.sounds[0]}: {audio.warning}"] if audio.warning else []
    warnings += [f"{pair.sounds[0]}: {doubt}." for doubt in annotation.doubts]
    warnings += [
        f"{pair.transcripts[0]}: {word!r} is not in the dictionary; by rule it is {phones}."
        for word, phones in script.by_rule.items()
    ]
    if foreign := " ".join(word for word in words if word not in script.words):
        warnings.append(f"{pair.transcripts[0]}: only English is aligned, so not {foreign[:60]!r}.")
    target = out / f"{pair.name}.TextGrid"
    if not write_unless_edited(target, annotation.grid):
        kept = f"{target} holds somebody's work, and was kept. Move it away to get a new one."
        return Outcome(False, True, [kept])
    return Outcome(True, annotation.aligned, warnings)


def read_words(path: Path) -> list[str]:
    """The words of a transcript, without the punctuation around them."""
    lines = [line for line in read_text(path, _MAX_TRANSCRIPT_BYTES).split("\n") if line.strip()]
    timed = [match[1] for line in lines if (match := _TIMED_LINE.fullmatch(line))]
    text = " ".join(timed if len(timed) == len(lines) else lines)  # HTK and Audacity add times
    tokens = re.split(r"[\s—–…;/]+|--|\.\.\.|,(?!\d)", tidy(text))
    words = [word for token in tokens if (word := re.sub(r"^[^\w&]+|[^\w&]+$", "", token))]
    if not words:
        raise InputError(f"{path} holds no words. Write in it what is said in the recording.")
    return words


def annotate_audio(audio: Audio, script: Script) -> Annotation:
    column = liveliness(audio.samples, audio.rate_hz).argmax() if audio.samples.shape[1] > 1 else 0
    mono = audio.samples[:, column]
    voice = find_voice_in_pieces(lambda a, b: mono[a:b], 0, len(mono), audio.rate_hz)
    reading = Reading()
    if not voice:
        doubts = ["no voice was heard"]
    elif audio.rate_hz < LOWEST_RATE_HZ:
        doubts = [f"phones cannot be found at a rate under {LOWEST_RATE_HZ} Hz"]
    else:
        [reading] = align_clips([cut_clip(mono, audio.rate_hz, voice, script.variants)])
        doubts = script.doubts(reading)
    if reading.words:  # A cough before the first word is not the voice's onset.
        start_s, end_s = reading.words[0].start_s, reading.words[-1].end_s
        voice = [s for s in reading.voice if start_s < s.offset_s and s.onset_s < end_s]
    tiers = to_tiers(
        (Interval(span.onset_s, span.offset_s, AUTOMATIC) for span in voice),
        (spoken_word(script.words[word.index], word) for word in reading.words),
    )
    return Annotation(TextGrid(audio.duration_s, tiers), doubts)
