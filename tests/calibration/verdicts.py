"""Holds an alignment against the ground truth."""

import numpy as np

from benchmarks.alignment import is_unsure, stream_error_ms
from benchmarks.timing_sessions import BOX_JITTER_S, TRIGGER_DELAY_S, record
from calibration.align import align


def aligned(folder, scene, seed=0):
    truth = record(folder / "session", scene, seed)
    return truth, align(truth.session)


def codes(alignment):
    return {notice.code for notice in alignment.notices}


def message(alignment, code):
    return " ".join(notice.message for notice in alignment.notices if notice.code == code)


def assert_cues(truth, alignment, lag_s=0.0):
    """Every cue is within a sample of the truth, or has no sample for a reason that is true."""
    name, reference = next(iter(alignment.streams.items()))
    rate_hz = truth.session.reference.rate_hz
    how = np.array([cue.timed_by for cue in alignment.cues])
    found = np.array([cue.sample for cue in alignment.cues], float)
    onsets_s = np.array([cue.onset_s for cue in alignment.cues])
    # The fit gives the time at which a pulse should have come, even if it came late.
    due_s = np.array([cue.event.host_s for cue in alignment.cues]) + TRIGGER_DELAY_S + BOX_JITTER_S
    true_s = np.where(how == "trigger", truth.triggers_s, np.minimum(due_s, truth.triggers_s))
    true_s += lag_s
    # Right at a gap's border, a sample's error decides whether the cue was lost.
    allowed = np.array([truth.first_samples(true_s + by / rate_hz) for by in (-1, 0, 1)])
    is_right = np.isclose(found, allowed, rtol=0, atol=0, equal_nan=True).any(axis=0)
    doubt_s = _hidden_loss_s(truth, reference, name, onsets_s)
    is_withheld = np.isnan(found) & (doubt_s > 0)
    assert (is_right | is_withheld).all(), (found[~is_right], allowed[1, ~is_right])
    slips_s = (len(truth.gaps(name)) + 2.01) / rate_hz
    np.testing.assert_array_less(np.abs(onsets_s - truth.session_s(true_s)), slips_s + doubt_s)
    fitted = (how == "fit") & np.isfinite(found)
    errors_s = truth.true_s(name, reference.time_map.samples(onsets_s[fitted])) - true_s[fitted]
    assert np.abs(errors_s).max(initial=0) <= 0.001 + BOX_JITTER_S


def _hidden_loss_s(truth, stream, name, times_s):
    """How much was truly lost in the marked span around each time. A mark alone excuses nothing."""
    lost_s, rate_hz = np.zeros(len(times_s)), truth.session.stream(name).rate_hz
    for start_s, stop_s in stream.unsure_s:
        first, last = stream.time_map.samples([start_s, stop_s])
        missing = sum(count for at, count in truth.gaps(name) if first - 1 <= at <= last + 1)
        lost_s[(times_s >= start_s) & (times_s <= stop_s)] = missing / rate_hz
    return lost_s


def assert_gaps(truth, alignment, name):
    """Each is sized, and is either placed exactly or inside a short span that is marked."""
    stream, wanted = alignment.streams[name], truth.gaps(name)
    rate_hz = truth.session.stream(name).rate_hz
    assert len(stream.gaps) == len(wanted), (stream.gaps, wanted)
    for gap, (at, missing) in zip(stream.gaps, wanted, strict=True):
        assert abs(gap.missing_samples - missing) <= max(1, 0.0005 * rate_hz)
        if gap.at_sample != at:
            assert is_unsure(stream, stream.time_map.seconds([at - 1, at])).all(), (gap, at)
    for span_s in stream.unsure_s:
        assert np.ptp(stream.time_map.samples(span_s)) < 8 * rate_hz
    assert name in message(alignment, "gap") or not wanted


def assert_sound(truth, alignment):
    assert list(alignment.streams) == truth.session.stream_names
    assert_cues(truth, alignment)
    for name in alignment.streams:
        assert_gaps(truth, alignment, name)
        assert stream_error_ms(truth, alignment, name) < 1
