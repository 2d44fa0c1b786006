"""LSL and eSpeak NG work whatever the user's folders are called."""

import os
import shutil
import subprocess
import sys
from ast import literal_eval
from pathlib import Path

import espeakng_loader
import pytest

from devices.virtual.espeak import synthesise
from sessions.ascii_paths import under_plain_name

NAMES = {"german": "Müller", "spaces": "Ward 3 cart", "japanese": "山田", "long": "x" * 110}


@pytest.fixture(params=NAMES.values(), ids=NAMES)
def home(request, tmp_path):
    (folder := tmp_path / request.param).mkdir()
    return folder


def test_the_voice_is_the_same_from_any_folder(home, monkeypatch):
    usual = synthesise.__wrapped__(("pea",), (), "en")
    data = home / "espeak-ng-data"
    others = shutil.ignore_patterns("[!e]*_dict", "voices")
    shutil.copytree(espeakng_loader.get_data_path(), data, ignore=others)
    monkeypatch.setattr(espeakng_loader, "get_data_path", lambda: str(data))
    try:
        assert synthesise.__wrapped__(("pea",), (), "en").phones == usual.phones
    finally:
        shutil.rmtree(under_plain_name(data))


def test_a_copy_that_lost_a_file_is_made_again(tmp_path):
    (data := tmp_path / ("x" * 120)).mkdir()
    (data / "en").write_text("voice")
    (under_plain_name.__wrapped__(data) / "en").unlink()
    copy = under_plain_name.__wrapped__(data)
    assert copy != data and (copy / "en").read_text() == "voice"
    shutil.rmtree(copy)


def test_lsl_is_confined_from_any_folder(home, confined_lsl):
    """The programs only load a configuration, and open no socket."""

    def run(program, config):
        folders = dict.fromkeys(("TMPDIR", "TEMP", "TMP"), str(home))
        environment = {**os.environ, **folders, "LSLAPICFG": str(config)}
        command = [sys.executable, "-c", program]
        return subprocess.run(command, env=environment, capture_output=True, check=True)

    confine = "from devices.lsl_confinement import confine_lsl; print(ascii(str(confine_lsl())))"
    chosen = Path(literal_eval(run(confine, shutil.copy(confined_lsl, home)).stdout.decode()))
    chosen.write_text(chosen.read_text().replace("level = -3", "level = 0"))
    logged = run("import devices, pylsl; pylsl.protocol_version()", chosen).stderr
    chosen.unlink()
    assert b"Configuration loaded from" in logged
