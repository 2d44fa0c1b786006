import os
import signal
import sys

import pytest

from runner.cli.operator import terminal_operator
from runner.live.engine.controls import Command
from sessions.errors import RigError
from sessions.events import Checked
from tests.lsl_outlet import wait_for

WARNING = Checked(host_s=0, name="Microphone", level="warning", message="The rig has none.")


@pytest.fixture
def type_keys(monkeypatch):
    ours, theirs = os.openpty()
    with os.fdopen(theirs) as terminal:
        monkeypatch.setattr(sys, "stdin", terminal)
        yield lambda text: os.write(ours, text.encode())
    os.close(ours)


def test_keys_are_the_controls(type_keys):
    with terminal_operator(attended=True, accepts_warnings=False) as operator:
        type_keys(" R\x1b[C\x1b[Antired, resz\x7fts\rc\x1b")
        commands = [wait_for(operator.next_command) for _ in range(6)]
    assert commands == [
        Command("toggle-pause"),
        Command("repeat"),
        Command("faster"),
        Command("note", "tired, rests"),
        Command("clinical-event"),
        Command("stop"),
    ]


@pytest.mark.parametrize(("key", "accepted"), [("y", True), ("n", False)])
def test_warnings_are_put_to_the_operator(type_keys, key, accepted):
    with terminal_operator(attended=True, accepts_warnings=False) as operator:
        type_keys(key)
        assert operator.accepts([WARNING]) is accepted


def test_with_nobody_to_ask_warnings_need_yes_and_errors_are_never_accepted():
    with terminal_operator(True, False) as operator, pytest.raises(RigError, match="--yes"):
        operator.accepts([WARNING])
    with terminal_operator(True, True) as operator:
        assert not operator.attended
        assert operator.accepts([WARNING])
        assert not operator.accepts([WARNING.model_copy(update={"level": "error"})])


def test_ctrl_c_asks_for_a_stop():
    with terminal_operator(False, True) as operator:
        signal.raise_signal(signal.SIGINT)
        assert operator.next_command() == Command("stop")
