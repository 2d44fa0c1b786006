import pytest

from sessions.errors import InputError
from sessions.user_text import read_text


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_text_reads_the_same_however_it_was_saved(tmp_path, encoding, ending):
    path = tmp_path / "words.txt"
    path.write_bytes(f"café{ending}it’s{ending}".encode(encoding))
    assert read_text(path, 100) == "café\nit’s\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [(b"PK\x03\x04 a spreadsheet", "not plain text"), (b"a" * 101, "larger"), (None, "cannot be")],
)
def test_what_is_not_a_text_file_is_refused_by_name(tmp_path, content, message):
    path = tmp_path / "words.txt"
    if content:
        path.write_bytes(content)
    with pytest.raises(InputError, match=f"words.txt .*{message}"):
        read_text(path, 100)
