"""The packets that Micromed's SystemPlus would send, for a made-up patient."""

import struct
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

SURNAME, FIRST_NAME = b"Notarealsurname", b"Madeupfirstname"
GROUND = 32768
MICROVOLTS_PER_STEP = 6400 / 65536

_ZONES = "ORDER,LABCOD,NOTE,FLAGS,TRONCA,IMPED_B,IMPED_E,MONTAGE,COMPRESS,AVERAGE,HISTORY,DVIDEO"
_ORDER_AT, _LABCOD_AT = 640, 1152


def header_packet(labels: Sequence[str], rate_hz: int) -> bytes:
    count = len(labels)
    header = bytearray(_LABCOD_AT + 128 * (count + 1))
    struct.pack_into("22s20s3B", header, 64, SURNAME, FIRST_NAME, 7, 14, 61)
    struct.pack_into("<I4H", header, 138, len(header), count, 2 * count, rate_hz, 2)
    header[175] = 4
    places = {"ORDER": (_ORDER_AT, 512), "LABCOD": (_LABCOD_AT, 128 * (count + 1))}
    for number, zone in enumerate([*_ZONES.split(","), "EVENT A", "EVENT B", "TRIGGER"]):
        place = places.get(zone, (len(header), 0))
        struct.pack_into("<8s2I", header, 176 + 16 * number, zone.ljust(8).encode(), *place)
    for number, label in enumerate(labels, start=1):
        struct.pack_into("<H", header, _ORDER_AT + 2 * (number - 1), number)
        record = label.encode(), b"G2", 0, 65535, GROUND, -3200, 3200, int(label == "MKR"), 1
        struct.pack_into("<2x6s6s5ih8xH", header, _LABCOD_AT + 128 * number, *record)
    return _packet(0, bytes(header))


def data_packet(samples: NDArray[np.generic]) -> bytes:
    return _packet(1, samples.astype("<u2").tobytes())


def note_packet(sample: int, text: bytes) -> bytes:
    return _packet(2, struct.pack("<I40s", sample, text))


def marker_packet(sample: int, code: int) -> bytes:
    return _packet(3, struct.pack("<IH", sample, code))


def _packet(kind: int, payload: bytes) -> bytes:
    return b"MICM" + struct.pack("<HI", kind, len(payload)) + payload
