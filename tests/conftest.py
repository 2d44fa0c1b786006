import os
import uuid
from pathlib import Path

import pytest

from devices.lsl_confinement import confine_lsl

WHOLE_SESSIONS = {
    "test_in_chromium.py",
    "test_decoding_in_chromium.py",
    "test_killed.py",
    "test_demo.py",
    "test_rig.py",
}


@pytest.fixture(scope="session")
def real_data():
    """The folder of recordings that others made, which is not part of the project."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("SPEECHRIG_TEST_DATA", default)).resolve()
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop(f"no real data at {folder}; set SPEECHRIG_TEST_DATA")
    return folder


@pytest.fixture(scope="session", autouse=True)
def confined_lsl():
    """No test, and no process that a test starts, looks for LSL streams beyond this computer."""
    return confine_lsl()


@pytest.fixture(autouse=True)
def user_data(tmp_path_factory, monkeypatch):
    """No test, and no process that a test starts, sees or changes the user's calibrations."""
    folder = tmp_path_factory.getbasetemp() / "user-data" / uuid.uuid4().hex
    monkeypatch.setenv("SPEECHRIG_USER_DATA", str(folder))
    return folder


def pytest_collection_modifyitems(items):
    """Whole sessions start first, so that no worker is left with one at the end."""
    items.sort(key=lambda item: item.path.name not in WHOLE_SESSIONS)
