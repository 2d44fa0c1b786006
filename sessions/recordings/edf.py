"""EDF, EDF+ and BDF.

edfio parses the header. The records are read here, as edfio and MNE join those of an EDF+D file
across its gaps, MNE resamples slower channels, and edfio loads a BDF file whole.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import edfio
import numpy as np
from numpy.typing import NDArray

from sessions.recordings.channel_types import StatedChannel, describe
from sessions.recordings.recording import CUT_SHORT, Mark, RecordedStream, Recording, segments_from
from sessions.recordings.rows import read_records

_FIELD_BYTES = 256
_MOST_RECORD_BYTES = 1 << 28
_TIMED_TEXTS = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15[\d.]*)?\x14([^\x00]*)")
_ONSET = re.compile(rb"[+-]\d+\.\d+(\x15[\d.]*)?")
_ANNOTATIONS, _RENAMED = b"DF Annotations", b"DF_Annotations"
# BioSemi keeps the amplifier's own state above these bits.
_STATUS_MASK = 0xFFFF


@dataclass(frozen=True)
class _Records:
    path: Path
    offset: int
    value_bytes: int
    starts: list[int]
    """Where each signal begins in a record, in bytes, and where the last one ends."""

    def signal_bytes(self, signal: int, count: int) -> list[bytes]:
        """One signal's part of each record, less the padding."""
        parts = []
        with self.path.open("rb", buffering=0) as file:
            for record in range(count):
                file.seek(self.offset + record * self.starts[-1] + self.starts[signal])
                parts.append(file.read(self.starts[signal + 1] - self.starts[signal]).rstrip(b"\0"))
        return parts

    def values(self, signals: Sequence[int], start: int, stop: int) -> NDArray[Any]:
        """Samples by signals, which must be of one rate."""
        width = self.value_bytes
        per_record = (self.starts[signals[0] + 1] - self.starts[signals[0]]) // width
        first, end = start // per_record, -(-stop // per_record)
        rows = np.empty((len(signals), stop - start), "<i2" if width == 2 else "<i4")
        skipped = start - first * per_record
        with self.path.open("rb", buffering=0) as file:
            # A few lines of a wide file are quicker to seek than to read past.
            sparse = len(signals) * (per_record * width + 16_384) < self.starts[-1]
            whole = (
                None
                if sparse
                else read_records(self.path, self.offset, self.starts[-1], first, end)
            )
            for row, signal in zip(rows, signals, strict=True):
                if whole is None:
                    own = np.empty((end - first, per_record * width), np.uint8)
                    for record, part in enumerate(own, start=first):
                        file.seek(self.offset + record * self.starts[-1] + self.starts[signal])
                        part[:] = np.frombuffer(file.read(len(part)), np.uint8)
                else:
                    own = whole[:, self.starts[signal] : self.starts[signal + 1]]
                row[:] = _integers(own.reshape(-1, width)[skipped : skipped + len(row)])
        return rows.T


def _integers(values: NDArray[np.uint8]) -> NDArray[Any]:
    if values.shape[1] == 2:
        return values.view("<i2")[:, 0]
    padded = np.zeros((len(values), 4), np.uint8)
    padded[:, 1:] = values
    return np.asarray(padded.view("<i4")[:, 0] >> 8)


