"""On Windows the files are really held. Elsewhere nothing can hold one, so the system refuses."""

import contextlib
import os
import sys
import threading
from pathlib import Path
from unittest import mock


@contextlib.contextmanager
def held(path):
    def refusing(function):
        def call(*names, **options):
            if path.name in (Path(name).name for name in names):
                raise PermissionError(13, "Access is denied")
            return function(*names, **options)

        return call

    refusals = {name: refusing(getattr(os, name)) for name in ("rename", "replace", "unlink")}
    with path.open("rb") if sys.platform == "win32" else mock.patch.multiple(os, **refusals):
        yield


@contextlib.contextmanager
def held_briefly(path):
    with contextlib.ExitStack() as holding:
        holding.enter_context(held(path))
        release = threading.Timer(0.2, holding.close)
        release.start()
        yield
        release.join()
