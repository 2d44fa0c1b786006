import json
import os
import shutil
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from multiprocessing import get_context

import numpy as np
import pytest

import sessions
from devices.virtual.settings import Faults, Gap
from devices.virtual.truth import Truth
from runner.offline.decode.result_store import read_results
from runner.offline.pipeline import analyze_session
from runner.offline.prepare import preparation
from sessions.events import CueShown, Ended, Started
from sessions.folder import EVENT_LOG, create_session
from sessions.manifest import read_manifest
from sessions.raw.sealed_log import write_log
from sessions.raw.stream_format import Channel, Chunk, StreamInfo
from sessions.raw.stream_writer import StreamWriter
from sessions.session import open_session
from tests.command_line import events, headline, report_text, summary, warning_codes
from tests.runner.simulated import SHORT, cue_times_s, rewrite_log, simulate


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    faults = Faults(gaps=(Gap(at_s=20.0, duration_s=2.5),))
    folder = tmp_path_factory.mktemp("pipeline") / "session"
    simulate(folder, values=SHORT | {"repeats": 8}, faults=faults)
    shares = []
    findings = analyze_session(folder, False, lambda _, share: shares.append(share))
    return folder, findings, shares


@pytest.fixture
def copy(analysed, tmp_path):
    ignore = shutil.ignore_patterns("derived")
    return shutil.copytree(analysed[0], tmp_path / "copy", ignore=ignore)


def test_events_agree_with_the_ground_truth(analysed):
    folder = analysed[0]
    truth = Truth(folder.with_suffix(".truth"), folder).trials
    rows = events(folder)
    assert [row["trial_type"] for row in rows] == [cue.label for cue in truth]
    assert [int(row["value"]) for row in rows] == [cue.code for cue in truth]
    assert any(cue.light_sample is None for cue in truth)
    for row, cue in zip(rows, truth, strict=True):
        assert float(row["onset"]) == pytest.approx(cue.light_s, abs=0.002)
        if cue.light_sample is None:
            assert (row["sample"], row["left_out"]) == ("n/a", "gap")
        else:
            assert abs(int(row["sample"]) - cue.light_sample) <= 1
        if cue.voice_onset_s is None:
            assert row["voice_onset"] == "n/a"
        else:
            assert float(row["voice_onset"]) == pytest.approx(cue.voice_onset_s, abs=0.05)


def test_the_summary_meets_its_contract(analysed):
    folder, findings, shares = analysed
    text = (folder / "derived/summary.json").read_text(encoding="utf-8")
    found = json.loads(text, parse_constant=pytest.fail)
    assert (found["participant"], found["simulated"], found["status"]) == ("SIM", True, "complete")
    assert list(found["streams"]) == ["ecog", "mic"]
    (gap,) = found["streams"]["ecog"]["gaps"]
    assert gap["missing_samples"] == pytest.approx(2500, abs=1)
    assert found["alignment"]["ecog"]["method"] == "trigger"
    assert "gap" in warning_codes(folder)
    assert headline(folder)["analysis"] == "stmf-5class"
    assert headline(folder)["p_value"] < 0.05
    assert 30 < headline(folder)["trials"] <= found["trials"]["used"] < 40
    assert not findings.failures
    assert "above chance" in findings.headlines[0]
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_the_report_answers_first_and_holds_no_voice(analysed):
    text = report_text(analysed[0])
    assert "Is the data whole? With gaps" in text
    assert "Is it in sync? Yes" in text
    assert "Did the patient do the task? Yes" in text
    assert "Does it decode? Yes" in text
    assert "host clock" not in text
    assert "data:audio" not in analysed[1].report_path.read_text(encoding="utf-8")


def test_stored_results_come_back_whole(analysed):
    folder, findings, _ = analysed
    stored = read_results(folder / "derived")
    ((again,), (outcome,)) = stored.outcomes, findings.outcomes
    assert [type(result) for result in again.results] == [type(r) for r in outcome.results]
    for result, original in zip(again.results, outcome.results, strict=True):
        np.testing.assert_equal(asdict(result), asdict(original))
    assert len(stored.contacts["ecog"]) == 16


def test_two_analyses_at_once_give_the_same_bytes_as_one(analysed, copy):
    with ProcessPoolExecutor(2, mp_context=get_context("spawn")) as pool:
        assert not any(found.failures for found in pool.map(analyze_session, [copy, copy]))
    for name in ("summary.json", "events.tsv", "results.json", "timing.json", "report.html"):
        assert (copy / "derived" / name).read_bytes() == (
            analysed[0] / "derived" / name
        ).read_bytes()


def test_a_session_cut_off_early_and_damaged_keeps_its_headline_entry(copy):
    cut_s = cue_times_s(copy)[5] + 0.3
    rewrite_log(copy, lambda event: event if event.host_s < cut_s else None)
    with (copy / "raw/ecog/samples.bin").open("r+b") as file:
        file.seek(4500 * open_session(copy).stream("ecog").info.row_bytes)
        file.write(b"\1\2")
        file.truncate(round(cut_s * 1000) * open_session(copy).stream("ecog").info.row_bytes + 3)

    assert not analyze_session(copy, audio=True).failures
    assert summary(copy)["status"] == "interrupted"
    assert {"too-few-trials", "damaged", "interrupted"} <= warning_codes(copy)
    assert [headline(copy)[key] for key in ("score", "chance", "p_value")] == [None] * 3
    assert [row["left_out"] for row in events(copy)] == ["n/a", "damaged", *["n/a"] * 3, "gap"]
    assert "Is the data whole? No" in report_text(copy)
    assert "data:audio/wav" in (copy / "derived/report.html").read_text(encoding="utf-8")


