"""PsychoPy under Xvfb. The exact frame counts are checked in test_presentation.py."""

import itertools
import json
import subprocess
import sys

import numpy as np
import PIL.Image
import pytest
import soundfile

from runner.live.stage.messages import (
    Failed,
    Halt,
    Idle,
    KeyPressed,
    Load,
    Present,
    Say,
    SendPulses,
)
from runner.live.stage.preview import cue_picture
from runner.live.stage.pulser import CUE_GUARD_S
from runner.processes.child import Hangup, environment
from sessions.events import Alarm, CueShown, DisplayOpened, Pulse, SoundPlayed, TrialEnded
from sessions.trials import Blank, Fixation, Image, Sound, Text, Trial
from tests.runner.live.stage.live_stage import (
    DISPLAY,
    FRAME_S,
    PATIENCE_S,
    PHOTODIODE,
    LiveStage,
    ScreenWatcher,
    block_of,
    eventually,
    lasting,
    of,
)

pytestmark = [
    pytest.mark.live,
    pytest.mark.skipif(sys.platform != "linux", reason="Xvfb is for Linux"),
]


def spoken(text):
    cues = (Fixation(duration_s=0.2), Text(text=text, duration_s=0.4), Blank(duration_s=0.2))
    return Trial(label=text, cues=cues, main=1, words=(text,), phones=("AA",))


def ink(picture):
    """The left, top, right and bottom of what is drawn beside the patch."""
    rows, columns = np.nonzero(picture[:, 60:] > 127)
    return (columns.min() + 60, rows.min(), columns.max() + 61, rows.max() + 1) if rows.size else ()


@pytest.fixture(scope="module")
def shown(stage, screen):
    """Three trials out of order: the messages, the pictures and the markers."""
    import pylsl

    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("source_id", stage.source_id, 1, PATIENCE_S)[0])
    inlet.open_stream(PATIENCE_S)
    stage.ask(Load(4, block_of(spoken("/aː/"), spoken("I"), spoken("unused"))))
    with ScreenWatcher(screen, stage.clock) as watcher:
        messages = stage.ask(Present((1, 0, 1)))
    to_host_s = stage.clock.now() - pylsl.local_clock()
    pulled = [inlet.pull_sample(PATIENCE_S) for _ in range(9)]
    inlet.close_stream()
    return messages, watcher.seen, [(json.loads(text), at + to_host_s) for (text,), at in pulled]


def picture_of(stage, screen, trial):
    stage.ask(Load(0, block_of(trial)))
    stage.send(Present((0,)))
    stage.until(CueShown)
    eventually(lambda: not screen.pixels()[PHOTODIODE].any())
    picture = screen.pixels().copy()[:, :, 1]
    stage.ask(Halt(at_once=True))
    return picture


def test_the_display_says_that_it_is_paced_by_the_clock(stage, screen):
    (display,) = of(DisplayOpened, stage.history)
    assert (display.vsync, display.refresh_hz, display.size_px) == (False, 60, screen.size_px)


def test_logged_times_are_the_planned_frames_plus_those_dropped(shown):
    messages, _, _ = shown
    cues, ends = of(CueShown, messages), of(TrialEnded, messages)
    assert [(cue.block, cue.trial, cue.cue) for cue in cues] == [
        (4, trial, cue) for trial in (1, 0, 1) for cue in range(3)
    ]
    assert [(end.trial, end.completed) for end in ends] == [(1, True), (0, True), (1, True)]
    for first, end in zip(cues[::3], ends, strict=True):
        frames = (end.host_s - first.host_s) / FRAME_S
        assert 47 < frames < 49 + end.dropped_frames
    assert [end.host_s for end in ends[:-1]] == [cue.host_s for cue in cues[3::3]]


