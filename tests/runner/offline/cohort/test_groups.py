"""The group's statistics and figures, from made-up results of sessions."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.anova import AnovaRM
from statsmodels.stats.multitest import multipletests

from decoding.controls.check import Check
from decoding.results import Confusion, Curves, ElectrodeMap, Score, Unit, Units
from paradigms import cvc_words, vowel_cv
from runner.offline.cohort.group_section import group_results
from runner.offline.cohort.means import mean_confusion, mean_results
from runner.offline.cohort.member import Analysed, Member
from runner.offline.cohort.pipeline import analyze_cohort
from runner.offline.cohort.subjects import form_groups
from runner.offline.decode.outcome import Outcome
from runner.offline.decode.result_store import StoredResults
from runner.offline.report import electrode_maps
from runner.offline.steps import Steps
from sessions.contact import Contact
from sessions.errors import Notice

NULL = np.linspace(0.1, 0.3, 99)


def score(analysis, value, trials=50, title=None):
    interval = (value - 0.1, value + 0.1)
    return Score(analysis, title or analysis, "accuracy", value, NULL, interval, trials)


def member(code, paradigm, first, *results, contacts=(), notices=(), **fields):
    results = (replace(first, headline=True), *results)
    outcome = replace(Outcome(paradigm, paradigm, first.analysis, {}, 50, results), **fields)
    stored = StoredResults(True, (outcome,), {"ecog": tuple(contacts)})
    return Member(f"session of {code}", code, Analysed(stored, notices))


def only_group(members):
    steps = Steps()
    (group,) = form_groups(members, steps)
    assert not steps.failures
    return group


def units(count):
    unit = Unit("N1", np.zeros(1), np.zeros(3), np.zeros(3), 0.0)
    return Units("Sorted units", "micro", 3e4, (unit,) * count, np.zeros(1), ("a",), (0, 1))


def test_ibayashis_tests_agree_with_other_implementations():
    names = vowel_cv.paradigm.group.anova
    table = np.random.default_rng(1).uniform(0.3, 0.5, (6, 7)) + np.linspace(0, 0.2, 7)
    counts = [3, 9, 4, 12, 7, 5]
    members = [
        member(
            f"P{i}", "vowel-cv", score("all-modalities", row[-1]), units(n), *map(score, names, row)
        )
        for i, (row, n) in enumerate(zip(table, counts, strict=True))
    ]
    results = group_results(only_group(members))
    repeated, one_way, correlation = results.others
    frame = pd.DataFrame([(*at, y) for at, y in np.ndenumerate(table)], columns=["who", "x", "y"])
    expected = AnovaRM(frame, "y", "who", ["x"]).fit().anova_table.iloc[0]
    assert repeated.degrees_of_freedom == (6, 30)
    assert (repeated.statistic, repeated.p_value) == pytest.approx(
        (expected["F Value"], expected["Pr > F"])
    )
    assert one_way.p_value == pytest.approx(stats.f_oneway(*table.T).pvalue)
    assert correlation.statistic == pytest.approx(np.corrcoef(counts, table[:, 0])[0, 1])
    first = results.paired[0]
    assert first.analyses == ("units+lfp+ecog", "units")
    assert first.statistic == pytest.approx(stats.ttest_rel(table[:, 6], table[:, 0]).statistic)
    holm = multipletests([test.p_value for test in results.paired], method="holm")[1]
    assert [test.p_holm for test in results.paired] == pytest.approx(holm)
    best = results.means[-1]
    assert best.as_published
    assert best.mean == pytest.approx(table.max(axis=1).mean())


def test_a_participant_counts_once_and_two_are_too_few():
    given = [("P1", 0.9, 30), ("p1", 0.5, 10), ("P2", 0.4, 50)]
    results = group_results(only_group([member(c, "own", score("x", v, n)) for c, v, n in given]))
    (mean,) = results.means
    assert (mean.subjects, mean.mean, mean.p_value) == (2, pytest.approx(0.6), None)
    assert results.decodes is None
    assert "Too few participants" in results.sentence


@pytest.mark.parametrize(("gain", "decodes"), [(0.1, True), (0.0, False), (-0.1, False)])
def test_each_score_is_tested_against_its_own_chance_level(gain, decodes):
    chances, gains = [0.2, 0.5, 0.7, 0.4], gain + np.array([0.02, -0.01, 0.03, -0.03])
    members = [
        member(f"P{i}", "own", replace(score("x", chance + own), null=NULL - 0.2 + chance))
        for i, (chance, own) in enumerate(zip(chances, gains, strict=True))
    ]
    results = group_results(only_group(members))
    assert results.decodes is decodes
    assert results.means[0].p_value == pytest.approx(stats.t.sf(gains.mean() / stats.sem(gains), 3))


def test_overt_and_covert_headlines_are_never_averaged():
    members = [
        member(
            f"P{i}", "cvc-words", score("vowels", value), Confusion("", ("a",), [[1]], name=name)
        )
        for i in range(6)
        for name, value in (("vowels-covert", 0.3 - i / 100), ("vowels-overt", 0.5))
    ]
    results = group_results(only_group(members))
    assert (results.means[0].analysis, results.means[0].mean) == ("vowels-overt", 0.5)
    (test,) = results.paired
    assert (test.test, test.p_value) == ("Wilcoxon signed-rank test", pytest.approx(2 / 64))


def test_scores_that_cannot_be_trusted_stay_out():
    leak, high = (Notice("acoustic-contamination", ""),), score("x", 0.99)
    group = only_group(
        [
            member(
                "P1", "own", high, score("y", 0.99), notices=leak, uncontaminated=score("u", 0.3)
            ),
            member("P2", "own", high, notices=leak),
            member("P3", "own", high, checks=(Check("order", "failed", "In blocks."),)),
        ]
    )
    (subject,) = group.subjects
    assert {name: own.score for name, own in subject.scores.items()} == {"x": 0.3}
    assert len(group.notices) == 3


def test_confusions_are_averaged_by_label_whatever_their_counts():
    one = Confusion("", ("a", "b"), np.array([[100.0, 0], [50, 50]]))
    other = Confusion("", ("c", "b", "a"), np.array([[1.0, 0, 0], [0, 2, 0], [0, 1, 1]]))
    mean = mean_confusion([one, other])
    assert mean.labels == ("c", "b", "a")
    assert mean.counts.tolist() == [[1, 0, 0], [0, 0.75, 0.25], [0, 0.25, 0.75]]


def test_only_those_who_pass_the_screening_give_curves():
    def reader(code, auc, level):
        curves = Curves("Course", np.arange(3.0), "", {"labial": np.full(3, level)}, "")
        settings = {"screening_auc": 0.8}
        return member(code, "scrolling-text", score("screening", auc), curves, settings=settings)

    group = only_group([reader("P1", 0.9, 1.0), reader("P2", 0.85, 3.0), reader("P3", 0.6, 50.0)])
    _, (curves, _) = mean_results(r for subject in group.subjects for r in subject.results)
    assert curves.lines["labial"].tolist() == [2, 2, 2]
    assert len(group.subjects) == 3


def mapped(code, space, value, title="x"):
    contact = Contact(name="G1", group="G", position_mm=(-60, 0, 20), space=space)
    own = ElectrodeMap("Map", "ecog", ("G1",), np.array([value]), "F")
    return member(code, "own", score("x", 0.5, title=title), own, contacts=[contact])


def cohort(members, out, monkeypatch):
    pipeline = "runner.offline.cohort.pipeline"
    monkeypatch.setattr(f"{pipeline}.gather_members", lambda *_: (members, False))
    return analyze_cohort([], out)


def test_no_panel_of_a_map_holds_two_peoples_electrodes(tmp_path, monkeypatch):
    members = [
        mapped(*one) for one in (("P1", "MNI305", 1), ("P1", "MNI305", 3), ("P2", "MNI305", 7))
    ]
    drawn, draw = [], electrode_maps._draw_view

    def noted(axes, view, values, colour):
        drawn.append((view.brain, values))
        return draw(axes, view, values, colour)

    monkeypatch.setattr(electrode_maps, "_draw_view", noted)
    assert not cohort(members, tmp_path, monkeypatch).failures
    assert drawn == [("l", {"G1": 2}), ("l", {"G1": 7})]


def test_imports_with_no_code_are_not_one_person(tmp_path, monkeypatch):
    members = [
        replace(member("unknown", "own", score("x", v)), name=f"s{v}") for v in (0.4, 0.5, 0.7)
    ]
    findings = cohort(members, tmp_path, monkeypatch)
    assert "in 3 participants" in findings.headlines[0]
    assert [notice.code for notice in findings.notices] == ["no-participant"]


PLUGIN = """
from decoding import Note
from paradigms import GroupAnalysis, Paradigm, Settings

