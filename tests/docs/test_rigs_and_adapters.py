"""The rig files of docs/rigs.md, and the code of docs/writing-an-adapter.md."""

import re
import runpy
import sys
import tomllib

import pytest

from devices.box_profiles import BOXES
from devices.registry import source_type, trigger_box_type
from devices.rig import parse_rig
from tests.docs.pages import examples, read

RIGS, TUTORIAL = "rigs.md", "writing-an-adapter.md"


def test_every_rig_example_is_a_rig_and_every_key_is_explained():
    adapters = set()
    for example in examples(RIGS, "toml"):
        rig = parse_rig({"name": "cart", "line_frequency": 50, **tomllib.loads(example)}, "docs")
        adapters |= {stream.adapter for stream in rig.streams.values()}
    assert adapters == {"blackrock", "fieldtrip", "lsl", "micromed", "replay", "sounddevice"}
    types = [trigger_box_type("serial"), *map(source_type, adapters)]
    for key in {*BOXES, *(key for one in types for key in one.settings_type.model_fields)}:
        assert re.search(rf"`{key}`|\b{key} = ", read(RIGS)), key


@pytest.mark.live
def test_the_example_adapter_conforms_and_is_found_by_its_entry_point(tmp_path, monkeypatch):
    adapter, test = examples(TUTORIAL, "python")
    (tmp_path / "acme.py").write_text(adapter)
    (tmp_path / "test_acme.py").write_text(test)
    (project,) = examples(TUTORIAL, "toml")
    ((group, entries),) = tomllib.loads(project)["project"]["entry-points"].items()
    package = tmp_path / "acme-1.0.dist-info"
    package.mkdir()
    (package / "METADATA").write_text("Name: acme\nVersion: 1.0\n")
    (package / "entry_points.txt").write_text(f"[{group}]\nacme = {entries['acme']}\n")
    monkeypatch.syspath_prepend(tmp_path)
    runpy.run_path(tmp_path / "test_acme.py")["test_it_conforms"]()
    assert source_type("acme") is sys.modules.pop("acme").AcmeSource
