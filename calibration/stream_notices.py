"""Says in words what went wrong with one stream's timing."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from calibration.clocks.stream_clock import REACH_S, StreamClock
from calibration.pulses.matching import LATEST_PULSE_S, SentPulses, live_bits
from calibration.results import StreamAlignment
from sessions.errors import Notice

_LISTED = 5
_NOTABLE_SHARE = 0.02
_TO_CALL_STUCK = 12
_NOTABLE_DRIFT_PPM = 1000


def unplaced_notice(clock: StreamClock) -> Notice:
    return Notice(
        "unaligned",
        f"{clock.stream.name} could not be aligned: {_why_no_pulses(clock)}, and it has no times "
        "from the host clock. Nothing in it can be tied to a cue.",
    )


def stream_notices(
    clock: StreamClock, aligned: StreamAlignment, sent: SentPulses
) -> Iterator[Notice]:
    name = clock.stream.name
    if not clock.placed:
        yield unplaced_notice(clock)
    elif clock.method == "host-clock":
        yield Notice(
            "host-clock",
            f"{name} was placed by the host clock, since {_why_no_pulses(clock)}. Its times may "
            f"be off by about {aligned.uncertainty_ms:.0f} ms.",
        )
    yield from _breaks(clock, aligned)
    if clock.edge_of.size:
        yield from _pulses(clock, sent)
        yield from _codes(clock, sent)
    if clock.method != "given" and clock.delivery.stamps_off_s:
        yield Notice(
            "timestamps",
            f"The timestamps of {name} are up to {clock.delivery.stamps_off_s:.2f} s "
            "from the times at which its samples arrived, so they were not used to place it.",
        )
    if (stated_hz := clock.stream.info.rate_hz) != clock.stream.rate_hz:
        yield Notice(
            "wrong-rate",
            f"{name} states a rate of {stated_hz:g} Hz, but it delivered {clock.stream.rate_hz:g} "
            "samples each second. The measured rate was used throughout. Check the rate that is "
            "set in the device and in its program.",
        )
    if (
        abs(aligned.drift_ppm) > _NOTABLE_DRIFT_PPM
        and clock.stream.samples > 30 * clock.stream.rate_hz
    ):
        yield Notice(
            "drift",
            f"{name} ran {aligned.drift_ppm:+.0f} ppm from its stated rate, which is more than a "
            "clock drifts. The rate may be wrong, or samples may have been lost a few at a time.",
        )


def _why_no_pulses(clock: StreamClock) -> str:
    if clock.seen is None:
        return "no trigger pulses were recorded in it"
    if clock.seen.match.ambiguous:
        return "the pulses fit it in more than one place"
    if not clock.seen.edges:
        return "its trigger input shows no pulses"
    return f"the {len(clock.seen.edges)} pulses in it do not match those sent beyond chance"


def _breaks(clock: StreamClock, aligned: StreamAlignment) -> Iterator[Notice]:
    name, rate_hz = clock.stream.name, clock.stream.rate_hz

    def when(sample: int) -> str:
        return f"{float(aligned.time_map.seconds(sample - 1)):.1f} s"

    missing = {gap.at_sample: gap.missing_samples for gap in aligned.gaps}
    losses = [
        f"{_length(n / rate_hz)} at {when(at)}"
        for at, n in missing.items()
        if at not in aligned.resumes
    ]
    if losses:
        message = f"{name} lost samples: {_listing(losses)}."
        if vague := sum(bool(one.unsure) and one.at in missing for one in clock.breaks):
            message += f" For {vague} of these the exact place is not known."
        yield Notice("gap", message)
    if flagged := [when(at) for _, at in clock.unexplained_overflows()]:
        message = f"{name} reported losing samples, too few to measure, at {_listing(flagged)}."
        yield Notice("gap", message)
    reopened = {one.at for one in clock.breaks if one.kind == "restart"}
    if restarts := [when(at) for at in sorted(reopened - {*aligned.pauses, *aligned.resumes})]:
        yield Notice("restart", f"{name} was opened again at {_listing(restarts)}.")
    jumps = [f"{b.step.size_s:+.3f} s at {when(b.at)}" for b in clock.breaks if b.kind == "jump"]
    if jumps:
        message = f"The timestamps of {name} jumped, with no sign of lost samples"
        yield Notice("clock-jump", f"{message}: {_listing(jumps)}.")
    if slips := [when(b.at) for b in clock.breaks if b.kind == "gap" and b.at not in missing]:
        message = f"The timing of {name} slipped at {_listing(slips)}, as if samples were repeated."
        yield Notice("clock-jump", message)


def _length(length_s: float) -> str:
    return f"{1e3 * length_s:,.1f} ms" if length_s < 10 else f"{length_s:,.1f} s"


def _pulses(clock: StreamClock, sent: SentPulses) -> Iterator[Notice]:
    assert clock.seen
    name, found = clock.stream.name, clock.edge_of >= 0
    expected = clock.host.samples(sent.times_s)
    due = np.isfinite(expected) | found
    own = clock.edge_of[found]
    unclaimed = np.setdiff1d(np.arange(own.min(), own.max()), own) if len(own) else own
    missing, stray_positions = expected[due & ~found], clock.seen.edges.positions[unclaimed]
    late = _count_late(missing, stray_positions, clock.stream.rate_hz)
    lost, strays = len(missing) - late, len(unclaimed) - late
    notable = max(1, _NOTABLE_SHARE * due.sum())
    if late > notable:
        yield Notice(
            "late-pulses",
            f"Of {due.sum()} pulses, {late} reached {name} too late to be used, so it was placed "
            "by the others. The computer was probably busy: close other programs.",
        )
    if max(lost, strays) > notable:
        faults = [f"{lost} of {due.sum()} pulses are missing from it"] * bool(lost)
        faults += [f"it holds {strays} pulses that nobody sent"] * bool(strays)
        yield Notice("pulses", f"{name}: {', and '.join(faults)}. Check the trigger cable.")
    if clock.seen.match.ambiguous:
        yield Notice("pulses", f"Some pulses fit {name} in more than one place, and were not used.")
    distances_s = clock.distance_s(sent.times_s[due])
    if np.any(distances_s > REACH_S):
        far_s = sent.times_s[due][distances_s > REACH_S]
        doubt_ms = 1e3 * clock.uncertainty_beyond_reach_s(float(distances_s.max()))
        yield Notice(
            "host-clock",
            f"{name} shows no pulses around {len(far_s)} of those sent. There it was placed by "
            f"the host clock, and may be off by about {doubt_ms:.0f} ms.",
        )


def _count_late(missing: NDArray[np.float64], strays: NDArray[np.float64], rate_hz: float) -> int:
    """The missing pulses that a stray soon follows, if that is the rule and so no coincidence."""
    following = np.searchsorted(strays, missing)
    soon = np.append(strays, np.inf)[following] - missing < LATEST_PULSE_S * rate_hz
    late = len(np.unique(following[soon]))
    return late if late > max(len(missing), len(strays)) / 2 else 0


def _codes(clock: StreamClock, sent: SentPulses) -> Iterator[Notice]:
    assert clock.seen
    edges, found = clock.seen.edges, clock.edge_of >= 0
    if edges.codes is None or not live_bits(edges):
        return
    wanted, seen = sent.codes[found], edges.codes[clock.edge_of[found]]
    mask = clock.stream.info.trigger_mask or 0xFF
    wired = mask if mask <= 0xFF else 0xFF
    stuck = [
        bit
        for bit in range(8)
        if np.count_nonzero(wanted & wired & 1 << bit) >= _TO_CALL_STUCK
        and not np.any(seen & 1 << bit)
    ]
    name = clock.stream.name
    if stuck:
        bits = _listing([f"bit {bit} (value {1 << bit})" for bit in stuck])
        message = f"The trigger input of {name} is stuck or not wired in {bits}. Check the cable."
        yield Notice("stuck-bit", message)
    working = wired & ~sum(1 << bit for bit in stuck)
    if (wrong := np.count_nonzero((wanted ^ seen) & working)) > max(1, 0.05 * len(seen)):
        message = f"{wrong} of {len(seen)} pulses reached {name} with the wrong code."
        yield Notice("pulses", f"{message} Their times were still used. Check the trigger cable.")


def _listing(items: Sequence[str]) -> str:
    rest = f"; and {len(items) - _LISTED} more" if len(items) > _LISTED else ""
    return "; ".join(items[:_LISTED]) + rest
