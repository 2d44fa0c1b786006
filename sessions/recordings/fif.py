"""FIF, through MNE. The filler that it gives for samples never taken becomes a gap."""

from pathlib import Path

import mne
import numpy as np
from mne.io.constants import FIFF

from sessions.contact import Contact
from sessions.recordings import mne_rows
from sessions.recordings.channel_types import StatedChannel, describe
from sessions.recordings.recording import Mark, RecordedStream, Recording, segments_from
from sessions.recordings.rows import joined

_SKIPPED = "BAD_ACQ_SKIP"
_ELECTRODES = {"ecog", "seeg", "dbs", "eeg"}


def read(path: Path) -> Recording:
    raw = mne.io.read_raw_fif(path, verbose="error")
    rate_hz, notes = float(raw.info["sfreq"]), mne_rows.annotations(raw)
    kinds = raw.get_channel_types()
    # MNE calls a channel misc unless it is told a type, so with no electrode that states nothing.
    unstated = None if _ELECTRODES & set(kinds) else "misc"
    stated = [
        StatedChannel(
            name=channel["ch_name"],
            unit="V" if channel["unit"] == FIFF.FIFF_UNIT_V or kind == unstated else "",
            scale=float(gain),
            type="" if kind == unstated else kind,
        )
        for channel, kind, gain in zip(raw.info["chs"], kinds, mne_rows.gains(raw), strict=True)
    ]
    info = describe(stated, rate_hz, mne_rows.sample_type(raw), "FIF")
    total = int(raw.n_times)
    skips = sorted(
        (round(onset_s * rate_hz), round((onset_s + duration_s) * rate_hz))
        for onset_s, duration_s, text in notes
        if text.upper() == _SKIPPED
    )
    spans, start = [], 0
    for skip_start, skip_stop in [*skips, (total, total)]:
        # Times count from the file's first sample, so filler at the very start has to stay.
        if skip_start > 0:
            spans += [(start, min(skip_start, total))] * (start < min(skip_start, total))
            start = max(start, skip_stop)
    lengths = [stop - start for start, stop in spans]
    firsts = np.cumsum([0, *lengths]).tolist()
    stream = RecordedStream(
        info,
        firsts[-1],
        joined([(stop - start, mne_rows.stored_rows(raw, start)) for start, stop in spans]),
        segments_from(zip(firsts, (start / rate_hz for start, _ in spans), strict=False), rate_hz),
    )
    return Recording(
        (stream,),
        tuple(Mark.from_text(onset_s, text) for onset_s, _, text in notes),
        tuple(Contact(name=name, status="bad") for name in raw.info["bads"]),
        raw.info["line_freq"],
    )
