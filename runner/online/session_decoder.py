"""Takes a session's trials in the order shown: predicts each, bets on it, and learns from it."""

import itertools
import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import convolve1d

from decoding.online.classifier import Normaliser, OnlineClassifier
from decoding.online.evidence import Evidence
from runner.online.raster import Raster
from runner.online.tasks import Task, check_earlier, task_cued, tasks_of
from runner.online.windows import Electrodes, Window, electrodes_of
from sessions.errors import InputError
from sessions.events import CueShown, Event, NoPrediction, Predicted
from sessions.manifest import Manifest
from sessions.session import Session
from sessions.trials import time_to_respond_s

_BASELINE_BINS_S = (-0.4, -0.3, -0.2, -0.1)
_LONGEST_WINDOW_S = 2.0
# Time for a prediction to reach the stage before the feedback or the next trial is due.
_MARGIN_S, _MARGIN_SHARE = 0.25, 0.25
_BIN_S = 0.1
_SMOOTHED_BINS = 5
_FIRST_CUES = 3
_GIVE_UP_S = 3.0

Power = NDArray[np.float64]


class _Learner:
    """All that one task's trials have taught so far."""

    def __init__(self, task: Task, rows: Sequence[str], available_s: float) -> None:
        end_s = min(_LONGEST_WINDOW_S, available_s - min(_MARGIN_S, _MARGIN_SHARE * available_s))
        bins = max(1, round(end_s / _BIN_S))
        self.edges_s = [*_BASELINE_BINS_S, *np.linspace(0, max(end_s, 0.03), bins + 1).tolist()]
        self.classifier = OnlineClassifier(task.sounds())
        self.normaliser = Normaliser()
        self.evidence = Evidence() if task.has_draws else None
        self.raster = Raster(rows, self.edges_s)
        self.right = self.scored = 0

    def features(self, power: Power) -> Power | NoPrediction:
        if np.isnan(power).all():
            return "gap" if len(power) else "no-signal"
        after_cue = power[:, len(_BASELINE_BINS_S) :]
        # The response comes a little earlier or later each time.
        width = min(_SMOOTHED_BINS, after_cue.shape[1] // 8 * 2 + 1)
        smoothed = convolve1d(after_cue, np.ones(width), axis=1, mode="nearest")
        values = self.normaliser.normalised(np.log(smoothed))
        return "artefact" if values is None else values


@dataclass(frozen=True)
class _Waiting:
    cue: CueShown
    windows: list[Window]


class SessionDecoder:
    """What it predicts depends on the session's files alone, and not on when it reads them."""

    def __init__(self, session: Session) -> None:
        self.electrodes = electrodes_of(session)
        self.warnings: list[str] = []
        self._rows = _rows_of(self.electrodes)
        self._tasks = tasks_of(session.manifest.blocks)
        self._learners = {
            task: _Learner(task, self._rows, _available_s(session, task))
            for task in dict.fromkeys(self._tasks.values())
            if task.trials
        }
        self._waiting: deque[_Waiting] = deque()
        self._shown: set[tuple[int, int]] = set()
        self._logged_s = -math.inf
        for task, learner in self._learners.items():
            if (folder := task.start_from) is not None:
                try:
                    self._learn_from(folder, session.manifest, task, learner)
                except InputError as error:
                    self.warnings.append(f"The live decoder started from nothing. {error}")

    @property
    def due_s(self) -> float:
        """The host time at which the next trial's window ends."""
        if not self._waiting:
            return math.inf
        cue = self._waiting[0].cue
        return cue.host_s + self._learners[self._tasks[cue.block]].edges_s[-1]

    def raster(self, block: int) -> Raster:
        return self._learners[self._tasks[block]].raster

    def follow(self, event: Event) -> None:
        self._logged_s = max(self._logged_s, event.host_s)
        if isinstance(event, CueShown) and (task := task_cued(event, self._tasks)):
            end_s = self._learners[task].edges_s[-1]
            electrodes = () if task.scrolls else self.electrodes
            self._waiting.append(_Waiting(event, [Window(e, event, end_s) for e in electrodes]))

    def predictions(self, final: bool = False) -> Iterator[Predicted]:
        """Those that the stored samples allow. With `final`, no more samples will come.

        Each is given out before it is learnt from, with the end of its window as its time.
        """
        while self._waiting:
            cue, windows = self._waiting[0].cue, self._waiting[0].windows
            for window in windows:
                window.advance()
            is_overdue = final or self._logged_s > cue.host_s + _LONGEST_WINDOW_S + _GIVE_UP_S
            if not is_overdue and any(window.is_whole is None for window in windows):
                return
            self._waiting.popleft()
            yield from self._decode(cue, windows)

    def _decode(self, cue: CueShown, windows: Sequence[Window]) -> Iterator[Predicted]:
        task = self._tasks[cue.block]
        learner, trial = self._learners[task], task.blocks[cue.block].trials[cue.trial]
        power = _power(windows, learner.edges_s)
        values = learner.features(power) if windows or not task.scrolls else "scrolling"
        scores = None if isinstance(values, str) else learner.classifier.predict(values)
        best = max(scores, key=scores.__getitem__) if scores else None
        if scores:
            learner.right += best == trial.label
            learner.scored += 1
            # The label of a trial that is shown again is no surprise, so it cannot be bet on.
            if learner.evidence and trial.draw and (cue.block, cue.trial) not in self._shown:
                learner.evidence.bet(scores, trial.draw.probabilities, trial.label)
        self._shown.add((cue.block, cue.trial))
        yield Predicted(
            host_s=cue.host_s + learner.edges_s[-1],
            block=cue.block,
            trial=cue.trial,
            cue_host_s=cue.host_s,
            predicted=best,
            probability=max(scores.values()) if scores else None,
            why_not=values if isinstance(values, str) else None if scores else "learning",
            evidence=learner.evidence.value if learner.evidence else None,
            right=learner.right,
            scored=learner.scored,
        )
        if not isinstance(values, str):
            learner.classifier.learn(values, trial.label)
            if trial.response != "rest":
                learner.raster.add(power)

    def _learn_from(self, folder: Path, manifest: Manifest, task: Task, learner: _Learner) -> None:
        """Electrodes are matched by name. The evidence and the accuracy start from nothing."""
        check_earlier(folder, manifest, task)
        earlier = Session(folder)
        electrodes, tasks = electrodes_of(earlier), tasks_of(earlier.manifest.blocks)
        places = {row: place for place, row in enumerate(_rows_of(electrodes))}
        if not places.keys() & set(self._rows):
            raise InputError(f"{folder} has none of this session's electrodes, by their names.")
        matching = np.array([places.get(row, -1) for row in self._rows])
        for cue in earlier.events(CueShown):
            if not (own := task_cued(cue, tasks)) or not _is_same(own, task):
                continue
            windows = [Window(each, cue, learner.edges_s[-1]) for each in electrodes]
            for window in windows:
                window.advance()
            power = _power(windows, learner.edges_s)[matching]
            power[matching < 0] = np.nan
            values, label = learner.features(power), own.blocks[cue.block].trials[cue.trial].label
            if not isinstance(values, str) and label in learner.classifier.labels:
                learner.classifier.learn(values, label)
        learner.normaliser = Normaliser()  # levels change between days


def _is_same(one: Task, other: Task) -> bool:
    return (one.paradigm, one.covert) == (other.paradigm, other.covert)


def _rows_of(electrodes: Sequence[Electrodes]) -> list[str]:
    return [row for own in electrodes for row in own.rows]


def _power(windows: Sequence[Window], edges_s: Sequence[float]) -> Power:
    return np.vstack([np.empty((0, len(edges_s) - 1)), *(w.power(edges_s) for w in windows)])


def _available_s(session: Session, task: Task) -> float:
    """From the main cue to what follows. It is one time for all trials, or it would betray them."""
    if not session.manifest.imported:
        return min(map(time_to_respond_s, task.trials))
    # An import has no plan, and its later trials must have no say.
    cues_s = [cue.host_s for cue in session.events(CueShown) if cue.block in task.blocks]
    spacings_s = [after - before for before, after in itertools.pairwise(cues_s[:_FIRST_CUES])]
    return min(filter(None, spacings_s), default=math.inf)


def replay(session: Session) -> tuple[list[Predicted], list[str]]:
    """The predictions for a stored session, and any warnings."""
    decoder = SessionDecoder(session)
    predictions: list[Predicted] = []
    for cue in session.events(CueShown):
        decoder.follow(cue)
        predictions += decoder.predictions(final=True)
    return predictions, decoder.warnings
