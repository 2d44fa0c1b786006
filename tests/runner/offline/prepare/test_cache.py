import json
import os
import pickle
import shutil
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import sessions
from runner.offline import pipeline
from runner.offline.cohort.member import stored_analysis
from runner.offline.prepare import freshness, preparation
from runner.offline.prepare.speech import microphone, verdicts
from runner.offline.report.wording import headline_sentence
from runner.offline.steps import Steps
from sessions.errors import RigError
from sessions.events import CueShown
from sessions.raw.stream_format import BLOCK, INDEX, SAMPLES
from sessions.session import open_session
from tests.command_line import events, report_text
from tests.runner.simulated import SHORT, edit_manifest, rewrite_log, simulate

ALL = ["align", "annotate_speech", "check_channels", "_decode"]
PLUGIN = """
from decoding import Note
from paradigms import Paradigm, Settings

paradigm = Paradigm(
    name="mine", title="Mine", settings=Settings, trials=list, analyze=lambda *_: [Note("{}")]
)
"""


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cache") / "session"
    pipeline.analyze_session(simulate(folder, values=SHORT | {"repeats": 1}, channels=8))
    return folder


@pytest.fixture
def folder(analysed, tmp_path):
    """A copy whose files all have new times, which must not matter."""
    return shutil.copytree(analysed, tmp_path / "copy", copy_function=shutil.copyfile)


@pytest.fixture
def ran(monkeypatch):
    """The names of the slow steps, as they run."""
    names = []
    for name in ALL:
        module = pipeline if name == "_decode" else preparation

        def noted(*arguments, name=name, real=getattr(module, name)):  # noqa: B008
            names.append(name)
            return real(*arguments)

        monkeypatch.setattr(module, name, noted)
    return names


def derived_files(folder):
    return {p.name: p.read_bytes() for p in (folder / "derived").iterdir() if p.is_file()}


def use_plugin(folder, **block):
    (stored,) = json.loads((folder / "session.json").read_bytes())["blocks"]
    edit_manifest(folder, blocks=[stored | {"paradigm": "mine", "settings": {}} | block])


def test_nothing_runs_twice_and_the_cache_gives_the_same_files(analysed, folder, ran):
    assert "too-few-trials" in {notice.code for notice in pipeline.analyze_session(folder).notices}
    assert ran == []
    (folder / "derived/events.tsv").write_text("spoilt")
    pipeline.analyze_session(folder)
    assert ran == ["_decode"]
    assert derived_files(folder) == derived_files(analysed)


@pytest.mark.parametrize(
    ("file", "text", "again"),
    [
        ("edits/trials.csv", "trial,decision\nb01-t001,reject\n", []),
        ("edits/channels.csv", "stream,channel,status\necog,G1,bad\n", ["check_channels"]),
        ("derived/speech/block-01.wav", "", ["annotate_speech"]),
        ("derived/cache/alignment.pickle", "", ["align"]),
    ],
)
def test_a_change_runs_just_the_steps_that_it_touches(folder, ran, file, text, again):
    (folder / file).write_text(text)
    sessions.open_session(folder).to_mne()
    assert ran == again


def test_a_corrected_textgrid_is_listened_to_again(folder, ran):
    shutil.copy(folder / "derived/speech/block-01.TextGrid", folder / "edits")
    sessions.open_session(folder).to_mne()
    assert ran == ["annotate_speech"]


def test_to_mne_follows_an_edit_with_no_analysis_between(folder):
    (folder / "edits/trials.csv").write_text("trial,decision\nb01-t002,reject\n")
    extras = sessions.open_session(folder).to_mne().annotations.extras
    assert [own["left_out"] for own in extras] == [None, "rejected", None, None, None]
    assert stored_analysis(open_session(folder), False) is None


def test_new_code_or_damaged_samples_run_everything_again(folder, ran, monkeypatch):
    with (folder / "raw/mic/samples.bin").open("r+b") as file:
        file.write(b"\1\2\3")
    sessions.open_session(folder).to_mne()
    monkeypatch.setattr(freshness, "_PREPARING_CODE", ("sessions",))
    sessions.open_session(folder).to_mne()
    assert ran == ALL[:3] * 2


def test_an_edit_to_a_plugin_runs_it_again_without_preparing(folder, ran, tmp_path):
    plugin = tmp_path / "mine.py"
    use_plugin(folder, source=str(plugin))
    for note in ("A first thought.", "A second thought."):
        plugin.write_text(PLUGIN.format(note))
        pipeline.analyze_session(folder)
        assert note in report_text(folder)
    assert ran == [*ALL, "_decode"]


