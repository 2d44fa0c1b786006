"""A trial's band power in one stream, worked out piece by piece as its samples are stored."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from decoding.online.band_power import Band, BandPower, bands_for, frame_samples
from sessions.edits import read_bad_channels
from sessions.events import CueShown
from sessions.montage_layout import lay_out, peer_groups
from sessions.raw.growing_files import GrowingStream
from sessions.raw.stream_format import NEURAL
from sessions.session import Session

if TYPE_CHECKING:
    from calibration.results import Alignment

LEAD_IN_S = 0.6
"""The filters start afresh this long before each cue, so that no gap or artefact outlasts it."""
_LARGEST_PIECE_VALUES = 1 << 20
_SLOWEST_HZ = 100.0


@dataclass(frozen=True)
class Electrodes:
    """Those of one stream that neither the montage nor a person has ruled out."""

    stream: GrowingStream
    columns: list[int]
    groups: list[str]
    bands_hz: tuple[Band, ...]
    line_hz: float | None
    alignment: "Alignment | None"
    """For a stream that another system recorded, and that has no times of arrival."""

    @property
    def rows(self) -> list[str]:
        """A name for each band of each electrode."""
        names = self.stream.channel_names
        return [
            f"{self.stream.name}/{names[column]} {low_hz:.0f}-{high_hz:.0f} Hz"
            for low_hz, high_hz in self.bands_hz
            for column in self.columns
        ]

    def new_filter(self) -> BandPower:
        return BandPower(self.stream.rate_hz, self.bands_hz, self.line_hz, self.groups)


def electrodes_of(session: Session) -> list[Electrodes]:
    manifest, marks = session.manifest, read_bad_channels(session)
    found, alignment = [], None
    for stream in sorted(session.streams.values(), key=lambda stream: stream.order):
        marked = marks.get(stream.name, {})
        contacts = {
            column: contact
            for column, contact in lay_out(stream.info.channels, manifest.montage).items()
            if contact.type in NEURAL and contact.status == "good" and not marked.get(contact.name)
        }
        if not contacts or stream.rate_hz < _SLOWEST_HZ:
            continue
        is_foreign = manifest.imported or stream.info.attached
        if is_foreign and alignment is None:
            from calibration.align import align

            alignment = align(session)
        is_wide = any(contact.type == "micro" for contact in contacts.values())
        found.append(
            Electrodes(
                GrowingStream(stream.folder),
                list(contacts),
                peer_groups(list(contacts.values())),
                bands_for(stream.rate_hz, is_wide),
                manifest.line_frequency,
                alignment if is_foreign else None,
            )
        )
    return found


class Window:
    def __init__(self, electrodes: Electrodes, cue: CueShown, end_s: float) -> None:
        """`end_s` counts from the cue."""
        self._electrodes, self._stream, self._cue = electrodes, electrodes.stream, cue
        self._frame = frame_samples(self._stream.rate_hz)
        self._frame_s = self._frame / self._stream.rate_hz
        self._lead_frames = round(LEAD_IN_S / self._frame_s)
        self._length = (self._lead_frames + int(end_s / self._frame_s)) * self._frame
        self._filter = electrodes.new_filter()
        self._start: int | None = None
        self._taken = 0
        self._powers: list[NDArray[np.float64]] = []
        self.is_whole: bool | None = None
        """None while samples are still to come."""

    def advance(self) -> None:
        if self.is_whole is not None:
            return
        if self._start is None:
            self._start = self._find_start()
        if self._start is None or self._start < 0:
            self.is_whole = None if self._start is None else False
            return
        self._stream.refresh()
        stored = min(self._length, self._stream.samples - self._start)
        columns, lead = self._electrodes.columns, self._lead_frames * self._frame
        step = max(1, _LARGEST_PIECE_VALUES // (len(columns) * self._frame)) * self._frame
        while stored >= max(lead, self._taken + self._frame):
            # The first piece chooses the common average, so it is always the same one.
            until = min(self._taken + step, stored - stored % self._frame) if self._taken else lead
            samples = self._stream.read(self._start + self._taken, self._start + until, columns)
            self._powers.append(self._filter.push(samples))
            self._taken = until
        if self._taken == self._length:
            stop_s = self._cue.host_s + (self._length - lead) / self._stream.rate_hz
            self.is_whole = bool(self._electrodes.alignment) or self._stream.is_whole(
                self._start, self._start + self._length, stop_s
            )

    def power(self, edges_s: Sequence[float]) -> NDArray[np.float64]:
        """Rows by bins. A row is NaN throughout if it was lost for half of any bin."""
        rows = len(self._electrodes.columns) * len(self._electrodes.bands_hz)
        if not self.is_whole:
            return np.full((rows, len(edges_s) - 1), np.nan)
        frames = np.concatenate(self._powers, axis=2).reshape(rows, -1)
        edges = self._lead_frames + np.floor(np.array(edges_s) / self._frame_s).astype(int)
        is_there = ~np.isnan(frames)
        sums, counts = (
            np.add.reduceat(values[:, : edges[-1]], edges[:-1], axis=1, dtype=float)
            for values in (np.where(is_there, frames, 0), is_there)
        )
        is_kept = (2 * counts > np.diff(edges)).all(axis=1, keepdims=True)
        return np.where(is_kept, sums / np.maximum(counts, 1) + 1e-30, np.nan)

    def _find_start(self) -> int | None:
        """Negative if the window is known to hold a gap."""
        lead = self._lead_frames * self._frame
        if (alignment := self._electrodes.alignment) is None:
            sample = self._stream.sample_at(self._cue.host_s)
            return None if sample is None else sample - lead
        placed = alignment.streams.get(self._stream.name)
        cue_s = next(cue.onset_s for cue in alignment.cues if cue.event == self._cue)
        start_s = cue_s - lead / self._stream.rate_hz
        stop_s = start_s + self._length / self._stream.rate_hz
        if placed is None or not placed.time_map.covers(start_s, stop_s):
            return -1
        return round(float(placed.time_map.samples(start_s)))
