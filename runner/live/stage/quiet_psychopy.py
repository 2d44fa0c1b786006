"""Imports PsychoPy so that it neither prints nor touches the user's own PsychoPy settings."""

import contextlib
import importlib
import io
import tempfile
import warnings
from collections.abc import Iterator

from runner.processes.child import environment


@contextlib.contextmanager
def quiet_psychopy() -> Iterator[None]:
    """Enter this before anything else imports PsychoPy, and stay in it while the window is open."""
    with tempfile.TemporaryDirectory(
        prefix="speechrig-psychopy-", ignore_cleanup_errors=True
    ) as home:
        with (
            contextlib.redirect_stdout(io.StringIO()),
            contextlib.redirect_stderr(io.StringIO()),
            warnings.catch_warnings(action="ignore"),
        ):
            # PsychoPy picks its folders on import. X needs the real home straight after.
            with environment(HOME=home, APPDATA=home, PSYCHOPYNOPACKAGES="1"):
                from psychopy import logging

                importlib.import_module("psychopy.monitors")
            logging.console.setLevel(logging.CRITICAL)
            importlib.import_module("psychopy.visual")
        yield
