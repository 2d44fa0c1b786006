"""Runs a session from the terminal: a progress line, and keys for the controls."""

import contextlib
import signal
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence

from runner.cli.keyboard import has_keyboard, keyboard
from runner.cli.terminal import minutes, progress_bar
from runner.live.engine.controls import KEYS, Command, Status
from runner.processes import windows_console
from sessions.errors import RigError
from sessions.events import Checked

_KEY_HELP = (
    "Keys: space pause or go on, r repeat the trial, b mark it bad, s skip the block, n note,\n"
    "c clinical event, i go on despite an alarm, ↑ ↓ scrolling speed in practice, Esc stop."
)
_ACTIVITIES = {
    "opening": "Opening the devices and the screen",
    "checking": "Checking the rig",
    "preparing": "Preparing the block",
    "instructions": "Showing the instructions",
    "cues": "Showing the cues",
    "paused": "Paused",
    "finishing": "Finishing the recording",
}
_STOP_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)
]


def print_checks(checks: Sequence[Checked]) -> None:
    for check in checks:
        print(f"{check.level.upper():8}{check.name}: {check.message}", flush=True)


class TerminalOperator:
    def __init__(
        self,
        attended: bool,
        accepts_warnings: bool,
        keys: Callable[[], list[str]],
        progress: Callable[[str, float], None],
    ) -> None:
        self.attended = attended
        self.commands: deque[Command] = deque()
        self._accepts_warnings, self._keys, self._progress = accepts_warnings, keys, progress
        self._note: str | None = None

    def next_command(self) -> Command | None:
        for key in self._keys():
            if self._note is not None:
                self._type(key, self._note)
            elif key.lower() == "n":
                self._note = ""
            elif action := KEYS.get(key.lower()):
                self.commands.append(Command(action))
        return self.commands.popleft() if self.commands else None

    def show(self, status: Status) -> None:
        parts = [*(f"ALARM: {alarm}" for alarm in status.alarms), *status.warnings]
        parts.append(_ACTIVITIES[status.phase])
        if status.waiting:
            parts[-1] += ": press space to go on"
        elif status.phase == "cues" and has_keyboard():
            parts[-1] += f", {minutes(status.time_left_s)} left"
        if status.phase == "cues" and status.decoded:
            parts[-1] += f". {status.decoded}"
        if self._note is not None:
            parts = [f"Note (Enter saves, Esc drops): {self._note}"]
        # A terminal that has been closed must not take the recording with it.
        with contextlib.suppress(OSError):
            self._progress(" ".join(parts), status.trials_done / max(status.trials, 1))

    def accepts(self, checks: Sequence[Checked]) -> bool:
        print_checks(checks)
        levels = {check.level for check in checks}
        if "error" in levels:
            return False
        if "warning" in levels and not self._accepts_warnings and not self._agrees():
            return False
        if has_keyboard():
            print(_KEY_HELP, flush=True)
        return True

    def _agrees(self) -> bool:
        if not has_keyboard():
            raise RigError("The preflight has warnings. Mend them, or accept them with --yes.")
        self._progress("Start despite the warnings? Press y or n", 0.0)
        while not self.commands:
            for key in self._keys():
                if key.lower() in ("y", "n", "escape"):
                    return key.lower() == "y"
            time.sleep(0.05)
        return False

    def _type(self, key: str, note: str) -> None:
        if key == "enter" and note.strip():
            self.commands.append(Command("note", note.strip()))
        if key in ("enter", "escape"):
            self._note = None
        elif key == "backspace":
            self._note = note[:-1]
        elif key == "space" or len(key) == 1:
            self._note = note + (" " if key == "space" else key)


@contextlib.contextmanager
def terminal_operator(attended: bool, accepts_warnings: bool) -> Iterator[TerminalOperator]:
    """Meanwhile Ctrl-C, however often, or closing the terminal only asks the session to stop."""
    with keyboard() as keys, progress_bar() as progress:
        operator = TerminalOperator(attended and has_keyboard(), accepts_warnings, keys, progress)
        previous = {
            number: signal.signal(number, lambda *_: operator.commands.append(Command("stop")))
            for number in _STOP_SIGNALS
        }
        try:
            with windows_console.guarded(lambda: operator.commands.append(Command("stop"))):
                yield operator
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)
