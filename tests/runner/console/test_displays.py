import numpy as np
import pytest

from runner.console import traces as traces_module
from runner.console.gamma_map import GammaMap
from runner.console.traces import Traces
from sessions.events import CueShown, Noted
from sessions.montage_layout import lay_out
from sessions.raw.growing_files import GrowingLog, GrowingStream
from sessions.raw.sealed_log import write_log
from sessions.raw.stream_format import Channel, Chunk, StreamInfo
from sessions.raw.stream_writer import StreamWriter
from sessions.trials import Text, Trial

RATE_HZ = 1000
INFO = StreamInfo(
    kind="ecog",
    rate_hz=RATE_HZ,
    sample_type="float32",
    channels=tuple(Channel(name=f"G{n}", type="ecog") for n in range(1, 17)),
)
TRIAL = Trial(label="a", cues=(Text(text="a", duration_s=1),))
CUES_S = np.arange(12) * 3.0 + 1


@pytest.fixture
def writer(tmp_path):
    (tmp_path / "raw").mkdir()
    with StreamWriter(tmp_path, "ecog", INFO, 0) as writer:
        yield writer


def noise(seconds):
    return np.random.default_rng(0).normal(0, 10, (seconds * RATE_HZ, 16)).astype(np.float32)


def deliver(writer, samples, lost_s=(0, 0)):
    for start in range(0, len(samples), 50):
        if not lost_s[0] <= start / RATE_HZ < lost_s[1]:
            writer.append(Chunk(samples[start : start + 50], (start + 50) / RATE_HZ + 0.02))


def map_of(folder):
    gamma = GammaMap(GrowingStream(folder / "raw/ecog"), lay_out(INFO.channels, ()), 60)
    for cue_s in CUES_S:
        gamma.note(CueShown(host_s=cue_s, block=0, trial=0, cue=0), TRIAL)
        gamma.refresh()
    return gamma.for_page()


def test_the_map_finds_the_electrode_that_responds_even_after_a_gap(writer, tmp_path):
    samples = noise(38)
    samples[:, 15] = 0
    for cue_s in CUES_S:
        samples[round((cue_s + 0.3) * RATE_HZ) : round((cue_s + 1.5) * RATE_HZ), 4] *= 2
    deliver(writer, samples, lost_s=(6.8, 8.2))
    found = map_of(tmp_path)
    assert found["trials"] == len(CUES_S) - 1
    assert found["responding"] == ["G5"]
    assert found["mean"]["G5"] == pytest.approx(6, abs=1.5)
    assert found["mean"]["G16"] is None


def test_a_dead_setup_shows_no_response_even_with_noise_common_to_all(writer, tmp_path):
    samples = noise(38)
    for cue_s in CUES_S:
        start = round((cue_s + 0.3) * RATE_HZ)
        samples[start : start + RATE_HZ] += 5 * noise(1)[:, :1]
    deliver(writer, samples)
    assert map_of(tmp_path)["responding"] == []


def test_traces_show_only_samples_that_are_arriving(writer, tmp_path, monkeypatch):
    deliver(writer, noise(1))
    traces = Traces(GrowingStream(tmp_path / "raw/ecog"))
    traces.refresh()
    assert traces.rows([0]) == []
    monkeypatch.setattr(traces_module, "STALL_S", 1e6)
    samples = noise(1)
    samples[-1, 0], samples[0, 1] = 1000, np.nan
    deliver(writer, samples)
    traces.refresh()
    first, *_ = traces.rows([0, 1, 2])
    assert (len(first["bins"]), first["bins"][-1][1]) == (100, 100)
    monkeypatch.setattr(traces_module, "STALL_S", 0.0)
    assert traces.rows([0]) == []


def test_a_line_that_is_half_written_is_read_once_it_is_whole(tmp_path):
    path, notes = tmp_path / "log", [Noted(host_s=0, text=text) for text in "ab"]
    write_log(path, notes)
    whole = path.read_bytes()
    path.write_bytes(whole[:-9])
    log = GrowingLog(path)
    assert log.new_events() == notes[:1]
    path.write_bytes(whole)
    assert log.new_events() == notes[1:]
