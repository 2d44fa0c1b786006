"""Plugins, sound and broken."""

import subprocess
import sys

import pytest

import paradigms
from paradigms.blocks import blocks_for
from paradigms.catalog import find_paradigm
from paradigms.imported import TrialMaker
from sessions.errors import InputError

PLUGIN = """from paradigms import *
def trials(settings, rng):
    {body}
paradigm = Paradigm(name="mine", title="Mine", settings={settings}, trials=trials)
"""


@pytest.fixture
def plugin(tmp_path):
    def write(body, settings="Settings"):
        (tmp_path / "mine.py").write_text(PLUGIN.format(body=body, settings=settings))
        return str(tmp_path / "mine.py")

    return write


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", r"line 3\): ZeroDivisionError"),
        ("return (", r"line \d\): SyntaxError"),
        ("raise SystemExit(0)", r"line 3\): SystemExit"),
        ("yield Trial(label='a', cues=[Blank(duration_s=0)])", r"line 3\): Blank.duration_s"),
        ("Trial(label='a', cues=Blank(duration_s=1))", "Give a list of cues"),
        ("Blank(1)", r"line 3\): Give each value with its name"),
        ("Trial(label='a', cues=[Blank(duration_s=1)], words='a')", "words: It must be a list"),
        ("Trial(label='a', cues=[Blank(duration_s=1)], main=1)", "Trial: main is 1"),
        ("class Mine(Settings): repeats = 3", "'repeats'.*Give it a type"),
        ("class Mine(Settings): wait_s = 3", "wait_s.*Give it a type"),
        ("pass", r"line 2\): `trials` returned None"),
        ("return []", r"line 2\): `trials` returned an empty list"),
        ("return ['a']", r"line 2\): `trials` returned a list that holds 'a'"),
        ("while True: yield 1", r"line 2\): `trials` returned"),
        ("yield Trial(label='a', cues=[Image(file='no.png', duration_s=1)])", "no.png.*not there"),
    ],
)
def test_a_faulty_plugin_is_named_with_its_line(plugin, body, message):
    with pytest.raises(InputError, match=f"The paradigm mine.*{message}"):
        blocks_for(plugin(body), {}, 1)


def test_a_faulty_declaration_is_named_with_its_line(plugin):
    with pytest.raises(InputError, match=r"mine.py, line 4\).*subclass of Settings"):
        find_paradigm(plugin("pass", settings="Settings()"))


def test_a_file_given_by_its_paradigms_name_is_suggested(tmp_path, monkeypatch):
    (tmp_path / "my_task.py").touch()
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"Did you mean my_task\.py"):
        find_paradigm("my-task")


def test_a_picture_is_found_beside_the_paradigms_file(plugin, tmp_path):
    (tmp_path / "cat.png").touch()
    path = plugin(
        "yield Trial(label='Cat', words=['a'], cues=[Image(file='cat.png', duration_s=1)])"
    )
    (block,) = blocks_for(path, {}, 1)
    assert block.trials[0].cues[0].file == tmp_path / "cat.png"
    maker = TrialMaker(find_paradigm(path), {})
    assert (maker.trial("CAT", 2).label, maker.trial("CAT", 2).words) == ("Cat", ("a",))
    assert maker.trial("Dog", 2).words == ("dog",)


def test_every_public_name_loads():
    assert all(getattr(paradigms, name).__name__ for name in paradigms.__all__)


def test_loading_the_built_in_paradigms_imports_nothing_heavy():
    code = (
        "import sys; from paradigms.catalog import *; [find_paradigm(n) for n in paradigm_names()];"
        "print(*{'numpy', 'scipy', 'sklearn', 'psychopy', 'openpyxl'} & sys.modules.keys())"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
