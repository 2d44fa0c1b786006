"""Writes an inventory as a rig file: what was found in comments, and a first guess at the rest."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from devices.box_profiles import BOXES
from runner.live.discovery.inventory import AudioInput, Inventory, Listed, LslStream

T = TypeVar("T")

_NEURAL_TYPES = ("", "eeg", "ieeg", "exg", "ecog", "seeg", "lfp")
_WIDE_BAND_HZ = 15_000


def starter_rig(inventory: Inventory) -> str:
    """It is all ASCII, so that it survives any terminal and any shell's redirection."""
    screens = inventory.screens_px.found
    lines = [
        *_comments("Serial ports", inventory.ports, lambda _, p: f"{p.name}: {p.description}"),
        *_comments("Microphones", inventory.microphones, lambda _, one: _microphone_line(one)),
        *_comments("Screens", inventory.screens_px, lambda n, px: f"{n}: {px[0]} x {px[1]} pixels"),
        *_comments("LSL streams", inventory.streams, lambda _, stream: _stream_line(stream)),
        "",
        "# A rig file to start from. Save all of this, edit it, and run `speechrig check`.",
        'name = "my-rig"',
        "line_frequency = 50  # 60 in the Americas and parts of Asia",
        "",
        "[display]",
        f"screen = {max(len(screens) - 1, 0)}  # the patient's",
        "# distance_cm = 100",
        "# width_cm = 53",
        "",
        "# Codes are written to this port, so name it only when you know that it is the box.",
        "# [trigger]",
        '# adapter = "serial"',
        f'# box = "triggerbox"  # one of: {", ".join(BOXES)}',
        f"# port = {_quoted(inventory.ports.found[-1].name if inventory.ports.found else 'COM3')}",
        "",
        *_neural_table(inventory.streams.found),
        "",
        *_microphone_table(inventory),
    ]
    return "\n".join(lines) + "\n"


def _comments(title: str, listed: Listed[T], describe: Callable[[int, T], str]) -> Iterator[str]:
    yield f"# {title}"
    entries = [describe(number, one) for number, one in enumerate(listed.found)]
    for entry in entries or [f"not listed: {listed.problem}" if listed.problem else "none"]:
        yield f"#   {_ascii(entry)}"


def _microphone_line(one: AudioInput) -> str:
    default = ", the default" if one.is_default else ""
    return (
        f"{one.number}: {one.name} ({one.system}, {one.channels} inputs, "
        f"{one.rate_hz:g} Hz{default})"
    )


def _stream_line(stream: LslStream) -> str:
    carries = f"{stream.channels} channels at {stream.rate_hz:g} Hz"
    return f"{_inline(stream.identity)}: {carries if stream.rate_hz else 'markers'}"


def _neural_table(streams: Sequence[LslStream]) -> list[str]:
    found = _of_type(streams, *_NEURAL_TYPES)
    kind = "ecog"
    if found and found.rate_hz >= _WIDE_BAND_HZ:
        kind = "micro"
    elif found and found.identity["type"].lower() == "seeg":
        kind = "seeg"
    table = [
        f"[streams.{kind}]",
        'adapter = "lsl"',
        f'kind = "{kind}"  # ecog, seeg or micro',
        f"match = {_inline(_match(found, streams) if found else {'source_id': 'amp-1'})}",
    ]
    wiring = ['# trigger_channel = "TRIG"', '# photodiode_channel = "PD"']
    return (table if found else [f"# {line}" for line in table]) + wiring


def _microphone_table(inventory: Inventory) -> list[str]:
    inputs, streams = inventory.microphones.found, inventory.streams.found
    chosen = max(inputs, key=lambda one: one.is_default, default=None)
    adapter, source = "sounddevice", f"device = {_quoted(chosen.name if chosen else 'Scarlett')}"
    if stream := _of_type(streams, "audio"):
        adapter, source = "lsl", f"match = {_inline(_match(stream, streams))}"
    table = ["[streams.mic]", f'adapter = "{adapter}"', 'kind = "audio"', source]
    wiring = "# sync_channel = 2  # the input that the trigger box is wired to"
    return [*(table if chosen or stream else [f"# {line}" for line in table]), wiring]


def _of_type(streams: Sequence[LslStream], *types: str) -> LslStream | None:
    return next((s for s in streams if s.rate_hz and s.identity["type"].lower() in types), None)


def _match(stream: LslStream, streams: Sequence[LslStream]) -> dict[str, str]:
    """As few keys as tell it from the others."""
    match: dict[str, str] = {}
    for key, value in stream.identity.items():
        match |= {key: value} if value else {}
        if match and sum(match.items() <= s.identity.items() for s in streams if s.rate_hz) == 1:
            break
    return match


def _inline(table: dict[str, str]) -> str:
    return "{ " + ", ".join(f"{key} = {_quoted(value)}" for key, value in table.items()) + " }"


def _quoted(text: str) -> str:
    return '"' + _ascii(text.replace("\\", "\\\\").replace('"', '\\"')) + '"'


def _ascii(text: str) -> str:
    """With TOML's escapes, so that no device's name can end its line."""
    return "".join(c if " " <= c <= "~" else f"\\U{ord(c):08x}" for c in text)
