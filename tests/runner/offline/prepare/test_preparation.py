import re
import shutil

import pytest

from runner.offline.decode.tasks import gather_tasks
from runner.offline.prepare.preparation import prepare_session
from runner.offline.prepare.session_notices import late_cue_notices
from runner.offline.prepare.tables import event_rows
from runner.offline.report.timeline_section import timeline_parts
from runner.offline.steps import Steps
from sessions import events
from sessions.edits import decide_trial, mark_channel
from sessions.errors import InputError
from sessions.session import open_session
from tests.runner.simulated import cue_times_s, rewrite_log, simulate


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("preparation") / "session", bad_channels=0)


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "copy")


def prepare(folder):
    steps = Steps()
    prepared = prepare_session(open_session(folder), steps)
    assert not steps.failures
    return prepared


def left_out(prepared):
    return {trial.id: trial.left_out for trial in prepared.trials if trial.left_out}


def test_each_trial_is_left_out_for_its_own_reason(folder):
    at_s = [time_s + 0.3 for time_s in cue_times_s(folder)]

    def cut_short(event):
        cut = isinstance(event, events.TrialEnded) and event.trial == 8
        return event.model_copy(update={"completed": False}) if cut else event

    added = [
        events.Paused(host_s=at_s[1], reason="operator"),
        events.Resumed(host_s=at_s[2]),
        events.Alarm(host_s=at_s[4], source="mic", message="No samples"),
        events.Alarm(host_s=at_s[4] + 0.2, source="mic", message="Back", cleared=True),
        events.MarkedBad(host_s=at_s[7], block=0, trial=6),
        events.MarkedBad(host_s=at_s[11], block=0, trial=10),
        events.Noted(host_s=at_s[16], text="<b>Seizure?</b>", clinical=True),
        events.Resumed(host_s=at_s[16] + 0.2),
        events.Alarm(host_s=at_s[20], source="box", message="Gone"),
        events.Checked(host_s=at_s[20] + 0.1, name="Disk space", level="warning", message="Low"),
        events.Checked(host_s=at_s[20] + 0.2, name="Alarm: mic", level="warning", message="Gone"),
        events.Checked(host_s=at_s[21], name="Alarm: box", level="warning", message="Gone"),
    ]
    rewrite_log(folder, cut_short, added)
    session = open_session(folder)
    for trial, accept in {
        "b01-t011": True,
        "b01-t009": True,
        "b01-t023": False,
        "b9": False,
    }.items():
        decide_trial(session, trial, accept)
    mark_channel(session, "ecog", "G3", True)

    prepared = prepare(folder)
    assert left_out(prepared) == {
        "b01-t002": "pause",
        "b01-t003": "pause",
        "b01-t005": "alarm",
        "b01-t007": "marked-bad",
        "b01-t009": "unfinished",
        **{f"b01-t0{n}": "clinical-event" for n in range(14, 18)},
        "b01-t021": "alarm",
        "b01-t022": "alarm",
        "b01-t023": "rejected",
    }
    assert [n.code for n in prepared.notices if "b9" in n.message] == ["unused-edit"]
    (task,) = gather_tasks(prepared, full=False)
    assert len(task.data.trials) == 13
    assert "G3" not in task.data.signals[0].channels
    for trial in prepared.trials:
        spanned = any(a <= trial.cue_s + 0.1 <= b for a, b in task.data.left_out_s)
        assert spanned == bool(trial.left_out)
    told = [row[1] for row in list(timeline_parts(prepared))[-1].rows]
    assert {"Pause", "Alarm", "Marked bad", "Clinical event", "Overridden warning"} == set(told)


def test_a_repeat_is_a_showing_of_its_own_and_a_wrong_response_is_left_out(folder):
    labels = [trial.label for trial in open_session(folder).manifest.blocks[0].trials]
    rest = labels.index("rest")
    spoken = next(n for n in range(rest + 1, 25) if labels[n] != "rest")
    # The log now says that these two were each other, though the patient did as before.
    later_rest = max(n for n in range(25) if labels[n] == "rest")
    renamed = {spoken: rest, later_rest: spoken}

    def rename(event):
        trial = getattr(event, "trial", None)
        return event.model_copy(update={"trial": renamed[trial]}) if trial in renamed else event

    rewrite_log(folder, rename)
    assert left_out(prepare(folder)) == {
        f"b01-t{rest + 1:03d}-2": "unexpected-voice",
        f"b01-t{spoken + 1:03d}": "no-response",
    }


def test_a_faulty_correction_stops_the_analysis(folder):
    (folder / "edits/block-01.TextGrid").write_text("not a TextGrid")
    with pytest.raises(InputError, match=r"block-01\.TextGrid"):
        prepare(folder)


def test_scrolling_text_has_a_row_for_each_word(tmp_path):
    folder = simulate(tmp_path / "s", "scrolling-text", {"repeats": 1, "max_sentences": 2})
    prepared = prepare(folder)
    rows = list(event_rows(prepared))
    blocks = [block for block in prepared.session.manifest.blocks if not block.practice]
    words = [word for block in blocks for trial in block.trials for word in trial.words]
    assert [row.trial_type for row in rows] == words
    assert all(row.duration > 0 and row.value and row.sample for row in rows)
    assert sum(abs((row.voice_onset or 0) - row.onset) < 0.6 for row in rows) > 0.9 * len(rows)


def test_runs_are_pooled_and_practice_is_not(tmp_path):
    values = {"repeats": 1, "mode": "both", "cue_s": 0.2, "gap_s": 0.1, "practice_trials": 2}
    prepared = prepare(simulate(tmp_path / "s", "cvc-words", values, microphone=False))
    assert prepared.session.manifest.blocks[0].practice
    (task,) = gather_tasks(prepared, full=False)
    responses = [trial.trial.response for trial in task.data.trials]
    assert (responses.count("aloud"), responses.count("covert")) == (36, 36)
    assert len(list(event_rows(prepared))) == 72
    assert not task.data.has_audio


@pytest.mark.parametrize("kind", [events.CueShown, events.TrialEnded])
def test_a_cue_that_came_late_is_reported(folder, kind):
    def late(event):
        is_it = isinstance(event, kind) and event.trial == 24 and getattr(event, "cue", 1) == 1
        return event.model_copy(update={"host_s": event.host_s + 0.3}) if is_it else event

    rewrite_log(folder, late)
    (notice,) = late_cue_notices(open_session(folder))
    delay_ms = int(re.search(r"late 1 time, by up to (\d+) ms", notice.message)[1])
    assert delay_ms == pytest.approx(300, abs=1000 / 120)  # durations are rounded to frames
    assert notice in prepare(folder).notices


def test_no_cue_is_late_in_a_clean_session_or_across_a_break(folder):
    def broken_off(event):
        if isinstance(event, events.TrialEnded) and event.trial == 3:
            return None
        is_later = getattr(event, "trial", 0) > 3
        return event.model_copy(update={"host_s": event.host_s + 60}) if is_later else event

    assert not list(late_cue_notices(open_session(folder)))
    rewrite_log(folder, broken_off)
    assert not list(late_cue_notices(open_session(folder)))
