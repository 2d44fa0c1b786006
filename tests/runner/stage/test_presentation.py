"""The frame loop in simulated time, where every frame can be checked."""

import gc
import math

import pytest

from runner.stage import frame_clock
from runner.stage.messages import Halt
from runner.stage.presentation import LoadedBlock, Presentation
from sessions.events import CueShown, TrialEnded
from sessions.trials import Blank, Block, Fixation, Text, Trial

HZ = 60


class Bedside:
    """The window, the pulser and the clock at once. `stalls` maps a frame to the frames lost."""

    refresh_hz = HZ
    guard_s = 0.1

    def __init__(self, vsync, stalls):
        self.vsync, self.stalls = vsync, dict(stalls)
        self.now_s = 0.0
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
    def run(cues, trials=2, main=0, stalls=(), halt=None, halt_frame=math.inf):
        bedside = Bedside(request.param, stalls)
        monkeypatch.setattr(frame_clock, "time", bedside)
        trial = Trial(label="a", cues=cues, main=main)
        block = Block(paradigm="test", settings={}, trials=(trial,) * trials)
        loaded = LoadedBlock(0, block, [[cue.kind for cue in cues]] * trials)

        def poll_halt():
            return halt if bedside.now_s * HZ >= halt_frame else None

        Presentation(loaded, bedside, bedside, bedside, bedside.events.append, poll_halt).run(
            range(trials)
        )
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


def test_a_halt_before_the_first_cue_shows_nothing(present):
    assert present(CUES, halt=Halt(at_once=False), halt_frame=0).events == []
