"""Reads a sound file, whatever its name says of its format."""

import io
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
from numpy.typing import NDArray

from sessions.errors import InputError

CUT_SHORT = "The sound file ends sooner than it should. It was read as far as it is whole."
_REPAIRED = (
    "The sound file lost bytes when it was copied as text, which turns speech into noise. They "
    "were put back for this reading, and the file is unchanged. Get a binary copy if you can."
)
_LONGEST_S = 2 * 86_400
# How libsndfile notes that the samples of a WAV or AIFF file end before their stated size.
_WRONG_SIZE = re.compile(r"^ *(?:data|SSND) : (\d+) \(should be (\d+)\)", re.MULTILINE)
# A program that writes to a pipe cannot go back, and states a size near the largest.
_UNSTATED_BYTES = 0x7FFF_0000

_HEADER_BYTES = 1024
_MOST_LOST_BYTES = 200
_NEAR_BYTES = 32


@dataclass(frozen=True)
class Audio:
    samples: NDArray[np.float32]
    """Samples by channels, with full scale at ±1."""
    rate_hz: float
    warning: str = ""
    """What was wrong with the file, if it could be read all the same. It names no file."""

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz


def read_audio(path: Path) -> Audio:
    try:
        with path.open("rb") as file:
            is_sphere = file.read(4) == b"NIST"
        repaired = restore_lost_bytes(path.read_bytes()) if is_sphere else None
        with soundfile.SoundFile(io.BytesIO(repaired) if repaired else path) as sound:
            if not has_believable_length(sound):
                raise InputError(f"{path} holds no sound, or states no length. Export it again.")
            warning = _REPAIRED if repaired else CUT_SHORT if is_cut_short(sound) else ""
            samples = sound.read(sound.frames, dtype="float32", always_2d=True)
            return Audio(samples, float(sound.samplerate), warning)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from None
    except MemoryError:
        raise InputError(f"{path} is too long to load. Cut it into shorter files.") from None
    except soundfile.LibsndfileError as error:
        raise InputError(
            f"{path} is not a sound file that can be read ({error.error_string.rstrip('.')}). "
            "Save it as WAV or FLAC."
        ) from None


def has_believable_length(sound: Any) -> bool:
    """A recorder that was not stopped states none, and a FLAC stream an endless one."""
    return bool(0 < sound.frames < _LONGEST_S * sound.samplerate)


def is_cut_short(sound: Any) -> bool:
    sizes = _WRONG_SIZE.search(sound.extra_info)
    return sizes is not None and int(sizes[2]) + 1 < int(sizes[1]) < _UNSTATED_BYTES


def restore_lost_bytes(content: bytes) -> bytes | None:
    """Repairs a NIST SPHERE file that was copied as text. None if it does not have this damage.

    Such a copy turns each byte pair CR LF into LF. From the lost byte on, the halves of every
    sample are swapped, and the speech reads as loud noise.
    """
    header, body = content[:_HEADER_BYTES], content[_HEADER_BYTES:]
    count = re.search(rb"sample_count -i (\d+)", header)
    layout = (b"NIST_1A\n   1024\n", b"channel_count -i 1\n", b"sample_byte_format -s2 01\n")
    if not count or b"\r" in body or not all(line in header for line in layout):
        return None
    lost = 2 * int(count[1]) - len(body)
    octets = np.frombuffer(body, np.uint8)
    feeds = np.flatnonzero(octets[:-3] == ord("\n"))
    # A file that was only cut short has carriage returns, unless it is nearly silent.
    if not 0 < lost <= min(_MOST_LOST_BYTES, len(feeds) // 20):
        return None
    samples = octets[:-1] + 256.0 * octets[1:].view(np.int8)
    roughness = np.log1p(np.abs(samples[2:] - samples[:-2]))
    # Up to each line feed, how much rougher the sound is when read from even bytes than from odd.
    excess = np.cumsum(roughness * (-1) ** np.arange(len(roughness)))[feeds]
    costs = [excess]
    for slip in range(1, lost):
        earlier = np.r_[np.inf, np.minimum.accumulate(costs[-1])[:-1]]
        costs.append(earlier + (-1) ** slip * excess)
    chosen = [len(feeds)]
    for cost in reversed(costs):
        chosen.append(int(cost[: chosen[-1]].argmin()))
    places = feeds[chosen[:0:-1]]
    for slip, place in enumerate(places):  # Between line feeds close together, avoid a click.
        near = feeds[np.abs(feeds - place) < _NEAR_BYTES]
        tried = (np.r_[places[:slip], feed, places[slip + 1 :]] for feed in near)
        places = min(tried, key=lambda places: _clicks(_with_returns(octets, places)))
    return header + _with_returns(octets, places)


def _with_returns(octets: NDArray[np.uint8], places: NDArray[np.intp]) -> bytes:
    return np.insert(octets, places, ord("\r")).tobytes()


def _clicks(body: bytes) -> float:
    return float((np.diff(np.frombuffer(body, "<i2").astype(float), 2) ** 2).sum())
