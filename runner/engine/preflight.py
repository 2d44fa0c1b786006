"""Checks an open rig before a session."""

from collections.abc import Sequence
from pathlib import Path

from runner.engine.live_rig import LiveRig
from sessions.errors import RigError
from sessions.events import Checked
from sessions.stream_format import NEURAL
from sessions.trials import Block


def preflight(
    live: LiveRig, blocks: Sequence[Block], folder: Path, duration_s: float
) -> list[Checked]:
    kinds = {stream.kind for stream in live.rig.streams.values()}
    lacks = {
        "Neural stream": None if kinds & set(NEURAL) else "Attach the recording afterwards.",
        "Microphone": None if "audio" in kinds else "Analyses will lock to the cue.",
        "Trigger box": None if live.rig.trigger else "Cues will be timed by the host clock.",
    }
    now_s = live.clock.now()
    return [
        Checked(host_s=now_s, name=name, level="warning", message=f"The rig has none. {effect}")
        for name, effect in lacks.items()
        if effect
    ]


def refuse_errors(checks: Sequence[Checked]) -> None:
    if errors := [f"{check.name}: {check.message}" for check in checks if check.level == "error"]:
        raise RigError("The preflight failed, and nothing was recorded. " + " ".join(errors))
