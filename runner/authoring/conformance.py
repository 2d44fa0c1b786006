"""The conformance suite, which built-in paradigms and plugins pass alike."""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from paradigms.blocks import make_blocks
from paradigms.catalog import Found, find_paradigm
from paradigms.plugin_calls import settings_for
from paradigms.plugin_errors import blamed_on
from runner.authoring.trial_checks import Finding, check_labels, check_timing, check_words
from runner.authoring.trial_digest import digest, digest_elsewhere
from runner.live.stage.block_check import block_problems
from runner.offline.steps import Progress
from sessions.errors import InputError
from sessions.trials import Block
from sessions.user_files.validation import validate

_SEED = 1
_SIMULATED_S = 150.0
_PROBLEMS_SHOWN = 5


def check_paradigm(
    name_or_path: str, values: Mapping[str, object], progress: Progress | None = None
) -> Iterator[Finding]:
    """A paradigm that does not load, or makes no trials, raises InputError."""
    found = find_paradigm(name_or_path)
    failed = False
    for finding in check_without_running(found, values):
        failed |= finding.level == "FAIL"
        yield finding
    if not failed:
        yield _simulated_run(found, values, progress)


def check_without_running(found: Found, values: Mapping[str, object]) -> Iterator[Finding]:
    blocks = make_blocks(found, values, _SEED)
    yield _settings(found, blocks[0], values)
    yield _seed(found, blocks, values)
    yield from check_labels(blocks)
    yield from check_words(blocks)
    yield from check_timing(blocks)
    problems = block_problems(blocks)
    for problem in problems[:_PROBLEMS_SHOWN]:
        yield Finding("FAIL", "fonts and files", problem)
    if not problems:
        yield Finding("pass", "fonts and files", "every cue and instruction can be presented.")


def _settings(found: Found, block: Block, values: Mapping[str, object]) -> Finding:
    model = found.paradigm.settings
    try:
        with blamed_on(found.paradigm.name, "has faulty settings", found.file):
            again = validate(model, block.settings, "A session could not read its settings back")
            settings_for(found, {**found.paradigm.demo, **values}, "`demo`")
    except InputError as error:
        return Finding("FAIL", "settings", str(error))
    stored_again = again.model_dump(mode="json")
    if changed := [name for name in stored_again if stored_again[name] != block.settings[name]]:
        return Finding("FAIL", "settings", f"{changed[0]} changes when it is stored and read back.")
    if bare := [name for name, field in model.model_fields.items() if not field.description]:
        message = f"no description of {', '.join(bare)}. Use Field(default=..., description=...)."
        return Finding("warning", "settings", message)
    return Finding("pass", "settings", f"all {len(stored_again)} are described, and can be stored.")


def _seed(found: Found, blocks: Sequence[Block], values: Mapping[str, object]) -> Finding:
    name, expected = found.source or found.paradigm.name, digest(blocks)
    if digest(make_blocks(found, values, _SEED)) != expected or any(
        digest_elsewhere(name, values, _SEED, hash_seed) != expected for hash_seed in (1, 2)
    ):
        return Finding(
            "FAIL",
            "seed",
            "the same seed gave other trials. Take all chance from `rng`, never from `random`, "
            "`np.random`, the clock or the order of a set.",
        )
    if all(digest(make_blocks(found, values, _SEED + more)) == expected for more in (1, 2, 3)):
        return Finding("warning", "seed", "every seed gives the same trials, in the same order.")
    return Finding("pass", "seed", "the same seed gives the same trials, and another gives others.")


def _simulated_run(
    found: Found, values: Mapping[str, object], progress: Progress | None
) -> Finding:
    from devices.virtual.settings import BedsideSettings
    from runner.offline.pipeline import analyze_session
    from runner.virtual.simulation import simulate_session

    paradigm, subject = found.paradigm, "simulated run"
    blocks = _shortened(make_blocks(found, {**paradigm.demo, **values}, _SEED))
    bedside = BedsideSettings(seed=_SEED, electrodes=paradigm.electrodes)
    # On Windows, a file that is still memory-mapped cannot be deleted.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        folder = Path(scratch, "session")
        if progress:
            progress("Simulating", 0.0)
        simulate_session(folder, blocks, _SEED, bedside)
        findings = analyze_session(folder, progress=progress)
    if findings.failures:
        return Finding("FAIL", subject, findings.failures[0].sentence)
    (outcome,) = findings.outcomes
    if outcome.headline:
        return Finding("pass", subject, f"on the virtual patient, {findings.headlines[0]}")
    if any(notice.code == "too-few-trials" for notice in outcome.notices):
        message = f"its first {_SIMULATED_S:g} s gave no score. {outcome.no_headline}"
        return Finding("warning", subject, message)
    message = f"`analyze` yielded no Score named {paradigm.headline!r}, which is its `headline`."
    return Finding("FAIL", subject, f"{message} {outcome.no_headline}")


def _shortened(blocks: Sequence[Block]) -> list[Block]:
    kept: list[Block] = []
    elapsed_s = 0.0
    for block in blocks:
        trials = []
        for trial in () if block.practice else block.trials:
            if elapsed_s < _SIMULATED_S:
                trials.append(trial)
            elapsed_s += trial.duration_s
        if trials:
            kept.append(block.model_copy(update={"trials": tuple(trials)}))
    return kept
