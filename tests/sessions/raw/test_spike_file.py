from dataclasses import replace

import numpy as np

from sessions.raw.spike_file import read_spikes
from sessions.raw.stream_format import SPIKE, SPIKES
from sessions.raw.stream_writer import StreamWriter
from sessions.session import open_session
from sessions.verify import verify_session
from tests.sessions.tiny_session import INFO, chunk, write_session


def test_a_torn_or_damaged_spike_costs_only_itself(tmp_path):
    def record(*units):
        spikes = np.zeros(len(units), SPIKE)
        spikes["unit"] = units
        with StreamWriter(folder, "ecog", INFO, 0) as writer:
            writer.append(replace(chunk(0), spikes=spikes))

    folder = write_session(tmp_path / "session")
    record(1, 2, 3)
    assert verify_session(open_session(folder)) == []
    path = folder / "raw/ecog" / SPIKES
    path.write_bytes(b"\1" + path.read_bytes()[1:-5])
    messages = [damage.message for damage in verify_session(open_session(folder))]
    assert messages == ["has damaged entries: 1", "is cut off in the middle of a record"]
    record(4)
    spikes, whole = read_spikes(path.parent)
    assert spikes["unit"][whole].tolist() == [2, 4]
