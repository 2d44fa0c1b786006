"""What the report, the summary and a cohort say of a session that stopped early."""

import csv
import json

import pytest
from scipy.stats import combine_pvalues

from runner.offline.cohort.pipeline import analyze_cohort
from runner.offline.cohort.pool import pool_sessions
from tests.command_line import events, headline, report_text, speechrig, warning_codes
from tests.runner.simulated import SHORT, simulate

STOPPING = {**SHORT, "repeats": 12, "stop_when_sure": True}


@pytest.fixture(scope="module")
def stopped(tmp_path_factory):
    folder = simulate(tmp_path_factory.mktemp("reports") / "one", values=STOPPING, microphone=False)
    speechrig("analyze", folder, "--online")
    return folder


def test_the_headline_has_the_sequential_p_value_and_says_so(stopped):
    with (stopped / "derived/online.tsv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert [(r["trial"], r["trial_type"]) for r in rows] == [
        (r["trial"], r["trial_type"]) for r in events(stopped)
    ]
    assert (rows[0]["predicted"], rows[0]["probability"]) == ("n/a", "n/a")
    assert len(rows) < 60
    greatest = max(float(row["evidence"]) for row in rows)
    assert headline(stopped)["p_value"] == pytest.approx(1 / greatest, rel=1e-4)
    assert headline(stopped)["sequential"]
    assert "stopped-early" in warning_codes(stopped)
    assert "sequential p =" in report_text(stopped)


def test_a_cohort_and_a_pool_combine_the_sequential_p_values(stopped, tmp_path):
    other = simulate(tmp_path / "two", values=STOPPING, seed=2, microphone=False)
    found = analyze_cohort([stopped, other], tmp_path / "cohort", full=False)
    assert [notice.code for notice in found.notices].count("stopped-early") == 2
    expected = combine_pvalues([headline(own)["p_value"] for own in (stopped, other)]).pvalue
    summary = json.loads((tmp_path / "cohort/summary.json").read_bytes())
    row = summary["paradigms"]["isolated-phonemes"]["subjects"][0]
    assert (row["sequential"], row["p_value"]) == (True, pytest.approx(expected))
    (pooled,) = pool_sessions([stopped, other], tmp_path / "pool", False, None).outcomes
    assert pooled.headline.p_value == pytest.approx(expected)
