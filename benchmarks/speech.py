"""Accuracy and speed of speech annotation, on TIMIT, rhyme-test words and other languages."""

import argparse
import csv
import os
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.speech_languages import language_rows, measure_language, talker_rows
from decoding.speech.clip import cut_clip
from decoding.speech.forced_alignment import align_clips
from decoding.speech.script import Script
from decoding.speech.voice import find_voice
from runner.offline.importing.corpus import annotate_audio
from sessions.user_files.audio import Audio, read_audio
from sessions.user_files.textgrid import TextGrid

_TIMIT_RATE_HZ = 16_000
_ARPABET = {
    "ax": "ah", "ax-h": "ah", "axr": "er", "dx": "t", "el": "l", "em": "m", "en": "n",
    "eng": "ng", "hv": "hh", "ix": "ih", "nx": "n", "ux": "uw",
}  # fmt: skip
_DEVELOPMENT_DIALECTS = ("dr1", "dr2", "dr5", "dr6")
_CARRIER = ("please", "select", "the", "word")


@dataclass(frozen=True)
class Sentence:
    speaker: str
    audio: Audio
    words: list[str]
    voice_onset_s: float
    phones: list[tuple[str, float]]


@dataclass(frozen=True)
class Accuracy:
    sentences: int
    failed: int
    compared: float
    phone_mean_ms: float
    phones_within_20_ms: float
    voice_median_ms: float
    voices_within_20_ms: float

    def row(self, title: str) -> str:
        return (
            f"| {title} | {self.failed} of {self.sentences} | {self.compared:.1%} "
            f"| {self.phone_mean_ms:.1f} ms | {self.phones_within_20_ms:.1%} "
            f"| {self.voice_median_ms:.1f} ms | {self.voices_within_20_ms:.1%} |"
        )


def read_sentence(wav: Path) -> Sentence:
    """TIMIT's labels are folded to ARPAbet, and a stop starts at its closure."""
    labels, words = (
        [line.split() for line in wav.with_suffix(suffix).read_text("ascii").splitlines()]
        for suffix in (".phn", ".wrd")
    )
    phones: list[tuple[str, float]] = []
    previous = ""
    for start, _, label in labels:
        if previous.endswith("cl") and label in (previous[0], "ch", "jh"):
            phones[-1] = label.upper(), phones[-1][1]
        elif label not in ("h#", "pau", "epi", "q"):
            name = _ARPABET.get(label, label.removesuffix("cl"))
            phones.append((name.upper(), int(start) / _TIMIT_RATE_HZ))
        previous = label
    onset_s = int(labels[0][1]) / _TIMIT_RATE_HZ
    return Sentence(wav.parent.name, read_audio(wav), [row[2] for row in words], onset_s, phones)


def annotate(sentence: Sentence) -> tuple[Sentence, TextGrid]:
    return sentence, annotate_audio(sentence.audio, Script(sentence.words)).grid


def accuracy(annotated: Iterable[tuple[Sentence, TextGrid]]) -> Accuracy:
    """Phone onsets are compared wherever the two sequences of labels agree."""
    phone_errors_s, voice_errors_s, phones, failed = [], [], 0, 0
    for sentence, grid in annotated:
        found, speech = grid.tiers["phones"], grid.tiers["speech"]
        names = [name for name, _ in sentence.phones], [phone.label for phone in found]
        for true, ours, count in SequenceMatcher(None, *names, False).get_matching_blocks():
            phone_errors_s += [
                found[ours + n].start_s - sentence.phones[true + n][1] for n in range(count)
            ]
        voice_errors_s.append(speech[0].start_s - sentence.voice_onset_s if speech else np.inf)
        phones += len(sentence.phones)
        failed += not found
    phone_ms, voice_ms = 1000 * np.abs(phone_errors_s), 1000 * np.abs(voice_errors_s)
    return Accuracy(
        len(voice_ms),
        failed,
        len(phone_ms) / phones,
        float(phone_ms.mean()),
        float(np.mean(phone_ms <= 20)),
        float(np.median(voice_ms)),
        float(np.mean(voice_ms <= 20)),
    )


def with_noise(sentence: Sentence, snr_db: float, rng: np.random.Generator) -> Sentence:
    """White noise, against the power of the whole recording."""
    samples = sentence.audio.samples
    noise = rng.normal(0, samples.std() * 10 ** (-snr_db / 20), samples.shape).astype(np.float32)
    return replace(sentence, audio=replace(sentence.audio, samples=samples + noise))


