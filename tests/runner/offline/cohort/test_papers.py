"""The papers whose analyses need phones or units, pooled and as a cohort."""

import json

from runner.offline.cohort.pipeline import analyze_cohort
from runner.offline.cohort.pool import pool_sessions
from tests.runner.simulated import edit_manifest, simulate

RHYME = {"max_words": 20, "cue_s": 1.7, "folds": 3, "fold_repeats": 1, "onset_jitters_s": [0.1]}
VOWELS = {"vowels_only": True, "practice_trials": 0, "repeats": 2, "gap_s": 1.0, "permutations": 99}


def read_summary(findings):
    assert not findings.failures
    return json.loads(findings.report_path.with_name("summary.json").read_bytes())


def test_rhyme_test_is_pooled_and_compared_at_full_depth(tmp_path):
    days = [simulate(tmp_path / f"day{n}", "rhyme-test", RHYME, seed=n, channels=8) for n in (1, 2)]
    pooled = read_summary(pool_sessions(days, tmp_path / "pool"))
    headline = pooled["decoding"][0]
    assert headline["analysis"] == "consonants"
    assert headline["trials"] >= sum(own["decoding"][0]["trials"] for own in pooled["sessions"])

    edit_manifest(days[1], participant="P2")
    findings = analyze_cohort(days, tmp_path / "group")
    means = read_summary(findings)["paradigms"]["rhyme-test"]["means"]
    assert (means[0]["analysis"], means[0]["subjects"]) == ("consonants", 2)
    assert "words-listed" in [mean["analysis"] for mean in means]
    page = findings.report_path.read_text(encoding="utf-8")
    assert "Consonants from each band alone (mean of 2 participants)" in page


def test_vowel_cv_is_pooled_with_its_units(tmp_path):
    days = [
        simulate(tmp_path / f"day{n}", "vowel-cv", VOWELS | {"cue_s": 0.3 * n}, electrodes="hybrid")
        for n in (1, 2)
    ]
    findings = pool_sessions(days, tmp_path / "pool")
    headline = read_summary(findings)["decoding"][0]
    assert (headline["analysis"], headline["trials"]) == ("all-modalities", 20)
    assert "units + LFP + ECoG" in findings.outcomes[0].headline.title
