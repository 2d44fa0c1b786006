import shutil

from calibration.checks.disk import check_disk


def levels(*arguments):
    return {found.name: found.level for found in check_disk(*arguments)}


def test_a_good_disk_is_left_as_it_was(tmp_path):
    assert levels(tmp_path / "new/session", 1000, 60) == {
        "Disk space": "pass",
        "Disk speed": "pass",
    }
    assert not list(tmp_path.iterdir())


def test_too_little_room_or_speed_only_warns(tmp_path):
    assert set(levels(tmp_path, 1e12, shutil.disk_usage(tmp_path).free).values()) == {"warning"}


def test_a_place_that_takes_no_writes_is_an_error(tmp_path):
    (tmp_path / "file").touch()
    assert levels(tmp_path / "file/session", 1000, 60) == {"Disk": "error"}
