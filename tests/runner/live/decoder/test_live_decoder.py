"""The decoder in a real session: its feedback, its outlets, and its death."""

import contextlib
import dataclasses
import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

from devices.rig import Decoder
from devices.virtual.settings import BedsideSettings
from runner.live.decoder import client
from runner.live.engine.conduct import start_session
from runner.live.engine.controls import Command, Status
from runner.online.session_decoder import replay
from runner.virtual.training_rig import training_rig
from sessions.events import Checked, FeedbackShown, Predicted, TrialEnded
from sessions.session import Session
from sessions.trials import Blank, Block, Feedback, Text, Trial
from tests.lsl_outlet import wait_for
from tests.runner.live.engine.bench import PATIENCE_S, logged

pytestmark = [pytest.mark.live, pytest.mark.timeout(600)]


def trial(label):
    cues = Text(text=label, duration_s=0.5), Blank(duration_s=0.6), Feedback(duration_s=0.1)
    return Trial(label=label, cues=cues, words=(label,))


class Unattended:
    attended = False
    status = Status("opening")
    command = None

    def next_command(self):
        return self.command

    def show(self, status):
        self.status = status

    def accepts(self, checks):
        return True

    def stop(self):
        self.command = Command("stop")


def inlet(source_id):
    import pylsl

    return pylsl.StreamInlet(pylsl.resolve_byprop("source_id", source_id, timeout=PATIENCE_S)[0])


def test_feedback_and_outlets_until_the_decoder_dies_and_the_session_goes_on(tmp_path, monkeypatch):
    started = []

    class Noted(client.ChildProcess):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            started.append(self.pid)

    monkeypatch.setattr(client, "ChildProcess", Noted)
    folder, operator = tmp_path / "session", Unattended()
    trials = tuple(map(trial, ["moon", "key"] * 100))
    blocks = [Block(paradigm="test", settings={}, trials=trials)]
    bedside = BedsideSettings(channels=12, effect=3, microphone=False)
    with contextlib.ExitStack() as running:
        rig = running.enter_context(training_rig(bedside, headless=True))
        pool = running.enter_context(ThreadPoolExecutor())
        running.callback(operator.stop)
        rig = dataclasses.replace(rig, decoder=Decoder(outlets=True))
        ending = pool.submit(start_session, folder, rig, operator, "P01", blocks, 0)
        features = inlet(f"{rig.marker_source_id}-features-ecog")
        sent = json.loads(
            inlet(f"{rig.marker_source_id}-predictions").pull_sample(PATIENCE_S)[0][0]
        )
        frame = features.pull_sample(PATIENCE_S)[0]
        wait_for(lambda: any(own.label for own in logged(folder, FeedbackShown)), PATIENCE_S)
        wait_for(lambda: "decoded" in operator.status.decoded, PATIENCE_S)
        assert psutil.Process(started[0]).nice() >= 10
        psutil.Process(started[0]).kill()
        target = len(logged(folder, TrialEnded)) + 4
        wait_for(lambda: len(logged(folder, TrialEnded)) >= target, PATIENCE_S)
    assert ending.result().status == "aborted"

    session = Session(folder)
    live, feedback = session.events(Predicted), session.events(FeedbackShown)
    assert len(frame) == 12
    assert np.isfinite(frame).all()
    assert sent["predicted"] == live[sent["trial"]].predicted
    assert all(
        shown.label in (None, made.predicted) for shown, made in zip(feedback, live, strict=False)
    )
    assert {shown.label for shown in feedback[len(live) :]} == {None}
    assert any("decoder has stopped" in check.message for check in session.events(Checked))
    assert any("decoder has stopped" in warning for warning in operator.status.warnings)
    stream = session.stream("ecog")
    assert set(np.diff(stream.data[:, stream.channel_names.index("COUNTER")])) == {1}
    for made, again in zip(live, replay(session)[0], strict=False):
        assert (again.predicted, again.why_not) == (made.predicted, made.why_not)
        assert again.probability == pytest.approx(made.probability)