def read(path: Path) -> Recording:
    header = _header(path)
    is_bdf = header[0] == 0xFF
    # BDF's header has the same fields. Under their own label, edfio would hide the annotations.
    edf = edfio.read_edf(header.replace(_ANNOTATIONS, _RENAMED), header_encoding="latin-1")
    signals = edf.signals
    width = 3 if is_bdf else 2
    sizes = [signal.samples_per_data_record * width for signal in signals]
    if min(sizes) < 1 or sum(sizes) > _MOST_RECORD_BYTES:
        raise ValueError(f"it claims data records of {sum(sizes)} bytes")
    records = _Records(path, len(header), width, np.cumsum([0, *sizes]).tolist())
    stated, present = int(header[236:244]), (path.stat().st_size - len(header)) // sum(sizes)
    # A recorder that was not stopped leaves a count of 0 or -1.
    count = min(stated, present) if stated > 0 else present
    notes = [at for at, signal in enumerate(signals) if signal.label.endswith(_RENAMED.decode())]
    starts_s, marks = _annotations(records, notes, count)
    if edf.reserved[3:5] != "+D":
        starts_s = starts_s[:1]
    elif len(starts_s) < count:
        raise ValueError("it has gaps (EDF+D), but some records do not say when they begin")
    by_size = defaultdict(list)
    for index, signal in enumerate(signals):
        if index not in notes:
            by_size[signal.samples_per_data_record].append(index)

    def stream(size: int, own: list[int]) -> RecordedStream:
        rate_hz = round(signals[own[0]].sampling_frequency, 9)
        channels = [_channel(signals[index], _label(header, index)) for index in own]
        info = describe(channels, rate_hz, *(("int32", "BDF") if is_bdf else ("int16", "EDF")))
        if is_bdf and any(channel.name == "Status" for channel in channels):
            info = info.model_copy(update={"trigger_mask": _STATUS_MASK})
        return RecordedStream(
            info,
            count * size,
            lambda start, stop, columns: records.values([own[c] for c in columns], start, stop),
            segments_from(((size * at, start_s) for at, start_s in enumerate(starts_s)), rate_hz),
        )

    streams = tuple(stream(size, own) for size, own in by_size.items())
    return Recording(streams, tuple(marks), warnings=(CUT_SHORT,) * (present < stated))


def _header(path: Path) -> bytes:
    with path.open("rb") as file:
        header = file.read(_FIELD_BYTES)
        signals = header[252:].strip()
        if header[:8].rstrip() not in (b"0", b"\xffBIOSEMI") or not signals.isdigit():
            raise ValueError("it does not begin with the format's header")
        header += file.read(_FIELD_BYTES * int(signals))
    if len(header) < _FIELD_BYTES * (int(signals) + 1) or not int(signals):
        raise ValueError("its header is incomplete")
    # The patient's fields go no further. Some exporters write decimal commas or pad with zeros.
    ranges = slice(_FIELD_BYTES + 104 * int(signals), _FIELD_BYTES + 136 * int(signals))
    fixed = header[:8] + b" " * 160 + header[168:_FIELD_BYTES].replace(b",", b".")
    numbers = header[ranges].replace(b",", b".")
    cleaned = fixed + header[_FIELD_BYTES : ranges.start] + numbers + header[ranges.stop :]
    return cleaned.replace(b"\0", b" ")


def _label(header: bytes, signal: int) -> str:
    """edfio would strip the last byte of some letters, as if it were a space."""
    return header[_FIELD_BYTES + 16 * signal :][:16].strip().decode("latin-1")


def _channel(signal: edfio.EdfSignal, label: str) -> StatedChannel:
    steps = signal.digital_max - signal.digital_min
    scale = (signal.physical_max - signal.physical_min) / steps if steps else 0.0
    prefix, _, rest = label.partition(" ")
    return StatedChannel(
        name=label,
        unit=signal.physical_dimension.replace("\x83\xca", "u"),  # µ in Shift JIS
        scale=scale,
        offset=signal.physical_min - signal.digital_min * scale,
        type=prefix if rest and prefix.lower() in ("ecog", "seeg") else "",
    )


def _annotations(
    records: _Records, signals: list[int], count: int
) -> tuple[list[float], list[Mark]]:
    """When each record begins, which its first annotation says, and the other annotations."""
    starts_s, marks = [], []
    for signal in signals:
        for content in records.signal_bytes(signal, count):
            for place, (onset, texts) in enumerate(_TIMED_TEXTS.findall(content)):
                time_s = float(onset)
                if signal == signals[0] and place == 0:
                    starts_s.append(time_s)
                for text in filter(None, texts.split(b"\x14")):
                    if _ONSET.fullmatch(text):  # Nihon Kohden leaves out the byte that ends a list.
                        time_s = float(text.partition(b"\x15")[0])
                    else:
                        marks.append(Mark.from_text(time_s, text.decode(errors="replace")))
    return starts_s, marks