def test_the_patch_flashes_with_each_word(shown):
    messages, seen, _ = shown
    words = [cue for cue in of(CueShown, messages) if cue.flash]
    flashes = [
        list(run)
        for lit, run in itertools.groupby(seen, lambda look: look[1][PHOTODIODE] == 255)
        if lit
    ]
    assert len(words) == len(flashes) == 3
    widths = []
    for word, flash in zip(words, flashes, strict=True):
        seen_s, picture = flash[-1]
        assert word.host_s - 0.2 < seen_s < word.host_s + 0.4
        left, _, right, _ = ink(picture)
        widths.append(right - left)
    assert widths[0] == widths[2] < widths[1] / 5


def test_the_box_gets_the_logged_codes_and_cue_pulses_stand_clear(shown, stage, box):
    messages, _, _ = shown
    pulses = of(Pulse, messages)
    assert bytes(pulse.code for pulse in pulses) in bytes(box.codes())
    assert all(not (a and b) for a, b in itertools.pairwise(box.received))
    cues = of(CueShown, messages)
    assert [cue.code is not None for cue in cues] == [False, True, False] * 3
    fired = [pulse for pulse in of(Pulse, messages) if pulse.role == "cue"]
    for cue, pulse, following in zip(cues[1::3], fired, cues[2::3], strict=True):
        assert cue.code == pulse.code
        assert cue.host_s <= pulse.host_s < following.host_s
    assert np.diff([pulse.host_s for pulse in pulses]).min() >= CUE_GUARD_S - FRAME_S


def test_markers_describe_each_cue_and_carry_its_flip_time(shown):
    messages, _, markers = shown
    cues = of(CueShown, messages)
    assert markers[4][0] == {
        "paradigm": "test",
        "block": 4,
        "trial": 0,
        "cue": 1,
        "main": True,
        "kind": "text",
        "code": cues[4].code,
        "label": "/aː/",
        "response": "aloud",
        "words": ["/aː/"],
        "phones": ["AA"],
        "language": "en",
        "duration_s": 0.4,
        "trial_left_s": pytest.approx(0.6),
    }
    errors_s = [at_s - cue.host_s for (_, at_s), cue in zip(markers, cues, strict=True)]
    assert np.median(np.abs(errors_s)) < 0.001


def test_letters_are_sized_in_degrees_and_centred(stage, screen):
    left, top, right, bottom = ink(picture_of(stage, screen, lasting("H", height_deg=4)))
    em_px = 2 * 100 * np.tan(np.radians(2)) * 800 / 40
    assert bottom - top == pytest.approx(0.729 * em_px, abs=3)  # DejaVu's capital height
    assert (left + right) / 2 == pytest.approx(400, abs=2)
    # It is the line that is centred, with its room for accents and descenders.
    assert (top + bottom) / 2 == pytest.approx(300, abs=0.05 * em_px)


def test_an_image_is_shown_upright_in_its_colours(stage, screen, tmp_path):
    pixels = np.random.default_rng(0).integers(1, 256, (5, 7, 3), np.uint8)
    PIL.Image.fromarray(pixels).save(tmp_path / "picture.png")
    cue = Image(file=tmp_path / "picture.png", duration_s=600)
    expected = np.asarray(cue_picture(cue, screen.size_px, DISPLAY))[:, :, 1]
    picture = picture_of(stage, screen, Trial(label="picture", cues=(cue,)))
    assert np.abs(picture.astype(int) - expected).max() <= 1 < expected.max()


def test_a_sound_is_heard_whole_and_its_onset_is_logged(stage, tmp_path):
    tone = 0.5 * np.sin(2 * np.pi * 1000 * np.arange(6615) / 22050)
    soundfile.write(tmp_path / "tone.wav", tone, 22050)
    cues = (Sound(file=tmp_path / "tone.wav", duration_s=0.5), Blank(duration_s=0.5))
    heard = tmp_path / "heard.raw"
    listen = ["parec", "--raw", "--format=float32le", "--rate=8000", "--channels=1"]
    with (
        heard.open("wb") as file,
        subprocess.Popen([*listen, "--latency-msec=50"], stdout=file, env=stage.env) as listener,
    ):
        try:
            stage.ask(Load(0, block_of(Trial(label="tone", cues=cues))))
            eventually(lambda: heard.stat().st_size)
            messages = stage.ask(Present((0,)))
            eventually(lambda: np.sum(np.fromfile(heard, np.float32) ** 2) > 0.9 * 2400 / 8)
        finally:
            listener.terminate()
            stage.ask(Load(0, block_of()))
    sound = np.fromfile(heard, np.float32)
    assert np.abs(np.fft.rfft(sound)).argmax() * 8000 / len(sound) == pytest.approx(1000, abs=20)
    (played,), (cue, _) = of(SoundPlayed, messages), of(CueShown, messages)
    assert (played.trial, played.cue, cue.flash) == (0, 0, True)
    assert played.host_s > cue.host_s


