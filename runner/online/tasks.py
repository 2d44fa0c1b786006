"""What the live decoder takes from a session's plan, and when it may end a task."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from decoding.online.evidence import THRESHOLD
from decoding.speech.phones import VOWELS
from sessions.errors import InputError
from sessions.events import BlockSkipped, CueShown, Event, MarkedBad, Predicted
from sessions.manifest import Manifest, read_manifest
from sessions.trials import Block, ScrollingText, Text, Trial


@dataclass(frozen=True, eq=False)
class Task:
    """The runs of one paradigm that are decoded together. Imagined runs are a task of their own."""

    paradigm: str
    covert: bool
    blocks: dict[int, Block]

    @property
    def trials(self) -> list[Trial]:
        return [trial for block in self.blocks.values() for trial in block.trials]

    @property
    def scrolls(self) -> bool:
        return any(isinstance(trial.cues[trial.main], ScrollingText) for trial in self.trials)

    @property
    def has_draws(self) -> bool:
        return any(trial.draw for trial in self.trials)

    @property
    def start_from(self) -> Path | None:
        folder = next(iter(self.blocks.values())).settings.get("start_from")
        return Path(folder) if isinstance(folder, str) else None

    def sounds(self) -> dict[str, tuple[str, ...]]:
        """Each label's first phone, first vowel and last phone. With no phones, its own name."""
        sounds = {}
        for trial in self.trials:
            phones = " ".join(trial.phones).split() or [trial.label]
            vowel = next((phone for phone in phones if phone in VOWELS), trial.label)
            sounds[trial.label] = phones[0], vowel, phones[-1]
        undrawn = (label for t in self.trials if t.draw for label in t.draw.probabilities)
        return {**{label: (label,) * 3 for label in undrawn}, **sounds}

    def feedback_texts(self) -> dict[str, str]:
        """Each label as its cue spelt it, unless the cues do not tell the labels apart."""
        mains = {trial.label: trial.cues[trial.main] for trial in self.trials}
        texts = {label: cue.text for label, cue in mains.items() if isinstance(cue, Text)}
        return texts if len(set(texts.values())) == len(mains) else {name: name for name in mains}


def tasks_of(blocks: Sequence[Block]) -> dict[int, Task]:
    """By block. Practice has none."""
    tasks: dict[tuple[str, bool], Task] = {}
    by_block = {}
    for index, block in enumerate(blocks):
        if not block.practice:
            key = block.paradigm, {t.response for t in block.trials} - {"rest"} == {"covert"}
            by_block[index] = tasks.setdefault(key, Task(*key, {}))
            by_block[index].blocks[index] = block
    return by_block


def task_cued(event: CueShown, tasks: dict[int, Task]) -> Task | None:
    """The task, if this is the main cue of one of its trials."""
    task = tasks.get(event.block)
    is_main = task and event.cue == task.blocks[event.block].trials[event.trial].main
    return task if is_main and event.word is None else None


def check_earlier_sessions(manifest: Manifest) -> None:
    """Before a session begins, while a wrong `start_from` can still be put right."""
    for task in dict.fromkeys(tasks_of(manifest.blocks).values()):
        if (folder := task.start_from) is not None:
            check_earlier(folder, manifest, task)


def check_earlier(folder: Path, manifest: Manifest, task: Task) -> None:
    try:
        earlier = read_manifest(folder)
    except InputError as error:
        raise InputError(f"start_from: {error}") from None
    if earlier.participant != manifest.participant:
        raise InputError(
            f"start_from: {folder} is a session of {earlier.participant}, and this one is of "
            f"{manifest.participant}. Name a session of the same participant."
        )
    if not any(block.paradigm == task.paradigm for block in earlier.blocks):
        raise InputError(
            f"start_from: {folder} has no run of {task.paradigm}. Name a session that has one."
        )


def stops_when_sure(block: Block) -> bool:
    return block.settings.get("stop_when_sure") is True


class StopRule:
    """Follows the log, so that it holds for a resumed session too."""

    def __init__(self, blocks: Sequence[Block], logged: Iterable[Event] = ()) -> None:
        self._tasks = tasks_of(blocks)
        self._labels = {task: {t.label for t in task.trials} for task in set(self._tasks.values())}
        self._passed: set[Task] = set()
        self._kept: dict[Task, dict[tuple[int, int], str]] = {task: {} for task in self._labels}
        self._skipped: set[int] = set()
        self._latest: CueShown | None = None
        for event in logged:
            self.follow(event)

    def follow(self, event: Event) -> None:
        match event:
            case CueShown(word=None) if task := self._tasks.get(event.block):
                self._latest = event
                trial = task.blocks[event.block].trials[event.trial]
                self._kept[task][event.block, event.trial] = trial.label
            case MarkedBad() if task := self._tasks.get(event.block):
                self._kept[task].pop((event.block, event.trial), None)
            case Predicted(evidence=float(evidence)) if evidence >= THRESHOLD:
                self._passed.add(self._tasks[event.block])
            case BlockSkipped():
                self._skipped.add(event.block)

    def could_stop(self, block: int) -> bool:
        """Whether the evidence has passed its threshold, and the headline has its fewest trials."""
        task = self._tasks.get(block)
        if task is None or task not in self._passed:
            return False
        counts = Counter(self._kept[task].values())
        return min(counts[label] for label in self._labels[task]) >= _fewest(task.blocks[block])

    def skips(self, host_s: float) -> list[BlockSkipped]:
        """What is left of the task, if it is to end with the trial that is being shown."""
        if not (latest := self._latest) or latest.block in self._skipped:
            return []
        blocks = self._tasks[latest.block].blocks
        block = blocks[latest.block]
        draw = block.trials[latest.trial].draw
        if not (stops_when_sure(block) and draw and draw.ends_round):
            return []
        later = [at for at in blocks if at > latest.block and stops_when_sure(blocks[at])]
        is_last = not later and latest.trial == len(block.trials) - 1
        if is_last or not self.could_stop(latest.block):
            return []
        return [BlockSkipped(host_s=host_s, block=at, sure=True) for at in (latest.block, *later)]


def _fewest(block: Block) -> int:
    """One more than the analysis needs, as it may find that the patient stayed silent in one."""
    rounds, needed = block.settings.get("fewest_rounds"), block.settings.get("fewest_trials")
    fewest = rounds if isinstance(rounds, int) else 1
    return max(fewest, needed + 1) if isinstance(needed, int) else fewest
