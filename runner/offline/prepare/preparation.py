"""Everything that comes before decoding: verify, align, listen, check channels, judge trials.

The slow steps are cached. Reports, exports, pools, cohorts and notebooks all start from here.
"""

import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
from filelock import FileLock

from calibration.align import align
from calibration.results import Alignment, HostMap, PlacedCue
from decoding.channels.contamination import Contamination
from runner.offline.prepare.cache import StepCache
from runner.offline.prepare.channels.check import check_channels
from runner.offline.prepare.channels.result import ChannelCheck, StreamCheck
from runner.offline.prepare.exclusions import judge_trial
from runner.offline.prepare.freshness import Digests, edits_digest, preparing_inputs
from runner.offline.prepare.interruptions import (
    Interruption,
    channel_interruptions,
    find_interruptions,
)
from runner.offline.prepare.session_notices import (
    artefact_notices,
    coverage_notices,
    edit_notices,
    late_cue_notices,
    rate_notices,
    recording_notices,
)
from runner.offline.prepare.showings import Showing, TrialSpeech, find_showings
from runner.offline.prepare.sound_onsets import with_sound_onsets
from runner.offline.prepare.speech.annotate import SessionSpeech, annotate_speech
from runner.offline.prepare.speech.microphone import voice_columns
from runner.offline.prepare.units import SessionUnits, find_units, unit_notices
from runner.offline.steps import Failure, Steps
from sessions.contact import Contact
from sessions.edits import CHANNELS, STIMULATION, TRIALS, read_bad_channels, read_trial_decisions
from sessions.errors import InputError, Notice
from sessions.events import CueShown
from sessions.raw.stream_format import NEURAL
from sessions.session import Session, open_session
from sessions.verify import Damage, verify_session


@dataclass(frozen=True)
class Prepared:
    """A session, ready to be decoded. What a failed step would have given is None."""

    session: Session
    damage: tuple[Damage, ...] | None
    alignment: Alignment | None
    speech: SessionSpeech | None
    channels: ChannelCheck | None
    interruptions: tuple[Interruption, ...]
    trials: tuple[Showing, ...]
    """Every showing, in order, without practice."""
    notices: tuple[Notice, ...]
    inputs: Digests
    """What it was made from, apart from the edits."""
    units: SessionUnits = field(default_factory=SessionUnits)

    @property
    def has_audio(self) -> bool:
        return self.speech is not None and self.speech.has_audio

    @property
    def stream_checks(self) -> tuple[StreamCheck, ...]:
        return self.channels.streams if self.channels else ()

    @property
    def contacts(self) -> dict[str, tuple[Contact, ...]]:
        return {check.name: check.contacts for check in self.stream_checks}

    @property
    def leaks(self) -> dict[str, Contamination]:
        """The streams in which acoustic contamination was found."""
        tested = ((check.name, check.contamination) for check in self.stream_checks)
        return {name: test for name, test in tested if test and test.found}


@contextmanager
def sole_analysis(session: Session) -> Iterator[None]:
    """Waits until no other analysis is writing `derived/`. It can be nested."""
    lock = FileLock(session.derived.resolve() / ".lock", is_singleton=True)
    try:
        session.derived.mkdir(exist_ok=True)
        lock.acquire()
    except OSError as error:
        raise InputError(
            f"{session.derived} cannot be written ({error.strerror}). "
            "Copy the session to a folder of your own, and analyse the copy."
        ) from None
    try:
        yield
    finally:
        lock.release()


def prepare_session(session: Session, steps: Steps) -> Prepared:
    """Failures go to `steps`. Only a mistake in a file under `edits/` raises."""
    with sole_analysis(session):
        return _prepare(session, steps)


def prepare_to_read(session: Session) -> tuple[Prepared, list[Failure]]:
    """The same for a session that may be read-only, as one in an archive is."""
    steps = Steps()
    try:
        with sole_analysis(session):
            tempfile.TemporaryFile(dir=session.derived).close()
    except (InputError, OSError):
        with tempfile.TemporaryDirectory() as scratch:
            borrowed = open_session(session.path)
            borrowed.derived = Path(scratch)
            for path in filter(Path.is_file, session.derived.glob("*/*")):
                (borrowed.derived / path.parent.name).mkdir(exist_ok=True)
                shutil.copyfile(path, borrowed.derived / path.parent.name / path.name)
            return replace(prepare_session(borrowed, steps), session=session), steps.failures
    return prepare_session(session, steps), steps.failures


