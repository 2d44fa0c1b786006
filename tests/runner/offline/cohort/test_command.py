"""`speechrig cohort` on simulated sessions: on local cores, and on a real Dask cluster."""

import csv
import json
import os
import shutil
import socket
import subprocess
import sys

import psutil
import pytest

from runner.offline.cohort.local_cores import analyze_locally
from runner.offline.cohort.member import analyze_member, stored_analysis
from runner.offline.cohort.pipeline import analyze_cohort
from runner.offline.prepare.freshness import analysis_software
from sessions.errors import InputError
from sessions.session import open_session
from tests.command_line import COMMAND, headline, speechrig
from tests.lsl_outlet import wait_for
from tests.runner.simulated import edit_manifest, simulate

PATIENCE_S = 300
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def read_summary(out):
    return json.loads((out / "summary.json").read_text(encoding="utf-8"))


def states(out):
    return {session["name"]: session["state"] for session in read_summary(out)["sessions"]}


@pytest.fixture(scope="module")
def analysed(tmp_path_factory):
    """Three participants, a copy of the first under another code, and a broken folder."""
    root = tmp_path_factory.mktemp("cohort")
    for seed, name in enumerate("abc", start=1):
        simulate(root / name, seed=seed, channels=8, bad_channels=0, microphone=False)
        edit_manifest(root / name, participant=f"P{seed}")
    edit_manifest(shutil.copytree(root / "a", root / "copy"), participant="P4")
    (root / "broken").mkdir()
    (root / "broken/session.json").write_text("{")
    names = ["a", "b", "c", "copy", "broken", "a"]
    done = speechrig("cohort", *names, "--out", "out", "--quick", status=1, cwd=root)
    return root, done


@pytest.fixture
def sessions(analysed, tmp_path):
    return [shutil.copytree(analysed[0] / name, tmp_path / name) for name in "abc"]


def test_a_bad_session_is_named_and_the_rest_are_reported(analysed):
    root, done = analysed
    assert "The session broken failed" in done.stderr
    assert "same recording as a" in done.stderr
    assert "(simulated)" in done.stdout
    expected = dict.fromkeys("abc", "analysed") | {"copy": "left out", "broken": "failed"}
    assert states(root / "out") == expected
    own = [headline(root / name)["score"] for name in "abc"]
    mean = read_summary(root / "out")["paradigms"]["isolated-phonemes"]["means"][0]
    assert (mean["subjects"], mean["mean"]) == (3, pytest.approx(sum(own) / 3))
    with (root / "out/subjects.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["headline"] == "True"]
    assert [float(row["score"]) for row in rows] == pytest.approx(own, abs=1e-6)
    assert "<b>Simulated.</b>" in (root / "out/report.html").read_text(encoding="utf-8")


def test_what_is_up_to_date_is_skipped_and_a_faulty_edit_fails_alone(analysed, sessions, tmp_path):
    (sessions[2] / "edits/trials.csv").write_text("trial,decision\nb01-t001,perhaps\n")
    written = (sessions[0] / "derived/report.html").stat().st_mtime_ns
    findings = analyze_cohort(sessions, tmp_path / "out", full=False)
    assert states(tmp_path / "out") == {"a": "up to date", "b": "up to date", "c": "failed"}
    assert (sessions[0] / "derived/report.html").stat().st_mtime_ns == written
    assert "trials.csv" in findings.failures[0].message
    assert "Too few participants" in findings.headlines[0]


def test_any_change_of_the_inputs_makes_a_session_stale(sessions, monkeypatch):
    a, b, c = map(open_session, sessions)
    assert all(stored_analysis(session, False) for session in (a, b, c))
    assert not stored_analysis(a, True)
    with (a.path / "raw/ecog/samples.bin").open("r+b") as file:
        file.write(b"\1\2\3")
    assert not stored_analysis(a, False)
    (b.derived / "results.json").write_text("{")
    assert stored_analysis(b, False) is None
    monkeypatch.setitem(analysis_software(), "speechrig", "99")
    assert not stored_analysis(c, False)


def test_simulated_sessions_are_not_mixed_with_real_ones(sessions, tmp_path, monkeypatch):
    real = property(lambda session: session.participant != "P1")
    monkeypatch.setattr(type(open_session(sessions[0])), "simulated", real)
    analyze_cohort(sessions, tmp_path / "out", full=False)
    assert states(tmp_path / "out") == {"a": "up to date", "b": "left out", "c": "left out"}
    assert read_summary(tmp_path / "out")["simulated"] is False


def test_out_never_replaces_what_is_not_a_cohort_report(sessions, tmp_path):
    with pytest.raises(InputError, match="is in the session"):
        analyze_cohort(sessions, sessions[0] / "derived")
    (tmp_path / "subjects.csv").write_text("the lab's own")
    with pytest.raises(InputError, match="would be lost"):
        analyze_cohort(sessions, tmp_path)


def test_a_local_process_that_dies_fails_only_its_session(tmp_path, monkeypatch):
    monkeypatch.setattr("runner.offline.cohort.local_cores._work", _exit_or_answer)
    found = dict(analyze_locally([tmp_path / "dies", tmp_path / "lives"], False))
    assert "died" in found[tmp_path / "dies"].failure
    assert found[tmp_path / "lives"] == "done"


def _exit_or_answer(sender, path, full):
    if path.name == "dies":
        os._exit(9)
    sender.send("done")


def test_a_worker_with_other_software_refuses(sessions):
    assert (
        "version of numpy"
        in analyze_member(sessions[0], False, analysis_software() | {"numpy": "1"}).failure
    )


def test_an_unreachable_scheduler_is_wrong_input(sessions, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler can be reached"):
            analyze_cohort(sessions, tmp_path / "out", scheduler=address)


@pytest.fixture
def cluster(tmp_path):
    def start(program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.{program}", *LOOPBACK, *arguments]
        started.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

    started, file = [], tmp_path / "scheduler.json"
    try:
        start("dask_scheduler", "--port", "0", "--scheduler-file", file)
        wait_for(lambda: file.exists() and file.read_text().strip().endswith("}"), PATIENCE_S)
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            start("dask_worker", address, "--no-nanny", "--nthreads", "1", "--local-directory", ".")
        yield address, started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


@pytest.mark.live
def test_a_cluster_that_loses_a_worker_gives_the_local_numbers(
    analysed, sessions, cluster, tmp_path
):
    def is_analysing(worker):
        return any(
            f.path.endswith("derived/.lock") for f in psutil.Process(worker.pid).open_files()
        )

    address, workers = cluster
    for session in sessions:
        shutil.rmtree(session / "derived")
    arguments = [*sessions, "--out", tmp_path / "out", "--quick", "--scheduler", address]
    with subprocess.Popen([*COMMAND, "cohort", *arguments], stderr=subprocess.PIPE) as command:
        try:
            wait_for(lambda: next(filter(is_analysing, workers), None), PATIENCE_S).kill()
            errors = command.communicate(timeout=PATIENCE_S)[1]
        finally:
            command.kill()
    assert command.returncode == 0, errors
    assert sorted(worker.poll() is None for worker in workers) == [False, True]
    local, remote = analysed[0], tmp_path
    assert read_summary(remote / "out")["paradigms"] == read_summary(local / "out")["paradigms"]
    for name in ("out/subjects.csv", *(f"{own}/derived/results.json" for own in "abc")):
        assert (remote / name).read_bytes() == (local / name).read_bytes()
