"""Single key presses from the terminal."""

import contextlib
import os
import re
import sys
from collections.abc import Callable, Iterator

from runner.processes.windows_console import is_false_terminal

_NAMES = {
    " ": "space",
    "\x1b": "escape",
    "\r": "enter",
    "\n": "enter",
    "\x7f": "backspace",
    "\x08": "backspace",
    "\x1b[A": "up",
    "\x1bOA": "up",
    "\x1b[B": "down",
    "\x1bOB": "down",
}
# Arrow and function keys start with the same byte as Escape, and must not stop the session.
_KEY = re.compile(r"\x1b[\[O][0-9;]*.|\x1b.|.", re.DOTALL)

if sys.platform == "win32":
    import msvcrt

    @contextlib.contextmanager
    def _typed_text() -> Iterator[Callable[[], str]]:
        def read() -> str:
            if not msvcrt.kbhit():
                return ""
            key = msvcrt.getwch()
            if key not in "\x00à":
                return key
            # An arrow key starts with the same code as "à", and leaves no room to put a key back.
            with contextlib.suppress(OSError):
                msvcrt.ungetwch(key)
            return {"H": "\x1b[A", "P": "\x1b[B", "à": "à"}.get(msvcrt.getwch(), "")

        yield read

else:
    import select
    import termios
    import tty

    @contextlib.contextmanager
    def _typed_text() -> Iterator[Callable[[], str]]:
        terminal = sys.stdin.fileno()

        def read() -> str:
            with contextlib.suppress(OSError):
                if select.select([terminal], [], [], 0)[0]:
                    return os.read(terminal, 1024).decode(errors="ignore")
            return ""

        before = termios.tcgetattr(terminal)
        tty.setcbreak(terminal)
        try:
            yield read
        finally:
            with contextlib.suppress(termios.error):  # the terminal may have been closed
                termios.tcsetattr(terminal, termios.TCSAFLUSH, before)


def has_keyboard() -> bool:
    return sys.stdin is not None and sys.stdin.isatty() and not is_false_terminal()


@contextlib.contextmanager
def keyboard() -> Iterator[Callable[[], list[str]]]:
    """Yields a function that gives the keys pressed since its last call, and never waits."""
    if not has_keyboard():
        yield list
        return
    with _typed_text() as read:
        yield lambda: [_NAMES.get(key, key) for key in _KEY.findall(read())]
