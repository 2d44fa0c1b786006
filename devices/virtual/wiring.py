"""The rig file that describes a virtual bedside."""

from typing import Any

from devices.virtual.instruments import PHOTODIODE, TRIGGER
from devices.virtual.settings import AMPLIFIER, MICROPHONE, NEEDLES, BedsideSettings


def source_id(prefix: str, stream: str) -> str:
    return f"{prefix}-{stream}"


def rig_table(settings: BedsideSettings, port: str, source_prefix: str) -> dict[str, Any]:
    def stream(name: str, kind: str, **channels: str | int | None) -> dict[str, Any]:
        match = {"source_id": source_id(source_prefix, name)}
        wired = {key: channel for key, channel in channels.items() if channel}
        return {"adapter": "lsl", "kind": kind, "match": match, **wired}

    streams = {}
    if settings.amplifier:
        streams[AMPLIFIER] = stream(
            AMPLIFIER,
            "ecog",
            trigger_channel=TRIGGER.name if settings.trigger else None,
            photodiode_channel=PHOTODIODE.name if settings.photodiode else None,
        )
        if settings.electrodes == "hybrid":
            trigger = TRIGGER.name if settings.trigger else None
            streams[NEEDLES] = stream(NEEDLES, "micro", trigger_channel=trigger)
    if settings.microphone:
        streams[MICROPHONE] = stream(MICROPHONE, "audio", sync_channel=2 if settings.sync else None)
    rig = {"name": "virtual-bedside", "line_frequency": settings.line_frequency, "streams": streams}
    if settings.trigger_box:
        rig["trigger"] = {"adapter": "serial", "box": "triggerbox", "port": port}
    return rig
