import pytest

from paradigms.blocks import blocks_for
from paradigms.catalog import paradigm_of
from sessions.errors import InputError

PLAN = """
[[blocks]]
paradigm = "rhyme-test"
runs = 2
settings = { words = "lists/mine.txt", practice_trials = 1, instructions = "Répétez" }

[[blocks]]
paradigm = "scrolling-text"
settings = { passage = "lists/story.txt", repeats = 1 }

[[blocks]]
paradigm = "rhyme-test"
settings = { words = ["sun", "moon"] }
"""


@pytest.fixture
def plan(tmp_path):
    (tmp_path / "lists").mkdir()
    (tmp_path / "lists/mine.txt").write_text("cat\ndog\nnull\n")
    (tmp_path / "lists/story.txt").write_text("One day. Two days.")
    (tmp_path / "plan.toml").write_text(PLAN, encoding="utf-8")
    return tmp_path / "plan.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_plan_gives_its_runs_in_order_however_notepad_saved_it(plan, encoding):
    plan.write_text(PLAN, encoding=encoding, newline="\r\n")
    blocks = blocks_for(str(plan), {}, 1)
    assert [(b.paradigm, b.run, b.practice, len(b.trials)) for b in blocks] == [
        ("rhyme-test", 1, True, 1),
        ("rhyme-test", 1, False, 3),
        ("rhyme-test", 2, False, 3),
        ("scrolling-text", 1, False, 2),
        ("rhyme-test", 3, False, 2),
    ]
    assert blocks[1].instructions == "Répétez"


def test_stored_settings_outlive_the_files(plan):
    blocks = blocks_for(str(plan), {}, 1)
    for file in (plan.parent / "lists").iterdir():
        file.unlink()
    settings = [paradigm_of(block).settings.model_validate(block.settings) for block in blocks]
    assert [word.text for word in settings[0].words] == ["cat", "dog", "null"]
    assert settings[3].passage.sentences == ("One day.", "Two days.")


def test_set_changes_the_blocks_that_have_the_setting_from_the_current_folder(plan, monkeypatch):
    monkeypatch.chdir(plan.parent / "lists")
    blocks = blocks_for(str(plan), {"words": "mine.txt", "cue_s": "0.5"}, 1)
    assert {(t.label, t.cues[0].duration_s) for t in blocks[-1].trials} == {
        (word, 0.5) for word in ("cat", "dog", "null")
    }
    with pytest.raises(InputError, match=r"--set cues_s.*'cue_s'"):
        blocks_for(str(plan), {"cues_s": "1"}, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", r"\[\[blocks\]\]"),
        ('[blocks]\nparadigm = "vowel-cv"', r"\[\[blocks\]\]"),
        ('[[blocks]]\nparadigm = "vowel"', r"blocks\[1\].paradigm.*Did you mean vowel-cv"),
        ('[[blocks]]\nparadigm = "vowel-cv"\nrun = 2', r"blocks\[1\].run.*'runs'"),
        ('[[blocks]]\nparadigm = "vowel-cv"\nruns = 0', r"blocks\[1\].runs"),
        ('[[blocks]]\nparadigm = "vowel-cv"\nrepeats = 2', r"repeats.*\[blocks.settings\]"),
        ('[[blocks]]\nparadigm = "vowel-cv"\nsettings.cue = 2', r"blocks\[1\].*'cue_s'"),
        ("[[blocks]]\nparadigm = “vowel-cv”", "straight quotes"),
    ],
)
def test_a_faulty_plan_is_refused_by_file_and_field(plan, text, message):
    plan.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=f"plan.toml.*{message}"):
        blocks_for(str(plan), {}, 1)
