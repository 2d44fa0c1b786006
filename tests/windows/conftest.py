"""These tests run only on Windows, or under Wine through scripts/test-windows."""

import sys

collect_ignore_glob = [] if sys.platform == "win32" else ["*.py"]