def test_an_upgrade_of_an_installed_plugin_makes_its_scores_stale(folder, tmp_path, monkeypatch):
    (about := tmp_path / "mine-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: mine\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[speechrig.paradigms]\nmine = upgraded_plugin\n")
    (tmp_path / "upgraded_plugin.py").write_text(PLUGIN.format("Old."))
    monkeypatch.syspath_prepend(tmp_path)
    use_plugin(folder)
    pipeline.analyze_session(folder)
    assert stored_analysis(open_session(folder), False)
    (tmp_path / "upgraded_plugin.py").write_text(PLUGIN.format("New."))
    assert stored_analysis(open_session(folder), False) is None


def test_a_cache_that_came_with_a_session_cannot_run_code(folder, ran, tmp_path):
    class MakesFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    files = {"cache/alignment.pickle": pickle.dumps(MakesFolder())}
    inputs = freshness.stamped_inputs(open_session(folder), "cache/alignment.json")
    (folder / "derived/cache/alignment.json").write_text(freshness.stamp_text(inputs, files))
    (folder / "derived/cache/alignment.pickle").write_bytes(*files.values())
    sessions.open_session(folder).to_mne()
    assert ran == ["align"]
    assert not (tmp_path / "made").exists()


def test_a_table_that_cannot_be_replaced_leaves_the_earlier_set_whole(folder, monkeypatch):
    def replace_unless_open(path, target, real=Path.replace):
        if "trials.csv" in (path.name, target.name):
            raise PermissionError(13, "It is in use", str(path))
        return real(path, target)

    before = derived_files(folder)
    (folder / "edits/trials.csv").write_text("trial,decision\nb01-t001,reject\n")
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", replace_unless_open)
        with pytest.raises(RigError, match=r"trials\.csv.* is open in another program"):
            pipeline.analyze_session(folder)
    assert derived_files(folder) == before
    pipeline.analyze_session(folder)
    assert events(folder)[0]["left_out"] == "rejected"


def test_the_verdict_comes_before_the_figures_and_is_the_reports(tmp_path):
    folder, activities, given = simulate(tmp_path / "session"), [], []

    def note(outcomes, notices):
        assert "Drawing the report" not in activities
        given.append((tuple(f"{o.paradigm}: {headline_sentence(o)}" for o in outcomes), notices))

    found = pipeline.analyze_session(
        folder, False, lambda a, _: activities.append(a), on_verdicts=note
    )
    assert given == [(found.headlines, found.notices)]
    assert "Drawing the report" in activities


def test_a_verdict_waits_for_the_report_if_a_step_has_failed(folder, monkeypatch):
    shutil.rmtree(folder / "derived")
    monkeypatch.setattr(preparation, "verify_session", lambda _: 1 / 0)
    given = []
    assert pipeline.analyze_session(folder, on_verdicts=lambda *own: given.append(own)).failures
    assert not given


def test_what_was_heard_in_a_break_is_not_heard_again_and_changes_nothing(tmp_path, monkeypatch):
    whole = simulate(tmp_path / "whole", "cvc-words", {"repeats": 2}, channels=4)
    cold = shutil.copytree(whole, tmp_path / "cold")
    early = shutil.copytree(whole, tmp_path / "early")
    session = open_session(whole)
    break_s = next(cue.host_s for cue in session.events(CueShown) if cue.block == 1)
    rewrite_log(early, lambda event: event if event.host_s < break_s - 0.01 else None)
    for stream in session.streams.values():
        last = stream.blocks[stream.blocks["arrival_s"] > break_s + 4][0]
        raw = early / "raw" / stream.name
        os.truncate(raw / SAMPLES, int(last["first_sample"]) * stream.info.row_bytes)
        os.truncate(
            raw / INDEX, int(np.sum(stream.blocks["arrival_s"] <= break_s + 4)) * BLOCK.itemsize
        )
    in_the_break = preparation.prepare_session(open_session(early), Steps())
    shutil.copytree(early / "derived", whole / "derived")

    work = Counter()
    for module, name in (verdicts, "align_clips"), (microphone, "find_voice_in_pieces"):

        def counted(*arguments, name=name, real=getattr(module, name)):  # noqa: B008
            work[name] += 1
            return real(*arguments)

        monkeypatch.setattr(module, name, counted)
    warm = preparation.prepare_session(open_session(whole), Steps())
    assert work == {"align_clips": 1, "find_voice_in_pieces": 1}
    assert warm.speech == preparation.prepare_session(open_session(cold), Steps()).speech
    assert work == {"align_clips": 3, "find_voice_in_pieces": 3}
    # The clock's fit moved as the session went on, which is what made this hard.
    assert in_the_break.trials[0].speech.words != warm.trials[0].speech.words
