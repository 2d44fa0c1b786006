import csv

from sessions.events_table import EVENTS_FOR_SPREADSHEETS, EventRow, read_events, table_files
from sessions.folder import replace_files
from sessions.table_text import unguarded

LABELS = ["=1+1", "+a", "-ing", "@home", " =x", "a;=b", "'tis", 'say "hi"', "a\tb\nc", "n/a", "あ"]


def test_labels_survive_for_programs_and_cannot_run_in_a_spreadsheet(tmp_path):
    fixed = {"trial": "b01-t001", "block": 1, "paradigm": "p", "response": "aloud"}
    rows = [
        EventRow(onset=-0.5, duration=1, trial_type=label, verdict="fine", **fixed)
        for label in LABELS
    ]
    replace_files(tmp_path, table_files(rows, [], []))
    assert read_events(tmp_path) == rows

    with (tmp_path / EVENTS_FOR_SPREADSHEETS).open(encoding="utf-8-sig", newline="") as file:
        sheet = list(csv.DictReader(file))
    assert [unguarded(row["trial_type"]) for row in sheet] == LABELS
    cells = [cell for row in sheet for cell in row["trial_type"].split(";")]
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)
    assert {row["onset"] for row in sheet} == {"-0.500000"}