def summarize(participants, settings):
    yield Note("Early in " + ", ".join(f"{c} {own[1].score}" for c, own in participants.items()))

group = GroupAnalysis(pairs=[("x", "early")], summarize=summarize)
paradigm = Paradigm(name="own", title="Own", settings=Settings, trials=list, group=group)
"""


@pytest.mark.parametrize("faulty", [False, True])
def test_a_plugin_owns_its_group_comparison(faulty, tmp_path, monkeypatch):
    file = tmp_path / "own.py"
    file.write_text(PLUGIN.replace("own[1]", "own[9]") if faulty else PLUGIN)
    members = [
        replace(
            member(f"P{i}", "own", score("x", v), score("early", 0.25)), files={"own": str(file)}
        )
        for i, v in enumerate((0.4, 0.5, 0.7))
    ]
    findings = cohort(members, tmp_path / "out", monkeypatch)
    (test,) = json.loads((tmp_path / "out/summary.json").read_bytes())["paradigms"]["own"]["tests"]
    assert test["p_value"] == pytest.approx(stats.ttest_1samp([0.4, 0.5, 0.7], 0.25).pvalue)
    assert ("Early in P0 0.25, P1" in findings.report_path.read_text(encoding="utf-8")) != faulty
    assert ["own.py, line 6" in f.message for f in findings.failures] == [True] * faulty


def test_peis_overlap_is_tested_over_everyones_electrodes():
    def maps(*z_scores):
        names = ("vowels-overt", "consonants-overt")
        return [
            ElectrodeMap("", "ecog", ("G1", "G2"), np.array(z), "", name=n)
            for n, z in zip(names, z_scores, strict=True)
        ]

    everyone = {"P1": maps([3, 0], [4, 5]), "P2": maps([1.9, 3], [9, 3])}
    (table,) = cvc_words.paradigm.group.summarize(everyone, None)
    assert [row[:3] for row in table.rows] == [("overt vowels", "overt consonants", 3 * 4 + 3 * 3)]


def test_equal_scores_and_formulas_get_through_to_the_files(tmp_path, monkeypatch):
    members = [mapped(f"P{i}", None, 1.0, title="=1+1<script>") for i in range(3)]
    findings = cohort(members, tmp_path, monkeypatch)
    assert not findings.failures
    assert "do not vary" in findings.headlines[0]
    assert ",'=1+1" in (tmp_path / "subjects.csv").read_text(encoding="utf-8")
    assert "<script>" not in findings.report_path.read_text(encoding="utf-8")
    assert json.loads((tmp_path / "summary.json").read_bytes())["report"] == "cohort"
