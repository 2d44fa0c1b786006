"""A simulated session as the first release stored it. The archive is never made again."""

import shutil
import zlib
from pathlib import Path

import pytest

import sessions
from tests.command_line import events, speechrig, summary


@pytest.fixture
def folder(tmp_path):
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path / "session")
    return tmp_path / "session"


def test_it_opens_whole(folder):
    session = sessions.open_session(folder)
    assert (session.participant, session.status, session.simulated) == ("SIM", "complete", True)
    data = {name: session.stream(name).data for name in session.stream_names}
    assert [(name, rows.shape, zlib.crc32(rows.tobytes())) for name, rows in data.items()] == [
        ("ecog", (29_650, 11), 406_612_245),
        ("mic", (476_000, 3), 2_889_612_285),
    ]
    assert "No damage" in speechrig("verify", folder).stdout


def test_it_is_analysed(folder):
    speechrig("analyze", folder)
    rows = events(folder)
    assert len(rows) == 25 + 11
    assert [(row["trial_type"], row["sample"], row["value"]) for row in rows[:3] + rows[25:26]] == [
        ("rest", "988", "237"),
        ("p", "1847", "235"),
        ("k", "2672", "192"),
        ("each", "24081", "223"),
    ]
    found = summary(folder)
    assert found["streams"]["ecog"]["gaps"] == [{"at_sample": 10_000, "missing_samples": 100}]
    assert found["alignment"]["ecog"]["drift_ppm"] == pytest.approx(40, abs=5)
    assert found["decoding"][0]["analysis"] == "stmf-5class"
    assert found["decoding"][0]["p_value"] < 0.05
    assert {"p", "k", "u", "a"} <= set(
        sessions.open_session(folder).to_mne().annotations.description
    )
