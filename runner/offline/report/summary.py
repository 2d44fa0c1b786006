"""`derived/summary.json`: the session's numbers, for programs."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from runner.offline.decode.outcome import LOOKS, Outcome
from runner.offline.prepare.preparation import Prepared
from runner.offline.prepare.tables import finite
from runner.offline.report.gaps import gap_entries, resume_entries
from runner.offline.steps import Failure
from sessions.errors import Notice

FILE_NAME = "summary.json"


def summary_text(
    prepared: Prepared,
    outcomes: Sequence[Outcome],
    notices: Sequence[Notice],
    failures: Sequence[Failure],
    full: bool,
) -> str:
    session = prepared.session
    placed = prepared.alignment.streams if prepared.alignment else {}
    left_out = Counter(trial.left_out for trial in prepared.trials if trial.left_out)
    summary = {
        "participant": session.participant,
        "simulated": session.simulated,
        "status": session.status,
        "streams": {
            name: {
                "kind": stream.info.kind,
                "channels": len(stream.channel_names),
                "samples": stream.samples,
                "rate": float(stream.rate_hz),
                "gaps": gap_entries(prepared, name),
                "resumes": resume_entries(prepared, name),
            }
            for name, stream in session.streams.items()
        },
        "alignment": {
            name: {
                "method": stream.method,
                "residual_ms": finite(stream.residual_ms),
                "drift_ppm": finite(stream.drift_ppm),
                "uncertainty_ms": finite(stream.uncertainty_ms),
                "pulses_sent": int(stream.pulses_sent),
                "pulses_matched": int(stream.pulses_matched),
            }
            for name, stream in placed.items()
        },
        "trials": {
            "shown": len(prepared.trials),
            "used": len(prepared.trials) - left_out.total(),
            "left_out": dict(left_out),
        },
        "units": {"count": len(prepared.units.analysed), "spikes": prepared.units.spikes},
        "channels_used": {
            stream.name: [c.name for c in stream.channels if not c.left_out]
            for stream in prepared.stream_checks
        },
        "channels_left_out": {
            stream.name: {c.name: c.left_out for c in stream.channels if c.left_out}
            for stream in prepared.stream_checks
        },
        "line_frequency": {stream.name: stream.line_hz for stream in prepared.stream_checks},
        "full": full,
        "decoding": [entry for outcome in outcomes for entry in decoding_entries(outcome)],
        "warnings": [asdict(notice) for notice in notices],
        "failures": [{"step": failure.step, "message": failure.message} for failure in failures],
    }
    return json.dumps(summary, indent=1, allow_nan=False) + "\n"


def decoding_entries(outcome: Outcome) -> Iterator[dict[str, Any]]:
    second = outcome.second_look
    judged = {
        "verdict": outcome.verdict,
        "controls": [asdict(check) for check in outcome.checks],
        "second_look_p": LOOKS * second.p_value if second else None,
    }
    if outcome.headline is None:
        yield {
            "paradigm": outcome.paradigm,
            "analysis": outcome.headline_name,
            "headline": True,
            **dict.fromkeys(("metric", "score", "chance", "p_value", "null_95", "interval")),
            "trials": outcome.trials,
            "as_published": False,
            "sequential": False,
            "note": outcome.no_headline,
            **judged,
        }
    for score in outcome.scores:
        yield {
            "paradigm": outcome.paradigm,
            "analysis": score.analysis,
            "headline": score.headline,
            "metric": score.metric,
            "score": float(score.score),
            "chance": score.chance,
            "p_value": score.p_value,
            "sequential": score.sequential_p is not None,
            "null_95": score.null_95,
            "interval": [finite(end) for end in score.interval],
            "trials": int(score.trials),
            "as_published": bool(score.as_published),
            **(judged if score.headline else {}),
        }