def test_test_pulses_go_out_in_order_with_no_sync_pulse_between(stage, box):
    codes = (1, 2, 4, 8, 16, 32, 64, 128, 255)
    pulses = of(Pulse, stage.ask(SendPulses(codes, 0.12)))
    from_first = itertools.dropwhile(lambda pulse: pulse.role != "test", pulses)
    assert [(pulse.code, pulse.role) for pulse in from_first][:9] == [(c, "test") for c in codes]
    assert bytes(codes) in bytes(box.codes())


def test_a_halt_at_once_blanks_the_screen_and_leaves_the_trial_incomplete(stage, screen):
    stage.ask(Load(0, block_of(lasting("a"), lasting("b"))))
    stage.send(Present((0, 1)))
    stage.until(CueShown)
    (end,) = of(TrialEnded, stage.ask(Halt(at_once=True)))
    assert (end.trial, end.completed) == (0, False)
    assert eventually(lambda: not screen.pixels().any())


def test_a_halt_does_nothing_to_an_idle_stage(stage):
    stage.ask(Load(0, block_of(spoken("a"))))
    stage.send(Halt(at_once=True))
    assert of(TrialEnded, stage.ask(Present((0,))))[0].completed


def test_a_long_message_is_wrapped_and_fits(stage, screen):
    stage.send(Say("Say each sound aloud as soon as you see it. " * 20))
    stage.ask(Load(0, block_of(spoken("a"))))
    left, top, right, bottom = eventually(lambda: ink(screen.pixels().copy()[:, :, 1]))
    assert 48 <= left < 200 and 600 < right <= 752
    assert 60 <= top < 200 and 400 < bottom <= 540
    stage.send(Say(""))
    assert eventually(lambda: not screen.pixels().any())


def test_keys_reach_the_engine(stage):
    subprocess.run(["xdotool", "key", "space", "F5", "p", "Up", "Down", "Escape"], check=True)
    assert [stage.until(KeyPressed)[-1].key for _ in range(5)] == [
        "space",
        "p",
        "up",
        "down",
        "escape",
    ]


def test_an_idle_stage_notices_an_unplugged_box_and_reconnects(stage, box):
    box.unplug()
    alarm = stage.until(Alarm)[-1]
    box.plug()
    assert (alarm.source, alarm.cleared) == ("trigger", False)
    assert stage.until(Alarm)[-1].cleared
    pulse = stage.until(Pulse)[-1]
    assert pulse.role == "sync"
    assert eventually(lambda: pulse.code in box.codes())


def test_a_cue_that_no_font_covers_is_refused_quietly_at_load(screen, tmp_path, capfd):
    with environment(HOME=str(tmp_path), MPLCONFIGDIR=matplotlib_cache()):
        stage = LiveStage()
    try:
        stage.until(Idle)
        stage.send(Load(0, block_of(lasting("a\u0378"))))
        failed = stage.until(Failed)[-1]
        stage.until(Hangup)
    finally:
        stage.process.end(10)
    assert failed.wrong_input and "U+0378" in failed.message
    assert capfd.readouterr() == ("", "")
    assert not list(tmp_path.glob("*psychopy*"))


def matplotlib_cache():
    import matplotlib

    return matplotlib.get_cachedir()


def test_a_missing_box_is_named(screen, tmp_path):
    stage = LiveStage(tmp_path / "no-such-port")
    try:
        assert "no-such-port cannot be opened" in stage.until(Failed)[-1].message
    finally:
        stage.process.end(10)
