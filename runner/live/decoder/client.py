"""The engine's side of the live decoder. Nothing here waits for it, and its end ends nothing."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from decoding.online.evidence import THRESHOLD
from devices.rig import Rig
from runner.live.decoder.process import Begin, Trouble, run_decoder
from runner.online.tasks import StopRule, stops_when_sure, task_cued, tasks_of
from runner.processes.child import ChildProcess, Hangup
from runner.processes.priority import Priority
from sessions.clock import HostClock
from sessions.events import CueShown, Event, Predicted
from sessions.raw.stream_format import NEURAL
from sessions.trials import Block, feedback_cue

_BEHIND_S = 8.0
_GOES_ON = "The cues and the recording go on"


class LiveDecoder:
    def __init__(
        self,
        folder: Path,
        rig: Rig,
        clock: HostClock,
        blocks: Sequence[Block],
        logged: Iterable[Event],
    ) -> None:
        self.rule = StopRule(blocks, logged)
        self._blocks, self._tasks, self._clock = blocks, tasks_of(blocks), clock
        self._troubles: list[str] = []
        self._unanswered_s: list[float] = []
        self._latest: Predicted | None = None
        self._child: ChildProcess | None = None
        tasks = [task for task in set(self._tasks.values()) if not task.scrolls]
        has_electrodes = any(stream.kind in NEURAL for stream in rig.streams.values())
        if tasks and has_electrodes and rig.decoder.enabled:
            outlet_id = rig.marker_source_id if rig.decoder.outlets else None
            try:
                arguments = folder, clock, outlet_id
                self._child = ChildProcess(
                    "speechrig-decoder", run_decoder, *arguments, priority=Priority.YIELDING
                )
            except OSError as error:
                self._troubles.append(f"The live decoder did not start ({error.strerror}).")
        elif any(stops_when_sure(b) or any(map(feedback_cue, b.trials)) for b in blocks):
            self._troubles.append("This rig has no live decoder: no feedback, and no early stop.")
        if any(not t.has_draws and any(map(stops_when_sure, t.blocks.values())) for t in tasks):
            self._troubles.append("stop_when_sure needs an order that balanced_order made.")

    def begin(self) -> None:
        if self._child:
            self._child.link.send(Begin())

    def feedback_texts(self, block: int) -> dict[str, str]:
        task = self._tasks.get(block)
        return task.feedback_texts() if task and any(map(feedback_cue, task.trials)) else {}

    def follow(self, event: Event) -> None:
        self.rule.follow(event)
        if isinstance(event, CueShown) and task_cued(event, self._tasks):
            self._unanswered_s.append(event.host_s)
        elif isinstance(event, Predicted):
            self._latest = event
            self._unanswered_s = [at_s for at_s in self._unanswered_s if at_s > event.cue_host_s]

    def poll(self) -> list[Predicted]:
        predictions = []
        while self._child and (message := self._child.link.receive()) is not None:
            if isinstance(message, Predicted):
                predictions.append(message)
            elif isinstance(message, Trouble):
                self._troubles.append(message.message)
            elif isinstance(message, Hangup):
                self.close()
                text = f"The live decoder has stopped. {_GOES_ON}, without its predictions."
                self._troubles.append(text)
        return predictions

    def warnings(self) -> dict[str, str]:
        found = {f"Live decoder {at + 1}": text for at, text in enumerate(self._troubles)}
        waited_s = self._clock.now() - self._unanswered_s[0] if self._unanswered_s else 0.0
        if self._child and waited_s > _BEHIND_S:
            found["Live decoder's pace"] = f"The live decoder has fallen behind. {_GOES_ON}."
        return found

    def sentence(self, block: int) -> str:
        """The latest prediction, for a terminal."""
        made = self._latest
        if not (self._child and made and made.predicted and made.block == block):
            return ""
        text = (
            f"Cued {self._blocks[block].trials[made.trial].label}, decoded {made.predicted}. "
            f"{made.right} of {made.scored} right."
        )
        if self.rule.could_stop(block):
            return f"{text} The evidence is in, so this task could stop."
        if made.evidence is None:
            return text
        return f"{text} Evidence {made.evidence:.3g} of {THRESHOLD:g}."

    def close(self) -> None:
        if self._child:
            self._child.end(0.0)
            self._child = None
