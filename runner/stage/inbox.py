"""The engine's commands, as the stage sees them while it is busy or idle."""

from collections import deque
from collections.abc import Callable

from runner.processes.child import Hangup, Link
from runner.stage.messages import Halt, Quit, SetSpeed


class Inbox:
    def __init__(self, link: Link, set_speed: Callable[[float], None]) -> None:
        self._set_speed = set_speed
        self._link = link
        self._put_off: deque[object] = deque()

    def next_command(self, timeout_s: float) -> object | None:
        return self._put_off.popleft() if self._put_off else self._link.receive(timeout_s)

    def halt(self) -> Halt | None:
        """A reason to stop presenting, if one has come. Only a new speed does not wait its turn."""
        while (command := self._link.receive()) is not None:
            if isinstance(command, Halt):
                return command
            if isinstance(command, Quit | Hangup):
                self._put_off.appendleft(command)
                return Halt(at_once=True)
            if isinstance(command, SetSpeed):
                self._set_speed(command.factor)
            else:
                self._put_off.append(command)
        return None
