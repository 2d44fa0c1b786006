"""The frame loop in simulated time, where every frame can be checked."""

import gc
import math
from types import SimpleNamespace

import numpy as np
import pytest

from runner.live.stage import frame_clock
from runner.live.stage.messages import Halt
from runner.live.stage.presentation import LoadedBlock, Presentation
from runner.live.stage.scroll import Speed
from sessions.events import CueShown, SpeedChanged, TrialEnded, WordEntered
from sessions.late_cues import LATE_S, Lateness
from sessions.trials import Blank, Block, Fixation, ScrollingText, Text, Trial

HZ = 60


class Bedside:
    """The window, the pulser and the clock at once. `stalls` maps a frame to the frames lost."""

    refresh_hz = HZ
    guard_s = 0.1

    def __init__(self, vsync, stalls):
        self.vsync, self.stalls = vsync, dict(stalls)
        self.now_s = 0.0
        self.scrolled_s = {}
        self.flips, self.pulses, self.events, self.expected_s = [], [], [], []

    def now(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += seconds + 1e-6

    def draw(self, picture, patch_lit):
        self.drawn = (picture, patch_lit)

    def flip(self, on_flip):
        assert not gc.isenabled()
        frame = round(self.now_s * HZ) + self.vsync
        frame += self.stalls.pop(frame, 0)
        self.now_s = frame / HZ + 1e-4
        self.flips.append((frame, *self.drawn))
        self.scrolled_s[frame] = getattr(self.drawn[0], "at_s", None)
        on_flip()

    def poll_keys(self):
        pass

    def expect_cue(self, at_s):
        self.next_cue_s = at_s

    def fire_cue(self):
        self.pulses.append(self.now_s)
        self.expected_s.append(self.next_cue_s)
        return len(self.pulses)

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    def frames_of(self, kind):
        return [round(event.host_s * HZ) for event in self.of(kind)]

    def flashes(self):
        """The first frame and the length of each."""
        edges, lit = [], False
        for frame, _, now_lit in self.flips:
            if now_lit != lit:
                edges.append(frame)
            lit = now_lit
        return [(on, off - on) for on, off in zip(edges[::2], edges[1::2], strict=True)]


@pytest.fixture(params=[True, False], ids=["vsync", "paced"])
def present(request, monkeypatch):
    def run(cues, trials=2, main=0, stalls=(), halt=None, halt_frame=math.inf, speeds=()):
        bedside = Bedside(request.param, stalls)
        monkeypatch.setattr(frame_clock, "time", bedside)
        trial = Trial(label="a", cues=cues, main=main)
        block = Block(paradigm="test", settings={}, trials=(trial,) * trials)
        loaded = LoadedBlock(0, block, [[SimpleNamespace() for _ in cues]] * trials)
        speed, lateness = Speed(), Lateness([block])

        def poll_halt():
            if factor := dict(speeds).get(round(bedside.now_s * HZ)):
                speed.want(factor)
                bedside.events.append(SpeedChanged(host_s=bedside.now_s, factor=factor))
            return halt if bedside.now_s * HZ >= halt_frame else None

        Presentation(
            loaded, bedside, bedside, bedside, speed, bedside.events.append, poll_halt
        ).run(range(trials))
        bedside.late_s = [s for s in map(lateness.delay_s, bedside.events) if s > LATE_S]
        assert gc.isenabled()
        assert bedside.flips[-1][1:] == (None, False)
        assert bedside.next_cue_s == math.inf
        return bedside

    return run


def word(frames):
    return Text(text="a", duration_s=frames / HZ)


CUES = (Fixation(duration_s=0.2), word(30), Blank(duration_s=0.105))


def test_cues_last_whole_frames_and_only_words_pulse_and_flash(present):
    bedside = present(CUES, main=1)
    assert bedside.frames_of(CueShown) == [8, 20, 50, 56, 68, 98]
    assert bedside.frames_of(TrialEnded) == [56, 104]
    assert [cue.code for cue in bedside.of(CueShown)] == [None, 1, None, None, 2, None]
    assert bedside.flashes() == [(20, 6), (68, 6)]
    assert bedside.pulses == [cue.host_s for cue in bedside.of(CueShown) if cue.flash]
    assert bedside.expected_s == pytest.approx(bedside.pulses, abs=1e-3)
    assert [end.dropped_frames for end in bedside.of(TrialEnded)] == [0, 0]


def test_a_blank_main_cue_pulses(present):
    assert len(present((Blank(duration_s=0.3),)).pulses) == 2


def test_frames_dropped_inside_a_cue_are_counted_and_do_not_lengthen_it(present):
    bedside = present(CUES, main=1, stalls={26: 3})
    assert bedside.frames_of(CueShown) == [8, 20, 50, 56, 68, 98]
    assert [end.dropped_frames for end in bedside.of(TrialEnded)] == [3, 0]


def test_a_late_cue_is_logged_late_and_keeps_its_length(present):
    bedside = present(CUES, main=1, stalls={20: 2})
    assert bedside.frames_of(CueShown)[:3] == [8, 22, 52]
    assert bedside.of(TrialEnded)[0].dropped_frames == 2


@pytest.mark.parametrize("frames", [1, 2, 3, 7])
def test_each_logged_flash_has_its_own_edge_however_fast_the_cues(present, frames):
    bedside = present((word(frames),), trials=4)
    logged = [round(cue.host_s * HZ) for cue in bedside.of(CueShown) if cue.flash]
    assert logged == [on for on, _ in bedside.flashes()]
    assert len(logged) == (2 if frames == 1 else 4)


@pytest.mark.parametrize(("at_once", "last_frame"), [(True, 23), (False, 56)])
def test_a_halt_ends_on_the_next_frame_or_with_the_trial(present, at_once, last_frame):
    bedside = present(CUES, main=1, halt=Halt(at_once), halt_frame=22)
    assert bedside.frames_of(TrialEnded) == [last_frame]
    assert bedside.of(TrialEnded)[0].completed is not at_once


LINE = ScrollingText(text="I saw  a lighthouse today", visible_characters=12, duration_s=3.7)


def scrolled(bedside):
    """The frames on which the line was drawn, and its own time on each."""
    return np.transpose([pair for pair in bedside.scrolled_s.items() if pair[1] is not None])


@pytest.mark.parametrize("stalls", [{}, {30: 5, 115: 3}], ids=["smooth", "dropping"])
def test_words_enter_and_cross_on_time_whatever_frames_are_dropped(present, stalls):
    bedside = present((LINE, Blank(duration_s=0.2)), trials=1, stalls=stalls)
    start, *words, blank = bedside.of(CueShown)
    assert [word.word for word in words] == [w.word for w in bedside.of(WordEntered)] == [*range(5)]
    for events, planned_s in (
        (words, LINE.word_centres_s),
        (bedside.of(WordEntered), LINE.word_entries_s),
        ([blank], [LINE.duration_s]),
    ):
        assert [e.host_s - start.host_s for e in events] == pytest.approx(planned_s, abs=0.5 / HZ)
    assert [cue.code for cue in (start, *words)] == [1, 2, 3, 4, 5, 6]
    assert [on for on, _ in bedside.flashes()] == bedside.frames_of(CueShown)[:-1]
    assert bedside.expected_s[1:] == pytest.approx(bedside.pulses[1:], abs=0.6 / HZ)
    frames, at_s = scrolled(bedside)
    assert (np.abs(frames - frames[0] - at_s * HZ) > 1e-6).sum() == len(stalls)
    assert bedside.of(TrialEnded)[0].dropped_frames == sum(stalls.values())


def test_a_stall_past_several_words_and_the_end_still_logs_each_once(present):
    _, *words = present((LINE,), trials=1, stalls={90: 300}).of(CueShown)
    assert [word.word for word in words] == [*range(5)]
    assert [word.code is not None for word in words] == [True, True, True, False, True]


def test_a_new_speed_is_eased_in_and_holds_for_the_next_line(present):
    bedside = present((LINE, Blank(duration_s=0.2)), speeds={40: 2.0})
    steps = np.diff(scrolled(bedside)[1][:100]) * HZ
    assert steps[[0, -1]] == pytest.approx([1, 2], abs=0.001)
    assert -1e-9 < np.diff(steps).min() < np.diff(steps).max() < 0.15
    start, *words, _ = (cue for cue in bedside.of(CueShown) if cue.trial == 1)
    crossings_s = [2 * (word.host_s - start.host_s) for word in words]
    assert crossings_s == pytest.approx(LINE.word_centres_s, abs=1.01 / HZ)


@pytest.mark.parametrize("speeds", [{}, {1: 0.3}, {1: 3.0}, {1: 0.3, 200: 3.0}, {60: 2, 70: 0.5}])
def test_smooth_text_is_not_late_at_any_speed(present, speeds):
    assert not present((LINE, Blank(duration_s=0.2)), speeds=speeds).late_s


@pytest.mark.parametrize("speed", [0.5, 1.0, 1.5])
@pytest.mark.parametrize("change", [8, 10, 13], ids=["first word", "later word", "end"])
def test_a_stall_that_holds_up_scrolling_text_is_late_once(present, speed, change):
    frame = present((LINE, Blank(duration_s=0.2)), speeds={1: speed}).frames_of(CueShown)[change]
    bedside = present((LINE, Blank(duration_s=0.2)), speeds={1: speed}, stalls={frame: 12})
    assert bedside.late_s == [pytest.approx(12 / HZ, abs=1 / HZ)]


def test_a_halt_stops_scrolling_text(present):
    bedside = present((LINE,), halt=Halt(at_once=True), halt_frame=60)
    assert (bedside.frames_of(TrialEnded), bedside.of(TrialEnded)[0].completed) == ([61], False)


def test_a_halt_before_the_first_cue_shows_nothing(present):
    assert present(CUES, halt=Halt(at_once=False), halt_frame=0).events == []
