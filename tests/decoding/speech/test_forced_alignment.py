from itertools import pairwise

import numpy as np
import pytest

from benchmarks.speech import accuracy, annotate, read_sentence, rhyme_flags
from decoding.speech.clip import cut_clip
from decoding.speech.forced_alignment import align_clips
from decoding.speech.reading import AlignedPhone, AlignedWord
from decoding.speech.script import Script
from decoding.speech.voice import VoiceSpan, find_voice
from decoding.speech.voice_edges import check_voice
from tests.decoding.speech.ward import RATE_HZ, room, say, tones


def align(audio, script):
    return align_clips([cut_clip(audio, RATE_HZ, find_voice(audio, RATE_HZ), script.variants)])[0]


@pytest.fixture(scope="module")
def sentences(real_data):
    return [read_sentence(wav) for wav in sorted(real_data.glob("speech/timit/*/*.wav"))]


def test_the_targets_are_met_on_timit(sentences):
    figures = accuracy(map(annotate, sentences))
    assert (figures.sentences, figures.failed) == (80, 0)
    assert figures.compared >= 0.8
    assert figures.phone_mean_ms <= 16 and figures.phones_within_20_ms >= 0.78
    assert figures.voice_median_ms <= 8 and figures.voices_within_20_ms >= 0.8


def test_most_wrong_rhymes_are_caught(real_data):
    flags = list(rhyme_flags(real_data, shift=1))
    assert sum(flags) >= 0.8 * len(flags) > 0


@pytest.mark.parametrize(
    ("read", "doubt"),
    [
        ([0, 1, 2, 3, 4], ""),
        ([0, 1, 3, 4], "not heard"),
        ([0, 12, 13, 14], "not heard"),
        ([0, 1, 1, 2, 3, 4], "repeated"),
    ],
)
def test_a_passage_with_sentences_skipped_or_repeated(sentences, read, doubt):
    own = [*sentences[:10], *sentences[12:17]]
    firsts = np.cumsum([0, *(len(sentence.words) for sentence in own)])
    script = Script([word for sentence in own[: max(read) + 1] for word in sentence.words])
    parts = [own[number].audio.samples[:, 0] for number in read]
    reading = align(np.concatenate(parts), script)
    assert [word.index for word in reading.words] == [
        index for number in read for index in range(firsts[number], firsts[number + 1])
    ]
    starts_s = np.cumsum([0, *map(len, parts)])[:-1] / RATE_HZ
    assert [word.start_s for word in reading.words if word.index in firsts] == pytest.approx(
        starts_s + [own[number].voice_onset_s for number in read], abs=0.06
    )
    assert [found.split(":")[0] for found in script.doubts(reading)] == [doubt] * bool(doubt)
    phones = [phone for word in reading.words for phone in word.phones]
    assert all(a.start_s < a.end_s <= b.start_s for a, b in pairwise(phones))


def test_words_missing_from_or_added_to_running_speech(sentences):
    said = sentences[0].words
    script = Script([*said[:4], "yellow", *said[4:6], *said[7:]])
    reading = align(sentences[0].audio.samples[:, 0], script)
    assert [script.words[word.index] for word in reading.words] == [*said[:6], *said[7:]]
    assert script.doubts(reading) == ["not heard: yellow", "something else was said too"]


def test_another_sentence_is_doubted(sentences):
    script = Script(sentences[3].words)
    assert script.doubts(align(sentences[0].audio.samples[:, 0], script))


def test_a_fixed_pronunciation_is_used():
    [word] = align(room(2, (0.5, say("red"))), Script(["read"], ["R IY1 D"])).words
    assert [phone.name for phone in word.phones] == ["R", "IY", "D"]
    assert word.start_s == pytest.approx(0.5, abs=0.02)


def test_a_word_that_cannot_fit_gets_no_phones():
    script = Script(["internationalization", "characteristically"])
    reading = align(room(1, (0.4, say("x", ("P",)))), script)
    assert reading.words == ()
    assert script.doubts(reading) == ["the words could not be aligned"]


@pytest.mark.parametrize(("level", "onset_s", "doubtful"), [(1, 0.5, True), (0.05, 0.75, False)])
def test_the_onset_moves_past_a_noise_but_not_past_a_loud_voice(level, onset_s, doubtful):
    sounds = (0.5, tones(0.25, 0.2 * level, 150)), (0.75, tones(0.4, 0.2, 150))
    span = VoiceSpan(0.5, 1.15, 40, voiced=True, clipped=False, doubtful=False)
    clip = cut_clip(room(2, *sounds), RATE_HZ, [span], [])
    [checked] = check_voice(clip, [AlignedWord(0, (AlignedPhone("EH", 0.75, 1.15),))])
    assert (checked.onset_s, checked.doubtful) == (onset_s, doubtful)
