"""A lab's own paradigm, with all that can go wrong in its analysis or its file."""

import pytest

from runner.offline.decode.headline import decode_task
from runner.offline.decode.tasks import gather_tasks
from runner.offline.prepare.preparation import prepare_session
from runner.offline.steps import Steps
from sessions.session import open_session
from tests.runner.simulated import simulate

PLUGIN = """
import numpy as np
from decoding.results import Note, Score, TooFewTrials
from paradigms.paradigm import Paradigm
from paradigms.settings import Settings
from sessions.trials import Text, Trial

def score(name, value=0.9, **more):
    return Score(name, name, "accuracy", value, np.full(99, 0.5), (0.8, 1.0), 20, **more)

def trials(settings, rng):
    words = rng.permutation(["yes", "no"] * settings.repeats).tolist()
    return [Trial(label=w, cues=(Text(text=w, duration_s=2),), words=(w,)) for w in words]

def analyze(data, settings):
    {body}

paradigm = Paradigm(
    name="mine", title="Mine", settings=Settings, trials=trials, analyze=analyze, headline="main"
)
"""


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    file = tmp_path_factory.mktemp("decode") / "mine.py"
    file.write_text(PLUGIN.format(body="yield score('main')"))
    folder = simulate(file.with_name("session"), file, {"repeats": 10}, microphone=False)
    return file, prepare_session(open_session(folder), Steps())


def decode(recorded, body):
    file, prepared = recorded
    file.unlink(missing_ok=True)
    if body:
        file.write_text(PLUGIN.format(body=body))
    steps = Steps()
    (task,) = gather_tasks(prepared, full=False)
    outcome = decode_task(task, steps)
    return outcome, {notice.code for notice in outcome.notices}, steps.failures


def test_an_unchanged_file_gives_its_headline_and_no_warning(recorded):
    outcome, codes, failures = decode(recorded, "yield score('main')")
    assert (outcome.headline.score, codes, failures) == (0.9, set(), [])


def test_only_the_analysis_named_in_advance_is_the_headline(recorded):
    body = (
        "yield from [score('best', 1.0, headline=True), score('main', 0.95, as_published=True), "
        "score('main', 0.6), score('main', 0.7, headline=True)]"
    )
    outcome, codes, _ = decode(recorded, body)
    assert [score.score for score in outcome.scores if score.headline] == [0.6]
    assert codes == {"paradigm-changed"}


@pytest.mark.parametrize("mistake", ["1 / 0", "yield 'text'", "raise SystemExit"])
def test_results_before_a_mistake_are_kept(recorded, mistake):
    outcome, _, (failure,) = decode(recorded, f"yield score('main'); {mistake}")
    assert outcome.headline
    assert failure.step == "Decoding mine"
    assert mistake != "1 / 0" or "mine.py, line 16" in failure.message


@pytest.mark.parametrize(
    ("body", "code"),
    [
        ("yield score('main', np.nan)", "not-decoded"),
        ("raise TooFewTrials('Only 3.')", "too-few-trials"),
    ],
)
def test_no_honest_number_is_a_warning(recorded, body, code):
    outcome, codes, failures = decode(recorded, body)
    assert outcome.headline is None
    assert code in codes
    assert not failures


@pytest.mark.parametrize("body", [None, "1 +"])
def test_a_file_that_cannot_be_loaded_gets_the_general_analysis(recorded, body):
    outcome, codes, failures = decode(recorded, body)
    assert outcome.headline.analysis == "general"
    assert (codes, failures) == ({"paradigm-missing"}, [])


@pytest.mark.parametrize(("value", "is_early"), [(0.9, True), (0.5, False)])
def test_a_verdict_is_given_as_soon_as_nothing_can_change_it(recorded, value, is_early):
    """With a headline at chance, the general decoder may yet find something."""
    file, prepared = recorded
    file.unlink(missing_ok=True)
    file.write_text(PLUGIN.format(body=f"yield score('main', {value}); yield score('later')"))
    (task,) = gather_tasks(prepared, full=False)
    given = []
    outcome = decode_task(task, Steps(), on_verdict=given.append)
    (verdict,) = given
    assert [score.analysis for score in outcome.scores] == ["main", "later"]
    assert len(verdict.scores) == (1 if is_early else 2)
    assert (verdict.checks, verdict.notices) == (outcome.checks, outcome.notices)
    assert outcome.checks
