import openpyxl
import pytest

from sessions.errors import InputError
from sessions.user_files.table import read_table

EXPECTED = [(1.5, "null"), (2.125, "it's"), (None, "NA"), (4.0, "true")]


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_bytes(text.encode(encoding))
        return tmp_path / "table.csv"

    return save


def events(path):
    rows = read_table(path, ("onset", "trial_type"), {"trial_type": ("label",)}).rows
    return [(row.number("onset"), row.text("trial_type")) for row in rows]


def words(path):
    return [row.cells["word"] for row in read_table(path, ("word",), headerless=True).rows]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "onset,trial_type\n1.5,null\n2.125,it's\nn/a,NA\n4,true",
        "onset\tlabel\r\n1.5\tnull\r\n2.125\tit’s\r\n\tNA\r\n4\ttrue\r\n",
        "sep=;\nOnset ; Trial Type;;\n1,5;null;;\n;;;\n2,125; “it's” ;;\nN/A;NA\n4;true\n",
        'Events, day 2\n\nONSET,TRIAL_TYPE\n"1,5",null\n"2,125",it\'s\n,NA\n\n4,true\n',
        "onset   trial_type\n1.5     null\n2.125   it's\nn/a     NA\n4e0     true\n",
        ",onset,trial_type\n0,1.5,null\n1,2.125,it's\n2,NaN,NA\n3,4.0,true\n",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(saved, text, encoding):
    assert events(saved(text, encoding)) == EXPECTED


def test_a_workbook_reads_like_text_from_the_sheet_that_fits(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Events")
    for row in [["Day 2"], [], [None, "Onset", "trial_type"]]:
        sheet.append(row)
    for row in [(1.5, "null"), ("2.125", "it’s "), (None, "NA"), (4, True)]:
        sheet.append([None, *row])
    book.save(tmp_path / "events.xlsx")
    assert events(tmp_path / "events.xlsx") == EXPECTED
    book.copy_worksheet(sheet)
    book.save(tmp_path / "events.xlsx")
    with pytest.raises(InputError, match="several sheets"):
        events(tmp_path / "events.xlsx")


@pytest.mark.parametrize(
    "top", ["", "word\n", "Word list\nWord\n", "Stimuli\n\nword\n", "List 2, final\nword\n"]
)
def test_a_bare_list_needs_no_header_and_may_hold_the_headers_word(saved, top):
    assert words(saved(f"{top}cat\nword\nice cream,\n")) == ["cat", "word", "ice cream"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        pytest.param("\n" * 2_000_000, "more than 100,000 rows", id="endless"),
        ("start,trial_type\n1,a\n", "no column onset.*start, trial_type"),
        ("onset,trial_type,Onset\n", "two columns named onset"),
        ("onset,trial_type\n1,5,a\n", "line 2 has 3 cells"),
        ("onset\ttrial_type\n0.5\ta\n1,250\tb\n", "line 3, column onset.*1250 or 1.250"),
        ("onset,trial_type\n\n2 s,a\n", "line 3, column onset.*not a number"),
        ("onset;trial_type\n0,5;a\n1.250;b\n", "line 3, column onset.*1250 or 1.250"),
        ("onset,trial_type\ninf,a\n", "not a number"),
        ('onset,trial_type\n1,"a\n2,b\n', "line 2.*Close its quote"),
        ('onset,trial_type\n1,"a\n2,b\n3,"c"\n', "line 2.*Close its quote"),
    ],
)
def test_an_ambiguous_table_is_refused_with_its_cause(saved, text, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        events(saved(text))


def test_columns_without_a_header_are_not_guessed(saved):
    with pytest.raises(InputError, match=r"line 1 has several entries.*header"):
        words(saved("cat,animal\ndog,animal\n"))


@pytest.mark.parametrize(
    "cell", ["1,204.75", "1.204,75", "1 204,75", "１２０４．７５", "1,20475E+03"]
)
def test_a_number_that_can_mean_only_one_thing_is_read(saved, cell):
    assert events(saved(f"onset\ttrial_type\n{cell}\ta\n")) == [(1204.75, "a")]
