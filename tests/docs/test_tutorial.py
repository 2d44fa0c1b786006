"""The code of docs/writing-a-paradigm.md, taken from the page and run as its reader would."""

import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from decoding import make_score
from tests.command_line import events, headline, report_text, speechrig
from tests.docs.pages import DOCS, examples
from tests.paradigms.isolated_phonemes.synthetic_task import make_task

CODE, ANALYSIS, FROM_PARTS, GROUP = examples("writing-a-paradigm.md", "python")
(PYPROJECT,) = examples("writing-a-paradigm.md", "toml")


def save(file, code):
    shutil.copytree(DOCS / "sounds", file.parent / "sounds")
    file.write_text(code, encoding="utf-8")
    return file


def test_it_is_under_40_lines():
    assert len(CODE.splitlines()) < 40


def test_by_path_it_conforms_with_a_simulated_run(tmp_path):
    done = speechrig("paradigms", "check", save(tmp_path / "listen_repeat.py", CODE))
    assert {line.split()[0] for line in done.stdout.splitlines()[:-1]} == {"pass"}
    assert "simulated run" in done.stdout


def test_its_preview_shows_screens_and_a_timeline(tmp_path):
    save(tmp_path / "task/listen_repeat.py", CODE)
    speechrig("paradigms", "preview", "task/listen_repeat.py", cwd=tmp_path)
    with Image.open(tmp_path / "listen_repeat-preview.png") as picture:
        pixels = np.asarray(picture.convert("RGB"))
    assert 0.3 < (pixels == 0).all(axis=2).mean() < 0.7
    sound_colour = (0xE6, 0x9F, 0x00)
    assert (pixels == sound_colour).all(axis=2).sum() > 1000


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The environment of a package with the page's two pieces of code, and a broken plugin."""
    folder = tmp_path_factory.mktemp("package")
    project = folder / "listen-repeat"
    code = ANALYSIS + CODE.replace("trials=trials", "trials=trials, analyze=analyze")
    save(project / "listen_repeat/__init__.py", code)
    (project / "listen_repeat/faulty.py").write_text("\nimport not_installed\n")
    (project / "pyproject.toml").write_text(PYPROJECT + 'faulty = "listen_repeat.faulty:paradigm"')
    offline = ["--no-index", "--no-build-isolation", "--no-deps", "--disable-pip-version-check"]
    pip = [sys.executable, "-m", "pip", "install", "--quiet", *offline]
    subprocess.run([*pip, "--target", folder / "site", project], check=True)
    shutil.rmtree(project)
    return os.environ | {"PYTHONPATH": str(folder / "site")}


def test_a_broken_plugin_is_named_and_the_others_are_listed(installed):
    done = speechrig("paradigms", "list", env=installed)
    assert re.search("listen-repeat +Delayed repetition", done.stdout)
    assert re.search(r"faulty +\(broken\)", done.stdout)
    assert "vowel-cv" in done.stdout
    assert re.search(r"paradigm faulty.*faulty.py, line 2\).*not_installed", done.stderr)


def test_installed_it_runs_by_name_with_its_own_analysis(installed, tmp_path):
    session = tmp_path / "session"
    arguments = ["--set", "repeats=5", "--set", "practice_trials=1", "--seed", 1, "--out", session]
    speechrig("simulate", "listen-repeat", *arguments, env=installed)
    rows = events(session)
    assert len(rows) == 20
    voiced = [row for row in rows if row["voice_onset"] != "n/a"]
    assert len(voiced) >= 17
    assert all(0 < float(row["voice_onset"]) - float(row["onset"]) < 1.5 for row in voiced)
    assert headline(session)["analysis"] == "general"
    assert "after the go signal" in report_text(session)


@pytest.mark.parametrize(("effect", "decodes"), [(2.0, True), (0.0, False)])
def test_the_analysis_from_public_parts_finds_an_effect_and_invents_none(effect, decodes):
    exec(FROM_PARTS, names := {})
    score, confusion, _ = names["analyze"](make_task(repeats=8, effect=effect), None)
    assert (score.p_value < 0.05) == decodes
    assert confusion.counts.trace() == pytest.approx(40 * score.score)


def test_the_groups_summary():
    def scores(*values):
        return [
            make_score(n, n, [v, 0.2], 9) for n, v in zip(("early", "late"), values, strict=True)
        ]

    exec(GROUP, names := {})
    (note,) = names["group"].summarize({"P1": scores(0.3, 0.6), "P2": scores(0.5, 0.4)}, None)
    assert "in 1 of 2" in note.text
