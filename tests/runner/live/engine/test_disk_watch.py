import shutil

from runner.live.engine.computer_checks import DiskWatch
from runner.live.recorder.messages import StreamHealth


def test_a_disk_that_will_not_last_is_warned_of_early(tmp_path):
    an_hour_fills_it = shutil.disk_usage(tmp_path).free / 3600
    assert not DiskWatch(tmp_path, an_hour_fills_it).warnings(0, 600, {})
    assert "Disk space" in DiskWatch(tmp_path, an_hour_fills_it).warnings(0, 7200, {})


def test_a_backlog_is_shown(tmp_path):
    warnings = DiskWatch(tmp_path, 1).warnings(0, 60, {"ecog": StreamHealth(backlog_s=7)})
    assert "7 s of samples" in warnings["Disk speed"]
