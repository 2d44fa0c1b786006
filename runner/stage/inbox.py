"""The engine's commands, as the stage sees them while it is busy or idle."""

from collections import deque

from runner.child_process import Hangup, Link
from runner.stage.messages import Halt, Quit


class Inbox:
    def __init__(self, link: Link) -> None:
        self._link = link
        self._put_off: deque[object] = deque()

    def next_command(self, timeout_s: float) -> object | None:
        return self._put_off.popleft() if self._put_off else self._link.receive(timeout_s)

    def halt(self) -> Halt | None:
        """A reason to stop presenting, if one has come. Other commands wait their turn."""
        while (command := self._link.receive()) is not None:
            if isinstance(command, Halt):
                return command
            if isinstance(command, Quit | Hangup):
                self._put_off.appendleft(command)
                return Halt(at_once=True)
            self._put_off.append(command)
        return None
