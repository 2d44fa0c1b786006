from collections import Counter

import numpy as np
import pytest

from decoding.features.epochs import cut_epochs
from paradigms.blocks import blocks_for
from runner.authoring.new_file import write_paradigm
from runner.live.engine.agenda import Agenda
from runner.offline.decode.online import p_value_after_stop, stopping_notices
from runner.offline.decode.tasks import gather_tasks
from runner.offline.prepare.preparation import prepare_session
from runner.offline.steps import Steps
from runner.online.session_decoder import replay
from runner.online.tasks import StopRule
from sessions.errors import InputError
from sessions.events import BlockSkipped, CueShown, FeedbackShown, MarkedBad, Predicted
from sessions.session import Session
from tests.runner.simulated import SHORT, simulate

PLAN = """
[[blocks]]
paradigm = "isolated-phonemes"
[blocks.settings]
repeats = 12
break_every = 35
cue_s = 1
gap_s = 1
feedback = true
stop_when_sure = true

[[blocks]]
paradigm = "cvc-words"
settings = { repeats = 1, cue_s = 0.2, gap_s = 0.1 }
"""


@pytest.fixture(scope="module")
def stopped(tmp_path_factory):
    plan = tmp_path_factory.mktemp("stopping") / "plan.toml"
    plan.write_text(PLAN, encoding="utf-8")
    return Session(simulate(plan.with_name("session"), plan, {}, microphone=False))


def labels_shown(session, block):
    trials = session.manifest.blocks[block].trials
    return [
        trials[c.trial].label for c in session.events(CueShown) if (c.block, c.cue) == (block, 0)
    ]


def test_a_task_ends_with_a_whole_round_and_the_next_task_follows(stopped):
    assert set(Counter(labels_shown(stopped, 0)).values()) == {5}
    assert [(skip.block, skip.sure) for skip in stopped.events(BlockSkipped)] == [(0, 1), (1, 1)]
    assert len(labels_shown(stopped, 2)) == 36
    assert not Agenda(stopped.manifest.blocks, stopped.event_log.records).trials_left
    greatest = max(own.evidence for own in stopped.events(Predicted) if own.block == 0)
    assert p_value_after_stop(stopped, "isolated-phonemes") == 1 / greatest < 0.05
    assert p_value_after_stop(stopped, "cvc-words") is None


def test_the_feedback_was_the_prediction_and_a_replay_agrees(stopped):
    logged = stopped.events(Predicted)
    assert [own.label for own in stopped.events(FeedbackShown)] == [
        own.predicted for own in logged[:25]
    ]
    for live, again in zip(logged, replay(stopped)[0], strict=True):
        assert again.predicted == live.predicted
        assert again.evidence == pytest.approx(live.evidence)


def test_no_window_of_an_analysis_reaches_into_the_feedback(stopped):
    data = gather_tasks(prepare_session(stopped, Steps()), full=False)[0].data
    cues_s = [trial.cue_s for trial in data.trials]
    lengths_s = np.array([trial.end_s - trial.cue_s for trial in data.trials])
    assert lengths_s.min() == pytest.approx(2, abs=0.05)
    assert len(cut_epochs(data.signals[0], cues_s, (-1, 1.9))) == len(cues_s)
    kept = cut_epochs(data.signals[0], cues_s, (0, 2.2)).kept
    assert kept.tolist() == np.flatnonzero(lengths_s > 2.202).tolist()


@pytest.mark.parametrize(
    ("values", "sure_at", "bad", "shown"),
    [
        ({}, 8, None, 25),
        ({}, 30, None, 35),
        ({}, 29, None, 30),
        ({}, 8, 3, 30),
        ({"fewest_trials": 6}, 8, None, 35),
        ({"stop_when_sure": False}, 8, None, None),
        ({}, 38, None, None),
    ],
)
def test_the_rule_waits_for_the_round_and_the_fewest_trials(values, sure_at, bad, shown):
    rule = StopRule(
        blocks_for("isolated-phonemes", {"repeats": 8, "stop_when_sure": 1} | values, 1)
    )
    ends = []
    for trial in range(40):
        place = {"host_s": 0, "block": 0, "trial": trial}
        rule.follow(CueShown(cue=0, **place))
        rule.follow(Predicted(cue_host_s=0, evidence=20 if trial == sure_at else 19.9, **place))
        if trial == bad:
            rule.follow(MarkedBad(**place))
        ends += [trial + 1] * bool(rule.skips(0))
    assert min(ends, default=None) == shown


def test_an_order_of_unknown_probabilities_never_stops(tmp_path):
    path = write_paradigm(str(tmp_path / "mine.py"))
    own_order = path.read_text(encoding="utf-8").replace("repeats, rng)", "repeats, rng)[::-1]")
    path.write_text(own_order, encoding="utf-8")
    values = {"repeats": 5, "cue_s": 0.6, "gap_s": 0.6, "stop_when_sure": True}
    session = Session(simulate(tmp_path / "session", path, values, microphone=False))
    assert [own.evidence for own in session.events(Predicted)] == [None] * 20
    assert [notice.code for notice in stopping_notices(session)] == ["cannot-stop"]


def test_feedback_is_added_only_where_it_is_asked_for_and_can_be_given(tmp_path):
    def kinds(paradigm, values):
        return [cue.kind for cue in blocks_for(str(paradigm), values, 1)[0].trials[0].cues]

    assert "feedback" not in kinds("isolated-phonemes", SHORT)
    path = write_paradigm(str(tmp_path / "mine.py"))
    assert kinds(path, {"feedback": True}) == ["text", "blank", "feedback", "blank"]
    own = path.read_text(encoding="utf-8").replace("repeats: int = 10", "feedback: bool = True")
    path.with_name("own.py").write_text(own, encoding="utf-8")
    assert kinds(path.with_name("own.py"), {}) == ["text", "blank"]
    with pytest.raises(InputError, match="feedback: scrolling text is not decoded live"):
        kinds("scrolling-text", {"feedback": True})
