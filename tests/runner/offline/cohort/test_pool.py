import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.no_effect import no_effect_signal
from paradigms import general_analysis
from paradigms.settings import Settings
from paradigms.task_data import RecordedTrial, SpokenPhone, SpokenWord, TaskData
from runner.offline.cohort.pool import pool_sessions
from runner.offline.cohort.pooled_task import Share, pool_task
from runner.offline.decode.headline import decode_task
from runner.offline.decode.tasks import Analyst, Task
from runner.offline.steps import Steps
from sessions.contact import Contact
from sessions.errors import InputError
from sessions.trials import Text, Trial
from tests.command_line import speechrig
from tests.runner.simulated import edit_manifest, simulate

ANALYST = Analyst("Own", "general", general_analysis.analyze, Settings())


def day(seed, labels, gains=1.0, contacts=(), **changes):
    """Trials a second apart, on a cortex that ignores them."""
    rng = np.random.default_rng(seed)
    plain = no_effect_signal(rng, len(labels) + 6)
    gains = np.asarray(gains, np.float32)
    signal = replace(plain, read=lambda start, stop: plain.read(start, stop) * gains, **changes)
    trials = []
    for at, label in enumerate(rng.permutation(list(labels)).tolist(), start=2):
        trial = Trial(label=label, cues=(Text(text=label, duration_s=0.8),))
        word = SpokenWord(label, at + 0.3, at + 0.5, (SpokenPhone("AA", at + 0.3, at + 0.5),))
        trials.append(RecordedTrial(trial, 0, at, 0.8, at + 1, at + 0.3, at + 0.5, (word,)))
    data = TaskData(tuple(trials), (signal,), True, seed, False, ((0.5, 1.0),))
    task = Task("own", ANALYST, data, None)
    return Share(f"day {seed}", task, frozenset(labels), {signal.name: contacts})


def test_each_trial_finds_its_own_samples_on_the_shared_electrodes():
    first = day(1, "abab")
    names = first.task.data.signals[0].channels
    second = day(2, "abab", channels=("other", *names[:0:-1]))
    task, notices = pool_task([first, second])
    (pooled,), (own,) = task.data.signals, second.task.data.signals
    assert pooled.channels == names[1:]
    assert f"{names[0]} and other" in notices[0].message
    assert [trial.block for trial in task.data.trials] == [0] * 4 + [1] * 4
    assert len(pooled.stretches) == 2
    moved, original = task.data.trials[-1], second.task.data.trials[-1]
    here = round(float(pooled.sample_at(moved.words[0].phones[0].start_s)))
    there = round(float(own.sample_at(original.voice_onset_s)))
    assert np.array_equal(pooled.read(here, here + 9), own.read(there, there + 9)[:, :0:-1])
    assert task.data.left_out_s[1][0] == moved.cue_s - original.cue_s + 0.5


def test_a_difference_between_days_does_not_pass_for_decoding():
    """One day has mostly one class and other gains. That raises the score, and the null too."""
    gains = [4, 1, 4, 1, 0.3, 1, 0.3, 1]
    task, _ = pool_task([day(1, "a" * 24 + "b" * 6), day(2, "a" * 6 + "b" * 24, gains)])
    headline = decode_task(task, Steps()).headline
    assert headline.score > 0.7
    assert headline.p_value > 0.05


def test_a_label_of_one_day_only_is_left_out():
    task, (notice,) = pool_task([day(1, "abcc"), day(2, "abab")])
    assert {trial.trial.label for trial in task.data.trials} == {"a", "b"}
    assert "Left out 2 trials" in notice.message


def test_an_electrode_that_moved_is_left_out():
    name = day(1, "ab").task.data.signals[0].channels[0]
    days = [day(x, "ab", contacts=[Contact(name=name, position_mm=(x, 0, 0))]) for x in (1, 20)]
    assert name not in pool_task(days)[0].data.signals[0].channels


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"rate_hz": 512.0}, "500 Hz in day 1 and 512 Hz in day 2"),
        ({"line_hz": 60.0}, "line frequency"),
        ({"channels": tuple("stuvwxyz")}, "No electrode"),
        ({"kind": "seeg"}, "not every session has it"),
    ],
)
def test_signals_that_do_not_fit_are_refused(changes, named):
    with pytest.raises(InputError, match=named):
        pool_task([day(1, "ab"), day(2, "ab", **changes)])


@pytest.fixture(scope="module")
def two_days(tmp_path_factory):
    """One cortex, with the trials at another pace."""
    root = tmp_path_factory.mktemp("days")
    return [
        simulate(root / name, values={"repeats": 5, "cue_s": 1.0, "gap_s": gap_s}, microphone=False)
        for name, gap_s in (("monday", 0.8), ("friday", 0.9))
    ]


def test_analyze_pools_two_sessions(two_days, tmp_path):
    speechrig("analyze", *two_days, "--out", tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_bytes())
    pooled = summary["decoding"][0]
    assert pooled["headline"]
    assert pooled["trials"] == sum(own["decoding"][0]["trials"] for own in summary["sessions"])
    assert pooled["p_value"] < 0.01
    assert "monday alone" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_strangers_and_copies_are_refused(two_days, tmp_path):
    first, out = two_days[0], tmp_path / "out"
    copy = shutil.copytree(first, tmp_path / "copy")
    index = copy / "raw/ecog/blocks.bin"
    index.write_bytes(index.read_bytes()[:5000])
    for again in (first, copy):
        with pytest.raises(InputError, match="same recording"):
            pool_sessions([first, again], out)
    with pytest.raises(InputError, match="one participant's"):
        pool_sessions([two_days[1], edit_manifest(copy, participant="P2")], out)
    assert not out.exists()


def test_out_goes_with_several_sessions_only(two_days, tmp_path):
    assert "Add --out" in speechrig("analyze", *two_days, status=2).stderr
    assert "pooling" in speechrig("analyze", two_days[0], "--out", tmp_path, status=2).stderr
