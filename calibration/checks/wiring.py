"""Checks that pulses and flashes come back. They go by order and count, which a load spares."""

from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher

import numpy as np
from numpy.typing import NDArray

from calibration.checks.finding import Finding, listing
from calibration.pulses.flashes import flash_positions
from calibration.pulses.matching import SentPulses
from calibration.pulses.stream_pulses import find_pulses
from devices.rig import Rig
from sessions.events import CueShown, Pulse
from sessions.raw.stream import Stream
from sessions.raw.stream_format import masked
from sessions.session import Session

BITS = range(8)
TEST_CODES = (*(1 << bit for bit in BITS), *(255 - (1 << bit) for bit in BITS))
"""Each bit alone, then all but each. So a line that is wired to any one bit shows half of them."""
TEST_INTERVAL_S = 0.13
"""Long enough to tell an input that holds each code from one that falls back."""

_CABLE = "Check the cable from the trigger box"


def check_pulses(probe: Session, rig: Rig) -> Iterator[Finding]:
    """One for each stream with samples. The rig has a box."""
    pulses = probe.events(Pulse)
    sent = SentPulses.logged(pulses)
    for stream in (stream for stream in probe.streams.values() if stream.samples and sent):
        name, is_audio = f"Pulses in {stream.name}", stream.info.kind == "audio"
        settings = rig.streams[stream.name]
        seen = find_pulses(stream, sent)
        if seen and len(seen.edges):
            if seen.edges.codes is None:
                yield _check_line(name, len(seen.edges), len(sent))
            else:
                yield _check_codes(name, seen.edges.codes, pulses, stream.info.trigger_mask)
        elif settings.carries_pulses:
            is_vital = not is_audio and settings.sync_channel is None and _spans(stream, sent)
            yield Finding.of(
                name,
                "error" if is_vital else "warning",
                f"None of {len(sent)} pulses came back. {_CABLE}, the box's power and model, and",
                "the input that the rig file names.",
                *["To record without pulses, take [trigger] out of the rig file."] * is_vital,
            )
        elif not is_audio:
            yield Finding.of(
                name,
                "warning",
                "The rig file gives it no trigger input, so its cues will be timed by the host",
                "clock, to about 100 ms. Wire the trigger box to it, and name that input.",
            )


def _spans(stream: Stream, sent: SentPulses) -> bool:
    """Whether enough was recorded that pulses would have to be in it."""
    return bool(stream.samples / stream.rate_hz > np.ptp(sent.times_s) / 2)


def _check_line(name: str, seen: int, sent: int) -> Finding:
    found = f"{seen} pulses came back for {sent} sent, on one line with no codes."
    if sent / 4 <= seen <= 1.5 * sent:
        return Finding.of(name, "pass", found)
    return Finding.of(name, "warning", found, f"{_CABLE}, and that input's gain.")


def _check_codes(
    name: str, codes: NDArray[np.int64], pulses: Sequence[Pulse], mask: int | None
) -> Finding:
    wired = int(masked(np.array([mask or 0xFF]), mask)[0]) & 0xFF
    bits = [bit for bit in BITS if wired >> bit & 1]
    if len(bits) == 1:
        return _check_line(name, len(codes), len(pulses))
    if len(np.unique(codes)) == 1:
        return Finding.of(
            name,
            "warning",
            f"Only the code {codes[0]} ever came back. One line is enough to align the session,",
            "but if more are wired, check the cable from the trigger box.",
        )
    changing = int(np.bitwise_or.reduce(codes) & ~np.bitwise_and.reduce(codes))
    if stuck := [f"bit {bit} (value {1 << bit})" for bit in bits if not changing >> bit & 1]:
        return Finding.of(
            name,
            "warning",
            f"These never changed: {listing(stuck)}. {_CABLE}, for a bent pin.",
            "The other bits are enough to align the session.",
        )
    tested = [p.code & wired for p in pulses if p.role == "test" and p.code & wired]
    matcher = SequenceMatcher(None, tested, (codes & wired).tolist(), autojunk=False)
    wrong = len(tested) - sum(run.size for run in matcher.get_matching_blocks())
    if wrong > 1:
        return Finding.of(
            name,
            "warning",
            f"{wrong} of {len(tested)} test codes came back wrong, or not at all. {_CABLE},",
            "for crossed or touching wires, and that a pulse lasts at least two samples.",
        )
    return Finding.of(name, "pass", f"All {len(bits)} trigger bits came back.")


def check_photodiode(probe: Session) -> Iterator[Finding]:
    shown = sum(cue.flash for cue in probe.events(CueShown))
    for stream in probe.streams.values():
        for column in stream.info.columns("photodiode") if stream.samples else ():
            name = f"Photodiode in {stream.name}"
            if not shown:
                yield Finding.of(name, "warning", "It cannot be checked without the screen.")
                continue
            seen = len(flash_positions(stream, column))
            found = f"It saw {seen} flashes for {shown} shown."
            if shown / 2 < seen <= shown + 1:
                yield Finding.of(name, "pass", found)
            else:
                remedy = (
                    "Fix it over the bottom left corner of the patient's screen, shield it from "
                    "the room's light, and check its cable."
                )
                yield Finding.of(name, "warning", found, remedy)
