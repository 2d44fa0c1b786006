"""From a user's events table to runs of timed trials. Every row left out is named in a warning."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import median

from paradigms.imported import TrialMaker, UnknownMode
from sessions.errors import InputError
from sessions.trials import Trial
from sessions.user_files.table import Row, read_table

# What other programs put among the trials. A task that takes any word would take these too.
_NO_TRIAL = re.compile(r"(bad|edge)[_ ].*|new segment.*|boundary", re.IGNORECASE)
_NO_WORD = re.compile(r"(stimulus|response|comment)/.*|fixation|i[ts]i", re.IGNORECASE)
_LONGEST_S = 1e7
_SHORTEST_BREAK_S = 20.0
_BREAK_IN_PACES = 5
_OVERLAP_S = 0.05
_MOST_NAMED = 6


@dataclass(frozen=True)
class TimedTrial:
    onset_s: float
    trial: Trial
    row: Row


@dataclass(frozen=True)
class TrialTable:
    runs: tuple[tuple[TimedTrial, ...], ...]
    warnings: tuple[str, ...]


def read_trials(path: Path, maker: TrialMaker, span_s: tuple[float, float]) -> TrialTable:
    """`span_s` is when the neural data begin and end."""
    rows = read_table(path, required=("onset", "trial_type")).rows
    trials: dict[tuple[float, str], TimedTrial] = {}
    left_out: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        timed = _timed_trial(row, maker)
        if isinstance(timed, str):
            left_out[timed].append(row)
        elif trials.setdefault((timed.onset_s, timed.trial.label), timed) is not timed:
            left_out["they repeat another row"].append(row)
    if rows and not trials:
        reason, refused = max(left_out.items(), key=lambda pair: len(pair[1]))
        raise InputError(
            f"{path} has no row that is a trial: {reason} ({_named(refused)}). Check the paradigm, "
            "and the columns onset and trial_type."
        )
    in_order = sorted(trials.values(), key=lambda timed: timed.onset_s)
    warnings = [
        f"Left out of the events table, as {reason}: {len(refused)} of {len(rows)} rows "
        f"({_named(refused)})."
        for reason, refused in left_out.items()
    ]
    warnings += _timing_warnings(path, in_order, span_s) if rows else ["The table has no rows."]
    return TrialTable(_runs(in_order), tuple(warnings))


def _timed_trial(row: Row, maker: TrialMaker) -> TimedTrial | str:
    """Or why the row is none."""
    label, onset_s, duration_s = row.text("trial_type"), row.number("onset"), row.number("duration")
    if onset_s is None or label is None:
        return "they lack an onset or a trial_type"
    if abs(onset_s) > _LONGEST_S:
        raise row.error("onset", "it is too large. Give seconds from the neural file's start.")
    if duration_s is not None and not 0 <= duration_s < _LONGEST_S:
        raise row.error("duration", f"{duration_s:g} is no duration. Give seconds, or n/a.")
    cells = row.cells
    if cells.get("response") in ("aloud", "covert"):  # as in a session's own events.tsv
        cells = {"mode": cells["response"], **cells}
    is_marker = _NO_TRIAL.fullmatch(label) or (_NO_WORD.fullmatch(label) and not maker.is_general)
    try:
        trial = None if is_marker else maker.trial(label, duration_s, cells)
    except InputError as error:
        column = "mode" if isinstance(error, UnknownMode) else "trial_type"
        raise row.error(column, str(error)) from None
    return TimedTrial(onset_s, trial, row) if trial else "their labels are not this task's"


def _timing_warnings(
    path: Path, trials: Sequence[TimedTrial], span_s: tuple[float, float]
) -> list[str]:
    start_s, end_s = span_s
    outside = [timed.row for timed in trials if not start_s <= timed.onset_s < end_s]
    if len(outside) == len(trials):
        extent = f"runs from {start_s:.6g} to" if start_s > 0 else "lasts"
        raise outside[0].error(
            "onset",
            f"no onset in {path.name} lies within the recording, which {extent} {end_s:.6g} s. "
            "Give seconds from the neural file's start, not samples or milliseconds.",
        )
    overlapping = [
        after.row
        for before, after in pairwise(trials)
        if after.onset_s < before.onset_s + before.trial.duration_s - _OVERLAP_S
        and before.row.number("duration")
    ]
    warnings = []
    if outside:
        warnings.append(
            f"Not analysed, as they lie outside the recording's {end_s:.6g} s: {len(outside)} of "
            f"{len(trials)} trials ({_named(outside)}). Check that onsets are in seconds."
        )
    if overlapping:
        warnings.append(
            f"Kept, though they overlap the one before: {len(overlapping)} of {len(trials)} "
            f"trials ({_named(overlapping)}). Trials that share samples can flatter a score. "
            "Check that durations are in seconds."
        )
    return warnings


def _runs(trials: Sequence[TimedTrial]) -> tuple[tuple[TimedTrial, ...], ...]:
    """A run ends at a long break, or where a column `run` or `block` changes."""
    pace_s = median([b.onset_s - a.onset_s for a, b in pairwise(trials)] or [0])
    break_s = max(_SHORTEST_BREAK_S, _BREAK_IN_PACES * pace_s)
    runs = [list(trials[:1])]
    for before, after in pairwise(trials):
        renumbered = any(before.row.text(key) != after.row.text(key) for key in ("run", "block"))
        if renumbered or after.onset_s - before.onset_s > break_s:
            runs.append([])
        runs[-1].append(after)
    return tuple(map(tuple, runs))


def _named(rows: Sequence[Row]) -> str:
    named = [f"line {row.line} {row.cells['trial_type'][:24]!r}" for row in rows[:_MOST_NAMED]]
    return ", ".join(named + ["..."] * (len(rows) > _MOST_NAMED))
