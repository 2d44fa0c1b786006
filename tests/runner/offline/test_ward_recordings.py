"""From a ward's file to the summary and the first screen."""

import edfio
import numpy as np
import pytest
import soundfile

import sessions
from benchmarks.no_effect import background
from runner.offline.importing.importing import Import, import_session
from runner.offline.pipeline import analyze_session
from runner.offline.prepare.preparation import prepare_session
from runner.offline.steps import Steps
from sessions.edits import mark_bad_channels
from sessions.errors import InputError
from sessions.session import open_session
from tests.command_line import events, report_text, summary

SECONDS, RATE_HZ, AUDIO_HZ = 40, 500, 8000
CUES_S = np.arange(2.0, SECONDS - 3, 3)
SCALP = ("Fp1", "Fp2", "F3", "Fz", "F4", "C3", "Cz", "C4", "O1", "O2")


def brain(names, rate_hz=RATE_HZ):
    values = background(np.random.default_rng(len(names)), SECONDS, rate_hz, len(names))
    return dict(zip(names, values.T, strict=True))


def grid(stem, first=1, last=8):
    return [f"{stem}{number}" for number in range(first, last + 1)]


def talker(delay_s):
    times_s = np.arange(SECONDS * AUDIO_HZ) / AUDIO_HZ
    buzz = sum(np.sin(2 * np.pi * 130 * n * times_s) / n for n in range(1, 20))
    speaking = sum(np.abs(times_s - cue_s - delay_s - 0.15) < 0.15 for cue_s in CUES_S)
    return 0.1 * buzz * speaking + np.random.default_rng(0).normal(0, 1e-3, len(times_s))


def imported(folder, channels, montage=None, **options):
    signals = [
        edfio.EdfSignal(values, len(values) // SECONDS, label=name, physical_dimension="uV")
        for name, values in channels.items()
    ]
    edfio.Edf(signals).write(folder / "a.edf")
    rows = [f"{cue_s},1.5,{'ai'[number % 2]}\n" for number, cue_s in enumerate(CUES_S)]
    (folder / "events.csv").write_text("onset,duration,trial_type\n" + "".join(rows), "utf-8")
    if montage:
        options["montage"] = folder / "montage.csv"
        options["montage"].write_text(f"name,type\n{montage}", "utf-8")
    given = Import("vowel-cv", neural=folder / "a.edf", events=folder / "events.csv", **options)
    import_session(folder / "s", given)
    return folder / "s"


def prepared(folder):
    found = prepare_session(open_session(folder), steps := Steps())
    assert not steps.failures
    return found


def codes(found):
    return {notice.code for notice in found.notices} - {"no-microphone"}


def delay_s(found):
    return np.median([trial.speech.voice_onset_s - trial.cue_s for trial in found.trials])


def test_faults_reach_the_summary_and_the_first_screen(tmp_path):
    channels = brain(grid("G"), 250)
    for number, values in enumerate(channels.values()):
        values[1250:2500] = 0
        values[5000:7000] += (number < 3) * 400 * np.sin(np.linspace(1, 2, 2000) ** 0.5 * 600)
    folder = imported(tmp_path, channels)
    assert not analyze_session(folder).failures
    found, page = summary(folder), report_text(folder)
    gap = {"at_sample": 1250, "missing_samples": 1250, "filled_with": "zeros"}
    assert found["streams"]["ecog"]["gaps"] == [gap]
    assert found["channels_used"] == {"ecog": grid("G")}
    left_out = {float(row["onset"]): row["left_out"] for row in events(folder)}
    assert {at: why for at, why in left_out.items() if why != "n/a"} == {
        **dict.fromkeys((5, 8), "gap"),
        **dict.fromkeys((20, 23, 26), "artefact"),
    }
    assert {"gap", "artefact", "low-rate"} <= {warning["code"] for warning in found["warnings"]}
    assert (
        "holds zeros in place of 5 s of signal" in page and "lacks much of the high gamma" in page
    )
    marks = sessions.open_session(folder).to_mne().annotations
    bad = {
        m["description"]: (m["onset"], m["duration"]) for m in marks if "BAD" in m["description"]
    }
    assert bad == {"BAD_lost-signal": (5, 5), "BAD_artefact": pytest.approx((20, 8), abs=0.5)}
    assert "No sample is missing" not in page and "Nothing needs mending" not in page


@pytest.mark.parametrize("scalp_hz", [200, RATE_HZ, 1000])
def test_the_implant_is_decoded_and_not_the_scalp(tmp_path, scalp_hz):
    scalp = brain([f"EEG {name}" for name in SCALP], scalp_hz)
    folder = imported(tmp_path, scalp | brain(grid("C", last=6)))
    found = prepared(folder)
    assert [signal.channels for signal in found.channels.signals] == [tuple(grid("C", last=6))]
    assert found.session.reference.rate_hz == RATE_HZ and codes(found) == {"channel-guess"}


def test_scalp_channels_are_analysed_if_there_is_nothing_else(tmp_path):
    found = prepared(imported(tmp_path, brain(SCALP)))
    assert found.channels.signals[0].channels == SCALP and codes(found) == {"channel-guess"}


@pytest.mark.parametrize("plugged", [0, 4])
def test_spare_inputs_are_judged_by_their_signal(tmp_path, plugged):
    channels = brain(grid("T") + grid("C", 9, 16))
    for name, level in zip(grid("C", 9 + plugged, 16), (2, 30, 3000, 20) * 2, strict=False):
        channels[name] = np.random.default_rng(0).normal(0, level, SECONDS * RATE_HZ)
    found = prepared(imported(tmp_path, channels))
    assert found.channels.signals[0].channels == (*grid("T"), *grid("C", 9, 8 + plugged))
    assert codes(found) == ({"channel-guess"} if plugged else set())


@pytest.mark.parametrize("pattern", ["B{}-{}", "B{:02}-B{:02}", "B{}B{}", "B{} vs {}"])
def test_a_shaft_exported_as_pairs_is_used_as_it_is(tmp_path, pattern):
    names = [pattern.format(number, number + 1) for number in range(1, 7)]
    found = prepared(imported(tmp_path, brain(names), "".join(f"{n},SEEG\n" for n in names)))
    assert found.channels.signals[0].channels == tuple(names) and not codes(found)


def test_the_montage_names_the_voice(tmp_path):
    found = prepared(imported(tmp_path, brain(grid("G")) | {"X7": talker(0.4)}, "X7,AUDIO"))
    assert delay_s(found) == pytest.approx(0.4, abs=0.02)
    assert [signal.name for signal in found.channels.signals] == ["ecog"]


def test_of_two_talkers_the_patient_can_be_chosen_before_or_afterwards(tmp_path):
    soundfile.write(sound := tmp_path / "a.wav", np.c_[2 * talker(1), talker(0.3)], AUDIO_HZ)
    folder = imported(tmp_path, brain(grid("G")), audio=sound)
    assert "audio-channel" in codes(prepared(folder))
    mark_bad_channels(open_session(folder), [("mic", "audio1")])
    (other := tmp_path / "other").mkdir()
    with pytest.raises(InputError, match="--audio-channel 3: the audio has channels 1 to 2"):
        imported(other, brain(grid("G")), audio=sound, audio_channel=3)
    for chosen in (folder, imported(other, brain(grid("G")), audio=sound, audio_channel=2)):
        found = prepared(chosen)
        assert delay_s(found) == pytest.approx(0.3, abs=0.02) and "audio-channel" not in codes(
            found
        )
