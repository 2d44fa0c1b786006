"""Each built-in paradigm on the real stage: its pixels, and its logged times."""

import itertools

import numpy as np
import psutil
import pytest

from paradigms.blocks import blocks_for
from runner.live.stage.messages import Load, Present, Say, SetSpeed
from runner.live.stage.preview import cue_picture, message_picture
from runner.live.stage.tiles import Screen, ScrollingLine
from sessions.events import CueShown, Pulse, SpeedChanged, TrialEnded, WordEntered
from tests.runner.live.stage.live_stage import (
    DISPLAY,
    FRAME_S,
    PHOTODIODE,
    ScreenWatcher,
    block_of,
    eventually,
    lasting,
    of,
)

pytestmark = pytest.mark.live


def shows(pixels, picture):
    """Above the patch."""
    expected = np.asarray(picture)[:-60, :, 1].astype(int)
    return expected.any() and np.abs(pixels[:-60] - expected).max() <= 1


def instruct(stage, screen, name, **settings):
    block = blocks_for(name, settings, 1)[0]
    stage.ask(Load(0, block))
    stage.send(Say(block.instructions))
    instructions = message_picture(block.instructions, screen.size_px)
    eventually(lambda: shows(screen.pixels().copy()[:, :, 1], instructions))
    return block


@pytest.mark.parametrize("name", ["isolated-phonemes", "cvc-words", "rhyme-test", "vowel-cv"])
def test_cues_appear_in_order_with_the_patch_and_last_as_planned(stage, screen, name):
    block = instruct(stage, screen, name, cue_s=0.6, gap_s=0.4)
    with ScreenWatcher(screen, stage.clock) as watcher:
        messages = stage.ask(Present((0, 1, 2)))
    cues, ends = of(CueShown, messages), of(TrialEnded, messages)
    mains = [cue for cue in cues if cue.cue == block.trials[cue.trial].main]
    assert [cue.code for cue in mains] == [p.code for p in of(Pulse, messages) if p.role == "cue"]
    for trial, main, end in zip(block.trials[:3], mains, ends, strict=True):
        picture = cue_picture(trial.cues[trial.main], screen.size_px, DISPLAY)
        seen = [(at_s, pixels) for at_s, pixels in watcher.seen if shows(pixels, picture)]
        assert seen[0][0] > main.host_s - 0.3
        assert not seen[-1][1][PHOTODIODE]
        times_s = [cue.host_s for cue in cues if cue.trial == main.trial] + [end.host_s]
        assert np.diff(times_s) == pytest.approx(
            [cue.duration_s for cue in trial.cues], abs=(1.5 + end.dropped_frames) * FRAME_S
        )
    assert any(pixels[PHOTODIODE] == 255 for _, pixels in watcher.seen)


def word_middles(rows):
    """The middle of each word that has a word on both sides."""
    inked = np.flatnonzero((rows > 127).any(axis=0))
    words = np.split(inked, np.flatnonzero(np.diff(inked) > 24) + 1)[1:-1]
    return np.array([(word[0] + word[-1] + 1) / 2 for word in words])


def test_scrolling_words_are_at_the_centre_when_the_patch_flashes(stage, screen):
    block = instruct(stage, screen, "scrolling-text", characters_per_s=12)
    index = min(range(len(block.trials)), key=lambda at: block.trials[at].duration_s)
    line = block.trials[index].cues[0]
    rows = [*range(280, 320), PHOTODIODE[0]]
    with ScreenWatcher(screen, stage.clock, rows) as watcher:
        messages = stage.ask(Present((index,)))
    (start, *words, _), (end,) = of(CueShown, messages), of(TrialEnded, messages)
    for events, planned_s in (
        (words, line.word_centres_s),
        (of(WordEntered, messages), line.word_entries_s),
    ):
        assert [event.word for event in events] == list(range(len(line.words)))
        errors = np.abs([event.host_s - start.host_s for event in events] - np.array(planned_s))
        assert errors.max() < (1.5 + end.dropped_frames) * FRAME_S

    lit = PHOTODIODE[1]
    onsets = [b for (_, a), (_, b) in itertools.pairwise(watcher.seen) if b[-1, lit] > a[-1, lit]]
    middles = [word_middles(pixels[:-1]) for pixels in onsets]
    off_px = [np.abs(found - 400).min() for found in middles if len(found)]
    slot_px = ScrollingLine(line, Screen.of(screen.size_px, DISPLAY)).band_px / 30
    assert len(off_px) >= 3
    assert np.median(off_px) < slot_px / 2


def test_a_faster_speed_is_logged_and_shortens_the_line(stage):
    block = blocks_for("scrolling-text", {}, 1)[0]
    stage.ask(Load(0, block))
    stage.send(Present((0,)))
    start = stage.until(CueShown)[-1]
    messages = stage.ask(SetSpeed(50.0))
    stage.send(SetSpeed(1.0))
    assert stage.until(SpeedChanged)[-1].factor == 1
    (change,), (after,) = of(SpeedChanged, messages), [c for c in of(CueShown, messages) if c.cue]
    assert change.factor == 10
    left_s = block.trials[0].cues[0].duration_s - (change.host_s - start.host_s)
    assert left_s / 10 < after.host_s - change.host_s < left_s / 2


def test_blocks_of_480_words_are_small_and_their_memory_is_given_back(stage):
    process = psutil.Process(stage.process.pid)
    sizes_mb = [process.memory_info().rss / 1e6]
    for letter in "abcd":
        stage.ask(Load(0, block_of(*(lasting(f"{letter}{n:04}") for n in range(480)))))
        sizes_mb.append(process.memory_info().rss / 1e6)
    assert sizes_mb[1] - sizes_mb[0] < 100
    assert sizes_mb[4] - sizes_mb[2] < 15
