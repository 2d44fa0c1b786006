"""A whole session on parts that we did not write: mne-lsl's player, PortAudio, real recordings."""

import contextlib
import json
import threading
import uuid

import mne
import numpy as np
import pytest
import soundfile

import sessions
from sessions.user_files.audio import read_audio
from tests.command_line import events, headline, report_text, speechrig, summary, warning_codes
from tests.pulse_audio import DEVICE, pulse_audio

RIG = """
name = "real-input"
line_frequency = 60
marker_source_id = "{source_id}-cues"

[streams.ecog]
adapter = "lsl"
kind = "ecog"
match = {{ source_id = "{source_id}" }}

[streams.mic]
adapter = "sounddevice"
kind = "audio"
device = "{device}"
"""


def real_words(real_data, folder):
    """Words of about a third of a second, cut from real sentences by their labels."""
    files = []
    for labels in sorted((real_data / "speech/timit").glob("*/sa1.wrd")):
        audio = read_audio(labels.with_suffix(".wav"))
        for start, stop, word in map(str.split, labels.read_text().splitlines()):
            if word in ("dark", "wash", "water"):
                spoken = audio.samples[int(start) : int(stop)]
                files.append(folder / f"{len(files)}.wav")
                soundfile.write(files[-1], 0.5 * spoken / np.abs(spoken).max(), int(audio.rate_hz))
    return files


@contextlib.contextmanager
def answering_each_cue(room, words, marker_source_id):
    import pylsl

    done = threading.Event()

    def answer():
        found = []
        while not found and not done.is_set():
            found = pylsl.resolve_byprop("source_id", marker_source_id, timeout=1.0)
        if found:
            inlet = pylsl.StreamInlet(found[0])
        while not done.is_set():
            sample, _ = inlet.pull_sample(timeout=0.2)
            cue = json.loads(sample[0]) if sample else {}
            if cue.get("main") and cue["response"] == "aloud" and not done.wait(0.25):
                room.play(words[cue["trial"] % len(words)], wait=False)

    listener = threading.Thread(target=answer)
    listener.start()
    try:
        yield
    finally:
        done.set()
        listener.join()


def record(folder, raw, words, seed):
    from mne_lsl.player import PlayerLSL

    source_id = uuid.uuid4().hex
    rig = folder.with_suffix(".toml")
    rig.write_text(RIG.format(source_id=source_id, device=DEVICE))
    with (
        PlayerLSL(raw.copy(), chunk_size=20, source_id=source_id, annotations=False),
        pulse_audio() as room,
        answering_each_cue(room, words, f"{source_id}-cues"),
    ):
        speechrig(
            *("run", "isolated-phonemes", "--rig", rig, "--participant", "P01", "--out", folder),
            *("--set", "repeats=5", "--set", "cue_s=1", "--set", "gap_s=0.7", "--seed", seed),
            *("--headless", "--yes"),
        )


@pytest.mark.live
def test_a_session_on_real_ecog_and_real_voices(real_data, tmp_path):
    header = next((real_data / "ieeg/gripforce_bids").rglob("*.vhdr"))
    raw = mne.io.read_raw_brainvision(header, preload=True, verbose="error")
    raw.pick([name for name in raw.ch_names if name.startswith("ECOG")])
    raw.set_channel_types(dict.fromkeys(raw.ch_names, "ecog"))
    played = raw.get_data().T
    words = real_words(real_data, tmp_path)

    # An honest test calls one such session in 20 significant, and three in a row one in 8,000.
    for seed in range(3):
        folder = tmp_path / f"session-{seed}"
        record(folder, raw, words, seed)

        stored = sessions.open_session(folder).stream("ecog").data
        (first,) = np.flatnonzero((played == stored[0]).all(axis=1))
        np.testing.assert_array_equal(
            stored, played[(first + np.arange(len(stored))) % len(played)]
        )
        assert len(stored) > 40_000

        rows = events(folder)
        assert len(rows) == 25
        assert {row["timed_by"] for row in rows} == {"host-clock"}
        heard = [row for row in rows if row["voice_onset"] != "n/a"]
        assert "rest" not in {row["trial_type"] for row in heard}
        assert len(heard) >= 18
        assert 0.2 < np.median([float(r["voice_onset"]) - float(r["onset"]) for r in heard]) < 1.0

        assert not summary(folder)["simulated"]
        assert "host-clock" in warning_codes(folder)
        assert "host clock" in report_text(folder)
        if headline(folder)["p_value"] > 0.05:
            break
    assert headline(folder)["p_value"] > 0.05
    assert "at chance" in report_text(folder)
