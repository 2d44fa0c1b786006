import contextlib

import numpy as np
import pytest

from devices.rig import load_rig, parse_rig
from sessions.errors import InputError
from sessions.raw.stream_format import NEURAL
from sessions.recordings import open_recording
from tests.devices.stand_ins import Reading, source_for

ENDINGS = (".edf", ".bdf", ".vhdr", ".dat", ".trc", ".ns2", ".ns5", ".xdf", ".fif")


def test_other_systems_files_replay_as_they_are_and_as_simulated(real_data):
    files = sorted((real_data / "formats").rglob("*"))
    first_of_each = {file.suffix.lower(): file for file in files if file.suffix.lower() in ENDINGS}
    assert len(first_of_each) >= 4
    for file in first_of_each.values():
        stream = open_recording(file).streams[0]
        kind = "ecog" if stream.info.columns(*NEURAL) else "audio"
        with contextlib.closing(source_for(adapter="replay", kind=kind, file=str(file))) as source:
            info = source.open(1)
            played = Reading(source).samples(1).chunks[0].samples
        assert np.array_equal(played, stream.read(0, len(played)), equal_nan=True)
        assert info.simulated
        assert not info.columns("trigger", "photodiode", "sync")


def test_a_file_is_sought_beside_the_rig_file_and_stored_with_its_whole_path(tmp_path):
    (tmp_path / "rig.toml").write_text(
        'name = "desk"\nline_frequency = 50\n'
        '[streams.ecog]\nadapter = "replay"\nkind = "ecog"\nfile = "old.edf"\n'
    )
    stored = parse_rig(load_rig(tmp_path / "rig.toml").as_json(), "session.json")
    assert stored.streams["ecog"].file == tmp_path / "old.edf"
    with pytest.raises(InputError, match=r"file: .*old.edf does not exist"):
        source_for(**stored.as_json()["streams"]["ecog"]).open(1)