def rhyme_flags(data: Path, shift: int, most: int | None = None) -> Iterator[bool]:
    """Whether each recording is flagged when taken for the word `shift` places on in its set."""
    with (data / "mrt_words.tsv").open(encoding="utf-8", newline="") as file:
        sets = {row[0]: row[2:] for row in csv.reader(file, delimiter="\t")}
    wavs = sorted((data / "speech" / "mrt_audio").glob("*.wav"))[:most]
    for talker in sorted({wav.name.split("_")[0] for wav in wavs}):
        scripts, clips = [], []
        for number, wav in enumerate(w for w in wavs if w.name.startswith(talker)):
            _, group, word, _ = wav.stem.split("_")
            choices = sets[group[1:]]
            # One word in six is wrong, since a session adapts to the voice by its trials.
            if shift and number % 6 != (shift + number // 6) % 6:
                asked = choices[int(word[1:]) - 1]
            else:
                asked = choices[(int(word[1:]) - 1 + shift) % 6]
            script, audio = Script([*_CARRIER, asked]), read_audio(wav)
            mono = audio.samples[:, 0]
            clip = cut_clip(mono, audio.rate_hz, find_voice(mono, audio.rate_hz), script.variants)
            rivals = script.rivals({choice: Script([choice]).variants[0] for choice in choices})
            clips.append(replace(clip, rivals=rivals))
            scripts.append((script, asked != choices[int(word[1:]) - 1]))
        for (script, wrong), reading in zip(scripts, align_clips(clips), strict=True):
            if wrong or not shift:
                yield bool(script.doubts(reading))


def _timed_passage(sentences: list[Sentence]) -> str:
    samples = np.concatenate([sentence.audio.samples for sentence in sentences])
    audio = Audio(samples, _TIMIT_RATE_HZ)
    words = [word for sentence in sentences for word in sentence.words]
    began = time.process_time()
    found = annotate_audio(audio, Script(words)).grid.tiers["words"]
    speed = audio.duration_s / (time.process_time() - began)
    return f"| Speed, a passage of {len(words)} words ({len(found)} found) | {speed:.0f}× |"


def _one_thread() -> None:
    threadpool_limits(1)


def _flags(data: Path, shift: int, most: int | None) -> list[bool]:
    return list(rhyme_flags(data, shift, most))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--most", type=int, help="recordings of each set, 3 or more")
    most = parser.parse_args().most
    data = Path(os.environ.get("SPEECHRIG_TEST_DATA", "../shared/data"))
    if not (wavs := sorted(data.glob("speech/timit/*/*.wav"))):
        raise SystemExit(f"{data} has no speech/timit. Set SPEECHRIG_TEST_DATA.")
    _one_thread()
    with ProcessPoolExecutor(2, get_context("spawn"), _one_thread) as pool:
        languages = {
            folder.name: pool.submit(measure_language, folder, most)
            for folder in sorted(data.glob("speech/voxangeles/*/"))
        }
        rhymes = [pool.submit(_flags, data, shift, most) for shift in range(6)]
        speeds = _english(
            [read_sentence(wav) for wav in wavs[:: max(len(wavs) // most, 1) if most else 1]]
        )
        print("", *language_rows({n: job.result() for n, job in languages.items()}), sep="\n")
        right, wrong = rhymes[0].result(), [flag for job in rhymes[1:] for flag in job.result()]
    print("\n| Figure | Measured |\n|---|---|")
    print(f"| Right word flagged | {sum(right)} of {len(right)} |")
    print(f"| Wrong word of the same set caught | {sum(wrong)} of {len(wrong)} |")
    print(*talker_rows(data / "speech" / "timit"), *speeds, sep="\n")


def _english(sentences: list[Sentence]) -> list[str]:
    """Prints the table of accuracy, and returns the rows on speed."""
    began = time.process_time()
    clean = [annotate(sentence) for sentence in sentences]
    speed = sum(s.audio.duration_s for s in sentences) / (time.process_time() - began)
    print(
        "| Sentences | Failed | Phones compared | Phone onset, mean error | Within 20 ms "
        "| Voice onset, median error | Within 20 ms |\n|---|---|---|---|---|---|---|"
    )
    print(accuracy(clean).row("All"))
    for title, used in (("Development speakers", True), ("Other speakers", False)):
        half = (pair for pair in clean if pair[0].speaker.startswith(_DEVELOPMENT_DIALECTS) == used)
        print(accuracy(half).row(title))
    print(accuracy(pair for pair in clean if not pair[0].audio.warning).row("Needing no repair"))
    rng = np.random.default_rng(0)
    for snr_db in (20, 10):
        noisy = (annotate(with_noise(sentence, snr_db, rng)) for sentence in sentences)
        print(accuracy(noisy).row(f"Noise at {snr_db} dB"))
    passage = [s for s in sentences if s.speaker == sentences[0].speaker]
    return [
        f"| Speed, sentences (times real time, one core) | {speed:.0f}× |",
        *(_timed_passage(passage * times) for times in (1, 8)),
    ]


if __name__ == "__main__":
    main()
