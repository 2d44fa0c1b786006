import numpy as np
import pytest
import soundfile
import soxr
from praatio import textgrid
from typer.testing import CliRunner

from runner.cli import app
from runner.offline.importing.corpus import read_words
from sessions.user_files.textgrid import read_textgrid
from tests.decoding.speech.ward import RATE_HZ, room, say, tones


@pytest.fixture
def corpus(tmp_path):
    (tmp_path / "mes données").mkdir()
    return tmp_path / "mes données"


def add(corpus, name, audio=None, words="Good morning!", rate_hz=RATE_HZ):
    audio = room(2.5, (0.5, say("good morning"))) if audio is None else audio
    soundfile.write(corpus / f"{name}.wav", soxr.resample(audio, RATE_HZ, rate_hz), rate_hz)
    (corpus / f"{name}.lab").write_text(words, "utf-8")


def run(corpus, *options):
    out = str(corpus.parent / "out")
    return CliRunner().invoke(app, ["annotate", str(corpus), "--out", out, *options])


@pytest.mark.parametrize("rate_hz", [8000, 22_050, 48_000])
@pytest.mark.parametrize("layout", ["mono", "right", "opposed"])
def test_any_rate_and_layout(corpus, rate_hz, layout):
    voice = room(2.5, (0.5, say("good morning")))
    channels = {"mono": [voice], "right": [tones(2.5, 0.3, 50), voice], "opposed": [voice, -voice]}
    add(corpus, "prise é.1", np.column_stack(channels[layout]), rate_hz=rate_hz)
    assert run(corpus).exit_code == 0
    grid = textgrid.openTextgrid(str(corpus.parent / "out" / "prise é.1.TextGrid"), False)
    assert grid.tierNames == ("speech", "words", "phones")
    [speech] = grid.getTier("speech").entries
    assert speech.start == pytest.approx(0.5, abs=0.02) and "automatic" in speech.label
    assert [word.label for word in grid.getTier("words").entries] == ["Good", "morning"]
    assert grid.getTier("phones").entries[0].label == "G"


def test_bad_pairs_are_named_and_the_rest_is_done(corpus):
    for name in ("a broken", "b wordless", "c alone", "z good"):
        add(corpus, name)
    add(corpus, "d silent", room(1))
    add(corpus, "e unknown", words="good mornning утро")
    (corpus / "a broken.wav").write_bytes(b"junk")
    (corpus / "b wordless.lab").write_text(" \n")
    (corpus / "c alone.lab").unlink()
    (corpus / "._z good.wav").write_bytes(b"macOS keeps a file's attributes here")
    result = run(corpus)
    assert result.exit_code == 2 and result.stderr.count("Error:") == 3
    assert "1 could not be aligned, and have no phones: d silent" in result.stdout
    assert "'mornning' is not in the dictionary" in result.stderr
    assert "'утро' cannot be read in the language 'en'" in result.stderr
    assert not read_textgrid(corpus.parent / "out" / "d silent.TextGrid").tiers["phones"]
    assert read_textgrid(corpus.parent / "out" / "z good.TextGrid").tiers["phones"]


def test_a_corrected_file_is_kept(corpus):
    add(corpus, "a")
    run(corpus)
    path = corpus.parent / "out" / "a.TextGrid"
    path.write_bytes(corrected := path.read_bytes().replace(b'"G"', b'"K"'))
    assert "was kept" in run(corpus).stderr
    assert path.read_bytes() == corrected


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("“Don’t go,”\r\nhe said…", "utf-8-sig"),
        ("Don’t\tgo—he\u00a0said. ", "utf-16"),
        ("Don’t go – he said", "cp1252"),
        ("0.1\t0.5\tDon’t go\n0.6\t1.2\the said\n", "utf-8"),
    ],
)
def test_transcripts_as_people_save_them(tmp_path, text, encoding):
    (tmp_path / "a.lab").write_bytes(text.encode(encoding))
    assert read_words(tmp_path / "a.lab") == ["Don't", "go", "he", "said"]


@pytest.mark.parametrize(
    ("entry", "phones"),
    [(None, "m aː n"), ("MAAN\tm a n̪", "m a n̪"), ("maan  M AA1 N", "M AA1 N")],
)
def test_phones_come_from_the_language_or_the_dictionary(corpus, entry, phones):
    add(corpus, "a", room(2, (0.5, say("maan", (), "nl"))), "Maan.")
    options = ["--language", "nl"]
    if entry:
        (corpus / "nl.dict").write_text(entry, "utf-16")
        options = ["--dictionary", str(corpus / "nl.dict")]
    assert run(corpus, *options).exit_code == 0
    tiers = read_textgrid(corpus.parent / "out" / "a.TextGrid").tiers
    assert [phone.label for phone in tiers["phones"]] == phones.split()


def test_an_unknown_language_is_refused(corpus):
    add(corpus, "a")
    assert "no spelling rules" in str(run(corpus, "--language", "xx").exception)
