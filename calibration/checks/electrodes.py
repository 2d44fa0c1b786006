"""Checks for flat, noisy and humming electrodes, by the rules that the analysis uses."""

from collections.abc import Iterator, Sequence

import numpy as np

from calibration.checks.finding import Finding, listing
from decoding.channels.survey import Survey, bad_channels, survey_channels
from decoding.signals import Signal
from sessions.contact import Contact
from sessions.montage_layout import lay_out, peer_groups
from sessions.raw.stream import Stream
from sessions.raw.stream_format import NEURAL

_DEAD = ("flat", "missing samples")
# The mains' amplitude in a typical electrode, over that of all else in it.
_HUM_EVERYWHERE = 3.0

# Power over that of the neighbouring frequencies.
_CLEAR_HUM, _NO_HUM = 10.0, 2.0


def check_electrodes(
    streams: Sequence[Stream], montage: Sequence[Contact], line_hz: float
) -> Iterator[Finding]:
    """A dead stream is an error only if no other has a live electrode."""
    findings = [
        _check(stream, montage, line_hz)
        for stream in streams
        if stream.info.kind in NEURAL and stream.samples
    ]
    all_dead = all(finding.level == "error" for finding in findings)
    for finding in findings:
        is_spared = finding.level == "error" and not all_dead
        yield finding.model_copy(update={"level": "warning"}) if is_spared else finding


def _check(stream: Stream, montage: Sequence[Contact], line_hz: float) -> Finding:
    name = f"Electrodes in {stream.name}"
    contacts = {
        column: contact
        for column, contact in lay_out(stream.info.channels, montage).items()
        if contact.status == "good" and contact.type != "misc"
    }
    if not contacts:
        return Finding.of(name, "warning", "The montage leaves none in use. Check the montage.")
    if stream.samples < stream.rate_hz:
        return Finding.of(name, "warning", "Too few samples came to judge them. Check again.")
    members = list(contacts.values())
    survey = survey_channels(_signal(stream, contacts))
    if all(fault in _DEAD for fault in survey.faults):
        return Finding.of(
            name,
            "error",
            "Every electrode is flat. Connect the headbox and the electrodes' cables, and check",
            "that the amplifier is acquiring.",
        )
    found_hz = mains_hz(survey, line_hz)
    reasons = bad_channels(survey, found_hz, peer_groups(members))
    problems = [*_named_faults(members, reasons), *_hum(survey, line_hz, found_hz)]
    if problems:
        return Finding.of(name, "warning", *problems)
    return Finding.of(name, "pass", f"None of the {len(members)} is flat, noisy or humming.")


def _named_faults(members: list[Contact], reasons: list[str | None]) -> Iterator[str]:
    for reason in sorted(set(filter(None, reasons))):
        names = [c.name for c, found in zip(members, reasons, strict=True) if found == reason]
        yield f"{reason.capitalize()}: {listing(names)}."
    if any(reasons):
        yield "Reseat their connectors, or mark them bad in the console or the montage."


def _hum(survey: Survey, stated_hz: float, found_hz: float) -> Iterator[str]:
    if found_hz != stated_hz:
        yield f"The mains are at {found_hz:g} Hz. Correct line_frequency in the rig file."
    rest_uv = survey.rms_uv(np.abs(survey.frequencies_hz - found_hz) > 2.5)
    if np.mean(survey.hum_uv(found_hz) > _HUM_EVERYWHERE * rest_uv) > 0.5:
        yield (
            "Line noise swamps most electrodes. Check the ground and the reference, and move "
            "chargers and power cables away from the patient."
        )


def _signal(stream: Stream, contacts: dict[int, Contact]) -> Signal:
    return Signal(
        name=stream.name,
        kind="ecog",
        rate_hz=stream.rate_hz,
        line_hz=np.nan,
        channels=tuple(contact.name for contact in contacts.values()),
        read=lambda start, stop: stream.read(start, stop, list(contacts)),
        stretches=((0, stream.samples),),
        sample_at=lambda time_s: np.asarray(time_s, np.float64) * stream.rate_hz,
    )


def mains_hz(survey: Survey, stated_hz: float | None) -> float:
    """The stated frequency, unless there is none or the data plainly contradict it."""
    peaks = survey.mains_peaks()
    strongest_hz = max(peaks, key=peaks.__getitem__)
    if stated_hz is None:
        return strongest_hz
    is_wrong = peaks[strongest_hz] > _CLEAR_HUM and peaks.get(stated_hz, _NO_HUM) < _NO_HUM
    return strongest_hz if is_wrong else stated_hz
