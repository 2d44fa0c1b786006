import re

import pytest

from paradigms.catalog import find_paradigm, paradigm_names
from runner.authoring.conformance import check_paradigm, check_without_running
from runner.authoring.new_file import write_paradigm
from tests.command_line import speechrig

ORDER = "balanced_order(settings.words, settings.repeats, rng)"


@pytest.fixture
def edited(tmp_path):
    """The file that `paradigms new` writes, with an author's changes."""

    def edit(old, new):
        path = write_paradigm(str(tmp_path / "mine.py"))
        text = path.read_text(encoding="utf-8")
        assert old in text
        path.write_text(text.replace(old, new), encoding="utf-8")
        return str(path)

    return edit


def problems(findings):
    return [f"{f.level} {f.subject}: {f.message}" for f in findings if f.level != "pass"]


@pytest.mark.parametrize("name", paradigm_names())
def test_every_installed_paradigm_conforms(name):
    assert problems(check_without_running(find_paradigm(name), {})) == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("rng.uniform", "__import__('random').uniform", "FAIL seed"),
        (ORDER, "[Word(text=text) for text in set('abcdefghij')]", "FAIL seed"),
        ("label=word.label", "label=rng.choice(['Go', 'go'])", "FAIL labels"),
        ("label=word.label,", "label=word.label, phones=['m oo n'],", "FAIL words.*'OO'"),
        ("duration_s=settings.cue_s", "duration_s=0.01", "FAIL timing"),
        ("text=word.text", "text='\U00013000'", "FAIL fonts.*13000"),
        ("trials=trials", "trials=trials, demo={'repeat': 1}", "FAIL settings: `demo`"),
        ("cues=(", "cues=(Blank(duration_s=0.5),", "warning main cue"),
        ('"shore"', '"zorblick"', "warning words.*zorblick"),
    ],
)
def test_each_fault_is_found(edited, old, new, message):
    assert re.match(
        message, problems(check_without_running(find_paradigm(edited(old, new)), {}))[0]
    )


@pytest.mark.parametrize(
    ("analyze", "message"),
    [("1 / 0", r"mine.py, line \d+.*ZeroDivisionError"), ("[]", "no Score named 'general'")],
)
def test_a_faulty_analysis_fails_the_simulated_run(edited, analyze, message):
    path = edited("trials=trials", f"trials=trials, analyze=lambda data, settings: {analyze}")
    (problem,) = problems(check_paradigm(path, {"repeats": 1}))
    assert re.match(f"FAIL simulated run.*{message}", problem)


def test_a_new_paradigm_works_and_is_never_overwritten(tmp_path):
    speechrig("paradigms", "new", "my-task", cwd=tmp_path)
    assert problems(check_without_running(find_paradigm(str(tmp_path / "my_task.py")), {})) == []
    shown = speechrig("paradigms", "show", "my_task.py", "--set", "repeats=3", cwd=tmp_path).stdout
    assert "repeats = 3  (whole number from 1 up to 1000)\n      How often each" in shown
    assert "my-task, run 1: 12 trials" in shown
    assert "exists" in speechrig("paradigms", "new", "my-task", cwd=tmp_path, status=2).stderr


def test_a_failed_check_shows_in_the_exit_status(edited):
    done = speechrig("paradigms", "check", edited("settings.cue_s", "0.01"), status=1)
    assert "FAIL    timing" in done.stdout


def test_a_plans_duration_is_shown(tmp_path):
    plan = tmp_path / "plan.toml"
    plan.write_text('[[blocks]]\nparadigm = "rhyme-test"\nruns = 2')
    shown = speechrig("paradigms", "show", plan).stdout
    assert "6. rhyme-test, run 2, after a break: 80 trials, 5 min 20 s" in shown
    assert "640 trials, 42 min 40 s" in shown
