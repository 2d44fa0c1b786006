"""A session of given audio alone, whose clock is the audio's."""

import numpy as np

from calibration.results import Alignment, PlacedCue, StreamAlignment
from runner.offline.prepare.showings import Showing
from sessions.folder import create_session
from sessions.manifest import Manifest
from sessions.raw.stream_format import Channel, Chunk, StreamInfo
from sessions.raw.stream_writer import StreamWriter
from sessions.session import open_session
from sessions.time_map import Stretch, TimeMap
from sessions.trials import Sound, Text, Trial
from tests.decoding.speech.ward import RATE_HZ


def shown(word, index, cue_s, duration_s=2.0, response="aloud", cues=None):
    trial = Trial(
        label=word,
        cues=cues or (Text(text=word, duration_s=duration_s),),
        response="rest" if word == "rest" else response,
        words=() if word == "rest" else (word,),
    )
    span_s = (cue_s, cue_s + duration_s)
    sounds_s = (span_s,) if isinstance(trial.cues[0], Sound) else ()
    return showing_of(trial, index, *span_s, sounds_s=sounds_s)


def showing_of(trial, index, cue_s, end_s, word_cues_s=(), sounds_s=()):
    cue, *word_cues = (PlacedCue(None, at_s, None, "given") for at_s in (cue_s, *word_cues_s))
    times = {"start_s": cue_s, "cue_duration_s": end_s - cue_s, "end_s": end_s}
    ending = {"completed": True, "dropped_frames": 0, "marked_bad": False}
    return Showing(0, index, 1, "task", False, trial, cue, word_cues, sounds_s, **times, **ending)


def spoken_session(folder, audio, gap_s=(), imported=False):
    """The session and its alignment. The voice is on the second channel."""
    manifest = Manifest(participant="P01", seed=0, line_frequency=50, imported=imported, blocks=())
    create_session(folder, manifest)
    channels = tuple(Channel(name=name, type="audio", unit="full-scale") for name in "LR")
    info = StreamInfo(kind="audio", rate_hz=RATE_HZ, sample_type="float32", channels=channels)
    stretches, stored = [], 0
    with StreamWriter(folder, "mic", info, order=0) as writer:
        for edges_s in np.reshape([0.0, *gap_s, len(audio) / RATE_HZ], (-1, 2)):
            part = audio[slice(*np.round(edges_s * RATE_HZ).astype(int))]
            writer.append(Chunk(np.column_stack([part / 100, part])))
            stretches.append(Stretch(np.array([stored, stored + len(part)], float), edges_s))
            stored += len(part)
    placed = StreamAlignment(
        time_map=TimeMap(tuple(stretches)),
        method="given",
        residual_ms=0,
        drift_ppm=0,
        uncertainty_ms=0,
        gaps=(),
        unsure_s=(),
        pulses_sent=0,
        pulses_matched=0,
        residual_times_s=np.empty(0),
        residuals_ms=np.empty(0),
    )
    return open_session(folder), Alignment({"mic": placed}, (), np.asarray, ())
