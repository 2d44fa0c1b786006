"""Keys pressed on the patient's screen, which may have the focus without the operator knowing."""

import math

from runner.engine.controls import KEYS, Command

_TYPING_S = 3.0
_FOR_GOOD = ("s", "i")


class ScreenKeys:
    """A note typed into the wrong window must not skip blocks, which cannot be undone."""

    def __init__(self) -> None:
        self._typed_s = -math.inf

    def command(self, key: str, now_s: float) -> Command | None:
        if key in _FOR_GOOD and now_s < self._typed_s + _TYPING_S:
            return None
        if len(key) == 1 and key not in KEYS:
            self._typed_s = now_s
        return Command(KEYS[key]) if key in KEYS else None
