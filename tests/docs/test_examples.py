"""The docs' offline commands and their Python and TOML, taken from the pages and run."""

import contextlib
import shutil
from pathlib import Path

import openpyxl
import pytest
import soundfile

from runner.cli import app
from sessions.session import open_session
from sessions.user_files.textgrid import read_textgrid
from tests.command_line import events, headline, summary
from tests.docs.pages import PAGES, ROOT, commands, examples

PLACEHOLDERS = {"SESSION", "RECORDING", "PARADIGM", "NAME", "FILE", "DIR", "CORPUS_DIR"}


def run(page, start, **places):
    """The page's first command line that starts so, with files in place of its capitals."""
    start = start.split()
    line = next(line for line in commands(page) if line[: len(start)] == start)
    # FILE stands for several files, so it goes by its flag.
    given = [
        places[before[2:] if word == "FILE" else word] if word in PLACEHOLDERS else word
        for before, word in zip(["", *line], line, strict=False)
    ]
    assert not app(list(map(str, given)), standalone_mode=False)


def run_python(page, **names):
    (code,) = examples(page, "python")
    exec(code, names)
    return names


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs") / "path/to/session"
    shutil.unpack_archive(ROOT / "tests/compatibility/format-1.zip", folder)
    run("report.md", "analyze SESSION", SESSION=folder)
    return folder


@pytest.fixture(scope="module")
def recording(session):
    """The session's amplifier, as another system's file."""
    with contextlib.chdir(session.parent):
        run("exports.md", "export SESSION --format bids", SESSION=session)
    (header,) = session.parent.glob("study/sub-SIM/ses-01/ieeg/*.vhdr")
    return header


def test_no_page_has_an_example_that_no_test_knows():
    counts = {p: len(examples(p, "python") + examples(p, "toml")) for p in PAGES if p != "rigs.md"}
    assert {page: count for page, count in counts.items() if count} == {
        "mapping.md": 1,
        "plans.md": 1,
        "report.md": 1,
        "research.md": 2,
        "session-format.md": 1,
        "virtual-bedside.md": 1,
        "writing-a-paradigm.md": 5,
        "writing-an-adapter.md": 3,
    }


def test_reading_a_session_from_python(session):
    found = run_python("session-format.md", path=session)
    assert len(found["first_second"]) == found["raw"].info["sfreq"]


def test_opening_a_session_in_mne(session, monkeypatch):
    monkeypatch.chdir(session.parents[2])
    assert {"p", "k", "u", "a", "rest"} <= set(run_python("report.md")["codes"])


def test_from_a_session_to_ones_own_classifier(session, monkeypatch):
    monkeypatch.chdir(session.parents[2])
    own, with_our_null = examples("research.md", "python")
    assert len(own.splitlines()) <= 15
    exec(own + with_our_null, found := {})
    assert found["accuracy"] > 0.35
    assert found["score"].trials >= 20
    assert found["score"].score > found["score"].null_95


def test_simulating_a_fault():
    assert len(run_python("virtual-bedside.md")["truth"].trials) == 5


def test_the_plan(capsys):
    (plan,) = examples("plans.md", "toml")
    Path("plan.toml").write_text(plan, encoding="utf-8")
    Path("lists").mkdir()
    workbook = openpyxl.Workbook()
    for word in ("word", "sun", "moon", "key"):
        workbook.active.append([word])
    workbook.save("lists/short.xlsx")
    run("paradigms.md", "paradigms show", NAME="plan.toml")
    assert f"In all: {5 + 2 * 15 * 5 + 3} trials" in capsys.readouterr().out


def test_the_plan_of_the_mapping_tasks(capsys):
    Path("plan.toml").write_text(*examples("mapping.md", "toml"), encoding="utf-8")
    run("paradigms.md", "paradigms show", NAME="plan.toml")
    assert "In all: 240 trials" in capsys.readouterr().out


def test_starting_a_paradigm(capsys):
    run("writing-a-paradigm.md", "paradigms list")
    assert "vowel-cv" in capsys.readouterr().out
    run("writing-a-paradigm.md", "paradigms new")
    run("virtual-bedside.md", "simulate my_task.py")
    assert headline(Path("trial-run"))["analysis"] == "general"


def test_verify(session, capsys):
    run("session-format.md", "verify SESSION", SESSION=session)
    assert "No damage found" in capsys.readouterr().out


def test_export_to_nwb(session):
    run("exports.md", "export SESSION --format nwb", SESSION=session)
    assert Path("P01.nwb").stat().st_size > open_session(session).reference.data.nbytes


def test_attach(session, recording):
    clinical = Path(shutil.copytree(session, "copy", ignore=shutil.ignore_patterns("ecog")))
    run("files.md", "attach SESSION", SESSION=clinical, RECORDING=recording)
    assert [row["sample"] for row in events(clinical)[:3]] == [
        row["sample"] for row in events(session)[:3]
    ]


def test_import(session, recording):
    voice = open_session(session).stream("mic")
    soundfile.write("voice.wav", voice.read(0, voice.samples, [0]), round(voice.rate_hz))
    files = {"neural": recording, "events": session / "derived/events.tsv", "audio": "voice.wav"}
    run("files.md", "import PARADIGM", PARADIGM="isolated-phonemes", DIR="imported", **files)
    assert summary(Path("imported"))["trials"]["shown"] >= 25


def test_annotate():
    Path("corpus").mkdir()
    shutil.copy(ROOT / "docs/sounds/moon.wav", "corpus")
    Path("corpus/moon.lab").write_text("moon")
    run("speech.md", "annotate", CORPUS_DIR="corpus", DIR="labels")
    phones = read_textgrid(Path("labels/moon.TextGrid")).tiers["phones"]
    assert [phone.label for phone in phones] == ["M", "UW", "N"]
