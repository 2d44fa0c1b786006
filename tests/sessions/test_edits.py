import csv

import pytest

from sessions import edits
from sessions.errors import InputError
from sessions.session import open_session
from tests.sessions.tiny_session import write_session


@pytest.fixture
def session(tmp_path):
    return open_session(write_session(tmp_path / "session"))


def test_decisions_can_be_made_changed_and_taken_back(session):
    assert edits.read_trial_decisions(session) == {}
    for trial, accept in [("a", True), ("b", True), ("a", False), ("c", False), ("c", None)]:
        edits.decide_trial(session, trial, accept)
    assert edits.read_trial_decisions(session) == {"a": False, "b": True}
    edits.mark_channel(session, "ecog", "G1", True)
    assert edits.read_bad_channels(session) == {"ecog": {"G1": True}}
    edits.mark_channel(session, "ecog", "G1", None)
    assert edits.read_bad_channels(session) == {}


def test_a_table_saved_by_a_spreadsheet_is_read_and_its_notes_are_kept(session):
    path = session.edits / edits.TRIALS
    text = "Trial;Decision;Note\r\nB01-T001; Reject ;=coughed\r\nb01-t002;;unsure\r\n"
    path.write_bytes(text.encode("utf-16"))
    for trial in ("b01-t003", "b01-t001"):
        edits.decide_trial(session, trial, True)
    assert edits.read_trial_decisions(session) == {"b01-t001": True, "b01-t003": True}
    with path.open(encoding="utf-8-sig", newline="") as file:
        notes = {row["trial"].lower(): row["note"] for row in csv.DictReader(file)}
    assert notes == {"b01-t001": "'=coughed", "b01-t002": "unsure", "b01-t003": ""}
    edits.decide_trial(session, "b01-t001", None)
    assert edits.read_trial_decisions(session) == {"b01-t003": True}
    assert "coughed" in path.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("trial,decision\nb01-t001,rejekt\n", r"trials\.csv, line 2, column decision.*'reject'"),
        ("trial,decision\nb01-t001,reject\nb01-t001,accept\n", "line 3.*line 2"),
        ("trial,verdict\nb01-t001,reject\n", "no column decision"),
    ],
)
def test_a_mistake_names_its_place(session, text, message):
    (session.edits / edits.TRIALS).write_text(text)
    with pytest.raises(InputError, match=message):
        edits.read_trial_decisions(session)


def test_an_unknown_channel_cannot_be_marked(session):
    with pytest.raises(InputError, match="Did you mean 'G1'"):
        edits.mark_channel(session, "ecog", "g1", True)


def test_names_that_a_spreadsheet_respelt_still_count(session):
    (session.edits / edits.CHANNELS).write_text("stream,channel,status\nEcog,g 01,bad\n")
    assert edits.read_bad_channels(session) == {"ecog": {"G1": True}}
    edits.mark_channel(session, "ecog", "G1", False)
    assert edits.read_bad_channels(session) == {"ecog": {"G1": False}}


def test_a_table_saved_under_another_ending_is_pointed_out(session):
    for name in ("trials.csv", "trials.xlsx", "channels.csv.txt", "notes.txt"):
        (session.edits / name).touch()
    assert [f.name for f in edits.unread_tables(session)] == ["channels.csv.txt", "trials.xlsx"]


def test_a_table_that_excel_holds_open_is_named(session, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr("pathlib.Path.replace", refuse)
    with pytest.raises(InputError, match=r"trials\.csv.*close it"):
        edits.decide_trial(session, "a", True)
    assert not list(session.edits.glob("*trials*"))
