import pytest

from sessions.careful import FileInUse, delete, move
from sessions.folder import replace_file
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
