import shutil

import numpy as np
import pytest

import runner
import sessions
from devices.virtual.settings import Faults, Gap
from runner.offline.pipeline import analyze_session
from tests.command_line import events
from tests.runner.simulated import SHORT, simulate


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("loading") / "session"
    faults = Faults(gaps=(Gap(at_s=8.0, duration_s=0.5),))
    simulate(folder, values=SHORT | {"repeats": 2}, channels=8, faults=faults)
    analyze_session(folder)
    return folder


@pytest.mark.parametrize(("lock", "column"), [("cue", "onset"), ("voice", "voice_onset")])
def test_epochs_hold_the_stored_samples_and_the_rows_of_the_table(folder, lock, column):
    epochs = runner.load_task(folder).to_mne(lock=lock, tmin=-0.1, tmax=0.3)
    rows = [row for row in events(folder) if row["left_out"] == "n/a" and row[column] != "n/a"]
    assert 4 < len(epochs) == len(rows) < 10
    assert list(epochs.metadata.columns) == list(rows[0])
    assert list(epochs.metadata["trial"]) == [row["trial"] for row in rows]
    np.testing.assert_allclose(epochs.metadata[column], [float(r[column]) for r in rows], atol=1e-6)
    assert set(epochs["a"].metadata["trial_type"]) == {"a"}
    assert epochs.times[[0, -1]].tolist() == pytest.approx([-0.1, 0.3])
    stored = sessions.open_session(folder).to_mne().get_data(epochs.ch_names)
    for epoch, at, row in zip(epochs.get_data(), epochs.events[:, 0], rows, strict=True):
        delay_s = float(row[column]) - float(row["onset"])
        assert at == pytest.approx(int(row["sample"]) + 1000 * delay_s, abs=1 * (lock == "voice"))
        np.testing.assert_allclose(epoch, stored[:, at - 100 : at + 301], rtol=1e-5, atol=1e-10)


def test_no_epoch_is_cut_across_a_gap(folder):
    data = runner.load_task(folder)
    epochs = data.to_mne(tmin=0, tmax=4)
    assert not epochs.metadata["onset"].between(4, 8.5).any()
    assert epochs.drop_log.count(("gap",)) == len(data.trials) - len(epochs) > 0


def test_edits_count_at_once_even_where_nothing_can_be_written(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy", ignore=shutil.ignore_patterns("derived"))
    (copy / "derived").touch()
    before = runner.load_task(folder)
    channel = before.signals[0].channels[0]
    (copy / "edits/trials.csv").write_text("trial,decision\nb01-t001,reject\n")
    (copy / "edits/channels.csv").write_text(f"stream,channel,status\necog,{channel},bad\n")
    after = runner.load_task(copy)
    assert after.trials == before.trials[1:]
    assert after.to_mne().ch_names == list(before.signals[0].channels[1:])


def test_mistakes_get_their_remedy(folder):
    with pytest.raises(sessions.InputError, match="Name one of these: isolated-phonemes"):
        runner.load_task(folder, "vowel-cv")
    with pytest.raises(sessions.InputError, match="Use 'cue' or 'voice'"):
        runner.load_task(folder).to_mne(lock="onset")
