"""A methods paragraph, made from the settings that were really used."""

import json
import platform
from collections.abc import Iterator, Sequence

from pydantic import JsonValue

from decoding.results import Method
from runner.offline.decode.outcome import ALPHA, Outcome
from runner.offline.prepare.freshness import analysis_software
from runner.offline.prepare.preparation import Prepared
from runner.offline.report.document import Listing, Paragraph, Part
from runner.offline.report.timing_section import STREAM_EVIDENCE
from runner.offline.wording import counted, listed, number, versions
from sessions.trials import Block

_WORDING = ("instructions", "_text")


def methods_parts(prepared: Prepared, outcomes: Sequence[Outcome], full: bool) -> Iterator[Part]:
    manifest = prepared.session.manifest
    yield Paragraph(" ".join(filter(None, _recording(prepared))))
    for outcome in outcomes:
        runs = [b for b in manifest.blocks if b.paradigm == outcome.paradigm and not b.practice]
        yield Paragraph(" ".join(_decoding(outcome, runs)))
    analysed_with = {"python": platform.python_version()} | analysis_software()
    depth = "every analysis of the papers" if full else "the default depth; `--full` gives more"
    yield Paragraph(
        f"The seed was {manifest.seed}. It fixes the order of trials, the folds and the shuffles. "
        f"A score counts as above chance at p < {ALPHA:g}. This report has {depth}. "
        f"The session was made with {versions(manifest.software)}, and analysed with "
        f"{versions(analysed_with)}."
    )
    rows = []
    for outcome in outcomes:
        rows.append((outcome.paradigm, _settings(outcome.settings)))
        for place, block in enumerate(manifest.blocks, start=1):
            own = {k: v for k, v in block.settings.items() if v != outcome.settings.get(k)}
            if block.paradigm == outcome.paradigm and not block.practice and _settings(own):
                rows.append((f"but in block {place}", _settings(own)))
    if rows:
        caption = "The runs of a paradigm are analysed together, with the first one's settings."
        yield Listing("Settings", ("Paradigm", "Values"), rows, caption)


def _recording(prepared: Prepared) -> Iterator[str]:
    session = prepared.session
    if session.simulated:
        yield "The data are simulated."
    streams = [
        f"{name} ({counted(len(stream.channel_names), 'channel')} at {number(stream.rate_hz)} Hz)"
        for name, stream in session.streams.items()
    ]
    if streams:
        verb = "imported" if session.manifest.imported else "recorded continuously"
        yield f"The streams {verb} were {listed(streams)}."
    for name, stream in (prepared.alignment.streams if prepared.alignment else {}).items():
        yield f"The stream {name} was placed in time by {STREAM_EVIDENCE[stream.method]}."
    if prepared.speech:
        yield prepared.speech.method
    if prepared.channels:
        yield from (method.text for method in prepared.channels.methods)
    if left_out := sum(bool(trial.left_out) for trial in prepared.trials):
        yield f"Of {counted(len(prepared.trials), 'trial')}, {left_out} had to be left out."


def _decoding(outcome: Outcome, blocks: Sequence[Block]) -> Iterator[str]:
    planned, runs = sum(len(block.trials) for block in blocks), {block.run for block in blocks}
    yield (
        f"{outcome.title}: {counted(planned, 'trial')} in {counted(len(runs), 'run')} were "
        f"planned, and {outcome.trials} went into the analysis."
    )
    yield from dict.fromkeys(r.text for r in outcome.results if isinstance(r, Method))
    if score := outcome.headline:
        yield (
            f"The headline, {score.analysis}, was named in advance. Its p-value comes from "
            f"{len(score.null)} repeats of the whole procedure with rearranged labels, whose mean "
            "is the chance level."
        )


def _settings(settings: dict[str, JsonValue]) -> str:
    shown = {
        k: json.dumps(v, ensure_ascii=False)
        for k, v in settings.items()
        if not k.endswith(_WORDING)
    }
    return ", ".join(f"{k} = {v if len(v) <= 80 else v[:79] + '…'}" for k, v in shown.items())