def test_a_stream_that_never_comes_back_is_not_called_whole(tmp_path):
    folder = simulate(tmp_path / "session", values=SHORT | {"repeats": 2}, channels=8)
    microphone = open_session(folder).stream("mic")
    blocks = microphone.blocks[: len(microphone.blocks) // 2]
    for name, size in {
        "blocks.bin": blocks.nbytes,
        "samples.bin": int(blocks["samples"].sum()) * microphone.info.row_bytes,
        "stamps.bin": int(blocks["stamps"].sum()) * microphone.stamps.itemsize,
    }.items():
        os.truncate(microphone.folder / name, size)

    assert not analyze_session(folder).failures
    assert "gap" in warning_codes(folder)
    assert "Is the data whole? With gaps" in report_text(folder)
    assert "The stream mic ends at" in report_text(folder)


def test_a_session_with_nothing_in_it_is_analysed(analysed, tmp_path):
    create_session(tmp_path / "empty", read_manifest(analysed[0]))
    assert not analyze_session(tmp_path / "empty").failures
    assert events(tmp_path / "empty") == []
    assert headline(tmp_path / "empty")["score"] is None
    assert "No samples were recorded" in report_text(tmp_path / "empty")


def test_without_an_amplifier_nothing_is_decoded_and_nothing_fails(copy):
    shutil.rmtree(copy / "raw/ecog")
    assert not analyze_session(copy).failures
    assert "no-neural-stream" in warning_codes(copy)
    assert "too-few-trials" not in warning_codes(copy)
    assert headline(copy)["score"] is None
    assert sum(row["voice_onset"] != "n/a" for row in events(copy)) == 32
    assert "speechrig attach" in report_text(copy)


def test_with_no_microphone_pulses_or_effect_the_report_says_so(tmp_path):
    folder = simulate(
        tmp_path / "bare", microphone=False, trigger=False, photodiode=False, effect=0
    )
    assert not analyze_session(folder).failures
    assert {"no-microphone", "host-clock"} <= warning_codes(folder)
    assert headline(folder)["trials"] == 25
    assert headline(folder)["p_value"] > 0.05
    assert "Does it decode? No: at chance" in report_text(folder)
    assert "Only roughly The cues are timed by the host clock" in report_text(folder)


def test_an_imported_session_with_a_dead_microphone_locks_to_the_cue(analysed, tmp_path):
    folder, planned = tmp_path / "imported", read_manifest(analysed[0])
    create_session(folder, planned.model_copy(update={"imported": True, "rig": {}}))
    noise = np.random.default_rng(0).normal(0, 20, (45_000, 4))
    streams = {"ecog": (500, noise), "audio": (8000, np.zeros((720_000, 1)))}
    for order, (kind, (rate_hz, samples)) in enumerate(streams.items()):
        channels = tuple(Channel(name=f"G{n + 1}", type=kind) for n in range(samples.shape[1]))
        info = StreamInfo(kind=kind, rate_hz=rate_hz, sample_type="float64", channels=channels)
        with StreamWriter(folder, kind, info, order) as writer:
            writer.append(Chunk(samples, source_s=np.arange(len(samples)) / rate_hz))
    cues = [CueShown(host_s=2 + 2 * n, block=0, trial=n, cue=0) for n in range(40)]
    write_log(folder / EVENT_LOG, [Started(host_s=0), *cues, Ended(host_s=90, status="complete")])
    before = sessions.open_session(folder).to_mne().annotations.onset.tolist()

    assert not analyze_session(folder).failures
    assert [int(row["sample"]) / 500 for row in events(folder)] == before == list(range(2, 82, 2))
    assert headline(folder)["trials"] == 40
    assert "Is it in sync? Taken on trust" in report_text(folder)
    assert "Did the patient do the task? Cannot tell" in report_text(folder)
    assert "Check the microphone" in report_text(folder)


def test_a_leak_of_sound_is_named_and_the_headline_given_without_it(tmp_path):
    folder = simulate(tmp_path / "leak", effect=0, faults=Faults(sound_leak_uv=200))
    analyze_session(folder)
    planted = Truth(folder.with_suffix(".truth"), folder).planted
    (warning,) = [w for w in summary(folder)["warnings"] if w["code"] == "acoustic-contamination"]
    assert all(name in warning["message"] for name in set(planted.leaking) - set(planted.bad))
    first, again = summary(folder)["decoding"][:2]
    assert (first["headline"], again["headline"]) == (True, False)
    assert again["analysis"] == "stmf-5class-uncontaminated"
    assert again["p_value"] > 0.05
    assert "Does it decode? Yes" not in report_text(folder)


def test_a_failed_step_leaves_the_rest_standing(copy, monkeypatch):
    monkeypatch.setattr(preparation, "align", lambda session: 1 / 0)
    (failure,) = analyze_session(copy).failures
    assert failure.sentence in report_text(copy)
    assert "Aligning the streams failed: ZeroDivisionError" in failure.sentence
    assert "Traceback" in (copy / "derived/failures.log").read_text(encoding="utf-8")
    assert len(events(copy)) == 40
    assert {row["onset"] for row in events(copy)} == {"n/a"}
    assert headline(copy)["score"] is None
    assert "The seed was 1" in report_text(copy)
