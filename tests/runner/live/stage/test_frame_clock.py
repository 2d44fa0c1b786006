import math

import pytest

from runner.live.stage.frame_clock import measure_refresh_hz


class Screen:
    """Flips take `draw_s`, and then wait for the next refresh if there is a `refresh_hz`."""

    def __init__(self, draw_s, refresh_hz=None, stall_every=0):
        self.draw_s, self.refresh_hz, self.stall_every = draw_s, refresh_hz, stall_every
        self.now_s = self.flips = 0

    def sleep(self, seconds):
        self.now_s += seconds

    def flip(self):
        self.flips += 1
        self.now_s += self.draw_s
        if self.stall_every and self.flips % self.stall_every == 0:
            self.now_s += 0.03
        if self.refresh_hz:
            self.now_s = math.ceil(self.now_s * self.refresh_hz) / self.refresh_hz
        return self.now_s


@pytest.mark.parametrize("refresh_hz", [30, 59.94, 144, 240])
def test_the_refresh_rate_is_found_despite_dropped_frames(refresh_hz):
    screen = Screen(0.001, refresh_hz, stall_every=9)
    assert measure_refresh_hz(screen.flip, screen.sleep) == pytest.approx(refresh_hz)


@pytest.mark.parametrize("draw_s", [0.0002, 0.004, 1 / 60, 0.1])
def test_regular_drawing_is_not_taken_for_vertical_sync(draw_s):
    screen = Screen(draw_s)
    assert measure_refresh_hz(screen.flip, screen.sleep) is None
