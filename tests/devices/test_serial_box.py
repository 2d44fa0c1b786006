import os
import select
import time

import pytest

from devices.box_profiles import SerialSettings
from devices.serial_box import SerialBox
from sessions.errors import RigError

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")


def box_on(port, **settings):
    return SerialBox(SerialSettings(adapter="serial", box="triggerbox", port=port, **settings))


@pytest.fixture
def wire():
    far, near = os.openpty()
    with os.fdopen(far, "rb", buffering=0) as far_end, os.fdopen(near, "rb"):
        yield os.ttyname(near), far_end


def receive(far_end, count):
    received = b""
    while len(received) < count and select.select([far_end], [], [], 10)[0]:
        received += far_end.read(count - len(received))
    return list(received)


def test_every_code_arrives_raw_with_a_low_period_after_it(wire):
    port, far_end = wire
    box = box_on(port, pulse_ms=1)
    box.open()
    started = time.perf_counter()
    for code in range(1, 256):
        box.pulse(code)
    assert time.perf_counter() - started >= 254 * box.spacing_s
    box.close()
    box.close()
    assert receive(far_end, 511) == [0] + [byte for code in range(1, 256) for byte in (code, 0)]


def test_a_pulse_ends_by_itself_after_its_width(wire):
    port, far_end = wire
    box = box_on(port)
    box.open()
    started = time.perf_counter()
    box.pulse(7)
    assert receive(far_end, 3) == [0, 7, 0]
    assert time.perf_counter() - started >= 0.01
    box.close()


def test_a_port_has_one_owner(wire):
    box = box_on(wire[0])
    box.open()
    with pytest.raises(RigError, match="other program"):
        box_on(wire[0]).open()
    box.close()


def test_an_unplugged_box_is_an_error(wire):
    port, far_end = wire
    box = box_on(port)
    box.open()
    far_end.close()
    with pytest.raises(RigError, match="Check its cable"):
        box.pulse(1)
    box.close()


def test_a_url_opens_again_after_closing():
    box = box_on("loop://")
    box.open()
    box.close()
    with pytest.raises(RigError, match="not open"):
        box.pulse(1)
    box.open()
    box.pulse(1)
    with pytest.raises(ValueError, match="1 to 255"):
        box.pulse(256)
    box.close()
