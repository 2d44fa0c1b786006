"""Each control fails on its confound, and none on speech production. The headline is given."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.confounded import confounded_task
from decoding.results import Curves, Examples, Score
from decoding.signals import SpikeTrain
from devices.virtual.settings import Faults
from runner.offline.decode.headline import decode_task
from runner.offline.report.answers import does_it_decode
from runner.offline.report.summary import decoding_entries
from runner.offline.steps import Steps

SEED = 1


def score(name="general", beaten_by=0, **more):
    null = np.r_[np.ones(beaten_by), np.zeros(199 - beaten_by)]
    return Score(name, name, "accuracy", 0.9, null, (0.8, 1.0), 60, **more)


def judged(task, *scores, **analyst):
    given, steps = scores or (score(),), Steps()
    analyst = replace(task.analyst, analyze=lambda *_: given, headline=given[0].analysis, **analyst)
    outcome = decode_task(replace(task, analyst=analyst), steps)
    assert not steps.failures
    return outcome, {notice.code for notice in outcome.notices}


def statuses(outcome):
    return {check.name: check.status for check in outcome.checks}


def unheard(task):
    trials = tuple(replace(t, voice_onset_s=None, voice_offset_s=None) for t in task.data.trials)
    return replace(task, data=replace(task.data, trials=trials), microphone=None)


@pytest.fixture(scope="module")
def production():
    return confounded_task(SEED, 2, Faults(seeing_uv=20, hearing_uv=20), emg=True)


@pytest.mark.parametrize(
    ("faults", "options", "code"),
    [
        (Faults(seeing_uv=15), {}, "follows-the-cue"),
        (Faults(hearing_uv=15), {}, "follows-the-voice"),
        (Faults(loudness_uv=15), {}, "follows-the-voice"),
        (Faults(alike_uv=10), {}, "only-speech-detected"),
        (Faults(muscle_uv=20), {}, "muscle"),
        (
            Faults(sound_leak_uv=60, sound_leak_above_hz=400),
            {"needles": True},
            "acoustic-contamination",
        ),
        (Faults(gain_drift=0.3), {"order": "blocks"}, "not-in-random-order"),
    ],
)
def test_a_confound_is_named_and_gets_no_plain_yes(faults, options, code):
    outcome, codes = judged(confounded_task(SEED, 0, faults, **options))
    assert outcome.verdict == next(decoding_entries(outcome))["verdict"] == "qualified"
    assert code in codes
    assert "may explain it" in does_it_decode([outcome])[2][0]


def test_production_passes_beside_seeing_hearing_and_an_emg_that_does_not_leak(production):
    outcome, codes = judged(production)
    assert (outcome.verdict, codes) == ("yes", set())
    assert set(statuses(outcome).values()) == {"passed"}
    _, by_voice = (result for result in outcome.results if isinstance(result, Curves))
    (accuracy,) = by_voice.lines.values()
    assert accuracy[by_voice.x > 0].max() > max(by_voice.levels.values())


def test_an_emg_channel_shows_muscle_that_reaches_too_few_contacts_to_tell_otherwise():
    task = confounded_task(SEED, 0, Faults(muscle_uv=40), emg=True)
    (signal,) = task.data.signals
    task = replace(task, data=replace(task.data, signals=(signal.only(["G1"]),)))
    assert statuses(judged(task)[0])["muscle"] == "failed"
    assert statuses(judged(replace(task, emg=()))[0])["muscle"] == "passed"


def test_a_few_contacts_share_their_signals_by_their_average_and_so_accuse_no_muscle():
    task = confounded_task(SEED, 0, Faults(muscle_uv=40))
    few = task.data.signals[0].only(["G1", "G2", "G11", "G12"])
    task = replace(task, data=replace(task.data, signals=(few,)))
    assert statuses(judged(task)[0])["muscle"] == "cannot-tell"


def test_a_few_rounds_are_too_few_to_say_that_the_classes_are_alike():
    task = confounded_task(SEED, 0, Faults(alike_uv=10))
    short = replace(task, data=replace(task.data, trials=task.data.trials[:25]))
    assert [statuses(judged(own)[0])["timing"] for own in (task, short)] == [
        "failed",
        "cannot-tell",
    ]


@pytest.mark.parametrize("part", ["find_leaks", "production_controls"])
def test_controls_that_stop_with_an_error_give_no_plain_yes(production, monkeypatch, part):
    def out_of_memory(*_):
        raise MemoryError

    monkeypatch.setattr(f"runner.offline.decode.controls.{part}", out_of_memory)
    analyst, steps = replace(production.analyst, analyze=lambda *_: [score()]), Steps()
    outcome = decode_task(replace(production, analyst=analyst), steps)
    assert [failure.message for failure in steps.failures] == ["MemoryError: "]
    assert outcome.verdict == "qualified"
    assert [notice.code for notice in outcome.notices] == ["controls-stopped"]
    answer, _, sentences = does_it_decode([outcome])
    assert answer == "It may be something else"
    assert "stopped with an error" in sentences[0]


def test_with_nothing_to_go_by_no_control_accuses():
    outcome, codes = judged(confounded_task(SEED))
    assert not codes and statuses(outcome)["voice"] == "cannot-tell"
    assert "cannot rule out" in does_it_decode([outcome])[2][0]


def test_without_audio_the_rest_are_run_and_the_others_listed(production):
    outcome, _ = judged(unheard(production))
    skipped = {name for name, status in statuses(outcome).items() if status == "not-run"}
    assert (outcome.verdict, skipped) == ("yes", {"leak", "timing", "cue", "voice"})
    assert "follows-the-cue" in judged(unheard(confounded_task(SEED, 0, Faults(seeing_uv=15))))[1]


def test_a_task_that_claims_no_production_is_not_held_to_its_controls():
    outcome, _ = judged(confounded_task(SEED, 0, Faults(seeing_uv=15)), claims="labels")
    assert (outcome.verdict, set(statuses(outcome))) == ("yes", {"leak", "order"})


def test_a_unit_at_the_voice_s_phase_is_a_leak_and_one_that_follows_loudness_is_not(production):
    microphone = production.microphone
    sound = microphone.read(*microphone.stretches[0])[:, 0]
    locked_s = np.flatnonzero((sound[1:] > 0.05) & (sound[:-1] <= 0.05))[::3] / microphone.rate_hz
    loose_s = np.sort(locked_s + np.random.default_rng(0).normal(0, 0.01, len(locked_s)))
    always = np.array([[0, 1e4]])
    units = SpikeTrain("locked", locked_s, always), SpikeTrain("loose", loose_s, always)
    task = replace(production, data=replace(production.data, signals=(), units=units))
    leak, *_ = judged(task)[0].checks
    assert leak.status == "failed" and "locked" in leak.finding and "loose" not in leak.finding


@pytest.mark.parametrize(("end_s", "late"), [(0.3, True), (1.0, False)])
def test_a_window_that_ends_before_the_voice_is_a_warning(production, end_s, late):
    trials = production.data.trials
    cues_s, labels = np.array([t.cue_s for t in trials]), tuple(t.trial.label for t in trials)
    headline = score(beaten_by=50, examples=Examples(cues_s, labels, (0, end_s)))
    assert ("late-responses" in judged(production, headline)[1]) == late


@pytest.mark.parametrize(("beaten_by", "corrected_p"), [(1, 0.02), (6, None)])
def test_a_second_look_counts_at_twice_its_p(production, beaten_by, corrected_p):
    scores = score("paper", 50), score(beaten_by=beaten_by)
    outcome, _ = judged(unheard(production), *scores, claims="labels")
    entry = next(decoding_entries(outcome))
    assert (entry["verdict"], entry["second_look_p"]) == ("no", corrected_p)
    assert (does_it_decode([outcome])[0] == "Only at a second look") == bool(corrected_p)
