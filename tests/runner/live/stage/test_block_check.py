import subprocess
import sys

import numpy as np
import PIL.Image
import pytest
import soundfile

from runner.live.stage import fonts
from runner.live.stage.block_check import block_problems, check_blocks
from runner.live.stage.media import read_image
from sessions.errors import InputError
from sessions.trials import Block, Image, ScrollingText, Sound, Text, Trial


def problems(*cues, instructions=""):
    trials = tuple(Trial(label="x", cues=(cue,)) for cue in cues)
    block = Block(paradigm="task", settings={}, instructions=instructions, trials=trials)
    return block_problems([block])


def text(words):
    return Text(text=words, duration_s=1)


def test_ipa_and_japanese_need_no_system_font(monkeypatch):
    monkeypatch.setattr(fonts, "_system_fonts", list)
    assert problems(text("/aː/ ʒ θ ŋ"), text("か キ"), instructions="「aː」と言ってください") == []
    assert len(set(fonts.choose_fonts("say か").values())) == 1


def test_a_system_font_fills_in_and_a_damaged_one_is_passed_over(monkeypatch, tmp_path):
    dejavu, japanese = fonts._shipped_fonts(False)
    (tmp_path / "damaged.ttf").write_text("no font")
    monkeypatch.setattr(fonts, "_shipped_fonts", lambda _: [dejavu])
    monkeypatch.setattr(fonts, "_system_fonts", lambda: [tmp_path / "damaged.ttf", japanese])
    assert fonts.choose_fonts("かa") == {"か": japanese, "a": japanese}


def test_an_uncovered_character_is_named_once_with_its_place():
    first, second = problems(text("a"), text("b\u0378"), text("b\u0378"), instructions="\x07")
    assert first.startswith("task, instructions:") and "U+0007" in first
    assert second.startswith("task, trial 2 (x):") and "U+0378" in second


@pytest.mark.parametrize(
    ("cue", "message"),
    [
        (text("\u200b "), "shows nothing"),
        (text("word " * 400), "too many"),
        (ScrollingText(text="שלום עולם", duration_s=5), "right"),
        (Image(file="no-such.png", duration_s=1), "no image file"),
        (Sound(file="no-such.wav", duration_s=1), "no sound file"),
        (Image(file=__file__, duration_s=1), "cannot be read"),
        (Sound(file=__file__, duration_s=1), "cannot be read"),
    ],
)
def test_what_cannot_be_shown_is_refused(cue, message):
    (problem,) = problems(cue)
    assert message in problem


def test_an_image_that_was_cut_short_is_found(tmp_path):
    file = tmp_path / "cut.jpg"
    PIL.Image.effect_noise((200, 200), 50).save(file)
    assert problems(Image(file=file, duration_s=1)) == []
    file.write_bytes(file.read_bytes()[:3000])
    assert "cut.jpg cannot be read" in problems(Image(file=file, duration_s=1))[0]


def test_photos_are_turned_upright_and_deep_greys_are_scaled(tmp_path):
    exif = PIL.Image.Exif()
    exif[0x112] = 6
    PIL.Image.new("CMYK", (40, 20)).save(tmp_path / "photo.jpg", exif=exif)
    PIL.Image.fromarray(np.full((2, 2), 0x8000, np.uint16)).save(tmp_path / "deep.png")
    assert read_image(tmp_path / "photo.jpg").size == (20, 40)
    assert read_image(tmp_path / "deep.png").getpixel((0, 0)) == (128, 128, 128)


def test_a_sound_must_be_audible_and_fit_its_cue(tmp_path):
    soundfile.write(tmp_path / "tone.wav", np.sin(np.arange(8000)) / 2, 8000)
    soundfile.write(tmp_path / "hush.wav", np.zeros(80), 8000)
    assert problems(Sound(file=tmp_path / "tone.wav", duration_s=1)) == []
    assert "lasts 1.000 s" in problems(Sound(file=tmp_path / "tone.wav", duration_s=0.9))[0]
    assert "silent" in problems(Sound(file=tmp_path / "hush.wav", duration_s=1))[0]


def test_many_problems_make_one_short_error():
    trials = tuple(Trial(label="x", cues=(text(f"{n}\u0378"),)) for n in range(8))
    with pytest.raises(InputError, match="3 more"):
        check_blocks([Block(paradigm="task", settings={}, trials=trials)])


def test_checks_and_previews_need_no_psychopy():
    program = (
        "import sys, runner.live.stage.process, runner.live.stage.block_check;"
        "import runner.live.stage.preview;"
        "sys.exit('psychopy' in sys.modules or 'pyglet' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
