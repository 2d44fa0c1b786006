import ast
import inspect
from pathlib import Path

import numpy as np
import pytest
import soundfile
from PIL import Image
from scipy.signal import welch

import decoding
import paradigms
from paradigms import listening, picture_naming, word_repetition
from paradigms.blocks import blocks_for
from runner.live.stage.block_check import block_problems
from sessions.errors import InputError

NAMES = ["picture-naming", "word-repetition", "listening"]


def trials_of(name, **values):
    (block,) = blocks_for(name, values, 1)
    return block.trials


@pytest.fixture
def pictures(tmp_path):
    for name in ("Sofa.png", "ice_cream.jpg"):
        Image.new("L", (8, 8), 200).save(tmp_path / name)
    return tmp_path


@pytest.mark.parametrize("module", [picture_naming, word_repetition, listening])
def test_they_are_written_from_public_names(module):
    for node in ast.walk(ast.parse(inspect.getsource(module))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith(("paradigms", "decoding")):
            assert node.module == "paradigms"
            assert {name.name for name in node.names} <= set(paradigms.__all__)
        if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "decoding":
            assert node.attr in decoding.__all__


def test_sixty_different_pictures_are_built_in():
    trials = trials_of("picture-naming")
    assert len({Path(trial.cues[0].file).read_bytes() for trial in trials}) == 60


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    ("language", "apple"), [("nl", "appel"), ("fr", "pomme"), ("ja", "りんご")]
)
def test_the_items_and_screens_follow_the_language(name, language, apple):
    (block,), (english,) = (
        blocks_for(name, {"language": own, "items": 3}, 1) for own in (language, "en")
    )
    assert apple in {trial.label for trial in block.trials}
    assert block.instructions != english.instructions
    assert not block_problems([block])


def test_a_language_without_items_asks_for_the_labs_own():
    with pytest.raises(InputError, match=r"not 'fi'\. Give your own"):
        trials_of("word-repetition", language="fi")
    assert trials_of("word-repetition", language="fi", words=["kissa"])[0].words == ("kissa",)
    with pytest.raises(InputError, match="cannot be synthesised"):
        trials_of("listening", language="qq", sounds=["kissa"])


def test_a_folder_is_named_by_its_files_or_by_its_table(pictures):
    assert {t.label for t in trials_of("picture-naming", pictures=str(pictures))} == {
        "sofa",
        "ice cream",
    }
    (pictures / "names.csv").write_text('Picture,Name,Accepted\nSofa.png,sofa,"couch, settee"\n')
    (trial,) = trials_of("picture-naming", pictures=str(pictures))
    assert (trial.cues[0].file, trial.tags["accepted"]) == (pictures / "Sofa.png", "couch;settee")


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("file,name\nsofa.gif,sofa\n", "line 2, column file: there is no"),
        ("name\nzebra\n", "has no picture"),
    ],
)
def test_a_missing_picture_is_named(pictures, table, message):
    (pictures / "names.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        trials_of("picture-naming", pictures=str(pictures))


def test_the_wait_grows_to_fit_a_labs_recordings(tmp_path):
    for name, seconds in (("cat", 0.5), ("hippopotamus", 2)):
        soundfile.write(tmp_path / f"{name}.wav", np.full(int(8000 * seconds), 0.1), 8000)
    trials = trials_of("word-repetition", words=str(tmp_path))
    assert [trial.cues[0].duration_s for trial in trials] == pytest.approx([2.4, 2.4])


def test_the_noise_matches_its_speech_and_is_not_that_speech():
    trials = trials_of("listening", sounds=["the small boat drifted past the harbour wall"])
    by_kind = {trial.label == "noise": soundfile.read(trial.cues[0].file)[0] for trial in trials}
    speech, noise = by_kind[False], by_kind[True]
    assert noise.std() == pytest.approx(speech.std(), rel=0.1)
    assert abs(np.corrcoef(speech, noise)[0, 1]) < 0.2
    spectra = [np.log(welch(sound)[1]) for sound in (speech, noise)]
    loudness = [s[: len(s) // 1500 * 1500].reshape(-1, 1500).std(axis=1) for s in (speech, noise)]
    assert min(np.corrcoef(*spectra)[0, 1], np.corrcoef(*loudness)[0, 1]) > 0.9
