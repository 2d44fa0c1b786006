import pytest

from sessions.errors import InputError
from sessions.user_files.textgrid import Interval, TextGrid, read_textgrid, write_unless_edited

GRID = TextGrid(2.0, {"words": [Interval(0.5, 1, 'a "café" [1] = !'), Interval(1, 1.5, "b")]})


@pytest.fixture
def path(tmp_path):
    assert write_unless_edited(tmp_path / "a.TextGrid", GRID)
    return tmp_path / "a.TextGrid"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_what_is_written_reads_back(path, encoding):
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert read_textgrid(path) == GRID


def test_only_automatic_files_are_replaced(path):
    assert write_unless_edited(path, TextGrid(3.0, GRID.tiers))
    edited = path.read_bytes().replace(b'"b"', b'"c"')
    path.write_bytes(edited)
    assert not write_unless_edited(path, GRID)
    assert path.read_bytes() == edited


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("xmin = 0.5", "xmin = 0,5", "line 20: the start of interval 2 .* should be a number"),
        ("xmin = 0.5", "xmin = 0.4", "overlaps"),
        ("xmax = 1.5", "xmax = 0.9", "before it starts"),
        ("size = 4", "size = 5", "cut short"),
        ("size = 4", "size = 3", "more tiers or intervals"),
        ('"TextGrid"', '"Pitch"', "not a TextGrid"),
        ('"b"', '"b', "should be|cut short|more tiers"),
    ],
)
def test_a_fault_is_named(path, old, new, fault):
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")
    with pytest.raises(InputError, match=f"a.TextGrid.*({fault})"):
        read_textgrid(path)


def test_other_programs_files(real_data):
    faults = {"H_problem": "overlaps", "all_tiers_have_the_same_name": "same name"}
    grids = {}
    for file in real_data.glob("textgrid/*/*.TextGrid"):
        if file.stem in faults:
            with pytest.raises(InputError, match=faults[file.stem]):
                read_textgrid(file)
        else:
            grids[file.stem] = read_textgrid(file)
    assert len(grids) == 10 and all(any(grid.tiers.values()) for grid in grids.values())
    assert grids["H"] == grids["H_UTF16"] == grids["H_short"]
    assert grids["mary"] == grids["mary_longfile"]


def test_the_binary_form_is_named(tmp_path):
    (tmp_path / "a.TextGrid").write_bytes(b"ooBinaryFile\x08TextGrid" + bytes(30))
    with pytest.raises(InputError, match="binary form"):
        read_textgrid(tmp_path / "a.TextGrid")
