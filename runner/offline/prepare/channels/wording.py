"""What the report is told about the channel step."""

from collections.abc import Iterator, Sequence

from decoding.channels.contamination import SHUFFLES
from decoding.results import Method
from decoding.signals import BIPOLAR, Signal
from runner.offline.prepare.channels.result import StreamCheck
from runner.offline.wording import listed
from sessions.contact import name_key
from sessions.errors import Notice
from sessions.manifest import Manifest
from sessions.montage_layout import find_contact
from sessions.session import Session

_MOST_NAMES = 12
_WORRYING_SHARE_LEFT_OUT = 0.25


def montage_notices(session: Session, checks: Sequence[StreamCheck]) -> Iterator[Notice]:
    by_key = {name_key(contact.name): contact for contact in session.manifest.montage}
    if not by_key or not checks:
        return
    recorded = [name for stream in session.streams.values() for name in stream.channel_names]
    matched = {contact.name for name in recorded if (contact := find_contact(by_key, name))}
    # The reference and the ground are often not recorded.
    unmatched = [
        contact.name
        for contact in by_key.values()
        if contact.name not in matched and contact.status not in ("reference", "ground")
    ]
    if unmatched:
        yield Notice(
            "montage",
            f"No channel has the name of these contacts of the montage, so what it says of them "
            f"was not applied: {listed(unmatched, _MOST_NAMES)}.",
        )
    unlisted = [q.name for c in checks for q in c.channels if not find_contact(by_key, q.name)]
    if unlisted:
        yield Notice(
            "montage",
            "These channels are not in the montage, and were grouped by name: "
            f"{listed(unlisted, _MOST_NAMES)}.",
        )


def stream_notices(check: StreamCheck, manifest: Manifest, voice: bool) -> Iterator[Notice]:
    if check.line_detected and (stated_hz := manifest.line_frequency) is not None:
        remedy = (
            "Check --line-frequency, or what the imported file states."
            if manifest.imported
            else "Correct line_frequency in the rig file."
        )
        yield Notice(
            "line-frequency",
            f"The session states {stated_hz:g} Hz mains, but the hum in {check.name} is at "
            f"{check.line_hz:g} Hz, which was used. {remedy}",
        )
    left_out = [f"{q.name} ({q.left_out})" for q in check.channels if q.left_out]
    if len(left_out) > _WORRYING_SHARE_LEFT_OUT * len(check.channels):
        yield Notice(
            "bad-channels",
            f"{len(left_out)} of the {len(check.channels)} channels of {check.name} were left "
            f"out: {listed(left_out, _MOST_NAMES)}.",
        )
    if voice and check.contamination is None:
        yield Notice(
            "contamination-untested",
            f"{check.name} could not be tested for sound in the electrodes: it shares too little "
            "time with the audio, or is sampled too slowly.",
        )


def method(check: StreamCheck, signal: Signal) -> Method:
    used = sum(quality.left_out is None for quality in check.channels)
    references = []
    if set(signal.groups) - {BIPOLAR}:
        references.append("the common average of their grid")
    if BIPOLAR in signal.groups:
        references.append("their neighbour on a shaft")
    text = (
        f"Of the {len(check.channels)} channels of {check.name} ({signal.rate_hz:g} Hz, "
        f"{check.line_hz:g} Hz mains), {used} were usable"
        + (f", and were referenced to {' or '.join(references)}" if references else "")
        + ". Bad channels, interictal spikes and large artefacts were found without the labels."
    )
    if test := check.contamination:
        text += (
            " Acoustic contamination was tested after Roussel et al. (2020), from "
            f"{test.frequencies_hz[0]:g} to {test.frequencies_hz[-1]:g} Hz, with {SHUFFLES:,} "
            "shuffles."
        )
    return Method(text)
