"""Every way in which a stream can lack signal, for programs and in words."""

from collections.abc import Iterator
from typing import Any

from calibration.results import StreamAlignment
from runner.offline.prepare.channels.result import LostSignal
from runner.offline.prepare.preparation import Prepared
from runner.offline.wording import counted, duration, listed
from sessions.events import Started


def gap_entries(prepared: Prepared, name: str) -> list[dict[str, Any]]:
    """In order: samples that are absent, samples that hold no signal, and unmeasured pauses."""
    if not prepared.alignment or name not in prepared.alignment.streams:
        return []
    placed = prepared.alignment.streams[name]
    entries = [_entry(gap.at_sample, gap.missing_samples) for gap in placed.losses]
    entries += [_entry(at, 0) | {"length_known": False} for at in _unmeasured(placed)]
    for loss in _lost_signal(prepared, name):
        entries.append(_entry(loss.at_sample, loss.samples) | {"filled_with": loss.filling})
        if loss.channels:
            entries[-1]["channels"] = list(loss.channels)
    return sorted(entries, key=lambda entry: entry["at_sample"])


def resume_entries(prepared: Prepared, name: str) -> list[dict[str, Any]]:
    placed = prepared.alignment.streams.get(name) if prepared.alignment else None
    breaks = [gap for gap in placed.gaps if gap.at_sample in placed.resumes] if placed else []
    return [_entry(gap.at_sample, gap.missing_samples) for gap in breaks]


def gap_sentences(prepared: Prepared) -> Iterator[str]:
    for name, placed in (prepared.alignment.streams if prepared.alignment else {}).items():
        rate_hz = prepared.session.streams[name].rate_hz
        if gaps := placed.losses:
            lost = duration(sum(gap.missing_samples for gap in gaps) / rate_hz)
            yield f"The stream {name} lacks {lost}, in {counted(len(gaps), 'gap')}."
        if pauses := _unmeasured(placed):
            yield f"The stream {name} has {counted(len(pauses), 'pause')} of unknown length."
        if losses := _lost_signal(prepared, name):
            lost = duration(sum(loss.samples for loss in losses) / rate_hz)
            fillings = listed(list(dict.fromkeys(loss.filling for loss in losses)))
            some = {channel for loss in losses for channel in loss.channels}
            is_partial = all(loss.channels for loss in losses)
            where = f" on {counted(len(some), 'channel')}" if is_partial else ""
            yield (
                f"The stream {name} holds {fillings} in place of {lost} of signal{where}, in "
                f"{counted(len(losses), 'gap')}."
            )
    for check in prepared.stream_checks:
        if check.is_dead:
            yield f"No electrode of {check.name} has any signal."


def resume_sentences(prepared: Prepared) -> Iterator[str]:
    if (resumes := len(prepared.session.events(Started)) - 1) > 0:
        yield f"The recording was off for {counted(resumes, 'break')} before a resume."


def _entry(at_sample: int, missing_samples: int) -> dict[str, Any]:
    return {"at_sample": int(at_sample), "missing_samples": int(missing_samples)}


def _unmeasured(placed: StreamAlignment) -> list[int]:
    return sorted({*placed.pauses} - {gap.at_sample for gap in placed.gaps})


def _lost_signal(prepared: Prepared, name: str) -> list[LostSignal]:
    return [loss for check in prepared.stream_checks if check.name == name for loss in check.losses]
