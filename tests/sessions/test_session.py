import json
import stat
import sys

import numpy as np
import pytest

import sessions
from sessions.errors import InputError, RigError
from sessions.events import Pulse, Started
from sessions.folder import EVENT_LOG, check_name
from sessions.raw.sealed_log import write_log
from sessions.raw.stream_format import Chunk
from sessions.raw.stream_writer import StreamWriter
from sessions.session import open_session
from sessions.verify import verify_session
from tests.sessions.tiny_session import INFO, chunk, rows, write_session


@pytest.fixture
def folder(tmp_path):
    return write_session(tmp_path / "séance 1")


def test_samples_come_back_read_only_in_the_devices_type(folder):
    session = open_session(str(folder))
    stream = session.stream("ecog")
    assert stream.data.dtype == np.int16
    np.testing.assert_array_equal(stream.data, rows(0, 40))
    with pytest.raises(ValueError, match="read-only"):
        stream.data[0, 0] = 1
    np.testing.assert_array_equal(stream.read(4, 6, [1]), [[-1.0], [-1.25]])
    assert [marker.sample for marker in stream.marker_log.records] == [2, 12, 22, 32]
    assert session.status == "complete"
    assert verify_session(session) == []
    if sys.platform != "win32":  # where a folder takes the rights of the one above it
        assert stat.S_IMODE(folder.stat().st_mode) == 0o700


def test_every_raw_timestamp_can_be_recovered(folder):
    source_s = np.r_[np.arange(5) / 1000, 0.2 + np.arange(5) / 1000, 0.1, 0.3]
    with StreamWriter(folder, "other", INFO, order=1) as writer:
        writer.append(Chunk(rows(0, 12), source_s=source_s))
    stamps = open_session(folder).stream("other").stamps
    assert len(stamps) < 12
    recovered = np.interp(np.arange(12), stamps["sample"], stamps["source_s"])
    np.testing.assert_allclose(recovered, source_s, atol=1e-9)


def raw_files(folder):
    return sorted(path for path in (folder / "raw").rglob("*") if path.is_file())


def test_any_file_cut_at_any_byte_leaves_all_whole_samples(folder):
    for path in raw_files(folder):
        content = path.read_bytes()
        for size in range(len(content)):
            path.write_bytes(content[:size])
            session = open_session(folder)
            whole = size // INFO.row_bytes if path.name == "samples.bin" else 40
            np.testing.assert_array_equal(session.stream("ecog").data, rows(0, whole))
            # A log cut between two lines is a log that ended there.
            between_lines = b"\n" in content[max(size - 1, 0) : size + 1] or not size
            if not (path.suffix.startswith(".json") and between_lines):
                assert any(d.file.endswith(path.name) for d in verify_session(session)), size
            del session  # Windows cannot cut a file that is mapped
        path.write_bytes(content)


def test_any_flipped_byte_is_named(folder):
    for path in raw_files(folder):
        content = path.read_bytes()
        for at in range(len(content)):
            path.write_bytes(content[:at] + bytes([content[at] ^ 0x40]) + content[at + 1 :])
            session = open_session(folder)
            (damage,) = verify_session(session)
            assert damage.file == path.relative_to(folder).as_posix()
            assert session.stream("ecog").samples == 40
            if path.name == "samples.bin":
                assert damage.samples[0] <= at // INFO.row_bytes < damage.samples[1]
        path.write_bytes(content)


def test_a_torn_session_can_be_continued(folder):
    for name in ("ecog/samples.bin", "ecog/blocks.bin", "ecog/stamps.bin", "events.jsonl"):
        with (folder / "raw" / name).open("ab") as file:
            file.write(b"{")
    with StreamWriter(folder, "ecog", INFO, order=0) as writer:
        writer.append(chunk(40))
    write_log(folder / EVENT_LOG, [Started(host_s=2), Pulse(host_s=3, code=4, role="sync")])
    session = open_session(folder)
    stream = session.stream("ecog")
    np.testing.assert_array_equal(stream.data, rows(0, 50))
    assert stream.blocks["connection"].tolist() == [0, 0, 0, 0, 1]
    assert stream.stamps["sample"][-1] == 49
    assert [pulse.code for pulse in session.events(Pulse)] == [9, 4]
    assert session.status == "interrupted"


def test_a_device_that_comes_back_changed_is_refused(folder):
    with pytest.raises(RigError, match="other rate"):
        StreamWriter(folder, "ecog", INFO.model_copy(update={"rate_hz": 500}), order=0)


def test_a_used_folder_is_never_touched(folder):
    before = [path.read_bytes() for path in raw_files(folder)]
    with pytest.raises(InputError, match="new or empty"):
        write_session(folder)
    assert [path.read_bytes() for path in raw_files(folder)] == before


@pytest.mark.parametrize("code", ["", "..", "../P01", "a/b", "C:", "NUL", "P01\n", "-x", "x" * 41])
def test_a_code_cannot_lead_out_of_the_data_folder(code):
    with pytest.raises(InputError, match="participant code"):
        check_name(code, "participant code")


def test_what_is_not_a_session_says_so(folder, tmp_path):
    with pytest.raises(InputError, match="not a session"):
        open_session(tmp_path)
    with pytest.raises(InputError, match="Its streams are: ecog"):
        open_session(folder).stream("mic")
    (folder / "session.json").write_text(json.dumps({"format": 99}))
    with pytest.raises(InputError, match="Upgrade"):
        open_session(folder)
    (folder / "session.json").write_text("{")
    with pytest.raises(InputError, match="damaged"):
        open_session(folder)


def test_other_programs_see_only_what_is_promised(folder):
    session = sessions.open_session(str(folder))
    stream = session.stream("ecog")
    assert (session.path, session.participant, session.status) == (folder, "P01", "complete")
    assert (session.simulated, session.stream_names) == (False, ["ecog"])
    assert (stream.name, stream.rate_hz, stream.channel_names) == ("ecog", 1000, ["COUNT", "G1"])
    np.testing.assert_array_equal(stream.data, rows(0, 40))
    assert not stream.data.flags.writeable
    assert not hasattr(session, "manifest") and not hasattr(stream, "blocks")
