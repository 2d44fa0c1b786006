"""What the report is told about the channel step."""

from collections.abc import Iterator, Sequence

from decoding.channels.contamination import SHUFFLES
from decoding.results import Method
from decoding.signals import BIPOLAR, Signal
from runner.offline.prepare.channels.result import SCALP, Choice, LostSignal, StreamCheck
from runner.offline.wording import duration, listed
from sessions.contact import name_key
from sessions.edits import CHANNELS
from sessions.errors import Notice
from sessions.manifest import Manifest
from sessions.montage_layout import find_contact
from sessions.session import Session

_MOST_NAMES, _MOST_LOSSES = 12, 5
_WORRYING_SHARE_LEFT_OUT = 0.25


def montage_notices(session: Session, checks: Sequence[StreamCheck]) -> Iterator[Notice]:
    by_key = {name_key(contact.name): contact for contact in session.manifest.montage}
    if not by_key or not checks:
        return
    for guess in dict.fromkeys(contact.guess for contact in by_key.values()):
        if guess:
            yield Notice("montage", guess)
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


def choice_notices(choice: Choice) -> Iterator[Notice]:
    if scalp := [name for name, what in choice.others.items() if what == SCALP]:
        yield Notice(
            "channel-guess",
            f"These channels of {choice.stream} have the names of scalp sites, so they were not "
            f"analysed: {listed(scalp, _MOST_NAMES)}. If any is implanted, give it a type in the "
            f"montage, or mark it good in edits/{CHANNELS}.",
        )
    if choice.scalp_kept:
        yield Notice(
            "channel-guess",
            f"No implant was found, so channels of {choice.stream} that have the names of scalp "
            f"sites were analysed: {listed(choice.scalp_kept, _MOST_NAMES)}. Check that this is "
            "the right recording. If they are implanted, give them a type in the montage.",
        )
    if choice.taken_back:
        yield Notice(
            "channel-guess",
            f"These channels of {choice.stream} are named as Natus names its unused inputs, but "
            f"their signal is like an electrode's, so they were analysed: "
            f"{listed(choice.taken_back, _MOST_NAMES)}. If they are unused, mark them bad in "
            f"edits/{CHANNELS}. If not, give them a type in the montage, which exports also need.",
        )


def loss_sentence(loss: LostSignal) -> str:
    """Without a full stop."""
    where = f" on {listed(loss.channels, _MOST_LOSSES)}" if loss.channels else ""
    cost = "" if loss.costs_time else ", which were left out"
    return f"{duration(loss.stop_s - loss.start_s)} of {loss.filling}{where}{cost}"


def stream_notices(check: StreamCheck, manifest: Manifest, voice: bool) -> Iterator[Notice]:
    if check.losses:
        told = [f"at {loss.start_s:.1f} s, {loss_sentence(loss)}" for loss in check.losses]
        if more := told[_MOST_LOSSES:]:
            told[_MOST_LOSSES:] = [f"and {len(more)} more"]
        yield Notice(
            "gap",
            f"{check.name} lost its signal, though samples were stored: {'; '.join(told)}. "
            "Check the headbox's cables and the connection to the amplifier.",
        )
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
        + ". Bad channels, lost signal, stimulation, seizures, interictal spikes and large "
        "artefacts were sought without the labels."
    )
    if test := check.contamination:
        text += (
            " Acoustic contamination was tested after Roussel et al. (2020), from "
            f"{test.frequencies_hz[0]:g} to {test.frequencies_hz[-1]:g} Hz, with {SHUFFLES:,} "
            "shuffles."
        )
    return Method(text)
