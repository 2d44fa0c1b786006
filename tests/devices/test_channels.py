from xml.etree.ElementTree import fromstring

import pytest

from devices.adapter import AmplifierSettings
from devices.channels import described
from sessions.errors import InputError
from sessions.recordings.channel_types import StatedChannel, lsl_channels


def stream_of(entries, **wiring):
    settings = AmplifierSettings(adapter="lsl", kind="seeg", **wiring)
    form = "<channel><label>{}</label><type>{}</type><unit>{}</unit></channel>"
    listed = "".join(form.format(*entry) for entry in entries)
    stream = fromstring(f"<info><desc><channels>{listed}</channels></desc></info>")
    return described(lsl_channels(stream, len(entries)), 1000, "float32", settings)


def channels_of(described, **wiring):
    return stream_of(described, **wiring).channels


def test_the_rig_file_corrects_and_completes_the_device():
    described = [(name, "EEG", "V") for name in ("A1", "DC1", "DC2", "PD")]
    wiring = {"sync_channel": "DC1", "voice_channel": "DC2", "photodiode_channel": "PD"}
    info = stream_of(described, unit="0.25 µV", trigger_mask=0xFF00, lowpass_hz=134, **wiring)
    assert [channel.type for channel in info.channels] == ["seeg", "sync", "audio", "photodiode"]
    assert (info.channels[0].scale, info.trigger_mask, info.lowpass_hz) == (0.25, 0xFF00, 134)


@pytest.mark.parametrize(
    ("unit", "scale"),
    [("microvolts", 1), ("µV", 1), ("mV", 1e3), ("Volts", 1e6), ("0", 1e6), ("-6", 1), ("bits", 1)],
)
def test_units_scale_to_microvolts(unit, scale):
    (channel,) = channels_of([("A1", "EEG", unit)])
    assert (channel.type, channel.unit, channel.scale) == ("seeg", "uV", pytest.approx(scale))


def test_only_cortex_is_neural():
    described = [
        ("A1", "EEG", "uV"),
        ("ECG1", "EEG", "uV"),
        ("X", "stim", "0"),
        ("TRIG", "EEG", "V"),
        ("PD", "EEG", "V"),
        ("G1", "LFP", "uV"),
    ]
    channels = channels_of(described, trigger_channel="TRIG", photodiode_channel="PD")
    assert [c.type for c in channels] == ["seeg", "misc", "misc", "trigger", "photodiode", "seeg"]
    assert channels[3].scale == 1


def test_missing_and_repeated_labels_get_names_of_their_own():
    channels = channels_of([("A", "", ""), ("A", "", ""), ("", "", "")])
    assert [channel.name for channel in channels] == ["A", "A-2", "ch3"]


@pytest.mark.parametrize(
    ("wiring", "message"),
    [({"sync_channel": 2}, "sync_channel: .*1 to 1"), ({"trigger_channel": "A"}, "kind: none")],
)
def test_wiring_that_does_not_fit_the_stream_is_refused(wiring, message):
    with pytest.raises(InputError, match=message):
        channels_of([("A", "", "")], **wiring)


@pytest.mark.parametrize("chosen", [2, "right"])
def test_the_rig_file_chooses_the_voice(chosen):
    settings = AmplifierSettings(adapter="lsl", kind="audio", audio_channel=chosen)
    stated = [StatedChannel(name) for name in ("left", "right")]
    info = described(stated, 16_000, "int16", settings)
    assert [channel.type for channel in info.channels] == ["misc", "audio"]
    with pytest.raises(InputError, match=r"audio_channel: .* also given as the sync"):
        described(stated, 16_000, "int16", settings.model_copy(update={"sync_channel": 2}))


def test_a_placeholder_is_no_electrode_whatever_its_stated_type():
    settings = AmplifierSettings(adapter="lsl", kind="seeg")
    stated = [StatedChannel(name, "uV", type="SEEG") for name in ("B1", ".....", "N/A", "E1")]
    types = [channel.type for channel in described(stated, 1000, "int16", settings).channels]
    assert types == ["seeg", "misc", "misc", "seeg"]
