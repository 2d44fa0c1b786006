"""The trials as they were shown, repeated and unfinished showings too. Times are session times."""

from dataclasses import dataclass, field
from typing import Literal

from calibration.results import Alignment, PlacedCue
from paradigms.task_data import SpokenWord
from sessions.events import CueShown, MarkedBad, Started, TrialEnded
from sessions.session import Session
from sessions.trials import Sound, Trial, feedback_cue

Verdict = Literal["fine", "doubtful", "no-response", "unexpected-voice", "no-audio", "unchecked"]


@dataclass(frozen=True)
class TrialSpeech:
    verdict: Verdict
    """`no-audio` is a response lost in a gap. `unchecked` is a trial that needs no audio, or
    any trial of a session that has none."""
    reason: str = ""
    voice_onset_s: float | None = None
    voice_offset_s: float | None = None
    words: tuple[SpokenWord, ...] = ()
    word_onsets_s: tuple[float | None, ...] = ()
    """One for each of the trial's words, None for one that was not found. Empty if unaligned."""
    source: Literal["automatic", "corrected"] = "automatic"

    @property
    def usable(self) -> bool:
        """A doubt never leaves a trial out, since a recogniser is often wrong."""
        return self.verdict in ("fine", "doubtful", "unchecked")


@dataclass(frozen=True)
class Showing:
    """One showing of a trial that got as far as its main cue. Later steps fill the last fields."""

    block: int
    index: int
    """Its place in its block."""
    attempt: int
    """1 for the first showing of this trial, 2 for its repeat, and so on."""
    paradigm: str
    practice: bool
    trial: Trial
    cue: PlacedCue
    """The main cue."""
    word_cues: tuple[PlacedCue, ...]
    """For scrolling text, each word at the centre."""
    sounds_s: tuple[tuple[float, float], ...]
    """The start and end of each of its Sound cues."""
    start_s: float
    cue_duration_s: float
    end_s: float
    """Where its feedback began, if it had any."""
    completed: bool
    dropped_frames: int
    marked_bad: bool
    speech: TrialSpeech = field(default=TrialSpeech("unchecked"))
    left_out: str | None = None
    """A key of `exclusions.REASONS`, or None for a trial that is used."""
    accepted: bool = False
    """A person has asked to keep it."""

    @property
    def name(self) -> str:
        return f"block {self.block + 1} trial {self.index + 1}"

    @property
    def cue_s(self) -> float:
        return self.cue.onset_s

    @property
    def word_cues_s(self) -> tuple[float, ...]:
        return tuple(cue.onset_s for cue in self.word_cues)

    @property
    def id(self) -> str:
        return showing_id(self.block, self.index, self.attempt)


def showing_id(block: int, index: int, attempt: int) -> str:
    """Counted from 1, as in `b01-t007`; a repeat is `b01-t007-2`. It can be a file's name."""
    repeat = f"-{attempt}" if attempt > 1 else ""
    return f"b{block + 1:02d}-t{index + 1:03d}{repeat}"


@dataclass
class _Logged:
    block: int
    trial: int
    cues: dict[int, PlacedCue] = field(default_factory=dict)
    words: list[PlacedCue] = field(default_factory=list)
    ended: TrialEnded | None = None
    marked_bad: bool = False


def find_showings(session: Session, alignment: Alignment) -> tuple[Showing, ...]:
    """In the order of the log. Practice is included."""
    showings = []
    attempts: dict[tuple[int, int], int] = {}
    for logged in _logged_showings(session, alignment):
        key = (logged.block, logged.trial)
        if session.manifest.blocks[logged.block].trials[logged.trial].main in logged.cues:
            attempts[key] = attempts.get(key, 0) + 1
            showings.append(_showing(logged, attempts[key], session, alignment))
    return tuple(showings)


def _logged_showings(session: Session, alignment: Alignment) -> list[_Logged]:
    placed = iter(alignment.cues)
    found: list[_Logged] = []
    latest: dict[tuple[int, int], _Logged] = {}
    running: dict[tuple[int, int], _Logged] = {}
    for event in session.event_log.records:
        match event:
            case Started():
                running.clear()
            case CueShown():
                cue, key = next(placed), (event.block, event.trial)
                logged = running.get(key)
                if event.word is not None:
                    if logged:
                        logged.words.append(cue)
                    continue
                if logged is None or event.cue <= max(logged.cues):
                    logged = latest[key] = running[key] = _Logged(*key)
                    found.append(logged)
                logged.cues[event.cue] = cue
            case TrialEnded() if (event.block, event.trial) in running:
                running.pop((event.block, event.trial)).ended = event
            case MarkedBad() if (event.block, event.trial) in latest:
                latest[event.block, event.trial].marked_bad = True
    return found


def _showing(logged: _Logged, attempt: int, session: Session, alignment: Alignment) -> Showing:
    block = session.manifest.blocks[logged.block]
    trial = block.trials[logged.trial]
    main = logged.cues[trial.main]

    def seconds(host_s: float) -> float:
        # Counted from the main cue, so that its display lag applies throughout.
        from_cue = alignment.from_host([main.event.host_s, host_s])
        return main.onset_s + float(from_cue[1] - from_cue[0])

    planned_s = [cue.duration_s for cue in trial.cues[trial.main :]]
    end_s = seconds(logged.ended.host_s) if logged.ended else main.onset_s + sum(planned_s)
    if feedback := logged.cues.get(feedback_cue(trial) or -1):
        end_s = seconds(feedback.event.host_s)
    if following := logged.cues.get(trial.main + 1):
        cue_duration_s = seconds(following.event.host_s) - main.onset_s
    elif len(planned_s) == 1:
        cue_duration_s = end_s - main.onset_s
    else:
        cue_duration_s = min(planned_s[0], end_s - main.onset_s)
    return Showing(
        block=logged.block,
        index=logged.trial,
        attempt=attempt,
        paradigm=block.paradigm,
        practice=block.practice,
        trial=trial,
        cue=main,
        word_cues=tuple(logged.words),
        sounds_s=tuple(
            (cue.onset_s, cue.onset_s + trial.cues[index].duration_s)
            for index, cue in logged.cues.items()
            if isinstance(trial.cues[index], Sound)
        ),
        start_s=seconds(logged.cues[min(logged.cues)].event.host_s),
        cue_duration_s=cue_duration_s,
        end_s=end_s,
        # An imported session need not log the ends of its trials.
        completed=bool(feedback)
        or (logged.ended.completed if logged.ended else session.manifest.imported),
        dropped_frames=logged.ended.dropped_frames if logged.ended else 0,
        marked_bad=logged.marked_bad,
    )
