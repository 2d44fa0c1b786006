import numpy as np
import pytest
import soundfile

from sessions.errors import InputError
from sessions.recordings.sound import open_sound
from sessions.user_files.audio import CUT_SHORT, read_audio


@pytest.fixture
def sphere(tmp_path):
    samples = (2000 * np.sin(np.arange(16_000) / 7.3) * np.hanning(16_000)).astype(np.int16)
    soundfile.write(tmp_path / "a.wav", samples, 16_000, format="NIST", endian="LITTLE")
    return tmp_path / "a.wav"


def test_a_file_copied_as_text_is_repaired_with_a_warning(sphere):
    samples = 1.3 * read_audio(sphere).samples[:, 0] * 32768
    samples[np.flatnonzero(samples > 2565)[[0, 20, -1]]] = 0x0A0D
    soundfile.write(sphere, samples.astype(np.int16), 16_000, format="NIST", endian="LITTLE")
    whole = read_audio(sphere)
    sphere.write_bytes(sphere.read_bytes().replace(b"\r\n", b"\n").replace(b"\r", b"\n"))
    assert np.abs(soundfile.read(sphere)[0]).max() > 0.9
    repaired = read_audio(sphere)
    assert "copied as text" in repaired.warning and not whole.warning
    np.testing.assert_allclose(repaired.samples, whole.samples, atol=4 / 32768)


def test_a_file_cut_short_is_not_repaired(sphere):
    whole = read_audio(sphere)
    sphere.write_bytes(sphere.read_bytes()[:-2])
    assert np.array_equal(read_audio(sphere).samples, whole.samples[:-1])


@pytest.mark.parametrize("kind", ["WAV", "AIFF"])
def test_a_file_that_ends_early_says_so(tmp_path, kind):
    path = tmp_path / "é a.wav"
    soundfile.write(path, np.zeros(1001), 16_000, format=kind, subtype="PCM_24")
    assert not read_audio(path).warning and not open_sound(path, 0).info.warnings
    path.write_bytes(path.read_bytes()[:-500])
    assert read_audio(path).warning == open_sound(path, 0).info.warnings[0] == CUT_SHORT


@pytest.mark.parametrize("frames", [0, 2**36 - 1])
@pytest.mark.parametrize("read", [read_audio, lambda path: open_sound(path, 0)])
def test_a_flac_file_with_no_true_length_is_refused(tmp_path, read, frames):
    path = tmp_path / "a.flac"
    soundfile.write(path, np.zeros(1000), 16_000)
    content = path.read_bytes()
    stated = int.from_bytes(content[21:26]) >> 36 << 36 | frames
    path.write_bytes(content[:21] + stated.to_bytes(5) + content[26:])
    with pytest.raises(InputError, match="states no length"):
        read(path)


@pytest.mark.parametrize("content", [None, b"", b"not a sound"])
def test_a_bad_file_is_named(tmp_path, content):
    if content is not None:
        (tmp_path / "b.wav").write_bytes(content)
    with pytest.raises(InputError, match=r"b\.wav"):
        read_audio(tmp_path / "b.wav")
