"""A console in a home folder of its own, and Chromium to look at it."""

import contextlib
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import psutil
from platformdirs import user_cache_path
from playwright.sync_api import BrowserContext, sync_playwright

PATIENCE_MS = 240_000


class ConsoleProcess:
    def __init__(self, home: Path, *arguments: str) -> None:
        own = {
            "HOME": str(home),
            "XDG_STATE_HOME": str(home / "state"),
            "XDG_CACHE_HOME": str(user_cache_path()),
            "BROWSER": "true",
        }
        self.root = home / "speechrig-sessions"
        self.mailbox = home / "state/speechrig/console"
        self.process = subprocess.Popen(
            [sys.executable, "-m", "runner", "console", *arguments],
            env=os.environ | own,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            text=True,
        )
        assert self.process.stdout
        self.address = self.process.stdout.readline().split()[-1]

    def descendants(self) -> list[psutil.Process]:
        return list(psutil.Process(self.process.pid).children(recursive=True))

    def close(self) -> None:
        """With any session that it started."""
        with contextlib.suppress(psutil.Error):
            for child in psutil.Process(self.process.pid).children():
                child.kill()
        self.process.kill()
        self.process.communicate()


@contextlib.contextmanager
def chromium() -> Iterator[BrowserContext]:
    """At the size of a small laptop's screen, and able to reach only loopback."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which("chromium"),
            args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--disable-gpu"],
        )
        context = browser.new_context(viewport={"width": 1366, "height": 768})
        context.set_default_timeout(PATIENCE_MS)
        try:
            yield context
        finally:
            browser.close()
