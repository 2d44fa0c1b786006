"""Checks an open rig before a session. See docs/calibration.md."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from calibration.checks.disk import check_disk
from calibration.checks.electrodes import check_electrodes
from calibration.checks.finding import Finding
from calibration.checks.streams import check_arrival, check_microphone
from calibration.checks.wiring import check_photodiode, check_pulses
from calibration.latency.stored import Setup, describe_setup, find_calibration
from devices.rig import Rig
from devices.windows_audio import PROCESSED_SYSTEMS
from runner.live.engine.computer_checks import SPARE_S, check_cues, check_screen, check_sleep
from runner.live.engine.live_rig import LiveRig
from runner.live.engine.probe import flash_trials, probe
from runner.live.screen import on_virtual_screen
from sessions.contact import Contact
from sessions.errors import RigError
from sessions.events import Alarm, Checked, Pulse
from sessions.manifest import FILE_NAME, Latencies, Manifest
from sessions.raw.stream import Stream
from sessions.raw.stream_format import NEURAL
from sessions.session import Session
from sessions.trials import Block

_FLASHES = 4


def preflight(
    live: LiveRig, manifest: Manifest, folder: Path, duration_s: float
) -> tuple[list[Checked], Latencies | None]:
    """The results, and the latencies of the calibration that fits the rig, if there is one."""
    latencies, calibration = find_calibration(live.rig, setup_of(live))
    if (folder / FILE_NAME).exists() and latencies != manifest.latencies:
        calibration = Finding.of(
            "Calibration",
            "warning",
            "The rig or its calibration has changed since this session began, and a session keeps",
            "the latencies that it began with. If a device was replaced, start a new session.",
        )
    findings = [
        *check_parts(live.rig),
        *check_devices(live, manifest.montage),
        *check_computer(live, manifest.blocks, folder, duration_s),
        calibration,
    ]
    return as_events(findings, live.clock.now()), latencies


def refuse_errors(checks: Sequence[Checked]) -> None:
    if errors := [f"{check.name}: {check.message}" for check in checks if check.level == "error"]:
        raise RigError("The preflight failed, and nothing was recorded. " + " ".join(errors))


def as_events(findings: Sequence[Finding], host_s: float) -> list[Checked]:
    return [Checked(host_s=host_s, **finding.model_dump()) for finding in findings]


def setup_of(live: LiveRig) -> Setup:
    streams = live.recorder.wait_until_open(0)
    return describe_setup(live.rig, streams, live.display, on_virtual_screen())


def check_parts(rig: Rig) -> Iterator[Finding]:
    """What the rig lacks, and what cannot be checked for lack of it."""
    kinds = {stream.kind for stream in rig.streams.values()}
    if not kinds & set(NEURAL):
        yield Finding.of(
            "Neural stream",
            "warning",
            "The rig has none, so electrodes and trigger bits cannot be checked. See that the",
            "other system records the pulses, and add its file afterwards with `speechrig attach`.",
        )
    if "audio" not in kinds:
        yield Finding.of(
            "Microphone",
            "warning",
            "The rig has none. Unless an amplifier records the voice, analyses will lock to the",
            "cue. To have the voice, add an audio stream to the rig file.",
        )
    if not rig.trigger:
        yield Finding.of(
            "Trigger box",
            "warning",
            "The rig has none, so trigger bits cannot be checked, and without a photodiode cues",
            "will be timed by the host clock. For exact times, add [trigger] to the rig file.",
        )


def check_devices(live: LiveRig, montage: Sequence[Contact]) -> list[Finding]:
    has_photodiode = any(stream.photodiode_channel for stream in live.rig.streams.values())
    with probe(live, flash_trials(_FLASHES if has_photodiode and live.display else 0)) as recorded:
        return list(judge_probe(recorded, live.rig, montage))


def judge_probe(recorded: Session, rig: Rig, montage: Sequence[Contact]) -> Iterator[Finding]:
    streams = [recorded.stream(name) for name in rig.streams]
    checks = {
        "Streams": map(check_arrival, streams),
        "Electrodes": check_electrodes(streams, montage, rig.line_frequency),
        "Microphone": (
            check_microphone(s) for s in streams if s.samples and s.info.columns("audio")
        ),
        "Sound system": (check_sound_system(s) for s in streams if "host_api" in s.info.device),
        "Wiring": judge_wiring(recorded, rig),
    }
    for name, findings in checks.items():
        try:
            yield from findings
        except Exception as error:  # a check that fails must not turn a patient away
            problem = f"The check itself failed ({type(error).__name__}: {error})."
            yield Finding.of(name, "warning", problem, "Look at the signals on the device itself.")


def check_sound_system(stream: Stream) -> Finding:
    name, device = f"Sound system of {stream.name}", stream.info.device
    system, mode = device["host_api"], device.get("mode")
    found = f"{device['name']!r} is recorded through {system}{f', in {mode} mode' if mode else ''}."
    altered = "Windows' noise suppression and automatic gain may alter the voice."
    if system in PROCESSED_SYSTEMS:
        remedy = "In the rig file, give `device` a name that `speechrig devices` lists for WASAPI."
        return Finding.of(name, "warning", found, altered, remedy)
    if mode == "shared":
        remedy = "In the microphone's properties, allow exclusive control or turn off enhancements."
        return Finding.of(name, "warning", found, altered, remedy)
    if mode == "raw":
        return Finding.of(name, "pass", found, "Not every driver obeys: turn off enhancements too.")
    return Finding.of(name, "pass", found)


def judge_wiring(recorded: Session, rig: Rig) -> Iterator[Finding]:
    alarms = [alarm for alarm in recorded.events(Alarm) if alarm.source == "trigger"]
    if alarms and not alarms[-1].cleared:
        yield Finding.of("Trigger box", "error", alarms[-1].message)
    elif rig.trigger and not recorded.events(Pulse):
        yield Finding.of("Trigger box", "error", "It takes no codes. Check its cable.")
    elif rig.trigger:
        yield Finding.of("Trigger box", "pass", "Its port takes codes.")
        yield from check_pulses(recorded, rig)
    yield from check_photodiode(recorded)


def check_computer(
    live: LiveRig, blocks: Sequence[Block], folder: Path, duration_s: float
) -> Iterator[Finding]:
    if live.display:
        yield check_screen(live.display)
    yield from check_cues(blocks)
    yield from check_disk(folder, live.recorder.bytes_per_s, duration_s + SPARE_S)
    if not on_virtual_screen():
        yield check_sleep()
