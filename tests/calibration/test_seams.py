import numpy as np
import pytest
import soundfile

from benchmarks.timing_sessions import Device, Scene, record
from calibration.align import align
from devices.virtual.settings import Faults, Restart
from runner.offline.importing.attaching import attach_recording
from runner.offline.importing.importing import Import, import_session
from sessions.events import CueShown, Pulse, Started
from sessions.raw.biosemi_pauses import find_pauses
from sessions.session import open_session
from tests.runner.simulated import rewrite_log
from tests.sessions.recordings import writers

RATE_HZ, IDLE, NEW_EPOCH = 512, 0x140000, 1 << 16


def paused_file(folder, pulses_s, seconds, pause_s):
    """Its first channel counts the samples of the time that really passed."""
    status = np.full(seconds * RATE_HZ, IDLE)
    for time_s, code in pulses_s:
        status[int(np.ceil(time_s * RATE_HZ)) :][:6] |= code
    start, stop = (RATE_HZ * end for end in pause_s)
    status[:RATE_HZ] |= NEW_EPOCH
    status[stop:][:RATE_HZ] |= NEW_EPOCH
    signals = {"G1": np.arange(len(status)), "Status": status}
    kept = {name: np.delete(values, slice(start, stop)) for name, values in signals.items()}
    return writers.write_edf(folder / "a.bdf", kept, RATE_HZ)


@pytest.mark.parametrize("length_s", [1, 9])
def test_pulses_measure_a_pause_and_place_it_exactly(tmp_path, length_s):
    session = record(tmp_path / "s", Scene(60, ()), 1).session
    pulses_s = [(pulse.host_s + 5, pulse.code) for pulse in session.events(Pulse)]
    attach_recording(session.path, paused_file(tmp_path, pulses_s, 70, (30, 30 + length_s)))
    session = open_session(session.path)
    alignment, counted = align(session), session.reference.data[:, 0]
    (stream,) = alignment.streams.values()
    (gap,) = stream.losses
    assert counted[gap.at_sample] == (30 + length_s) * RATE_HZ and not stream.unsure_s
    assert gap.missing_samples == pytest.approx(length_s * RATE_HZ, abs=2)
    for cue, shown in zip(alignment.cues, session.events(CueShown), strict=True):
        if cue.sample is not None:
            assert counted[cue.sample] == pytest.approx((shown.host_s + 5) * RATE_HZ, abs=2)


@pytest.mark.parametrize(
    ("triggers", "table_ran_on", "sound_s", "doubted"),
    [
        (True, False, 55, False),
        (True, True, 0, True),
        (False, False, 60, True),
        (False, False, 0, False),
    ],
)
def test_an_import_is_doubted_after_a_pause_if_anything_ran_on(
    tmp_path, triggers, table_ran_on, sound_s, doubted
):
    cues_s = np.array([2, 5.2, 9, 12.7, 27, 31.1, 34, 38.5, 41])
    neural = paused_file(tmp_path, [(s, 1) for s in cues_s if triggers], 60, (20, 25))
    onsets_s = cues_s if table_ran_on else cues_s - 5 * (cues_s > 20)
    table, sound = tmp_path / "events.csv", tmp_path / "a.wav"
    table.write_text(
        "onset,duration,trial_type\n" + "".join(f"{s},1,a\n" for s in onsets_s), "utf-8"
    )
    soundfile.write(sound, np.zeros(sound_s * 8000), 8000)
    given = Import("vowel-cv", neural=neural, events=table, audio=sound if sound_s else None)
    import_session(tmp_path / "s", given)
    alignment = align(open_session(tmp_path / "s"))
    stream = alignment.streams["ecog"]
    assert stream.pauses == (20 * RATE_HZ,) and [n.code for n in alignment.notices] == ["gap"]
    assert np.ravel(stream.unsure_s) == pytest.approx([20, 55] * doubted)
    assert ("were left out" in alignment.notices[0].message) == doubted


def test_a_real_biosemi_file_has_no_pause(tmp_path, real_data):
    (table := tmp_path / "events.csv").write_text("onset,duration,trial_type\n1,1,a\n", "utf-8")
    neural = real_data / "formats/edf/test_bdf_stim_channel.bdf"
    import_session(tmp_path / "s", Import("vowel-cv", neural=neural, events=table))
    stream = open_session(tmp_path / "s").reference
    assert "Status" in stream.channel_names and not find_pauses(stream)


@pytest.mark.parametrize(("stopped_s", "is_loss"), [(20.3, False), (30, True)])
def test_the_break_before_a_resume_is_no_loss(tmp_path, stopped_s, is_loss):
    """The stream ends at 20 s. If the session went on without it, signal was lost after all."""
    scene = Scene(60, (Device(),), Faults(restarts=(Restart(20, 20),)), (5, 10, 15, 45, 50))
    folder = record(tmp_path / "s", scene, 1).session.path
    rewrite_log(folder, lambda e: None if stopped_s < e.host_s < 40 else e, [Started(host_s=39.9)])
    alignment = align(open_session(folder))
    stream, codes = alignment.streams["ecog"], {notice.code for notice in alignment.notices}
    assert (len(stream.gaps), len(stream.losses)) == (1, is_loss)
    assert codes & {"gap", "restart"} == ({"gap", "restart"} if is_loss else set())
