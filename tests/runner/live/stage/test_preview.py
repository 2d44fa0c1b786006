import numpy as np
import PIL.Image
import pytest
from scipy import ndimage

from devices.rig import Display
from runner.live.stage.preview import cue_picture, message_picture
from runner.live.stage.tiles import Screen, ScrollingLine
from sessions.trials import Blank, Fixation, Image, ScrollingText, Text


def drawn(text, **size):
    return cue_picture(Text(text=text, duration_s=1, **size))


def marks(picture):
    return ndimage.label(np.asarray(picture.convert("L")) > 127)[1]


@pytest.mark.parametrize(("text", "count"), [("ː", 2), ("い", 2), ("三", 3), ("いː", 4)])
def test_ipa_kana_and_kanji_are_their_own_strokes_and_no_box(text, count):
    assert marks(drawn(text)) == count


def test_text_looks_the_same_however_an_editor_saved_it():
    assert drawn("\ufeffcafe\u0301\xa0au\r\nlait") == drawn("café au\nlait")


def test_sizes_follow_the_rig():
    cross = Fixation(duration_s=1)
    left, _, right, _ = cue_picture(cross, display=Display(width_cm=30, distance_cm=57.3)).getbbox()
    assert right - left == pytest.approx(960 / 30, abs=2)
    assert cue_picture(Blank(duration_s=1)).getbbox() is None


@pytest.mark.parametrize(
    ("text", "count"), [("mmmmmmmmmmmmmmmmmmmm", 20), ("no one ran " * 12, 96), ("三" * 30, 90)]
)
def test_text_that_is_too_large_is_shrunk_or_wrapped_and_none_is_lost(text, count):
    picture = drawn(text, height_deg=170)
    left, top, right, bottom = picture.getbbox()
    assert 30 < left < right < 930 and 45 < top < bottom < 495
    assert marks(picture) == count


def test_a_line_that_is_a_little_too_long_is_shrunk_and_not_broken():
    _, top, _, bottom = message_picture("one more " * 5 + "and a few more").getbbox()
    assert bottom - top < 34


def test_a_message_of_blanks_is_an_empty_screen():
    assert message_picture(" \n").getbbox() is None


def test_an_image_keeps_its_shape_and_fits(tmp_path):
    PIL.Image.new("RGBA", (400, 100), "red").save(tmp_path / "wide.png")
    picture = cue_picture(Image(file=tmp_path / "wide.png", duration_s=1, height_deg=60))
    left, top, right, bottom = picture.getbbox()
    assert (right - left) / (bottom - top) == pytest.approx(4, abs=0.02)
    assert left > 0 and picture.getpixel((480, 270)) == (255, 0, 0)


@pytest.mark.parametrize("text", ["H  HHHHH   HH", "三  三三三   三三"])
def test_each_scrolling_word_is_centred_at_its_planned_time(text):
    cue = ScrollingText(text=text.replace("  ", " " * 9), duration_s=9, visible_characters=12)
    for at_s in cue.word_centres_s:
        left, _, right, _ = cue_picture(cue, at_s=at_s).crop((0, 250, 960, 290)).getbbox()
        assert (left + right) / 2 == pytest.approx(480, abs=1.5)
    for at_s in (0, cue.duration_s):
        assert cue_picture(cue, at_s=at_s).crop((0, 250, 960, 290)).getbbox() is None


def test_only_the_words_in_view_are_drawn_however_long_the_line():
    cue = ScrollingText(text="some words " * 5000, duration_s=5000)
    line = ScrollingLine(cue, Screen.of((960, 540), Display()))
    assert {len(line.in_view(at_s)) for at_s in np.linspace(10, 4990, 99)} <= {5, 6, 7}
