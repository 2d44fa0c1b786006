"""Makes a short recording of test pulses and flashes, which is deleted afterwards."""

import contextlib
import itertools
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from calibration.checks.wiring import TEST_CODES, TEST_INTERVAL_S
from runner.live.engine.live_rig import LiveRig
from runner.live.stage import messages
from sessions.events import Event
from sessions.folder import EVENT_LOG, create_session
from sessions.manifest import Manifest
from sessions.raw.sealed_log import write_log
from sessions.session import Session
from sessions.trials import Blank, Block, Sound, Trial

PROBE_BLOCK = -1
"""The block number in the markers of the probe's flashes, which belong to no session."""

# Under three flashes a second, for patients with epilepsy. Uneven, so that none fits another.
_FLASH_INTERVALS_S = (0.35, 0.45, 0.4, 0.6, 0.5, 0.75, 0.55)
_LEAD_S = 0.25
_TAIL_S = 0.3
_SHORTEST_S = 3.0
_LATE_SAMPLES_S = 5.0


def flash_trials(count: int, sound: Path | None = None) -> list[Trial]:
    """Only the patch in the corner lights up, so the patient sees no cue."""
    return [
        Trial(
            label="probe",
            response="rest",
            cues=(Sound(file=sound, duration_s=each_s) if sound else Blank(duration_s=each_s),),
        )
        for each_s in itertools.islice(itertools.cycle(_FLASH_INTERVALS_S), count)
    ]


@contextlib.contextmanager
def probe(live: LiveRig, trials: Sequence[Trial]) -> Iterator[Session]:
    with tempfile.TemporaryDirectory(prefix="speechrig-probe-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        create_session(
            folder, Manifest(participant="PROBE", seed=0, line_frequency=None, blocks=())
        )
        if trials:
            block = Block(paradigm="probe", settings={}, trials=tuple(trials))
            _carry_out(live, messages.Load(PROBE_BLOCK, block))
        live.recorder.record(folder)
        try:
            events = _stimulate(live, len(trials))
        finally:
            if not live.recorder.failure:
                live.recorder.release()
        write_log(folder / EVENT_LOG, events)
        yield Session(folder)


def _stimulate(live: LiveRig, trials: int) -> list[Event]:
    started_s = live.clock.now()
    events = _record_on(live, _LEAD_S)
    if live.rig.trigger:
        events += _carry_out(live, messages.SendPulses(TEST_CODES, TEST_INTERVAL_S))
    if trials:
        events += _carry_out(live, messages.Present(tuple(range(trials))))
    return events + _record_on(live, max(_TAIL_S, started_s + _SHORTEST_S - live.clock.now()))


def _carry_out(live: LiveRig, command: messages.Command) -> list[Event]:
    live.ask(command)
    return live.wait_until("checking", lambda: not live.stage_busy)


def _record_on(live: LiveRig, duration_s: float) -> list[Event]:
    """Counts samples as well as seconds, so that a busy computer's backlog is waited for."""
    rates_hz = {name: info.rate_hz for name, info in live.recorder.wait_until_open(0).items()}
    before, until_s = live.recorder.health, time.monotonic() + duration_s

    def is_done() -> bool:
        has_caught_up = all(
            now.samples_written - before[name].samples_written >= rates_hz[name] * duration_s / 2
            and now.backlog_s < _TAIL_S
            for name, now in live.recorder.health.items()
        )
        return not rates_hz or time.monotonic() > until_s + _LATE_SAMPLES_S * (not has_caught_up)

    return live.wait_until("checking", is_done)
