from runner.live.engine.live_rig import ScreenKeys


def actions(keys, interval_s):
    screen = ScreenKeys()
    commands = (screen.command(key, place * interval_s) for place, key in enumerate(keys))
    return [command.action for command in commands if command]


def test_a_note_typed_into_the_wrong_window_skips_nothing():
    assert actions("n" + "sneezesinthis", 0.3) == []


def test_the_controls_work():
    assert actions(["space", "s", "i"], 0.3) == ["toggle-pause", "skip-block", "ignore-alarms"]
    assert actions("xs", 5.0) == ["skip-block"]


def test_a_slip_of_the_finger_never_delays_a_clinical_event_or_a_stop():
    assert actions(["x", "c", "escape"], 0.1) == ["clinical-event", "stop"]
