from xml.etree import ElementTree

import pytest

from devices.adapter import SourceSettings
from devices.lsl_channels import read_channels
from sessions.errors import InputError


def channels_of(described, count=None, **wiring):
    entries = "".join(
        f"<channel><label>{label}</label><type>{kind}</type><unit>{unit}</unit></channel>"
        for label, kind, unit in described
    )
    stream = ElementTree.fromstring(f"<info><desc><channels>{entries}</channels></desc></info>")
    settings = SourceSettings(adapter="lsl", kind="seeg", **wiring)
    return read_channels(stream, count or len(described), "float32", settings)


@pytest.mark.parametrize(
    ("unit", "scale"),
    [("microvolts", 1), ("µV", 1), ("mV", 1e3), ("Volts", 1e6), ("0", 1e6), ("-6", 1), ("", 1)],
)
def test_units_scale_to_microvolts(unit, scale):
    (channel,) = channels_of([("A1", "EEG", unit)])
    assert (channel.type, channel.unit, channel.scale) == ("seeg", "uV", scale)


def test_only_cortex_is_neural():
    described = [
        ("A1", "EEG", "uV"),
        ("ECG1", "EEG", "uV"),
        ("X", "stim", "0"),
        ("TRIG", "EEG", "V"),
        ("PD", "EEG", "V"),
        ("G1", "ECoG", "uV"),
    ]
    channels = channels_of(described, trigger_channel="TRIG", photodiode_channel="PD")
    assert [c.type for c in channels] == ["seeg", "misc", "misc", "trigger", "photodiode", "ecog"]
    assert channels[3].scale == 1


def test_missing_and_repeated_labels_get_names_of_their_own():
    channels = channels_of([("A", "", ""), ("A", "", "")], count=3)
    assert [channel.name for channel in channels] == ["A", "A-2", "ch3"]


@pytest.mark.parametrize(
    ("wiring", "message"),
    [({"sync_channel": 2}, "sync_channel: .*1 to 1"), ({"trigger_channel": "A"}, "kind: none")],
)
def test_wiring_that_does_not_fit_the_stream_is_refused(wiring, message):
    with pytest.raises(InputError, match=message):
        channels_of([("A", "", "")], **wiring)
