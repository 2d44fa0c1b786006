import shutil
import subprocess
import sys

import pytest

from tests.command_line import events, headline, speechrig, summary


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli") / "séance 1"
    done = speechrig(
        "simulate", "isolated-phonemes", "--out", folder, "--set", "repeats=8", "--seed", 3
    )
    assert str(folder / "derived/report.html") in done.stdout
    return folder


def test_simulate_ends_with_the_analysis(simulated):
    assert summary(simulated)["simulated"]
    assert summary(simulated)["status"] == "complete"
    assert len(events(simulated)) == 40
    assert headline(simulated)["p_value"] < 0.05


def test_derived_can_be_deleted_and_made_again(simulated, tmp_path):
    copy = shutil.copytree(simulated, tmp_path / "copy", ignore=shutil.ignore_patterns("derived"))
    speechrig("analyze", copy)
    assert summary(copy) == summary(simulated)
    assert events(copy) == events(simulated)


def test_verify_names_damage(simulated, tmp_path):
    assert "No damage" in speechrig("verify", simulated).stdout
    copy = shutil.copytree(simulated, tmp_path / "copy")
    with (copy / "raw/ecog/samples.bin").open("r+b") as file:
        file.seek(100_000)
        file.write(b"damage")
    assert "raw/ecog/samples.bin fails its checksum" in speechrig("verify", copy, status=1).stdout


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("simulate isolated-phoneme --out new", "isolated-phonemes"),
        ("simulate isolated-phonemes --out new --set repeats=many", "repeats"),
        ("simulate isolated-phonemes --out new --set repeats", "KEY=VALUE"),
        ("simulate isolated-phonemes --out .", "empty"),
        ("run isolated-phonemes --rig absent.toml --participant P01 --out new", "absent.toml"),
        ("run isolated-phonemes --rig rig.toml --participant ../P01 --out new", "participant"),
        ("analyze .", "not a session"),
    ],
)
def test_a_mistake_gets_one_message_and_makes_nothing(arguments, named, tmp_path):
    (tmp_path / "rig.toml").write_text('name = "cart"\nline_frequency = 50\n')
    assert named in speechrig(*arguments.split(), status=2, cwd=tmp_path).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["rig.toml"]


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "runner", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "scipy", "psychopy", "sklearn", "matplotlib", "mne", "pylsl"}
