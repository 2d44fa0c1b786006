"""What the run screen shows of the live decoder: its logged predictions, and its raster."""

import json
from pathlib import Path
from typing import Any

from decoding.online.evidence import THRESHOLD, accuracy_interval
from runner.online.raster import RASTER
from runner.online.tasks import StopRule, Task, stops_when_sure, tasks_of
from sessions.events import Event, FeedbackShown, Predicted
from sessions.trials import Block

_LATEST = 8


class DecoderView:
    def __init__(self, folder: Path, blocks: tuple[Block, ...]) -> None:
        self._raster_path, self._blocks = folder / RASTER, blocks
        self._tasks, self._rule = tasks_of(blocks), StopRule(blocks)
        self._made: dict[Task, list[Predicted]] = {}
        self._feedback: dict[tuple[int, int], str | None] = {}
        self._shown: dict[str, Any] | None = None

    def follow(self, event: Event) -> None:
        self._rule.follow(event)
        if isinstance(event, FeedbackShown):
            self._feedback[event.block, event.trial] = event.label
        if isinstance(event, Predicted) and not (task := self._tasks[event.block]).scrolls:
            self._made.setdefault(task, []).append(event)
            self._shown = self._described(task, self._made[task])

    def for_page(self) -> dict[str, Any] | None:
        """Of the task that was decoded last. None before the first trial."""
        return self._shown and self._shown | {"raster_version": self._raster_version()}

    def feedback(self, block: int, trial: int) -> str | None:
        """The text that the patient was shown."""
        label = self._feedback.get((block, trial))
        return label and self._tasks[block].feedback_texts()[label]

    def raster(self) -> dict[str, Any] | None:
        try:
            raster: dict[str, Any] = json.loads(self._raster_path.read_bytes())
        except (OSError, ValueError):
            return None
        return raster

    def _raster_version(self) -> str:
        try:
            return str(self._raster_path.stat().st_mtime_ns)
        except OSError:
            return ""

    def _described(self, task: Task, made: list[Predicted]) -> dict[str, Any]:
        last = made[-1]
        return {
            "paradigm": task.paradigm,
            "latest": [
                {
                    "label": self._blocks[own.block].trials[own.trial].label,
                    **own.model_dump(include={"predicted", "why_not"}),
                }
                for own in made[-_LATEST:]
            ],
            "right": last.right,
            "scored": last.scored,
            "interval": accuracy_interval(last.right, last.scored),
            "evidence": [float(f"{own.evidence:.3g}") for own in made if own.evidence is not None],
            "threshold": THRESHOLD,
            "could_stop": self._rule.could_stop(last.block),
            "stops": stops_when_sure(self._blocks[last.block]),
        }
