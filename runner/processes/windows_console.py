"""The black window that a command runs in on Windows. On other systems these do nothing.

Closing that window ends every process attached to it, after a warning of five seconds.
"""

import contextlib
import ctypes
import sys
import threading
from collections.abc import Callable, Iterator

_CTRL_C, _CTRL_BREAK = 0, 1
_INPUT, _PARENT = -10, -1
_QUICK_EDIT, _EXTENDED_FLAGS = 0x40, 0x80

if sys.platform == "win32":
    _kernel32 = ctypes.WinDLL("kernel32")
    _kernel32.GetStdHandle.restype = ctypes.c_void_p
    _Handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)
    # Windows may still be inside a handler when it is taken back.
    _handlers: list[object] = []

    def _input() -> ctypes.c_void_p:
        return ctypes.c_void_p(_kernel32.GetStdHandle(_INPUT))

    def _input_mode() -> int | None:
        mode = ctypes.c_uint()
        return mode.value if _kernel32.GetConsoleMode(_input(), ctypes.byref(mode)) else None


def is_false_terminal() -> bool:
    """Windows calls the input `NUL` a terminal, although nobody can type there."""
    if sys.platform == "win32":
        return _input_mode() is None
    return False


@contextlib.contextmanager
def detached() -> Iterator[None]:
    """For a child, so that its parent can end it in order when the window is closed."""
    if sys.platform == "win32":
        _kernel32.FreeConsole()
        try:
            yield
        except BaseException:
            _kernel32.AttachConsole(_PARENT)  # for the traceback
            raise
    else:
        yield


@contextlib.contextmanager
def guarded(stop: Callable[[], None]) -> Iterator[None]:
    """Closing the window calls `stop`, and the process lives until this block has been left.

    Meanwhile a click selects no text, since a selection freezes a program that prints.
    """
    if sys.platform == "win32":
        left = threading.Event()

        def on_event(event: int) -> bool:
            if event == _CTRL_C:  # Python makes it a signal
                return False
            stop()
            if event != _CTRL_BREAK:
                left.wait()
            return True

        _handlers.append(handler := _Handler(on_event))
        _kernel32.SetConsoleCtrlHandler(handler, True)
        if (mode := _input_mode()) is not None:
            _kernel32.SetConsoleMode(_input(), mode & ~_QUICK_EDIT | _EXTENDED_FLAGS)
        try:
            yield
        finally:
            left.set()
            _kernel32.SetConsoleCtrlHandler(handler, False)
            if mode is not None:
                _kernel32.SetConsoleMode(_input(), mode)
    else:
        yield
