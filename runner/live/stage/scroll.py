"""Where scrolling text is in each frame. It goes by time, so a dropped frame does not slow it."""

import bisect
import math

from sessions.trials import ScrollingText

SPEED_RANGE = (0.1, 10.0)
_EASING_S = 0.12


class Speed:
    """How many times faster than planned the text moves. A change is eased in."""

    def __init__(self) -> None:
        self.wanted = self.present = 1.0

    def want(self, factor: float) -> None:
        self.wanted = min(SPEED_RANGE[1], max(SPEED_RANGE[0], factor))

    def ease(self, elapsed_s: float) -> None:
        self.present += (self.wanted - self.present) * -math.expm1(-elapsed_s / _EASING_S)


class Scroll:
    """One showing of one cue. `at_s` is the cue's own time, which runs at the speed."""

    def __init__(self, cue: ScrollingText, speed: Speed, period_s: float) -> None:
        self._entries_s, self._centres_s = cue.word_entries_s, cue.word_centres_s
        self._duration_s, self._speed, self._period_s = cue.duration_s, speed, period_s
        self._entered = self._centred = 0
        self.at_s = 0.0

    def advance(self, frames: int) -> None:
        if self.at_s == 0:  # nothing is in view yet, so there is nothing to ease
            self._speed.present = self._speed.wanted
        self._speed.ease(frames * self._period_s)
        self.at_s += frames * self._frame_s

    @property
    def over(self) -> bool:
        return self._reach_s >= self._duration_s

    @property
    def words_left(self) -> bool:
        return self._centred < len(self._centres_s)

    @property
    def frames_to_next(self) -> float:
        """Until the next word is at the centre or, after the last, until the end."""
        due_s = self._centres_s[self._centred] if self.words_left else self._duration_s
        return (due_s - self.at_s) / self._frame_s

    def take_entered(self) -> range:
        first, self._entered = self._entered, bisect.bisect(self._entries_s, self._reach_s)
        return range(first, self._entered)

    def take_centred(self) -> range:
        first, self._centred = self._centred, bisect.bisect(self._centres_s, self._reach_s)
        return range(first, self._centred)

    @property
    def _frame_s(self) -> float:
        return self._period_s * self._speed.present

    @property
    def _reach_s(self) -> float:
        """What happens between two frames belongs to the nearer."""
        return self.at_s + self._frame_s / 2
