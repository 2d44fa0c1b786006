"""What the patient did: reaction times, trials left out, and trials in doubt."""

from collections.abc import Iterator, Sequence

import numpy as np

from runner.offline.prepare.exclusions import REASONS
from runner.offline.prepare.preparation import Prepared
from runner.offline.prepare.showings import Showing
from runner.offline.report.canvas import HALF_IN, canvas, legend_above, picture, short
from runner.offline.report.document import Listing, Paragraph, Part, Picture
from runner.offline.report.sample_trials import sample_parts
from runner.offline.wording import clock, counted, listed, sentence

_MOST_DOUBTS = 15

Responses = dict[str, list[tuple[float, float]]]
"""By paradigm, the time of each cue and how long after it the voice began, in seconds."""


def behaviour_parts(prepared: Prepared, audio: bool) -> Iterator[Part]:
    trials = prepared.trials
    if not trials:
        yield Paragraph("No trial was shown.")
        return
    rows = []
    for reason, words in REASONS.items():
        if own := [trial.id for trial in trials if trial.left_out == reason]:
            rows.append((sentence(words)[:-1], str(len(own)), listed(own, 6)))
    used = sum(not trial.left_out for trial in trials)
    corrected = sum(trial.speech.source == "corrected" for trial in trials)
    accepted = sum(trial.accepted and not trial.left_out for trial in trials)
    yield Paragraph(
        f"Of {counted(len(trials), 'trial')} shown, {used} were used. Trials are named by block "
        "and place, as in derived/events.tsv."
        + (f" A person corrected the timing of {corrected}." if corrected else "")
        + (f" A person accepted {accepted}." if accepted else "")
    )
    if rows:
        yield Listing("Trials left out", ("Reason", "Trials", "Which"), rows)
    if heard := responses(trials):
        yield from _draw_reaction_times(heard, any(t.word_cues for t in trials))
    yield from sample_parts(prepared, audio)
    doubts = [
        t for t in trials if t.speech.verdict == "doubtful" and not (t.left_out or t.accepted)
    ]
    if doubts:
        first = f"The first {_MOST_DOUBTS} of {len(doubts)}. " if len(doubts) > _MOST_DOUBTS else ""
        yield Listing(
            "Trials worth a listen",
            ("Trial", "Time (min:s)", "Cue", "Doubt"),
            [
                (
                    t.id,
                    clock(t.cue_s),
                    short(t.trial.label),
                    t.speech.reason,
                )
                for t in doubts[:_MOST_DOUBTS]
            ],
            f"{first}They stay in the analysis until a person rejects them in edits/trials.csv.",
        )


def responses(trials: Sequence[Showing]) -> Responses:
    """A word of a scrolling text counts from when it crossed the centre."""
    found: Responses = {}
    for trial in trials:
        speech = trial.speech
        pairs = [(trial.cue_s, speech.voice_onset_s)]
        if trial.word_cues:
            onsets_s = dict(enumerate(speech.word_onsets_s))
            pairs = [(cue.onset_s, onsets_s.get(cue.event.word or 0)) for cue in trial.word_cues]
        for cue_s, voice_s in pairs:
            if voice_s is not None and trial.trial.response == "aloud":
                found.setdefault(trial.paradigm, []).append((cue_s, voice_s - cue_s))
    return found


def _draw_reaction_times(heard: Responses, scrolling: bool) -> list[Picture]:
    pairs = {name: np.array(own).T for name, own in heard.items()}
    every_s = np.concatenate([delays_s for _, delays_s in pairs.values()])
    low_s, median_s, high_s = np.percentile(every_s, [25, 50, 75])
    caption = f"Median {median_s:.2f} s; half lie between {low_s:.2f} and {high_s:.2f} s."
    if scrolling:
        caption += " A scrolling word counts from when it crossed the centre."
    label = "From cue to voice (s)"
    with canvas(HALF_IN, 2.7) as figure:
        axes = figure.subplots()
        edges_s = np.histogram_bin_edges(every_s, "sqrt")
        for name, (_, delays_s) in pairs.items():
            counts = np.histogram(delays_s, edges_s)[0]
            axes.stairs(counts, edges_s, fill=len(pairs) == 1, lw=1.3, label=short(name))
        axes.set(xlabel=label, ylabel="Responses")
        axes.locator_params("y", integer=True)
        if len(pairs) > 1:
            legend_above(figure, axes)
        spread = picture(figure, "Reaction times", caption)
    with canvas(HALF_IN, 2.7) as figure:
        axes = figure.subplots()
        for cues_s, delays_s in pairs.values():
            axes.plot(cues_s, delays_s, "o", markersize=2.5)
        axes.set(xlabel="Session time (s)", ylabel=label)
        course = picture(figure, "Reaction times through the session", "A rise may mean fatigue.")
    return [spread, course]
