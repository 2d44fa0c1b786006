"""FIF, through MNE. The filler that it gives for samples never taken becomes a gap."""

from pathlib import Path
from typing import Any

import mne
import numpy as np
from mne._fiff.open import _get_next_fname, fiff_open
from mne.io.constants import FIFF

from sessions.contact import Contact
from sessions.recordings import rows as mne_rows
from sessions.recordings.channel_types import StatedChannel, describe
from sessions.recordings.recording import CUT_SHORT, Mark, RecordedStream, Recording, segments_from
from sessions.recordings.rows import joined

_SKIPPED = "BAD_ACQ_SKIP"
_TAG_BYTES = 16
_CLOSING_BYTES = 2 * (_TAG_BYTES + 4)
_ELECTRODES = {"ecog", "seeg", "dbs", "eeg"}


def read(path: Path) -> Recording:
    raw = mne.io.read_raw_fif(path, on_split_missing="ignore", verbose="error")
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
    total, is_cut = _whole_samples(raw)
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
        (CUT_SHORT,) * is_cut,
    )


def _whole_samples(raw: Any) -> tuple[int, bool]:
    """Also whether the recording is cut short. MNE counts the samples that a buffer claims."""
    samples = 0
    for file, part in zip(map(Path, raw.filenames), raw._raw_extras, strict=True):
        size, end = np.inf if file.suffix == ".gz" else file.stat().st_size, 0
        for buffer, count in zip(part["ent"], np.diff(part["bounds"]).tolist(), strict=True):
            end = buffer.pos + _TAG_BYTES + buffer.size if buffer else end
            if end > size:
                return samples, True
            samples += count
        if end + _CLOSING_BYTES > size:
            return samples, True
    opened, tree, _ = fiff_open(file)
    with opened:
        return samples, _get_next_fname(opened, file, tree) is not None
