"""Writes small files as the vendors do, from their published layouts."""

import struct

import numpy as np

PATIENT = b"Zebulon Quarles"


def _fields(values, width):
    return b"".join(str(value).encode("latin-1").ljust(width)[:width] for value in values)


def write_edf(path, signals, rate_hz, *, starts_s=None, notes=(), unit="uV", gain=0.25):
    """`signals` gives whole numbers by name, in records of 1 s. A .bdf path gives BDF."""
    is_bdf = path.suffix == ".bdf"
    width, top = (3, 1 << 23) if is_bdf else (2, 1 << 15)
    count = len(next(iter(signals.values()))) // rate_hz
    parts = {}
    for name, values in signals.items():
        values = np.asarray(values[: len(values) // count * count], "<i4")
        parts[name] = values.view(np.uint8).reshape(-1, 4)[:, :width].reshape(count, -1)
    if annotated := bool(notes) or starts_s is not None:
        texts = [b"+%.6f\x14\x14\0" % at for at in (range(count) if starts_s is None else starts_s)]
        for number, (time_s, text) in enumerate(notes):
            texts[number * count // len(notes)] += b"+%.4f\x14%s\x14\0" % (time_s, text.encode())
        size = -(-max(map(len, texts)) // 6) * 6
        content = np.frombuffer(b"".join(text.ljust(size, b"\0") for text in texts), np.uint8)
        parts[f"{path.suffix[1:].upper()} Annotations"] = content.reshape(count, -1)
    n, kind = len(parts), "" if not annotated else "EDF+C" if starts_s is None else "EDF+D"
    limits = (int(-top * gain), int((top - 4) * gain), -top, top - 4)
    header = (b"\xffBIOSEMI" if is_bdf else b"0       ") + PATIENT.ljust(160) + b"01.01.2012.00.00"
    header += _fields([256 * (n + 1)], 8) + _fields([kind], 44) + _fields([count, 1], 8)
    header += _fields([n], 4) + _fields(parts, 16) + b" " * 80 * n + _fields([unit] * n, 8)
    header += b"".join(_fields([limit] * n, 8) for limit in limits) + b" " * 80 * n
    header += _fields([part.shape[1] // width for part in parts.values()], 8) + b" " * 32 * n
    path.write_bytes(header + np.hstack(list(parts.values())).tobytes())
    return path


def write_bci2000(path, rows, codes, rate="1200.5Hz", gain="0.1muV", sample_type="int16"):
    """The codes go into eight one-bit states that straddle a byte."""
    n = rows.shape[1]
    lines = [
        "[ State Vector Definition ]",
        "Running 1 0 0 0",
        *(f"DigitalInput{bit + 1} 1 0 {(bit + 3) // 8} {(bit + 3) % 8}" for bit in range(8)),
        "[ Parameter Definition ]",
        f"Storage string SubjectName= {PATIENT.decode().replace(' ', '%20')} % % % // alias",
        f"Source:Signal%20Properties float SamplingRate= {rate} 256 0 % // rate",
        f"Source floatlist SourceChGain= {n} {f'{gain} ' * n}1 % % // gain",
        f"Source floatlist SourceChOffset= {n} {'10 ' * n}0 % % // offset",
        f"Source list ChannelNames= {n} {' '.join(f'G%20{i + 1}' for i in range(n))} // names",
    ]
    rest = "\r\n".join(["", *lines, "", ""])
    first = "BCI2000V= 1.1 HeaderLen= {:6d} SourceCh= {} StatevectorLen= 2 DataFormat= {}"
    header = first.format(len(first.format(0, n, sample_type) + rest), n, sample_type) + rest
    states = (np.asarray(codes) << 3 | 1).astype("<u2")[:, None]
    body = np.hstack([rows.astype(sample_type).view(np.uint8), states.view(np.uint8)])
    path.write_bytes(header.encode() + body.tobytes())
    return path


def write_trc(path, rows, rate_hz, triggers=(), cuts=(), first_electrode=600):
    """Steps of 0.1 µV. `cuts` has each part's sample in the original, and in this file."""
    n = rows.shape[1]
    electrode = struct.Struct("<2x6s6s5ih8xH82x")
    electrodes = (
        electrode.pack(b"G%d" % (i + 1), b"G2", 0, 63999, 32000, -3200, 3200, 0, 1)
        for i in range(n)
    )
    zones = dict.fromkeys(["ORDER", "LABCOD", "NOTE", "FLAGS", "TRONCA"], b"")
    zones |= dict.fromkeys(["IMPED_B", "IMPED_E", "MONTAGE", "COMPRESS", "AVERAGE"], b"")
    zones |= dict.fromkeys(["HISTORY", "DVIDEO", "EVENT A", "EVENT B", "TRIGGER"], b"")
    zones["ORDER"] = np.arange(first_electrode, first_electrode + n, dtype="<u2").tobytes()
    zones["LABCOD"] = bytes(128 * first_electrode) + b"".join(electrodes)
    zones["NOTE"] = struct.pack("<I40s", 5, PATIENT) + bytes(44)
    zones["TRONCA"] = b"".join(struct.pack("<II", *cut) for cut in cuts) + bytes(16)
    zones["TRIGGER"] = b"".join(struct.pack("<IH", *one) for one in triggers) + b"\xff" * 12
    table, at = b"", 640
    for name, content in zones.items():
        table += struct.pack("<8sII", name.encode().ljust(8), at, len(content))
        at += len(content)
    header = bytearray(176)
    header[64 : 64 + len(PATIENT)], header[175] = PATIENT, 4
    struct.pack_into("<IHHHH", header, 138, at, n, 2 * n, rate_hz, 2)
    samples = (rows.astype(int) + 32000).astype("<u2").tobytes()
    path.write_bytes((header + table).ljust(640, b"\0") + b"".join(zones.values()) + samples)
    return path


def write_blackrock(path, parts, events):
    """Specification 2.3 at 2 kHz. `parts` and `events` pair a tick with rows, or with a code."""
    n = parts[0][1].shape[1]
    origin = struct.pack("<8H", 2020, 1, 3, 1, 12, 0, 0, 0)
    nsx = struct.pack("<8s2BI16s256sII", b"NEURALCD", 2, 3, 314 + 66 * n, b"", PATIENT, 15, 30000)
    nsx += origin + struct.pack("<I", n)
    for i in range(1, n + 1):
        ranges = (-32764, 32764, -8191, 8191)
        nsx += struct.pack("<2sH16s2B4h16s20x", b"CC", i, b"elec%d" % i, 1, i, *ranges, b"uV")
    for tick, rows in parts:
        nsx += struct.pack("<BII", 1, tick, len(rows)) + rows.astype("<i2").tobytes()
    path.write_bytes(nsx)
    nev = struct.pack("<8s2BHIIII", b"NEURALEV", 2, 3, 1, 336 + 32, 104, 30000, 30000)
    nev += origin + bytes(288) + struct.pack("<I", 1)
    nev += struct.pack("<8sH2BHHhh2BH8x", b"NEUEVWAV", 1, 1, 1, 250, 0, 0, 0, 0, 2, 48)
    nev += b"".join(struct.pack("<IHBxH94x", tick, 0, 1, code) for tick, code in events)
    path.with_suffix(".nev").write_bytes(nev)
    return path


def write_xdf(path, streams, labels=()):
    """Each stream is its type, rate, timestamps, and rows or strings."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    listed = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
    content = [b"XDF:", chunk(1, b"<info><version>1.0</version></info>")]
    for number, (kind, rate_hz, stamps_s, rows) in enumerate(streams, start=1):
        own = struct.pack("<I", number)
        count, form = (rows.shape[1], "float32") if rate_hz else (1, "string")
        header = (
            f"<info><name>{kind}</name><type>{kind}</type><channel_count>{count}</channel_count>"
            f"<nominal_srate>{rate_hz}</nominal_srate><channel_format>{form}</channel_format>"
            f"<desc><channels>{listed}</channels></desc></info>"
        )
        content.append(chunk(2, own + header.encode()))
        values = [
            row.astype("<f4").tobytes() if rate_hz else bytes([1, len(row)]) + row.encode()
            for row in rows
        ]
        samples = [struct.pack("<Bd", 8, t) + v for t, v in zip(stamps_s, values, strict=True)]
        for at in range(0, len(samples), 250):
            part = samples[at : at + 250]
            content.append(chunk(3, own + struct.pack("<BI", 4, len(part)) + b"".join(part)))
        content += [chunk(4, own + struct.pack("<dd", t, 0)) for t in (stamps_s[0], stamps_s[-1])]
    path.write_bytes(b"".join(content))
    return path
