import pytest

from devices.rig import load_rig
from runner.live.discovery.inventory import AudioInput, Inventory, Listed, LslStream, Port
from runner.live.discovery.starter_rig import starter_rig

ODD = 'Micro "é" \\ 🎤\nname = 1'


def stream(source_id, name, kind="EEG", rate_hz=1000):
    return LslStream({"source_id": source_id, "name": name, "type": kind}, 8, rate_hz)


def load(tmp_path, inventory):
    (path := tmp_path / "rig.toml").write_text(starter_rig(inventory), encoding="ascii")
    return load_rig(path)


@pytest.mark.parametrize("problem", [None, "It failed.\nBadly."])
def test_with_nothing_found_it_is_still_a_rig(tmp_path, problem):
    assert load(tmp_path, Inventory(*[Listed(problem=problem)] * 4)).streams == {}


def test_it_takes_what_was_found_but_never_guesses_a_port(tmp_path):
    inputs = (
        AudioInput(0, "HDMI", "ALSA", 2, 48e3, False),
        AudioInput(1, ODD, "ALSA", 2, 48e3, True),
    )
    streams = (stream("amp", "cues", rate_hz=0), stream("amp", ODD), stream("amp", "second"))
    screens = ((1366, 768), (1920, 1080))
    rig = load(tmp_path, Inventory(*map(Listed, [(Port("COM7", ODD),), inputs, screens, streams])))
    assert (rig.trigger, rig.display.screen, rig.streams["mic"].device) == (None, 1, ODD)
    assert rig.streams["ecog"].match.wanted() == {"source_id": "amp", "name": ODD}
