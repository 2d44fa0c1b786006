"""From many session folders to the group's report, summary and table."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from runner.offline.cohort.group_section import GroupResults, group_results
from runner.offline.cohort.joint_output import claim_folder, write_joint_report
from runner.offline.cohort.report import cohort_page
from runner.offline.cohort.roster import gather_members
from runner.offline.cohort.subjects import Group, form_groups
from runner.offline.pipeline import Findings
from runner.offline.prepare.tables import finite
from runner.offline.report.session_report import REPORT
from runner.offline.steps import Failure, Progress, Steps
from runner.offline.wording import listed
from sessions.errors import Notice
from sessions.folder import replace_file
from sessions.manifest import NO_PARTICIPANT
from sessions.table_text import spreadsheet_table

TABLE = "subjects.csv"
_KIND = "cohort"
_COLUMNS = (
    "paradigm", "participant", "simulated", "analysis", "title", "headline", "as_published",
    "metric", "score", "interval_low", "interval_high", "chance", "p_value", "trials", "units",
    "sequential",
)  # fmt: skip


def analyze_cohort(
    paths: Sequence[Path],
    out: Path,
    full: bool = True,
    scheduler: str | None = None,
    progress: Progress = lambda activity, done: None,
) -> Findings:
    """A session that fails is among the findings' failures, and the rest are reported."""
    claim_folder(out, _KIND, TABLE)
    members, simulated = gather_members(paths, full, scheduler, progress)
    progress("Drawing the report", 0.9)
    failed = [member for member in members if member.analysed.failure]
    steps = Steps(failures=[Failure(f"The session {m.name}", m.analysed.failure) for m in failed])
    groups = form_groups(members, steps)
    notices = [
        *(Notice("left-out", f"{m.name} is left out. {m.left_out}") for m in members if m.left_out),
        *(notice for group in groups for notice in group.notices),
    ]
    if len(nameless := [m.name for m in members if m.participant == NO_PARTICIPANT]) > 1:
        text = (
            f"{listed(nameless, 8)} were imported without --participant, so each counts as a "
            "different person. If some are of one person, the group's p-values are too small: "
            "import them again with their codes."
        )
        notices.append(Notice("no-participant", text))
    results = []
    for group in groups:
        with steps.step(f"The group's statistics of {group.paradigm}"):
            results.append(group_results(group))
    page = cohort_page(members, results, notices, steps, simulated=simulated, full=full)
    summary = {
        "simulated": simulated,
        "full": full,
        "sessions": [
            {
                "name": member.name,
                "participant": member.participant or None,
                "state": member.state,
                "reason": member.analysed.failure or member.left_out or None,
            }
            for member in members
        ],
        "paradigms": {one.group.paradigm: _numbers(one, simulated) for one in results},
    }
    write_joint_report(out, _KIND, summary, page, notices, steps)
    rows = [[row[name] for name in _COLUMNS] for g in groups for row in _score_rows(g, simulated)]
    replace_file(out / TABLE, spreadsheet_table(_COLUMNS, rows))
    progress("Drawing the report", 1.0)
    marked = " (simulated)" if simulated else ""
    headlines = tuple(f"{one.group.paradigm}{marked}: {one.sentence}" for one in results)
    return Findings(out / REPORT, headlines, tuple(notices), tuple(steps.failures), ())


def _numbers(results: GroupResults, simulated: bool) -> dict[str, Any]:
    return {
        "subjects": list(_score_rows(results.group, simulated)),
        "means": [asdict(mean) for mean in results.means],
        "tests": [asdict(test) for test in (*results.paired, *results.others)],
    }


def _score_rows(group: Group, simulated: bool) -> Iterator[dict[str, Any]]:
    analyses = group.analyses
    for subject in group.subjects:
        for score in (subject.scores[name] for name in analyses if name in subject.scores):
            yield {
                "paradigm": group.paradigm,
                "participant": subject.participant,
                "simulated": simulated,
                "analysis": score.analysis,
                "title": score.title,
                "headline": score.analysis == analyses[0],
                "as_published": bool(score.as_published),
                "metric": score.metric,
                "score": float(score.score),
                "interval_low": finite(score.interval[0]),
                "interval_high": finite(score.interval[1]),
                "chance": score.chance,
                "p_value": score.p_value,
                "sequential": score.sequential_p is not None,
                "trials": int(score.trials),
                "units": subject.unit_count,
            }
