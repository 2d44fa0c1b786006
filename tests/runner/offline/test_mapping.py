import csv
import shutil

import mne
import numpy as np
import pytest
import soundfile

from devices.virtual.bedside import LOUDSPEAKER_LAG_S
from devices.virtual.truth import Truth
from runner.offline.importing.importing import Import, import_session
from runner.offline.pipeline import analyze_session
from runner.offline.prepare.preparation import prepare_session
from runner.offline.steps import Steps
from sessions.edits import read_stimulation
from sessions.errors import InputError
from sessions.session import open_session
from tests.command_line import events, headline, report_text, summary, warning_codes
from tests.runner.simulated import simulate

PLAN = """
[[blocks]]
paradigm = "picture-naming"
settings.items = 30
[[blocks]]
paradigm = "word-repetition"
settings.items = 30
[[blocks]]
paradigm = "listening"
settings.items = 8
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mapping") / "session"
    folder.with_name("plan.toml").write_text(PLAN)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPEECHRIG_USER_DATA", str(folder.with_name("user")))
        simulate(folder, folder.with_name("plan.toml"), {}, rate_hz=500, effect=2)
    planted = truth_of(folder).planted
    (folder / "edits/stimulation.csv").write_text(
        f"channel,result\n{planted.motor[0]}-{planted.motor[1]},positive\n"
        f"{planted.motor[0]},negative\n{planted.motor[2]},negative\n"
    )
    assert not analyze_session(folder).failures
    return folder


def truth_of(folder):
    return Truth(folder.with_suffix(".truth"), folder)


def map_of(folder, paradigm):
    with (folder / "derived/map.tsv").open(encoding="utf-8", newline="") as file:
        rows = csv.DictReader(file, delimiter="\t")
        return {row["channel"]: row for row in rows if row["paradigm"] == paradigm}


def test_each_task_is_told_from_its_baseline(folder):
    headlines = [entry for entry in summary(folder)["decoding"] if entry["headline"]]
    assert [(own["analysis"], own["verdict"]) for own in headlines] == [
        ("task-or-baseline", "yes")
    ] * 3
    assert {row["left_out"] for row in events(folder)} == {"n/a"}


@pytest.mark.parametrize(
    ("paradigm", "motor", "auditory", "visual"),
    [
        ("picture-naming", "production", "feedback", "stimulus"),
        ("word-repetition", "production", "mixed", "none"),
        ("listening", "none", "stimulus", "none"),
    ],
)
def test_the_virtual_cortex_gets_its_roles(folder, paradigm, motor, auditory, visual):
    planted, found = truth_of(folder).planted, map_of(folder, paradigm)
    roles = {name: row["role"] for name, row in found.items()}
    assert [roles.pop(name) for name in (*planted.auditory, *planted.visual)] == [auditory, visual]
    of_motor = [roles.pop(name) for name in planted.motor]
    assert set(of_motor) <= {motor, "mixed"} and of_motor.count(motor) > len(of_motor) / 2
    # A false discovery rate of 5% allows one stray contact, but not a large effect.
    strays = [name for name, role in roles.items() if role != "none"]
    assert len(strays) <= 1 and all(abs(float(found[name]["effect_db"])) < 1.5 for name in strays)


def test_sounds_are_timed_as_heard_and_are_not_taken_for_the_voice(folder):
    for row, cue in zip(events(folder), truth_of(folder).trials, strict=True):
        if row["paradigm"] != "picture-naming":
            assert row["timed_by"] == "microphone"
            played_s = cue.trigger_s + LOUDSPEAKER_LAG_S
            assert float(row["onset"]) == pytest.approx(played_s, abs=0.004)
            assert int(row["sample"]) == pytest.approx(500 * float(row["onset"]), abs=1)
        if cue.voice_onset_s is None:
            assert row["voice_onset"] == "n/a"
        else:
            assert float(row["voice_onset"]) == pytest.approx(cue.voice_onset_s, abs=0.1)
    assert "sound-onset" not in warning_codes(folder)


def test_sounds_that_nothing_heard_are_warned_of(tmp_path):
    folder = simulate(tmp_path / "s", "listening", {"items": 2}, channels=8, room_noise=0.5)
    prepared = prepare_session(open_session(folder), Steps())
    assert "sound-onset" in {notice.code for notice in prepared.notices}
    assert {trial.cue.timed_by for trial in prepared.trials} == {"photodiode"}


def test_the_report_warns_and_compares_with_stimulation(folder):
    text = report_text(folder)
    assert "must not guide surgery" in text and "not normed" in text
    assert "Sensitivity: 1.00. Specificity: 0.00." in text
    assert "Sensitivity: 0.00. Specificity: 1.00." in text
    assert "Named as expected" in text


@pytest.mark.parametrize(
    ("row", "message"), [("G99,positive", "G99.*not recorded"), ("G1,maybe", "maybe")]
)
def test_a_mistake_in_the_stimulation_results_is_named(folder, tmp_path, row, message):
    copy = shutil.copytree(folder, tmp_path / "copy", ignore=shutil.ignore_patterns("derived"))
    (copy / "edits/stimulation.csv").write_text(f"channel,result\n{row}\n")
    with pytest.raises(InputError, match=f"line 2.*{message}"):
        read_stimulation(open_session(copy))


def test_an_imported_repetition_takes_any_word_and_skips_the_loudspeaker(folder, tmp_path):
    session = open_session(folder)
    rows = [row for row in events(folder) if row["paradigm"] == "word-repetition"]
    ecog, mic = session.stream("ecog"), session.stream("mic")
    info = mne.create_info(ecog.channel_names[:16], ecog.rate_hz, "ecog")
    volts = 1e-6 * ecog.read(0, ecog.samples, list(range(16))).T
    mne.io.RawArray(volts, info, verbose="error").save(tmp_path / "a_raw.fif", verbose="error")
    heard = prepare_session(session, Steps()).alignment.streams["mic"].time_map
    at = heard.samples(np.arange(0, ecog.samples / ecog.rate_hz, 1 / mic.rate_hz))
    voice = mic.read(0, mic.samples, [0])[np.nan_to_num(at).astype(int), 0]
    soundfile.write(tmp_path / "a.wav", voice, round(mic.rate_hz))
    table = "".join(f"{row['onset']}\t3\t{row['trial_type']}\n" for row in rows)
    (tmp_path / "a.tsv").write_text(f"onset\tduration\ttrial_type\n{table}")
    files = {"neural": "a_raw.fif", "events": "a.tsv", "audio": "a.wav"}
    given = Import("word-repetition", **{key: tmp_path / name for key, name in files.items()})
    import_session(tmp_path / "s", given)

    assert not analyze_session(tmp_path / "s").failures
    assert headline(tmp_path / "s")["verdict"] == "yes"
    voices_s = [
        [float(row["voice_onset"]) for row in own] for own in (events(tmp_path / "s"), rows)
    ]
    np.testing.assert_allclose(*voices_s, atol=0.05)
