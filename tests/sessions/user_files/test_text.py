import pytest

from sessions.errors import InputError
from sessions.user_files.text import read_text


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


@pytest.mark.parametrize("text", ["あ\nい\n", "word\nカ\n", "単語\n山\n川\n", "ｶﾞ,が\n"])
def test_shift_jis_is_recognised(tmp_path, text):
    (tmp_path / "words.txt").write_bytes(text.encode("cp932"))
    assert read_text(tmp_path / "words.txt", 100) == text


@pytest.mark.parametrize(
    "text",
    ["it’s\n", "élan\n", "Ärger\n", "Straße\n", "20 µV\n", "„Wort“ a\n", "¿Qué tal?\n", "a – b\n"],
)
def test_windows_1252_is_not_taken_for_shift_jis(tmp_path, text):
    (tmp_path / "words.txt").write_bytes(text.encode("cp1252"))
    assert read_text(tmp_path / "words.txt", 100) == text


@pytest.mark.parametrize(
    ("word", "encoding"), [("слово", "cp1251"), ("猫", "cp932"), ("你好", "gbk"), ("사람", "cp949")]
)
def test_an_encoding_that_cannot_be_told_is_not_guessed(tmp_path, word, encoding):
    (tmp_path / "words.txt").write_bytes(f"word\n{word}\n".encode(encoding))
    with pytest.raises(InputError, match=r"line 2: the encoding.*UTF-8"):
        read_text(tmp_path / "words.txt", 100)
