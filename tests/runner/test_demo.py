"""The demo, as a new user runs it."""

import os

import pytest

from tests.command_line import events, headline, report_text, speechrig, summary


@pytest.mark.live
def test_the_demo_brings_its_own_screen_and_decodes(tmp_path):
    no_screen = {key: value for key, value in os.environ.items() if key != "DISPLAY"}
    done = speechrig("demo", "--out", "demo", cwd=tmp_path, env=no_screen)
    folder = tmp_path / "demo"
    assert ", decoded " in done.stderr
    assert str(folder / "derived/report.html") in done.stdout
    assert (summary(folder)["status"], summary(folder)["simulated"]) == ("complete", True)
    assert summary(folder)["alignment"]["ecog"]["method"] == "trigger"
    assert summary(folder)["streams"]["ecog"]["gaps"] == []
    assert "host-clock" not in {row["timed_by"] for row in events(folder)}
    assert headline(folder)["p_value"] < 0.05
    assert "simulated" in report_text(folder).lower()
