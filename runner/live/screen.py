"""Where the cues go: the patient's screen, a small window, or a screen that nobody sees."""

import contextlib
import ctypes
import os
import shutil
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil
from numpy.typing import NDArray

from runner.processes.child import environment
from runner.processes.priority import Priority, set_priority
from sessions.errors import RigError

# Without a graphics card, a frame's cost grows with its area.
DEFAULT_SIZE_PX = (800, 600)

# Our end of the keeper's input closes however we die, even by SIGKILL, and it then ends Xvfb.
_KEEPER = """
folder=$1; shift
Xvfb "$@" </dev/null &
server=$!
exec >/dev/null
read _
kill $server
wait $server
rm -rf "$folder"
"""

_VIRTUAL_DISPLAY = "SPEECHRIG_VIRTUAL_DISPLAY"
_WINDOW = "SPEECHRIG_STAGE_WINDOW"
_PER_MONITOR_DPI = 2

_XWD_HEADER = struct.Struct(">25I")
_XWD_COLOUR_BYTES = 12


@dataclass(frozen=True)
class VirtualScreen:
    display: str
    framebuffer: Path
    """The live screen, as an XWD image."""
    size_px: tuple[int, int]

    def pixels(self) -> NDArray[np.uint8]:
        """A read-only view that follows the screen: rows from the top, columns, and RGB."""
        with self.framebuffer.open("rb") as file:
            header = _XWD_HEADER.unpack(file.read(_XWD_HEADER.size))
        header_bytes, row_bytes, colours = header[0], header[12], header[19]
        width, height = self.size_px
        bgrx = np.memmap(
            self.framebuffer,
            np.uint8,
            "r",
            offset=header_bytes + colours * _XWD_COLOUR_BYTES,
            shape=(height, row_bytes // 4, 4),
        )
        return np.asarray(bgrx[:, :width, 2::-1])


def has_screen() -> bool:
    """Whether a window can be opened. PsychoPy needs X on Linux, under Wayland too."""
    return sys.platform != "linux" or bool(os.environ.get("DISPLAY"))


def on_virtual_screen() -> bool:
    """Whether this process was started inside `virtual_screen` or `unseen_screen`."""
    display = os.environ.get("DISPLAY")
    return in_hidden_window() or (bool(display) and display == os.environ.get(_VIRTUAL_DISPLAY))


def in_hidden_window() -> bool:
    return os.environ.get(_WINDOW) == "hidden"


def in_small_window() -> bool:
    return os.environ.get(_WINDOW) == "small"


def small_window() -> contextlib.AbstractContextManager[None]:
    """A stage that is started meanwhile has an ordinary window, beside the operator's page."""
    return environment(**{_WINDOW: "small"})


def count_true_pixels() -> None:
    """Before any window opens. Or else Windows, at a scale of 150%, shrinks and then blurs it."""
    if sys.platform == "win32":
        ctypes.windll.shcore.SetProcessDpiAwareness(_PER_MONITOR_DPI)


@contextlib.contextmanager
def unseen_screen() -> Iterator[Path | None]:
    """For `--headless`: Xvfb and its framebuffer on Linux, and a hidden window elsewhere."""
    if sys.platform == "linux":
        with virtual_screen() as screen:
            yield screen.framebuffer
    else:
        with environment(**{_WINDOW: "hidden"}):
            yield None


@contextlib.contextmanager
def virtual_screen(size_px: tuple[int, int] = DEFAULT_SIZE_PX) -> Iterator[VirtualScreen]:
    """Start Xvfb, and make it the screen of the processes that are started meanwhile."""
    if shutil.which("Xvfb") is None:
        raise RigError(
            "A virtual screen needs Xvfb, which is not installed. On Debian or Ubuntu, run "
            "`sudo apt-get install xvfb`. Elsewhere, use a real screen and leave out --headless."
        )
    folder = Path(tempfile.mkdtemp(prefix="speechrig-screen-"))
    log = folder / "xvfb.log"
    options = ["-displayfd", "1", "-fbdir", str(folder), "-nolisten", "tcp", "-nocursor"]
    options += ["-noreset", "-s", "0", "-screen", "0", f"{size_px[0]}x{size_px[1]}x24"]
    with log.open("wb") as errors:
        keeper = subprocess.Popen(
            ["sh", "-c", _KEEPER, "speechrig-screen", str(folder), *options],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            start_new_session=True,  # Ctrl-C must not take the screen from under the stage
        )
    with keeper:
        number = keeper.stdout.readline().strip() if keeper.stdout else ""
        if not number:
            said = log.read_text(encoding="utf-8", errors="replace").strip()
            raise RigError(f"The virtual screen (Xvfb) did not start. It said: {said}")
        for server in psutil.Process(keeper.pid).children():  # each flip waits for it
            set_priority(Priority.FIRST, server.pid)
        display = f":{number}"
        with environment(DISPLAY=display, **{_VIRTUAL_DISPLAY: display}):
            yield VirtualScreen(display, folder / "Xvfb_screen0", size_px)
