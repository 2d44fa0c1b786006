"""Speech annotation in other languages, and with a second talker. `speech` prints these too."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import permutations
from pathlib import Path

import numpy as np
import soxr
from numpy.typing import NDArray

from decoding.speech.bands import RATE_HZ
from decoding.speech.clip import cut_clip
from decoding.speech.forced_alignment import align_clips
from decoding.speech.ipa import begins_in_silence
from decoding.speech.lexicon import Lexicon
from decoding.speech.script import Script
from decoding.speech.talkers import other_voices, voiceprint
from decoding.speech.voice import find_voice
from runner.offline.importing.corpus import annotate_speaker
from sessions.user_files.audio import Audio, read_audio
from sessions.user_files.textgrid import Interval, read_textgrid

_ONE_IN = 4
_SHORTEST_WORD = 4400  # samples: about as long as "good"


@dataclass(frozen=True)
class Word:
    audio: Audio
    phones: list[Interval]

    @property
    def script(self) -> Script:
        symbols = tuple("".join(phone.label.split()) for phone in self.phones)
        return Script(["word"], (), Lexicon(None, {"word": (symbols,)}))


@dataclass(frozen=True)
class Errors:
    failed: int
    phone_ms: NDArray[np.float64]
    voice_ms: NDArray[np.float64]
    closed: NDArray[np.bool_]
    """The words that begin with a voiceless stop."""

    @property
    def figures(self) -> list[float]:
        near = self.voice_ms <= 20
        shares = np.mean(self.phone_ms <= 20), near.mean(), near[~self.closed].mean()
        return [float(self.phone_ms.mean()), *map(float, shares)]


def read_words(language: Path) -> list[Word]:
    grids = {wav: read_textgrid(wav.with_suffix(".TextGrid")) for wav in language.glob("*.wav")}
    return [
        Word(read_audio(wav), phones)
        for wav, grid in sorted(grids.items())
        if (phones := [p for p in grid.tiers.get("phones", ()) if p.label not in ("sil", "sp")])
    ]


def accuracy(words: Sequence[Word]) -> Errors:
    phones_s, voices_s, failed = [], [], 0
    annotations = annotate_speaker([(word.audio, word.script) for word in words])
    for word, annotation in zip(words, annotations, strict=True):
        found, speech = (annotation.grid.tiers[name] for name in ("phones", "speech"))
        failed += len(found) != len(word.phones)
        phones_s += [a.start_s - b.start_s for a, b in zip(found, word.phones, strict=False)]
        voices_s.append(speech[0].start_s - word.phones[0].start_s if speech else np.inf)
    closed = np.array([begins_in_silence(word.phones[0].label) for word in words])
    return Errors(failed, 1000 * np.abs(phones_s), 1000 * np.abs(voices_s), closed)


def word_flags(words: Sequence[Word]) -> Iterator[tuple[bool, bool]]:
    """Whether each word was wrong, and was flagged. Some are taken for the next in the list."""
    scripts = [word.script for word in words]
    rivals = {str(place): script.variants[0] for place, script in enumerate(scripts)}
    asked = [scripts[(n + (n % _ONE_IN == 0)) % len(words)] for n in range(len(words))]
    clips = []
    for word, script in zip(words, asked, strict=True):
        mono, rate_hz = word.audio.samples[:, 0], word.audio.rate_hz
        clip = cut_clip(mono, rate_hz, find_voice(mono, rate_hz), script.variants)
        clips.append(replace(clip, rivals=script.rivals(rivals)))
    for said, script, reading in zip(scripts, asked, align_clips(clips), strict=True):
        yield said.variants != script.variants, bool(script.doubts(reading))


def measure_language(folder: Path, most: int | None) -> tuple[Errors, list[tuple[bool, bool]]]:
    words = read_words(folder)[:most]
    return accuracy(words), list(word_flags(words))


def language_rows(measured: dict[str, tuple[Errors, list[tuple[bool, bool]]]]) -> Iterator[str]:
    def cells(figures: Sequence[float]) -> str:
        return f"{figures[0]:.1f} ms | " + " | ".join(f"{share:.1%}" for share in figures[1:])

    yield (
        "| Language | Failed | Phone onset, mean error | Within 20 ms | Voice onset within 20 ms "
        "| The same, without words that begin with a voiceless stop | Right word flagged "
        "| Wrong word caught |\n|---|---|---|---|---|---|---|---|"
    )
    for name, (errors, flags) in measured.items():
        kinds = ([flag for wrong, flag in flags if wrong == kind] for kind in (False, True))
        counts = " | ".join(f"{sum(own)} of {len(own)}" for own in kinds)
        failed = f"{errors.failed} of {len(errors.voice_ms)}"
        yield f"| {name} | {failed} | {cells(errors.figures)} | {counts} |"
    means = np.mean([errors.figures for errors, _ in measured.values()], axis=0)
    yield f"| Mean | | {cells(means.tolist())} | | |"


def talker_rows(timit: Path) -> Iterator[str]:
    """Three words of one speaker among all those of another, recorded with the same microphone."""
    prints = {}
    for speaker in sorted(path for path in timit.iterdir() if path.is_dir()):
        words = []
        for wav in sorted(speaker.glob("*.wav")):
            audio = read_audio(wav)
            samples = soxr.resample(audio.samples[:, 0], audio.rate_hz, RATE_HZ)
            for line in wav.with_suffix(".wrd").read_text("ascii").splitlines():
                words.append(samples[slice(*map(int, line.split()[:2]))])
        long = (word for word in words if len(word) > _SHORTEST_WORD)
        prints[speaker.name.split("-")[1]] = list(filter(None, map(voiceprint, long)))
    alone = [odd for own in prints.values() for odd in other_voices(own, np.ones(len(own), bool))]
    flags = {"The patient's own word taken for another talker's": alone}
    rng = np.random.default_rng(0)
    for patient, visitor in permutations(prints, 2):
        mixed = [*prints[patient], *rng.permutation(np.array(prints[visitor]))[:3]]
        title = f"A word by a talker of the {'same' if patient[0] == visitor[0] else 'other'} sex"
        found = other_voices(mixed, np.ones(len(mixed), bool))[-3:]
        flags.setdefault(f"{title} caught", []).extend(found)
    yield from (f"| {title} | {sum(own)} of {len(own)} |" for title, own in flags.items())