def _prepare(session: Session, steps: Steps) -> Prepared:
    decisions, bad_channels = read_trial_decisions(session), read_bad_channels(session)
    damage = alignment = speech = channels = None
    showings: Sequence[Showing] = ()
    interruptions: list[Interruption] = []
    units = SessionUnits()

    with steps.step("Reading the session back", (0.0, 0.05)):
        damage = tuple(verify_session(session))
    cache = StepCache(session, preparing_inputs(session, damage or ()))
    with steps.step("Aligning the streams", (0.05, 0.15)):
        alignment = cache.get("alignment", lambda: with_sound_onsets(session, align(session)))
    with steps.step("Listing the trials"):
        placing = alignment or _as_logged(session)
        interruptions = find_interruptions(session, placing, damage or ())
        showings = find_showings(session, placing)
    if alignment:
        with steps.step("Finding the speech", (0.15, 0.35), reads_edits=True) as advance:
            listen = partial(annotate_speech, session, alignment, showings, advance)
            corrections = edits_digest(session, but=(TRIALS, CHANNELS, STIMULATION))
            voices = [voice_columns(stream, bad_channels) for stream in session.streams.values()]
            speech = cache.get("speech", listen, reads=(corrections, voices), writes="speech")
        with steps.step("Checking the channels", (0.35, 0.5)) as advance:
            microphone = speech.microphone if speech and speech.has_audio else None
            check = partial(check_channels, session, alignment, bad_channels, microphone, advance)
            channels = cache.get("channels", check, reads=(bad_channels, microphone))
            interruptions += channel_interruptions(channels)
        with steps.step("Placing the sorted units"):
            units = find_units(session, alignment)

    heard = speech.trials if speech else [TrialSpeech("unchecked")] * len(showings)
    trials = tuple(_judged(session, alignment, showings, heard, decisions, interruptions, units))
    notices = (
        *recording_notices(session, damage or ()),
        *coverage_notices(session, alignment),
        *late_cue_notices(session),
        *(notice for step in (alignment, speech, channels) if step for notice in step.notices),
        *(artefact_notices(channels, trials) if channels else ()),
        *rate_notices(channels.signals if channels else ()),
        *unit_notices(units, trials, alone=not (channels and channels.signals)),
        *edit_notices(session, showings, decisions, bad_channels),
    )
    spans = tuple(interruptions)
    return Prepared(
        session, damage, alignment, speech, channels, spans, trials, notices, cache.inputs, units
    )


def _as_logged(session: Session) -> Alignment:
    """The cues on the host's clock, so that the trials can be listed when aligning has failed."""
    cues = tuple(PlacedCue(cue, cue.host_s, None, "host-clock") for cue in session.events(CueShown))
    return Alignment({}, cues, HostMap(np.zeros(1), np.zeros(1)), ())


def _judged(
    session: Session,
    alignment: Alignment | None,
    showings: Sequence[Showing],
    heard: Sequence[TrialSpeech],
    decisions: dict[str, bool],
    interruptions: Sequence[Interruption],
    units: SessionUnits,
) -> Iterator[Showing]:
    placed = alignment.streams if alignment else {}
    neural = [name for name in placed if session.streams[name].info.kind in NEURAL]
    reference = placed[neural[0]].time_map if neural else units.recorded
    # A trial that asks for no voice loses nothing by a fault of the microphone.
    for_silent = [span for span in interruptions if span.stream in (None, *neural)]
    for showing, speech in zip(showings, heard, strict=True):
        if not showing.practice:
            needs_audio = showing.trial.response == "aloud" and speech.verdict != "unchecked"
            spans = interruptions if needs_audio else for_silent
            yield judge_trial(showing, speech, decisions.get(showing.id), spans, reference)
