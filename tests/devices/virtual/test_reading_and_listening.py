import itertools

import numpy as np
import pytest
import soundfile

from devices.virtual.bedside import LOUDSPEAKER_LAG_S
from devices.virtual.patient import Patient
from devices.virtual.settings import BedsideSettings
from runner.live.stage.cue_marker import cue_marker
from sessions.events import CueShown, SoundPlayed, WordEntered
from sessions.trials import Blank, Block, Fixation, ScrollingText, Sound, Trial
from tests.devices.virtual.blocks import rising, simulated_block

LINE = ScrollingText(text="A small boat drifted past the old stone bridge.", duration_s=7.7)
WORDS = tuple(LINE.text.lower().strip(".").split())
READING = Block(
    paradigm="test",
    settings={},
    trials=(Trial(label="line", cues=(LINE, Blank(duration_s=1)), words=WORDS),),
)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    return simulated_block(tmp_path_factory.mktemp("read") / "s", READING, channels=8)


def test_each_word_is_logged_as_it_enters_and_pulses_at_the_centre(read):
    session, truth = read
    start, *words, _ = session.events(CueShown)
    assert [cue.word for cue in words] == [cue.word for cue in truth.trials] == list(range(9))
    for events, planned_s in (
        (words, LINE.word_centres_s),
        (session.events(WordEntered), LINE.word_entries_s),
    ):
        assert [e.host_s - start.host_s for e in events] == pytest.approx(planned_s, abs=0.009)
    ecog = session.stream("ecog").data
    assert [ecog[cue.trigger_sample, -3] for cue in truth.trials] == [cue.code for cue in words]
    assert rising(ecog[:, -2], 0.6)[1:] == [cue.light_sample for cue in truth.trials]


def test_the_patient_reads_one_word_at_a_time_along_with_the_screen(read):
    _, truth = read
    assert [cue.words for cue in truth.trials] == [(word,) for word in WORDS]
    assert all(abs(cue.voice_onset_s - cue.light_s) < 0.25 for cue in truth.trials)
    for word, following in itertools.pairwise(truth.trials):
        assert word.phones[-1].end_s < following.voice_onset_s


def test_the_patient_keeps_up_with_faster_text_and_stops_when_it_does():
    patient = Patient(BedsideSettings(silent_fraction=0), np.random.default_rng(0))
    due_s = np.array(LINE.word_centres_s) / 1.3
    said = patient.read_on(cue_marker(0, READING, 0, 0, 1, None, 1.3), 0.0, 0.0)
    for word in range(3):
        said += patient.read_on(cue_marker(0, READING, 0, 0, 1, word, 1.3), *[due_s[word]] * 2)
    assert 4 <= len(said) <= 6
    assert [word.onset_s for word in said] == pytest.approx(due_s[: len(said)], abs=0.25)


def test_a_sound_drives_auditory_cortex_and_the_answer_waits_for_the_main_cue(tmp_path):
    soundfile.write(tmp_path / "tone.wav", np.sin(np.arange(4000)) / 2, 8000)
    cues = (
        Sound(file=tmp_path / "tone.wav", duration_s=1),
        Blank(duration_s=1),
        Fixation(duration_s=2),
    )
    trial = Trial(label="bead", cues=cues, main=2)
    block = Block(paradigm="test", settings={}, trials=(trial,))
    session, truth = simulated_block(tmp_path / "s", block)
    deaf, _ = simulated_block(tmp_path / "deaf", block, effect=0)
    heard, _, go = truth.cues
    change = (session.stream("ecog").data - deaf.stream("ecog").data)[: go.light_sample]
    samples, columns = np.nonzero(np.abs(change) > 1)
    assert {f"G{column + 1}" for column in columns} == set(truth.planted.auditory)
    played_s = heard.light_s + LOUDSPEAKER_LAG_S
    assert samples[[0, -1]] / 1000 - played_s == pytest.approx([0.1, 0.6], abs=0.08)
    assert go.voice_onset_s > go.light_s
    assert [event.cue for event in session.events(SoundPlayed)] == [0]
