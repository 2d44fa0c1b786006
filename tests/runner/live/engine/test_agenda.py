"""What is still to be shown, as the event log tells it."""

import pytest

from runner.live.engine.agenda import Agenda
from sessions.events import BlockSkipped, CueShown, MarkedBad
from sessions.trials import Block, Fixation, ScrollingText, Text, Trial

WORD = Trial(label="a", cues=(Fixation(duration_s=1), Text(text="a", duration_s=1)), main=1)
PASSAGE = Trial(label="a", cues=(ScrollingText(text="a b", duration_s=1),))
REPEAT = MarkedBad(host_s=0, block=0, trial=0, repeat=True)
SKIP = BlockSkipped(host_s=0, block=0)
FIXATION, MAIN = (CueShown(host_s=0, block=0, trial=0, cue=cue) for cue in (0, 1))


def block_of(trial, practice=False):
    return Block(paradigm="test", settings={}, practice=practice, trials=(trial,) * 2)


@pytest.mark.parametrize(
    ("logged", "left"),
    [
        ([FIXATION, MAIN], (1,)),
        ([FIXATION, MAIN, MarkedBad(host_s=0, block=0, trial=0)], (1,)),
        ([FIXATION, MAIN, REPEAT], (0, 1)),
        ([FIXATION, REPEAT, MAIN], (0, 1)),
        ([FIXATION, REPEAT, MAIN, FIXATION], (0, 1)),
        ([FIXATION, REPEAT, MAIN, FIXATION, MAIN], (1,)),
        ([FIXATION, MAIN, REPEAT, SKIP], ()),
    ],
)
def test_a_repeat_is_owed_until_the_trial_is_shown_anew(logged, left):
    assert Agenda([block_of(WORD)], logged).left_in(0) == left


@pytest.mark.parametrize(
    ("logged", "skipped"),
    [
        ([FIXATION, MAIN], 0),
        ([SKIP], 2),
        ([FIXATION, MAIN, SKIP], 1),
        ([FIXATION, SKIP, MAIN], 1),
        ([FIXATION, SKIP, REPEAT], 1),
    ],
)
def test_a_trial_that_was_shown_or_is_owed_is_not_counted_as_skipped(logged, skipped):
    assert Agenda([block_of(WORD)], logged).trials_skipped == skipped


def test_the_speed_is_set_only_while_practising_scrolling_text():
    agenda = Agenda([block_of(WORD, True), block_of(PASSAGE, True), block_of(PASSAGE)])
    assert [agenda.allows_new_speed(block) for block in range(3)] == [False, True, False]
