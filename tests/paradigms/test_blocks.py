import pytest

from paradigms.blocks import make_blocks
from paradigms.catalog import find_paradigm
from sessions.errors import InputError


def test_the_seed_decides_the_trials():
    found = find_paradigm("isolated-phonemes")
    assert make_blocks(found, {}, 1) == make_blocks(found, {}, 1) != make_blocks(found, {}, 2)


def test_slips_get_a_suggestion():
    with pytest.raises(InputError, match="Did you mean isolated-phonemes"):
        find_paradigm("isolated-phoneme")
    with pytest.raises(InputError, match="repeats"):
        make_blocks(find_paradigm("isolated-phonemes"), {"repeat": "3"}, 0)


def test_practice_and_breaks_are_blocks_that_leave_the_trials_alone():
    found = find_paradigm("isolated-phonemes")
    (plain,) = make_blocks(found, {"repeats": 2}, 1)
    texts = {"instructions": r"Zeg het\nhardop", "practice_text": "Oefenen", "break_text": "Pauze"}
    blocks = make_blocks(found, {"repeats": 2, "practice_trials": 12, "break_every": 6, **texts}, 1)
    assert [(b.practice, b.run, len(b.trials), b.instructions) for b in blocks] == [
        (True, 1, 12, "Oefenen\n\nZeg het\nhardop"),
        (False, 1, 6, "Zeg het\nhardop"),
        (False, 1, 4, "Pauze"),
    ]
    assert blocks[1].trials + blocks[2].trials == plain.trials


def test_a_new_default_keeps_the_limits():
    with pytest.raises(InputError, match=r"cue_s.*greater than"):
        make_blocks(find_paradigm("rhyme-test"), {"cue_s": "0"}, 0)


def test_too_many_trials_are_refused(monkeypatch):
    monkeypatch.setattr("paradigms.blocks.MAX_TRIALS", 500)
    with pytest.raises(InputError, match="Lower repeats"):
        make_blocks(find_paradigm("rhyme-test"), {"repeats": "2"}, 0)
