import json
import pickle
import subprocess
import sys

import pytest

from devices.rig import load_rig, parse_rig
from sessions.errors import InputError

RIG = """\
name = "ward-cart-1"
line_frequency = 60

[display]                 # optional
screen = 1
distance_cm = 100
width_cm = 53

[trigger]
adapter = "serial"
box = "triggerbox"
port = "COM3"

[streams.ecog]
adapter = "lsl"
kind = "ecog"
match = { source_id = "amp-1" }
trigger_channel = "TRIG"
photodiode_channel = "PD" # optional

[streams.mic]
adapter = "sounddevice"
kind = "audio"
device = "Scarlett"
sync_channel = 2          # optional, counted from 1
"""


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "salle é.toml"
    path.write_text(RIG)
    return path


def test_a_rig_survives_json_and_pickle(path):
    rig = load_rig(path)
    assert list(rig.streams) == ["ecog", "mic"]
    assert (rig.display.screen, rig.trigger.port, rig.streams["mic"].sync_channel) == (1, "COM3", 2)
    assert parse_rig(json.loads(json.dumps(rig.as_json())), "session.json") == rig
    assert pickle.loads(pickle.dumps(rig)) == rig


def test_a_rig_may_have_no_devices():
    rig = parse_rig({"name": "bare", "line_frequency": 50}, "rig")
    assert (rig.trigger, rig.streams, rig.display.screen) == (None, {}, 0)


def test_loading_starts_no_native_library(path):
    program = (
        "import sys; from devices.rig import load_rig; load_rig(sys.argv[1]);"
        "print({'pylsl', 'sounddevice'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program, path]).strip() == b"set()"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("line_frequency", "line_freq", "line_freq: unknown key. Did you mean 'line_frequency'"),
        ("= 60", "= 55", "line_frequency: .*Use 50 or 60"),
        ("width_cm", "width", "display.width: .*'width_cm'"),
        ("screen = 1", "screen = -1", "display.screen: -1 .*greater than or equal to 0"),
        ('"triggerbox"', '"trigerbox"', "trigger.box: .*Did you mean 'triggerbox'"),
        ('port = "COM3"', "", 'trigger.port: missing.*port = "COM3"'),
        ('"COM3"', "3", "trigger.port: .*quotes"),
        ('"COM3"', "COM3", "line 12.*quotes"),
        ('"COM3"', "“COM3”", "straight quotes"),
        ('"serial"', '"lsl"', "trigger.adapter: .*not an adapter for a trigger box"),
        ('"lsl"', '"LSL"', "streams.ecog.adapter: .*Did you mean 'lsl'"),
        ('adapter = "lsl"', 'adaptor = "lsl"', "streams.ecog.adaptor: .*'adapter'"),
        ('adapter = "lsl"', "", "streams.ecog.adapter: missing"),
        ('"ecog"', '"ECoG"', "streams.ecog.kind: .*Did you mean 'ecog'"),
        ("source_id", "sourceid", "streams.ecog.match.sourceid: .*'source_id'"),
        ('{ source_id = "amp-1" }', "{}", "streams.ecog.match: empty"),
        ('{ source_id = "amp-1" }', '"amp-1"', "streams.ecog.match: .*not a table"),
        ("sync_channel = 2", "sync_channel = 0", "streams.mic.sync_channel: 0"),
        ("streams.mic", "streams.ECOG", "streams.ECOG: .*only in case"),
        ("streams.mic", 'streams."../mic"', "folder's name"),
        ("streams.ecog", "streams", r"named table, as in \[streams.ecog\]"),
    ],
)
def test_a_mistake_names_the_file_the_field_and_the_remedy(path, old, new, message):
    path.write_text(RIG.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message) as caught:
        load_rig(path)
    assert str(caught.value).startswith(str(path))


def test_a_broken_plugin_is_named_and_harms_no_other(path, tmp_path, monkeypatch):
    package = tmp_path / "acme-1.0.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: acme\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text("[speechrig.devices]\nacme = acme_amp:Amp\n")
    (tmp_path / "acme_amp.py").write_text("raise OSError('no driver')")
    monkeypatch.syspath_prepend(tmp_path)
    assert load_rig(path).name == "ward-cart-1"
    path.write_text(RIG.replace('"lsl"', '"acme"'))
    with pytest.raises(InputError, match=r"'acme' \(acme_amp:Amp\) failed to load.*no driver"):
        load_rig(path)
