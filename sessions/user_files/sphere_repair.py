"""Repairs a NIST SPHERE file that was copied as text, as Git and FTP can do.

Such a copy turns each byte pair CR LF into LF. From the lost byte on, the halves of every sample
are swapped, and the speech reads as loud noise.
"""

import re

import numpy as np
from numpy.typing import NDArray

_HEADER_BYTES = 1024
_MOST_LOST_BYTES = 200
_NEAR_BYTES = 32


def restore_lost_bytes(content: bytes) -> bytes | None:
    """The file with its lost bytes put back, or None if it does not have this damage."""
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
