import os

import pytest

from sessions.careful import FileInUse, delete, move
from sessions.folder import replace_file, replace_files
from tests.held_files import held, held_briefly


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "derived" / "trials.csv"
    replace_file(path, "old")
    return path


def test_a_reader_is_waited_for(table):
    with held_briefly(table):
        replace_file(table, "new")
    assert [(file.name, file.read_text()) for file in table.parent.iterdir()] == [
        ("trials.csv", "new")
    ]
    with held_briefly(table):
        delete(table.parent)
    assert not table.parent.exists()


def test_a_file_that_stays_open_is_named_and_kept(table, tmp_path):
    (new := tmp_path / "new").write_text("new")
    with held(table):
        with pytest.raises(FileInUse, match=r"trials\.csv is open in another program"):
            move(new, table, patience_s=0.1)
        with pytest.raises(FileInUse, match=r"trials\.csv is open in another program"):
            delete(table, patience_s=0.1)
    assert table.read_text() == "old"


def test_read_only_and_missing_files_are_no_obstacle(table):
    table.chmod(0o400)
    delete(table.parent)
    delete(table.parent)
    assert not table.parent.exists()


OLD = {"trials.csv": "old", "summary.json": "old", "gone.log": "old", "stamp": "old"}
NEW = {"trials.csv": "new", "added.tsv": "new", "gone.log": None, "summary.json": "new"}
NEW |= {"stamp": "new"}


def contents(folder, pattern="*"):
    return {file.name: file.read_text() for file in folder.glob(pattern)}


def watch_the_moves(folder, monkeypatch, fails_at=None):
    """What a reader finds after each move."""
    seen, real, moves = [], os.replace, iter(range(99))

    def replace(source, target):
        if next(moves) == fails_at:
            raise OSError(5, "Input/output error")
        real(source, target)
        seen.append(contents(folder, "[!.]*"))

    monkeypatch.setattr(os, "replace", replace)
    return seen


def test_a_reader_finds_each_file_all_through_the_replacement_of_its_set(tmp_path, monkeypatch):
    replace_files(tmp_path, OLD)
    (tmp_path / "summary.json").chmod(0o400)
    seen = watch_the_moves(tmp_path, monkeypatch)
    replace_files(tmp_path, NEW)
    assert all({"trials.csv", "summary.json"} <= found.keys() for found in seen)
    assert ["stamp" in found for found in seen] == [False, False, False, True]
    assert contents(tmp_path) == {name: text for name, text in NEW.items() if text}


@pytest.mark.parametrize("move_number", range(4))
def test_a_set_is_put_back_if_one_move_fails(tmp_path, monkeypatch, move_number):
    replace_files(tmp_path, OLD)
    watch_the_moves(tmp_path, monkeypatch, fails_at=move_number)
    with pytest.raises(OSError, match="Input/output"):
        replace_files(tmp_path, NEW)
    assert contents(tmp_path) == OLD


def test_no_file_of_a_set_is_touched_while_one_stays_open(tmp_path, monkeypatch):
    replace_files(tmp_path, OLD)
    with held(tmp_path / "summary.json"), monkeypatch.context() as patch:
        seen = watch_the_moves(tmp_path, patch)
        with pytest.raises(FileInUse, match=r"summary\.json is open in another program"):
            replace_files(tmp_path, NEW)
    assert not seen
    assert contents(tmp_path) == OLD
